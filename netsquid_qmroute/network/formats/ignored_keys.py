"""Telling which of the keys that a reader passed over are about physics, and what we call them."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from functools import lru_cache

from ..parsing.values import examples, shown, words
from .hardware_keys import LINK_HARDWARE, NODE_HARDWARE

# Patterns over a key's words, each with our key for the same thing; the first that fits counts.
_MEANINGS = tuple(
    (re.compile(pattern), ours)
    for pattern, ours in (
        (r"swap.*(succ|prob)", "swap_success"),
        (r"swap.*(time|dur)", "swap_duration_s"),
        (r"swap|gate (fid|err|noise)|qubit gate depol", "swap_error"),
        (r"readout|measure.*(err|fid)|prob error", "readout_error"),
        (r"coheren|life ?time|\bt ?[12]\b|dephas|depolari|decay", "memory or cutoff_s"),
        (r"cut ?off", "cutoff_s"),
        (r"fidel|werner|qber|^f ?0?$", "link_fidelity"),
        (r"attenuat|\bloss(es)?\b|\bdb\b|^alpha$", "attenuation_db_per_km"),
        (r"efficien|^eta$|transmi(ss|tt)", "efficiency"),
        (r"dark ?count|visibility|detector|herald", "heralding"),
        (r"succ?ess|\bprob(ability)?\b|^p( gen| succ| link)?$", "link_success"),
        (r"memor|qubits|\bslots\b|\bchannels\b|\bmodes\b|multiplex", "memories_per_link"),
        (
            r"freq|period|cycle|attempt|^((pair|gen\w*|ent\w*|rep\w*|source) )?rate",
            "attempt_period_s",
        ),
        (r"delay|latency|^c(channels|connections|links)$", "classical.delay_s"),
        (r"\bfib(re|er)(s| count| pairs)\b|\bstrands\b|parallel", "memories_per_link"),
        (r"of light|refract", "speed_km_per_s"),
        (r"nois|error|hardware|template|\bgates?\b|photon|emi(tt|ss)|preparation|throughput", ""),
    )
)
_ALIKE = 0.85
_DEEPEST = 3


def misspelt(key: str, known: Collection[str]) -> str | None:
    """The known key that differs from ``key`` by only a slip of the pen."""
    return next(iter(get_close_matches(words(key[:100]).replace(" ", "_"), known, 1, _ALIKE)), None)


def is_physics(key: str) -> bool:
    """Whether a key's name is that of a physical figure."""
    return _our_key(key) is not None


def with_inner_physics(key: object, value: object, depth: int = _DEEPEST) -> list[str]:
    """A key, and those in the block under it that are about physics, such as ``qlink.fidelity``."""
    if not depth or not isinstance(value, Mapping) or is_physics(str(key)):
        return [str(key)]
    inner = (name for entry in value.items() for name in with_inner_physics(*entry, depth - 1))
    return [str(key), *(f"{key}.{name}" for name in inner if is_physics(name))]


@lru_cache(maxsize=1024)
def _our_key(key: str) -> str | None:
    spaced = words(re.sub("(?<=[a-z])(?=[A-Z])", " ", key[:100]))
    meant = (ours for pattern, ours in _MEANINGS if pattern.search(spaced))
    return misspelt(key, (*LINK_HARDWARE, *NODE_HARDWARE)) or next(meant, None)


def physics_warning(owner: str, keys: Collection[str], certain: Collection[str]) -> str | None:
    """A warning that names those of ``keys`` that are ``certain`` to be physics, or look it."""
    found = []
    for key in keys:
        ours = _our_key(key)
        if ours is not None or key in certain:
            hint = "under hardware" if ours == key else ours and f"see {ours}"
            found.append(shown(key) + (f" ({hint})" if hint else ""))
    if not found:
        return None
    return (
        f"Physics that is stated {owner} is not used: {examples(found, 30)}. Give it "
        "under this package's keys, in their units, or the defaults apply."
    )

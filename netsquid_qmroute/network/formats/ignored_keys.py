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
        (r"^c ?(channels|connections|links?)\b", "classical.delay_s"),
        (r"^q ?(channels|connections) table|^(state|herald) delay", "attempt_period_s"),
        (r"(swap|bsm).*(succ|prob)", "swap_success"),
        (r"(swap|\bgate\b|measure).*(time|dur)|^measure$|\b(rot|dir) [xyz]$", "swap_duration_s"),
        (r"(init|emi\w*|prep\w*) (time|dur)|(carbon|electron) init$", "preparation_s"),
        (r"readout|\bmeas.*(err|fid)|prob error", "readout_error"),
        (r"swap|(gate|cnot|rot|qubit) (fid|err|noise|depol)", "swap_error"),
        (r"dark ?count|visibility|herald|resolving|emission fid|^coin prob", "heralding"),
        (r"init depol|max mixed|^bitflip$|^discrete depol", "link_fidelity"),
        (r"coheren|(life|storage|memory) ?time|\bt ?[12]\b|dephas|decay", "memory or cutoff_s"),
        (r"depol(ari|\w* rate)", "memory or cutoff_s"),
        (r"cut ?off", "cutoff_s"),
        (r"fidel|werner|qber|^f ?0?$", "link_fidelity"),
        (r"efficien|^eta$|transmi(ss|tt)|loss (init|prob)|^p loss$", "efficiency"),
        (r"attenuat|\bloss(es)?\b|\bdb\b", "attenuation_db_per_km"),
        (r"^alpha$", "attenuation_db_per_km or heralding.alpha"),
        (r"detector", "heralding"),
        (r"(fail|outage)\w* (prob|rate)", "random_failures"),
        (r"depol|error|purif|^schedule cfg|^parallel link gen", ""),
        (r"succ?ess|\bprob(ability)?\b|^p( gen| succ| link)?$", "link_success"),
        (r"memor|memo size|qubits|\b(slots|channels|modes)\b|multiplex", "memories_per_link"),
        (
            r"freq|period|cycle|attempt|^((pair|gen\w*|ent\w*|rep\w*|source) )?rate",
            "attempt_period_s",
        ),
        (r"delay|latency", "classical.delay_s"),
        (r"\bfib(re|er)(s| count| pairs)\b|\bstrands\b|(?<!^is )parallel", "memories_per_link"),
        (r"of light|light speed|refract", "speed_km_per_s"),
        (r"nois|hardware|template|\bgates?\b|photon|emi(tt|ss)|preparation|throughput", ""),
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
    given = (entry for entry in value.items() if entry[1] is not None)
    inner = (name for entry in given for name in with_inner_physics(*entry, depth - 1))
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

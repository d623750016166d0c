"""Hardware keys that hold while a node or a link is degraded, and how they lie over its own."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any, ClassVar, Literal

from pydantic import model_serializer, model_validator

from ...errors import InputError
from ...validation import ENDLESS, NonNegative, Positive, Settings
from ..noise import T1T2, MemoryNoise
from .heralding import Heralding
from .link_state import link_state
from .overrides import Keys, lay_over
from .settings import LinkKeys, MemorySettings, NodeKeys

# The share of its photons that a degraded link keeps, unless its hardware is given: 20 dB.
DEGRADED_TRANSMISSION = 0.01

_FIXED = (
    *("memories_per_link", "memories_per_node", "emitters", "cutoff_s", "cutoff_on"),
    *("speed_km_per_s", "length_km", "level"),
)
_LOWER_IS_WORSE = ("swap_success", "link_fidelity", "link_success", "efficiency", "visibility")
NODE_ERRORS = ("swap_error", "swap_duration_s", "readout_error", "gate_error", "attempt_dephasing")
_HIGHER_IS_WORSE = (
    *NODE_ERRORS,
    *("attenuation_db_per_km", "attempt_period_s", "preparation_s", "dark_count", "phase_sigma"),
)
# Where a link has the first key, the others have no effect.
_OVERRULES = {
    "link_success": ("efficiency", "attenuation_db_per_km"),
    "attempt_period_s": ("preparation_s",),
}


class MemoryChange(Settings):
    """A ``memory`` block that may leave out what stays as it is."""

    model: Literal["depolarising", "dephasing", "t1_t2"] | None = None
    rate_per_s: NonNegative | None = None
    t1_s: Positive | None = None
    t2_s: Positive | None = None

    @model_validator(mode="before")
    @classmethod
    def _accept_other_forms(cls, data: Any) -> Any:
        if isinstance(data, MemorySettings | MemoryNoise):
            return MemorySettings.model_validate(data).model_dump()
        if isinstance(data, Mapping) and data.get("model") == "depolarizing":
            return {**data, "model": "depolarising"}
        return data

    @model_serializer
    def _given(self) -> Keys:
        return {key: value for key, value in self if value is not None}


class DegradedHardware(NodeKeys, LinkKeys):
    """The ``hardware`` of a degraded node or link. Only the keys that are given count."""

    _misplaced: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(_FIXED, "cannot change during a run; leave it out of a failure"),
        **dict.fromkeys(
            ("a", "b", "nodes", "links"),
            "does not belong here; the failure names its node or link, beside hardware",
        ),
    }

    memory: MemoryChange = MemoryChange()  # type: ignore[assignment]

    @model_validator(mode="after")
    def _names_a_key(self) -> DegradedHardware:
        if not self.given():
            raise ValueError("names no key; give one, or leave hardware out")
        return self

    @property
    def for_nodes(self) -> Keys:
        """The keys that a node takes."""
        return self._among(NodeKeys)

    @property
    def for_links(self) -> Keys:
        """The keys that a link takes."""
        return self._among(LinkKeys)

    def _among(self, kind: type[Settings]) -> Keys:
        return {key: value for key, value in self.given().items() if key in kind.model_fields}


def changed_node(own: Keys, given: Keys) -> Keys:
    """The keys that ``given`` changes of a node's ``own``, with a partial memory filled in."""
    changes = {key: value for key, value in given.items() if key != "preset"}
    if "memory" in changes:
        changes["memory"] = _whole_memory(own["memory"], changes["memory"].model_dump())
    return changes


def _whole_memory(own: MemorySettings, given: Keys) -> MemorySettings:
    noise = own.noise
    if "rate_per_s" in given:
        kept: Keys = {} if isinstance(noise, T1T2) else {"model": own.model}
    elif given.get("model", "t1_t2") != "t1_t2" or not given:
        kept = own.model_dump() if given.get("model", own.model) == own.model else {}
    else:
        rates = {"t1_s": noise.longitudinal_rate_per_s, "t2_s": noise.transverse_rate_per_s}
        times = {key: 1 / rate if rate else ENDLESS for key, rate in rates.items()}
        t1_s, t2_s = ((asdict(noise) if isinstance(noise, T1T2) else times)[key] for key in rates)
        # T2 is at most 2 T1, so the time that is left out gives way to the one that is given.
        t1_s, t2_s = max(t1_s, given.get("t2_s", 0) / 2), min(t2_s, 2 * given.get("t1_s", t1_s))
        kept = {"model": "t1_t2", "t1_s": t1_s, "t2_s": t2_s}
    return MemorySettings.parse({**kept, **given}, "memory")


def changed_link(own: Keys, given: Keys, from_far_end: bool) -> Keys:
    """The keys that ``given`` changes of a link's ``own``; with none given, it loses 20 dB.

    ``from_far_end`` says that the two are written from opposite ends of the link.
    """
    before: Heralding | None = own["heralding"]
    scheme = before and before.scheme
    if not given:
        key = "efficiency" if own["link_success"] is None else "link_success"
        if scheme != "double_click":
            return {key: own[key] * DEGRADED_TRANSMISSION}
        # Both photons lose a part. Naming the scheme says that the figure is one arm's.
        return {key: own[key] * DEGRADED_TRANSMISSION**0.5, "heralding": Heralding(scheme=scheme)}
    changes = _mirrored(given) if from_far_end else dict(given)
    keys = lay_over(own, changes)
    after: Heralding | None = keys["heralding"]
    if (asked := changes.get("heralding")) and not (scheme or asked.scheme or asked.timing_only):
        raise InputError("this link has no heralding scheme; give link_fidelity or efficiency.")
    if (after and (after.scheme, after.station)) != (before and (scheme, before.station)):
        raise InputError(
            "heralding cannot change its scheme or its station during a run; keep the link's own."
        )
    if after:
        try:
            after.require_complete()
        except ValueError as error:
            raise InputError(f"{error}.") from None
    for key in ("link_success", "link_fidelity", "link_state"):
        if scheme and changes.get(key) is not None:
            instead = "efficiency" if key == "link_success" else "heralding.visibility"
            raise InputError(f"{key} follows from this link's heralding; give {instead} instead.")
    if changes.pop("preset", None) is None:
        for ruling, overruled in _OVERRULES.items():
            if keys[ruling] is not None and (idle := [key for key in overruled if key in changes]):
                raise InputError(f"{idle[0]} has no effect beside {ruling}; give only that.")
    elif scheme and after:
        changes["heralding"] = Heralding(**dict(after))
    return changes


def _mirrored(given: Keys) -> Keys:
    keys = dict(given)
    if keys.get("link_state") is not None:
        matrix = link_state(keys["link_state"]).mirrored()
        keys["link_state"] = LinkKeys(link_state=matrix).link_state  # type: ignore[arg-type]
    if keys.get("heralding") is not None:
        block = keys["heralding"].model_dump()
        block |= {key: ends[::-1] for key, ends in block.items() if isinstance(ends, tuple | list)}
        block |= {"station": 1 - block["station"]} if "station" in block else {}
        keys["heralding"] = Heralding(**block)
    return keys


def worst_of(changes: Sequence[Keys]) -> Keys:
    """Several changes of one part at once. Of a key that several give, the worst value holds.

    Where values have no order, as with two states, that of the last change holds.
    """
    keys: Keys = {}
    for change in changes:
        both = keys.keys() & change.keys()
        worse = {key: _worse(key, keys[key], change[key]) for key in both}
        keys = lay_over(keys, {**change, **worse})
    return keys


def _worse(key: str, one: Any, other: Any) -> Any:
    if one is None or other is None:
        return other if one is None else one
    if key == "heralding":
        return Heralding(**worst_of([one.model_dump(), other.model_dump()]))
    if key == "memory":
        if one.model == other.model == "t1_t2":
            times = asdict(one.noise).items()
            return one.model_copy(update={t: min(s, getattr(other, t)) for t, s in times})
        return max(
            one, other, key=lambda memory: (_fidelity_loss_per_s(memory.noise), memory.model)
        )
    if key in _LOWER_IS_WORSE:
        return min(one, other)
    return max(one, other) if key in _HIGHER_IS_WORSE else other


def _fidelity_loss_per_s(noise: MemoryNoise) -> float:
    return (2 * noise.transverse_rate_per_s + noise.longitudinal_rate_per_s) / 4

"""How one layer of hardware keys lies over another, and which keys contradict each other."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeAlias

from .heralding import Heralding
from .presets import ARMS, PRESETS

Keys: TypeAlias = dict[str, Any]

# A key sets aside these keys of the layers beneath it.
_DISPLACES = {
    "heralding": ("link_success", "link_fidelity", "link_state"),
    "link_state": ("link_fidelity",),
    "link_fidelity": ("link_state",),
}


def lay_over(below: Mapping[str, Any], above: Mapping[str, Any]) -> Keys:
    """The keys that hold when ``above`` is given later than ``below``."""
    keys, above = dict(below), dict(above)
    heralding: Heralding | None = above.get("heralding")
    # A preset is complete, so nothing shows through it.
    if heralding is not None and above.get("preset") is None:
        if not heralding.timing_only and not _in_force(keys, "heralding"):
            keys.update(_arms_of_preset(keys))
        if (beneath := keys.get("heralding")) is not None:
            above["heralding"] = heralding.over(beneath)
    for key, displaced in _DISPLACES.items():
        if _in_force(above, key):
            keys.update({rival: None for rival in displaced if rival in keys})
    return {**keys, **above}


def is_of_whole_links(keys: Mapping[str, Any]) -> bool:
    """Whether a layer describes a link's success or state by itself, and not by a scheme."""
    heralding: Heralding | None = keys.get("heralding")
    if heralding is not None and not heralding.timing_only:
        return False
    named = (keys.get(key) is not None for key in ("efficiency", *_DISPLACES["heralding"]))
    return any(named) or keys.get("heralding", ...) is None


def as_whole_link(keys: Mapping[str, Any]) -> Keys:
    """The figures of a double click, as they are without a scheme. Dark counts are lost."""
    whole = dict(keys)
    if "efficiency" in keys:
        whole["efficiency"] = keys["efficiency"] ** 2 / 2
    if _in_force(keys, "heralding"):
        heralding: Heralding = keys["heralding"]
        state = heralding.model_copy(update={"dark_count": 0.0}).herald(1, 1).state
        whole["heralding"] = Heralding(station=heralding.station)
        whole["link_state"] = state.bell_weights
    return whole


def require_no_contradiction(keys: Mapping[str, Any]) -> None:
    """Raise ValueError if two keys decide the same thing."""
    if _in_force(keys, "heralding"):
        preset = keys.get("preset")
        has_scheme = preset and "scheme" in (PRESETS[preset]["heralding"] or ())
        scheme = f"the scheme of preset {preset}" if has_scheme else "the heralding scheme"
        for rival in _DISPLACES["heralding"]:
            if _in_force(keys, rival):
                raise ValueError(
                    f"heralding and {rival} contradict each other, since {scheme} decides the "
                    f"link's success and state; remove {rival}, or set heralding to null beside it"
                )
    if _in_force(keys, "link_state") and _in_force(keys, "link_fidelity"):
        raise ValueError(
            "link_state and link_fidelity contradict each other, since each gives the state of a "
            "new pair; keep one"
        )


def _in_force(keys: Mapping[str, Any], key: str) -> bool:
    value = keys.get(key)
    return value is not None and (key != "heralding" or value.scheme is not None)


def _arms_of_preset(keys: Mapping[str, Any]) -> Keys:
    """A preset's figures for one arm, where its figures for the whole link still stand."""
    preset = keys.get("preset") or ""
    arms = ARMS.get(preset, {})
    return {
        key: Heralding(**value) if key == "heralding" else value
        for key, value in arms.items()
        if key == "heralding" or keys.get(key) == PRESETS[preset][key]
    }

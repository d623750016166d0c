"""Say why a stock that was asked for cannot be held, or will not be used."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import pairwise

from ...network.spanning import LinkEnds
from ...phrases import counted, describe_time
from ...physics.stock import kept_s
from ...protocols import Atlas
from ...protocols.messages import Path
from ..settings import Demand
from .records import LinkRecord

# A demand is told if a stored pair is fit for it during less than this share of its stay.
_SELDOM = 0.1


def stock_not_held(atlas: Atlas) -> Iterator[str]:
    """Warnings about the contacts that cannot keep what ``overlay`` asks."""
    overlay, room = atlas.settings.overlay, _room(atlas)
    if overlay.max_age_s and not overlay.stock:
        yield "overlay.max_age_s does nothing without a stock; set overlay.stock as well."
    if stale := [ends for ends in room if not _kept_s(atlas, ends)]:
        yield (
            f"No stock can be held by {_such_as(stale)}, whose pairs are already "
            f"{describe_time(atlas.equipment.link(*stale[0]).herald_s)} old at the herald. Raise "
            "overlay.max_age_s, and any cutoff_s, above that."
        )
    if cramped := sorted((e for e in room if room[e] < overlay.stock), key=room.__getitem__):
        yield (
            f"A stock of {overlay.stock} does not fit {_such_as(cramped)}, which has room for "
            f"{room[cramped[0]]}. Raise memories_per_link, or a pool's memories_per_node."
        )


def stock_not_used(demand: Demand, path: Path, atlas: Atlas) -> Iterator[str]:
    """A warning if the pairs stored along a demand's main path are nearly always too old for it."""
    if not atlas.settings.overlay.stock:
        return
    real = atlas.network.spanning.unfold(path)
    oldest_s = atlas.oldest_stock_s(atlas.utility(real, demand.min_fidelity, demand.measure))
    fit_s = {ends: oldest_s - atlas.equipment.link(*ends).herald_s for ends in pairwise(path)}
    if all(fit_s[ends] < _SELDOM * _kept_s(atlas, ends) for ends in fit_s):
        mend = "Lower overlay.max_age_s" if max(fit_s.values()) > 0 else "Lower min_fidelity"
        yield (
            f"The demand from {path[0]} to {path[-1]} will seldom use the stock, since pairs older "
            f"than {describe_time(oldest_s)} would miss its min_fidelity. {mend}."
        )


def stock_never_made(atlas: Atlas, links: Iterable[LinkRecord]) -> Iterator[str]:
    """A warning about the contacts with room for a stock that neither held a pair nor served."""
    idle, room = [(k.a, k.b) for k in links if not (k.held_share or k.demands)], _room(atlas)
    if empty := [ends for ends in idle if room.get(ends) and _kept_s(atlas, ends)]:
        yield (
            f"No pair was ever held by {_such_as(empty)}. The run is too short for its link, or "
            "failures, demands or other stocks kept it from attempting."
        )


def _room(atlas: Atlas) -> dict[LinkEnds, int]:
    return atlas.stock_lanes if atlas.settings.overlay.stock else {}


def _kept_s(atlas: Atlas, ends: LinkEnds) -> float:
    return kept_s(atlas.equipment, ends, atlas.settings.overlay.max_age_s)


def _such_as(contacts: list[LinkEnds]) -> str:
    return f"{counted(len(contacts), 'contact')}, such as {' - '.join(contacts[0])}"

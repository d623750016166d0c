"""Requests for a few pairs, which are better finished one after another than sliced."""

from __future__ import annotations

from collections.abc import Callable

from ...routing.balancing.path_options import MOST_PAIRS_OF_REQUEST
from ...routing.path_utility import PathUtility
from ..circuits import Circuits
from ..host import Host
from ..knowledge.static_map import Atlas
from ..link.circuit_state import CircuitEntry

# A request that has lanes this many times its predicted time apart is holding up its queue.
_OVERSTAY = 8


def work_s(pairs: int | None, utility: PathUtility, atlas: Atlas) -> float | None:
    """The time that a short request would take alone; None for any other demand."""
    if pairs is None or pairs > MOST_PAIRS_OF_REQUEST:
        return None
    if not (delivered := utility.delivered(rough=True)) or not delivered.rate_per_s:
        return None
    return atlas.timing(utility.healthy).pair_s + pairs / delivered.rate_per_s


def watch_queue(
    host: Host, entry: CircuitEntry, circuits: Circuits, on_overstay: Callable[[CircuitEntry], None]
) -> None:
    """Call ``on_overstay`` if a short request from this node has lanes for long and goes on."""
    interval_s = _OVERSTAY * (entry.circuit.work_s or 0.0)

    def look(had_lane: bool) -> None:
        if not entry.open:
            return
        if (has_lane := circuits.has_lane(entry)) and had_lane:
            on_overstay(entry)
        else:
            host.call_later(interval_s, look, has_lane)

    host.call_later(interval_s, look, False)

"""How many pairs a contact stores, and for how long."""

from __future__ import annotations

import math
from collections import Counter

from ..network.spanning import LinkEnds
from .hardware.equipment import Equipment

# The share of its correlations that a stored pair may lose: as a rule, and on a slow link, which
# keeps a pair for so many times as long as it takes to make one.
_USUAL_LOSS, _MOST_LOSS, _LINK_TIMES = 0.05, 0.3, 4


def max_age_s(equipment: Equipment, a: str, b: str, given_s: float | None) -> float:
    """The age at which a contact renews a pair. It follows the memories, unless it is given.

    A cutoff at either end comes first.
    """
    ends, link = (equipment.node(a), equipment.node(b)), equipment.link(a, b)
    if given_s is None:
        decay_per_s = sum(
            end.memory.transverse_rate_per_s + end.attempt_dephasing / link.period_s for end in ends
        )
        loss = min(max(_USUAL_LOSS, _LINK_TIMES * link.mean_time_s * decay_per_s), _MOST_LOSS)
        given_s = loss / decay_per_s if decay_per_s else math.inf
    return min(given_s, *(end.cutoff_s or math.inf for end in ends))


def kept_s(equipment: Equipment, ends: LinkEnds, given_s: float | None) -> float:
    """How long a pair is stored after its herald, at which it is no longer new."""
    return max(0.0, max_age_s(equipment, *ends, given_s) - equipment.link(*ends).herald_s)


def stock_lanes(equipment: Equipment, stock: int) -> dict[LinkEnds, int]:
    """The pairs that each link of known length has room for. A pool serves its links in turn."""
    known = (link for link in equipment.network.links if link.length_km is not None)
    lanes, taken = {(link.a, link.b): 0 for link in known}, Counter[str]()
    slots = {ends: min(stock, equipment.link(*ends).slots) for ends in lanes}
    for had in range(max(slots.values(), default=0)):
        for ends in lanes:
            pools = ((end, equipment.node(end).memories_per_node or math.inf) for end in ends)
            if had < slots[ends] and all(taken[end] < size for end, size in pools):
                lanes[ends] += 1
                taken.update(ends)
    return lanes

"""How a path that is alone shares its nodes' pools of memory positions among its links."""

from __future__ import annotations

import math
from collections.abc import Sequence
from heapq import heapify, heappop, heapreplace
from itertools import accumulate

from ..hardware.models import LinkModel, NodeModel
from ..path_use import PathUse

# A link that could go this much faster than the path gains nothing from a further lane.
_HEADROOM = 3.0
# Fitted: where pairs get lost, quick links hold the path up too, so the deal is more even.
_POWER_WITH_LOSSES = 1.5


def working_pools(nodes: Sequence[NodeModel], use: PathUse) -> tuple[int | None, ...]:
    """The positions that work at each node of a path; None where there is no pool."""
    sizes = (node.memories_per_node for node in nodes)
    return tuple(
        size if size is None or live is None else max(0, min(size, live))
        for size, live in zip(sizes, use.live_pools or [None] * len(nodes), strict=True)
    )


def deal_lanes(
    nodes: Sequence[NodeModel], links: Sequence[LinkModel], use: PathUse
) -> tuple[int, ...]:
    """The lanes of each link of a path. One without a pooled end keeps its slots.

    Each link first gets what it needs. Then lanes go one by one to the slowest link that has room
    at both ends, until more would only let pairs queue and age.
    """
    pools = working_pools(nodes, use)
    room = [math.inf if pool is None else pool for pool in pools]
    lanes = [link.slots if pools[i : i + 2] == (None, None) else 0 for i, link in enumerate(links)]

    def add_lane(i: int) -> bool:
        if lanes[i] >= links[i].slots or min(room[i : i + 2]) < 1:
            return False
        lanes[i] += 1
        room[i] -= 1
        room[i + 1] -= 1
        return True

    every, need = list(range(len(links))), 1 + use.link_purification
    for i in every * need:
        add_lane(i)
    if not all(lanes):
        return tuple(lanes)
    for rounds in range(1, use.end_rounds + 1):
        before = lanes.copy(), room.copy()
        for i in {0, len(links) - 1}:
            add_lane(i)
        if min(lanes[0], lanes[-1]) < need + rounds:
            # A lane at only one end allows no further round.
            lanes, room = before
            break

    cycles_s, pace_s = lane_cycles_s(nodes, links, use), _emitters_pace_s(nodes, links, use)
    # Each lost swap takes pairs that the quicker links must make again.
    kept = math.prod(node.swap_success for node in nodes[1:-1])
    headroom = _HEADROOM / max(kept, 1e-3)
    power = _POWER_WITH_LOSSES if kept < 1 or any(node.cutoff_s for node in nodes) else 1.0
    slowest = [(-cycles_s[i] / lanes[i] ** power, i) for i in every]
    heapify(slowest)
    while slowest:
        i = slowest[0][1]
        interval_s = cycles_s[i] / lanes[i]
        if interval_s * headroom > pace_s and add_lane(i):
            heapreplace(slowest, (-cycles_s[i] / lanes[i] ** power, i))
        else:
            pace_s = max(pace_s, interval_s)
            heappop(slowest)
    return tuple(lanes)


def lane_cycles_s(
    nodes: Sequence[NodeModel], links: Sequence[LinkModel], use: PathUse, ranks: Sequence[int] = ()
) -> list[float]:
    """For each link, the time that one lane takes for a pair if it never waits for another.

    Without the repeaters' ``ranks``, all are taken to swap at once.
    """
    swap_s = max((node.swap_duration_s for node in nodes[1:-1]), default=0.0)
    in_stages = swap_s > 0 and len(set(ranks)) > 1
    cycles_s = [
        math.ldexp(link.mean_time_s, use.link_purification)
        + swap_s * (_swaps_in_a_row(ranks, hop, use.measure) if in_stages else 1)
        for hop, link in enumerate(links)
    ]
    if len(links) > 1 and not use.measure:
        # The end qubits hold their lanes until the outcomes of the farthest swap arrive.
        delays_s = [link.delay_s + use.extra_delay_s for link in links]
        news_s = sum(delays_s) - min(delays_s[0], delays_s[-1])
        cycles_s[0] += news_s
        cycles_s[-1] += news_s
    return cycles_s


def _swaps_in_a_row(ranks: Sequence[int], hop: int, measure: bool) -> int:
    """The swaps that a link's pair goes through, one after another, until its lane is free."""
    at_ends = -math.inf if measure else math.inf
    last = max((at_ends, *ranks, at_ends)[hop : hop + 2])
    # Its segment grows by the swap of each repeater that outranks all nearer ones on its side.
    met = {*accumulate(reversed(ranks[:hop]), max), *accumulate(ranks[hop:], max)}
    return sum(rank <= last for rank in met)


def _emitters_pace_s(nodes: Sequence[NodeModel], links: Sequence[LinkModel], use: PathUse) -> float:
    """The least time between pairs that the emitters allow, however many lanes there are."""
    times_s = [0.0, *(math.ldexp(link.mean_time_s, use.link_purification) for link in links), 0.0]
    limited = ((i, node.emitters) for i, node in enumerate(nodes) if node.emitters)
    return max(((times_s[i] + times_s[i + 1]) / count for i, count in limited), default=0.0)

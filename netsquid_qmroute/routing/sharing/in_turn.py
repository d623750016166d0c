"""What a path has while it runs: for how much of the time, and on how many lanes."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..graph import Floats
from .filling import LoadTable
from .max_min import Bid, Shares, wide_turns
from .resources import Footprint, Resource

_LEAST = 1e-12
# Fitted to runs: the norm in which the waits for a path's links add up.
_SLOWEST_POWER = 3


class InTurn(NamedTuple):
    """It runs for a share of the ``time``, in which its ``lanes`` allow ``most_per_s`` raw pairs.

    ``fullness`` goes from 0 on its fewest lanes to 1 on all that it has alone.
    """

    time: float
    fullness: float
    most_per_s: float
    lanes: Floats


def in_turn(bids: Sequence[Bid], shares: Shares) -> list[InTurn]:
    """What each bid has while it runs."""
    times = _times(bids, shares)
    return [
        InTurn(time, _fullness(footprint, held), float((held / _cycles_s(footprint)).min()), held)
        for (footprint, *_), time, held in zip(
            bids, times, _lanes(bids, shares, times), strict=True
        )
    ]


def _times(bids: Sequence[Bid], shares: Shares) -> list[float]:
    """For each bid, the share of the time in which it has its fewest lanes or more.

    It has none while a path that purifies takes so many of a link that too few are left.
    """
    footprints, held = [bid.footprint for bid in bids], shares.held.tolist()
    widths = zip(footprints, held, wide_turns(bids, shares), strict=True)
    wanted = [min(1.0, lanes / (one.most if wide else one.least)) for one, lanes, wide in widths]
    users: defaultdict[Resource, list[tuple[int, int]]] = defaultdict(list)
    for place, one in enumerate(footprints):
        for link, need in zip(one.links, one.needs, strict=True) if one.least > 1 else ():
            users[link].append((place, need))
    times = []
    for place, one in enumerate(footprints):
        hops = zip(one.links, one.needs, one.slots, strict=True) if users else ()
        barred = (
            sum(
                wanted[other] for other, its in users[link] if other != place and its + need > slots
            )
            for link, need, slots in hops
        )
        times.append(min(wanted[place], max(1 - max(barred, default=0.0), held[place] / one.most)))
    return times


def _lanes(bids: Sequence[Bid], shares: Shares, times: Sequence[float]) -> list[Floats]:
    """Each bid's lanes on each link while it runs. Slow links are the first to get spare ones."""
    numbers: defaultdict[Resource, int] = defaultdict(lambda: len(numbers))
    weights: list[float] = []
    entries, fair, most = [], [], []
    crowds = Counter(link for bid in bids for link in bid.footprint.links)
    for bid, share, turns in zip(bids, shares.held.tolist(), times, strict=True):
        footprint, slowest_s = bid.footprint, max(bid.footprint.link_times_s)
        for hop, link in enumerate(footprint.links):
            pools = (Resource("positions", (name,)) for name in link.nodes)
            for resource in (link, *filter(footprint.uses.__contains__, pools)):
                entries.append((len(weights), numbers[resource], max(turns, _LEAST)))
            weights.append(bid.weight * max(footprint.link_times_s[hop] / slowest_s, _LEAST))
            fair.append(
                footprint.needs[hop] * max(1.0, share / max(turns, _LEAST) / footprint.least)
            )
            alone = (footprint.lanes or footprint.slots)[hop]
            # In its turn the others hold about what they do as a mean.
            room = min(alone - fair[-1], shares.spare(link))
            if bid.cutoff:
                room = min(room, _harmless_spares(bid, hop, fair[-1], crowds))
            most.append(max(0.0, room) * (share < bid.wanted))
    if not entries:
        return []
    takers, resources, amounts = map(np.array, zip(*entries, strict=True))
    spare = np.array(list(map(shares.spare, numbers)))
    extra = LoadTable(takers, resources, amounts, spare).fill(np.array(weights), np.array(most)).got
    return np.split(extra + fair, np.cumsum([len(bid.footprint.links) for bid in bids])[:-1])


def _harmless_spares(bid: Bid, hop: int, fair: float, crowds: Counter[Resource]) -> float:
    """The spare lanes of a link that a path with a cutoff takes, beside its ``fair`` ones."""
    footprint = bid.footprint
    alone = footprint.lanes or footprint.slots
    lanes = [
        fair if crowds[link] > 1 else n for link, n in zip(footprint.links, alone, strict=True)
    ]
    lanes[hop] = fair
    while lanes[hop] < alone[hop] and not (bid.cutoff and bid.cutoff.spoils(footprint, lanes, hop)):
        lanes[hop] += 1
    return lanes[hop] - fair


def _fullness(footprint: Footprint, held: Floats) -> float:
    """It goes by the pace of the slowest links."""
    cycles_s = _cycles_s(footprint)
    times = cycles_s / cycles_s.max()
    lowest, pace, highest = (
        1 / float(np.linalg.norm(times / lanes, _SLOWEST_POWER))
        for lanes in (np.array(footprint.needs), held, np.array(footprint.lanes or footprint.slots))
    )
    return 1.0 if pace >= highest else (pace - lowest) / (highest - lowest)


def _cycles_s(footprint: Footprint) -> Floats:
    return np.array(footprint.cycles_s or footprint.link_times_s)

"""What a path has while it runs: for how much of the time, and on how many lanes."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..graph import Floats
from .filling import LoadTable
from .max_min import Bid, Shares, wide_turns
from .resources import Footprint, Resource

_LEAST = 1e-12
# Fitted to runs: the norm in which the waits for a path's links add up.
_SLOWEST_POWER = 3

# For each bid, and each of its links that a path purifies on, those that leave it too few lanes.
_Bars = Sequence[Sequence[Sequence[int]]]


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
    bars = _bars([bid.footprint for bid in bids])
    times = _times(bids, shares, bars)
    lanes = _lanes(bids, shares, times, _lost_while_barred(bids, times, bars))
    return [
        InTurn(time, _fullness(footprint, held), float((held / _cycles_s(footprint)).min()), held)
        for (footprint, *_), time, held in zip(bids, times, lanes, strict=True)
    ]


def _bars(footprints: Sequence[Footprint]) -> _Bars:
    users: defaultdict[Resource, list[tuple[int, int]]] = defaultdict(list)
    for place, one in enumerate(footprints):
        for link, need in zip(one.links, one.needs, strict=True) if one.least > 1 else ():
            users[link].append((place, need))
    return [
        [
            [other for other, its in users[link] if other != place and its + need > slots]
            for link, need, slots in zip(one.links, one.needs, one.slots, strict=True)
            if link in users
        ]
        for place, one in enumerate(footprints)
    ]


def _times(bids: Sequence[Bid], shares: Shares, bars: _Bars) -> list[float]:
    """For each bid, the share of the time in which it has its fewest lanes or more."""
    footprints, held = [bid.footprint for bid in bids], shares.held.tolist()
    widths = zip(footprints, held, wide_turns(bids, shares), strict=True)
    wanted = [min(1.0, lanes / (one.most if wide else one.least)) for one, lanes, wide in widths]
    barred = (max((sum(wanted[i] for i in at) for at in own), default=0.0) for own in bars)
    each = zip(footprints, held, wanted, barred, strict=True)
    return [min(want, max(1 - off, lanes / one.most)) for one, lanes, want, off in each]


def _lost_while_barred(
    bids: Sequence[Bid], times: Sequence[float], bars: _Bars
) -> dict[Resource, float]:
    """The lanes that a link has spare only while one rival elsewhere stops all who share it."""
    if not any(bars):
        return {}
    sharers: defaultdict[Resource, list[tuple[int, int]]] = defaultdict(list)
    for place, (footprint, *_) in enumerate(bids):
        for link, slots in zip(footprint.links, footprint.slots, strict=True):
            sharers[link].append((place, slots))
    barred_by, lost = [set[int]().union(*own) for own in bars], {}
    for link, users in sharers.items():
        if users[1:] and (common := set.intersection(*(barred_by[place] for place, _ in users))):
            stopped = max(times[other] for other in common)
            lost[link] = min(slots * min(stopped, 1 - times[place]) for place, slots in users)
    return lost


def _lanes(
    bids: Sequence[Bid], shares: Shares, times: Sequence[float], lost: Mapping[Resource, float]
) -> list[Floats]:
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
    spare = np.array([max(0.0, shares.spare(r) - lost.get(r, 0.0)) for r in numbers])
    extra = LoadTable(takers, resources, amounts, spare).fill(np.array(weights), np.array(most)).got
    return np.split(extra + fair, np.cumsum([len(bid.footprint.links) for bid in bids])[:-1])


def _harmless_spares(bid: Bid, hop: int, fair: float, crowds: Counter[Resource]) -> float:
    """The spare lanes of a link that a path with a cutoff takes, beside its ``fair`` ones."""
    footprint = bid.footprint
    shared = {at: fair for at, link in enumerate(footprint.links) if crowds[link] > 1}
    lanes, alone = fair, (footprint.lanes or footprint.slots)[hop]
    while lanes < alone and not (bid.cutoff and bid.cutoff.spoils(footprint, shared, hop, lanes)):
        lanes += 1
    return lanes - fair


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

"""Limits that no single resource shows, because some things cannot happen at the same time."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from ..graph import Flags, Floats
from .filling import ROUNDING, Limit, LoadTable
from .resources import Footprint

# What excludes each other may be promised this much more than all the time.
_OVERTIME = 1.03
# The search for groups starts from fewer takers where there are many.
_MOST_CELLS = 8000
# No odd ring is overfull unless its emitters are busy for more than this, as a mean.
_BUSY = 2 / 3


def clashes_of(turns: LoadTable) -> Flags:
    """Which two takers cannot have a turn together, given what each one's turn books."""
    takers, resources, amounts, capacities = turns
    clashes = np.zeros((takers[-1] + 1,) * 2, dtype=bool)
    is_shared = np.bincount(resources)[resources] > 1
    crowded = is_shared & (2 * amounts > capacities[resources] + ROUNDING)
    for resource in np.unique(resources[crowded]):
        (here,) = np.nonzero((resources == resource) & (amounts > 0))
        too_much = np.add.outer(amounts[here], amounts[here]) > capacities[resource] + ROUNDING
        clashes[np.ix_(takers[here], takers[here])] |= too_much
    np.fill_diagonal(clashes, False)
    return clashes


def overfull_cliques(clashes: Flags, lanes: Floats, alone: Floats) -> Iterator[Limit]:
    """Groups of which no two can have a turn together, and that want more than all the time."""
    times = lanes / alone
    (starts,) = np.nonzero(clashes @ times + times > _OVERTIME)
    if not len(starts):
        return
    starts = starts[:: math.ceil(len(starts) * len(times) / _MOST_CELLS)]
    # Around each start, drop the one that can run beside most of the others, until none can.
    beside = ~clashes
    np.fill_diagonal(beside, False)
    groups, beside_for = ~beside[starts], times[:, None] * beside
    strays = np.where(groups, groups @ beside_for, -np.inf)
    every = np.arange(len(starts))
    while True:
        worst = strays.argmax(axis=1)
        if not len(rows := every[strays[every, worst] > ROUNDING]):
            break
        strays[rows] -= beside_for[worst[rows]]
        strays[rows, worst[rows]] = -np.inf
    groups = np.isfinite(strays)
    for group in np.unique(groups[groups @ times > _OVERTIME], axis=0):
        yield Limit(np.flatnonzero(group).tolist(), (1 / alone[group]).tolist(), 1.0)


def overfull_rings(footprints: Sequence[Footprint], lanes: Floats) -> Iterator[Limit]:
    """An attempt takes two emitters, so in an odd ring of single emitters one is always idle."""
    busy: defaultdict[tuple[str, str], dict[int, float]] = defaultdict(dict)
    loads: defaultdict[str, float] = defaultdict(float)
    for taker, footprint in enumerate(footprints):
        hops = zip(
            footprint.links, pairwise(footprint.emitters), footprint.attempting, strict=False
        )
        for link, emitters, share in hops:
            for name in link.nodes if 1 in emitters else ():
                loads[name] += share * lanes[taker]
            if emitters == (1, 1):
                busy[link.nodes[0], link.nodes[1]][taker] = share
    links = sorted(ends for ends in busy if max(loads[ends[0]], loads[ends[1]]) > _BUSY)
    if len(links) < 3:
        return
    import networkx as nx

    for ring in map(set, nx.cycle_basis(nx.Graph(links))):
        amounts = Counter[int]()
        for ends in filter(ring.issuperset, busy):
            amounts.update(busy[ends])
        wanted = sum(share * lanes[taker] for taker, share in amounts.items())
        if len(ring) % 2 and wanted > _OVERTIME * (len(ring) // 2):
            yield Limit(list(amounts), list(amounts.values()), len(ring) // 2)

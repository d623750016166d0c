"""Limits that no single resource shows, because some things cannot happen at the same time."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from ..graph import Flags, Floats
from .filling import ROUNDING, Row, Table
from .resources import Footprint

# What excludes each other may be promised this much more than all the time.
_OVERTIME = 1.03
_MOST_TRIES = 160
# No odd ring is overfull unless its emitters are busy for more than this, as a mean.
_BUSY = 2 / 3


def clashes_of(turns: Table) -> Flags:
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


def overfull_cliques(clashes: Flags, lanes: Floats, alone: Floats) -> Iterator[Row]:
    """Groups of which no two can have a turn together, and that want more than all the time."""
    if not clashes.any():
        return
    order = np.argsort(-(lanes / alone).round(9), kind="stable")
    packed = np.packbits(clashes[np.ix_(order, order)], axis=1, bitorder="little")
    rivals = [int.from_bytes(row.tobytes(), "little") for row in packed]
    times, seen, tries = (lanes / alone)[order].tolist(), set(), _MOST_TRIES
    for first, left in enumerate(rivals):
        if first in seen or not left:
            continue
        clique = [first]
        while left:
            clique.append((left & -left).bit_length() - 1)
            left &= rivals[clique[-1]]
        if sum(times[member] for member in clique) > _OVERTIME:
            seen.update(clique)
            yield Row(order[clique].tolist(), (1 / alone[order[clique]]).tolist(), 1.0)
        if not (tries := tries - 1):
            return


def overfull_rings(footprints: Sequence[Footprint], lanes: Floats) -> Iterator[Row]:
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
            yield Row(list(amounts), list(amounts.values()), len(ring) // 2)

"""Progressive filling: raise all takers together, and stop each when something of its is full."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..graph import Floats, Integers

ROUNDING = 1e-9


class Limit(NamedTuple):
    """One more resource: how much some takers take of it for a lane, and its capacity."""

    takers: list[int]
    amounts: list[float]
    capacity: float


class Filled(NamedTuple):
    """What each taker gets, and each resource's spare and its level, which is infinite if any."""

    got: Floats
    spare: Floats
    levels: Floats


class LoadTable(NamedTuple):
    """Which taker takes how much of which resource for one lane, sorted by taker."""

    takers: Integers
    resources: Integers
    amounts: Floats
    capacities: Floats

    def with_limits(self, rows: Iterable[Limit]) -> LoadTable:
        """The table with these resources as well."""
        takers, resources, amounts, capacities = (column.tolist() for column in self)
        for row in rows:
            takers += row.takers
            resources += [len(capacities)] * len(row.takers)
            amounts += row.amounts
            capacities.append(row.capacity)
        order = np.argsort(takers, kind="stable")
        columns = (np.array(column)[order] for column in (takers, resources, amounts))
        return LoadTable(next(columns), next(columns), next(columns), np.array(capacities))

    def fill(self, weights: Floats, most: Floats) -> Filled:
        """The weighted max-min fair amounts. Every taker needs an entry."""
        takers, resources, amounts, spare = self
        size, starts = len(spare), np.searchsorted(takers, np.arange(len(weights)))
        got, levels = np.zeros(len(weights)), np.full(size, np.inf)
        rising, pulls = np.ones(len(weights), dtype=bool), amounts * weights[takers]
        while rising.any():
            active = rising[takers]
            pull = np.bincount(resources, pulls * active, size)
            splits = np.divide(spare, pull, out=np.full(size, np.inf), where=pull > 0)[resources]
            # A resource's even split only grows as its takers stop, so each is sure of the least.
            sure = np.minimum.reduceat(splits, starts)
            sated = rising & (most <= sure * weights * (1 + ROUNDING))
            held_elsewhere = active & (sated[takers] | (sure[takers] < splits * (1 - ROUNDING)))
            full = active & (np.bincount(resources, held_elsewhere, size)[resources] == 0)
            levels[resources[full]] = splits[full]
            stopping = sated | np.logical_or.reduceat(full, starts)
            got[stopping] = np.minimum(most, sure * weights)[stopping]
            taken = np.bincount(resources, amounts * (got * stopping)[takers], size)
            spare = np.maximum(spare - taken, 0.0)
            rising &= ~stopping
        return Filled(got, spare, levels)

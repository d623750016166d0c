"""Weighted max-min fair shares of lanes, emitters and positions.

Every path's lanes rise together, each by its weight, and stop when something that it takes is full.
Paths that can never run two at a time also share time itself, even where no one resource is common
to them all, as on the three links of a triangle of single emitters.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..graph import Floats, Integers
from .resources import Footprint, Resource

_ROUNDING = 1e-9
# Paths that exclude each other may be promised this much more than all the time.
_OVERTIME = 1.03
_MOST_PASSES = 6
_TRIES_A_PASS = 160


class Bid(NamedTuple):
    """A demand on one path. As a mean in time it has a use for ``wanted`` lanes at most."""

    footprint: Footprint
    weight: float = 1.0
    wanted: float = math.inf


class Entries(NamedTuple):
    """Which taker takes how much of which resource for one lane, sorted by taker."""

    takers: Integers
    resources: Integers
    amounts: Floats


@dataclass(frozen=True)
class Shares:
    """Each bid's ``lanes`` as a mean in time, and what that leaves of each resource."""

    lanes: Floats
    _keys: Integers
    _spare: Floats
    _levels: Floats

    def spare(self, resource: Resource) -> float:
        """What nobody takes of a resource; infinite if no bid touches it."""
        number = self._numbers.get(hash(resource))
        return math.inf if number is None else self._spare.item(number)

    def level(self, resource: Resource) -> float:
        """The lanes for a weight of 1 at a resource that holds some bid back; else infinite."""
        number = self._numbers.get(hash(resource))
        return math.inf if number is None else self._levels.item(number)

    @cached_property
    def _numbers(self) -> dict[int, int]:
        return {key: number for number, key in enumerate(self._keys.tolist())}


def fair_shares(bids: Sequence[Bid], *, rough: bool = False) -> Shares:
    """The bids' fair lanes. ``rough`` leaves out the sharing of time, which costs the most."""
    if not bids:
        return Shares(np.zeros(0), np.zeros(0, int), np.zeros(0), np.zeros(0))
    arrays = [bid.footprint.arrays for bid in bids]
    keys, amounts, given, limits = map(np.concatenate, zip(*arrays, strict=True))
    keys, resources = np.unique(keys, return_inverse=True)
    takers = np.repeat(np.arange(len(bids)), [len(own.keys) for own in arrays])
    # Sources may differ on how much of a resource still works.
    capacities = np.full(len(keys), np.inf)
    np.minimum.at(capacities, resources, given)
    weights = np.array([bid.weight for bid in bids])
    alone = np.array([bid.footprint.most for bid in bids])
    most = np.minimum(alone, [bid.wanted for bid in bids])
    entries = Entries(takers, resources, amounts)
    lanes, spare, levels = fill(entries, capacities, weights, most)
    if not rough and len(bids) > 1:
        least = np.array([bid.footprint.least for bid in bids])
        clashes = _clashes(entries._replace(amounts=amounts * least[takers]), limits)
        for _ in range(_MOST_PASSES if clashes.any() else 0):
            if not (cliques := list(_overfull_cliques(clashes, lanes / alone))):
                break
            entries = _with_rows(entries, len(capacities), cliques, 1 / alone)
            capacities = np.append(capacities, np.ones(len(cliques)))
            lanes, spare, levels = fill(entries, capacities, weights, most)
    return Shares(lanes, keys, spare, levels)


def fill(
    entries: Entries, capacities: Floats, weights: Floats, most: Floats
) -> tuple[Floats, Floats, Floats]:
    """Progressive filling: what each taker gets, and each resource's spare and level."""
    takers, resources, amounts = entries
    size, starts = len(capacities), np.searchsorted(takers, np.arange(len(weights)))
    got, spare, levels = np.zeros(len(weights)), capacities.astype(float), np.full(size, np.inf)
    rising, pulls = np.ones(len(weights), dtype=bool), amounts * weights[takers]
    while rising.any():
        active = rising[takers]
        pull = np.bincount(resources, pulls * active, size)
        splits = np.divide(spare, pull, out=np.full(size, np.inf), where=pull > 0)[resources]
        # A resource's even split only grows as its takers stop, so each is sure of the least.
        sure = np.minimum.reduceat(splits, starts)
        sated = rising & (most <= sure * weights * (1 + _ROUNDING))
        held_elsewhere = active & (sated[takers] | (sure[takers] < splits * (1 - _ROUNDING)))
        full = active & (np.bincount(resources, held_elsewhere, size)[resources] == 0)
        levels[resources[full]] = splits[full]
        stopping = sated | np.logical_or.reduceat(full, starts)
        got[stopping] = np.minimum(most, sure * weights)[stopping]
        taken = np.bincount(resources, amounts * (got * stopping)[takers], size)
        spare = np.maximum(spare - taken, 0.0)
        rising &= ~stopping
    return got, spare, levels


def _clashes(turns: Entries, limits: Floats) -> np.typing.NDArray[np.bool_]:
    """Which two takers cannot have a turn together, given what each one's turn takes."""
    takers, resources, amounts = turns
    clashes = np.zeros((takers[-1] + 1,) * 2, dtype=bool)
    crowded = (2 * amounts > limits + _ROUNDING) & (np.bincount(resources)[resources] > 1)
    for resource in np.unique(resources[crowded]):
        (here,) = np.nonzero(resources == resource)
        too_much = np.add.outer(amounts[here], amounts[here]) > limits[here].min() + _ROUNDING
        clashes[np.ix_(takers[here], takers[here])] |= too_much
    np.fill_diagonal(clashes, False)
    return clashes


def _overfull_cliques(clashes: np.typing.NDArray[np.bool_], times: Floats) -> Iterator[list[int]]:
    """Groups that exclude each other and together want more than all the time, found greedily."""
    order = np.argsort(-times.round(9), kind="stable")
    packed = np.packbits(clashes[np.ix_(order, order)], axis=1, bitorder="little")
    rivals = [int.from_bytes(row.tobytes(), "little") for row in packed]
    wanted, seen, tries = times[order].tolist(), set(), _TRIES_A_PASS
    for first, left in enumerate(rivals):
        if first in seen or not left:
            continue
        clique = [first]
        while left:
            clique.append((left & -left).bit_length() - 1)
            left &= rivals[clique[-1]]
        if sum(wanted[member] for member in clique) > _OVERTIME:
            seen.update(clique)
            yield order[clique].tolist()
        if not (tries := tries - 1):
            return


def _with_rows(entries: Entries, first: int, groups: list[list[int]], amounts: Floats) -> Entries:
    """The entries with one more resource for each group, numbered from ``first``."""
    members = np.concatenate(groups)
    rows = np.repeat(np.arange(first, first + len(groups)), list(map(len, groups)))
    takers = np.append(entries.takers, members)
    resources = np.append(entries.resources, rows)
    taken = np.append(entries.amounts, amounts[members])
    order = np.argsort(takers, kind="stable")
    return Entries(takers[order], resources[order], taken[order])

"""Weighted max-min fair shares of lanes, emitters and positions.

Every path's lanes rise together, each by its weight, and stop when something that it takes is full.

A link layer can share an emitter attempt by attempt, which keeps it busy, but slows every path
that crosses it. A path whose pairs cannot wait that long has its emitters in turns instead.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..graph import Flags, Floats, Integers
from .exclusions import clashes_of, overfull_cliques, overfull_rings
from .filling import LoadTable
from .resources import Footprint, Resource, emitters_booked

_MOST_PASSES = 6
_LEAST_LANES = 1e-15
# An attempt takes an emitter at both ends at once, so shared ones in a row wait for each other.
# Fitted to runs: what a path can count on, by the number of its nodes whose emitters are shared.
_SURE_SHARES = np.array([1.0, 1.0, 1.0, 0.9, 0.85])


class Bid(NamedTuple):
    """A demand on one path. As a mean in time it has a use for ``wanted`` lanes at most.

    ``patience`` is the factor by which its links may be slowed before its pairs suffer.
    """

    footprint: Footprint
    weight: float = 1.0
    wanted: float = math.inf
    patience: float = math.inf


class Grant(NamedTuple):
    """One bid's part of ``Shares``."""

    lanes: float
    sure: float
    held: float
    interleaves: bool


@dataclass(frozen=True)
class Shares:
    """Each bid's ``lanes`` as a mean in time, and what that leaves of each resource.

    One that ``interleaves`` its attempts with others' books no emitter. It runs slowly, and so has
    ``held`` more lanes than its share; any other holds just its share. ``sure`` is what is left of
    ``lanes`` once emitters have waited for each other.
    """

    lanes: Floats
    sure: Floats
    held: Floats
    interleaves: Flags
    _keys: Integers
    _spare: Floats
    _levels: Floats

    def grants(self) -> list[Grant]:
        """What each bid gets."""
        columns = self.lanes, self.sure, self.held, self.interleaves
        return list(map(Grant, *(column.tolist() for column in columns)))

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
    """The bids' fair lanes. ``rough`` heeds only the capacities, which is far quicker."""
    nobody = np.zeros(len(bids), dtype=bool)
    if not bids:
        none = np.zeros(0)
        return Shares(none, none, none, nobody, np.zeros(0, int), none, none)
    footprints, weights, wanted, patience = zip(*bids, strict=True)
    arrays = [footprint.arrays for footprint in footprints]
    keys, amounts, given, emits = map(np.concatenate, zip(*arrays, strict=True))
    keys, resources = np.unique(keys, return_inverse=True)
    takers = np.repeat(np.arange(len(bids)), [len(own.keys) for own in arrays])
    # Sources may differ on how much of a resource still works.
    capacities = np.full(len(keys), np.inf)
    np.minimum.at(capacities, resources, given)
    table = uses = LoadTable(takers, resources, amounts, capacities)
    alone = np.array([footprint.most for footprint in footprints])
    wishes = np.array(weights), np.minimum(alone, wanted)
    lanes, spare, levels = table.fill(*wishes)
    if rough or len(bids) == 1:
        return Shares(lanes, lanes, lanes, nobody, keys, spare, levels)

    is_emitter = (np.bincount(resources, emits) > 0).tolist()
    crowded_nodes = np.bincount(takers, emits & (np.bincount(resources)[resources] > 1)).astype(int)
    shares_emitter = crowded_nodes > 0

    def lanes_held(slowed: Flags) -> tuple[Floats, Floats]:
        """What all would hold, and leave spare, if these took lanes without regard to emitters."""
        if not slowed.any():
            return lanes, spare
        unlimited = np.where(is_emitter, np.inf, table.capacities)
        held, left, _ = table._replace(capacities=unlimited).fill(
            np.maximum(lanes, _LEAST_LANES), np.where(slowed, alone, lanes)
        )
        return held, np.where(np.isinf(left), spare, left)

    # A demand with a rate must stop between its turns, which the link layer cannot make it do.
    eager = shares_emitter & (lanes < np.array(wanted) * (1 - 1e-6))
    interleaves = eager & (lanes_held(eager)[0] <= lanes * patience * (1 + 1e-6))
    least = np.array([footprint.least for footprint in footprints])
    booked = amounts * least[takers]
    booked = np.where(emits, emitters_booked(booked, given) * ~interleaves[takers], booked)
    clashes = clashes_of(uses._replace(amounts=booked))
    for _ in range(_MOST_PASSES):
        cliques = list(overfull_cliques(clashes, lanes, alone)) if clashes.any() else []
        rings = list(overfull_rings(footprints, lanes)) if shares_emitter.any() else []
        if not cliques and not rings:
            break
        table = table.with_limits(cliques + rings)
        is_emitter += [False] * len(cliques) + [True] * len(rings)
        lanes, spare, levels = table.fill(*wishes)
    held, spare = lanes_held(interleaves)
    # An emitter that a full ring keeps idle is of no use to anyone on that ring.
    is_full_ring = np.isfinite(levels) & is_emitter & (np.arange(len(levels)) >= len(keys))
    on_ring = np.isin(takers, table.takers[is_full_ring[table.resources]])
    spare[resources[emits & on_ring]] = 0.0
    sure = np.where(eager, lanes * _SURE_SHARES.take(crowded_nodes, mode="clip"), lanes)
    return Shares(lanes, sure, held, interleaves, keys, spare, levels)

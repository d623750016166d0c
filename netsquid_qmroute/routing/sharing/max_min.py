"""Weighted max-min fair shares of lanes, emitters and positions.

Every path's lanes rise together, each by its weight, and stop when something that it takes is full.

A link layer can share an emitter attempt by attempt, which keeps it busy, but slows every path
that crosses it. A path whose pairs cannot wait that long has its emitters in turns instead.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..graph import Flags, Floats, Integers
from .exclusions import clashes_of, overfull_cliques, overfull_rings
from .filling import Filled, Limit, LoadTable
from .resources import Footprint, Resource, emitters_booked
from .spoiling import EndCutoff

_MOST_PASSES = 6
_LEAST_LANES = 1e-15
_CLEARLY = 1e-6
# An attempt takes an emitter at both ends at once, so shared ones in a row wait for each other.
# Fitted to runs: what a path can count on, by the number of nodes at which others attempt too.
_SURE_SHARES = np.array([1.0, 1.0, 1.0, 0.9, 0.85])
# Interleaving pays only for a path that can hold its lanes about as much longer as it is slowed.
_LEAST_STRETCH = 0.85
_NOTICEABLE = 0.05
# Stalls are rough, so a path may be promised this much more time than others' turns leave it.
_OVERTIME_BEHIND_TURNS = 1.15


class Bid(NamedTuple):
    """A demand on one path. As a mean in time it has a use for ``wanted`` lanes at most.

    ``patience`` is the factor by which its links may be slowed before its pairs suffer. One that
    ``likes_width`` gets more from each lane when it has them all than when it has its fewest.
    """

    footprint: Footprint
    weight: float = 1.0
    wanted: float = math.inf
    patience: float = math.inf
    likes_width: bool = False
    cutoff: EndCutoff | None = None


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
    if not bids:
        none = np.zeros(0)
        return Shares(none, none, none, none.astype(bool), none.astype(int), none, none)
    solver = _Solver(bids)
    if rough or len(bids) == 1:
        lanes, spare, levels = solver.filled
        return Shares(lanes, lanes, lanes, np.zeros(len(bids), bool), solver.keys, spare, levels)

    sharing, collisions = solver.shares_emitters(), solver.collisions()
    # A demand with a rate must stop between its turns, which the link layer cannot make it do.
    eager = sharing & (solver.filled.got < solver.wanted * (1 - _CLEARLY))
    stretch = solver.held_by(eager)[0] / np.maximum(solver.filled.got, _LEAST_LANES)
    patience = np.array([bid.patience for bid in bids]) * (1 + _CLEARLY)
    pays = stretch >= _LEAST_STRETCH * collisions.slowdown
    interleaves = eager & pays & (np.maximum(stretch, collisions.worst_delay) <= patience)
    if interleaves.any() and (sharing & ~interleaves).any():
        # Those with turns go first, and leave the others only the rest of the time.
        left = 2 - solver.collisions(among=~interleaves).slowdown
        interleaves &= stretch * left >= _LEAST_STRETCH
        interleaves &= stretch * (solver.stalls(interleaves) @ solver.filled.got) <= patience
    solver.heed_exclusions(interleaves, rings=bool(sharing.any()))
    lanes, _, levels = solver.filled
    held, spare = solver.held_by(interleaves)
    spare[solver.emitters_kept_idle()] = 0.0
    sure = np.where(eager, lanes * _SURE_SHARES.take(collisions.nodes, mode="clip"), lanes)
    return Shares(lanes, sure, held, interleaves, solver.keys, spare, levels)


def wide_turns(bids: Sequence[Bid], shares: Shares) -> list[bool]:
    """Whether each bid has all its lanes in its turns, and so has fewer turns.

    It does if it must take turns anyway, and meets only its like on the very same links.
    """
    if not any(bid.likes_width for bid in bids):
        return [False] * len(bids)
    kinds: defaultdict[Resource, set[frozenset[Resource] | None]] = defaultdict(set)
    for bid, held in zip(bids, shares.held.tolist(), strict=True):
        footprint = bid.footprint
        must_wait = bid.wanted == math.inf and held < footprint.least * (1 - _CLEARLY)
        kind = frozenset(footprint.uses) if bid.likes_width and must_wait else None
        for resource in footprint.uses:
            kinds[resource].add(kind)
    uses = (frozenset(bid.footprint.uses) for bid in bids)
    return [all(kinds[resource] == {own} for resource in own) for own in uses]


class _Collisions(NamedTuple):
    """The nodes at which others attempt too, and the factors for a path's pace and worst wait."""

    nodes: Integers
    slowdown: Floats
    worst_delay: Floats


class _Solver:
    """The bids as a table, and how it has ``filled``. Resources are numbered as in ``keys``."""

    def __init__(self, bids: Sequence[Bid]) -> None:
        self._footprints = [bid.footprint for bid in bids]
        arrays = [footprint.arrays for footprint in self._footprints]
        keys, amounts, capacities, self._emits = map(np.concatenate, zip(*arrays, strict=True))
        self.keys, resources = np.unique(keys, return_inverse=True)
        takers = np.repeat(np.arange(len(bids)), [len(own.keys) for own in arrays])
        # Sources may differ on how much of a resource still works.
        least = np.full(len(self.keys), np.inf)
        np.minimum.at(least, resources, capacities)
        # The table gains the exclusions, and ``_uses`` does not.
        self._table = self._uses = LoadTable(takers, resources, amounts, least)
        self._is_emitter = (np.bincount(resources, self._emits) > 0).tolist()
        self._alone = np.array([footprint.most for footprint in self._footprints])
        self._weights = np.array([bid.weight for bid in bids])
        self.wanted = np.array([bid.wanted for bid in bids])
        self.filled = self._fill()

    def shares_emitters(self) -> Flags:
        """Whether each bid has a node's emitters in common with another."""
        takers, resources, _, _ = self._uses
        return np.bincount(takers, self._emits & (np.bincount(resources)[resources] > 1)) > 0

    def collisions(self, among: Flags | bool = True) -> _Collisions:
        """What others' attempts do to each bid in its turn, even at emitters that are not full."""
        if not self._emits.any():
            count = len(self._footprints)
            return _Collisions(np.zeros(count, int), np.ones(count), np.ones(count))
        own, pacing = self._at_emitters
        others = self._run_together @ (own * (self.filled.got * among)[:, None])
        others *= own > 0
        slowdown = 1 + (others * pacing).max(axis=1)
        return _Collisions((others > _NOTICEABLE).sum(axis=1), slowdown, 1 + others.max(axis=1))

    def held_by(self, slowed: Flags) -> tuple[Floats, Floats]:
        """What all would hold, and leave spare, if these took lanes without regard to emitters."""
        lanes, spare, _ = self.filled
        if not slowed.any():
            return lanes, spare
        unlimited = np.where(self._is_emitter, np.inf, self._table.capacities)
        held, left, _ = self._table._replace(capacities=unlimited).fill(
            np.maximum(lanes, _LEAST_LANES), np.where(slowed, self._alone, lanes)
        )
        return held, np.where(np.isinf(left), spare, left)

    def heed_exclusions(self, interleaves: Flags, rings: bool) -> None:
        """Add a limit for each group that has been promised more than all the time."""
        clashes, is_mixed = self._clashes(interleaves), 0 < interleaves.sum() < len(interleaves)
        for _ in range(_MOST_PASSES):
            lanes = self.filled.got
            cliques = list(overfull_cliques(clashes, lanes, self._alone)) if clashes.any() else []
            of_emitters = list(overfull_rings(self._footprints, lanes)) if rings else []
            for row in self.stalls(interleaves) if is_mixed else ():
                if row @ lanes > _OVERTIME_BEHIND_TURNS:
                    of_emitters.append(Limit([*np.flatnonzero(row)], [*row[row > 0]], 1.0))
            if not cliques and not of_emitters:
                return
            self._table = self._table.with_limits(cliques + of_emitters)
            self._is_emitter += [False] * len(cliques) + [True] * len(of_emitters)
            self.filled = self._fill()

    def emitters_kept_idle(self) -> Integers:
        """Those of paths that an exclusion holds back, whose spare time is therefore of no use."""
        is_full = np.isfinite(self.filled.levels)
        is_full[: len(self.keys)] = False
        held_back = self._table.takers[is_full[self._table.resources]]
        return np.compress(
            self._emits & np.isin(self._uses.takers, held_back), self._uses.resources
        )

    def stalls(self, interleaves: Flags) -> Floats:
        """For each that interleaves, the share of its time that a lane of each bid takes.

        A turn outlasts what stored pairs can bridge, so it holds up all of a path that it meets.
        """
        (own, pacing), times = self._at_emitters, self.filled.got / self._alone
        busy, stalls = np.minimum(1, own * self._alone[:, None]), np.zeros((len(own), len(own)))
        for bid in np.flatnonzero(interleaves):
            there, pace = busy[:, own[bid] > 0], pacing[bid, own[bid] > 0]
            # A full turn stops even a path that needs little there. One that interleaves gives way.
            stalls[bid] = np.where(interleaves[:, None], there * pace, there ** (1 / pace)).max(1)
        # Another that interleaves is in the way only as far as the same turns hold it up too.
        lost = stalls * times * ~interleaves
        alike = lost @ stalls.T / np.maximum(lost.sum(axis=1, keepdims=True), _LEAST_LANES)
        stalls *= np.where(interleaves, alike * self._run_together, 1.0)
        # Time in which two hold it up at once is lost only once.
        beside = ~self._clashes(np.zeros(len(own), bool)) & self._run_together
        overlap = np.maximum(stalls * times @ beside, _CLEARLY)
        stalls *= -np.expm1(-overlap) / overlap
        return np.asarray((stalls + np.diag(interleaves)) / self._alone)

    @cached_property
    def _at_emitters(self) -> tuple[Floats, Floats]:
        """By bid and node, a lane's share of the emitters, and how far they set the bid's pace."""
        (takers, resources, amounts, capacities), emits = self._uses, self._emits
        nodes, columns = np.unique(resources[emits], return_inverse=True)
        own = np.zeros((len(self._footprints), len(nodes)))
        own[takers[emits], columns] = (amounts / capacities[resources])[emits]
        # A delay at a node with less than half the work of its busiest is partly made up for.
        busiest = np.maximum(own.max(axis=1, keepdims=True), _LEAST_LANES)
        return own, np.minimum(1, 2 * own / busiest)

    @cached_property
    def _run_together(self) -> Flags:
        """Which two bids have room for a turn at the same time, if neither books an emitter."""
        count = len(self._footprints)
        return ~self._clashes(np.ones(count, bool)) & ~np.eye(count, dtype=bool)

    def _clashes(self, interleaves: Flags) -> Flags:
        takers, resources, amounts, capacities = self._uses
        least = amounts * np.array([footprint.least for footprint in self._footprints])[takers]
        emitters = emitters_booked(least, capacities[resources]) * ~interleaves[takers]
        return clashes_of(self._uses._replace(amounts=np.where(self._emits, emitters, least)))

    def _fill(self) -> Filled:
        return self._table.fill(self._weights, np.minimum(self._alone, self.wanted))

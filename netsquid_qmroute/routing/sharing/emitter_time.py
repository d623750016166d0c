"""The time that paths take of nodes' emitters: for their attempts, and by getting in the way."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...physics.prediction.purified_link import purified_link_of
from ..graph import Flags, Floats
from .filling import LoadTable
from .rates import Traffic

# Fitted to runs: the time that a link's end stands idle for a far end that is always taken.
_IDLE_FOR_FAR_END = 0.3
_LEAST = 1e-12


def busy_lanes(one: Traffic) -> float:
    """What a path attempts alone, in its footprint's lanes. Swaps and messages make that fewer."""
    footprint, chain = one.utility.footprint, one.utility.chain
    link_pairs_per_s = one.utility.raw(one.rough).rate_per_s
    if not link_pairs_per_s:
        return footprint.most
    link_pairs_per_s /= math.prod(node.swap_success for node in chain.nodes[1:-1])
    if chain.rounds:
        slowest = purified_link_of(chain, int(np.argmax(footprint.link_times_s)))
        link_pairs_per_s /= math.prod(max(chance, _LEAST) / 2 for chance in slowest.chances)
    if len(chain.links) > 1:
        link_pairs_per_s /= -math.expm1(-min(chain.cutoffs_s) * link_pairs_per_s)
    lane_per_s = footprint.attempting[0] / footprint.link_times_s[0]
    return min(footprint.most, link_pairs_per_s / lane_per_s)


class EmitterTime:
    """Paths that run at ``paces``, as shares of the ``busy`` lanes that each has alone.

    Arrays have a column for each path at its whole pace, and a row for each node or end of a link.
    """

    def __init__(
        self, traffic: Sequence[Traffic], interleaves: Flags, busy: Floats, paces: Floats
    ) -> None:
        self._interleaves, self._busy, self._paces = interleaves, busy, paces
        footprints = [one.utility.footprint for one in traffic]
        emitters = {n: c for f in footprints for n, c in zip(f.path, f.emitters, strict=True)}
        models = {
            link: model
            for one, footprint in zip(traffic, footprints, strict=True)
            for link, model in zip(footprint.links, one.utility.chain.links, strict=True)
        }
        nodes = {name: row for row, name in enumerate(emitters)}
        links = {link: row for row, link in enumerate(models)}
        by_link, slots = np.zeros((len(links), len(traffic))), np.zeros(len(links))
        for column, footprint in enumerate(footprints):
            rows = [links[link] for link in footprint.links]
            by_link[rows, column], slots[rows] = footprint.attempting, footprint.slots
        ends = np.array([[nodes[name] for name in link.nodes] for link in links])
        self._near, self._far = ends.ravel(), ends[:, ::-1].ravel()
        self._emitters = np.array([count or math.inf for count in emitters.values()])
        self._is_short = np.bincount(self._near, slots.repeat(2)) > self._emitters
        self._periods_s = np.repeat([m.period_s * (m.level == 1) for m in models.values()], 2)
        self._pairs_per_s = busy * [f.attempting[0] / f.link_times_s[0] for f in footprints]
        # One link that interleaves can make its attempts at any time. Others must keep in step.
        self._is_rigid = ~interleaves | [len(footprint.links) > 1 for footprint in footprints]
        # Those that share a link divide its lanes, and are not in each other's way twice.
        self._apart = by_link.T @ by_link == 0
        self._at_ends = (by_link * busy).repeat(2, axis=0)
        self._attempts = self._at_nodes(self._at_ends)

    def table(self) -> LoadTable:
        """The share of each node's time that a lane of each path takes."""
        # Nobody is in the way at a node that has an emitter for every lane.
        in_the_way = (self._broken_off() + self._behind_turns()) * self._is_short[:, None]
        shares = self._with_idle_ends() + in_the_way
        takers, nodes = np.nonzero(shares.T)
        amounts = shares[nodes, takers] / self._busy[takers]
        return LoadTable(takers, nodes, amounts, np.ones(len(shares)))

    def slowdowns(self) -> Floats:
        """The factor by which each path that interleaves is slower on the same lanes."""
        others = (self._attempts * self._paces) @ self._apart
        all_taken = np.minimum(others, 1) ** self._emitters[:, None] * self._is_short[:, None]
        return np.asarray(1 + (self._attempts * all_taken).max(axis=0) * self._interleaves)

    def _with_idle_ends(self) -> Floats:
        """The attempts. Each needs both its ends at once, and one may have no other use."""
        emitters, far = self._emitters[self._far, None], self._far
        beyond = np.maximum(0, self._attempts[far] - self._at_ends / emitters)
        beyond *= self._is_short[far, None]
        around = (self._attempts[self._near] + beyond) * self._paces
        rigid = around @ self._is_rigid / np.maximum(around.sum(axis=1), _LEAST)

        def shares(taken: Floats) -> Floats:
            idle = _IDLE_FOR_FAR_END * rigid[:, None] * np.minimum(taken, 1) ** (emitters / 2)
            return self._at_nodes(self._at_ends / (1 - idle))

        # A path's rate alone is known, so it must fit.
        return shares(beyond @ self._paces[:, None]) / np.maximum(shares(beyond), 1)

    def _broken_off(self) -> Floats:
        """A turn, or a quick link, that comes back to a node spoils the attempt under way there."""
        own = self._attempts[self._near]
        others = (self._at_ends @ self._paces)[:, None] - self._at_ends * self._paces
        periods = self._periods_s[:, None] * self._pairs_per_s
        cannot_wait = (own > 0) & (~self._interleaves | (periods > own))
        return self._at_nodes(others * cannot_wait * np.clip(1 - own, 0, periods / 2))

    def _behind_turns(self) -> Floats:
        """A turn holds up all of a path that it meets, and so idles nodes that only such use."""
        in_turns = np.minimum(1, self._attempts) * ~self._interleaves
        stalls = np.array([in_turns[on].max(axis=0) for on in self._attempts.T > 0])
        loads = self._attempts * self._paces * self._interleaves
        stalled = loads @ stalls / np.maximum(loads.sum(axis=1, keepdims=True), _LEAST)
        # Those that are not held up take over some of the time.
        return np.asarray(np.maximum(0, stalled**2 - self._attempts))

    def _at_nodes(self, at_ends: Floats) -> Floats:
        """For each node, the sum over its links as a share of its emitters."""
        sums = np.zeros((len(self._emitters), at_ends.shape[1]))
        np.add.at(sums, self._near, at_ends)
        return np.asarray(sums / self._emitters[:, None])

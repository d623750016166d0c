"""The most pairs a second that the resources can carry, by column generation.

A lane makes a pair in ``mean_time_s`` at best, and a swap joins two pairs with its chance of
success. Nothing else is assumed: no waiting, messages or noise. A linear programme mixes the ways
found so far and puts a price on each resource, and the cheapest ways at those prices join them.
Any prices give a bound: what all resources are worth, over the cost of the cheapest pair. So the
search may stop early, and is still right.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...physics.hardware.multilevel_links import NEVER_S
from ..graph import Floats, Path
from ..path_predictions import PLAIN_NEEDS, Forecast
from ..sharing.resources import Resource
from .cheapest_ways import Ends, Way, by_best_order, by_one_swap

# The best order of swaps takes the cube of the nodes to find.
MOST_NODES_WITH_FAILING_SWAPS = 150
# Work is counted and not timed, so that every machine gives the same answer.
_LEAST_ROUNDS, _MOST_ROUNDS, _MOST_WORK, _MOST_WAYS = 20, 200, 1e8, 400
# Prices move half way from the best so far, without which they swing between extremes.
_STEP = 0.5
_CLOSE = 1e-7
_NEGLIGIBLE = 1e-6


class MaxFlow(NamedTuple):
    """``limits`` have each resource's part in the bound, and ``paths`` the pairs that they carry.

    ``reached_per_s`` is what those paths carry in all. Paths that were tried carry 0.
    """

    bound_per_s: float
    reached_per_s: float
    limits: dict[Resource, float]
    paths: dict[Path, float]


class Capacities:
    """What a pair a second on each link takes of each resource, as a share of all of it."""

    def __init__(self, forecast: Forecast) -> None:
        from scipy.sparse import csc_matrix

        self._graph = graph = forecast.graph
        self._success = np.array([node.swap_success for node in forecast.node_models])
        self.totals: dict[Resource, float] = {}
        self._rows: dict[Resource, int] = {}
        entries = []
        for number, link in enumerate(forecast.link_models):
            # A contact with via has only what its fibres make.
            if not graph.has_via[number] and link.mean_time_s < NEVER_S:
                uses = forecast.utility((link.a, link.b), PLAIN_NEEDS).footprint.uses
                for resource, (amount, total) in uses.items():
                    self.totals[resource] = total
                    row = self._rows.setdefault(resource, len(self._rows))
                    entries.append((amount * link.mean_time_s / total, row, number))
        shares, rows, links = np.array(entries).reshape(-1, 3).T
        shape = len(self._rows), len(graph.a)
        self._shares = csc_matrix((shares, (rows.astype(int), links.astype(int))), shape=shape)

    @property
    def heeds_every_swap(self) -> bool:
        """If not, the network is so large that only one swap of each link pair is counted."""
        return self._success.min() == 1 or self._graph.size <= MOST_NODES_WITH_FAILING_SWAPS

    def max_flow(
        self,
        ends: Sequence[Ends],
        barred: Sequence[int],
        left: Mapping[Resource, float],
        most_rounds: int = _MOST_ROUNDS,
    ) -> MaxFlow:
        """The flow between all these ends, where some resources have only so much ``left``."""
        room = np.array([min(1.0, left.get(r, total) / total) for r, total in self.totals.items()])
        closed = self._shares.getnnz(axis=0) == 0
        closed[list(barred)] = True
        closed |= self._shares.T @ (room <= 0) > 0
        shares = self._shares.multiply(1 / np.where(room > 0, room, 1.0)[:, None]).tocsc()
        mix, bound_per_s = _Mix(shares), np.inf
        best = prices = np.ones(len(room))
        for _ in range(min(most_rounds, self._rounds(len(ends)))):
            ways = self._cheapest(np.where(closed, np.inf, shares.T @ prices), ends)
            if not ways:
                return MaxFlow(0.0, 0.0, {}, {})
            cost = min(way.cost for way in ways)
            if prices.sum() / cost < bound_per_s:
                best, bound_per_s = prices / cost, prices.sum() / cost
            mix.offer(ways)
            if bound_per_s <= mix.per_s * (1 + _CLOSE) or len(mix.ways) > _MOST_WAYS + 5 * len(
                ends
            ):
                break
            prices = best + _STEP * (mix.prices - best)
        if bound_per_s <= mix.per_s * (1 + _CLOSE):
            bound_per_s = mix.per_s
        parts = zip(self.totals, (best / best.sum()).tolist(), strict=True)
        limits = {resource: part for resource, part in parts if part > _NEGLIGIBLE}
        return MaxFlow(float(bound_per_s), mix.per_s, limits, mix.paths())

    def _cheapest(self, prices: Floats, ends: Sequence[Ends]) -> list[Way]:
        if self._success.min() < 1 and self.heeds_every_swap:
            return by_best_order(self._graph, prices, ends, self._success)
        return by_one_swap(self._graph, prices, ends, self._success.max())

    def _rounds(self, demands: int) -> int:
        is_cubic = self._success.min() < 1 and self.heeds_every_swap
        work = self._graph.size**3 / 2 if is_cubic else 20 * demands * len(self._graph.a)
        return max(_LEAST_ROUNDS, int(_MOST_WORK / max(work, 1)))


class _Mix:
    """The best mix of the ways found so far, its ``per_s``, and each resource's price in it."""

    def __init__(self, shares: Any) -> None:
        self.ways: list[Way] = []
        self.per_s, self.prices = 0.0, np.zeros(shares.shape[0])
        self._shares, self._rates_per_s = shares, np.zeros(0)

    def offer(self, ways: Sequence[Way]) -> None:
        """Take those that cost less than the pair that they give."""
        from scipy.optimize import linprog
        from scipy.sparse import csc_matrix

        prices = self._shares.T @ self.prices
        costs = (sum(prices[link] * n for link, n in way.link_pairs.items()) for way in ways)
        if not (
            new := [way for way, cost in zip(ways, costs, strict=True) if cost < 1 - _CLOSE / 10]
        ):
            return
        self.ways += new
        entries = [
            (n, link, i) for i, w in enumerate(self.ways) for link, n in w.link_pairs.items()
        ]
        pairs, links, columns = zip(*entries, strict=True)
        shape = self._shares.shape[1], len(self.ways)
        uses = (self._shares @ csc_matrix((pairs, (links, columns)), shape=shape)).tocsr()
        # Rates span a hundred powers of ten, so each way is counted in what it gives alone.
        alone_per_s = 1 / uses.max(axis=0).toarray().ravel()
        used, unit_per_s = np.flatnonzero(uses.getnnz(axis=1)), alone_per_s.max()
        matrix = uses[used].multiply(alone_per_s)
        answer = linprog(-alone_per_s / unit_per_s, matrix, np.ones(len(used)), method="highs")
        if answer.success:
            self.per_s, self._rates_per_s = -answer.fun * unit_per_s, answer.x * alone_per_s
            self.prices[used] = np.maximum(-answer.ineqlin.marginals, 0.0) * unit_per_s

    def paths(self) -> dict[Path, float]:
        """The pairs a second on each path that visits no node twice."""
        carried: dict[Path, float] = {}
        for way, rate_per_s in zip(self.ways, self._rates_per_s.tolist(), strict=False):
            if len(set(way.path)) == len(way.path):
                carried[way.path] = carried.get(way.path, 0.0) + rate_per_s
        return carried

"""The linear programme over the ways that have been found so far."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..graph import Path
from .cheapest_ways import Way

# Rates that differ by less than this share count as equal.
CLOSE = 1e-6
# The solver overlooks gains below 1e-7, so the best way's is made large.
_BEST_GAIN = 1e5


class Mix:
    """The best mix of some ways, its ``per_s``, and each resource's price in pairs a second.

    ``shares`` has a row for each resource and a column for each link, and ``room`` says how much
    there is of each resource.
    """

    def __init__(self, shares: Any) -> None:
        self.ways: list[Way] = []
        self.prices, self.room = np.zeros(shares.shape[0]), np.ones(shares.shape[0])
        self.per_s = 0.0
        # What a pair by each way takes of each resource.
        self._shares, self._uses, self._rates_per_s = shares, shares[:, :0], np.zeros(0)

    def offer(self, ways: Sequence[Way]) -> bool:
        """Take those that cost less than the pair that they give, and say if there were any."""
        from scipy.sparse import csc_matrix, hstack

        prices = self._shares.T @ self.prices
        if new := [way for way in ways if way.cost_at(prices) < 1 - CLOSE / 10]:
            entries = [
                (n, link, i) for i, way in enumerate(new) for link, n in way.link_pairs.items()
            ]
            pairs, links, columns = zip(*entries, strict=True)
            link_pairs = csc_matrix((pairs, (links, columns)), shape=(len(prices), len(new)))
            self._uses = hstack([self._uses, self._shares @ link_pairs], format="csr")
            self.ways += new
            self.solve()
        return bool(new)

    def solve(self) -> None:
        """Work out the mix and the prices again."""
        from scipy.optimize import linprog

        used = np.flatnonzero(self._uses.getnnz(axis=1))
        uses = self._uses[used].toarray()
        # Rates span a hundred powers of ten, so each way is counted in what it gives alone.
        alone_per_s = 1 / uses.max(axis=0)
        unit_per_s = alone_per_s.max() / _BEST_GAIN
        gains, options = alone_per_s / unit_per_s, {"presolve": False}
        answer = linprog(-gains, uses * alone_per_s, self.room[used], options=options)
        if answer.success:
            self.per_s, self._rates_per_s = -answer.fun * unit_per_s, answer.x * alone_per_s
            # Nothing is quite free, or links too slow to matter would look the cheapest.
            self.prices = np.full(len(self.room), CLOSE / 2 * self.per_s / len(self.room))
            self.prices[used] += np.maximum(-answer.ineqlin.marginals, 0.0) * unit_per_s

    def paths(self) -> dict[Path, float]:
        """The pairs a second on each path that visits no node twice."""
        carried: dict[Path, float] = {}
        for way, rate_per_s in zip(self.ways, self._rates_per_s.tolist(), strict=False):
            if len(set(way.path)) == len(way.path):
                carried[way.path] = carried.get(way.path, 0.0) + rate_per_s
        return carried

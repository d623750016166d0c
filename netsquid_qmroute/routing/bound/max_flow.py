"""The most pairs a second that the resources can carry, by column generation.

A lane makes a pair in ``mean_time_s`` at best, and a swap joins two pairs with its chance of
success. Nothing else is assumed: no waiting, messages or noise. A linear programme mixes the ways
found so far and puts a price on each resource, and the cheapest ways at those prices join them.
Any prices give a bound: what all resources are worth, over the cost of the cheapest pair. So the
search may stop early, and is still right.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..graph import Floats
from .cheapest_ways import Way
from .mix import CLOSE, Mix

_MOST_WAYS, _MORE_WAYS_A_DEMAND = 400, 5
# While ways still come, prices go only so far from the best, or they would swing between extremes.
_STEP = 0.5
# A resource with a smaller part in the bound is not named.
_NEGLIGIBLE = 1e-4
# Limits are widened by this share, to bring out others that are as tight.
_WIDER = 1e-4


class MaxFlow:
    """A search of so many ``rounds``. Get it from ``Capacities.max_flow``.

    ``cheapest`` gives ways for the links' prices. ``cuts`` has, for each demand, some sets of
    resources that it cannot do without.

    Attributes:
        bound_per_s: What no flow can beat.
        paths: The pairs a second on each path of the best flow found; 0 on those only tried.
        reached_per_s: What that flow carries in all. It is the bound, unless rounds ran out.
    """

    def __init__(
        self,
        shares: Any,
        cheapest: Callable[[Floats], list[Way]],
        cuts: Sequence[Sequence[list[int]]],
        rounds: int,
    ) -> None:
        self._shares, self._cheapest, self._mix = shares, cheapest, Mix(shares)
        self._rounds, self._most_ways = rounds, _MOST_WAYS + _MORE_WAYS_A_DEMAND * len(cuts)
        shares.eliminate_zeros()
        self._closed = shares.getnnz(axis=0) == 0
        # At this price a resource makes each of its links cost a whole pair, so more is waste.
        self._dearest = np.zeros(shares.shape[0])
        np.maximum.at(self._dearest, shares.tocoo().row, 1 / shares.data)
        self._best = self._dearest
        self._search(np.ones(shares.shape[0]))
        if not self._is_settled:
            cut = [row for own in cuts for row in min(own, key=lambda r: self._dearest[r].sum())]
            self._try(self._dearest * np.isin(np.arange(shares.shape[0]), cut))
        self.reached_per_s, self.paths = float(self._mix.per_s), self._mix.paths()
        self.bound_per_s = self.reached_per_s if self._is_settled else float(self._best.sum())

    @cached_property
    def parts(self) -> dict[int, float]:
        """The resources that set the bound, by row, each with its part in it."""
        if self._is_settled:
            prices = np.mean([self._best, *self._tied_prices()], axis=0)
        else:
            # Unsettled prices are spread over everything, and most of it holds no flow back.
            prices = self._best * (self._mix.prices > CLOSE * self._mix.per_s)
        rows = np.flatnonzero(prices > _NEGLIGIBLE * self.bound_per_s).tolist()
        return {row: prices.item(row) / self.bound_per_s for row in rows}

    def _tied_prices(self) -> Iterator[Floats]:
        """Other prices that give the same bound: of equal links in a row, any one may set it."""
        mix, least = self._mix, _NEGLIGIBLE * self.bound_per_s
        while self._rounds:
            mix.room[self._best > least] = 1 + _WIDER
            mix.solve()
            self._search(mix.prices)
            if not self._is_settled or (self._best[mix.room == 1] <= least).all():
                return
            yield self._best

    @property
    def _is_settled(self) -> bool:
        return bool(self._best @ self._mix.room <= self._mix.per_s * (1 + CLOSE))

    def _search(self, prices: Floats) -> None:
        mix = self._mix
        while self._rounds and len(mix.ways) <= self._most_ways and not self._is_settled:
            self._rounds -= 1
            step = _STEP if mix.offer(self._try(prices)) else 1.0
            prices = (1 - step) * self._best + step * mix.prices

    def _try(self, prices: Floats) -> list[Way]:
        """The cheapest ways at these prices, which are kept if they give the best bound so far."""
        ways = self._cheapest(np.where(self._closed, np.inf, self._shares.T @ prices))
        if cost := min((way.cost for way in ways), default=np.inf):
            fair = np.minimum(prices / cost, self._dearest)
            self._best = min(self._best, fair, key=self._mix.room.dot)
        return ways

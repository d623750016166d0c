"""The cheapest way to make a pair between two nodes, given a price for each link's pairs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..graph import Ends, Floats, Graph, Path, to_root

# A swap must save more than rounding does, or ways could go round in circles.
_CLEARLY = 1 + 1e-12
_WAYS_AT_ONCE = 10


class Way(NamedTuple):
    """What one delivered pair costs, and the pairs that it takes of each link along a path."""

    cost: float
    path: Path
    link_pairs: dict[int, float]

    def cost_at(self, prices: Floats) -> float:
        """Its cost at other prices."""
        return sum(prices.item(link) * pairs for link, pairs in self.link_pairs.items())


def by_one_swap(graph: Graph, ends: Sequence[Ends], success: float, prices: Floats) -> list[Way]:
    """As if each link pair risked a single swap. That is exact if no swap fails."""
    roots = {source: row for row, source in enumerate(sorted({source for source, _ in ends}))}
    costs, parents = graph.trees(list(roots), prices)
    ways = []
    for source, target in ends:
        path = to_root(parents[roots[source]], target)
        cost = costs.item(roots[source], target) / success if success else np.inf
        direct = graph.contacts[source].get(target)
        if direct is not None and prices[direct] <= cost:
            ways.append(Way(prices.item(direct), (source, target), {direct: 1.0}))
        elif cost < np.inf:
            ways.append(Way(cost, (*path[::-1],), dict.fromkeys(graph.links_on(path), 1 / success)))
    return [way for way in ways if way.cost < np.inf]


@np.errstate(over="ignore")
def by_best_order(graph: Graph, ends: Sequence[Ends], success: Floats, prices: Floats) -> list[Way]:
    """Over all paths and all orders of swaps, of which nested ones lose least.

    A swap at m makes a pair (a, b) for the cost of (a, m) and (m, b) over its chance of success.
    That is Floyd and Warshall's step, but a later one can undercut it, so the passes repeat.
    """
    costs, middles = np.full((graph.size,) * 2, np.inf), np.full((graph.size,) * 2, -1)
    costs[graph.a, graph.b] = costs[graph.b, graph.a] = prices
    repeaters, before = np.flatnonzero(success), None
    while before is None or (costs < before).any():
        before = costs.copy()
        for middle in repeaters.tolist():
            halves = costs[middle] * (_CLEARLY / success.item(middle))
            joined = halves + halves[:, None]
            np.copyto(middles, middle, where=joined < costs)
            np.minimum(costs, joined, out=costs)

    def way(source: int, target: int, last: int) -> Way:
        path, link_pairs, spans = [source], defaultdict[int, float](float), [(source, target, 1.0)]
        while spans:
            a, b, pairs = spans.pop()
            middle, last = last if last >= 0 else middles.item(a, b), -1
            if middle < 0:
                path.append(b)
                link_pairs[graph.contacts[a][b]] += pairs
            else:
                pairs /= success.item(middle)
                spans += (middle, b, pairs), (a, middle, pairs)
        cost = sum(prices.item(link) * pairs for link, pairs in link_pairs.items())
        return Way(cost, tuple(path), link_pairs)

    ways = []
    for source, target in (pair for pair in ends if costs[pair] < np.inf):
        # The runners-up for the last swap spare many rounds of pricing.
        by_last = (costs[source] + costs[target])[repeaters] / success[repeaters]
        order = np.argsort(by_last, kind="stable")[1 : _WAYS_AT_ONCE // len(ends)]
        lasts = repeaters[order[np.isfinite(by_last[order])]].tolist()
        ways += [way(source, target, m) for m in (-1, *lasts) if m not in (source, target)]
    return ways

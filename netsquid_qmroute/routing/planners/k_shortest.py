"""Many paths between two nodes, and the best plan that can be made of them."""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Sequence

import numpy as np

from ..graph import Floats, Path
from ..problem import Paths, Problem

_PLANS_KEPT = 50


def paths_by_weight(problem: Problem, weights: Floats) -> Iterator[Path]:
    """Every simple path between the demand's ends, the lightest first (Yen's algorithm)."""
    graph = problem.graph
    # Each entry is the best of the paths that start as it does and leave by no barred link.
    queue: list[tuple[float, Path, int, list[int]]] = []

    def branch(start: Path, barred: list[int]) -> None:
        left = weights.copy()
        left[[*graph.links_at(start[:-1]), *barred]] = np.inf
        if rest := graph.cheapest_path(left, start[-1], problem.target):
            path = start[:-1] + rest
            heapq.heappush(queue, (graph.cost(weights, path), path, len(start) - 1, barred))

    branch((problem.source,), [])
    while queue:
        _, path, fork, barred = heapq.heappop(queue)
        yield graph.straight(path, weights)
        for index, link in enumerate(graph.links_on(path)[fork:], start=fork):
            branch(path[: index + 1], [*barred, link])


def best_combination(problem: Problem, paths: Sequence[Path], z: int) -> Paths:
    """The best plan of up to z of these paths; for z above 2, the best that a beam search sees."""
    are_disjoint = problem.graph.are_disjoint
    fitting = {one: {other for other in paths if are_disjoint(one, other)} for one in paths}
    plans: list[Paths] = [(path,) for path in paths]
    for _ in range(z - 1):
        longer = {
            problem.ordered(plan[0], [*plan[1:], path])
            for plan in plans
            for path in set.intersection(*(fitting[taken] for taken in plan))
        }
        if not longer:
            break
        plans = heapq.nsmallest(_PLANS_KEPT, longer, key=problem.rank)
    return min(plans, key=problem.rank, default=())

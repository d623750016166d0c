"""The paper's Algorithm 1, and the baselines that it is compared with."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..graph import Floats, Path, typical
from ..problem import Problem, Solution

CONCURRENCE_LIMIT = 10

# Takes link weights; returns a path between the demand's ends and the contacts it examined.
Search = Callable[[Floats], tuple[Path | None, int]]


def node_disjoint_paths(
    problem: Problem,
    z: int,
    search: Search,
    main_weights: Floats,
    concurrence_limit: int = CONCURRENCE_LIMIT,
    compound: bool = False,
) -> Solution:
    """Algorithm 1: find paths one by one, and on a clash raise its price and start again.

    ``main_weights`` are the main path's costs with the rule on hubs worked in. With ``compound``
    step 4 adds the path's current cost (KPA) in place of its initial one.
    """
    graph, costs = problem.graph, problem.costs
    raised = np.zeros(len(graph.a))
    found: list[Path] = []
    operations = concurrences = 0

    def omega(index: int, path: Path, current: bool) -> float:
        cost = graph.cost(costs.of_path(index), path)
        # A path can be free, and a penalty of nothing would change nothing.
        return (cost + current * graph.cost(raised, path)) or typical(costs.of_path(index))

    while len(found) < z:
        # Step 1: the auxiliary costs, zeta.
        weights = (costs.replacement if found else main_weights) + raised
        # Step 2: links at the repeaters of earlier paths are prohibited. Indexing adds once to a
        # link that is listed twice.
        for index, earlier in enumerate(found):
            weights[graph.links_at(graph.real(earlier)[1:-1])] += omega(index, earlier, True)
            if len(earlier) == 2:
                weights[graph.links_on(earlier)] = np.inf
        # Step 3.
        path, examined = search(weights)
        operations += examined
        if path is None:
            return Solution((), (), operations, concurrences)
        shared = {n for earlier in found for n in graph.real(earlier)[1:-1]} & {*graph.real(path)}
        if not shared:
            # Step 5.
            found.append(path)
            continue
        # Step 4. The paper's kappa is one more than the concurrences so far.
        raised[graph.links_at(shared)] += omega(len(found), path, current=compound)
        found.clear()
        concurrences += 1
        if concurrences >= concurrence_limit:
            return Solution((), (), operations, concurrences)
    return Solution(tuple(found), (), operations, concurrences)


def link_disjoint_paths(problem: Problem, z: int, main_weights: Floats) -> Solution:
    """KSP: up to z successive shortest paths that share no link, but may share repeaters."""
    graph, remaining = problem.graph, problem.costs.replacement.copy()
    found: list[Path] = []
    operations = 0
    while len(found) < z:
        path, examined = problem.search(remaining if found else main_weights)
        operations += examined
        if path is None:
            break
        found.append(path)
        remaining[graph.and_above(graph.links_on(graph.real(path)))] = np.inf
    return Solution(tuple(found), operations=operations)

"""The default planner's heuristics: a min-cost flow, then each of its paths as the main one."""

from __future__ import annotations

from .algorithm1 import dijkstra_search, node_disjoint_paths
from .flow import Flow, disjoint_paths
from .graph import Path
from .problem import Paths, Problem


def flow_plan(problem: Problem, flow: Flow, best_main: Path) -> Paths:
    """The best plan with as many paths as ``flow`` has. Hubs are shunned here, never banned.

    ``best_main`` is the best main path there is when nothing else has to fit beside it.
    """
    count = len(flow.paths)
    if count == 1:
        return (best_main,)
    graph = problem.graph
    main_weights = problem.shunning_hubs(problem.costs.main)
    mains = {best_main}
    for path in flow.paths:
        others = [other for other in flow.paths if other != path]
        mains.add(problem.cheapest_path(graph.without(main_weights, others)) or path)
    plans = [completed(problem, main, count) for main in sorted(mains)]
    kpi = node_disjoint_paths(problem, count, dijkstra_search(problem), main_weights).paths
    if kpi:
        plans.append(problem.ordered(kpi[0], kpi[1:]))
    return min(plans, key=problem.rank)


def completed(problem: Problem, main: Path, count: int) -> Paths:
    """The main path with its cheapest replacements, up to ``count`` paths in all."""
    weights = problem.graph.without(problem.costs.replacement, [main])
    if count == 2:
        path = problem.cheapest_path(weights)
        return (main, path) if path else (main,)
    rest = disjoint_paths(problem.graph, weights, problem.source, problem.target, count - 1)
    return problem.ordered(main, rest.paths)

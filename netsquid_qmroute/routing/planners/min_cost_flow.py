"""The default planner's heuristics: a min-cost flow, then each of its paths as the main one."""

from __future__ import annotations

from ..graph import Path
from ..problem import Paths, Problem
from .algorithm1 import node_disjoint_paths


def flow_plan(problem: Problem, flow: Paths) -> Paths:
    """The best plan in sight with as many paths as ``flow``, a cheapest set of disjoint paths."""
    count = len(flow)
    best_main = problem.cheapest_path(problem.main_weights)
    if best_main is None:
        return ()
    if count == 1:
        return (best_main,)
    mains = {best_main}
    for path in flow:
        others = [other for other in flow if other != path]
        fits = all(problem.graph.are_disjoint(best_main, other) for other in others)
        mains.add(best_main if fits else main_beside(problem, others) or path)
    plans = [completed(problem, main, count) for main in sorted(mains)]
    if kpi := node_disjoint_paths(problem, count, problem.search, problem.main_weights).paths:
        plans.append(problem.ordered(kpi[0], kpi[1:]))
    return min(set(plans), key=problem.rank)


def quick_plan(problem: Problem, count: int) -> Paths:
    """``flow_plan`` for up to ``count`` paths."""
    return flow_plan(problem, problem.flow(problem.costs.replacement, count).paths)


def main_beside(problem: Problem, replacements: list[Path]) -> Path | None:
    """The best main path that is disjoint from the replacements."""
    return problem.cheapest_path(problem.graph.without(problem.main_weights, replacements))


def completed(problem: Problem, main: Path, count: int) -> Paths:
    """The main path with its cheapest replacements, up to ``count`` paths in all."""
    weights = problem.graph.without(problem.costs.replacement, [main])
    if count == 2:
        path = problem.cheapest_path(weights)
        return (main, path) if path else (main,)
    return problem.ordered(main, problem.flow(weights, count - 1).paths)

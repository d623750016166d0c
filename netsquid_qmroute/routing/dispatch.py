"""Runs one planning method on one demand, and says what the plan had to give up."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .by_rate.planner import DeliveryProblem, plan_for_delivery
from .greedy.base_graph import BaseGraph
from .path_predictions import Forecast
from .planners import explanations as why
from .planners.algorithm1 import Search, link_disjoint_paths, node_disjoint_paths
from .planners.by_fidelity import FidelityProblem, refine
from .planners.integer_program import MOST_LINKS_TIMES_DEMANDS, ExactModel
from .planners.min_cost_flow import completed, flow_plan, main_beside
from .planners.options import OWN_METHODS, PlanOptions
from .planners.scaled_base_graph import ScaledBaseGraph
from .planners.shared_risks import separated, shared_risks
from .problem import Paths, Problem, Solution


def solve(
    problem: Problem, request: PlanOptions, base_graph: Callable[[], BaseGraph], forecast: Forecast
) -> Solution:
    """Plan with the request's method. NoRouteError if there is no path, or strictness fails."""
    if not isinstance(problem, DeliveryProblem):
        solution = _by_link_costs(problem, request, base_graph, forecast)
    elif request.method in OWN_METHODS:
        solution = plan_for_delivery(problem, request.z)
        if request.method == "exact":
            note = "No exact model knows what a path delivers, so this is the plan of 'auto'."
            solution = solution.noting(note)
    else:
        solution = _by_link_costs(problem, request, base_graph, forecast).noting(
            f"Method {request.method!r} adds up the links' times for a pair, which only "
            "approximates what a path delivers; 'auto' goes by the prediction."
        )
    return solution.noting(*why.shared_risks(shared_risks(problem, solution.paths)))


def _by_link_costs(
    problem: Problem, request: PlanOptions, base_graph: Callable[[], BaseGraph], forecast: Forecast
) -> Solution:
    best_main = problem.cheapest_path(problem.main_weights)
    if best_main is None:
        fault = "never makes a pair" if isinstance(problem, FidelityProblem) else "costs infinity"
        cause = f"every path has a link that {fault}"
        raise why.no_route(problem.graph, problem.source, problem.target, cause)
    flow = problem.flow(problem.costs.replacement, request.z)
    possible, least_hubs = len(flow.paths), len(problem.hubs_on(best_main))
    obstacles = []
    if possible < request.z and request.method != "ksp":
        obstacles.append(why.too_few_paths(problem, flow, request.z))
    if least_hubs:
        obstacles.append(why.no_way_round_hubs(problem))
    _refuse_if_strict(problem, obstacles)

    solution = first = _run(problem, request, flow.paths, least_hubs, base_graph)
    fine = all(forecast.meets(path, request.min_fidelity) for path in first.paths)
    if not fine or (isinstance(problem, FidelityProblem) and request.method in OWN_METHODS):
        solution = refine(problem, forecast, first.paths, request.z, request.min_fidelity)

    paths = separated(problem, solution.paths, lambda p: forecast.meets(p, request.min_fidelity))
    if paths != solution.paths:
        note = "The plan was changed so that its paths share fewer risks."
        solution = replace(solution.noting(note), paths=paths, gap=None)

    shortfalls = []
    if len(paths) < (request.z if request.method == "ksp" else possible):
        shortfalls.append(why.missed_paths(request, len(paths), possible, not fine))
    if len(problem.hubs_on(paths[0])) > least_hubs:
        shortfalls.append(why.extra_hubs(problem, request, paths, not fine, not first.notes))
    _refuse_if_strict(problem, shortfalls and [*shortfalls, *solution.notes])
    shared = why.shared_repeaters(problem, paths)
    return replace(solution, notes=(*obstacles, *shortfalls, *shared, *solution.notes))


def _run(
    problem: Problem,
    request: PlanOptions,
    flow: Paths,
    least_hubs: int,
    base_graph: Callable[[], BaseGraph],
) -> Solution:
    if request.method == "auto":
        return _auto(problem, request, flow, least_hubs)
    if request.method == "exact":
        return _exact(problem, request, flow)
    if request.method == "ksp":
        return link_disjoint_paths(problem, request.z, problem.main_weights)
    if request.method == "paper":
        search = ScaledBaseGraph(problem, base_graph()).search
        solution = _algorithm_1(problem, request, search, len(flow), least_hubs)
        return replace(solution, notes=base_graph().notes)
    return _algorithm_1(problem, request, problem.search, len(flow), least_hubs)


def _refuse_if_strict(problem: Problem, reasons: list[str]) -> None:
    if problem.strict and reasons:
        raise why.strict_refusal(reasons)


def _auto(problem: Problem, request: PlanOptions, flow: Paths, least_hubs: int) -> Solution:
    paths = flow_plan(problem, flow)
    hubs = len(problem.hubs_on(paths[0]))
    if hubs == least_hubs:
        return Solution(paths)
    if len(problem.graph.a) > MOST_LINKS_TIMES_DEMANDS:
        return Solution(paths, ("The network is too large to rule out a plan with fewer hubs.",))
    model = ExactModel([problem], [len(flow)])
    model.limit_sum(0, problem.hub_ends / 2, np.zeros(len(problem.hub_ends)), hubs - 1)
    return replace(_improved(problem, model, paths, request.time_limit_s), gap=None)


def _exact(problem: Problem, request: PlanOptions, flow: Paths) -> Solution:
    # Hubs are counted rather than banned, so that there is a nearest plan to explain a refusal by.
    model = ExactModel([replace(problem, strict=False)], [len(flow)])
    return _improved(problem, model, flow_plan(problem, flow), request.time_limit_s)


def _improved(problem: Problem, model: ExactModel, known: Paths, time_limit_s: float) -> Solution:
    """The better of a known plan and the model's, whose ties are settled by the usual rule."""
    outcome = model.solve(time_limit_s)
    plans = [known]
    if paths := outcome.paths[0]:
        main = main_beside(problem, list(paths[1:])) or paths[0]
        plans += [paths, completed(problem, main, len(paths))]
    return Solution(min(plans, key=problem.rank), outcome.notes, gap=outcome.gap)


def _algorithm_1(
    problem: Problem, request: PlanOptions, search: Search, possible: int, least_hubs: int
) -> Solution:
    """Algorithm 1; while it fails, run again with hubs allowed and then with fewer paths."""
    hub_free = np.where(problem.hub_ends > 0, np.inf, problem.costs.main)
    rules = [problem.main_weights if least_hubs else hub_free]
    if problem.transit_hubs.any():
        rules.append(problem.costs.main)
    operations = concurrences = 0
    compound = request.method == "kpa"
    for count, main_weights in ((c, rule) for c in range(possible, 0, -1) for rule in rules):
        attempt = node_disjoint_paths(
            problem, count, search, main_weights, request.concurrence_limit, compound
        )
        operations += attempt.operations or 0
        concurrences += attempt.concurrences or 0
        if attempt.paths:
            break
    return replace(attempt, operations=operations, concurrences=concurrences)

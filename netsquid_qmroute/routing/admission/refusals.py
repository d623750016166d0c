"""Takes a list of demands through ``ThroughputFit``, and says why each refused one does not fit."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ...errors import NoRouteError
from ...network.spanning import LinkEnds
from ...phrases import listed, rate_in_words
from ..by_rate.planner import DeliveryProblem
from ..graph import TIE, Floats
from ..path_predictions import Forecast
from ..plan import Plan
from ..planners.by_fidelity import FidelityProblem
from ..planners.explanations import names
from ..planners.options import Demand, PlanOptions
from ..problem import Paths, Problem, Solution
from .allocation import Allocation, Refusal
from .capacity_fit import ThroughputFit, User


def fit_demands(
    demands: Sequence[Demand],
    problems: Sequence[Problem],
    request: PlanOptions,
    forecast: Forecast,
    wanted: Sequence[Solution | NoRouteError],
    as_plan: Callable[[Problem, Solution], Plan],
) -> Allocation:
    """Fit the plans that the demands would have on unlimited links into the links' throughputs."""
    users: dict[int, User] = {}
    alone: dict[int, Solution] = {}
    refusals = []

    def place_in_queue(index: int) -> tuple[str, str, float, float]:
        demand = demands[index]
        return demand.source, demand.target, demand.rate_per_s, demand.min_fidelity or 0.0

    for index in sorted(range(len(demands)), key=place_in_queue):
        demand, problem = demands[index], problems[index]
        fidelity = request.min_fidelity if demand.min_fidelity is None else demand.min_fidelity
        if isinstance(solution := wanted[index], NoRouteError):
            refusals.append(Refusal(index, None, str(solution)))
            continue
        alone[index] = solution
        if isinstance(problem, DeliveryProblem):
            # Its worth heeds the minimum already, and with purification.
            fidelity = None
        elif fidelity is not None:
            # A link has no throughput at a fidelity above that of its own pairs.
            noisy = np.flatnonzero(forecast.link_fidelities < fidelity - TIE).tolist()
            problem = problem.barring(noisy)
        users[index] = User(problem, demand.rate_per_s, fidelity, alone[index].paths)
    plans: list[Plan | None] = [None] * len(demands)

    def allocation(
        loads_per_s: dict[LinkEnds, float], gap: float | None, notes: tuple[str, ...]
    ) -> Allocation:
        refused = tuple(sorted(refusals, key=lambda refusal: refusal.demand))
        answers = tuple(demands), tuple(plans), refused
        return Allocation(*answers, loads_per_s, request.method, gap, notes)

    if not users:
        return allocation({}, 0.0 if request.method == "exact" else None, ())

    fit = ThroughputFit(list(users.values()), forecast.throughputs_per_s, forecast)
    if request.method == "exact":
        outcome = fit.exact(request.time_limit_s)
        assignment, gap, notes = list(outcome.paths), outcome.gap, outcome.notes
    else:
        assignment, gap, notes = fit.heuristic(), None, ()
    if request.method == "exact" and isinstance(problems[0], FidelityProblem | DeliveryProblem):
        gap, aim = None, problems[0].costs.objective
        notes += (f"The model minimises link costs that only approximate each path's {aim}.",)
    loads = fit.loads_per_s(assignment)

    for place, ((index, user), paths) in enumerate(zip(users.items(), assignment, strict=True)):
        if paths:
            solution = Solution(paths, _notes(user, alone[index], paths))
            plans[index] = as_plan(problems[index], solution)
        else:
            blocking = fit.blocking_links(assignment, place)
            refusals.append(_refusal(index, user, blocking, loads, forecast.throughputs_per_s))
    if request.method == "auto" and not all(assignment):
        notes = ("The heuristic may refuse demands that method 'exact' would fit in.",)
    on_links = zip(forecast.graph.network.links, loads.tolist(), strict=True)
    return allocation({(link.a, link.b): load for link, load in on_links if load}, gap, notes)


def _notes(user: User, alone: Solution, paths: Paths) -> tuple[str, ...]:
    problem, notes = user.problem, alone.notes
    hubs = problem.hubs_on(paths[0])
    if hubs != problem.hubs_on(alone.paths[0]):
        notes = tuple(f"If planned alone: {note}" for note in notes)
    if problem.rank(paths)[:3] > problem.rank(alone.paths)[:3]:
        notes += ("Lack of throughput keeps this demand off its best paths.",)
        if hubs:
            notes += (f"Hubs on its main path: {names(problem, hubs)}.",)
    if (
        isinstance(problem, DeliveryProblem)
        and problem.costs.objective == "rate"
        and 0 < (per_s := problem.worth(paths[0])) < user.rate_per_s
    ):
        notes += (
            "The links have room, but from end to end the main path is predicted to give "
            f"only {rate_in_words(per_s)} good pairs/s.",
        )
    return notes


def _refusal(
    index: int, user: User, blocking: list[int], loads: Floats, throughputs: Floats
) -> Refusal:
    links = user.problem.graph.network.links
    first, *others = blocking
    count = len(user.alone)
    needs = f"{user.rate_per_s:g} pairs/s" + (f" on each of {count} paths" if count > 1 else "")
    reason = (
        f"Link {links[first]} blocks it: the demand needs {needs}, and the link carries at most "
        f"{throughputs[first]:.6g}, of which other demands take {loads[first]:.6g}."
    )
    if others:
        reason += f" Also short of room: {listed([str(links[link]) for link in others])}."
    return Refusal(index, (links[first].a, links[first].b), reason)

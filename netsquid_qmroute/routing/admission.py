"""Takes a list of demands through ``Sharing``, and says why each refused one does not fit."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import NoRouteError
from .allocation import Refusal
from .explanations import listed, names
from .fidelity import FidelityProblem
from .forecast import Forecast
from .graph import TIE, Floats
from .problem import Paths, Problem, Solution
from .request import Demand, Request
from .sharing import Sharing, User


@dataclass(frozen=True)
class Admission:
    """The solutions of the admitted demands by their place in the list, and the rest's fate."""

    solutions: dict[int, Solution]
    refusals: tuple[Refusal, ...]
    loads_per_s: Floats
    gap: float | None = None
    notes: tuple[str, ...] = ()


def admit(
    demands: Sequence[Demand],
    problems: Sequence[Problem],
    request: Request,
    forecast: Forecast,
    solve_alone: Callable[[Problem, Request], Solution],
) -> Admission:
    """Plan each demand by itself, then fit them together under the links' throughputs."""
    users: dict[int, User] = {}
    alone: dict[int, Solution] = {}
    refusals = []

    def place_in_queue(index: int) -> tuple[str, str, float, float]:
        demand = demands[index]
        return demand.source, demand.target, demand.rate_per_s, demand.min_fidelity or 0.0

    for index in sorted(range(len(demands)), key=place_in_queue):
        demand, problem = demands[index], problems[index]
        fidelity = request.min_fidelity if demand.min_fidelity is None else demand.min_fidelity
        own = request.model_copy(update={"method": "auto", "min_fidelity": fidelity})
        try:
            alone[index] = solve_alone(replace(problem), own)
        except NoRouteError as error:
            refusals.append(Refusal(index, None, str(error)))
            continue
        if fidelity is not None:
            # A link has no throughput at a fidelity above that of its own pairs.
            noisy = np.flatnonzero(forecast.link_fidelities < fidelity - TIE).tolist()
            problem = replace(problem, costs=problem.costs.barring(noisy))
        users[index] = User(problem, demand.rate_per_s, fidelity, alone[index].paths)
    if not users:
        gap = 0.0 if request.method == "exact" else None
        return Admission({}, _in_order(refusals), np.zeros(0), gap)

    sharing = Sharing(list(users.values()), forecast.throughputs_per_s, forecast)
    if request.method == "exact":
        outcome = sharing.exact(request.time_limit_s)
        assignment, gap, notes = list(outcome.paths), outcome.gap, outcome.notes
    else:
        assignment, gap, notes = sharing.heuristic(), None, ()
    if request.method == "exact" and isinstance(problems[0], FidelityProblem):
        gap = None
        notes += ("The model minimises link costs that only approximate each path's fidelity.",)
    loads = sharing.loads_per_s(assignment)

    solutions = {}
    for place, ((index, user), paths) in enumerate(zip(users.items(), assignment, strict=True)):
        if paths:
            solutions[index] = Solution(paths, _notes(user, alone[index], paths))
        else:
            blocking = sharing.blocking_links(assignment, place)
            refusals.append(_refusal(index, user, blocking, loads, forecast.throughputs_per_s))
    if request.method == "auto" and len(solutions) < len(users):
        notes = ("The heuristic may refuse demands that method 'exact' would fit in.",)
    return Admission(solutions, _in_order(refusals), loads, gap, notes)


def _in_order(refusals: list[Refusal]) -> tuple[Refusal, ...]:
    return tuple(sorted(refusals, key=lambda refusal: refusal.demand))


def _notes(user: User, alone: Solution, paths: Paths) -> tuple[str, ...]:
    problem, notes = user.problem, alone.notes
    hubs = problem.hubs_on(paths[0])
    if hubs != problem.hubs_on(alone.paths[0]):
        notes = tuple(f"If planned alone: {note}" for note in notes)
    if problem.rank(paths)[:3] > problem.rank(alone.paths)[:3]:
        notes += ("Lack of throughput keeps this demand off its best paths.",)
        if hubs:
            notes += (f"Hubs on its main path: {names(problem, hubs)}.",)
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

"""A demand's first paths: the objective's plan, mended where that cannot serve the demand."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from ...errors import NoRouteError
from ...phrases import counted, route
from ..path_utility import Names, Needs, delivery_objective, is_by_delivery
from ..plan import Plan
from ..service import Objective, RoutingService
from .link_state import HEALTHY, inner_parts
from .selector import PathSelector


class DemandPlan(NamedTuple):
    """A main path and its replacements, and what was given up to have them.

    ``origin`` is the planner's answer, before any path was changed or left out.
    """

    paths: tuple[Names, ...]
    compromises: tuple[str, ...] = ()
    origin: Plan | None = None


def plan_demand(
    selector: PathSelector, planner: RoutingService, z: int, method: str, joint: Plan | None
) -> DemandPlan:
    """The objective's plan, or the demand's part in a ``joint`` one, if its main path can serve.

    Otherwise another objective plans. ``planner`` also has the links of unknown length.
    """

    def planned(objective: Objective, *reasons: str) -> DemandPlan:
        # Only the links of known length can be predicted.
        by_delivery, ends = is_by_delivery(objective), (selector.source, selector.target)
        service, needs = (selector.service, selector.needs) if by_delivery else (planner, Needs())
        try:
            plan = service.plan(*ends, z, method, objective=objective, needs=needs)
        except NoRouteError:
            if not needs.min_fidelity and not needs.use.link_purification:
                raise
            # The demand has a route, and is refused later with what that route lacks.
            plan = service.plan(*ends, z, method, objective="fidelity")
        require_lengths(plan.paths[:1], planner)
        return DemandPlan(plan.paths, plan.compromises + reasons, plan)

    plan = (
        DemandPlan(joint.paths, joint.compromises, joint) if joint else planned(selector.objective)
    )
    main = selector.utility(plan.paths[0])
    if not (main.can_meet or main.lack_of_slots or is_by_delivery(selector.objective)):
        cause = f"the usual main path cannot reach {selector.needs.min_fidelity:g}."
        plan = planned("fidelity", f"Planned for fidelity, since {cause}")
    if not selector.can_serve(plan.paths[0]) and selector.most_delivering():
        cause = why_unfit(plan.paths[0], selector)
        plan = planned(delivery_objective(selector.objective), f"Planned for rate, since {cause}")
    return plan


def mended(plan: DemandPlan, selector: PathSelector) -> DemandPlan:
    """The plan with a better path for each that cannot serve, where there is one."""
    paths, notes = list(plan.paths), list(plan.compromises)
    for index, path in enumerate(plan.paths):
        others = [other for other in paths if index and other != path]
        others = [its.path for its in map(selector.utility, others) if its.can_meet]
        known = HEALTHY.without(*inner_parts(others))
        if not selector.can_serve(path, known) and (better := selector.most_delivering(known)):
            paths[index] = better
            notes.append(f"Planned {route(better, ' - ')}, since {why_unfit(path, selector)}")
    return DemandPlan(tuple(dict.fromkeys(paths)), tuple(notes))


def able_part(plan: DemandPlan, selector: PathSelector) -> DemandPlan:
    """The plan without the paths that cannot meet the demand."""
    able = tuple(path for path in plan.paths if selector.utility(path).can_meet)
    cramped = [path for path in plan.paths if selector.utility(path).lack_of_slots]
    notes = [f"Left out a planned path, since {why_unfit(path, selector)}" for path in cramped]
    if left_out := len(plan.paths) - len(able) - len(cramped):
        minimum = selector.needs.min_fidelity
        notes.append(f"Left out {counted(left_out, 'planned path')} that cannot reach {minimum:g}.")
    return DemandPlan(able, (*plan.compromises, *notes))


def why_unfit(path: Names, selector: PathSelector) -> str:
    """Why a healthy path does not serve, as the end of a sentence."""
    utility = selector.utility(path)
    if lack := utility.lack_of_slots:
        return lack[0].lower() + lack[1:]
    if not utility.can_meet:
        return f"{route(path, ' - ')} cannot reach {selector.needs.min_fidelity:g}."
    return (
        f"{route(path, ' - ')} is predicted to give under {selector.least_share:g} of what another "
        "path would (least_share: 0 keeps it)."
    )


def refusal(main: Names, selector: PathSelector) -> str:
    """Why a demand is refused whose paths cannot meet it."""
    utility = selector.utility(main)
    if utility.lack_of_slots:
        task = "purify its links" if selector.needs.use.link_purification else "make a pair"
        return f"No planned path can {task}: {why_unfit(main, selector)}"
    minimum = selector.needs.min_fidelity
    return f"min_fidelity {minimum:g} is out of reach: {utility.why_out_of_reach()}"


def require_lengths(paths: Iterable[Names], planner: RoutingService) -> None:
    """Raise InputError if a path has a link of unknown length."""
    for path in paths:
        planner.equipment.links_on(path)

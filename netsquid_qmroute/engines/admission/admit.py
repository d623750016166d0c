"""Before a demand starts: choose its paths, or refuse it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from ...errors import InputError, NoRouteError
from ...phrases import counted, route
from ...physics import predict
from ...protocols import Atlas
from ...protocols.knowledge.known_failures import LinkStateView
from ...protocols.knowledge.path_feasibility import PathSelector
from ...protocols.messages import Path
from ...protocols.registry import chosen
from ...protocols.strategies import View
from ...protocols.strategies.asking import ask_plan, checked_path
from ...routing import Needs, Plan
from ...routing.service import Objective, RoutingService
from ..settings import Demand
from .joint import Detours, Entrant, plan_jointly

_HEALTHY = LinkStateView()


@dataclass(frozen=True)
class Admission:
    """A demand's main path and replacements, or the reason that it has none."""

    paths: tuple[Path, ...] = ()
    compromises: tuple[str, ...] = ()
    refusal: str | None = None
    unroutable: bool = False
    detours: Detours = field(default_factory=Detours, compare=False, repr=False)


class _ServicePlan:
    """The routing service's plan for one demand, made if its strategy asks for it."""

    def __init__(
        self,
        planner: RoutingService,
        selector: PathSelector,
        own: tuple[Path, ...],
        joint: Plan | None,
    ) -> None:
        self.paths = own
        self.compromises: tuple[str, ...] = ()
        self.error: InputError | None = None
        self._planner = planner
        self._selector = selector
        self._joint = joint

    def __call__(self) -> tuple[Path, ...]:
        if not self.paths:
            try:
                self._make()
            except InputError as error:
                self.error = error
                raise
        return self.paths

    def _make(self) -> None:
        selector, routing = self._selector, self._selector.atlas.settings.routing
        if self._joint:
            self.paths, self.compromises = self._joint.paths, self._joint.compromises
        else:
            self._plan(routing.objective)
        has_slots = not selector.short_of_slots(self.paths[0], _HEALTHY)
        if has_slots and not routing.by_delivery and not selector.can_meet(self.paths[0], _HEALTHY):
            self._plan("fidelity")
            self.compromises += (
                "Planned for fidelity, since the usual main path cannot reach "
                f"{selector.min_fidelity:g}.",
            )
        main = self.paths[0]
        if not selector.can_serve(main, _HEALTHY) and selector.most_delivering(_HEALTHY):
            self._plan("key" if routing.objective == "key" else "rate")
            self.compromises += (f"Planned for rate, since {_why_unfit(main, selector)}",)

    def _plan(self, objective: Objective) -> None:
        selector, routing = self._selector, self._selector.atlas.settings.routing
        needs = selector.needs if objective in ("rate", "key") else Needs()
        # Only the links of known length can be predicted.
        service = selector.atlas.service if objective in ("rate", "key") else self._planner
        ends = selector.source, selector.target
        try:
            plan = service.plan(*ends, routing.z, routing.method, objective=objective, needs=needs)
        except NoRouteError:
            if not needs.min_fidelity and not needs.use.link_purification:
                raise
            # The demand has a route, and is refused later with what that route lacks.
            plan = service.plan(*ends, routing.z, routing.method, objective="fidelity")
        _require_lengths(plan.paths[:1], self._planner)
        self.paths, self.compromises = plan.paths, plan.compromises


def admit_all(
    demands: Sequence[Demand],
    earlier: Iterable[tuple[Demand, Admission]],
    planner: RoutingService,
    atlas: Atlas,
    now_s: float,
) -> list[Admission]:
    """Plan new demands. The ``earlier`` ones, which have not ended, keep their paths."""
    routing = atlas.settings.routing
    if not routing.balances:
        return [admit(demand, planner, atlas, now_s) for demand in demands]

    def entrant(demand: Demand, paths: tuple[Path, ...], detours: Detours) -> Entrant:
        _require_lengths(paths, planner)
        return Entrant(demand, selector_of(demand, atlas).needs, paths, detours)

    new = [entrant(demand, own_paths(demand, planner), Detours()) for demand in demands]
    old = [entrant(demand, its.paths, its.detours) for demand, its in earlier if its.paths]
    plans: list[Plan | None] = [None] * len(new)
    if len(new) + len(old) > 1:
        plans = plan_jointly(new + old, atlas.service, routing, now_s)
    admissions = []
    for member, plan in zip(new, plans, strict=False):
        admission = admit(member.demand, planner, atlas, now_s, plan)
        # A strategy that plans a main path of its own has no use for ways round the service's.
        follows = plan is None or admission.paths[:1] == plan.paths[:1]
        admissions.append(replace(admission, detours=member.detours) if follows else admission)
    return admissions


def admit(
    demand: Demand, planner: RoutingService, atlas: Atlas, now_s: float, joint: Plan | None = None
) -> Admission:
    """Plan a demand as its strategy says. InputError if a path has a link of unknown length.

    ``joint`` is its part in a plan for many demands, if there is one.
    """
    selector = selector_of(demand, atlas)
    strategy = chosen("strategy", atlas.settings.routing.strategy)
    own = own_paths(demand, planner)
    service_plan = _ServicePlan(planner, selector, own, joint)
    view = View(demand.source, demand.target, now_s, own, selector, service_plan)
    try:
        planned = ask_plan(strategy, view)
    except NoRouteError as error:
        return Admission(refusal=str(error), unroutable=True)
    except InputError as error:
        # What the routing service refuses is no fault of the strategy that asked it.
        raise service_plan.error or error from error.__cause__
    if own and planned[0] != own[0]:
        planned = own
    _require_lengths(planned, planner)
    notes = service_plan.compromises if planned[:1] == service_plan.paths[:1] else ()
    paths = planned
    if strategy.finds_any_path and not own:
        paths, mends = _mended(planned, selector)
        notes += mends
    elif not selector.can_serve(planned[0], _HEALTHY) and strategy.finds_any_path:
        notes += (f"Kept off the demand's own main path, since {_why_unfit(planned[0], selector)}",)
    able = tuple(path for path in paths if selector.can_meet(path, _HEALTHY))
    if not able:
        return Admission(refusal=_refusal(planned[0], selector))
    cramped = [path for path in paths if selector.short_of_slots(path, _HEALTHY)]
    notes += tuple(f"Left out a planned path, since {_why_unfit(p, selector)}" for p in cramped)
    if left_out := len(paths) - len(able) - len(cramped):
        minimum = demand.min_fidelity
        notes += (f"Left out {counted(left_out, 'planned path')} that cannot reach {minimum:g}.",)
    return Admission(able, notes)


def _mended(
    planned: tuple[Path, ...], selector: PathSelector
) -> tuple[tuple[Path, ...], tuple[str, ...]]:
    """The plan with a better path for each that cannot serve, where there is one, and why."""
    paths, notes = list(planned), []
    for index, path in enumerate(planned):
        others = [other for other in paths if index and other != path]
        others = [other for other in others if selector.can_meet(other, _HEALTHY)]
        repeaters = [name for other in others for name in other[1:-1]]
        known = _HEALTHY.without(repeaters, [link for other in others for link in pairwise(other)])
        if not selector.can_serve(path, known) and (better := selector.most_delivering(known)):
            paths[index] = better
            notes.append(f"Planned {route(better, ' - ')}, since {_why_unfit(path, selector)}")
    return tuple(dict.fromkeys(paths)), tuple(notes)


def _why_unfit(path: Path, selector: PathSelector) -> str:
    if lack := selector.short_of_slots(path, _HEALTHY):
        return lack
    if not selector.can_meet(path, _HEALTHY):
        return f"{route(path, ' - ')} cannot reach {selector.min_fidelity:g}."
    share = selector.atlas.settings.routing.least_share
    return (
        f"{route(path, ' - ')} is predicted to give under {share:g} of what another path would "
        "(least_share: 0 keeps it)."
    )


def selector_of(demand: Demand, atlas: Atlas) -> PathSelector:
    """The judge of paths for a demand."""
    return PathSelector(atlas, demand.source, demand.target, demand.min_fidelity, demand.measure)


def own_paths(demand: Demand, planner: RoutingService) -> tuple[Path, ...]:
    """The paths that a demand gives, if any. InputError if one is no path."""
    try:
        paths = [
            checked_path(planner.network, path, demand.source, demand.target)
            for path in demand.paths or ()
        ]
    except InputError as error:
        raise type(error)(f"the paths from {demand.source} to {demand.target}: {error}") from None
    return tuple(dict.fromkeys(paths))


def _require_lengths(paths: tuple[Path, ...], planner: RoutingService) -> None:
    for path in paths:
        for a, b in pairwise(path):
            planner.equipment.link(a, b)


def _refusal(path: Path, selector: PathSelector) -> str:
    if lack := selector.short_of_slots(path, _HEALTHY):
        return f"No planned path can purify its links: {lack}"
    minimum, use = selector.min_fidelity, selector.needs.use
    prediction = predict(selector.atlas.service.equipment, path, use)
    if prediction.fidelity is None:
        return f"min_fidelity {minimum:g} is out of reach: {prediction.note}"
    slots = f"r + {1 + use.link_purification} slots at each end"
    mend = f"purification does not close the gap (r rounds need {slots})"
    if selector.needs.purification is None:
        mend = "purification is off"
    elif use.measure:
        mend = "ends that measure cannot purify (link_purification can)"
    return (
        f"min_fidelity {minimum:g} is out of reach: the path {route(path, ' - ')} is predicted to "
        f"give {prediction.fidelity:.4f}, and {mend}."
    )

"""Before a demand starts: choose its paths, or refuse it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import NamedTuple

from ...errors import InputError, NoRouteError
from ...protocols import Atlas
from ...protocols.messages import Path
from ...protocols.registry import chosen
from ...protocols.settings import RoutingSettings
from ...protocols.strategies import View
from ...protocols.strategies.asking import ask_plan, ask_remarks, checked_path
from ...protocols.strategies.company import Companion, Company
from ...protocols.strategies.side_by_side import side_by_side
from ...routing import Plan
from ...routing.balancing.replacements import MOST_PLANNED_ALONE
from ...routing.selection.bypasses import past_cut_nodes
from ...routing.selection.demand_plan import (
    DemandPlan,
    able_part,
    mended,
    plan_demand,
    refusal,
    require_lengths,
    why_unfit,
)
from ...routing.selection.link_state import HEALTHY
from ...routing.selection.selector import Together
from ...routing.service import RoutingService
from ..settings import Demand
from .joint import Detours, Entrant, plan_jointly
from .last_check import Plans, is_no_worse, kind_of
from .streams import as_planned


@dataclass(frozen=True)
class Admission:
    """A demand's main path and replacements, or the reason that it has none."""

    paths: tuple[Path, ...] = ()
    compromises: tuple[str, ...] = ()
    refusal: str | None = None
    unroutable: bool = False
    detours: Detours = field(default_factory=Detours, compare=False, repr=False)
    origin: Plan | None = field(default=None, compare=False, repr=False)
    # Under local repair, the main path with each of its bypasses.
    bypass_paths: tuple[Path, ...] = ()
    companion: Companion | None = field(default=None, compare=False, repr=False)

    @property
    def together(self) -> Together | None:
        """Who says which paths it runs side by side, if its strategy leaves that to a company."""
        return self.companion.best_paths if self.companion else None

    @property
    def healthy_paths(self) -> tuple[Path, ...]:
        """The paths that it is expected to run on while nothing is down."""
        return (self.companion and self.companion.best_paths(HEALTHY)) or self.paths[:1]

    @property
    def planned(self) -> tuple[Path, ...]:
        """The main path, its replacements, and then the ways round its parts."""
        return tuple(dict.fromkeys(self.paths + self.bypass_paths))


class _Proposal(NamedTuple):
    """One way to admit some demands. ``plans`` follow them, and then the earlier ones.

    The plan of one that chooses in ``company`` is the paths that it would run side by side.
    """

    admissions: list[Admission]
    company: Company | None
    plans: Plans


def admit_all(
    demands: Sequence[Demand],
    earlier: Iterable[tuple[Demand, Admission]],
    planner: RoutingService,
    atlas: Atlas,
    now_s: float,
) -> list[Admission]:
    """Plan new demands. The ``earlier`` ones, which have not ended, keep their plans."""
    demands = [as_planned(demand, now_s) for demand in demands]
    earlier = [(as_planned(demand, now_s), its) for demand, its in earlier if its.paths]
    admissions: dict[int, Admission] = {}
    for group in _groups([*demands, *(demand for demand, _ in earlier)], atlas):
        if new := {place: demands[place] for place in group if place < len(demands)}:
            old = [earlier[place - len(demands)] for place in group if place not in new]
            proposal = _plan_group(list(new.values()), old, planner, atlas, now_s)
            if proposal.company:
                proposal.company.take_charge()
            admissions.update(zip(new, proposal.admissions, strict=True))
    return [_completed(atlas, now_s, d, admissions[place]) for place, d in enumerate(demands)]


def _groups(demands: Sequence[Demand], atlas: Atlas) -> list[list[int]]:
    """The places of those that are planned together. Demands that never meet have no say."""
    routing = atlas.settings.routing
    if routing.balances or any(side_by_side(routing.with_strategy(d.strategy)) for d in demands):
        return atlas.service.blocks.groups([(d.source, d.target) for d in demands])
    return [list(range(len(demands)))]


def _plan_group(
    demands: Sequence[Demand],
    earlier: Sequence[tuple[Demand, Admission]],
    planner: RoutingService,
    atlas: Atlas,
    now_s: float,
) -> _Proposal:
    routing, propose = atlas.settings.routing, partial(_propose, atlas, now_s, demands, earlier)
    if not routing.balances:
        return propose(admit(demand, planner, atlas, now_s) for demand in demands)

    def entrant(demand: Demand, paths: tuple[Path, ...], detours: Detours) -> Entrant:
        require_lengths(paths, planner)
        return Entrant(demand, atlas.needs(demand.min_fidelity, demand.measure), paths, detours)

    new = [entrant(demand, own_paths(demand, planner), Detours()) for demand in demands]
    old = [entrant(demand, its.paths, its.detours) for demand, its in earlier]
    unbalanced = routing.model_copy(update={"balance": False})
    apart = cache(partial(admit, planner=planner, atlas=atlas, now_s=now_s, routing=unbalanced))
    if len(new) + len(old) == 1:
        return propose(map(apart, demands))
    plans, spans_s = plan_jointly(new + old, atlas.service, routing, now_s)
    admissions = []
    for member, plan in zip(new, plans, strict=False):
        admission = admit(member.demand, planner, atlas, now_s, plan)
        # A strategy that plans a main path of its own has no use for ways round the service's.
        follows = plan is None or admission.paths[:1] == plan.paths[:1]
        admissions.append(replace(admission, detours=member.detours) if follows else admission)
    joint = propose(admissions)
    # To plan many demands one by one for what their paths deliver would take too long.
    kinds = {(member.demand.source, member.demand.target, member.needs) for member in new}
    if routing.by_delivery and len(kinds) > MOST_PLANNED_ALONE:
        return joint
    alone = [replace(apart(kind_of(demand)), detours=Detours()) for demand in demands]
    if all(one.paths == other.paths for one, other in zip(admissions, alone, strict=True)):
        return joint
    usual, everyone = propose(alone), [member.demand for member in new + old]
    if is_no_worse(joint.plans, usual.plans, everyone, spans_s, atlas):
        return joint
    # They keep their usual paths, and are still spread after a failure.
    new = [entrant(d, its.paths, its.detours) for d, its in zip(demands, alone, strict=True)]
    plan_jointly(new + old, atlas.service, routing, now_s)
    return usual


def _propose(
    atlas: Atlas,
    now_s: float,
    demands: Sequence[Demand],
    earlier: Sequence[tuple[Demand, Admission]],
    planned: Iterable[Admission],
) -> _Proposal:
    admissions = list(map(partial(_accompanied, atlas, now_s), demands, planned))
    entries = [*zip(demands, admissions, strict=True), *earlier]
    if not any(its.companion for _, its in entries):
        return _Proposal(admissions, None, [its.paths for _, its in entries])
    # An order that does not depend on how the demands were listed.
    queue = sorted([*earlier, *entries[: len(demands)]], key=lambda entry: repr(entry[0]))
    members = [its.companion or _companion(atlas, now_s, d, its) for d, its in queue if its.paths]
    company = Company(members, atlas)
    plans = [
        tuple(sorted(company.paths_of(its.companion, HEALTHY))) if its.companion else its.paths
        for _, its in entries
    ]
    return _Proposal(admissions, company, plans)


def admit(
    demand: Demand,
    planner: RoutingService,
    atlas: Atlas,
    now_s: float,
    joint: Plan | None = None,
    routing: RoutingSettings | None = None,
) -> Admission:
    """Plan a demand as its strategy says. InputError if a path has a link of unknown length.

    ``joint`` is its part in a plan for many demands, if there is one. ``routing`` stands in for
    the atlas's settings.
    """
    routing = (routing or atlas.settings.routing).with_strategy(demand.strategy)
    own = own_paths(demand, planner)
    selector = atlas.selector(demand.source, demand.target, demand.min_fidelity, demand.measure)
    strategy, offered = chosen("strategy", routing.strategy), DemandPlan(own)
    refused: list[InputError] = []

    def offer() -> tuple[Path, ...]:
        """The routing service's plan, made only if the strategy asks for it."""
        nonlocal offered
        if not offered.paths:
            try:
                offered = plan_demand(selector, planner, routing.z, routing.method, joint)
            except InputError as error:
                refused.append(error)
                raise
            if routing.repair == "local" and len(offered.paths) < min(2, routing.z):
                offered = past_cut_nodes(offered, selector)
        return offered.paths

    view = View(demand.source, demand.target, now_s, own, selector, offer, _settings=routing)
    try:
        paths = ask_plan(strategy, view)
    except NoRouteError as error:
        return Admission(refusal=str(error), unroutable=True)
    except InputError as error:
        # What the routing service refuses is no fault of the strategy that asked it.
        require_lengths(offered.paths, planner)
        raise (refused or [error])[-1] from error.__cause__
    if own and paths[0] != own[0]:
        paths = own
    require_lengths(paths, planner)
    plan = DemandPlan(paths, offered.compromises if paths[:1] == offered.paths[:1] else ())
    if strategy.finds_any_path and not own:
        plan = mended(plan, selector)
    elif strategy.finds_any_path and not selector.can_serve(paths[0]):
        cause = why_unfit(paths[0], selector)
        plan = DemandPlan(paths, (f"Kept off the demand's own main path, since {cause}",))
    able = able_part(plan, selector)
    if not able.paths:
        return Admission(refusal=refusal(paths[0], selector))
    return Admission(able.paths, able.compromises, origin=offered.origin)


def _accompanied(atlas: Atlas, now_s: float, demand: Demand, its: Admission) -> Admission:
    if its.paths and side_by_side(atlas.settings.routing.with_strategy(demand.strategy)):
        return replace(its, companion=_companion(atlas, now_s, demand, its))
    return its


def _companion(atlas: Atlas, now_s: float, demand: Demand, its: Admission) -> Companion:
    routing = atlas.settings.routing.with_strategy(demand.strategy)
    wishes = demand.min_fidelity, demand.measure, its.detours
    selector, start_s = atlas.selector(demand.source, demand.target, *wishes), demand.start_s
    asked = demand.weight, demand.rate_per_s, demand.pairs, max(start_s, now_s), demand.end_s
    return Companion(routing, selector, its.paths, bool(demand.paths), *asked)


def _completed(atlas: Atlas, now_s: float, demand: Demand, its: Admission) -> Admission:
    """Add what follows from the plans once all are settled."""
    if not (paths := its.paths):
        return its
    routing = atlas.settings.routing.with_strategy(demand.strategy)
    ends, in_company = (demand.source, demand.target), side_by_side(routing)
    selector = atlas.selector(*ends, demand.min_fidelity, demand.measure, None, its.together)
    if its.companion and in_company and not in_company.runs_spare_paths and not demand.paths:
        paths = its.companion.best_paths(HEALTHY) or paths
    strategy = chosen("strategy", routing.strategy)
    view = View(*ends, now_s, paths, selector, lambda: paths, _settings=routing)
    is_local = routing.repair == "local" and strategy.bypasses == "planned"
    ways = atlas.bypasses.of(paths[0], selector) if is_local else ()
    return replace(
        its,
        paths=paths,
        compromises=its.compromises * (its.paths[0] in paths) + ask_remarks(strategy, view),
        bypass_paths=tuple(atlas.bypasses.whole(paths[0], way) for way in ways),
    )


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

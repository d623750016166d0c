"""The plans that a scenario's run will use, as ``qmroute plan`` shows them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..experiments.assess.bound_share import BoundShare
from ..experiments.assess.outset import Outset
from ..experiments.initial_paths import quiet_outset
from ..experiments.scenario import Scenario
from ..routing import Needs, Plan
from ..routing.path_utility import Names, is_by_delivery
from . import terminal


@dataclass(frozen=True)
class Planned:
    """A plan to show. The other fields are known only of a scenario's demand.

    ``demand`` is its place there, and ``in_use`` are the paths that run while nothing is down.
    ``shared_per_s`` is its good pairs per second beside the other demands, if there are any.
    ``bypass_paths`` are the further ways that local repair has round the parts of the main path.
    ``bound_share`` is that of all the demands together, or of a network's main path.
    """

    plan: Plan
    needs: Needs
    demand: int | None = None
    in_use: tuple[Names, ...] = ()
    shared_per_s: float | None = None
    bypass_paths: tuple[Names, ...] = ()
    bound_share: BoundShare | None = None

    def to_dict(self) -> dict[str, Any]:
        """As plain JSON values."""
        if self.demand is None:
            return self.plan.to_dict()
        return self.plan.to_dict() | {
            "demand": self.demand,
            "in_use": [list(path) for path in self.in_use],
            "shared_good_per_s": self.shared_per_s,
            "bypass_paths": [list(path) for path in self.bypass_paths],
        }


@dataclass(frozen=True)
class Refused:
    """A demand that a run will not start."""

    demand: int
    source: str
    target: str
    reason: str


def plans_of_run(scenario: Scenario, shown: Sequence[int]) -> Iterator[Planned | Refused]:
    """Plan all the demands as a run does, and give those at the places ``shown``."""
    outset = quiet_outset(scenario)
    terminal.warn(outset.simulation.overloads)
    for index in shown:
        demand, refusal = outset.demands[index], outset.admissions[index].refusal
        if refusal:
            yield Refused(index, demand.source, demand.target, refusal)
        else:
            needs, plan = outset.sources[index].selector.needs, _plan_of(scenario, outset, index)
            shared_per_s = outset.good_per_s[index] if len(outset.demands) > 1 else None
            ways = outset.admissions[index].planned[len(plan.paths) :]
            in_use = outset.routes[index]
            yield Planned(plan, needs, index, in_use, shared_per_s, ways, outset.bound_share)


def _plan_of(scenario: Scenario, outset: Outset, index: int) -> Plan:
    admission, selector = outset.admissions[index], outset.sources[index].selector
    paths, origin, routing = admission.paths, admission.origin, scenario.routing
    # Only the links of known length can be predicted.
    service = selector.service if is_by_delivery(selector.objective) else scenario.service()
    plan = service.plan_of(
        paths, routing.z, routing.method, objective=selector.objective, needs=selector.needs
    )
    if origin and (origin.objective, origin.paths[: len(paths)]) == (plan.objective, paths):
        plan = replace(plan, costs=origin.costs[: len(paths)], gap=origin.gap)
        plan = replace(plan, operations=origin.operations, concurrences=origin.concurrences)
    return replace(plan, compromises=admission.compromises)

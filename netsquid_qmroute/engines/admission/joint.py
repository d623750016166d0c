"""Plans the demands of a run together, under ``routing.balance``."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from ...network.spanning import LinkEnds
from ...protocols.messages import Path
from ...protocols.settings import RoutingSettings
from ...routing import BalancedPlans, Load, Needs, Plan
from ...routing.lookup import Parts
from ...routing.service import RoutingService
from ..settings import Demand


class Detours:
    """Where one demand goes after each failure, as the latest joint plan has it.

    It is configuration, like the static map: the source asks it about the failures that the source
    has heard of, and it knows of no others.
    """

    def __init__(self) -> None:
        self._plans: BalancedPlans | None = None
        self._index = 0

    def follow(self, plans: BalancedPlans, index: int) -> None:
        """Take the answers for the load at ``index`` of these plans from now on."""
        self._plans, self._index = plans, index

    def __call__(
        self, nodes: Iterable[str], links: Iterable[LinkEnds], shunned: Parts = ((), ())
    ) -> Path | None:
        return self._plans.around(self._index, nodes, links, shunned) if self._plans else None


@dataclass(frozen=True)
class Entrant:
    """A demand in a joint plan. It keeps its ``paths``, if it has any."""

    demand: Demand
    needs: Needs
    paths: tuple[Path, ...]
    detours: Detours


def plan_jointly(
    entrants: Sequence[Entrant], service: RoutingService, routing: RoutingSettings, now_s: float
) -> tuple[list[Plan | None], list[tuple[float, float]]]:
    """For each entrant a plan, or None if it is left to plan by itself; and when it is to run."""
    # Demands that differ only in keys which planning ignores still get a fixed order.
    order = sorted(range(len(entrants)), key=lambda index: repr(entrants[index].demand))
    loads = [_load_of(entrants[index], routing, now_s) for index in order]
    objective = routing.checked_objective
    joint = service.plan_together(loads, routing.z, routing.method, objective=objective)
    places = sorted(range(len(order)), key=order.__getitem__)
    for entrant, place in zip(entrants, places, strict=True):
        entrant.detours.follow(joint, place)
    return [joint.plans[place] for place in places], list(map(joint.span_s, places))


def _load_of(entrant: Entrant, routing: RoutingSettings, now_s: float) -> Load:
    demand, needs = entrant.demand, entrant.needs
    return Load(
        demand.source,
        demand.target,
        demand.weight,
        demand.rate_per_s,
        # The other objectives know no purification, so their paths are held to a minimum later.
        needs if routing.by_delivery else replace(needs, min_fidelity=None),
        entrant.paths,
        max(demand.start_s, now_s),
        demand.end_s,
        demand.pairs,
    )

"""Which paths serve a demand well enough, and which serves it best."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

from ...errors import NoRouteError
from ...network.spanning import LinkEnds
from ...physics.hardware.models import lanes_at_once
from ..lookup import Parts
from ..path_utility import Names, Needs, PathUtility, delivery_objective, is_by_delivery
from ..service import Objective, RoutingService
from ..sharing.expected import expected_per_s
from ..sharing.rates import Traffic
from ..sharing.resources import Resource
from .link_state import HEALTHY, LinkStateView

# Takes the nodes and links that are down and those that the demand shuns, and gives the path that a
# joint plan has for that case.
Around = Callable[[Iterable[str], Iterable[LinkEnds], Parts], Names | None]
# Takes what a source has heard, and gives the paths that its demand is to run side by side.
Together = Callable[[LinkStateView], tuple[Names, ...]]


@dataclass(frozen=True)
class PathSelector:
    """Compares paths for one demand, from the static map and what its source has heard.

    A path that gives under ``least_share`` of the best one does not serve.
    """

    service: RoutingService
    source: str
    target: str
    needs: Needs
    objective: Objective
    least_share: float
    around: Around | None = None
    together: Together | None = None
    _totals: dict[tuple[PathUtility, ...], float] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

    def utility(self, path: Names, known: LinkStateView = HEALTHY) -> PathUtility:
        """What a path is to the demand, with the slots that are believed to work."""
        return self.service.utility(path, self.needs, known.live_slots)

    def slowed_utility(self, path: Names, known: LinkStateView) -> PathUtility:
        """The same with the rates that links are believed to give, by which paths are compared."""
        return self.service.slowed(known.rate_shares).utility(path, self.needs, known.live_slots)

    def worth(self, path: Names, known: LinkStateView = HEALTHY) -> float:
        """Predicted good pairs per second, or secret bits under the objective ``key``."""
        return self.slowed_utility(path, known).per_s(self.objective, rough=True)

    def total_worth(self, paths: Iterable[Names], known: LinkStateView = HEALTHY) -> float:
        """The worth of paths that run together, with the network to themselves."""
        utilities = tuple(self.slowed_utility(path, known) for path in sorted(paths))
        if utilities not in self._totals:
            traffic = [Traffic(utility, objective=self.objective) for utility in utilities]
            self._totals[utilities] = sum(expected_per_s(traffic))
        return self._totals[utilities]

    def can_serve(self, path: Names, known: LinkStateView = HEALTHY) -> bool:
        """Whether a path can meet the demand, and gives its least share of the best healthy one."""
        utility, share = self.utility(path, known), self.least_share
        if not utility.can_meet:
            return False
        # A long or wide path is slow to predict, and most answers are plain without that.
        if not share or self._is_only_way(path):
            return True
        enough_per_s = share * self._ceiling_per_s
        if self.slowed_utility(path, known).surely_gives(enough_per_s, self.objective):
            return True
        if (worth := self.worth(path, known)) >= enough_per_s:
            return True
        best = self.most_delivering(known)
        return best is None or worth >= share * self.worth(best, known)

    def best_path(self, known: LinkStateView, shunned: Parts = ((), ())) -> Names | None:
        """The objective's best path that can serve, or for an objective of plans the shortest.

        Under ``balance`` it is the one that the joint plan has for these failures. It also keeps
        off the ``shunned`` nodes and links, which other demands may still use.
        """
        path = self.around(*known.to_avoid(), shunned) if self.around else None
        known = known.without(*shunned)
        if path and self.can_serve(path, known):
            return path
        if callable(self.objective):
            path = self._ask_service(self.objective, known)
        elif is_by_delivery(self.objective):
            path = None
        elif (path := self._ask_service(None, known)) is None:
            return None
        return path if path and self.can_serve(path, known) else self.most_delivering(known)

    def most_delivering(self, known: LinkStateView = HEALTHY) -> Names | None:
        """The healthy path of the greatest worth that can meet the demand, if there is one."""
        path = self._ask_service(delivery_objective(self.objective), known)
        if path and self.utility(path).early_cutoff:
            # The search may have missed the few paths that are short enough.
            others = (self._ask_service(objective, known) for objective in ("km", "fidelity"))
            path = max((path, *filter(None, others)), key=lambda path: self.worth(path, known))
        return path if path and self.utility(path, known).can_meet else None

    def flow_paths(self, known: LinkStateView, taken: Mapping[Resource, float]) -> list[Names]:
        """Paths that may add to each other, through what other demands have not ``taken``."""
        service, ends, (nodes, links) = self.service, (self.source, self.target), known.to_avoid()
        if service.strict and not known.failed:
            # Any of them may become the main path.
            nodes += [hub for hub in service.hubs if hub not in ends]
        return service.slowed(known.rate_shares).flow_paths(
            *(self.source, self.target, self.objective),
            avoid=nodes,
            avoid_links=links,
            needs=self.needs,
            live_slots=known.live_slots,
            taken=taken,
        )

    def weakest_link(self, path: Names, known: LinkStateView) -> tuple[str, str]:
        """The real link that is most to blame for a path that cannot serve."""
        path = self.service.network.spanning.unfold(path)
        live_slots = known.live_slots_on(path)
        link = self.service.slowed(known.rate_shares).equipment.link

        def rate_per_s(ends: tuple[str, str]) -> float:
            return live_slots.get(ends, link(*ends).slots) / link(*ends).mean_time_s

        if live_slots or self.worth(path, known):
            return min(live_slots or pairwise(path), key=rate_per_s)
        return min(pairwise(path), key=lambda ends: (link(*ends).fidelity, rate_per_s(ends)))

    @cached_property
    def _ceiling_per_s(self) -> float:
        """No path gives more than the best link at either end, which spares most searches."""
        contacts, equipment = self.service.network.contacts, self.service.equipment

        def most_per_s(end: str, other: str) -> float:
            link = equipment.link(end, other)
            return lanes_at_once(link.slots, equipment.node(end)) / link.mean_time_s

        return min(
            max(most_per_s(end, other) for other in contacts(end))
            for end in (self.source, self.target)
        )

    def _is_only_way(self, path: Names) -> bool:
        """Whether a path runs from a dead end without a fork, so that no other joins its ends."""
        first, *inner, last = (len(self.service.network.contacts(name)) for name in path)
        return 1 in (first, last) and all(links == 2 for links in inner)

    def _ask_service(self, objective: Objective | None, known: LinkStateView) -> Names | None:
        """The best path that avoids what is down, or with no objective the shortest."""
        nodes, links = known.to_avoid()
        if self.source in nodes or self.target in nodes:
            return None
        try:
            if objective is None:
                return self.service.shortest_path(self.source, self.target, nodes, links)
            return self.service.slowed(known.rate_shares).best_path(
                *(self.source, self.target, objective),
                avoid=nodes,
                avoid_links=links,
                needs=self.needs,
                live_slots=known.live_slots,
            )
        except NoRouteError:
            return None

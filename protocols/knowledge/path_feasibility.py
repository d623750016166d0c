"""The one answer to "can this path serve this demand?", and to which path serves it best."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from ...errors import NoRouteError
from ...phrases import counted
from ...routing.path_utility import Needs
from ...routing.service import Objective
from ..messages import Path
from .known_failures import LinkStateView
from .static_map import Atlas

# Takes the nodes and links that are down, and gives the path that a joint plan has for that case.
Around = Callable[[Iterable[str], Iterable[tuple[str, str]]], Path | None]


@dataclass(frozen=True)
class PathSelector:
    """Judges paths for one demand, from the static map and what its source has heard."""

    atlas: Atlas
    source: str
    target: str
    min_fidelity: float | None = None
    measure: bool = False
    around: Around | None = None

    @cached_property
    def needs(self) -> Needs:
        """The demand as the routing service takes it."""
        atlas, protocol = self.atlas, self.atlas.settings.routing.purification
        return Needs(self.min_fidelity, protocol, atlas.good_fidelity, atlas.use(self.measure))

    def worth(self, path: Path, known: LinkStateView) -> float:
        """Predicted good pairs per second, or secret bits under the objective ``key``."""
        if self._is_too_late(path):
            return 0.0
        live_slots = known.live_slots_on(path)
        return self.atlas.service.worth(
            path, self._unit, needs=self.needs, live_slots=live_slots, rough=True
        )

    def can_serve(self, path: Path, known: LinkStateView) -> bool:
        """Whether a path can meet the demand, and gives its least share of the best healthy one."""
        if not self.can_meet(path, known):
            return False
        share = self.atlas.settings.routing.least_share
        if not share or (worth := self.worth(path, known)) >= share * self._ceiling_per_s:
            return True
        best = self.most_delivering(known)
        return best is None or worth >= share * self.worth(best, known)

    def can_meet(self, path: Path, known: LinkStateView) -> bool:
        """Whether a path has the slots left to purify its links and reach the minimum fidelity."""
        if self.short_of_slots(path, known):
            return False
        if self.min_fidelity is None:
            return True
        rounds = self.atlas.rounds(path, self.min_fidelity, self.measure)
        return rounds is not None and rounds < self._slots_at_ends(path, known)

    def short_of_slots(self, path: Path, known: LinkStateView) -> str | None:
        """Name a link that has too few slots for its own rounds of purification."""
        if not (rounds := self.needs.use.link_purification):
            return None
        for a, b in pairwise(path):
            if (slots := self._slots((a, b), known)) <= rounds:
                return (
                    f"link {a} - {b} has {counted(slots, 'slot')}, and link_purification: {rounds} "
                    f"needs {rounds + 1}. Raise memories_per_link, or lower link_purification."
                )
        return None

    def max_rounds(self, path: Path, known: LinkStateView) -> int | None:
        """The purification rounds to allow on a path; None if its pairs need no vetting."""
        if self.min_fidelity is None:
            return None
        allowed = 0 if self.measure else self.atlas.max_rounds(path, self.min_fidelity)
        return max(0, min(allowed, self._slots_at_ends(path, known) - 1))

    def best_path(self, known: LinkStateView) -> Path | None:
        """The objective's best path that can serve, or for an objective of plans the shortest.

        Under ``balance`` it is the one that the joint plan has for these failures.
        """
        path = self.around(*known.to_avoid()) if self.around else None
        if path and self.can_serve(path, known):
            return path
        routing = self.atlas.settings.routing
        if callable(routing.objective):
            path = self._ask_service(routing.objective, known)
        elif routing.by_delivery:
            path = None
        else:
            path = self.atlas.shortest_path(self.source, self.target, *known.to_avoid())
            if path is None:
                return None
        return path if path and self.can_serve(path, known) else self.most_delivering(known)

    def most_delivering(self, known: LinkStateView) -> Path | None:
        """The healthy path of the greatest worth that can meet the demand, if there is one."""
        path = self._ask_service(self._unit, known)
        if path and self._is_too_late(path):
            others = (self._ask_service(objective, known) for objective in ("km", "fidelity"))
            path = max((path, *filter(None, others)), key=lambda path: self.worth(path, known))
        return path if path and self.can_meet(path, known) else None

    def weakest_link(self, path: Path, known: LinkStateView) -> tuple[str, str]:
        """The link that is most to blame for a path that cannot serve."""
        live_slots, link = known.live_slots_on(path), self.atlas.service.equipment.link

        def rate_per_s(ends: tuple[str, str]) -> float:
            return live_slots.get(ends, link(*ends).slots) / link(*ends).mean_time_s

        if live_slots or self.worth(path, known):
            return min(live_slots or pairwise(path), key=rate_per_s)
        return min(pairwise(path), key=lambda ends: (link(*ends).fidelity, rate_per_s(ends)))

    @property
    def _unit(self) -> str:
        return "key" if self.atlas.settings.routing.objective == "key" else "rate"

    @cached_property
    def _ceiling_per_s(self) -> float:
        """No path gives more than the best link at either end, which spares most searches."""
        contacts, rate_per_s = self.atlas.service.network.contacts, self.atlas.link_rate_per_s
        return min(
            max(rate_per_s(end, other) for other in contacts(end))
            for end in (self.source, self.target)
        )

    def _is_too_late(self, path: Path) -> bool:
        """Whether an end's cutoff comes before its messages can, which no prediction allows for."""
        if self.measure:
            return False
        atlas = self.atlas
        equipment = atlas.service.equipment
        # An end must hear of the swap next to it.
        swaps = len(path) > 2
        source_s, target_s = swaps * atlas.delay_s(path[:2]), swaps * atlas.delay_s(path[-2:])
        if self.min_fidelity is not None:
            # The last swap must reach the source, and its verdict or its purification the target.
            target_s = atlas.delay_s(path[:-1]) + atlas.delay_s(path)
            source_s += 2 * atlas.delay_s(path) * bool(atlas.rounds(path, self.min_fidelity))
        waits = (path[0], path[1], source_s), (path[-1], path[-2], target_s)
        return any(
            (equipment.node(end).cutoff_s or math.inf)
            < equipment.link(end, other).herald_s + wait_s
            for end, other, wait_s in waits
        )

    def _slots_at_ends(self, path: Path, known: LinkStateView) -> int:
        """Those of the two end links that their own purification leaves for finished pairs."""
        first, *others = pairwise(path)
        slots = min(self._slots(ends, known) for ends in (first, *others[-1:]))
        return slots - self.needs.use.link_purification

    def _slots(self, ends: tuple[str, str], known: LinkStateView) -> int:
        return known.live_slots_on(ends).get(ends, self.atlas.service.equipment.link(*ends).slots)

    def _ask_service(self, objective: Objective, known: LinkStateView) -> Path | None:
        nodes, links = known.to_avoid()
        if self.source in nodes or self.target in nodes:
            return None
        try:
            return self.atlas.service.best_path(
                *(self.source, self.target, objective),
                avoid=nodes,
                avoid_links=links,
                needs=self.needs,
                live_slots=known.live_slots,
            )
        except NoRouteError:
            return None

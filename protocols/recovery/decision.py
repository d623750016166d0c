"""What a source decides for one demand. A run's ``Flow`` carries it out, and so does ``assess``."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Any, NamedTuple

from ...routing.selection.bypasses import Bypasses
from ...routing.selection.link_state import LinkStateView, Part, inner_parts
from ...routing.selection.selector import PathSelector
from ..knowledge.known_failures import KnownFailures
from ..messages import Found, Path
from ..registry import chosen
from ..settings import SHORTEST_INTERVAL_S, RoutingSettings
from ..strategies import Search, View, Wait
from ..strategies.asking import ask_choice
from .detour_search import Searches

# So many times the worth of a bypass is reason to leave it, and not to wait for its first pair.
WORTH_A_COLD_START = 2


class LocalRepair(NamedTuple):
    """Whether the node before a failure on a path searches at once, and within what limits."""

    wanted: bool
    avoid: frozenset[str]
    min_link_rate_per_s: float


class Decider:
    """Asks a demand's strategy, with what its source has heard. It has no clock and no circuits.

    ``refused`` paths closed in the instant that they were opened. ``news_s`` is when the source
    last heard of a repair that a search passed by, or of lost slots. ``searching``, ``forgets`` and
    ``review_in_s`` follow the strategy's latest choice. Local repair has made the ``bridges``.
    ``notes`` are those of the user's protocols at the source.
    """

    def __init__(
        self,
        selector: PathSelector,
        routing: RoutingSettings,
        plans: tuple[Path, ...],
        failures: KnownFailures,
        notes: Mapping[Any, Any] = MappingProxyType({}),
    ) -> None:
        self.searches = Searches(plans, selector, routing)
        self.refused: set[Path] = set()
        self.bridges: set[Path] = set()
        self.news_s = -1.0
        self.searching = self.forgets = self._repairs_locally = False
        self.review_in_s = math.inf
        self._notes = notes
        self._selector = selector
        self._routing = routing
        self._plans = plans
        self._failures = failures
        self._spanning = selector.service.network.spanning
        self._strategy = chosen("strategy", routing.strategy)

    def known(self, held_off: frozenset[Part] = frozenset()) -> LinkStateView:
        """What the source holds against paths now."""
        failures = self._failures
        return LinkStateView(
            failures.failed,
            held_off,
            frozenset(self.refused),
            failures.live_slots,
            failures.rate_shares,
        ).with_contacts(self._spanning)

    def can_open(self, path: Path) -> bool:
        """Whether nothing is known that would close a circuit on a path at once."""
        return path not in self.refused and not self.is_broken(path)

    def is_broken(self, path: Path) -> bool:
        """Whether a node or a link of a path, or beneath it, is believed failed."""
        return any(map(self._failures.broken_part, {path, self._spanning.unfold(path)}))

    def bypasses(self, path: Path, planner: Bypasses) -> tuple[Path, ...] | None:
        """The planned ways round the parts of a path; None unless it is repaired locally."""
        kind = self._strategy.bypasses
        if self._routing.repair != "local" or kind == "never":
            return None
        return planner.of(path, self._selector, self.known()) if kind == "planned" else ()

    def decide(
        self, known: LinkStateView, in_use: tuple[Path, ...], warm: tuple[Path, ...], now_s: float
    ) -> list[Path]:
        """The paths to use from now on."""
        selector, plans, looked_s = self._selector, self._plans, self.searches.looked_s
        has_news = self.news_s > looked_s or bool(self._failures.restored_after(looked_s))
        self.bridges.intersection_update(in_use)
        # The node that chose a bypass could not know what the demand needs, or what else it has.
        in_use = tuple(p for p in in_use if p not in self.bridges or selector.can_serve(p, known))
        bridges = [p for p in in_use if p in self.bridges and not self._is_outdone(p, known)]
        view = View(
            *(selector.source, selector.target, now_s, plans, selector, lambda: plans, known),
            *(in_use, warm, self.searches.detour, has_news, self._routing),
            bridges=tuple(bridges),
            notes=MappingProxyType(dict(self._notes)),
        )
        choice = ask_choice(self._strategy, view)
        self.review_in_s = max(float(choice.review_in_s or math.inf), SHORTEST_INTERVAL_S)
        self.searching = isinstance(choice, Search)
        self.forgets = isinstance(choice, Wait) and choice.forget
        if isinstance(choice, Wait):
            return []
        self._repairs_locally = choice.repair_locally
        return [path for path in map(tuple, choice.paths) if path in in_use or self.can_open(path)]

    def _is_outdone(self, bridge: Path, known: LinkStateView) -> bool:
        worth = self._selector.worth
        least = WORTH_A_COLD_START * worth(bridge, known)
        return any(self.can_open(path) and worth(path, known) > least for path in self._plans[1:])

    def move_to(self, path: Path) -> LocalRepair:
        """The flow takes a path that was decided on."""
        self.searches.on_move(path)
        has_replacement = any(other != path and self.can_open(other) for other in self._plans)
        down = frozenset(name for name, neighbour in self._failures.failed if neighbour is None)
        least_per_s = self.searches.min_link_rate_per_s(path)
        wanted = self._repairs_locally and not has_replacement and self._routing.repair != "local"
        return LocalRepair(wanted, down, least_per_s)

    def on_found(self, found: Found, has_path: bool, now_s: float) -> bool:
        """Take the result of a search. Return whether it is news for every flow from here."""
        self.searches.on_answer(found)
        if has_path and not self.searching:
            return False
        if found.path:
            self._failures.confirm(found.path, found.started_s, now_s)
            found = replace(found, path=self._spanning.fold(self._spanning.unfold(found.path)))
        return self.searches.take(found, self.known(), now_s)

    def kept_warm(self, in_use: tuple[Path, ...], planner: Bypasses) -> list[Path]:
        """The paths whose links hold pairs ready: as many as were planned, and the bypasses."""
        if self._routing.replacements != "warm":
            return []
        warm = [path for path in self._plans[1:] if path not in in_use and self._can_keep(path)]
        while self._strategy.finds_any_path and 0 < len(in_use) < len(self._plans) - len(warm):
            taken = inner_parts(list(map(self._spanning.unfold, (*in_use, *warm))))
            other = self._selector.best_path(self.known(), taken)
            if other is None or not self._can_keep(other):
                break
            warm.append(other)
        for path in in_use:
            warm += [planner.whole(path, way) for way in self.bypasses(path, planner) or ()]
        return [path for path in dict.fromkeys(warm) if path not in in_use]

    def _can_keep(self, path: Path) -> bool:
        """A circuit that lacks slots would be closed again at the next review."""
        return self.can_open(path) and not self._selector.utility(path, self.known()).lack_of_slots

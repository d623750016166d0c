"""All that a strategy may know."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from ...network import Network
from ...physics import Equipment, Prediction
from ...routing.selection.link_state import LinkStateView
from ...routing.selection.selector import PathSelector
from ...routing.sharing.resources import Resource
from ..messages import Path
from ..settings import RoutingSettings

# Just short of 2, so that rounding cannot decide whether half the slots is reason to move.
TWICE = 2 - 1e-9
# More than the error of a quick prediction.
_CLEARLY_MORE = 1.1


@dataclass(frozen=True)
class View:
    """What the source of one demand knows at one moment. Its beliefs may be out of date.

    ``plans`` are the planned paths, main first; during planning they are the demand's own
    ``paths``, if it has any. ``in_use`` are the paths chosen last that are still open, and ``warm``
    the replacements that hold link pairs ready. ``detour`` is what the latest search found, and
    ``news_since_search`` says whether the source has heard of a repair or of lost slots since.
    ``bridges`` are the paths in use that local repair has made. ``notes`` are what the user's
    protocols have left at the source.
    """

    source: str
    target: str
    now_s: float
    plans: tuple[Path, ...]
    _fitness: PathSelector = field(repr=False)
    _plan: Callable[[], tuple[Path, ...]] = field(repr=False)
    _outlook: LinkStateView = field(default_factory=LinkStateView, repr=False)
    in_use: tuple[Path, ...] = ()
    warm: tuple[Path, ...] = ()
    detour: Path | None = None
    news_since_search: bool = False
    _settings: RoutingSettings = field(default_factory=RoutingSettings, repr=False)
    bridges: tuple[Path, ...] = ()
    _taken: Mapping[Resource, float] = field(default_factory=dict, repr=False)
    notes: Mapping[Any, Any] = field(default_factory=dict)

    @property
    def ready(self) -> tuple[Path, ...]:
        """The main path, the bridges and the replacements, in the order in which to try them."""
        return (*self.plans[:1], *self.bridges, *self.plans[1:])

    @property
    def network(self) -> Network:
        """The static map."""
        return self._fitness.service.network

    @property
    def equipment(self) -> Equipment:
        """The hardware as specified: ``equipment.link(a, b)`` and ``equipment.node(name)``."""
        return self._fitness.service.equipment

    @property
    def settings(self) -> RoutingSettings:
        """The scenario's ``routing`` block."""
        return self._settings

    @property
    def min_fidelity(self) -> float | None:
        """The least fidelity that the demand accepts."""
        return self._fitness.needs.min_fidelity

    @property
    def failed_nodes(self) -> frozenset[str]:
        """The nodes whose memory is believed failed."""
        return frozenset(node for node, neighbour in self._outlook.failed if neighbour is None)

    @property
    def failed_links(self) -> frozenset[tuple[str, str]]:
        """The links that are believed unusable, each in both directions."""
        links = [(a, b) for a, b in self._outlook.failed if b is not None]
        return frozenset((*links, *((b, a) for a, b in links)))

    def live_slots(self, a: str, b: str) -> int:
        """How many of a link's slots are believed to work."""
        return min((self.equipment.link(a, b).slots, *self._outlook.live_slots_on((a, b)).values()))

    def slow_links(self, path: Sequence[str]) -> dict[tuple[str, str], float]:
        """Those of a path's links that are believed slow, each with the share of its rate left."""
        return self._outlook.slow_links_on(tuple(path))

    def plan(self) -> tuple[Path, ...]:
        """The routing service's main path and replacements, or the demand's own ``paths``."""
        return self._plan()

    def single_path(self) -> Path:
        """The path to plan where no replacement is wanted.

        It is the shortest, unless the demand has its own, or the objective or ``balance`` decides.
        """
        settings = self.settings
        if self.plans or settings.by_delivery or settings.balances or callable(settings.objective):
            return self.plan()[0]
        return self._fitness.service.shortest_path(self.source, self.target)

    def predict(self, path: Sequence[str]) -> Prediction:
        """The rate and fidelity of a healthy path that has its links to itself."""
        return self._fitness.service.evaluate(path)

    def worth(self, path: Sequence[str]) -> float:
        """A path's good pairs per second as far as is known, or its secret bits under ``key``."""
        return self._fitness.worth(tuple(self.network.expand(list(path))), self._outlook)

    def total_worth(self, paths: Iterable[Sequence[str]]) -> float:
        """The ``worth`` of paths that run together, and so share lanes, emitters and positions."""
        expanded = (tuple(self.network.expand(list(path))) for path in paths)
        return self._fitness.total_worth(expanded, self._outlook)

    def usable(self, path: Sequence[str]) -> bool:
        """Whether a path is believed healthy, is past any hold-off, and can serve the demand."""
        path = tuple(path)
        healthy = self._outlook.allows(path, in_use=path in self.in_use)
        return healthy and self._fitness.can_serve(path, self._outlook)

    def first_usable(self, paths: Iterable[Sequence[str] | None]) -> Path | None:
        """The first of these paths that is usable, if any."""
        return next((tuple(path) for path in paths if path and self.usable(path)), None)

    def preferred(self, paths: Iterable[Sequence[str] | None]) -> Path | None:
        """The first usable path, unless it has lost slots or rate and another gives twice as much.

        A path that was not planned also gives way to a later one that is clearly better.
        """
        usable = (tuple(path) for path in paths if path and self.usable(path))
        first = next(usable, None)
        if first is None or (first in self.plans and not self._outlook.weakened_on(first)):
            return first
        best = max(usable, key=self.worth, default=first)
        gain = TWICE if first in self.plans else _CLEARLY_MORE
        return best if self.worth(best) > gain * self.worth(first) else first

    def is_crippled(self, path: Sequence[str]) -> bool:
        """Whether a path has lost slots or rate, and the map shows one that gives twice as much."""
        best = self._outlook.weakened_on(tuple(path)) and self.most_delivering()
        return bool(best and self.worth(best) > TWICE * self.worth(path))

    def is_suspect(self, path: Sequence[str]) -> bool:
        """Whether a path shares a risk with a part that has failed, and so may have failed too."""
        network = self.network
        if not network.risks:
            return False

        def risks_of(nodes: Iterable[str], links: Iterable[tuple[str, str]]) -> set[str]:
            of_links = (network.risks_of(network.link(*ends)) for ends in links)
            return set[str]().union(*(network.nodes[name].risks for name in nodes), *of_links)

        # A link that has gone silent may have lost its far end.
        silent = (far for _, far in self._outlook.failed if far is not None)
        struck = risks_of((*self.failed_nodes, *silent), self.failed_links)
        real = network.spanning.unfold(path)
        return not struck.isdisjoint(risks_of(real[1:-1], pairwise(real)))

    def main_or_best(self) -> Path | None:
        """The main path if it is usable, or else the best path; either unless it is crippled."""
        path = self.first_usable(self.plans[:1]) or self.best_path()
        return (self.most_delivering() or path) if path and self.is_crippled(path) else path

    def best_path(
        self, avoid: Iterable[str] = (), avoid_links: Iterable[tuple[str, str]] = ()
    ) -> Path | None:
        """The best usable path that also keeps clear of these nodes and links, if any.

        Best means the shortest, unless the objective is ``rate``, ``key`` or a function.
        """
        path = self._fitness.best_path(self._outlook, (tuple(avoid), tuple(avoid_links)))
        return None if path in self._outlook.refused else path

    def flow_paths(self) -> list[Path]:
        """The usable paths of the maximum flow between its ends, and a few more of high worth."""
        return list(filter(self.usable, self._fitness.flow_paths(self._outlook, self._taken)))

    def most_delivering(self) -> Path | None:
        """The healthy path of the greatest worth, whatever the objective and other demands."""
        path = self._fitness.most_delivering(self._outlook)
        return None if path in self._outlook.refused else path

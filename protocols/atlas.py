"""The static map that nodes are configured with. It knows nothing of failures."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import TYPE_CHECKING

from ..errors import NoRouteError
from ..physics import PairState, estimate, purification_rounds
from .messages import History, Path
from .settings import ProtocolSettings

if TYPE_CHECKING:
    from ..routing.greedy import LocalView
    from ..service import RoutingService

_MOST_ROUNDS = 4
_LEAST_SLICE_S = 5e-3
_PAIRS_PER_SLICE = 8
_LEAST_SLICES = 4
_LEAST_REFRESH_S = 2e-3
_LINK_TIMES_PER_REFRESH = 4


class Atlas:
    """Positions for every node, and for sources the lengths and nominal hardware of paths."""

    def __init__(
        self, service: RoutingService, settings: ProtocolSettings, horizon_s: float | None = None
    ) -> None:
        self.service = service
        self.settings = settings
        self._horizon_s = horizon_s or math.inf
        self._rounds: dict[tuple[Path, float], int | None] = {}

    def view(self, name: str) -> LocalView:
        """A node's contacts and theirs, with their positions."""
        return self.service.base_graph.view(name)

    def position(self, name: str) -> tuple[int, ...]:
        """A node's place in the base-graph, which serves as its address."""
        return tuple(self.service.base_graph.position(name))

    def shortest_path(
        self, source: str, target: str, avoid: Iterable[str], avoid_links: Iterable[tuple[str, str]]
    ) -> Path | None:
        """The shortest path in km that keeps clear of the given nodes and links, if any."""
        avoided = set(avoid)
        if source in avoided or target in avoided:
            return None
        try:
            return tuple(self.service.shortest_path(source, target, avoided, list(avoid_links)))
        except NoRouteError:
            return None

    def delay_s(self, path: Path) -> float:
        """The least time that a message takes along a path."""
        link, extra_s = self.service.equipment.link, self.settings.classical.delay_s
        return sum(link(a, b).delay_s + extra_s for a, b in pairwise(path))

    def slowest_link_s(self, path: Path) -> float:
        """The mean time that one slot of the path's slowest link takes to make a pair."""
        return max(self.service.equipment.link(a, b).mean_time_s for a, b in pairwise(path))

    def refresh_s(self, path: Path) -> float:
        """How long a warm replacement keeps a link pair before making a fresh one."""
        return self.settings.routing.warm_refresh_s or max(
            _LEAST_REFRESH_S, _LINK_TIMES_PER_REFRESH * self.slowest_link_s(path)
        )

    def slice_s(self, path: Path, min_fidelity: float | None) -> float:
        """A time slice in which this path makes enough pairs to be worth the change-over.

        Slices come in powers of two, so that similar paths get the same one and turn together.
        """
        if self.settings.routing.time_slice_s is not None:
            return self.settings.routing.time_slice_s
        # The slowest of n links takes the n-th harmonic number times the mean.
        waiting = sum(1 / hop for hop in range(1, len(path)))
        pair_s = waiting * self.slowest_link_s(path) + self.delay_s(path)
        if min_fidelity is not None:
            pair_s = (pair_s + self.delay_s(path)) * 2 ** (self.rounds(path, min_fidelity) or 0)
        if pair_s >= self._horizon_s:
            # A hopeless path must not make others wait for it.
            return _LEAST_SLICE_S
        wanted_s = min(_PAIRS_PER_SLICE * pair_s, self._horizon_s / _LEAST_SLICES)
        return math.ldexp(_LEAST_SLICE_S, max(0, round(math.log2(wanted_s / _LEAST_SLICE_S))))

    def rounds(self, path: Path, min_fidelity: float) -> int | None:
        """The purification rounds that an average pair needs; ``None`` if none will do."""
        if (path, min_fidelity) not in self._rounds:
            self._rounds[path, min_fidelity] = purification_rounds(
                self.service.equipment, path, min_fidelity, self.settings.routing.purification
            )
        return self._rounds[path, min_fidelity]

    def max_rounds(self, path: Path, min_fidelity: float) -> int:
        """The rounds allowed: one more than the average pair needs, if the ends have the slots."""
        if self.settings.routing.purification is None:
            return 0
        link = self.service.equipment.link
        slots = min(link(*path[:2]).slots, link(*path[-2:]).slots)
        rounds = self.rounds(path, min_fidelity)
        return min(slots - 1, _MOST_ROUNDS if rounds is None else rounds + 1)

    def estimate(self, path: Path, herald_s: float, history: History, now_s: float) -> PairState:
        """The state that a pair with this history has if the hardware is as specified."""
        link_times = [herald_s, *(onward_s for _, onward_s, _ in history)]
        swap_times = [swap_s for _, _, swap_s in history]
        return estimate(self.service.equipment, path, link_times, swap_times, now_s)

    def aged(self, state: PairState, path: Path, source_s: float, target_s: float) -> PairState:
        """``state`` after further waits at the two ends of ``path``."""
        node = self.service.equipment.node
        return state.stored(node(path[0]).memory, source_s, node(path[-1]).memory, target_s)

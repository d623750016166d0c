"""A source's searches for a detour: when to begin one, and what to make of its result."""

from __future__ import annotations

from collections.abc import Sequence

from ...routing.selection.link_state import LinkStateView
from ...routing.selection.selector import PathSelector
from ..forwarding.search_step import SearchOrder
from ..messages import Circuit, Found, Path
from ..settings import RoutingSettings

# Timers are exact to a picosecond; a wait is over when less than this remains.
ROUNDING_S = 1e-9
_MOST_BACK_OFF = 4
# After so many detours that cannot serve, the source turns to its map.
_MOST_TRIES = 3


class Searches:
    """The searches of one demand. ``detour`` is the latest path found that can serve it.

    ``looked_s`` is when the latest search that was answered began.
    """

    def __init__(
        self, plans: Sequence[Path], selector: PathSelector, routing: RoutingSettings
    ) -> None:
        self.detour: Path | None = None
        self.looked_s = -1.0
        self._plans = plans
        self._selector = selector
        self._routing = routing
        self._due_s = 0.0
        self._patience_s = routing.retry_interval_s
        self._back_off = 1
        self._shunned: frozenset[tuple[str, str]] = frozenset()

    def on_lost(self, circuit: Circuit, now_s: float) -> None:
        """A path in use has broken."""
        self._patience_s = self._routing.retry_interval_s + 4 * circuit.delay_s
        self._back_off = 1
        # The node before the failure is searching already, if it was asked to.
        self._due_s = now_s + self._patience_s if circuit.detour else now_s

    def on_move(self, path: Path) -> None:
        """The flow takes a path. Any other detour is stale by the time that it is wanted."""
        if path != self.detour:
            self.detour = None

    def on_answer(self, found: Found) -> None:
        """A search has come back, wanted or not."""
        self._back_off = 1
        if found.path is None:
            self._due_s = found.started_s + self._routing.retry_interval_s

    def take(self, found: Found, known: LinkStateView, now_s: float) -> bool:
        """Judge a search's result. Return whether there is a new detour, or another try."""
        selector, path = self._selector, found.path
        if path is None and not self._shunned:
            self.looked_s = found.started_s
            return False
        # Over links of 0 km, a path that cannot be used could be found again without end.
        self._due_s = found.started_s + 2 * ROUNDING_S
        if path and self._routing.by_delivery:
            path = self._straightened(path, found.entered, known)
        if path and not selector.can_serve(path, known):
            if len(self._shunned) < _MOST_TRIES:
                self._shunned |= {selector.weakest_link(path, known)}
                self._due_s = now_s
                return True
            path = None
        if path is None:
            path = selector.most_delivering(known)
            self._due_s = now_s + self._routing.retry_interval_s
        self.detour, self.looked_s, self._shunned = path, found.started_s, frozenset()
        return True

    def next_search(
        self, in_use: Sequence[Path], known: LinkStateView, now_s: float
    ) -> SearchOrder | None:
        """A search from the source, unless an earlier one may still answer."""
        if now_s + ROUNDING_S < self._due_s:
            return None
        # An unanswered search may only be long, so each gets more time than the last.
        self._due_s = now_s + self._patience_s * self._back_off
        self._back_off = min(2 * self._back_off, _MOST_BACK_OFF)
        weakened = (ends for path in in_use for ends in known.weakened_on(path))
        # A search meets the failures on its way, but none beneath a contact.
        spans = self._selector.service.network.spanning.spans
        unsupplied = (ends for ends in known.to_avoid()[1] if ends in spans)
        return SearchOrder(
            *((self._selector.source,), self._selector.target, frozenset()),
            self.min_link_rate_per_s(self._plans[0]),
            watched=frozenset().union(*self._plans),
            shunned=self._shunned.union(weakened, unsupplied),
        )

    def min_link_rate_per_s(self, path: Path) -> float:
        """The slowest link that a search in place of this path takes at first."""
        if not self._routing.by_delivery:
            return 0.0
        return min(link.rate_per_s for link in self._selector.service.equipment.links_on(path))

    def _straightened(self, path: Path, entered: frozenset[str], known: LinkStateView) -> Path:
        """The best path through the nodes that a search has been to."""
        unseen = self._selector.service.network.nodes.keys() - entered - set(path)
        return self._selector.most_delivering(known.without(unseen, ())) or path

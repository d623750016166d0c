"""The paths that a source settles on while something is down.

The protocols' own decision and search steps are taken in turn, with no time between them.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ...protocols import Atlas
from ...protocols.forwarding.search_step import ForwardingPolicy, SearchOrder, SearchStep
from ...protocols.knowledge.known_failures import KnownFailures
from ...protocols.messages import Found, Notice, Path, Search
from ...protocols.recovery.decision import Decider, LocalRepair
from ...routing.selection.link_state import HEALTHY, LinkStateView, parts_of
from ...routing.selection.selector import PathSelector

# The paths in use, each with what its nodes are to do if it breaks.
InUse = Mapping[Path, LocalRepair]

# A strategy that never makes up its mind is left with its latest choice.
_MOST_DECISIONS = 30
# Longer than a source ever waits between two searches.
_RETRIES_PER_SEARCH = 5


@dataclass(frozen=True)
class Source:
    """One demand's source: its judge of paths, its plans, and the forwarding of the nodes."""

    atlas: Atlas
    selector: PathSelector
    plans: tuple[Path, ...]
    start_s: float
    policy: ForwardingPolicy | None

    def healthy(self) -> InUse:
        """What it uses while nothing is down."""
        return _Rerouting(self, HEALTHY).settle({}) if self.plans else {}

    def after(self, truth: LinkStateView, before: InUse) -> InUse:
        """What it moves to from ``before``, once it has learnt what it can of a failure."""
        if not truth.allows((self.selector.source,)) or not truth.allows((self.selector.target,)):
            return {}
        return before if all(map(truth.allows, before)) else _Rerouting(self, truth).settle(before)


class _Rerouting:
    """One source while ``truth`` holds. It learns of a failure only by meeting it."""

    def __init__(self, source: Source, truth: LinkStateView) -> None:
        self._atlas, self._policy, self._truth = source.atlas, source.policy, truth
        self._now_s, self._failures = source.start_s, KnownFailures()
        self._routing, name = source.atlas.settings.routing, source.selector.source
        self._decider = Decider(source.selector, self._routing, source.plans, self._failures)
        self._hear_of((name, other) for other in source.atlas.network.contacts(name))

    def settle(self, in_use: InUse) -> InUse:
        decider = self._decider
        for _ in range(_MOST_DECISIONS):
            whole = self._meet_failures(in_use)
            warm = tuple(p for p in decider.kept_warm() if p not in whole and decider.can_open(p))
            paths = decider.decide(decider.known(), whole, warm, self._now_s)
            in_use = {path: in_use.get(path) or decider.move_to(path) for path in paths}
            has_news = decider.searching and self._search_from_source(paths)
            if not has_news and tuple(paths) == whole:
                break
        return {path: repair for path, repair in in_use.items() if self._truth.allows(path)}

    def _meet_failures(self, in_use: InUse) -> tuple[Path, ...]:
        """The paths that stay whole. The node before a failure may search at once."""
        self._hear_of(in_use)
        whole = tuple(filter(self._truth.allows, in_use))
        for path, (wanted, avoid, least_per_s) in in_use.items():
            if wanted and path not in whole:
                last = max(n for n in range(len(path)) if self._truth.allows(path[: n + 1]))
                self._search(SearchOrder.round_break(path, last, avoid, least_per_s), bool(whole))
        return whole

    def _hear_of(self, paths: Iterable[Path]) -> None:
        for node, neighbour in self._truth.failed & {p for path in paths for p in parts_of(path)}:
            self._failures.learn(Notice(node, neighbour, True, self._now_s, 0), self._now_s)

    def _search_from_source(self, in_use: list[Path]) -> bool:
        """Return whether that gave the source something new to consider."""
        searches = self._decider.searches
        earlier = searches.detour
        self._now_s += _RETRIES_PER_SEARCH * self._routing.retry_interval_s
        order = searches.next_search(in_use, self._decider.known(), self._now_s)
        is_news = order is not None and self._search(order, bool(in_use))
        return is_news and (earlier is None or searches.detour != earlier or not in_use)

    def _search(self, order: SearchOrder, has_path: bool) -> bool:
        """Carry a search to its end, and return whether the source takes its result for news."""
        message: Search | Found = order.message(0, self._atlas, self._now_s)
        while isinstance(message, Search):
            message = self._step_at(message.path[-1]).take(message).message
        return self._decider.on_found(message, has_path, self._now_s)

    def _step_at(self, name: str) -> SearchStep:
        """A node knows only of its own neighbours and links."""
        contacts, failed = self._atlas.network.contacts(name), self._truth.failed
        down = [other for other in contacts if (other, None) in failed]
        cut = [other for other in contacts if (name, other) in failed]
        return SearchStep(name, self._atlas, self._policy, down, cut, (name, None) in failed)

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
        return self._settle(HEALTHY, {}) if self.plans else {}

    def after(self, truth: LinkStateView, before: InUse) -> InUse:
        """What it moves to from ``before``, once it has learnt what it can of a failure."""
        if not truth.allows((self.selector.source,)) or not truth.allows((self.selector.target,)):
            return {}
        return before if all(map(truth.allows, before)) else self._settle(truth, before)

    def _settle(self, truth: LinkStateView, in_use: InUse) -> InUse:
        """The source learns of a failure only by meeting it."""
        routing, failures, now_s = self.atlas.settings.routing, KnownFailures(), self.start_s
        decider, name = Decider(self.selector, routing, self.plans, failures), self.selector.source

        def hear_of(paths: Iterable[Path]) -> None:
            for node, neighbour in truth.failed & {p for path in paths for p in parts_of(path)}:
                failures.learn(Notice(node, neighbour, True, self.start_s, 0), self.start_s)

        hear_of((name, other) for other in self.atlas.network.contacts(name))
        for _ in range(_MOST_DECISIONS):
            hear_of(in_use)
            whole = tuple(filter(truth.allows, in_use))
            for path, repair in in_use.items():
                if repair.wanted and path not in whole:
                    last = max(n for n in range(len(path)) if truth.allows(path[: n + 1]))
                    local = SearchOrder.round_break(path, last, *repair[1:])
                    found = self._search(local, truth, now_s)
                    decider.on_found(found, bool(whole), now_s)
            warm = (path for path in decider.kept_warm() if path not in whole)
            known = decider.known()
            paths = decider.decide(known, whole, tuple(filter(decider.can_open, warm)), now_s)
            in_use = {path: in_use.get(path) or decider.move_to(path) for path in paths}
            has_news = False
            if decider.searching:
                earlier = decider.searches.detour
                now_s += _RETRIES_PER_SEARCH * routing.retry_interval_s
                if order := decider.searches.next_search(paths, known, now_s):
                    is_news = decider.on_found(
                        self._search(order, truth, now_s), bool(paths), now_s
                    )
                    has_news = is_news and not (
                        paths and earlier and earlier == decider.searches.detour
                    )
            if not has_news and tuple(paths) == whole:
                break
        return {path: repair for path, repair in in_use.items() if truth.allows(path)}

    def _search(self, order: SearchOrder, truth: LinkStateView, now_s: float) -> Found:
        """Carry a search to its end, through nodes that know only of their own neighbours."""
        message: Search | Found = order.message(0, self.atlas, now_s)
        while isinstance(message, Search):
            name = message.path[-1]
            contacts = self.atlas.network.contacts(name)
            down = [other for other in contacts if (other, None) in truth.failed]
            cut = [other for other in contacts if (name, other) in truth.failed]
            step = SearchStep(
                name, self.atlas, self.policy, down, cut, (name, None) in truth.failed
            )
            message = step.take(message).message
        return message

"""The paths that a source settles on while something is down.

The protocols' own decision and search steps are taken in turn, with no time between them.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ...protocols import Atlas
from ...protocols.forwarding.search_step import ForwardingPolicy, SearchOrder, SearchStep
from ...protocols.knowledge.known_failures import KnownFailures
from ...protocols.messages import Found, Gap, Notice, Path, Search
from ...protocols.recovery.decision import Decider, LocalRepair
from ...protocols.settings import RoutingSettings
from ...protocols.swap_orders import spliced_ranks
from ...routing.selection.bypasses import first_choice, stretch_off
from ...routing.selection.link_state import HEALTHY, LinkStateView, parts_of
from ...routing.selection.selector import PathSelector

# The paths in use, each with what its nodes are to do if it breaks.
InUse = Mapping[Path, LocalRepair]
# Paths that local repair has left with another order of swaps than their own, each with its ranks.
Orders = tuple[tuple[Path, tuple[int, ...]], ...]

# A strategy that never makes up its mind is left with its latest choice.
_MOST_DECISIONS = 30
# Longer than a source ever waits between two searches.
_RETRIES_PER_SEARCH = 5


class Settled(NamedTuple):
    """The paths that a source ends up on, and the time that its searches for them take."""

    in_use: InUse
    search_s: float = 0.0
    orders: Orders = ()


@dataclass(frozen=True)
class Source:
    """One demand's source: its judge of paths, its plans, and the forwarding of the nodes."""

    atlas: Atlas
    selector: PathSelector
    plans: tuple[Path, ...]
    start_s: float
    policy: ForwardingPolicy | None
    routing: RoutingSettings

    def asks_for_review(self) -> bool:
        """Whether its first choice holds only for a time."""
        if isinstance(self.routing.strategy, str) or not self.plans:
            return False
        decider = Decider(self.selector, self.routing, self.plans, KnownFailures())
        decider.decide(HEALTHY, (), (), self.start_s)
        return decider.review_in_s < math.inf

    def healthy(self) -> InUse:
        """What it uses while nothing is down."""
        return _Rerouting(self, HEALTHY, {}).settle({}).in_use if self.plans else {}

    def after(self, truth: LinkStateView, before: InUse) -> Settled:
        """What it moves to from ``before``, once it has learnt what it can of a failure."""
        if not truth.allows((self.selector.source,)) or not truth.allows((self.selector.target,)):
            return Settled({})
        truth = truth.with_contacts(self.atlas.network.spanning)
        if all(map(truth.allows, before)) and not (truth.live_slots or truth.rate_shares):
            return Settled(before)
        return _Rerouting(self, truth, before).settle(before)


class _Rerouting:
    """One source while ``truth`` holds. It learns of a failure only by meeting it."""

    def __init__(self, source: Source, truth: LinkStateView, before: InUse) -> None:
        self._atlas, self._policy, self._truth = source.atlas, source.policy, truth
        self._now_s, self._failures = source.start_s, KnownFailures()
        self._search_s = 0.0
        self._utility = source.selector.utility
        self._orders: dict[Path, tuple[int, ...]] = {}
        self._routing, name = source.routing, source.selector.source
        self._decider = Decider(source.selector, self._routing, source.plans, self._failures)
        self._unfold = source.atlas.network.spanning.unfold
        self._bypasses = {
            path: self._decider.bypasses(path, self._atlas.bypasses) for path in before
        }
        self._warm = self._decider.kept_warm(tuple(before), self._atlas.bypasses)
        contacts = source.atlas.network.contacts(name).items()
        self._hear_of((name, other) for other, link in contacts if not link.via)

    def settle(self, in_use: InUse) -> Settled:
        decider = self._decider
        for _ in range(_MOST_DECISIONS):
            in_use = {self._bridged(path, repair): repair for path, repair in in_use.items()}
            whole = self._meet_failures(in_use)
            warm = tuple(p for p in self._warm if p not in whole and decider.can_open(p))
            paths = decider.decide(decider.known(), whole, warm, self._now_s)
            in_use = {path: in_use.get(path) or decider.move_to(path) for path in paths}
            self._orders = {path: ranks for path, ranks in self._orders.items() if path in paths}
            has_news = decider.searching and self._search_from_source(paths)
            if not has_news and tuple(paths) == whole:
                break
        sound = {path: repair for path, repair in in_use.items() if self._truth.allows(path)}
        return Settled(sound, self._search_s, tuple(self._orders.items()))

    def _meet_failures(self, in_use: InUse) -> tuple[Path, ...]:
        """The paths that stay whole. The node before a failure may search at once."""
        self._hear_of(in_use)
        whole = tuple(filter(self._truth.allows, in_use))
        for path, (wanted, avoid, least_per_s) in in_use.items():
            if wanted and path not in whole:
                self._search(self._round_break(path, avoid, least_per_s), bool(whole))
        return whole

    def _round_break(self, path: Path, avoid: frozenset[str], least_per_s: float) -> SearchOrder:
        real = self._unfold(path)
        last = max(n for n in range(len(real)) if self._truth.allows(real[: n + 1]))
        return SearchOrder.round_break(real, last, avoid, least_per_s, self._atlas)

    def _bridged(self, path: Path, repair: LocalRepair) -> Path:
        """What local repair makes of a path that was in use, if it has failed."""
        ways = self._bypasses.pop(path, None)
        while ways is not None and not self._truth.allows(path):
            self._hear_of([path])
            real, order = self._unfold(path), self._round_break(path, *repair[1:])
            last = len(order.path) - 1
            sound = (way for way in ways if not self._failures.broken_part(way))
            if not (way := first_choice(sound, real, last)):
                found = self._found(order._replace(gap=Gap("", order.path, real[last + 1 :])))
                if not (way := stretch_off(self._unfold(found.path or ()), real, last)):
                    break
            path = self._splice(path, way)
            ways = tuple(other for other in ways if other != way)
            self._decider.bridges.add(path)
        return path

    def _splice(self, path: Path, way: Path) -> Path:
        """The circuit keeps its ranks, unless the source opens it anew with other values."""
        bridge = self._atlas.bypasses.whole(path, way)
        if self._routing.swap_order == "asap" and not self._routing.tune:
            return bridge
        old, new = self._utility(path), self._utility(bridge, self._decider.known())
        kept = self._orders.pop(path, old.chain.ranks)
        ranks = spliced_ranks(kept, old.path, way) or (0,) * len(new.chain.ranks)
        if ranks != new.chain.ranks and (old.max_rounds, old.tuned) == (new.max_rounds, new.tuned):
            self._orders[bridge] = ranks
        return bridge

    def _hear_of(self, paths: Iterable[Path]) -> None:
        parts = {part for path in paths for part in parts_of(self._unfold(path))}
        for node, neighbour in self._truth.failed & parts:
            self._failures.learn(Notice(node, neighbour, True, self._now_s, 0), self._now_s)
        for (a, b), slots in self._truth.live_slots.items():
            part = a, (None if a == b else b)
            notice = Notice(*part, False, self._now_s, 0, live_slots=slots)
            if part in parts and self._failures.learn_slots(notice):
                self._decider.news_s = self._now_s
        for (a, b), share in self._truth.rate_shares.items():
            notice = Notice(a, b, False, self._now_s, 0, rate_share=share)
            if (a, b) in parts and self._failures.learn_rate(notice, self._now_s):
                self._decider.news_s = self._now_s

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
        return self._decider.on_found(self._found(order), has_path, self._now_s)

    def _found(self, order: SearchOrder) -> Found:
        message: Search | Found = order.message(0, self._atlas, self._now_s)
        while isinstance(message, Search):
            here = message.path[-1]
            route, message, _ = self._step_at(here).take(message)
            self._search_s += self._atlas.delay_s((here, *route))
        return message

    def _step_at(self, name: str) -> SearchStep:
        """A node knows only of its own neighbours and links."""
        contacts, failed = self._atlas.network.contacts(name), self._truth.failed
        down = [other for other in contacts if (other, None) in failed]
        cut = [other for other in contacts if (name, other) in failed and not contacts[other].via]
        return SearchStep(name, self._atlas, self._policy, down, cut, (name, None) in failed)

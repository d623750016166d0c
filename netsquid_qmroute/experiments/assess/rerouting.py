"""The paths that a source settles on while something is down, by asking its own strategy."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

from ...protocols.forwarding.forwarder import ForwardingPolicy
from ...protocols.knowledge.known_failures import LinkStateView, parts_of
from ...protocols.knowledge.path_feasibility import PathSelector
from ...protocols.messages import Found, Path
from ...protocols.recovery.detour_search import Searches
from ...protocols.registry import chosen
from ...protocols.strategies import Search, Use, View, Wait
from ...protocols.strategies.asking import ask_choice
from .offline_search import DrySearch

# A strategy that never makes up its mind is left with its latest choice.
_MOST_ROUNDS = 30
# Longer than a source ever waits between two searches.
_RETRIES_PER_ROUND = 5


@dataclass(frozen=True)
class Source:
    """One demand's source: its judge of paths, its plans, and the forwarding of the nodes."""

    selector: PathSelector
    plans: tuple[Path, ...]
    start_s: float
    policy: ForwardingPolicy | None

    def healthy(self) -> Use:
        """What it uses while nothing is down."""
        return _Recovery(self, LinkStateView()).settle(Use()) if self.plans else Use()

    def after(self, truth: LinkStateView, before: Use) -> Use:
        """What it moves to from ``before``, once it has learnt what it can of a failure."""
        if not truth.allows((self.selector.source,)) or not truth.allows((self.selector.target,)):
            return Use()
        return _Recovery(self, truth).settle(before) if _broken(before, truth) else before


def paths_of(choice: Use) -> tuple[Path, ...]:
    """The paths of a choice."""
    return tuple(map(tuple, choice.paths))


def _broken(choice: Use, truth: LinkStateView) -> list[Path]:
    return [path for path in paths_of(choice) if not truth.allows(path)]


def _keeping(choice: Use, known: LinkStateView) -> Use:
    return Use(*filter(known.allows, paths_of(choice)), repair_locally=choice.repair_locally)


class _Recovery:
    """What ``Flow`` does, round by round. The source learns of a failure only by meeting it."""

    def __init__(self, source: Source, truth: LinkStateView) -> None:
        selector, name = source.selector, source.selector.source
        self._selector, self._plans, self._truth = selector, source.plans, truth
        self._routing = selector.atlas.settings.routing
        self._nodes = nodes = DrySearch(selector.atlas, truth, source.policy)
        nodes.now_s = source.start_s
        self._searches = Searches(0, source.plans, selector, nodes.host(name), nodes.node(name))
        self._heard = LinkStateView()
        self._hear_of((name, other) for other in selector.atlas.service.network.contacts(name))

    def settle(self, choice: Use) -> Use:
        strategy, known = chosen("strategy", self._routing.strategy), LinkStateView()
        for _ in range(_MOST_ROUNDS):
            found = self._meet_failures(choice, known)
            known, in_use = self._heard, paths_of(_keeping(choice, self._heard))
            if found and not in_use:
                self._take(found)
            asked = ask_choice(strategy, self._view(in_use))
            choice = Use() if isinstance(asked, Wait) else _keeping(asked, known)
            for path in set(paths_of(choice)).difference(in_use):
                self._searches.on_move(path)
            has_news = isinstance(asked, Search) and self._search(paths_of(choice))
            if not has_news and paths_of(choice) == in_use:
                break
        return _keeping(choice, self._truth)

    def _meet_failures(self, choice: Use, known: LinkStateView) -> Found | None:
        """Hear of what breaks the chosen paths. The node before a failure may search at once."""
        found, broken = None, _broken(choice, self._truth)
        self._hear_of(broken)
        for path in broken:
            has_replacement = any(other != path and known.allows(other) for other in self._plans)
            if choice.repair_locally and not has_replacement:
                whole = max(n for n in range(1, len(path)) if self._truth.allows(path[:n]))
                down, _ = known.to_avoid()
                self._nodes.node(path[whole - 1]).begin(
                    *(0, path[:whole], path[-1], down),
                    *(self._searches.floor_per_s(path), frozenset(path)),
                )
                found = self._nodes.answer()
        return found

    def _hear_of(self, paths: Iterable[Path]) -> None:
        met = self._truth.failed.intersection(part for path in paths for part in parts_of(path))
        self._heard = replace(self._heard, failed=self._heard.failed | met)

    def _search(self, in_use: tuple[Path, ...]) -> bool:
        """Search from the source. Return whether that gave it something new to consider."""
        earlier = self._searches.detour
        self._nodes.now_s += _RETRIES_PER_ROUND * self._routing.retry_interval_s
        self._searches.begin_if_due(in_use, self._heard)
        found = self._nodes.answer()
        is_news = found is not None and self._take(found)
        return is_news and (earlier is None or self._searches.detour != earlier or not in_use)

    def _take(self, found: Found) -> bool:
        self._searches.on_answer(found)
        return self._searches.take(found, self._heard)

    def _view(self, in_use: tuple[Path, ...]) -> View:
        selector, plans = self._selector, self._plans
        ready = plans[1:] if self._routing.replacements == "warm" else ()
        return View(
            *(selector.source, selector.target, self._nodes.now_s, plans),
            *(selector, lambda: plans, self._heard),
            in_use=in_use,
            warm=tuple(path for path in ready if path not in in_use and self._heard.allows(path)),
            detour=self._searches.detour,
        )

"""What one node does with a search for a detour. It needs no clock and no channel."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

from ...errors import InputError
from ...routing.greedy.step import LocalView, greedy_step
from ..knowledge.static_map import Atlas
from ..messages import Found, Gap, Lead, Path, Search
from .backtracking import SLACK, pruned, route_between, turned, untried_branches

# (own view, target, target's position, nodes to keep clear of) -> next hop, or None to backtrack
ForwardingPolicy = Callable[[LocalView, str, tuple[int, ...], Collection[str]], str | None]


class SearchOrder(NamedTuple):
    """A search to begin at the end of ``path``. ``Search`` explains the other fields."""

    path: Path
    target: str
    avoid: frozenset[str]
    min_link_rate_per_s: float
    watched: frozenset[str]
    shunned: frozenset[tuple[str, str]] = frozenset()
    gap: Gap | None = None

    @classmethod
    def round_break(
        cls, path: Path, last_good: int, avoid: frozenset[str], floor_per_s: float, atlas: Atlas
    ) -> SearchOrder:
        """The search that the node before a failure on a path of real nodes begins."""
        spanning, (here, hop) = atlas.network.spanning, path[last_good : last_good + 2]
        shunned = frozenset((*spanning.over(hop), *spanning.over(here, hop)))
        return cls(path[: last_good + 1], path[-1], avoid, floor_per_s, frozenset(path), shunned)

    def message(self, demand: int, atlas: Atlas, now_s: float) -> Search:
        """The search as its first node takes it."""
        path, target = self.path, self.target
        # The nodes behind must have their say before slower links are allowed.
        behind = [Lead(path[:end], target, math.inf) for end in range(1, len(path))]
        return Search(
            *(demand, target, atlas.position(target), path),
            visited=self.avoid.union(path) - {target},
            started_s=now_s,
            watched=self.watched,
            shunned=self.shunned.union(*map(atlas.network.spanning.over, self.avoid)),
            floor_per_s=self.min_link_rate_per_s / SLACK,
            leads=tuple(behind) if self.min_link_rate_per_s else (),
            gap=self.gap,
        )


class Move(NamedTuple):
    """A message for the last node of ``route``: a neighbour, unless it is ``relayed``."""

    route: Path
    message: Search | Found
    relayed: bool = True


@dataclass(frozen=True)
class SearchStep:
    """A node as a search finds it: with the neighbours that are ``down``, and the links ``cut``.

    One whose memory has ``failed``, or that is not ``running``, turns searches back.
    """

    name: str
    atlas: Atlas
    policy: ForwardingPolicy | None
    down: Collection[str]
    cut: Collection[str]
    failed: bool
    running: bool = True

    def take(self, search: Search) -> Move:
        """Finish a search, send it on, or send it back."""
        path = search.path
        if self.name == search.target:
            return _report(search, None if self.failed else path)
        if search.gap and self.name in search.gap.ahead and not self.failed:
            return _report(search, path)
        if search.target in self.down:
            return _report(search, None)
        if search.floor_per_s:
            return self._step_on_fast_links(search)
        if self._looks_on(search) and (hop := self._next_hop(search, self._view(search))):
            return _onward(search, hop)
        if len(path) > 1:
            return Move(path[-2:-1], replace(search, path=path[:-1]), relayed=False)
        return _report(search, None)

    def passed_by(self, search: Search) -> set[str]:
        """The neighbours that a search cannot try here, and whose repair its source would miss."""
        # A watched node may be reached by a link that no watched path has.
        return {*self.down} - search.watched | {*self.cut} if self._looks_on(search) else set()

    def _looks_on(self, search: Search) -> bool:
        ends_here = self.name == search.target or search.target in self.down
        return self.running and not self.failed and not ends_here

    def _step_on_fast_links(self, search: Search) -> Move:
        branches = [branch for branch in search.leads if branch.path != search.path]
        if self._looks_on(search):
            view, rate, least = self._view(search), self.atlas.link_rate_per_s, search.floor_per_s
            own = list(untried_branches(view, search, search.visited.union(self.down), rate))
            if hop := self._next_hop(search, pruned(view, lambda a, b: rate(a, b) >= least)):
                return _onward(replace(search, leads=(*branches, *own)), hop)
            branches += [branch for branch in own if branch.rate_per_s < least]
        if resumed := turned(replace(search, leads=tuple(branches))):
            return Move(route_between(search.path, resumed.path), resumed)
        return _report(search, None)

    def _view(self, search: Search) -> LocalView:
        view = self.atlas.view(self.name)
        if not self.cut and not search.shunned:
            return view
        # A neighbour behind a dead link may still be reached by another way.
        dead = search.shunned.union((self.name, other) for other in self.cut)
        return pruned(view, lambda a, b: (a, b) not in dead and (b, a) not in dead)

    def _next_hop(self, search: Search, view: LocalView) -> str | None:
        target, position = search.target, search.target_position
        excluded = search.visited.union(self.down)
        if self.policy is None:
            lookahead = self.atlas.settings.routing.lookahead
            return greedy_step(view, target, position, excluded, lookahead)
        hop = self.policy(view, target, position, excluded)
        if hop is not None and (hop in excluded or hop not in view.contacts):
            raise InputError(
                f"The forwarding policy at {self.name!r} chose {hop!r}. It must return a "
                "contact that is not excluded, or None to backtrack."
            )
        return hop


def _onward(search: Search, hop: str) -> Move:
    onward = replace(search, path=(*search.path, hop), visited=search.visited | {hop})
    return Move((hop,), onward, relayed=False)


def _report(search: Search, path: Path | None) -> Move:
    entered = search.visited if search.floor_per_s else frozenset()
    found = Found(search.demand, path, search.started_s, entered, search.gap)
    return Move(
        route_between(search.path, search.gap.behind if search.gap else search.path[:1]), found
    )

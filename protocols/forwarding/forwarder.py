"""Greedy forwarding: find a way round a failure one hop at a time, backtracking at dead ends."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace

from ...errors import InputError
from ...routing.greedy.step import LocalView, greedy_step
from ..detection.detector import Detection
from ..host import Host
from ..knowledge.static_map import Atlas
from ..link.circuit_state import CircuitEntry
from ..link.neighbours import Neighbours
from ..messages import Found, Lead, Message, Notice, Path, Repaired, Search
from .backtracking import SLACK, pruned, route_between, turned, untried_branches

# (own view, target, target's position, nodes to keep clear of) -> next hop, or None to backtrack
ForwardingPolicy = Callable[[LocalView, str, tuple[int, ...], Collection[str]], str | None]


class Forwarding:
    """Starts searches for detours, and takes each one step further."""

    def __init__(
        self,
        host: Host,
        neighbours: Neighbours,
        atlas: Atlas,
        entries: Collection[CircuitEntry],
        detection: Detection,
        neighbours_down: Collection[str],
        policy: ForwardingPolicy | None,
    ) -> None:
        self.running = False
        self._host = host
        self._neighbours = neighbours
        self._atlas = atlas
        self._entries = entries
        self._detection = detection
        self._neighbours_down = neighbours_down
        self._policy = policy
        # By neighbour, the demands whose searches had to pass it by, and the way to each source.
        self._turned_aside: defaultdict[str, dict[int, Path]] = defaultdict(dict)

    def start(self) -> None:
        """Take part in searches."""
        self.running = True

    def stop(self) -> None:
        """Turn searches back."""
        self.running = False

    @property
    def memory_failed(self) -> bool:
        """Whether this node holds its own memory to be failed, and so turns searches back."""
        return self._detection.failed

    def on_notice(self, notice: Notice) -> None:
        """Search for each circuit without a replacement whose next hop has failed."""
        if notice.neighbour is not None and notice.node != self._host.name:
            return
        hop = notice.neighbour or notice.node
        if not notice.failed:
            self.on_repair(hop)
            return
        for entry in list(self._entries):
            circuit = entry.circuit
            if circuit.detour and not entry.searched and entry.downstream[:1] == (hop,):
                entry.searched = True
                self.begin(
                    *(circuit.demand, circuit.path[: entry.index + 1], circuit.path[-1]),
                    *(circuit.avoid, circuit.floor_per_s, frozenset(circuit.path)),
                )

    def on_repair(self, neighbour: str) -> None:
        """Tell the sources whose searches had to pass a neighbour by that it may serve again."""
        for demand, route in self._turned_aside.pop(neighbour, {}).items():
            self._neighbours.relay(route, Repaired(demand))

    def begin(
        self,
        demand: int,
        path: Path,
        target: str,
        avoid: Iterable[str],
        floor_per_s: float = 0.0,
        watched: frozenset[str] = frozenset(),
        shunned: frozenset[tuple[str, str]] = frozenset(),
    ) -> None:
        """Start a search here, at the end of ``path``. ``Search`` explains the arguments."""
        self._host.emit("search_started", demand=demand, path=list(path))
        # The nodes behind must have their say before a floor drops.
        behind = [Lead(path[:end], target, math.inf) for end in range(1, len(path))]
        search = Search(
            *(demand, target, self._atlas.position(target), path),
            visited=frozenset((*path, *avoid)) - {target},
            started_s=self._host.now(),
            watched=watched,
            shunned=shunned,
            floor_per_s=floor_per_s / SLACK,
            leads=tuple(behind) if floor_per_s else (),
        )
        self.on_search(self._host.name, search)

    def on_search(self, _sender: str, search: Search) -> None:
        """Finish a search, send it on, or send it back."""
        path = search.path
        if self._host.name == search.target:
            self._report(search, None if self._detection.failed else path)
        elif search.target in self._neighbours_down:
            self._report(search, None)
        elif search.floor_per_s:
            self._step_above_floor(search)
        elif self._takes_part and (hop := self._next_hop(search, *self._look(search))):
            self._send_on(search, hop)
        elif len(path) > 1:
            self._neighbours.send(path[-2], replace(search, path=path[:-1]))
        else:
            self._report(search, None)

    def on_undelivered(self, neighbour: str, messages: Iterable[Message]) -> None:
        """Resume the searches that were sent into a silent link."""
        for search in messages:
            if isinstance(search, Search) and search.path[-2:] == (self._host.name, neighbour):
                # The link may be what failed, so another way to that neighbour stays open.
                visited = search.visited - {neighbour}
                self.on_search(neighbour, replace(search, path=search.path[:-1], visited=visited))

    @property
    def _takes_part(self) -> bool:
        return self.running and not self._detection.failed

    def _step_above_floor(self, search: Search) -> None:
        leads = [branch for branch in search.leads if branch.path != search.path]
        if self._takes_part:
            view, excluded = self._look(search)
            rate, floor_per_s = self._atlas.link_rate_per_s, search.floor_per_s
            own = list(untried_branches(view, search, excluded, rate))
            fast = pruned(view, lambda a, b: rate(a, b) >= floor_per_s)
            if hop := self._next_hop(search, fast, excluded):
                self._send_on(replace(search, leads=(*leads, *own)), hop)
                return
            leads += [branch for branch in own if branch.rate_per_s < floor_per_s]
        if resumed := turned(replace(search, leads=tuple(leads))):
            self._neighbours.relay(route_between(search.path, resumed.path), resumed)
        else:
            self._report(search, None)

    def _look(self, search: Search) -> tuple[LocalView, frozenset[str]]:
        """What this node sees for a search, and the nodes that it must keep clear of."""
        name, shunned = self._host.name, search.shunned
        cut = {other for other, link in self._neighbours.links.items() if not link.usable}
        for neighbour in cut.union(self._neighbours_down) - search.watched:
            self._turned_aside[neighbour][search.demand] = search.path[:-1][::-1]
        view = self._atlas.view(name)
        if cut or shunned:
            # A neighbour behind a dead link may still be reached by another way.
            dead = shunned.union((name, other) for other in cut)
            view = pruned(view, lambda a, b: (a, b) not in dead and (b, a) not in dead)
        return view, search.visited.union(self._neighbours_down)

    def _next_hop(self, search: Search, view: LocalView, excluded: frozenset[str]) -> str | None:
        target, position = search.target, search.target_position
        if self._policy is None:
            lookahead = self._atlas.settings.routing.lookahead
            return greedy_step(view, target, position, excluded, lookahead)
        hop = self._policy(view, target, position, excluded)
        if hop is not None and (hop in excluded or hop not in view.contacts):
            raise InputError(
                f"The forwarding policy at {self._host.name!r} chose {hop!r}. It must return a "
                "contact that is not excluded, or None to backtrack."
            )
        return hop

    def _send_on(self, search: Search, hop: str) -> None:
        onward = replace(search, path=(*search.path, hop), visited=search.visited | {hop})
        self._neighbours.send(hop, onward)

    def _report(self, search: Search, path: Path | None) -> None:
        entered = search.visited if search.floor_per_s else frozenset()
        found = Found(search.demand, path, search.started_s, entered)
        self._neighbours.relay(search.path[:-1][::-1], found)

"""Greedy forwarding: find a way round a failure one hop at a time, backtracking at dead ends."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from ..errors import InputError
from ..routing.greedy import LocalView, greedy_step
from .messages import Found, Message, Notice, Path, Search

if TYPE_CHECKING:
    from .agent import NodeAgent

# (own view, target, target's position, nodes to keep clear of) -> next hop, or None to backtrack
ForwardingPolicy = Callable[[LocalView, str, tuple[int, ...], Collection[str]], str | None]


class Forwarding:
    """Starts searches for detours, and takes each one step further."""

    def __init__(self, node: NodeAgent, policy: ForwardingPolicy | None) -> None:
        self.running = False
        self._node = node
        self._policy = policy

    def start(self) -> None:
        """Take part in searches."""
        self.running = True

    def stop(self) -> None:
        """Turn searches back."""
        self.running = False

    def on_failure(self, notice: Notice) -> None:
        """Search for each circuit without a replacement whose next hop this notice is about."""
        node = self._node
        if notice.neighbour is not None and notice.node != node.name:
            return
        blocked = notice.neighbour or notice.node
        for leg in list(node.circuits.legs.values()):
            circuit = leg.circuit
            if circuit.detour and not leg.searched and leg.downstream[:1] == (blocked,):
                leg.searched = True
                path = circuit.path[: leg.index + 1]
                self.begin(circuit.demand, path, circuit.path[-1], circuit.avoid)

    def begin(self, demand: int, path: Path, target: str, avoid: Iterable[str]) -> None:
        """Start a search here, at the end of ``path``."""
        node = self._node
        visited = frozenset((*path, *avoid)) - {target}
        node.host.emit("search_started", demand=demand, path=list(path))
        search = Search(demand, target, node.atlas.position(target), path, visited, node.host.now())
        self.on_search(node.name, search)

    def on_search(self, _sender: str, search: Search) -> None:
        """Finish a search, send it on, or send it back."""
        node, path = self._node, search.path
        down = node.signalling.neighbours_down
        if node.name == search.target:
            self._report(search, None if node.detection.failed else path)
        elif search.target in down:
            self._report(search, None)
        elif self.running and not node.detection.failed and (hop := self._next_hop(search)):
            onward = replace(search, path=(*path, hop), visited=search.visited | {hop})
            node.link(hop).channel.send(onward)
        elif len(path) > 1:
            node.link(path[-2]).channel.send(replace(search, path=path[:-1]))
        else:
            self._report(search, None)

    def on_undelivered(self, neighbour: str, messages: Iterable[Message]) -> None:
        """Resume the searches that were sent into a silent link."""
        for search in messages:
            if isinstance(search, Search) and search.path[-2:] == (self._node.name, neighbour):
                # The link may be what failed, so another way to that neighbour stays open.
                visited = search.visited - {neighbour}
                self.on_search(neighbour, replace(search, path=search.path[:-1], visited=visited))

    def _next_hop(self, search: Search) -> str | None:
        node = self._node
        unusable = {name for name, link in node.links.items() if not link.usable}
        excluded = search.visited | node.signalling.neighbours_down | unusable
        view, target, position = node.atlas.view(node.name), search.target, search.target_position
        if self._policy is None:
            return greedy_step(view, target, position, excluded, node.settings.routing.lookahead)
        hop = self._policy(view, target, position, excluded)
        if hop is not None and (hop in excluded or hop not in node.contacts):
            raise InputError(
                f"The forwarding policy at {node.name!r} chose {hop!r}. It must return a contact "
                "that is not excluded, or None to backtrack."
            )
        return hop

    def _report(self, search: Search, path: Path | None) -> None:
        self._node.relay(search.path[:-1][::-1], Found(search.demand, path, search.started_s))

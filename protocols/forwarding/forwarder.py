"""Greedy forwarding: find a way round a failure one hop at a time, backtracking at dead ends."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

from ..detection.detector import Detection
from ..host import Host
from ..knowledge.static_map import Atlas
from ..link.circuit_state import CircuitEntry
from ..link.neighbours import Neighbours
from ..messages import Message, Notice, Path, Repaired, Search
from .search_step import ForwardingPolicy, SearchOrder, SearchStep


@dataclass(eq=False, repr=False)
class Forwarding:
    """Starts searches for detours, and takes each one step further."""

    _host: Host
    _neighbours: Neighbours
    _atlas: Atlas
    _entries: Collection[CircuitEntry]
    _detection: Detection
    _neighbours_down: Collection[str]
    _policy: ForwardingPolicy | None

    def __post_init__(self) -> None:
        self.running = False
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
                limits = circuit.avoid, circuit.floor_per_s, self._atlas
                self.begin(
                    circuit.demand, SearchOrder.round_break(circuit.path, entry.index, *limits)
                )

    def on_repair(self, neighbour: str) -> None:
        """Tell the sources whose searches had to pass a neighbour by that it may serve again."""
        for demand, route in self._turned_aside.pop(neighbour, {}).items():
            self._neighbours.relay(route, Repaired(demand))

    def begin(self, demand: int, order: SearchOrder) -> None:
        """Start a search here."""
        self._host.emit("search_started", demand=demand, path=list(order.path))
        self.on_search(self._host.name, order.message(demand, self._atlas, self._host.now()))

    def on_search(self, _sender: str, search: Search) -> None:
        """Take a search one step further."""
        cut = [other for other, link in self._neighbours.links.items() if not link.usable]
        state = self._neighbours_down, cut, self.memory_failed, self.running
        step = SearchStep(self._host.name, self._atlas, self._policy, *state)
        for neighbour in step.passed_by(search):
            self._turned_aside[neighbour][search.demand] = search.path[:-1][::-1]
        route, message, relayed = step.take(search)
        if relayed:
            self._neighbours.relay(route, message)
        else:
            self._neighbours.send(route[0], message)

    def on_undelivered(self, neighbour: str, messages: Iterable[Message]) -> None:
        """Resume the searches that were sent into a silent link."""
        for search in messages:
            if isinstance(search, Search) and search.path[-2:] == (self._host.name, neighbour):
                # The link may be what failed, so another way to that neighbour stays open.
                visited = search.visited - {neighbour}
                self.on_search(neighbour, replace(search, path=search.path[:-1], visited=visited))

"""The source's side of a demand: keep it on the best path that is believed healthy."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from .beliefs import Part, parts_of
from .messages import Circuit, Found, Path, Setup, Survey, Wake

if TYPE_CHECKING:
    from .agent import NodeAgent

# Timers are exact to a picosecond; a hold-off is over when less than this remains.
_ROUNDING_S = 1e-9


@dataclass(frozen=True, slots=True)
class Request:
    """A demand as its source knows it. ``paths`` are the main path and then its replacements."""

    demand: int
    paths: tuple[Path, ...]
    min_fidelity: float | None = None


class Flow:
    """Opens, changes and closes the circuits of one demand.

    ``current`` is the latest circuit. ``previous`` is one that still works, kept until
    ``current`` has delivered.
    """

    def __init__(self, node: NodeAgent, request: Request) -> None:
        self.request = request
        self.current: Circuit | None = None
        self.previous: Circuit | None = None
        self._node = node
        self._routing = node.settings.routing
        self._beliefs = node.signalling.beliefs
        self._searches = self._routing.strategy in ("adaptive", "greedy")
        self._standby: dict[Path, Circuit] = {}
        self._detour: Path | None = None
        self._stillborn: set[Path] = set()
        self._search_due_s = 0.0
        self._patience_s = self._routing.retry_interval_s
        self._active = True
        self._review_pending = False
        self._retry_pending = False

    def stop(self) -> None:
        """Close every circuit."""
        self._active = False
        for circuit in (self.current, self.previous, *self._standby.values()):
            self._close(circuit)

    def review_soon(self) -> None:
        """Choose the path again, once all the news of this instant is in."""
        if not self._review_pending:
            self._review_pending = True
            self._node.host.call_later(0.0, self._review, None)

    def on_running(self, circuit: Circuit) -> None:
        """A circuit has delivered its first pair, so the one before it can go."""
        if circuit is self.current:
            self._emit("route_running", circuit)
            previous, self.previous = self.previous, None
            self._close(previous)
            self.review_soon()

    def on_closed(self, circuit: Circuit) -> None:
        """A circuit has been closed, by this flow or by a node on its path."""
        if not self._active:
            return
        now_s = self._node.host.now()
        if circuit.opened_s == now_s:
            # Refused without a moment passing: trying again at once could go on for ever.
            self._stillborn.add(circuit.path)
        if circuit is self.previous:
            self.previous = None
            self._emit("route_lost", circuit)
        elif circuit is self.current:
            self.current, self.previous = self.previous, None
            if self.current is not None:
                self._emit("route_changed", self.current)
            else:
                self._emit("route_lost", circuit)
                self._patience_s = self._routing.retry_interval_s + 4 * circuit.delay_s
                # The node before the failure is searching already, if it was asked to.
                self._search_due_s = now_s + self._patience_s if circuit.detour else now_s
        elif self._standby.get(circuit.path) is circuit:
            del self._standby[circuit.path]
        self.review_soon()

    def on_found(self, found: Found) -> None:
        """Take the result of a search."""
        host = self._node.host
        host.emit("search_ended", demand=found.demand, path=found.path and list(found.path))
        if found.path is None:
            self._search_due_s = host.now() + self._routing.retry_interval_s
        elif self.current is None:
            self._beliefs.confirm(found.path, found.started_s, host.now())
            self._detour = found.path
            # Over links of 0 km, a path that cannot be used could be found again without end.
            # The wait must exceed the rounding that _search_if_due forgives.
            self._search_due_s = host.now() + 2 * _ROUNDING_S
            self._node.review_flows()

    def _review(self, _: None) -> None:
        if not self._active:
            return
        for circuit in (self.previous, self.current, *self._standby.values()):
            if circuit and self._beliefs.broken_part(circuit.path):
                self._close(circuit)
        self._review_pending = False
        path = self._choose()
        if path is None:
            self._search_if_due()
        elif self.current is None or path != self.current.path:
            self._move_to(path)
        if self._routing.replacements == "warm":
            self._keep_warm()
        if not self._retry_pending and (self.current is None or self._broken_plans()):
            self._retry_pending = True
            self._node.host.call_later(self._routing.retry_interval_s, self._retry, None)

    def _retry(self, _: None) -> None:
        """Make up for notices that died on the way: ask again."""
        self._retry_pending = False
        if not self._active:
            return
        node = self._node
        self._stillborn.clear()
        for path in self._broken_plans():
            node.signalling.on_survey(node.name, Survey(path, node.host.now()))
        if self.current is None and self._routing.strategy == "recompute":
            self._beliefs.forget()
        self.review_soon()

    def _broken_plans(self) -> list[Path]:
        return [path for path in self.request.paths if not self._usable(path)]

    def _usable(self, path: Path, shunned: Collection[Part] = ()) -> bool:
        if path in self._stillborn or self._beliefs.broken_part(path):
            return False
        return not shunned or not any(part in shunned for part in parts_of(path))

    def _choose(self) -> Path | None:
        held_off = self._held_off()
        current = self.current.path if self.current else None
        for path in self.request.paths:
            if path == current or self._usable(path, held_off):
                return path
        if self._routing.strategy != "recompute":
            detour = self._detour if self._detour and self._usable(self._detour) else None
            return current or detour
        parts, main = self._beliefs.failed | held_off, self.request.paths[0]
        nodes = [node for node, neighbour in parts if neighbour is None]
        links = [(node, neighbour) for node, neighbour in parts if neighbour is not None]
        shortest = self._node.atlas.shortest_path(main[0], main[-1], nodes, links)
        return shortest if shortest and self._usable(shortest) else current

    def _held_off(self) -> set[Part]:
        """The parts restored too recently to leave a working path for."""
        if self.current is None or not self._routing.hold_off_s:
            return set()
        host = self._node.host
        trusted_s = host.now() - self._routing.hold_off_s
        recent = self._beliefs.restored_after(trusted_s + _ROUNDING_S)
        for part in parts_of(self.current.path):
            recent.pop(part, None)
        if recent:
            host.call_later(min(recent.values()) - trusted_s, lambda _: self.review_soon(), None)
        return set(recent)

    def _move_to(self, path: Path) -> None:
        node = self._node
        if self.previous is not None:
            # The current circuit has not delivered yet, so the one before it is the fallback.
            untried, self.current, self.previous = self.current, self.previous, None
            self._close(untried)
            if path == self.current.path:
                self._emit("route_changed", self.current)
                return
        if path != self._detour:
            self._detour = None
        has_replacement = any(p != path and self._usable(p) for p in self.request.paths)
        is_warm = path in self._standby
        circuit = replace(
            self._standby.pop(path) if is_warm else self._new_circuit(path),
            opened_s=node.host.now(),
            detour=self._searches and not has_replacement,
            avoid=frozenset(name for name, neighbour in self._beliefs.failed if neighbour is None),
        )
        self.previous, self.current = self.current, circuit
        self._emit("route_changed", circuit)
        if is_warm:
            node.circuits.on_wake(node.name, Wake(circuit))
        else:
            node.circuits.on_setup(node.name, Setup(circuit))

    def _keep_warm(self) -> None:
        node = self._node
        in_use = [circuit.path for circuit in (self.current, self.previous) if circuit]
        for path in self.request.paths[1:]:
            if path not in in_use and path not in self._standby and self._usable(path):
                circuit = self._standby[path] = self._new_circuit(path)
                node.circuits.on_setup(node.name, Setup(circuit, node.atlas.refresh_s(path)))

    def _new_circuit(self, path: Path) -> Circuit:
        node, minimum = self._node, self.request.min_fidelity
        return Circuit(
            id=node.new_circuit_id(self.request.demand),
            demand=self.request.demand,
            path=path,
            opened_s=node.host.now(),
            delay_s=node.atlas.delay_s(path),
            slice_s=node.atlas.slice_s(path, minimum),
            max_rounds=None if minimum is None else node.atlas.max_rounds(path, minimum),
        )

    def _search_if_due(self) -> None:
        node = self._node
        now_s = node.host.now()
        if (
            self._searches
            and not node.detection.failed
            and now_s + _ROUNDING_S >= self._search_due_s
        ):
            # An unanswered search may only be long, so each gets more time than the last.
            self._search_due_s = now_s + self._patience_s
            self._patience_s *= 2
            node.forwarding.begin(self.request.demand, (node.name,), self.request.paths[0][-1], ())

    def _close(self, circuit: Circuit | None) -> None:
        circuits = self._node.circuits
        if circuit and (leg := circuits.legs.get(circuit.id)):
            circuits.close(leg)

    def _emit(self, kind: str, circuit: Circuit) -> None:
        paths, path = self.request.paths, circuit.path
        role = "main" if path == paths[0] else "replacement" if path in paths else "detour"
        self._node.host.emit(kind, demand=circuit.demand, path=list(path), role=role)

"""The ``Host`` that both engines give to a node's protocols."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import fields, is_dataclass
from typing import TYPE_CHECKING, Any

from ..protocols import Contact, Delivery, NodeAgent
from ..protocols.messages import Circuit, Packet
from ..protocols.settings import Purification
from .clock import TICKS_PER_S, to_ticks
from .stations import Cell, Station
from .wires import Wire, longest_delay_s

if TYPE_CHECKING:
    from .simulation import Simulation


class EngineHost:
    """Joins one boot of a node's agent to its station.

    The engine reaches the agent through ``herald``, ``receive`` and ``release``.
    """

    herald: Callable[[int, int], None]
    receive: Callable[[str, Packet], None]
    release: Callable[[int], None]

    def __init__(self, simulation: Simulation, station: Station) -> None:
        self.name = station.name
        self.alive = True
        self._simulation = simulation
        self._station = station
        self._clock = simulation.clock
        self._qubits = simulation.backend.qubits
        self._cells: list[Cell] = []
        self._wires: dict[str, Wire] = {}

    def connect(self, agent: NodeAgent) -> None:
        """Pass heralds, packets and released slots to this agent."""
        self.herald = agent.on_herald
        self.receive = agent.on_packet
        self.release = agent.release

    def contacts(self) -> Iterator[Contact]:
        """Build the node's links, and say what it may know of them."""
        simulation, station = self._simulation, self._station
        self._cells = station.cells
        for neighbour, slots in station.slots.items():
            model = simulation.fibre(self.name, neighbour).model
            self._wires[neighbour] = simulation.wire(self.name, neighbour)
            delay_s = longest_delay_s(model.delay_s, simulation.settings.classical)
            yield Contact(neighbour, slots, delay_s, model.herald_s, simulation.lossy)

    def now(self) -> float:
        return self._clock.now / TICKS_PER_S

    def call_later(self, delay_s: float, callback: Callable[[Any], None], argument: Any) -> None:
        self._clock.after(max(0, to_ticks(delay_s)), self._fire, (callback, argument))

    def _fire(self, call: tuple[Callable[[Any], None], Any]) -> None:
        if self.alive:
            call[0](call[1])

    def send(self, neighbour: str, packet: Packet) -> None:
        self._wires[neighbour].send(packet)

    def emit(self, kind: str, **details: Any) -> None:
        self._simulation.emit(self.name, kind, details)

    def offer(self, slot: int, label: str | None) -> None:
        cell = self._cells[slot]
        cell.label = label
        cell.lane.on_offer()

    def swap(self, first: int, second: int) -> int | None:
        cells = self._cells
        success = self._station.model.swap_success
        if success < 1 and self._simulation.swap_luck.random() >= success:
            self._qubits.discard(cells[first])
            self._qubits.discard(cells[second])
            return None
        return self._qubits.swap(cells[first], cells[second])

    def correct(self, slot: int, flips: int) -> None:
        self._qubits.correct(self._cells[slot], flips)

    def purify(
        self, kept: int, sacrificed: int, protocol: Purification, at_source: bool, shared_seed: int
    ) -> int:
        cells = self._cells
        return self._qubits.purify(cells[kept], cells[sacrificed], protocol, at_source, shared_seed)

    def discard(self, slot: int) -> None:
        self._qubits.discard(self._cells[slot])

    def await_reading(self, skip_runs_below: int) -> None:
        self._simulation.backend.probes.await_reading(self._station, skip_runs_below)

    def deliver(self, delivery: Delivery) -> None:
        self._simulation.application.on_delivery(self._cells[delivery.slot], delivery)

    def withdraw(self, slot: int) -> None:
        self._simulation.application.on_withdrawal(self._cells[slot])


class ObservedHost(EngineHost):
    """Also reports every packet and every use of a slot, at some cost in speed."""

    def connect(self, agent: NodeAgent) -> None:
        def herald(slot: int, pair: int) -> None:
            self._note("herald", slot=slot, pair=pair)
            agent.on_herald(slot, pair)

        def receive(sender: str, packet: Packet) -> None:
            self._note("packet_received", sender=sender, **_describe_packet(packet))
            agent.on_packet(sender, packet)

        def release(slot: int) -> None:
            self._note("release", slot=slot)
            agent.release(slot)

        self.herald, self.receive, self.release = herald, receive, release

    def _note(self, kind: str, **details: Any) -> None:
        self._simulation.tell_observers(self.name, kind, details)

    def send(self, neighbour: str, packet: Packet) -> None:
        self._note("packet_sent", receiver=neighbour, **_describe_packet(packet))
        super().send(neighbour, packet)

    def offer(self, slot: int, label: str | None) -> None:
        self._note("offer", slot=slot, circuit=label)
        super().offer(slot, label)

    def swap(self, first: int, second: int) -> int | None:
        flips = super().swap(first, second)
        self._note("swap", slots=[first, second], flips=flips)
        return flips

    def correct(self, slot: int, flips: int) -> None:
        self._note("correct", slot=slot, flips=flips)
        super().correct(slot, flips)

    def purify(
        self, kept: int, sacrificed: int, protocol: Purification, at_source: bool, shared_seed: int
    ) -> int:
        outcome = super().purify(kept, sacrificed, protocol, at_source, shared_seed)
        self._note("purify", kept=kept, sacrificed=sacrificed, outcome=outcome)
        return outcome

    def discard(self, slot: int) -> None:
        self._note("discard", slot=slot)
        super().discard(slot)

    def deliver(self, delivery: Delivery) -> None:
        self._note("deliver", slot=delivery.slot, pair=delivery.pair, circuit=delivery.circuit.id)
        super().deliver(delivery)

    def withdraw(self, slot: int) -> None:
        self._note("withdraw", slot=slot)
        super().withdraw(slot)


def _describe_packet(packet: Packet) -> dict[str, Any]:
    return {"epoch": packet.epoch, "sequence": packet.sequence, "message": _plain(packet.message)}


def _plain(value: Any) -> Any:
    if isinstance(value, Circuit):
        return {"id": value.id, "path": list(value.path)}
    if is_dataclass(value):
        parts = {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
        return {"type": type(value).__name__, **parts}
    if isinstance(value, frozenset):
        return sorted(value)
    return [_plain(item) for item in value] if isinstance(value, tuple) else value

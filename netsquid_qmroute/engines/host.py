"""The ``Host`` that both engines give to a node's protocols."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from ..protocols import Contact, Delivery, NodeAgent
from ..protocols.host import LATER, EmitterShare, Pending
from ..protocols.message_data import as_data
from ..protocols.messages import STOCK, Circuit, Packet
from ..protocols.settings import Purification
from .application import Application
from .clock import TICKS_PER_S, to_ticks
from .recording.journal import Report
from .world.backend import Backend
from .world.classical_channels import ClassicalLink
from .world.emitter_turns import starving_lag
from .world.idle_timers import NodeTimerSkipping
from .world.nodes import MemoryPosition, PhysicalNode
from .world.timed_swaps import time_swaps
from .world.wiring import Cabling


class EngineHost:
    """Joins one boot of a node's agent to its hardware.

    The engine reaches the agent through ``herald``, ``receive`` and ``release``. ``report`` takes
    the events that bear on the result, and ``observe`` those that only observers see.
    """

    herald: Callable[[int, int], None]
    receive: Callable[[str, Packet], None]
    release: Callable[[int], None]

    def __init__(
        self,
        node: PhysicalNode,
        backend: Backend,
        cabling: Cabling,
        application: Application,
        swap_rng: random.Random,
        report: Report,
        observe: Report,
    ) -> None:
        self.name = node.name
        self.alive = True
        self._node = node
        self._clock = backend.clock
        self._qubits = backend.qubits
        self._probes = backend.probes
        self._cabling = cabling
        self._application = application
        self._swap_rng = swap_rng
        self._report = report
        self._observe = observe
        self._positions: dict[int, MemoryPosition] = {}
        self._wires: dict[str, ClassicalLink] = {}
        node.standing_by.clear()
        node.measuring.clear()
        node.emitter_shares = {}
        time_swaps(node, backend)
        self.shortcuts = NodeTimerSkipping(
            self, cabling.routines, self._wires, partial(backend.probes.skip_readings, node)
        )

    def connect(self, agent: NodeAgent) -> None:
        """Pass heralds, packets and released slots to this agent."""
        self.herald = agent.on_herald
        self.receive = agent.on_packet
        self.release = agent.release
        self._swapping = agent.swapping

    def contacts(self) -> Iterator[Contact]:
        """Build the node's links, and say what it may know of them."""
        self._positions.update(enumerate(self._node.positions))
        for neighbour in self._node.slots:
            self._wires[neighbour] = self._cabling.wire(self.name, neighbour)
            yield self._cabling.contact(self.name, neighbour)

    def now(self) -> float:
        return self._clock.now / TICKS_PER_S

    def call_later(self, delay_s: float, callback: Callable[[Any], None], argument: Any) -> None:
        self._clock.after(max(0, to_ticks(delay_s)), self._fire, (callback, argument))

    def call_last(self, delay_s: float, callback: Callable[[Any], None], argument: Any) -> None:
        last = partial(self._clock.last, self._fire)
        self._clock.after(max(0, to_ticks(delay_s)), last, (callback, argument))

    def _fire(self, call: tuple[Callable[[Any], None], Any]) -> None:
        if self.alive:
            callback, argument = call
            callback(argument)

    def send(self, neighbour: str, packet: Packet) -> None:
        self._wires[neighbour].send(packet)

    def emit(self, kind: str, **details: Any) -> None:
        self._report(self.name, kind, details)

    def offer(self, slot: int, label: str | None) -> None:
        position = self._positions[slot]
        position.label = label
        position.lane.on_offer()

    def bind(self, slot: int, neighbour: str | None, lane: int = 0) -> None:
        position = self._positions[slot]
        position.unbind()
        if neighbour is not None:
            lanes = self._cabling.fibre(self.name, neighbour).lanes
            lanes[lane].rebind(self._node.vacancy, position)

    def describe(self, label: str, standing_by: bool, measuring: bool) -> None:
        node = self._node
        for labels, holds in ((node.standing_by, standing_by), (node.measuring, measuring)):
            if holds:
                labels.add(label)
            else:
                labels.discard(label)
        self._cabling.emitters.review_soon(node)

    def share_emitters(self, shares: Mapping[str, EmitterShare]) -> None:
        self._node.emitter_shares = shares
        self._node.starving_lag = starving_lag(shares.values())
        self._node.lead_starved = -math.inf
        # A new order of turns may let a waiting lane start.
        self._cabling.emitters.review_soon(self._node)

    def note_pace(self, circuit: Circuit, pace: float) -> None:
        if circuit.demand != STOCK:
            self._application.logs[circuit.demand].progress.waits.paces[circuit.route] = pace

    def note_wait(self, circuit: Circuit, cause: object, waiting: bool) -> None:
        if circuit.demand != STOCK:
            waits = self._application.logs[circuit.demand].progress.waits
            waits.note(circuit.route, self.name, cause, waiting, self.now())

    def attempts(self) -> float:
        return self._node.attempts(self._clock.now)

    def measure(self, slot: int, record: int, at_emission: bool) -> None:
        # Keeping the state, free of noise, gives the error rates in every basis at once.
        position, kept = self._positions[slot], MemoryPosition(self._node, record)
        position.part()
        self._qubits.suspend(position, position.lane.age if at_emission else 0)
        kept.qubit, position.qubit = position.qubit, None
        self._positions[record] = kept

    def swap(self, first: int, second: int) -> int | Pending | None:
        positions, node = self._positions, self._node
        success = node.actual.swap_success
        fails = success < 1.0 and self._swap_rng.random() >= success
        if node.gates is not None:
            done = partial(self._on_swapped, first, second, fails)
            node.gates.swap(positions[first], positions[second], done)
            return LATER
        _join_mates(positions[first], positions[second], fails)
        if fails:
            self._qubits.discard(positions[first])
            self._qubits.discard(positions[second])
            return None
        return self._qubits.swap(positions[first], positions[second])

    def _on_swapped(self, first: int, second: int, fails: bool, flips: int | None) -> None:
        if self.alive:
            _join_mates(self._positions[first], self._positions[second], fails or flips is None)
            self._end_swap(first, second, None if fails else flips)

    def _end_swap(self, first: int, second: int, flips: int | None) -> None:
        self._swapping.on_swapped(first, flips)

    def correct(self, slot: int, flips: int) -> Pending | None:
        position, gates = self._positions[slot], self._node.gates
        if gates is not None and gates.correct(position, flips, partial(self._on_corrected, slot)):
            return LATER
        self._qubits.correct(position, flips)
        return None

    def _on_corrected(self, slot: int) -> None:
        if self.alive:
            self._swapping.on_corrected(slot)

    def purify(
        self, kept: int, sacrificed: int, protocol: Purification, at_source: bool, shared_seed: int
    ) -> int:
        positions = self._positions
        positions[sacrificed].part()
        return self._qubits.purify(
            positions[kept], positions[sacrificed], protocol, at_source, shared_seed
        )

    def discard(self, slot: int) -> None:
        self._positions[slot].part()
        self._qubits.discard(self._positions[slot])

    def await_reading(self, skip_runs_below: int) -> None:
        self._probes.await_reading(self._node, skip_runs_below)

    def deliver(self, delivery: Delivery) -> None:
        self._application.on_delivery(self._positions[delivery.slot], delivery)

    def withdraw(self, slot: int) -> None:
        self._application.on_withdrawal(self._positions[slot])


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

        super().connect(agent)
        self.herald, self.receive, self.release = herald, receive, release

    def _note(self, kind: str, **details: Any) -> None:
        self._observe(self.name, kind, details)

    def send(self, neighbour: str, packet: Packet) -> None:
        self._note("packet_sent", receiver=neighbour, **_describe_packet(packet))
        super().send(neighbour, packet)

    def offer(self, slot: int, label: str | None) -> None:
        self._note("offer", slot=slot, circuit=label)
        super().offer(slot, label)

    def swap(self, first: int, second: int) -> int | Pending | None:
        flips = super().swap(first, second)
        if flips is LATER:
            self._note("swap_began", slots=[first, second])
        else:
            self._note("swap", slots=[first, second], flips=flips)
        return flips

    def measure(self, slot: int, record: int, at_emission: bool) -> None:
        self._note("measure", slot=slot, record=record)
        super().measure(slot, record, at_emission)

    def _end_swap(self, first: int, second: int, flips: int | None) -> None:
        self._note("swap", slots=[first, second], flips=flips)
        super()._end_swap(first, second, flips)

    def correct(self, slot: int, flips: int) -> Pending | None:
        self._note("correct", slot=slot, flips=flips)
        return super().correct(slot, flips)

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


def _join_mates(first: MemoryPosition, second: MemoryPosition, fails: bool) -> None:
    left, right = first.part(), second.part()
    if left is not None and right is not None and not fails:
        left.pair_with(right, left.node.spanning.get(right.node))


def _describe_packet(packet: Packet) -> dict[str, Any]:
    return {"epoch": packet.epoch, "sequence": packet.sequence, "message": as_data(packet.message)}

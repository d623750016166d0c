"""Probes that write a qubit to memory and read it back."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import netsquid as ns
from netsquid.qubits import qubitapi as qapi

from ....protocols import Probe, Reading
from ....protocols.link.circuit_state import STORED
from ....protocols.settings import DetectionSettings
from ...clock import Clock
from ...world.nodes import MemoryPosition, PhysicalNode
from ...world.probes import Probes
from .memory import Site
from .memory_lane import MemoryLane
from .qubits import MemoryQubits

# A probe in a slot's position stays for this share of the probe interval.
BORROWED_SHARE = 0.1


@dataclass(slots=True)
class _Loan:
    """A slot whose position holds the probe. A restart of detection leaves it ``forgotten``."""

    slot: MemoryPosition
    position: int
    forgotten: bool = False


class MemoryProbes(Probes):
    """A probe is lost if its position is found empty, whatever the cause.

    Every reading is made, except that while ``may_rest()`` holds a node whose verdict is right
    stops until ``wake`` or its next fault. That lets an unbounded NetSquid run end.

    A node with no position to spare borrows one when a reading is due: the first that is empty and
    between two attempts. It never disturbs a circuit's pair, or an attempt that has begun.
    While the network ``keeps_stock``, the newest stored pair makes room if nothing else does.
    """

    def __init__(
        self,
        clock: Clock,
        settings: DetectionSettings,
        seed: int,
        sites: Mapping[str, Site],
        qubits: MemoryQubits,
    ) -> None:
        super().__init__(clock, settings, seed)
        self.may_rest: Callable[[], bool] = lambda: False
        self.keeps_stock = False
        self._sites = sites
        self._qubits = qubits
        self._resting: set[PhysicalNode] = set()
        self._loans: dict[PhysicalNode, _Loan] = {}
        self._next_try: dict[PhysicalNode, int] = {}

    def await_reading(self, node: PhysicalNode, skip_runs_below: int) -> None:
        broken = bool(node.memory_faults) or node.noise is not node.model.memory
        if node.agent.detection.failed == broken and self.may_rest():
            self._resting.add(node)
        else:
            self._resting.discard(node)
            super().await_reading(node, skip_runs_below)

    def on_fault_change(self, node: PhysicalNode) -> None:
        self.wake(node)
        super().on_fault_change(node)

    def wake(self, node: PhysicalNode) -> None:
        """Have a resting node probe again, with a fresh qubit unless the old one is lost."""
        if node in self._resting:
            self._resting.remove(node)
            site = self._sites[node.name]
            with self._qubits.generator:
                if site.probe_position is not None and site.look(site.probe_position) is not None:
                    self.write(node)
            super().await_reading(node, 0)

    def write(self, node: PhysicalNode) -> None:
        if (position := self._sites[node.name].probe_position) is not None:
            self._write_at(node, position)
        elif node in self._loans:
            self._loans[node].forgotten = True

    def read(self, node: PhysicalNode) -> Probe:
        site, position = self._sites[node.name], self._position(node)
        with self._qubits.generator:
            if position is None or (qubit := site.look(position)) is None:
                return Probe.LOST
            qapi.operate(qubit, ns.H)
            outcome, _ = qapi.measure(qubit, discard=True)
            site.clear(position)
        return Probe.WRONG if outcome else Probe.GOOD

    def destroy(self, node: PhysicalNode) -> None:
        if (position := self._position(node)) is not None:
            with self._qubits.generator:
                self._sites[node.name].clear(position)

    def _position(self, node: PhysicalNode) -> int | None:
        loan = self._loans.get(node)
        if loan is not None and loan.slot in self._qubits.probed:
            return loan.position
        return self._sites[node.name].probe_position

    def _write_at(self, node: PhysicalNode, position: int) -> None:
        site = self._sites[node.name]
        with self._qubits.generator:
            site.clear(position)
            if not node.memory_faults:
                (qubit,) = qapi.create_qubits(1)
                qapi.operate(qubit, ns.H)
                site.put(position, qubit)

    def _on_due(self, node: PhysicalNode) -> None:
        if self._sites[node.name].probe_position is not None:
            super()._on_due(node)
        elif self._due.get(node) == self._clock.now:
            del self._due[node]
            if node not in self._loans:
                self._qubits.on_vacancy[node] = self._borrow
                self._borrow(node)

    def _borrow(self, node: PhysicalNode) -> None:
        if node not in self._qubits.on_vacancy:
            return
        if node.crashes or not node.agent.detection.running:
            del self._qubits.on_vacancy[node]
            return
        waits = {slot: wait for slot in node.positions if (wait := self._wait(slot)) is not None}
        if self.keeps_stock and all(slot.number in node.slot_faults for slot in waits):
            self._make_room(node)
        if not waits:
            return
        # A slot that nobody wants costs nothing.
        slot = min(waits, key=lambda slot: (waits[slot], slot.label is not None))
        if waits[slot]:
            self._try_again(node, waits[slot])
            return
        del self._qubits.on_vacancy[node]
        self._qubits.probed.add(slot)
        slot.lane.on_offer()
        loan = self._loans[node] = _Loan(slot, self._qubits.position(slot))
        self._write_at(node, loan.position)
        self._clock.after(self._stay(node), self._give_back, node)

    def _make_room(self, node: PhysicalNode) -> None:
        """Taking the newest pair each time leaves the node's other stocks whole."""
        store = node.agent.store
        if stored := [slot for slot in store.held.values() if slot.state is STORED]:
            store.drop(stored[-1])
        elif not self.may_rest():
            # A slot that is busy now may end up with a stored pair, and never fall vacant.
            self._try_again(node, self._interval(node))

    def _try_again(self, node: PhysicalNode, ticks: int) -> None:
        if self._next_try.get(node) != (tick := self._clock.now + ticks):
            self._next_try[node] = tick
            self._clock.after(ticks, self._borrow, node)

    def _wait(self, slot: MemoryPosition) -> int | None:
        """The ticks until a slot may be worth borrowing, or ``None`` if it must be freed first."""
        node = slot.node
        if not self._qubits.is_available(slot) or (slot.qubit is not None and slot.label is None):
            return None
        if slot.number in node.slot_faults and len(set(node.slot_faults)) < len(node.positions):
            return self._interval(node)
        site, position = self._qubits.place(slot)
        with self._qubits.generator:
            if site.holds_foreign_qubit(position):
                return self._stay(node)
        return slot.lane.ticks_until_pause() if isinstance(slot.lane, MemoryLane) else 0

    def _stay(self, node: PhysicalNode) -> int:
        return max(1, round(BORROWED_SHARE * self._interval(node)))

    def _give_back(self, node: PhysicalNode) -> None:
        loan, site = self._loans[node], self._sites[node.name]
        with self._qubits.generator:
            # The user's link layer may have put its qubit over the probe.
            stands = loan.slot in self._qubits.probed and not site.holds_foreign_qubit(
                loan.position
            )
        probe = self.read(node) if stands else None
        del self._loans[node]
        self._qubits.probed.discard(loan.slot)
        loan.slot.lane.on_offer()
        if node.crashes:
            return
        if probe is None or loan.forgotten:
            self.await_reading(node, 0)
        else:
            node.agent.on_reading(Reading(probe, frozenset(node.slot_faults)))

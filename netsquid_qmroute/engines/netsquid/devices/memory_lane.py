"""A lane whose pairs lie in NetSquid memories."""

from __future__ import annotations

from typing import Protocol, cast

from ....physics import NodeModel
from ...world.nodes import MemoryPosition
from ...world.quantum_links import IDLE, Lane, QuantumLink
from .qubit_history import Half
from .qubits import MemoryQubits


def attempt_key(node: NodeModel) -> str | None:
    """A hardware key in force that goes by attempts, which a supplier does not tell us of."""
    if node.emitters is not None:
        return "emitters"
    return "attempt_dephasing" if node.attempt_dephasing else None


class Supplier(Protocol):
    """What makes a lane's pairs in place of sampled attempts."""

    def ask(self) -> None:
        """A slot has begun to wait for a pair."""


class MemoryLane(Lane):
    """Stores a pair when it is emitted, so that the memories' models age it until its herald."""

    __slots__ = ("emitted", "qubits", "supplier")

    def __init__(self, fibre: QuantumLink, a: MemoryPosition, b: MemoryPosition) -> None:
        super().__init__(fibre, a, b)
        self.emitted = False
        self.supplier: Supplier | None = None
        self.qubits = cast(MemoryQubits, fibre.qubits)

    @property
    def wants_pair(self) -> bool:
        # After a crash a node offers every slot, even one that the user has yet to release.
        free = self.qubits.is_available(self.a) and self.qubits.is_available(self.b)
        return free and not self.emitted and super().wants_pair

    def slot_at(self, name: str) -> MemoryPosition:
        """The slot at one end."""
        return self.a if self.a.node.name == name else self.b

    def ticks_until_pause(self) -> int | None:
        """How long until the attempt under way is over, or ``None`` if only its pair ends it."""
        fibre = self.fibre
        left = self.due - fibre.clock.now
        if self.due == IDLE:
            return 0
        if self.emitted and (self.supplier is not None or left < fibre.age):
            return max(1, left)
        if fibre.model.level > 1:
            return None
        return left % fibre.period if fibre.period >= fibre.age else 0

    def expect_herald(self, ticks: int) -> None:
        """Keep both slots for a supplier's pair, whose qubits come one by one."""
        now = self.fibre.clock.now
        self.a.qubit, self.b.qubit = Half.pair(self.a.node, self.b.node, now)
        self.emitted, self.doomed, self.due = True, (), now + ticks
        self.fibre.attempt_ticks += ticks

    def on_offer(self) -> None:
        self._recall()
        super().on_offer()

    def on_fault_change(self) -> None:
        super().on_fault_change()
        if self.due == IDLE:
            self._recall()

    def attempt(self, label: str) -> None:
        if self.fibre.supplied or not self.wants_pair:
            return
        if self.supplier is not None:
            self.supplier.ask()
            return
        super().attempt(label)
        fibre = self.fibre
        for slot in (self.a, self.b):
            self.qubits.dephasing.on_attempt(slot.node, fibre.period)
        if self.due != IDLE and fibre.counter is None:
            self._await_emission()

    def await_pair(self) -> None:
        super().await_pair()
        self._await_emission()

    def _await_emission(self) -> None:
        fibre = self.fibre
        if fibre.age:
            fibre.clock.after(max(0, self.due - fibre.age - fibre.clock.now), self._emit, self.due)

    def fill(self) -> None:
        if not self.emitted:
            super().fill()
            return
        self.emitted = False
        for slot in self.doomed:
            self.qubits.destroy(slot)

    def _emit(self, due: int) -> None:
        if due == self.due and not self.emitted:
            self.emitted = True
            # Above zero only if the period is shorter than the round trip.
            age = self.fibre.clock.now - (due - self.fibre.age)
            self.qubits.entangle(self.a, self.b, self.state, age)

    def _recall(self) -> None:
        if self.emitted:
            self.emitted = False
            self.qubits.discard(self.a)
            self.qubits.discard(self.b)

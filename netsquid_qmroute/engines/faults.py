"""Break and repair the hardware. No protocol is told."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from .degradations import Degradations
from .fault_schedule import Fault
from .recording.failure_log import FailureLog
from .recording.journal import Report
from .settings import Damage
from .world.backend import Backend
from .world.nodes import MemoryPosition, PhysicalNode
from .world.wiring import Cabling


class Faults:
    """The faults in force. They may overlap: a part works again when its last fault ends.

    ``on_crash`` is called as a node goes down, and ``reboot`` when it comes back.
    """

    def __init__(
        self,
        nodes: Mapping[str, PhysicalNode],
        cabling: Cabling,
        backend: Backend,
        log: FailureLog,
        report: Report,
        on_crash: Callable[[PhysicalNode], None],
        reboot: Callable[[PhysicalNode], None],
    ) -> None:
        self.active: dict[Fault, None] = {}
        self.degradations = Degradations(nodes, cabling, backend)
        self._nodes = nodes
        self._cabling = cabling
        self._backend = backend
        self._log = log
        self._report = report
        self._on_crash = on_crash
        self._reboot = reboot

    def begin(self, fault: Fault) -> None:
        """Let a fault strike now."""
        self.active[fault] = None
        self._log.on_fault(fault, self.lost_contacts(fault), self.degradations.slows(fault))
        self._report(fault.node, "fault", self._details(fault))
        self._apply(fault, +1)

    def end(self, fault: Fault) -> None:
        """Repair a fault, if it is in force."""
        if fault in self.active:
            del self.active[fault]
            self._log.on_repair(fault)
            self._report(fault.node, "repair", self._details(fault))
            self._apply(fault, -1)

    def lost_contacts(self, fault: Fault) -> list[str]:
        """The neighbours with whom this fault leaves the node no usable entanglement."""
        if fault.neighbour is not None:
            return [fault.neighbour]
        node = self._nodes[fault.node]
        if fault.damage.kind != "slots":
            return list(node.slots)
        open_to = _slots_open_to(node).items()
        return [name for name, own in open_to if dying_slots(fault.damage, own) == own]

    def _details(self, fault: Fault) -> dict[str, Any]:
        lost = self.lost_contacts(fault)
        details = {"failure": fault.damage.kind, "neighbour": fault.neighbour, "contacts": lost}
        return details | ({"hardware": fault.hardware} if fault.damage.hardware else {})

    def _apply(self, fault: Fault, change: int) -> None:
        kind = fault.damage.kind
        node = self._nodes[fault.node]
        if kind == "degraded":
            self.degradations.apply(fault, begins=change > 0)
            return
        if fault.neighbour is not None:
            fibre = self._cabling.fibre(fault.node, fault.neighbour)
            fibre.cuts += change
            for lane in fibre.lanes:
                lane.on_fault_change()
            fibre.on_light_change()
            return
        if kind == "slots":
            groups = dict.fromkeys(_slots_open_to(node).values())
            numbers = [number for own in groups for number in dying_slots(fault.damage, own)]
            for number in numbers:
                (node.slot_faults.append if change > 0 else node.slot_faults.remove)(number)
            self._set_positions(fault, [node.positions[number] for number in numbers], change)
        else:
            node.memory_faults += change
            self._set_positions(fault, node.positions, change)
            if change > 0:
                self._backend.probes.destroy(node)
        self._backend.probes.on_fault_change(node)
        if kind == "crash":
            node.crashes += change
            if node.crashes == 0:
                self._reboot(node)
            elif node.host.alive:
                self._halt(node)
            self.degradations.on_crash_change(node)

    def _set_positions(self, fault: Fault, positions: list[MemoryPosition], change: int) -> None:
        for neighbour in self._nodes[fault.node].slots:
            self._cabling.fibre(fault.node, neighbour)
        if change > 0:
            holdings = [position.holding for position in positions if position.part()]
            emptied = {holding for holding in holdings if holding and not holding.pairs}
            self._log.on_destruction(fault, len(holdings), emptied)
        for position in positions:
            position.faults += change
            if change > 0:
                self._backend.qubits.destroy(position)
            position.lane.on_fault_change()

    def _halt(self, node: PhysicalNode) -> None:
        node.host.alive = False
        self._on_crash(node)
        for position in node.positions:
            self._backend.qubits.discard(position)
            position.label = None
            position.lane.on_offer()
            if node.model.memories_per_node:
                position.unbind()


def _slots_open_to(node: PhysicalNode) -> Mapping[str, range]:
    """The slots that each of a node's links may use: its own, or the whole pool."""
    pool = node.model.memories_per_node
    return dict.fromkeys(node.slots, range(pool)) if pool else node.slots


def dying_slots(damage: Damage, slots: range) -> range:
    """Those of one link's slots, or of a pool, that a failure of kind ``slots`` kills."""
    return slots[: damage.slots or (len(slots) + 1) // 2]

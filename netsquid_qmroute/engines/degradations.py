"""Give the degraded nodes and links of a run the hardware that their faults call for."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

from ..physics import Equipment
from .degraded_equipment import degradation_warning, equipment_under
from .fault_schedule import Fault, Victim
from .settings import Damage
from .world.backend import Backend
from .world.nodes import PhysicalNode
from .world.timed_swaps import time_swaps
from .world.wiring import Cabling

_MOST_REMEMBERED = 1024


class Degradations:
    """The faults of kind ``degraded`` that are in force, by part."""

    def __init__(
        self, nodes: Mapping[str, PhysicalNode], cabling: Cabling, backend: Backend
    ) -> None:
        self._nodes = nodes
        self._cabling = cabling
        self._backend = backend
        self._in_force: defaultdict[Victim, list[Fault]] = defaultdict(list)
        # Both go by the identity of each damage, which their values keep alive.
        self._known: dict[object, tuple[Equipment, list[Fault]]] = {}
        self._checked: dict[int, tuple[Damage, set[Victim]]] = {}
        self._warned_of: set[int] = set()

    def warnings_about(self, fault: Fault) -> list[str]:
        """At most one for each entry of a scenario. InputError if a fault does not fit its part."""
        if fault.damage.kind != "degraded":
            return []
        entry, part = id(fault.damage), (fault.node, fault.neighbour)
        _, parts = self._checked.setdefault(entry, (fault.damage, set()))
        warning = None if part in parts else degradation_warning(self._cabling.equipment, fault)
        parts.add(part)
        if warning is None or entry in self._warned_of:
            return []
        self._warned_of.add(entry)
        return [warning]

    def slows(self, fault: Fault) -> bool:
        """Whether a fault, by itself, lets a link go on heralding but less often."""
        if fault.neighbour is None or fault.damage.kind != "degraded":
            return False
        ends = fault.node, fault.neighbour
        during, usual = self._equipment_under([fault]), self._cabling.equipment
        return during.link(*ends).mean_time_s > usual.link(*ends).mean_time_s

    def apply(self, fault: Fault, begins: bool) -> None:
        """A degradation begins or ends now."""
        faults = self._in_force[fault.node, fault.neighbour]
        (faults.append if begins else faults.remove)(fault)
        equipment = self._equipment_under(faults)
        if fault.neighbour is not None:
            ends = fault.node, fault.neighbour
            self._cabling.fibre(*ends).change(equipment.link(*ends))
            return
        node, actual = self._nodes[fault.node], equipment.node(fault.node)
        for neighbour in node.slots if actual.attempt_dephasing else ():
            self._cabling.fibre(node.name, neighbour).count_attempts()
        model = actual if any(each.degrades_memory for each in faults) else node.model
        node.change(actual, model.memory, self._backend.clock.now)
        time_swaps(node, self._backend)
        if fault.degrades_memory:
            self._backend.qubits.on_noise_change(node)
            self._backend.probes.on_fault_change(node)

    def on_crash_change(self, node: PhysicalNode) -> None:
        """A crashed node tries no link. One that is back reads its links' counts again."""
        for a, b in self._in_force:
            if b is not None and node.name in (a, b):
                fibre = self._cabling.fibre(a, b)
                fibre.on_light_change()
                if fibre.counter is not None:
                    fibre.tell_ends(fibre.counter.test.share)

    def _equipment_under(self, faults: list[Fault]) -> Equipment:
        key = frozenset((f.node, f.neighbour, f.named_backwards, id(f.damage)) for f in faults)
        if key not in self._known:
            if len(self._known) >= _MOST_REMEMBERED:
                self._known.clear()
            self._known[key] = equipment_under(self._cabling.equipment, faults), list(faults)
        return self._known[key][0]

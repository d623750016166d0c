"""The links and classical channels of a network, each built when it is first needed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import count

from ...physics import Equipment
from ...protocols import Contact
from ...protocols.settings import ClassicalSettings
from ..randomness import stream
from .backend import Backend
from .classical_channels import ClassicalLink, MessageRule, longest_delay_s
from .emitters import Emitters
from .holdings import Holding
from .idle_timers import IdleTimers
from .nodes import PhysicalNode
from .quantum_links import Lane, QuantumLink

# Clocks are synchronised, so all heartbeats share a phase, but for this much that breaks ties.
_PHASE_SPREAD = 1e-5


class Cabling:
    """Everything between the nodes. ``lossy`` says whether a message can be lost.

    The contacts' holdings are recorded in bins of ``bin_ticks``, which may be infinite.
    """

    def __init__(
        self,
        nodes: Mapping[str, PhysicalNode],
        equipment: Equipment,
        backend: Backend,
        classical: ClassicalSettings,
        rules: Sequence[MessageRule],
        seed: int,
        lane_type: type[Lane],
        bin_ticks: float,
    ) -> None:
        self.fibres: dict[tuple[str, str], QuantumLink] = {}
        self.wires: dict[tuple[str, str], ClassicalLink] = {}
        self.lossy = bool(classical.loss or rules)
        self.routines = IdleTimers(backend.clock, backend.probes)
        self.emitters = Emitters(backend.clock)
        self._nodes = nodes
        self.equipment = equipment
        self._backend = backend
        self._classical = classical
        self._rules = rules
        self._seed = seed
        self._lane_type = lane_type
        self._bin_ticks = bin_ticks
        self._phase = stream(seed, "heartbeat phase").random()
        self._refresh_phase = stream(seed, "refresh phase").random()
        self._pair_ids = count(1)
        self._faulty = self.lossy or any(
            (classical.duplication, classical.reordering, classical.jitter_s)
        )

    def fibre(self, a: str, b: str) -> QuantumLink:
        """The link between two nodes."""
        ends = first, second = (a, b) if a < b else (b, a)
        if ends not in self.fibres:
            self.fibres[ends] = QuantumLink(
                self.equipment.link(*ends),
                (self._nodes[first], self._nodes[second]),
                self._backend,
                stream(self._seed, "link", *ends),
                self._pair_ids,
                self._lane_type,
                self.emitters,
                Holding(self._backend.clock, self._bin_ticks),
                ends in self.equipment.network.spanning.spans,
            )
        return self.fibres[ends]

    def wire(self, sender: str, receiver: str) -> ClassicalLink:
        """The classical channel one way along a link."""
        if (sender, receiver) not in self.wires:
            classical, fibre = self._classical, self.fibre(sender, receiver)
            wire = ClassicalLink(
                fibre, sender, self._nodes[receiver], self._backend, classical.delay_s
            )
            if self._faulty:
                rng = stream(self._seed, "classical", sender, receiver)
                wire.add_faults(classical, self._rules, rng)
                # A user's rules must see every message.
                if not self._rules:
                    self.routines.watch(wire)
            if self.routines.retries:
                wire.tap = self.routines.on_message
            self.wires[sender, receiver] = wire
        return self.wires[sender, receiver]

    def contact(self, name: str, neighbour: str) -> Contact:
        """What a node may know of one of its links."""
        model = self.fibre(name, neighbour).model
        delay_s = longest_delay_s(model.delay_s, self._classical)
        slots = self._nodes[name].slots[neighbour]
        phase = self._phase + _PHASE_SPREAD * stream(self._seed, "beat", name, neighbour).random()
        return Contact(
            neighbour, slots, delay_s, model.herald_s, self.lossy, phase, self._refresh_phase
        )

"""The links and classical channels of a network, each built when it is first needed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import count

from ...physics import Equipment
from ...protocols import Contact
from ...protocols.settings import ClassicalSettings
from ..randomness import stream
from .backend import Backend
from .classical_channels import MessageRule, Wire, longest_delay_s
from .emitters import Emitters
from .idle_timers import Routines
from .nodes import Station
from .quantum_links import Fibre, Lane

# Clocks are synchronised, so all heartbeats share a phase, but for this much that breaks ties.
_PHASE_SPREAD = 1e-5


class Cabling:
    """Everything between the stations. ``lossy`` says whether a message can be lost."""

    def __init__(
        self,
        stations: Mapping[str, Station],
        equipment: Equipment,
        backend: Backend,
        classical: ClassicalSettings,
        rules: Sequence[MessageRule],
        seed: int,
        lane_type: type[Lane],
    ) -> None:
        self.fibres: dict[tuple[str, str], Fibre] = {}
        self.wires: dict[tuple[str, str], Wire] = {}
        self.lossy = bool(classical.loss or rules)
        self.routines = Routines(backend.clock, backend.probes)
        self.emitters = Emitters(backend.clock)
        self._stations = stations
        self._equipment = equipment
        self._backend = backend
        self._classical = classical
        self._rules = rules
        self._seed = seed
        self._lane_type = lane_type
        self._phase = stream(seed, "heartbeat phase").random()
        self._refresh_phase = stream(seed, "refresh phase").random()
        self._pair_ids = count(1)
        self._faulty = self.lossy or any(
            (classical.duplication, classical.reordering, classical.jitter_s)
        )

    def fibre(self, a: str, b: str) -> Fibre:
        """The link between two nodes."""
        ends = first, second = (a, b) if a < b else (b, a)
        if ends not in self.fibres:
            self.fibres[ends] = Fibre(
                self._equipment.link(*ends),
                (self._stations[first], self._stations[second]),
                self._backend,
                stream(self._seed, "link", *ends),
                self._pair_ids,
                self._lane_type,
                self.emitters,
            )
        return self.fibres[ends]

    def wire(self, sender: str, receiver: str) -> Wire:
        """The classical channel one way along a link."""
        if (sender, receiver) not in self.wires:
            classical, fibre = self._classical, self.fibre(sender, receiver)
            wire = Wire(fibre, sender, self._stations[receiver], self._backend, classical.delay_s)
            if self._faulty:
                rng = stream(self._seed, "classical", sender, receiver)
                wire.add_faults(classical, self._rules, rng)
            if self.routines.retries:
                wire.tap = self.routines.on_message
            self.wires[sender, receiver] = wire
        return self.wires[sender, receiver]

    def contact(self, name: str, neighbour: str) -> Contact:
        """What a node may know of one of its links."""
        model = self.fibre(name, neighbour).model
        delay_s = longest_delay_s(model.delay_s, self._classical)
        slots = self._stations[name].slots[neighbour]
        phase = self._phase + _PHASE_SPREAD * stream(self._seed, "beat", name, neighbour).random()
        return Contact(
            neighbour, slots, delay_s, model.herald_s, self.lossy, phase, self._refresh_phase
        )

"""One simulated network: the nodes' protocols on a backend, with demands and faults."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

from ..errors import QmrouteWarning
from ..network import Network
from ..phrases import counted
from ..protocols import Atlas, NodeAgent, Policies, ProtocolSettings
from ..service import RoutingService
from .admission import Admission, admit, early_cutoff, hasty_link, slow_link
from .application import Application, Consumer
from .backend import Backend
from .clock import to_ticks
from .demand_log import DISCARD_CAUSES, DemandLog, Recording
from .diagnosis import why_nothing
from .events import Event, Observer
from .failure_log import FailureLog
from .faults import Faults
from .host import EngineHost, ObservedHost
from .links import Fibre, Lane
from .randomness import stream
from .schedule import Fault
from .settings import Demand
from .stations import Station
from .wires import MessageRule, Wire


@dataclass(frozen=True)
class Plugins:
    """What a tester adds to a run."""

    policies: Policies | None = None
    message_rules: Sequence[MessageRule] = ()
    observers: Sequence[Observer] = ()


class Simulation:
    """Holds the truth about a network, and lets each node see only its own part."""

    lane_type: type[Lane] = Lane

    def __init__(
        self,
        backend: Backend,
        planner: RoutingService,
        settings: ProtocolSettings,
        seed: int,
        recording: Recording,
        plugins: Plugins | None = None,
    ) -> None:
        self.backend = backend
        self.clock = backend.clock
        self.settings = settings
        self.warnings: list[str] = []
        self.events: list[Event] = []
        self._planner = planner
        self._seed = seed
        self._recording = recording
        self._plugins = plugins or Plugins()
        self.observers = list(self._plugins.observers)
        classical = settings.classical
        self.lossy = bool(classical.loss or self._plugins.message_rules)
        self._faulty_wires = self.lossy or any(
            (classical.duplication, classical.reordering, classical.jitter_s)
        )
        self.swap_luck = stream(seed, "swap success")
        self._pair_ids = count(1)
        self._fibres: dict[tuple[str, str], Fibre] = {}
        self._wires: dict[tuple[str, str], Wire] = {}
        self.atlas = Atlas(_of_known_lengths(planner), settings, recording.duration_s)
        self.equipment = self.atlas.service.equipment
        self.application = Application(self, recording)
        self.failure_log = FailureLog(
            self.clock, self.application.logs, settings.detection.probe_interval_s
        )
        self.faults = Faults(self)
        self.stations = {name: Station(name, self.equipment) for name in planner.network.nodes}
        for station in self.stations.values():
            self._install_agent(station)

    def start(self) -> None:
        """Start every node's protocols."""
        for station in self.stations.values():
            self.start_protocols(station)

    def start_protocols(self, station: Station) -> None:
        """Start one node's protocols, at the outset or after a crash."""
        self.backend.probes.write(station)
        station.agent.start()

    def boot(self, station: Station) -> None:
        """Restart a crashed node, which remembers nothing."""
        station.boots += 1
        self._install_agent(station)
        self.start_protocols(station)
        station.agent.greet()
        self.application.on_boot(station)

    def _install_agent(self, station: Station) -> None:
        host = station.host = (ObservedHost if self.observers else EngineHost)(self, station)
        station.agent = NodeAgent(
            host,
            host.contacts,
            self.atlas,
            station.model.cutoff_s,
            self._plugins.policies,
            station.boots,
        )
        host.connect(station.agent)

    def add_demands(
        self, demands: Iterable[Demand], consumer: Consumer | None = None
    ) -> list[DemandLog]:
        """Plan and schedule demands. One that is refused gets a log too."""
        admitted = [(demand, admit(demand, self._planner, self.atlas)) for demand in demands]
        if left_out := len(self._planner.network.links) - len(self.equipment.network.links):
            self.warn(
                f"No detour or notice can use the {counted(left_out, 'link')} of unknown length. "
                "Set default_length_km to change that."
            )
        for demand, admission in admitted:
            self._warn_of_paths(demand, admission)
        return [self.application.add(*entry, consumer) for entry in admitted]

    def _warn_of_paths(self, demand: Demand, admission: Admission) -> None:
        duration_s = self._recording.duration_s
        for index, path in enumerate(admission.paths):
            slow = slow_link(path, self.atlas, duration_s) if duration_s else None
            if hopeless := early_cutoff(path, self.atlas) or slow:
                role = "A replacement" if index else "The main"
                self.warn(f"{role} path from {demand.source} to {demand.target}: {hopeless}")
        if hasty := next(filter(None, (hasty_link(p, self.atlas) for p in admission.paths)), None):
            self.warn(hasty)

    def add_fault(self, fault: Fault) -> None:
        """Schedule a fault and its repair."""
        ticks = max(0, to_ticks(fault.at_s) - self.clock.now)
        self.clock.after(ticks, self.faults.begin, fault)
        if fault.repair_s is not None:
            self.clock.after(ticks + to_ticks(fault.repair_s), self.faults.end, fault)

    def fibre(self, a: str, b: str) -> Fibre:
        """The link between two nodes, built when it is first needed."""
        ends = (a, b) if a < b else (b, a)
        if ends not in self._fibres:
            self._fibres[ends] = Fibre(
                self.equipment.link(*ends),
                (self.stations[ends[0]], self.stations[ends[1]]),
                self.backend,
                stream(self._seed, "link", *ends),
                self._pair_ids,
                self.lane_type,
            )
        return self._fibres[ends]

    def wire(self, sender: str, receiver: str) -> Wire:
        """The classical channel one way along a link, built when it is first needed."""
        if (sender, receiver) not in self._wires:
            classical, fibre = self.settings.classical, self.fibre(sender, receiver)
            wire = Wire(fibre, sender, self.stations[receiver], self.backend, classical.delay_s)
            if self._faulty_wires:
                rng = stream(self._seed, "classical", sender, receiver)
                wire.add_faults(classical, self._plugins.message_rules, rng)
            self._wires[sender, receiver] = wire
        return self._wires[sender, receiver]

    def warn(self, message: str) -> None:
        """Warn the user once, and keep the warning for the result."""
        if message not in self.warnings:
            self.warnings.append(message)
            warnings.warn(message, QmrouteWarning, stacklevel=2)

    def emit(self, node: str, kind: str, details: dict[str, Any]) -> None:
        """Take an event that bears on the result."""
        if kind in DISCARD_CAUSES:
            self.application.logs[details["demand"]].counts[kind] += 1
        else:
            self.failure_log.on_event(node, kind, details)
            if self._recording.pairs:
                self.events.append(Event(self.clock.now_s, node, kind, details))
        self.tell_observers(node, kind, details)

    def tell_observers(self, node: str, kind: str, details: dict[str, Any]) -> None:
        """Pass an event to those who watch the run."""
        for observer in self.observers:
            observer(Event(self.clock.now_s, node, kind, details))

    def findings(self) -> dict[str, Any]:
        """The JSON-ready results so far."""
        now_s, failures = self.clock.now_s, self.failure_log.to_list()
        wires = self._wires.values()
        return {
            "simulated_s": now_s,
            "warnings": list(self.warnings),
            "demands": [
                log.to_dict(now_s, why_nothing(log, self)) for log in self.application.logs
            ],
            "failures": failures,
            "false_alarms": self.failure_log.false_alarms,
            "missed_failures": sum(failure["detected_s"] is None for failure in failures),
            "link_pairs": sum(fibre.pairs for fibre in self._fibres.values()),
            "classical_messages": sum(wire.sent for wire in wires),
            "control_messages": sum(wire.sent_for_control for wire in wires),
            "events": [event.to_dict() for event in self.events],
        }


def _of_known_lengths(planner: RoutingService) -> RoutingService:
    """The service for the links that can be simulated."""
    network = planner.network
    known = [link for link in network.links if link.length_km is not None]
    if len(known) == len(network.links):
        return planner
    hardware = planner.equipment.hardware
    kept = {(link.a, link.b) for link in known}
    overrides = tuple(link for link in hardware.links if (link.a, link.b) in kept)
    return RoutingService(
        Network(network.nodes.values(), known, network.name),
        hardware=hardware.model_copy(update={"links": overrides}),
    )

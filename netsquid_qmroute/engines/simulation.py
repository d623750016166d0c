"""One simulated network: the nodes' protocols on a backend, with demands and faults."""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..network import Network
from ..phrases import counted
from ..physics.hardware.equipment import hardware_of_part
from ..protocols import Atlas, NodeAgent, Policies, ProtocolSettings
from ..protocols.detection.tuning import false_alarm_warning
from ..protocols.registry import is_code
from ..protocols.settings import RoutingSettings
from ..protocols.user.protocol import ProtocolChoice, checked_protocols
from ..routing.service import RoutingService
from .admission.admit import Admission, admit_all
from .admission.path_warnings import warnings_about
from .admission.streams import overloads
from .application import Application, Consumer
from .clock import to_ticks
from .fault_schedule import Fault
from .faults import Faults
from .host import EngineHost, ObservedHost
from .randomness import stream
from .recording.demand_log import DemandLog, Recording
from .recording.events import Observer
from .recording.journal import Journal
from .recording.stock_warnings import stock_not_held, stock_not_used
from .settings import Demand
from .world.backend import Backend
from .world.classical_channels import MessageRule
from .world.nodes import PhysicalNode
from .world.quantum_links import Lane
from .world.wiring import Cabling


@dataclass(frozen=True)
class Plugins:
    """What a tester adds to a run. InputError for what is not of its kind."""

    policies: Policies | None = None
    message_rules: Sequence[MessageRule] = ()
    observers: Sequence[Observer] = ()
    protocols: Sequence[ProtocolChoice] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.policies, Policies | None):
            raise InputError(f"policies takes a Policies, not {self.policies!r:.60}.")
        given: Any = self.message_rules or ()
        rules = tuple(given) if isinstance(given, Iterable) else (given,)
        if not all(callable(rule) and not isinstance(rule, type) for rule in rules):
            raise InputError(
                f"message_rules takes a list of rules, such as [drop('Notice')], not {given!r:.60}."
            )
        object.__setattr__(self, "message_rules", rules)
        object.__setattr__(self, "protocols", checked_protocols(self.protocols))


class Simulation:
    """Builds the parts of a run and wires them together. Each node sees only its own part."""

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
        self.atlas = Atlas(
            _of_known_lengths(planner, settings.routing),
            settings,
            good_fidelity=recording.good_fidelity,
            seed=seed,
        )
        self.equipment = self.atlas.equipment
        self.nodes = {name: PhysicalNode(name, self.equipment) for name in planner.network.nodes}
        plugins = plugins or Plugins()
        self.cabling = Cabling(
            self.nodes,
            self.equipment,
            backend,
            settings.classical,
            plugins.message_rules,
            seed,
            self.lane_type,
            recording.bin_ticks,
        )
        # NetSquid's channels and observers see every packet, and users' own code every retry.
        if backend.name == "embedded" and not plugins.observers:
            own_step = plugins.policies and plugins.policies.forwarding
            ours = not (own_step or plugins.protocols or is_code(settings.routing.strategy))
            self.cabling.routines.allow(settings, retries=ours)
        self.journal = Journal(self.clock, self.atlas, self.cabling, recording, plugins.observers)
        self.application = Application(self.nodes, self.cabling, backend, self.journal)
        self.faults = Faults(
            self.nodes,
            self.cabling,
            backend,
            self.journal.failure_log,
            self.emit,
            self.application.on_crash,
            self.boot,
        )
        self.fibre = self.cabling.fibre
        self.warn = self.journal.warn
        self.protocols = plugins.protocols
        self._planner = planner
        self._policies = plugins.policies
        # The warnings about streams that arrive too fast.
        self.overloads: list[str] = []
        # How many streams of requests there are between each two ends.
        self._streams = Counter[tuple[str, str]]()
        self._swap_rng = stream(seed, "swap success")
        for node in self.nodes.values():
            self._install_agent(node)
        self._may_warn_of_alarms = not (self._policies and self._policies.detection)
        self._warn_of_false_alarms(self.nodes)
        for warning in stock_not_held(self.atlas):
            self.warn(warning)

    def start(self) -> None:
        """Start every node's protocols."""
        for node in self.nodes.values():
            self.start_protocols(node)

    def start_protocols(self, node: PhysicalNode) -> None:
        """Start one node's protocols, at the outset or after a crash."""
        self.backend.probes.write(node)
        node.agent.start()

    def boot(self, node: PhysicalNode) -> None:
        """Restart a crashed node, which remembers nothing."""
        node.boots += 1
        self._install_agent(node)
        self.start_protocols(node)
        node.agent.greet()
        self.application.on_boot(node)

    def _install_agent(self, node: PhysicalNode) -> None:
        host = node.host = (ObservedHost if self.journal.observers else EngineHost)(
            node,
            self.backend,
            self.cabling,
            self.application,
            self._swap_rng,
            self.emit,
            self.journal.tell_observers,
        )
        node.agent = NodeAgent(
            host,
            host.contacts,
            self.atlas,
            node.model.cutoff_s,
            self._policies,
            node.boots,
            self.protocols,
        )
        host.connect(node.agent)

    def add_demands(
        self, demands: Iterable[Demand], consumer: Consumer | None = None
    ) -> list[DemandLog]:
        """Plan and schedule demands. One that is refused gets a log too."""
        new = list(demands)
        earlier = ((x.demand, x.admission) for x in self.application.logs if x.ended_s is None)
        admissions = admit_all(new, earlier, self._planner, self.atlas, self.clock.now_s)
        admitted = list(zip(new, admissions, strict=True))
        if left_out := len(self._planner.network.links) - len(self.equipment.network.links):
            self.warn(
                f"No detour or notice can use the {counted(left_out, 'link')} of unknown length. "
                "Set default_length_km to change that."
            )
        for demand, admission in admitted:
            self._warn_about(demand, admission)
        return self.schedule(admitted, consumer)

    def schedule(
        self, admitted: Sequence[tuple[Demand, Admission]], consumer: Consumer | None
    ) -> list[DemandLog]:
        """Have demands start that are planned already."""
        if any(is_code(demand.strategy) for demand, _ in admitted):
            self.cabling.routines.retries = False
        # An order that depends neither on the listing nor, if it can, on what a request asks for.
        streams = sorted(
            (demand.arrivals_per_s, demand.start_s, repr(demand), place)
            for place, (demand, _) in enumerate(admitted)
            if demand.arrivals_per_s
        )
        arrivals: dict[int, random.Random] = {}
        if streams or any(log.demand.arrivals_per_s for log in self.application.logs):
            self._warn_of_overloads(admitted)
        for *_, place in streams:
            ends = admitted[place][0].source, admitted[place][0].target
            arrivals[place] = stream(self.atlas.seed, "arrivals", *ends, self._streams[ends])
            self._streams[ends] += 1
        add = self.application.add
        return [add(*entry, consumer, arrivals.get(place)) for place, entry in enumerate(admitted)]

    def _warn_of_overloads(self, new: Sequence[tuple[Demand, Admission]]) -> None:
        logs = [log for log in self.application.logs if log.ended_s is None and log.admission.paths]
        entries = (*((log.demand, log.admission) for log in logs), *new)
        running = [(demand, its.healthy_paths) for demand, its in entries]
        duration_s = self.journal.recording.duration_s
        self.overloads = list(overloads(running, self.atlas, self.clock.now_s, duration_s))
        for warning in self.overloads:
            self.warn(warning)

    def _warn_about(self, demand: Demand, admission: Admission) -> None:
        duration_s = self.journal.recording.duration_s
        for warning in warnings_about(demand, admission.paths, self.atlas, duration_s):
            self.warn(warning)
        for main in admission.paths[:1]:
            for warning in stock_not_used(demand, main, self.atlas):
                self.warn(warning)
        for path in admission.paths:
            self._warn_of_false_alarms(path, self.atlas.delay_s(path))

    def _warn_of_false_alarms(self, names: Iterable[str], delay_s: float | None = None) -> None:
        """Once a run is enough. A user's own detection policy is not judged."""
        if self._may_warn_of_alarms:
            memories = {name: self.nodes[name].model.memory for name in names}
            detection, duration_s = self.settings.detection, self.journal.recording.duration_s
            if warning := false_alarm_warning(detection, memories, delay_s, duration_s):
                self._may_warn_of_alarms = False
                self.warn(warning)

    def add_fault(self, fault: Fault) -> None:
        """Schedule a fault and its repair."""
        for warning in self.faults.degradations.warnings_about(fault):
            self.warn(warning)
        ticks = max(0, to_ticks(fault.at_s) - self.clock.now)
        changes = [(ticks, self.faults.begin)]
        if fault.repair_s is not None:
            changes.append((ticks + to_ticks(fault.repair_s), self.faults.end))
        for wait, change in changes:
            self.clock.after(wait, change, fault)
            self.cabling.routines.expect(fault, self.clock.now + wait)

    def emit(self, node: str, kind: str, details: dict[str, Any]) -> None:
        """Take an event that bears on the result."""
        self.journal.emit(node, kind, details)


def _of_known_lengths(planner: RoutingService, routing: RoutingSettings) -> RoutingService:
    """The service for the links that can be simulated."""
    network = planner.network
    known = [link for link in network.links if link.length_km is not None]
    if len(known) == len(network.links):
        return planner
    # The hubs stay those of the whole network.
    routing = routing.model_copy(update={"degree_threshold": planner.degree_threshold})
    known_part = Network(network.nodes.values(), known, network.name)
    return routing.service_on(known_part, hardware_of_part(planner.equipment.hardware, known_part))

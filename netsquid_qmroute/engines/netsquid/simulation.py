"""A simulation whose nodes, memories, channels and protocols are NetSquid's."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ...protocols import Delivery, Policies, ProtocolSettings
from ...protocols.node_protocols import (
    ATTACHED,
    NODE_PROTOCOLS,
    DetectionProtocol,
    ForwardingProtocol,
    RepeaterProtocol,
    SwappingProtocol,
)
from ...routing.greedy.step import LocalView
from ...routing.service import RoutingService
from ..admission.admit import admit, admit_all
from ..application import Consumer
from ..degraded_equipment import equipment_under
from ..fault_schedule import Fault
from ..recording.demand_log import DemandLog, Recording
from ..recording.events import Event
from ..settings import Demand
from ..simulation import Plugins, Simulation
from ..world.nodes import MemoryPosition, PhysicalNode
from .clock import PydynaaClock
from .delivered_pairs import Pair
from .devices.channels import Channels
from .devices.memory import Site
from .devices.memory_lane import MemoryLane
from .devices.midpoint_sources import MidpointSource
from .devices.noise import require_faithful
from .devices.probes import MemoryProbes
from .devices.processors import ProcessorGates
from .devices.qubits import MemoryQubits
from .devices.random_state import OwnGenerator
from .protocol_runner import ROLE_OF_SIGNAL, ProtocolRunner


class NetSquidBackend:
    """The ``Backend`` on a set of sites."""

    name = "netsquid"

    def __init__(self, sites: Mapping[str, Site], settings: ProtocolSettings, seed: int) -> None:
        self.clock = PydynaaClock()
        self.qubits = MemoryQubits(self.clock, sites, OwnGenerator(seed))
        self.probes = MemoryProbes(self.clock, settings.detection, seed, sites, self.qubits)
        self.carrier = Channels(self.clock, sites).carrier


class NetSquidSimulation(Simulation):
    """Runs each state machine through its NodeProtocol. ``closed`` is set by ``close``.

    ``processors``, by node, and ``sources``, by link, are those of the user's that are in use.
    """

    lane_type = MemoryLane
    clock: PydynaaClock

    def __init__(
        self,
        sites: Mapping[str, Site],
        planner: RoutingService,
        settings: ProtocolSettings,
        seed: int,
        recording: Recording,
        plugins: Plugins | None = None,
        protocol_types: Sequence[type[RepeaterProtocol]] = NODE_PROTOCOLS,
    ) -> None:
        plugins, backend = plugins or Plugins(), NetSquidBackend(sites, settings, seed)
        policies = plugins.policies or Policies()
        self.sites = sites
        self.planner = planner
        self.seed = seed
        self.qubits = backend.qubits
        self.probes = backend.probes
        self.probes.keeps_stock = bool(settings.overlay.stock)
        self.closed = False
        self._plan_is_due = self._stock_rests = False
        self.processors: dict[str, ProcessorGates] = {}
        self.sources: dict[frozenset[str], MidpointSource] = {}
        self.runners = {
            name: ProtocolRunner(
                name, partial(self._node, name), backend.clock, self.probes, settings, policies
            )
            for name in sites
        }
        asking = replace(
            policies,
            forwarding=self._ask_next_hop,
            detection=lambda name: self.runners[name].fresh_policy(),
        )
        super().__init__(
            backend, planner, settings, seed, recording, replace(plugins, policies=asking)
        )
        self.application.on_stop = self._review_stock
        for name, runner in self.runners.items():
            runner.protocols = {kind.ROLE: kind(sites[name].node) for kind in protocol_types}
        for name, runner in self.runners.items():
            ATTACHED[id(sites[name].node)] = runner
            with self.qubits.generator:
                sites[name].reserve()
        # The policy that asks the protocol is ours, unless the user has put a rule behind it.
        judges = {getattr(kind, "judge", DetectionProtocol.judge) for kind in protocol_types}
        self._may_warn_of_alarms = not policies.detection and judges <= {DetectionProtocol.judge}
        self._warn_of_false_alarms(self.nodes)

    def _node(self, name: str) -> PhysicalNode:
        return self.nodes[name]

    def _install_agent(self, node: PhysicalNode) -> None:
        super()._install_agent(node)
        # A timer that repeats would keep an unbounded NetSquid run going for ever.
        node.agent.user.may_rest = lambda: self.probes.may_rest()

    def start_protocols(self, node: PhysicalNode) -> None:
        runner = self.runners[node.name]
        if node.boots:
            runner.resume()
            self._review_stock()
        else:
            for protocol in runner.protocols.values():
                protocol.start()

    def add_demands(
        self, demands: Iterable[Demand], consumer: Consumer | None = None
    ) -> list[DemandLog]:
        return super().add_demands(demands, consumer or self._consume_at_once)

    def add_fault(self, fault: Fault) -> None:
        if fault.degrades_memory and fault.damage.hardware:
            noise = equipment_under(self.equipment, [fault]).node(fault.node).memory
            require_faithful(noise, fault.node, may_reset=False)
        super().add_fault(fault)

    def add_request(self, demand: Demand, consumer: Consumer | None) -> DemandLog:
        """Add one demand. Under ``balance`` it is planned again, with others, before it starts."""
        for node in self.nodes.values():
            self.probes.wake(node)
            if node.agent.user.wake():
                self.warn(
                    "Timers of your protocols ran late: they rest once every request has ended, so "
                    "that ns.sim_run() can return. To keep them going, give attach a duration_s."
                )
            if self._stock_rests and node.host.alive and node.agent.swapping.running:
                node.agent.stock.start()
        self._warn_of_resting_stock()
        self._stock_rests = False
        self._review_stock()
        if not self.settings.routing.balances:
            (log,) = self.add_demands([demand], consumer)
            return log
        admission = admit(demand, self.planner, self.atlas, self.clock.now_s)
        self._plan_is_due |= bool(admission.paths)
        self.clock.after(0, NetSquidSimulation.plan_requests, self)
        return self.schedule([(demand, admission)], consumer or self._consume_at_once)[0]

    def plan_requests(self) -> None:
        """Plan the demands that have not started as a scenario would, round those that have."""
        if not self._plan_is_due:
            return
        self._plan_is_due = False
        logs = [log for log in self.journal.demands if log.ended_s is None and log.admission.paths]
        waiting = [log for log in logs if log.started_s is None]
        running = [(log.demand, log.admission) for log in logs if log.started_s is not None]
        demands, now_s = [log.demand for log in waiting], self.clock.now_s
        admissions = admit_all(demands, running, self.planner, self.atlas, now_s)
        for log, admission in zip(waiting, admissions, strict=True):
            if admission.paths:
                log.admission = admission
            self._warn_about(log.demand, log.admission)

    def demands_are_over(self) -> bool:
        """Whether there have been demands, and all have ended or been refused."""
        logs = self.journal.demands
        return bool(logs) and all(
            log.ended_s is not None or not log.admission.paths for log in reversed(logs)
        )

    def emit(self, node: str, kind: str, details: dict[str, Any]) -> None:
        super().emit(node, kind, details)
        if kind == "fault":
            self._warn_of_resting_stock()
        if kind in ROLE_OF_SIGNAL:
            self.runners[node].announce(kind, Event(self.clock.now_s, node, kind, details))

    def _review_stock(self) -> None:
        if self.settings.overlay.stock:
            self.clock.after(0, NetSquidSimulation._rest_stock, self)

    def _rest_stock(self) -> None:
        """Its renewals would keep an unbounded NetSquid run going for ever."""
        if self.probes.may_rest():
            self._stock_rests = True
            for node in self.nodes.values():
                if node.host.alive:
                    node.agent.stock.stop()

    def _warn_of_resting_stock(self) -> None:
        if self._stock_rests:
            self.warn(
                "A request or a failure found no stock, which is given up once every request has "
                "ended so that ns.sim_run() can return. To keep it, give attach a duration_s."
            )

    def announce_pair(self, pair: Pair) -> None:
        """Signal a delivered pair at both its ends."""
        for name in (pair.source, pair.target):
            self.runners[name].announce(SwappingProtocol.PAIR_DELIVERED, pair)

    def close(self) -> None:
        """End all activity, and give back the nodes but for the pairs that the user holds."""
        if self.closed:
            return
        self.clock.catch_up()
        self.clock.halted = self.closed = True
        for source in self.sources.values():
            source.give_back()
        for name, node in self.nodes.items():
            site = self.sites[name]
            if self.clock.was_reset:
                site.forget_times()
            for protocol in self.runners[name].protocols.values():
                protocol.stop()
            del ATTACHED[id(site.node)]
            self.probes.destroy(node)
            for slot in node.positions:
                if slot not in self.qubits.lent:
                    self.qubits.discard(slot)
            with self.qubits.generator:
                site.degrade(None)
                site.give_back()

    def _consume_at_once(
        self, _: DemandLog, delivery: Delivery, source: MemoryPosition, target: MemoryPosition
    ) -> None:
        pair = Pair(self, delivery, (source, target))
        pair.release()
        self.announce_pair(pair)

    def _ask_next_hop(
        self, view: LocalView, target: str, position: tuple[int, ...], excluded: Collection[str]
    ) -> str | None:
        protocol: ForwardingProtocol = self.runners[view.name].protocols[ForwardingProtocol.ROLE]
        return protocol.next_hop(view, target, position, excluded)

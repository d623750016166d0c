"""A simulation whose nodes, memories, channels and protocols are NetSquid's."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...protocols import Delivery, Policies, ProtocolSettings
from ...protocols.node_protocols import (
    NODE_PROTOCOLS,
    SEAT,
    ForwardingProtocol,
    RepeaterProtocol,
    SwappingProtocol,
)
from ...routing.greedy import LocalView
from ...service import RoutingService
from ..application import Consumer
from ..demand_log import DemandLog, Recording
from ..events import Event
from ..settings import Demand
from ..simulation import Plugins, Simulation
from ..stations import Cell, Station
from .channels import Channels
from .clock import PydynaaClock
from .handover import Pair
from .lanes import MemoryLane
from .luck import OwnLuck
from .memory import Site
from .probes import MemoryProbes
from .qubits import MemoryQubits
from .seats import ROLE_OF_SIGNAL, NodeSeat


class NetSquidBackend:
    """The ``Backend`` on a set of sites."""

    name = "netsquid"

    def __init__(self, sites: Mapping[str, Site], settings: ProtocolSettings, seed: int) -> None:
        self.clock = PydynaaClock()
        self.luck = OwnLuck(seed)
        self.qubits = MemoryQubits(self.clock, sites, self.luck)
        interval_s = settings.detection.probe_interval_s
        self.probes = MemoryProbes(self.clock, interval_s, seed, sites, self.luck)
        self.carrier = Channels(self.clock, sites).carrier


class NetSquidSimulation(Simulation):
    """Runs each state machine through its NodeProtocol. ``closed`` is set by ``close``."""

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
        self.sites = sites
        self.planner = planner
        self.seed = seed
        self.qubits = backend.qubits
        self.probes = backend.probes
        self.closed = False
        self.seats = {name: NodeSeat(self, name, plugins.policies or Policies()) for name in sites}
        self._luck = backend.luck
        asking = Policies(self._ask_next_hop, lambda name: self.seats[name].fresh_policy(settings))
        super().__init__(
            backend, planner, settings, seed, recording, replace(plugins, policies=asking)
        )
        for name, seat in self.seats.items():
            seat.protocols = {kind.ROLE: kind(sites[name].node) for kind in protocol_types}
        for name, seat in self.seats.items():
            setattr(sites[name].node, SEAT, seat)

    def start_protocols(self, station: Station) -> None:
        seat = self.seats[station.name]
        if station.boots:
            seat.resume()
        else:
            for protocol in seat.protocols.values():
                protocol.start()

    def add_demands(
        self, demands: Iterable[Demand], consumer: Consumer | None = None
    ) -> list[DemandLog]:
        for station in self.stations.values():
            self.probes.wake(station)
        return super().add_demands(demands, consumer or self._consume_at_once)

    def demands_are_over(self) -> bool:
        """Whether there have been demands, and all have ended or been refused."""
        logs = self.application.logs
        return bool(logs) and all(
            log.ended_s is not None or not log.admission.paths for log in reversed(logs)
        )

    def emit(self, node: str, kind: str, details: dict[str, Any]) -> None:
        super().emit(node, kind, details)
        if kind in ROLE_OF_SIGNAL:
            self.seats[node].announce(kind, Event(self.clock.now_s, node, kind, details))

    def announce_pair(self, pair: Pair) -> None:
        """Signal a delivered pair at both its ends."""
        for name in pair.positions:
            self.seats[name].announce(SwappingProtocol.PAIR_DELIVERED, pair)

    def close(self) -> None:
        """End all activity, and empty every position but those that the user holds."""
        if not self.clock.catch_up():
            return
        self.clock.halted = self.closed = True
        for name, station in self.stations.items():
            for protocol in self.seats[name].protocols.values():
                protocol.stop()
            self.probes.destroy(station)
            for cell in station.cells:
                if cell not in self.qubits.lent:
                    self.qubits.discard(cell)
            with self._luck:
                self.sites[name].degrade(None)

    def _consume_at_once(
        self, _: DemandLog, delivery: Delivery, source: Cell, target: Cell
    ) -> None:
        pair = Pair(self, delivery, (source, target))
        pair.release()
        self.announce_pair(pair)

    def _ask_next_hop(
        self, view: LocalView, target: str, position: tuple[int, ...], excluded: Collection[str]
    ) -> str | None:
        protocol: ForwardingProtocol = self.seats[view.name].protocols[ForwardingProtocol.ROLE]
        return protocol.next_hop(view, target, position, excluded)

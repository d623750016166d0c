"""Joins the NodeProtocols on a node to that node's state machines."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

from ...errors import InputError
from ...protocols import ConsecutiveErrors, DetectionPolicy, Policies, Probe, ProtocolSettings
from ...protocols.node_protocols import (
    NODE_PROTOCOLS,
    DetectionProtocol,
    ForwardingProtocol,
    RepeaterProtocol,
    SignallingProtocol,
    SwappingProtocol,
)
from ...routing.greedy import LocalView, greedy_step

if TYPE_CHECKING:
    from .simulation import NetSquidSimulation

ROLE_OF_SIGNAL = {label: kind.ROLE for kind in NODE_PROTOCOLS for label in kind.SIGNALS}


class NodeProtocols(NamedTuple):
    """The four protocols of one node."""

    detection: DetectionProtocol
    signalling: SignallingProtocol
    forwarding: ForwardingProtocol
    swapping: SwappingProtocol


def protocol_types(subclasses: Iterable[Any]) -> list[type[RepeaterProtocol]]:
    """The usual four classes, but for those that these subclasses replace."""
    chosen: dict[str, type[RepeaterProtocol]] = {}
    for kind in [subclasses] if isinstance(subclasses, type) else subclasses:
        if not isinstance(kind, type) or not issubclass(kind, NODE_PROTOCOLS):
            names = ", ".join(usual.__name__ for usual in NODE_PROTOCOLS)
            raise InputError(f"protocols takes subclasses of {names}, not {kind!r}.")
        if chosen.setdefault(kind.ROLE, kind) is not kind:
            raise InputError(f"protocols has two classes for {kind.ROLE}; keep one.")
    return [chosen.get(usual.ROLE, usual) for usual in NODE_PROTOCOLS]


class NodeSeat:
    """The ``Seat`` of one node. It outlives crashes, as the protocols do; the machines do not."""

    def __init__(self, simulation: NetSquidSimulation, name: str, policies: Policies) -> None:
        # By role, the protocol that is running or ran last.
        self.protocols: dict[str, Any] = {}
        self._running: set[str] = set()
        self._simulation = simulation
        self._name = name
        self._policies = policies
        self._detection: DetectionPolicy

    def take(self, protocol: RepeaterProtocol) -> None:
        self._simulation.clock.require_running()
        if protocol.ROLE in self._running:
            raise InputError(
                f"{self._name!r} already runs {self.protocols[protocol.ROLE].name!r} for "
                f"{protocol.ROLE}. Stop that first, or attach with start=False."
            )
        self.protocols[protocol.ROLE] = protocol
        self._running.add(protocol.ROLE)
        self._start_machine(protocol.ROLE)

    def leave(self, protocol: RepeaterProtocol) -> None:
        if protocol.ROLE in self._running and self.protocols[protocol.ROLE] is protocol:
            self._running.remove(protocol.ROLE)
            station = self._simulation.stations[self._name]
            if self._simulation.clock.catch_up() and station.host.alive:
                getattr(station.agent, protocol.ROLE).stop()

    def resume(self) -> None:
        """After a crash, start the new machines of the protocols that are running."""
        for role in self.protocols:
            if role in self._running:
                self._start_machine(role)

    def announce(self, label: str, result: Any) -> None:
        """Have a signal sent in this instant, but not from inside a state machine."""
        self._simulation.clock.after(0, self._announce_now, (label, result))

    def _announce_now(self, signal: tuple[str, Any]) -> None:
        role = ROLE_OF_SIGNAL[signal[0]]
        if role in self._running:
            self.protocols[role].announce(*signal)

    def _start_machine(self, role: str) -> None:
        station = self._simulation.stations[self._name]
        if station.host.alive:
            if role == DetectionProtocol.ROLE:
                self._simulation.probes.write(station)
            getattr(station.agent, role).start()

    def fresh_policy(self, settings: ProtocolSettings) -> DetectionPolicy:
        """At each boot, a policy for the detection machine that asks the protocol."""
        make, limits = self._policies.detection, settings.detection
        self._detection = (
            make(self._name)
            if make
            else ConsecutiveErrors(limits.wrong_in_a_row, limits.good_in_a_row)
        )
        return _AskProtocol(self)

    def judge(self, probe: Probe) -> bool:
        return self._detection.judge(probe)

    def next_hop(
        self, view: LocalView, target: str, position: tuple[int, ...], excluded: Collection[str]
    ) -> str | None:
        if self._policies.forwarding is not None:
            return self._policies.forwarding(view, target, position, excluded)
        lookahead = self._simulation.settings.routing.lookahead
        return greedy_step(view, target, position, excluded, lookahead)


class _AskProtocol(DetectionPolicy):
    def __init__(self, seat: NodeSeat) -> None:
        self._seat = seat

    def judge(self, probe: Probe) -> bool:
        return bool(self._seat.protocols[DetectionProtocol.ROLE].judge(probe))

"""Joins the NodeProtocols on a node to that node's state machines."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from netsquid.protocols import NodeProtocol

from ...errors import InputError
from ...protocols import DetectionPolicy, Policies, Probe, ProtocolSettings
from ...protocols.detection.tuning import tune
from ...protocols.node_protocols import (
    NODE_PROTOCOLS,
    DetectionProtocol,
    ForwardingProtocol,
    RepeaterProtocol,
    SignallingProtocol,
    SwappingProtocol,
)
from ...routing.greedy.step import LocalView, greedy_step
from ..world.nodes import PhysicalNode
from ..world.probes import Probes
from .clock import PydynaaClock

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
    for kind in subclasses:
        if not isinstance(kind, type) or not issubclass(kind, NODE_PROTOCOLS):
            names = ", ".join(usual.__name__ for usual in NODE_PROTOCOLS)
            raise InputError(
                f"protocols takes subclasses of {names} or UserProtocol, not {kind!r}."
            )
        if chosen.setdefault(kind.ROLE, kind) is not kind:
            raise InputError(f"protocols has two classes for {kind.ROLE}; keep one.")
    return [chosen.get(usual.ROLE, usual) for usual in NODE_PROTOCOLS]


@dataclass(eq=False, repr=False)
class ProtocolRunner:
    """The ``NodeMachines`` of one node. It outlives crashes, as the protocols do; machines do not.

    ``node`` gives the physical node, which is built after the runner.
    """

    _name: str
    _node: Callable[[], PhysicalNode]
    _clock: PydynaaClock
    _probes: Probes
    _settings: ProtocolSettings
    _policies: Policies

    def __post_init__(self) -> None:
        # By role, the protocol that is running or ran last.
        self.protocols: dict[str, Any] = {}
        self._running: set[str] = set()
        self._detection: DetectionPolicy
        self._clock.on_first_ring(self._restart_after_reset)

    def _restart_after_reset(self) -> None:
        for role, protocol in self.protocols.items():
            if role in self._running and not protocol.is_running:
                NodeProtocol.start(protocol)

    def take(self, protocol: RepeaterProtocol) -> None:
        self._clock.require_running()
        if protocol.ROLE in self._running:
            if self.protocols[protocol.ROLE] is protocol:
                return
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
            node = self._node()
            if self._clock.catch_up() and node.host.alive:
                getattr(node.agent, protocol.ROLE).stop()

    def resume(self) -> None:
        """After a crash, start the new machines of the protocols that are running."""
        for role in self.protocols:
            if role in self._running:
                self._start_machine(role)

    def announce(self, label: str, result: Any) -> None:
        """Have a signal sent in this instant, but not from inside a state machine."""
        self._clock.after(0, self._announce_now, (label, result))

    def _announce_now(self, signal: tuple[str, Any]) -> None:
        label, result = signal
        if (role := ROLE_OF_SIGNAL[label]) in self._running:
            self.protocols[role].announce(label, result)

    def _start_machine(self, role: str) -> None:
        node = self._node()
        if node.host.alive:
            if role == DetectionProtocol.ROLE:
                self._probes.write(node)
            getattr(node.agent, role).start()
            node.agent.user.start()

    def fresh_policy(self) -> DetectionPolicy:
        """At each boot, a policy for the detection machine that asks the protocol."""
        if self._policies.detection is not None:
            self._detection = self._policies.detection(self._name)
        else:
            self._detection = tune(self._settings.detection, self._node().model.memory).policy()
        return _AskProtocol(self)

    def judge(self, probe: Probe) -> bool:
        return self._detection.judge(probe)

    def next_hop(
        self, view: LocalView, target: str, position: tuple[int, ...], excluded: Collection[str]
    ) -> str | None:
        if self._policies.forwarding is not None:
            return self._policies.forwarding(view, target, position, excluded)
        lookahead = self._settings.routing.lookahead
        return greedy_step(view, target, position, excluded, lookahead)


class _AskProtocol(DetectionPolicy):
    def __init__(self, runner: ProtocolRunner) -> None:
        self._runner = runner

    def judge(self, probe: Probe) -> bool:
        return bool(self._runner.protocols[DetectionProtocol.ROLE].judge(probe))

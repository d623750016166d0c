"""Packets on NetSquid's classical channels, between ports of the plugin's own."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, count
from typing import Any

from netsquid.components import ClassicalChannel
from netsquid.nodes import DirectConnection
from netsquid.protocols import NodeProtocol

from ....network.formats.netsquid_ports import OWN_PORT_PREFIX
from ....protocols.messages import Packet
from ...world.backend import Carrier
from ..clock import TICKS_PER_NS, Arrival, PydynaaClock
from .memory import Site


@dataclass(frozen=True, slots=True)
class Envelope:
    """What crosses a channel. It carries all its own fields, since NetSquid merges messages."""

    serial: int
    packet: Packet


class Listener(NodeProtocol):  # type: ignore[misc]
    """Waits on one port and on nothing else, so that it never misses a message."""

    def __init__(self, node: Any, port_name: str, take: Callable[[Any], None]) -> None:
        super().__init__(node, f"{port_name}_at_{node.name}")
        self._qmroute_port = node.ports[port_name]
        self._qmroute_take = take

    def run(self) -> Iterator[Any]:
        while True:
            yield self.await_port_input(self._qmroute_port)
            while (message := self._qmroute_port.rx_input()) is not None:
                self._qmroute_take(message)


def new_port_name(node: Any, purpose: str) -> str:
    """A name for a port of the plugin's. An earlier attachment's ports stay, and are not reused."""
    taken, name = {name for name, _ in node.ports.items()}, OWN_PORT_PREFIX + purpose
    names = chain([name], (f"{name}_{number}" for number in count(2)))
    return next(name for name in names if name not in taken)


class Channels:
    """Builds a link's two channels when either is first wanted.

    A packet's arrival is booked on the clock when it is sent, which gives it the same place in its
    instant as on the embedded engine. A channel may not outlive a reset, so those built before an
    early one are built again.
    """

    def __init__(self, clock: PydynaaClock, sites: Mapping[str, Site]) -> None:
        self._clock = clock
        self._sites = sites
        self._serials = count()
        self._under_way: dict[int, Arrival] = {}
        self._ports: dict[tuple[str, str], Any] = {}
        self._listeners: list[Listener] = []
        self._delays_ns: dict[tuple[str, str], float] = {}
        clock.on_first_ring(self._renew)

    def carrier(self, sender: str, receiver: str, least_delay: int) -> Carrier:
        """As ``Backend.carrier``."""
        if (sender, receiver) not in self._ports:
            self._connect(sender, receiver, least_delay / TICKS_PER_NS)
        clock = self._clock

        def send(envelope: Envelope) -> None:
            self._ports[sender, receiver].tx_output(envelope)

        def carry(delay: int, receive: Callable[[Packet], None], packet: Packet) -> None:
            envelope = Envelope(next(self._serials), packet)
            arrival = self._under_way[envelope.serial] = Arrival(receive)
            if delay > least_delay:
                clock.after(delay - least_delay, send, envelope)
            elif clock.has_rung:
                send(envelope)
            else:
                clock.on_first_ring(lambda: send(envelope))
            clock.after(delay, Arrival.complete, arrival)

        return carry

    def _take(self, message: Any) -> None:
        for envelope in message.items:
            self._clock.on_arrival(self._under_way.pop(envelope.serial), envelope.packet)

    def _renew(self) -> None:
        if self._delays_ns and self._clock.lost_first_ring:
            for (a, b), delay_ns in self._delays_ns.items():
                self._connect(a, b, delay_ns)

    def _connect(self, a: str, b: str, delay_ns: float) -> None:
        self._delays_ns[a, b] = delay_ns
        first, second = self._sites[a], self._sites[b]
        at_a, at_b = new_port_name(first.node, b), new_port_name(second.node, a)
        name = f"{at_a}_{at_b}"
        connection = DirectConnection(
            name,
            channel_AtoB=ClassicalChannel(f"{name}_forth", delay=delay_ns),
            channel_BtoA=ClassicalChannel(f"{name}_back", delay=delay_ns),
        )
        if first.network is None:
            for site, port_name, side in ((first, at_a, "A"), (second, at_b, "B")):
                site.node.add_ports([port_name])
                site.node.ports[port_name].connect(connection.ports[side])
        else:
            first.network.add_connection(
                first.node,
                second.node,
                connection=connection,
                label=name,
                port_name_node1=at_a,
                port_name_node2=at_b,
            )
        for here, there, port_name in ((a, b, at_a), (b, a, at_b)):
            node = self._sites[here].node
            self._ports[here, there] = node.ports[port_name]
            self._listeners.append(Listener(node, port_name, self._take))
            self._clock.on_first_ring(self._listeners[-1].start)

"""Packets on NetSquid's classical channels, between ports of the plugin's own."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import count
from typing import Any

from netsquid.components import ClassicalChannel
from netsquid.nodes import DirectConnection
from netsquid.protocols import NodeProtocol

from ...network.from_netsquid import OWN_PORT_PREFIX
from ...protocols.messages import Packet
from ..backend import Carrier
from .clock import TICKS_PER_NS, Arrival, PydynaaClock
from .memory import Site


@dataclass(frozen=True, slots=True)
class Envelope:
    """What crosses a channel. It carries all its own fields, since NetSquid merges messages."""

    serial: int
    packet: Packet


class _Listener(NodeProtocol):  # type: ignore[misc]
    """Waits on one port and on nothing else, so that it never misses input."""

    def __init__(self, node: Any, port_name: str, take: Callable[[Envelope], None]) -> None:
        super().__init__(node, f"{port_name}_at_{node.name}")
        self._qmroute_port = node.ports[port_name]
        self._qmroute_take = take

    def run(self) -> Iterator[Any]:
        while True:
            yield self.await_port_input(self._qmroute_port)
            while (message := self._qmroute_port.rx_input()) is not None:
                for envelope in message.items:
                    self._qmroute_take(envelope)


class Channels:
    """Builds a link's two channels when either is first wanted.

    A packet's arrival is booked on the clock when it is sent, which gives it the same place in its
    instant as on the embedded engine.
    """

    def __init__(self, clock: PydynaaClock, sites: Mapping[str, Site]) -> None:
        self._clock = clock
        self._sites = sites
        self._serials = count()
        self._under_way: dict[int, Arrival] = {}
        self._listeners: dict[tuple[str, str], _Listener] = {}

    def carrier(self, sender: str, receiver: str, least_delay: int) -> Carrier:
        """As ``Backend.carrier``."""
        if (sender, receiver) not in self._listeners:
            self._connect(sender, receiver, least_delay / TICKS_PER_NS)
        clock, port = self._clock, self._sites[sender].node.ports[_port_to(receiver)]

        def carry(delay: int, receive: Callable[[Packet], None], packet: Packet) -> None:
            envelope = Envelope(next(self._serials), packet)
            arrival = self._under_way[envelope.serial] = Arrival(receive)
            if delay > least_delay:
                clock.after(delay - least_delay, port.tx_output, envelope)
            else:
                port.tx_output(envelope)
            clock.after(delay, Arrival.complete, arrival)

        return carry

    def _take(self, envelope: Envelope) -> None:
        self._clock.on_arrival(self._under_way.pop(envelope.serial), envelope.packet)

    def _connect(self, a: str, b: str, delay_ns: float) -> None:
        first, second = self._sites[a], self._sites[b]
        name = f"{OWN_PORT_PREFIX}{len(self._listeners) // 2}"
        connection = DirectConnection(
            name,
            channel_AtoB=ClassicalChannel(f"{name}_forth", delay=delay_ns),
            channel_BtoA=ClassicalChannel(f"{name}_back", delay=delay_ns),
        )
        if first.network is None:
            for site, other, side in ((first, b, "A"), (second, a, "B")):
                site.node.add_ports([_port_to(other)])
                site.node.ports[_port_to(other)].connect(connection.ports[side])
        else:
            first.network.add_connection(
                first.node,
                second.node,
                connection=connection,
                label=name,
                port_name_node1=_port_to(b),
                port_name_node2=_port_to(a),
            )
        for here, there in ((a, b), (b, a)):
            listener = _Listener(self._sites[here].node, _port_to(there), self._take)
            self._listeners[there, here] = listener
            listener.start()


def _port_to(neighbour: str) -> str:
    return OWN_PORT_PREFIX + neighbour

"""Path set-up and release, hop by hop."""

from __future__ import annotations

from collections.abc import Callable

from ..physics import NodeModel
from .host import Host
from .link.circuit_state import CircuitEntry, CircuitPort
from .link.claim_flooding import ClaimFlooding
from .link.neighbours import Neighbours
from .messages import Circuit, Close, Setup, Wake
from .swapping.swapper import Swapping

# After this many path delays, plus a margin, no news of a closed circuit's pairs is waited for.
_DRAIN_DELAYS = 4
_DRAIN_MARGIN_S = 1e-3


class Circuits:
    """The open circuits that start, end or pass at one node.

    ``refuse`` may break a new circuit, and says whether it did. ``on_closed`` hears of each
    circuit from this node that closes. ``boot`` counts the node's earlier crashes.
    """

    def __init__(
        self,
        host: Host,
        neighbours: Neighbours,
        swapping: Swapping,
        flooding: ClaimFlooding,
        refuse: Callable[[CircuitEntry], bool],
        on_closed: Callable[[Circuit], None],
        boot: int,
        model: NodeModel,
    ) -> None:
        self.entries: dict[str, CircuitEntry] = {}
        self.flooding = flooding
        self._host = host
        self._link = neighbours.link
        self._swapping = swapping
        self._refuse = refuse
        self._on_closed = on_closed
        self._boot = boot
        self._opened = 0
        self._shares_node = model.emitters is not None or model.memories_per_node is not None

    def new_id(self, demand: int) -> str:
        """A name that no circuit has had."""
        self._opened += 1
        return f"{demand}.{self._boot}.{self._opened}"

    def on_setup(self, _sender: str, setup: Setup) -> None:
        """Open a circuit here, and pass the request on."""
        entry = self.entries[setup.circuit.id] = self._new_entry(setup)
        if not self._refuse(entry):
            for port in entry.ports:
                self._link(port.contact.neighbour).ports.append(port)
            self._put_in_force(entry, setup)

    def on_wake(self, _sender: str, wake: Wake) -> None:
        """End a circuit's standby, if it is still open here, and pass the request on."""
        if entry := self.entries.get(wake.circuit.id):
            entry.circuit, entry.standby_s = wake.circuit, None
            self._put_in_force(entry, wake)

    def _put_in_force(self, entry: CircuitEntry, request: Setup | Wake) -> None:
        if entry.downstream:
            self._link(entry.downstream[0]).channel.send(request)
        self._swapping.update(entry)
        for port in entry.ports:
            self._link(port.contact.neighbour).reallocate()
        if not self.flooding.begun and self._meets_another(entry):
            self.flooding.begin()

    def _meets_another(self, entry: CircuitEntry) -> bool:
        on_links = (o for port in entry.ports for o in self.on_link(port.contact.neighbour))
        others = self.entries.values() if self._shares_node else on_links
        circuit = entry.circuit
        return entry.standby_s is None and any(
            other.standby_s is None
            and other.circuit.demand != circuit.demand
            and not (self.flooding.queues_requests and circuit.work_s and other.circuit.work_s)
            for other in others
        )

    def on_close(self, sender: str, close: Close) -> None:
        """Let a circuit go, if it is still open here."""
        if entry := self.entries.get(close.circuit_id):
            self.close(entry, told_by=sender)

    def close(self, entry: CircuitEntry, told_by: str | None = None) -> None:
        """Stop making pairs for a circuit and tell its neighbours. Swapped pairs may finish."""
        if not entry.open:
            return
        circuit = entry.circuit
        entry.open = False
        del self.entries[circuit.id]
        self.flooding.end(circuit)
        for port in entry.ports:
            if port.channel.neighbour != told_by:
                port.channel.send(Close(circuit.id))
            link = self._link(port.contact.neighbour)
            if port in link.ports:
                link.ports.remove(port)
                link.reallocate()
        self._swapping.update(entry)
        drain_s = _DRAIN_DELAYS * circuit.delay_s + _DRAIN_MARGIN_S
        self._host.call_later(drain_s, self._swapping.purge, entry)
        if entry.index == 0:
            self._on_closed(circuit)

    def on_link(self, neighbour: str) -> list[CircuitEntry]:
        """The open circuits that use the link to a neighbour."""
        return [port.entry for port in self._link(neighbour).ports]

    def has_lane(self, entry: CircuitEntry) -> bool:
        """Whether a circuit has a lane on its first link here just now."""
        port = entry.ports[0]
        return self._link(port.contact.neighbour).has_lane(port)

    def _new_entry(self, setup: Setup) -> CircuitEntry:
        has_cutoff = self._swapping.cutoff_s is not None
        entry = CircuitEntry(setup.circuit, self._host.name, setup.standby_s)
        for onward, faces_source in ((entry.upstream, True), (entry.downstream, False)):
            if onward:
                link = self._link(onward[0])
                entry.ports.append(
                    CircuitPort(entry, link.contact, link.channel, faces_source, has_cutoff)
                )
        if len(entry.ports) == 2:
            entry.ports[0].other, entry.ports[1].other = entry.ports[1], entry.ports[0]
        return entry

"""Path set-up and release, hop by hop."""

from __future__ import annotations

from typing import Protocol

from .host import Host
from .knowledge.static_map import Atlas
from .link.circuit_state import CircuitEntry, CircuitPort
from .link.claim_flooding import ClaimFlooding
from .link.neighbours import Neighbours
from .messages import Break, Close, Heartbeat, Rest, Setup, Wake
from .swapping.swapper import Swapping


class CircuitListener(Protocol):
    """A node's other protocols, as its circuits need them."""

    def refuses(self, entry: CircuitEntry) -> bool:
        """Break a new circuit that needs a broken part of this node. Return whether it did."""

    def on_in_force(self, entry: CircuitEntry) -> None:
        """A circuit has opened, woken, or got a new way onward, and is about to get its lanes."""

    def on_gap(self, entry: CircuitEntry) -> None:
        """A circuit has lost its next hop, and stays open for a bypass."""

    def on_closed(self, entry: CircuitEntry) -> None:
        """A circuit has closed here."""


class Circuits:
    """The open circuits that start, end or pass at one node. ``boot`` counts its crashes."""

    def __init__(
        self,
        host: Host,
        neighbours: Neighbours,
        atlas: Atlas,
        swapping: Swapping,
        flooding: ClaimFlooding,
        listener: CircuitListener,
        boot: int,
    ) -> None:
        self.entries: dict[str, CircuitEntry] = {}
        self.flooding = flooding
        self._host = host
        self._link, self._links = neighbours.link, neighbours.links
        self._relay = neighbours.relay
        self._has_stock = bool(atlas.settings.overlay.stock)
        self._settings = atlas.settings
        self._time_for_s = atlas.time_for_s
        # The links that circuits have left, whose last pairs may yet finish.
        self._draining: dict[CircuitPort, None] = {}
        self._swapping = swapping
        self._listener = listener
        self._boot = boot
        self._opened = 0
        # For each stream that ends here, whether it has no request waiting.
        self._is_idle: dict[int, bool] = {}
        # The circuits that this target has woken, with the pairs that each had delivered by then.
        self._expecting: dict[CircuitEntry, int] = {}
        self._shares_node = atlas.equipment.node(host.name).is_limited

    def new_id(self, demand: int) -> str:
        """A name that no circuit has had."""
        self._opened += 1
        return f"{demand}.{self._boot}.{self._opened}"

    def on_setup(self, _sender: str, setup: Setup, has_way_back: bool = True) -> None:
        """Open a circuit here, and pass the request on.

        Without a way back, a stored pair has brought it, and it waits for the real request.
        """
        entry = CircuitEntry(setup.circuit, self._host.name, setup.standby_s)
        self.entries[setup.circuit.id] = entry
        if self._is_idle.get(setup.circuit.demand):
            entry.resting = True
        for onward in filter(None, (entry.upstream, entry.downstream)):
            entry.put(self._new_port(entry, onward[0]))
        if not has_way_back:
            self.detach(entry.ports[0])
            self._await_bypass(entry.ports[0])
        if not self._listener.refuses(entry) or entry.open:
            for port in entry.ports:
                if port.attached:
                    self._link(port.contact.neighbour).ports.append(port)
            self.put_in_force(entry, setup)

    def on_wake(self, _sender: str, wake: Wake) -> None:
        """End a circuit's standby, if it is still open here, and pass the request on."""
        if entry := self.entries.get(wake.circuit.id):
            entry.circuit, entry.standby_s = wake.circuit, None
            self.put_in_force(entry, wake)

    def set_idle(self, demand: int, is_idle: bool) -> None:
        """The user at this end of a stream has no request waiting, or has one again."""
        self._is_idle[demand] = is_idle
        for entry in [*self.entries.values()]:
            if entry.circuit.demand == demand:
                self._set_resting(entry, is_idle)
                if not is_idle and not entry.downstream and len(entry.upstream) > 1:
                    self._expect_pairs(entry)

    def _expect_pairs(self, entry: CircuitEntry) -> None:
        """At a target. Repeaters behind a cut still rest, and so would never find it.

        A warm circuit is tested at every wake: it delivers nothing that would show it whole.
        """
        if entry not in self._expecting:
            self._expecting[entry] = entry.delivered
            wait_s = self._settings.detection.heartbeat_interval_s + 2 * entry.circuit.delay_s
            self._host.call_later(wait_s, self._test_path_if_silent, entry)

    def _test_path_if_silent(self, entry: CircuitEntry) -> None:
        is_silent = self._expecting.pop(entry) == entry.delivered
        if entry.open and is_silent:
            self._relay(entry.upstream, Heartbeat())
        elif entry.open and not entry.resting:
            self._expect_pairs(entry)

    def on_rest(self, sender: str, news: Rest) -> None:
        """Let a circuit rest or work, unless it no longer runs by the sender."""
        entry = self.entries.get(news.circuit_id)
        if entry and (port := entry.ports[0]).contact.neighbour == sender and port.attached:
            self._set_resting(entry, news.resting)

    def _set_resting(self, entry: CircuitEntry, resting: bool) -> None:
        """A circuit that rests stays open, but has no lanes and no heartbeats."""
        was_resting, entry.resting = entry.resting or False, resting
        if not entry.ports[-1].faces_end:
            self._tell_of_rest(entry)
        if resting == was_resting:
            return
        if self._has_stock:
            self._listener.on_in_force(entry)
        for port in entry.ports:
            if port.attached and entry.open:
                self._links[port.contact.neighbour].on_rest(port)
        if len(self.entries) > 1 and not self.flooding.begun and self._meets_another(entry):
            self.flooding.begin()

    def _tell_of_rest(self, entry: CircuitEntry) -> None:
        """Only repeaters need telling, since the target has a user of its own."""
        port = entry.ports[-1]
        if not (port.faces_source or port.faces_end) and port.attached:
            port.channel.send(Rest(port.label, bool(entry.resting)), False)

    def test_link(self, entry: CircuitEntry) -> None:
        """Have the next node of a circuit answer, or be found silent."""
        entry.ports[-1].channel.send(Heartbeat())

    def put_in_force(self, entry: CircuitEntry, request: Setup | Wake | None) -> None:
        """Pass a request on, and give the circuit its lanes."""
        if request and entry.downstream and entry.ports[-1].attached:
            entry.ports[-1].channel.send(request)
            if entry.resting is not None:
                # A bypass is new to the circuit, and the nodes beyond it may have missed news.
                self._tell_of_rest(entry)
        self._swapping.update(entry)
        self._listener.on_in_force(entry)
        for port in entry.ports:
            self._link(port.contact.neighbour).reallocate()
        if not self.flooding.begun and self._meets_another(entry):
            self.flooding.begin()

    def _meets_another(self, entry: CircuitEntry) -> bool:
        on_links = (o for port in entry.ports for o in self.on_link(port.contact.neighbour))
        others = self.entries.values() if self._shares_node else on_links
        circuit = entry.circuit
        return entry.serves_demand and any(
            other.serves_demand
            and other.circuit.demand != circuit.demand
            and not (self.flooding.queues_requests and circuit.work_s and other.circuit.work_s)
            for other in others
        )

    def on_close(self, sender: str, close: Close) -> None:
        """Let a circuit go, unless it no longer runs by the sender."""
        entry = self.entries.get(close.circuit_id)
        if entry and (port := entry.port_to(sender)) and (port.attached or not close.bypassed):
            # A splice's set-up may have crossed this, and opened the circuit there again.
            is_echoed = entry.may_splice and not port.faces_source
            self.close(entry, told_by=None if is_echoed else sender, news=close)

    def close(
        self, entry: CircuitEntry, told_by: str | None = None, news: Close | Break | None = None
    ) -> None:
        """Stop making pairs for a circuit and tell its neighbours. Swapped pairs may finish.

        ``news`` may say that the circuit goes on without this node.
        """
        if not entry.open:
            return
        circuit = entry.circuit
        news = news or Close(circuit.id)
        has_ended = news == Close(circuit.id)
        entry.open = False
        del self.entries[circuit.id]
        if has_ended or entry.index == 0:
            self.flooding.end(circuit)
        # Towards the source it keeps to the fibres, so as not to overtake the notice of its cause.
        ahead = [port for port in entry.contact_ports if has_ended and not port.faces_source]
        for port in (*entry.ports, *ahead):
            if port.channel.neighbour != told_by:
                port.channel.send(news)
            self._leave_link(port)
        self._swapping.update(entry)
        kept_s = 0.0 if has_ended else max(map(self._drain, (*entry.ports, *entry.contact_ports)))
        self._host.call_later(kept_s + circuit.drain_s, self._swapping.purge, entry)
        self._listener.on_closed(entry)

    def on_failure(self, entry: CircuitEntry, neighbour: str | None, tell: bool = True) -> None:
        """A circuit has lost its link to a neighbour, or with ``None`` this node's memory."""
        port = entry.port_to(neighbour)
        if not entry.may_splice or not (port or (entry.upstream and entry.downstream)):
            self.close(entry, told_by=None if tell else neighbour)
        elif port is None:
            self.close(entry, news=Break(entry.circuit.id))
        elif port.attached:
            self.detach(port)
            if tell:
                port.channel.send(Break(entry.circuit.id))
                self._forsake(port)
            self._await_bypass(port)
            if not port.faces_source:
                self._listener.on_gap(entry)

    def on_break(self, sender: str, news: Break) -> None:
        """A neighbour has left a circuit, and the rest may be spliced."""
        if (entry := self.entries.get(news.circuit_id)) and entry.port_to(sender):
            self.on_failure(entry, sender, tell=False)

    def detach(self, port: CircuitPort) -> None:
        """Take a circuit off one link."""
        port.attached = False
        self._leave_link(port)
        self._drain(port)

    def on_silence(self, neighbour: str) -> None:
        """Messages to and from a neighbour may be lost, and with them the news of swaps."""
        for port in [port for port in self._draining if port.contact.neighbour == neighbour]:
            self._forsake(port)

    def distrust_swaps(self, since_s: float) -> None:
        """The memory may have failed as early as this, and so have spoilt what it swapped."""
        for port in [port for port in self._draining if port.entry.swapped_s >= since_s]:
            self._forsake(port)

    def _drain(self, port: CircuitPort) -> float:
        """Let the pairs that cross a link finish, for the time that is returned.

        A swap order counts the links of the new path, which those pairs would never have.
        """
        circuit = port.entry.circuit
        kept_s = 0.0 if circuit.ranks else self._time_for_s(circuit, 1)
        self._draining[port] = None
        self._host.call_later(kept_s, self._forsake, port)
        return kept_s

    def _forsake(self, port: CircuitPort) -> None:
        self._draining.pop(port, None)
        self._swapping.forsake(port)

    def attach(self, entry: CircuitEntry, neighbour: str) -> None:
        """Put a circuit on the link to its new neighbour, and release the stretch on that side."""
        port = self._new_port(entry, neighbour)
        old = entry.ports[0 if port.faces_source else -1]
        if old.attached:
            if old.contact is not port.contact:
                old.channel.send(Close(entry.circuit.id, bypassed=True))
            self.detach(old)
        entry.put(port)
        self._link(neighbour).ports.append(port)

    def port_to(self, entry: CircuitEntry, neighbour: str) -> CircuitPort:
        """A circuit's port on the contact with another node of its path."""
        if (port := entry.port_to(neighbour)) is None:
            entry.put(port := self._new_port(entry, neighbour))
        return port

    def on_link(self, neighbour: str) -> list[CircuitEntry]:
        """The open circuits that use the link to a neighbour."""
        return [port.entry for port in self._link(neighbour).ports]

    def has_lane(self, entry: CircuitEntry) -> bool:
        """Whether a circuit has a lane on its first link here just now."""
        port = entry.ports[0]
        return self._link(port.contact.neighbour).has_lane(port)

    def _leave_link(self, port: CircuitPort) -> None:
        link = self._link(port.contact.neighbour)
        if port in link.ports:
            link.ports.remove(port)
            link.reallocate()

    def _await_bypass(self, port: CircuitPort) -> None:
        """The node before the gap may notice it a heartbeat later, and may have to search."""
        settings, circuit = self._settings, port.entry.circuit
        wait_s = settings.routing.retry_interval_s + 2 * settings.detection.heartbeat_interval_s
        self._host.call_later(wait_s + circuit.drain_s, self._close_if_unmended, port)

    def _close_if_unmended(self, port: CircuitPort) -> None:
        if port in port.entry.ports:
            self.close(port.entry)

    def _new_port(self, entry: CircuitEntry, neighbour: str) -> CircuitPort:
        link = self._link(neighbour)
        has_cutoff = bool(self._swapping.cutoff_s or entry.circuit.cutoffs_s)
        return CircuitPort(entry, link.contact, link.channel, has_cutoff)

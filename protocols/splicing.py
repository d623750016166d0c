"""Local repair: replace the stretch of a circuit that has failed, and keep the rest.

The node before the gap chooses a bypass. The node at which that leaves the path sets it up, under
the circuit's own id, and the first node that has the circuit already takes it in. Each node learns
the path behind it from the node before it, and the path ahead from the next one, so splices that
cross end in one path. Wherever that would be no path, the circuit closes and its source takes over.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from ..routing.selection.bypasses import first_choice, spliced, stretch_off
from .circuits import Circuits
from .forwarding.forwarder import Forwarding
from .forwarding.search_step import SearchOrder
from .host import Host
from .knowledge.known_failures import KnownFailures
from .knowledge.static_map import Atlas
from .link.circuit_state import CircuitEntry
from .link.neighbours import Neighbours
from .messages import Bypass, Circuit, Close, Found, Gap, Path, Reroute, Setup
from .swap_orders import spliced_ranks
from .swapping.swapper import Swapping


@dataclass(eq=False, repr=False)
class Splicing:
    """One node's part in it. ``on_rerouted`` hears of each new path of a circuit from here."""

    _host: Host
    _neighbours: Neighbours
    _atlas: Atlas
    _circuits: Circuits
    _swapping: Swapping
    _forwarding: Forwarding
    _failures: KnownFailures
    _on_rerouted: Callable[[Circuit], None]

    def find_way(self, entry: CircuitEntry) -> None:
        """Take a planned bypass round the next hop, or else search for one."""
        if not entry.open or entry.ports[-1].attached:
            return
        circuit, failures = entry.circuit, self._failures
        sound = (way for way in circuit.bypasses or () if not failures.broken_part(way))
        if way := first_choice(sound, circuit.path, entry.index):
            self._order(entry, way)
        elif (circuit.path[-1], None) in failures.failed:
            self._circuits.close(entry)
        else:
            order = SearchOrder.round_break(
                circuit.path, entry.index, circuit.avoid, circuit.floor_per_s, self._atlas
            )
            gap = Gap(circuit.id, order.path, entry.downstream)
            self._forwarding.begin(circuit.demand, order._replace(gap=gap))

    def on_found(self, found: Found, gap: Gap) -> None:
        """Take the result of a search for a bypass."""
        self._host.emit("search_ended", demand=found.demand, path=found.path and list(found.path))
        entry = self._circuits.entries.get(gap.circuit_id)
        if entry is None or entry.ports[-1].attached:
            return
        real = self._atlas.network.spanning.unfold(found.path or ())
        if way := stretch_off(real, entry.circuit.path, entry.index):
            self._order(entry, way)
        else:
            self._circuits.close(entry)

    def _order(self, entry: CircuitEntry, way: Path) -> None:
        to_branch = entry.circuit.path[entry.circuit.path.index(way[0]) : entry.index][::-1]
        self._neighbours.relay(to_branch, Bypass(entry.circuit.id, way))

    def on_bypass(self, _sender: str, order: Bypass) -> None:
        """Lead a circuit from this node along a bypass."""
        if (entry := self._circuits.entries.get(order.circuit_id)) is None:
            return
        old, way = entry.circuit, order.way
        if (path := spliced(old.path, way)) is None:
            self._circuits.close(entry)
            return
        start, end = entry.index, old.path.index(way[-1])
        lanes = old.lanes and (min(old.lanes[start:end]),) * (len(way) - 1)
        circuit = replace(
            self._atlas.rerouted(old, path),
            ranks=spliced_ranks(old.ranks, old.path, way),
            lanes=old.lanes[:start] + lanes + old.lanes[end:],
            bypasses=tuple(other for other in old.bypasses or () if other != way),
            spliced_s=self._host.now(),
        )
        self._host.emit("spliced", demand=circuit.demand, path=list(circuit.route))
        self._follow(entry, circuit, towards_source=True)
        self._circuits.attach(entry, way[1])
        if not self._neighbours.link(way[1]).usable:
            self._circuits.on_failure(entry, way[1])
        self._circuits.put_in_force(entry, Setup(circuit))

    def on_setup(self, sender: str, setup: Setup) -> None:
        """Open a circuit, or take in the new way to one that is open."""
        if (entry := self._circuits.entries.get(setup.circuit.id)) is None:
            self._circuits.on_setup(sender, setup)
        elif not entry.index or not (circuit := self._joined(setup.circuit, entry.circuit)):
            self._neighbours.send(sender, Close(setup.circuit.id))
        else:
            self._follow(entry, circuit, towards_source=False)
            self._circuits.attach(entry, sender)
            if not _is_alike(circuit, setup.circuit):
                self._host.emit("spliced", demand=circuit.demand, path=list(circuit.route))
                self._neighbours.send(sender, Reroute(circuit))
            self._circuits.put_in_force(entry, None)

    def on_reroute(self, sender: str, news: Reroute) -> None:
        """Learn how a circuit runs on the sender's side."""
        entry = self._circuits.entries.get(news.circuit.id)
        if entry is None or not (port := entry.port_to(sender)) or not port.attached:
            return
        sides = news.circuit, entry.circuit
        if circuit := self._joined(*sides[:: 1 if port.faces_source else -1]):
            self._follow(entry, circuit, towards_source=not port.faces_source)
        else:
            self._circuits.close(entry)

    def _follow(self, entry: CircuitEntry, circuit: Circuit, towards_source: bool) -> None:
        """Put a new path in force here, and pass it on in one direction."""
        old = entry.circuit
        if _is_alike(circuit, old):
            return
        for port in entry.ports:
            if port.attached and port.faces_source == towards_source:
                port.channel.send(Reroute(circuit))
        for port in entry.reroute(circuit):
            self._circuits.detach(port)
        if entry.index == 0:
            self._on_rerouted(circuit)
        self._swapping.on_reroute(entry, old.drain_s + circuit.drain_s)

    def _joined(self, behind: Circuit, ahead: Circuit) -> Circuit | None:
        """One circuit up to this node, and the other from here on. None if that has a loop."""
        i, j = behind.path.index(self._host.name), ahead.path.index(self._host.name)
        path = behind.path[:i] + ahead.path[j:]
        if len(set(path)) < len(path):
            return None
        return replace(
            self._atlas.rerouted(behind, path),
            ranks=behind.ranks[:i] + ahead.ranks[j:],
            lanes=behind.lanes[:i] + ahead.lanes[j:],
            spliced_s=max(behind.spliced_s, ahead.spliced_s),
        )


def _is_alike(one: Circuit, other: Circuit) -> bool:
    """A second splice may bring back the first path, on which news of pairs has been lost."""
    return (one.path, one.ranks, one.spliced_s) == (other.path, other.ranks, other.spliced_s)

"""The pairs that contacts store ahead of need, and their way into a circuit.

A link's spare lanes make them. When a circuit gets such a lane, its node nearer the source takes
the pair, or drops it if it is too old, and tells the other. Two circuits that run against each
other may take one pair at once. Each then hears of the other's claim, and both give it up.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise

from ..network.spanning import in_name_order
from ..physics.stock import max_age_s
from ..validation import ENDLESS
from .circuits import Circuits
from .host import Contact, Host, lab_host
from .knowledge.static_map import Atlas
from .link.circuit_state import STORED, CircuitEntry, CircuitPort, Slot
from .link.neighbours import Neighbours
from .messages import STOCK, Circuit, Drop, Setup, Take
from .supply import Supply
from .swapping.qubit_store import QubitStore
from .swapping.swapper import Swapping
from .transport import Channel

# While a node serves a demand, it stores no pair whose attempts cost more coherence than this.
_HARMLESS = 0.01
# A circuit has the time of so many more pairs to use up a contact's stock.
_SPARE_PAIRS = 3


@dataclass(eq=False, repr=False)
class Stockkeeping:
    """One node's ends of its contacts' stocks."""

    _host: Host
    _neighbours: Neighbours
    _atlas: Atlas
    _store: QubitStore
    _swapping: Swapping
    _circuits: Circuits

    def __post_init__(self) -> None:
        self.supplies: dict[str, Supply] = {}
        self._model = self._atlas.equipment.node(self._host.name)
        self._max_age_s = cache(partial(max_age_s, self._atlas.equipment, self._host.name))
        self._running = self._memory_failed = False

    def new_port(self, contact: Contact, channel: Channel) -> CircuitPort:
        """What stands for a link's stock among the owners of its lanes."""
        name, settings = self._host.name, self._atlas.settings
        ends = in_name_order(name, contact.neighbour)
        entry = CircuitEntry(Circuit(f"stock {ends[0]} - {ends[1]}", STOCK, ends), name, 0.0)
        port = CircuitPort(entry, contact, channel, has_cutoff=False)
        entry.put(port)
        entry.is_supplied = ends in self._spans
        port.keep, port.timed = self._keep, True
        may_store = settings.overlay.stock or settings.routing.replacements == "warm"
        if may_store and self._model.emitters is not None:
            lab_host(self._host, "describe").describe(port.label, True, False)
        if settings.overlay.stock and name == ends[0] and (span := self._spans.get(ends)):
            lacks = partial(self._lacks_pairs, contact.neighbour)
            supply = Supply(self._host, self._atlas, self._circuits, span, lacks)
            self.supplies[contact.neighbour], port.on_offer = supply, supply.review_soon
        return port

    @property
    def _spans(self) -> dict[tuple[str, str], tuple[str, ...]]:
        return self._atlas.network.spanning.spans

    def start(self) -> None:
        """Begin to store pairs."""
        self._running = True
        self._resize()

    def stop(self) -> None:
        """Give them all up."""
        self._running = False
        self._resize()

    def on_verdict(self, failed: bool) -> None:
        """A memory that has failed stores nothing until it is restored."""
        self._memory_failed = failed
        self._resize()

    def on_in_force(self, entry: CircuitEntry) -> None:
        """Let a circuit have the stock ahead of it, before any pair of the fibres beneath."""
        for slot in self.ahead_of(entry):
            if entry.open and slot.state is STORED:
                self._take(slot, self._circuits.port_to(entry, slot.port.contact.neighbour))
        self.on_circuits_change()

    def on_circuits_change(self) -> None:
        """Whether the node serves a demand matters where its attempts do harm."""
        if self._model.attempt_dephasing and self._atlas.settings.overlay.stock:
            self._host.call_later(0.0, self._resize, None)

    def _resize(self, _: None = None) -> None:
        if not (stock := self._atlas.settings.overlay.stock):
            return
        is_busy = any(entry.serves_demand for entry in self._circuits.entries.values())
        harm = self._model.attempt_dephasing if is_busy else 0.0
        for neighbour in self._neighbours.contacts:
            link = self._neighbours.link(neighbour)
            harms = (
                harm > _HARMLESS * self._atlas.equipment.link(self._host.name, neighbour).success
            )
            ends = link.stock.entry.circuit.path
            room = self._atlas.stock_lanes[ends[0], ends[1]] if ends in self._spans else stock
            size = room if self._running and not self._memory_failed and not harms else 0
            if size != link.stock_size:
                link.stock_size = size
                link.divide()
                if supply := self.supplies.get(neighbour):
                    supply.review_soon()

    def _lacks_pairs(self, neighbour: str) -> int:
        link = self._neighbours.link(neighbour)
        held = sum(slot.port.contact is link.contact for slot in self._store.held.values())
        return min(link.stock_size, link.live_lanes) - held

    def stored(self, neighbour: str) -> list[Slot]:
        """The pairs in stock with a neighbour, oldest first."""
        port = self._neighbours.link(neighbour).stock
        return [slot for slot in self._store.held.values() if slot.port is port]

    def _keep(self, slot: Slot) -> None:
        contact, now_s = slot.port.contact, self._host.now()
        slot.state = STORED
        overlay, link = self._atlas.settings.overlay, self._neighbours.link(contact.neighbour)
        warm = [port.entry for port in link.ports if port.entry.is_warm]
        waits_s = [_until_refresh_s(entry, contact, now_s) for entry in warm]
        given_s = overlay.max_age_s if overlay.stock or not warm else ENDLESS
        waits_s.append(self._max_age_s(contact.neighbour, given_s) - contact.herald_s)
        if min(waits_s) < ENDLESS / 2:
            self._host.call_later(max(0.0, min(waits_s)), self._renew, slot.pair)
        if supply := self.supplies.get(contact.neighbour):
            supply.on_pair()

    def _renew(self, pair: int) -> None:
        if (slot := self._store.held.get(pair)) and slot.state is STORED:
            self._store.drop(slot)

    def on_channel_reset(self, neighbour: str) -> None:
        """The ends may no longer agree on which pairs they hold."""
        for slot in self.stored(neighbour):
            self._store.drop(slot)

    def on_lane_lost(self, slot: Slot) -> None:
        """A qubit's lane has a new owner, or none. Only a stored pair can be of use to it."""
        owner = slot.owner
        if slot.state is STORED and owner is not None and owner.entry.serves_demand:
            is_kept = owner.faces_source or self._take(slot, owner)
            if is_kept:
                return
        self._store.drop(slot)

    def ahead_of(self, entry: CircuitEntry) -> list[Slot]:
        """The stock of the contact with ``via`` that a circuit runs beneath from this node."""
        name, contacts = self._host.name, entry.circuit.contacts
        far = next((b for a, b in pairwise(contacts) if a == name and (a, b) in self._spans), None)
        return self.stored(far) if far and entry.serves_demand else []

    def _take(self, slot: Slot, port: CircuitPort) -> bool:
        circuit = port.entry.circuit
        if is_fit := self._host.now() - slot.born_s <= circuit.oldest_s:
            port.channel.send(Take(circuit, slot.pair), False)
            self._adopt(slot, port)
        return is_fit

    def _adopt(self, slot: Slot, port: CircuitPort) -> None:
        pairs = len(port.contact.slots) + _SPARE_PAIRS
        self._swapping.adopt(slot, port, self._atlas.time_for_s(port.entry.circuit, pairs))

    def on_take(self, sender: str, take: Take) -> None:
        """Give the circuit this end of the pair as well, or else tell the neighbour."""
        slot, circuits = self._store.held.get(take.pair), self._circuits
        if slot is None or slot.state is not STORED:
            self._store.on_drop(sender, Drop(take.pair))
            self._neighbours.link(sender).channel.send(Drop(take.pair), False)
            return
        if (self._host.name, sender) in self._spans and take.circuit.id not in circuits.entries:
            circuits.on_setup(sender, Setup(take.circuit), has_way_back=False)
        entry = circuits.entries.get(take.circuit.id)
        if entry and sender in entry.upstream and slot.state is STORED:
            port = circuits.port_to(entry, sender)
            if port.attached:
                self._adopt(slot, port)
                return
        if slot.state is STORED:
            self._store.drop(slot)


def _until_refresh_s(warm: CircuitEntry, contact: Contact, now_s: float) -> float:
    """Without the phase, a failure at a round time would always meet pairs of one age."""
    refresh_s = warm.standby_s or 0.0
    first_s = warm.circuit.opened_s + contact.refresh_phase * refresh_s - now_s
    return first_s if first_s > 0 else refresh_s

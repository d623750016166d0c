"""What a node holds, and the ways in which it lets go: delivering, dropping and freeing.

Everything is keyed by link pair, never by slot, so a late message finds nothing.
"""

from __future__ import annotations

from collections.abc import Callable
from copy import copy

from ..host import Delivery, Host, lab_host
from ..link.circuit_state import (
    BUSY,
    DELIVERED,
    EARLY,
    EMPTY,
    PAIRED,
    RAW,
    CircuitEntry,
    CircuitPort,
    Slot,
    StorageAge,
)
from ..link.neighbours import Neighbours
from ..messages import Circuit, Drop, History, Revoke


class QubitStore:
    """The qubits at one node. ``on_running`` hears of each first delivery at a circuit's source."""

    def __init__(
        self, host: Host, neighbours: Neighbours, on_running: Callable[[Circuit], None]
    ) -> None:
        self.held: dict[int, Slot] = {}
        # By link pair, a swap that still awaits the track from that side: the port, pair, flips
        # and history to pass it on with, and the port that it will come by.
        self.swapped: dict[int, tuple[CircuitPort, int, int, History, CircuitPort]] = {}
        # Busy slots whose pairs have been given up, to be freed when their gates end.
        self.spoiled: set[Slot] = set()
        self._host = host
        self._neighbours = neighbours
        self._slots = neighbours.slots
        self._on_running = on_running
        self._records = 0
        self._spare_records: list[int] = []

    def measure(self, slot: Slot, age: StorageAge) -> Slot:
        """Measure a qubit and free its slot. The record that is returned stands for it."""
        if not self._spare_records:
            self._records += 1
            self._spare_records.append(-self._records)
        record = copy(slot)
        record.number, record.owner, record.measured = self._spare_records.pop(), None, age
        at_emission = slot.port.entry.measures_at_emission and not age.time_s
        lab_host(self._host, "measure").measure(slot.number, record.number, at_emission)
        self.free(slot)
        self.held[record.pair] = self._slots[record.number] = record
        return record

    def deliver(self, slot: Slot) -> None:
        """Hand this end of a finished pair to the application."""
        port = slot.port
        entry = port.entry
        slot.state = DELIVERED
        pair = slot.far_pair if port.faces_source else slot.pair
        self._host.deliver(Delivery(slot.circuit, pair, slot.number))
        entry.delivered += 1
        if not entry.proven and slot.circuit.route == entry.circuit.route:
            entry.proven = True
            if entry.index == 0:
                self._on_running(entry.circuit)

    def release(self, number: int) -> None:
        """Take back an emptied slot from the application."""
        slot = self._slots[number]
        if slot.state is not DELIVERED:
            raise RuntimeError(f"{self._host.name}: slot {number} was released but not delivered.")
        self.free(slot)

    def free(self, slot: Slot) -> None:
        """Record that a slot is empty, and offer it for its owner's next pair."""
        del self.held[slot.pair]
        slot.state = EMPTY
        slot.track = None
        if (owner := slot.owner) is not None:
            self._host.offer(slot.number, owner.label)
            if owner.on_offer is not None:
                owner.on_offer()
        elif slot.number < 0:
            self._spare_records.append(slot.number)
        elif pool := self._neighbours.pool:
            pool.on_free(slot)

    def drop(self, slot: Slot) -> None:
        """Give up a qubit, unless it is delivered or in a gate, and tell whoever waits for it."""
        if slot.state is DELIVERED or slot.state is BUSY:
            return
        if slot.state is PAIRED:
            entry = slot.port.entry
            self._neighbours.relay(entry.upstream or entry.downstream, Revoke(slot.far_pair))
        else:
            slot.port.channel.send(Drop(slot.pair), False)
        self.abandon(slot)

    def abandon(self, slot: Slot) -> None:
        """Give up a qubit that nobody else waits for."""
        slot.port.entry.lost += 1
        if slot.state is DELIVERED:
            self._host.withdraw(slot.number)
            if slot.state is EMPTY:
                slot.port.entry.delivered -= 1
        elif slot.state is BUSY:
            self.spoiled.add(slot)
        else:
            if slot in slot.port.waiting:
                slot.port.waiting.remove(slot)
            self._host.discard(slot.number)
            self.free(slot)

    def on_drop(self, _sender: str, news: Drop | Revoke) -> None:
        """Give up the qubit of a broken chain, or pass the news on if it is swapped already."""
        if (swap := self.swapped.pop(news.pair, None)) is not None:
            onward, pair, *_ = swap
            self.swapped.pop(pair, None)
            onward.channel.send(Drop(pair), False)
        elif (slot := self.held.get(news.pair)) is not None:
            self.abandon(slot)
        else:
            # The track from that side has passed. The record for the other side leads after it.
            for pair, (_, behind, _, _, port) in self.swapped.items():
                if behind == news.pair:
                    del self.swapped[pair]
                    port.channel.send(Drop(pair), False)
                    break

    def drop_all(self) -> None:
        """The memory has failed: none of its qubits is worth waiting for."""
        for slot in list(self.held.values()):
            if slot.state is BUSY:
                self.spoiled.add(slot)
            elif slot.measured is None:
                self.drop(slot)

    def drop_unswapped(self, entry: CircuitEntry) -> None:
        """A circuit has closed: give up the qubits that still needed something of this node."""
        for slot in dict.fromkeys(slot for port in entry.ports for slot in port.waiting):
            self.drop(slot)
        for slot in self._of(entry):
            if slot.state in (RAW, EARLY):
                self.drop(slot)

    def forsake(self, port: CircuitPort) -> None:
        """No more news will come by a link that a circuit has left. Give up what crossed it.

        A finished pair may still be delivered.
        """
        crossing = (
            pair if back is port else ahead
            for pair, (onward, ahead, _, _, back) in self.swapped.items()
            if port in (back, onward)
        )
        for pair in dict.fromkeys(crossing):
            self.on_drop(port.contact.neighbour, Drop(pair))
        for slot in self._of(port.entry):
            if slot.port is port and slot.state is BUSY:
                self.spoiled.add(slot)
            elif slot.port is port and slot.state is not PAIRED:
                self.drop(slot)

    def give_up(self, pair: int) -> None:
        """Stop waiting for news of a finished pair, whose way may be broken."""
        if slot := self.held.get(pair):
            (self.drop if slot.state is PAIRED else self.abandon)(slot)

    def purge(self, entry: CircuitEntry) -> None:
        """Forget what is left of a closed circuit, whose messages may have died with a link."""
        for pair in [pair for pair, (port, *_) in self.swapped.items() if port.entry is entry]:
            del self.swapped[pair]
        for slot in self._of(entry):
            self.abandon(slot)

    def _of(self, entry: CircuitEntry) -> list[Slot]:
        return [slot for slot in self.held.values() if slot.port.entry is entry]

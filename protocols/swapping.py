"""Entanglement swapping, and the tracks that bring the outcomes to the ends.

A repeater swaps as soon as it holds a qubit on each side. The repeater next to an end then starts
a track towards the other end; each repeater on the way adds its outcome, waiting for its own swap
if need be. Everything is keyed by link pair, never by slot, so a late message finds nothing.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from .host import Delivery
from .messages import Drop, History, Revoke, Track
from .slots import DELIVERED, EMPTY, HELD, PAIRED, Leg, Side, Slot

if TYPE_CHECKING:
    from .agent import NodeAgent


class Swapping:
    """Follows each qubit at one node from its herald to its swap, delivery or loss."""

    def __init__(self, node: NodeAgent) -> None:
        self.running = False
        self.held: dict[int, Slot] = {}
        # By link pair, a swap that still awaits the track from that side: how to pass it on.
        self.swapped: dict[int, tuple[Side, int, int, History]] = {}
        self._node = node
        self._host = node.host
        self._slots = node.slots

    def start(self) -> None:
        """Swap and deliver, beginning with the qubits that are waiting."""
        self._set_running(True)

    def stop(self) -> None:
        """Hold qubits without swapping them."""
        self._set_running(False)

    def _set_running(self, running: bool) -> None:
        self.running = running
        for leg in list(self._node.circuits.legs.values()):
            self.update(leg)

    def update(self, leg: Leg) -> None:
        """Deal with the waiting qubits of a circuit that has opened, woken or closed."""
        leg.swapping = self.running and leg.open and leg.standby_s is None
        first, last = leg.sides[0].waiting, leg.sides[-1].waiting
        if not leg.open:
            for slot in dict.fromkeys((*first, *last)):
                self.drop(slot)
        while leg.swapping and first and last:
            if first is last:
                slot = first.popleft()
                self._complete(slot, slot.pair, ())
            else:
                self._swap(first.popleft(), last.popleft())

    def on_herald(self, number: int, pair: int) -> None:
        """Take a new link pair."""
        slot = self._slots[number]
        side = slot.owner
        if side is None or slot.state is not EMPTY:
            raise RuntimeError(f"{self._host.name}: slot {number} was heralded but not offered.")
        slot.side = side
        slot.state = HELD
        slot.pair = pair
        self.held[pair] = slot
        if side.timed and not self._start_clock(slot):
            return
        other = side.other
        if other is not None:
            if other.waiting and side.leg.swapping:
                self._swap(other.waiting.popleft(), slot)
            else:
                side.waiting.append(slot)
        elif side.faces_end:
            if side.leg.swapping:
                self._complete(slot, pair, ())
            else:
                side.waiting.append(slot)

    def _start_clock(self, slot: Slot) -> bool:
        """Set the qubit's deadlines; False if it is past its cutoff already, and so dropped."""
        slot.herald_s = self._host.now()
        if (cutoff_s := self._node.cutoff_s) is not None:
            left_s = cutoff_s - slot.side.link.contact.herald_s
            if left_s <= 0:
                self._on_cutoff(slot.pair)
                return False
            self._host.call_later(left_s, self._on_cutoff, slot.pair)
        if (standby_s := slot.side.leg.standby_s) is not None:
            self._host.call_later(standby_s, self._on_stale, slot.pair)
        return True

    def _on_cutoff(self, pair: int) -> None:
        slot = self.held.get(pair)
        if slot and slot.state is not DELIVERED:
            self._host.emit("cutoff", demand=slot.side.leg.circuit.demand)
            self.drop(slot)

    def _on_stale(self, pair: int) -> None:
        slot = self.held.get(pair)
        if slot and slot.side.leg.standby_s is not None:
            self.drop(slot)

    def _swap(self, older: Slot, newer: Slot) -> None:
        flips = self._host.swap(older.number, newer.number)
        if flips is None:
            self._host.emit("swap_failed", demand=older.side.leg.circuit.demand)
            older.side.channel.send(Drop(older.pair), False)
            newer.side.channel.send(Drop(newer.pair), False)
        else:
            self._pass_outcome(older, newer, flips)
            self._pass_outcome(newer, older, flips)
        self.free(older)
        self.free(newer)

    def _pass_outcome(self, behind: Slot, ahead: Slot, flips: int) -> None:
        onward = ahead.side
        circuit = onward.leg.circuit
        history: History = ()
        if circuit.max_rounds is not None and onward.faces_source:
            history = ((ahead.herald_s, behind.herald_s, self._host.now()),)
        if behind.side.faces_end:
            onward.channel.send(Track(circuit, ahead.pair, behind.pair, flips, history), False)
        elif (track := behind.track) is not None:
            flips ^= track.flips
            history += track.history
            onward.channel.send(Track(circuit, ahead.pair, track.origin, flips, history), False)
        else:
            self.swapped[behind.pair] = onward, ahead.pair, flips, history

    def on_track(self, sender: str, track: Track) -> None:
        """Pass a track on, keep it until the swap, or at an end finish the pair."""
        if (swap := self.swapped.pop(track.pair, None)) is not None:
            onward, pair, flips, history = swap
            flips ^= track.flips
            history += track.history
            onward.channel.send(Track(track.circuit, pair, track.origin, flips, history), False)
        elif (slot := self.held.get(track.pair)) is None:
            path = track.circuit.path
            here, there = path.index(self._host.name), path.index(sender)
            route = path[there:] if there > here else path[:here][::-1]
            self._node.relay(route, Revoke(track.origin))
        elif slot.side.other is not None:
            slot.track = track
        else:
            if track.flips and slot.side.faces_source:
                self._host.correct(slot.number, track.flips)
            self._complete(slot, track.origin, track.history)

    def _complete(self, slot: Slot, far_pair: int, history: History) -> None:
        slot.far_pair = far_pair
        if slot.side.leg.circuit.max_rounds is None:
            self.deliver(slot)
        else:
            slot.state = PAIRED
            if not slot.side.faces_source:
                self._node.distillation.on_pair(slot, history)

    def deliver(self, slot: Slot) -> None:
        """Hand this end of a finished pair to the application."""
        side = slot.side
        leg = side.leg
        slot.state = DELIVERED
        pair = slot.far_pair if side.faces_source else slot.pair
        self._host.deliver(Delivery(leg.circuit, pair, slot.number))
        if not leg.proven:
            leg.proven = True
            if leg.index == 0 and (flow := self._node.flows.get(leg.circuit.demand)):
                flow.on_running(leg.circuit)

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

    def drop(self, slot: Slot) -> None:
        """Give up a qubit that is not yet delivered, and tell whoever waits for it."""
        if slot.state is DELIVERED:
            return
        if slot.state is PAIRED:
            leg = slot.side.leg
            self._node.relay(leg.upstream or leg.downstream, Revoke(slot.far_pair))
        else:
            slot.side.channel.send(Drop(slot.pair), False)
        self._abandon(slot)

    def _abandon(self, slot: Slot) -> None:
        if slot.state is DELIVERED:
            self._host.withdraw(slot.number)
            return
        if slot in slot.side.waiting:
            slot.side.waiting.remove(slot)
        self._host.discard(slot.number)
        self.free(slot)

    def on_drop(self, _sender: str, news: Drop | Revoke) -> None:
        """Give up the qubit of a broken chain, or pass the news on if it is swapped already."""
        if (swap := self.swapped.pop(news.pair, None)) is not None:
            onward, pair, _, _ = swap
            self.swapped.pop(pair, None)
            onward.channel.send(Drop(pair), False)
        elif (slot := self.held.get(news.pair)) is not None:
            self._abandon(slot)
        else:
            # The track from that side has passed. The record for the other side leads after it.
            for pair, (back, behind, _, _) in self.swapped.items():
                if behind == news.pair and back.other is not None:
                    del self.swapped[pair]
                    back.other.channel.send(Drop(pair), False)
                    break

    def drop_all(self) -> None:
        """The memory has failed: none of its qubits is worth waiting for."""
        for slot in list(self.held.values()):
            self.drop(slot)

    def purge(self, leg: Leg) -> None:
        """Forget what is left of a closed circuit, whose messages may have died with a link."""
        for pair in [pair for pair, swap in self.swapped.items() if swap[0].leg is leg]:
            del self.swapped[pair]
        for slot in [slot for slot in self.held.values() if slot.side.leg is leg]:
            self._abandon(slot)

"""Entanglement swapping, and the tracks that bring the outcomes to the ends.

A repeater swaps as soon as it holds a ready qubit on each side. The repeater next to an end then
starts a track towards the other end; each repeater on the way adds its outcome, waiting for its
own swap if need be.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from ..host import LATER, Host, lab_host
from ..knowledge.static_map import Atlas
from ..link.circuit_state import (
    BUSY,
    DELIVERED,
    EARLY,
    EMPTY,
    HELD,
    PAIRED,
    CircuitEntry,
    CircuitPort,
    Slot,
)
from ..link.neighbours import Neighbours
from ..messages import STOCK, Circuit, Drop, History, Joined, Revoke, SwapRecord, Track
from .cutoffs import Cutoffs
from .link_purification import LinkPurification
from .qubit_store import QubitStore
from .state_estimator import Estimator


class Swapping:
    """Follows each qubit at one node from its herald to its swap, or to the end of its pair.

    At both ends, ``check_fidelity`` takes each finished pair that must reach a minimum fidelity.
    """

    def __init__(
        self,
        host: Host,
        neighbours: Neighbours,
        atlas: Atlas,
        store: QubitStore,
        cutoffs: Cutoffs,
        estimator: Estimator,
        check_fidelity: Callable[[Slot, History], None],
    ) -> None:
        self.running = False
        self.cutoff_s = cutoffs.cutoff_s
        self.purge = store.purge
        self.forsake = store.forsake
        self.on_start: Callable[[], None] = lambda: None
        self.held = store.held
        self.swapped = store.swapped
        self.purification = LinkPurification(host, store, estimator, self._on_link_pair)
        self._host = host
        self._neighbours = neighbours
        self._atlas = atlas
        self._slots = neighbours.slots
        self._store = store
        self._cutoffs = cutoffs
        self._estimator = estimator
        self._check_fidelity = check_fidelity
        self._entries: dict[CircuitEntry, None] = {}
        # Stored pairs with the target, which starts their tracks itself if it still has its half.
        self._unconfirmed: set[int] = set()
        # By the older slot of each, the newer one and the history so far.
        self._swaps_under_way: dict[Slot, tuple[Slot, History]] = {}
        self._corrections_under_way: dict[Slot, History] = {}

    def start(self) -> None:
        """Swap and deliver, beginning with the qubits that are waiting."""
        self._set_running(True)
        self.on_start()

    def stop(self) -> None:
        """Hold qubits without swapping them."""
        self._set_running(False)

    def _set_running(self, running: bool) -> None:
        self.running = running
        for entry in list(self._entries):
            self.update(entry)

    def update(self, entry: CircuitEntry) -> None:
        """Deal with the waiting qubits of a circuit that has opened, woken or closed."""
        entry.swapping = self.running and entry.open and entry.standby_s is None
        if entry.measures_at_emission or self._estimator.model.emitters is not None:
            standing_by = entry.open and entry.circuit.demand == STOCK
            measuring = entry.open and entry.measures_at_emission
            lab_host(self._host, "describe").describe(entry.circuit.id, standing_by, measuring)
        if entry.open:
            self._entries[entry] = None
            self._use_waiting(entry)
        else:
            self._entries.pop(entry, None)
            self._store.drop_unswapped(entry)

    def _use_waiting(self, entry: CircuitEntry) -> None:
        first, last = entry.ports[0].waiting, entry.ports[-1].waiting
        while entry.swapping and first and last:
            if first is last:
                slot = first.popleft()
                self._complete(slot, slot.pair, ())
            else:
                self._swap(first.popleft(), last.popleft())

    def on_herald(self, number: int, pair: int) -> None:
        """Take a new link pair."""
        slot = self._slots[number]
        port = slot.owner
        if port is None or slot.state is not EMPTY:
            raise RuntimeError(f"{self._host.name}: slot {number} was heralded but not offered.")
        slot.port = port
        slot.state = HELD
        slot.pair = pair
        self.held[pair] = slot
        if port.timed:
            now_s = self._host.now()
            slot.begin(now_s, now_s - port.contact.herald_s, self._estimator.attempts())
            if port.keep is not None:
                port.keep(slot)
                return
            if not self._cutoffs.start(slot):
                return
            if port.staged:
                self.purification.take(slot)
                return
        other = port.other
        if other is not None:
            if other.waiting and port.entry.swapping:
                self._swap(other.waiting.popleft(), slot)
            else:
                port.waiting.append(slot)
        elif port.faces_end:
            if port.entry.swapping:
                self._complete(slot, pair, ())
            else:
                port.waiting.append(slot)

    def adopt(self, slot: Slot, port: CircuitPort, within_s: float) -> None:
        """Give a stored pair to a circuit, as if it were new but for its age.

        Its two ends may put it and a new pair in different orders. Two unfinished chains could then
        each keep the slot that the other waits for, so it must be finished ``within_s``.
        """
        slot.port, slot.state, slot.links = port, HELD, port.span
        circuit, pair = port.entry.circuit, slot.pair
        self._host.call_later(within_s, self._give_up_stored, pair)
        # The outcomes of a link's purification confirm it anyway.
        if not circuit.link_rounds and not port.entry.downstream:
            port.channel.send(Track(circuit, pair, pair, 0, (), port.hops[1:]), False)
        elif not circuit.link_rounds and port.faces_end and not port.faces_source:
            self._unconfirmed.add(pair)
        if self._cutoffs.start(slot):
            self.purification.take(slot)

    def _give_up_stored(self, pair: int) -> None:
        self._unconfirmed.discard(pair)
        if slot := self.held.get(pair):
            self._store.drop(slot)
        else:
            self._store.on_drop(self._host.name, Drop(pair))

    def on_reroute(self, entry: CircuitEntry, drain_s: float) -> None:
        """A circuit has a new path, with its own swap order. News by the old one may be lost."""
        entry.proven = False
        for slot in [slot for slot in self.held.values() if slot.port.entry is entry]:
            if slot.state in (PAIRED, DELIVERED) or slot in self._corrections_under_way:
                self._host.call_later(drain_s, self._store.give_up, slot.pair)
            else:
                self._ready_if_due(slot)

    def _on_link_pair(self, slot: Slot) -> None:
        """Go on with a pair that its link has finished."""
        if slot.port.measures:
            # Estimates take an end that measures as it emits to store nothing, even to the herald.
            was_stored = slot.port.entry.measures_at_emission and slot.herald_s < self._host.now()
            since_s = slot.born_s if was_stored else slot.herald_s
            slot = self._store.measure(slot, self._estimator.age(slot, since_s))
        slot.state = EARLY
        self._ready_if_due(slot)

    def _ready_if_due(self, slot: Slot) -> None:
        port = slot.port
        if slot.state is EARLY and slot.links >= port.links_needed:
            slot.state = HELD
            if port.other is not None or (port.faces_end and slot.pair not in self._unconfirmed):
                port.waiting.append(slot)
                self._use_waiting(port.entry)

    def on_joined(self, _sender: str, news: Joined) -> None:
        """Learn how far a qubit's pair reaches, or pass that on if it is swapped already."""
        if (swap := self.swapped.get(news.pair)) is not None:
            onward, pair, *_ = swap
            if onward.reports:
                onward.channel.send(Joined(pair, news.links + onward.span, news.born_s), False)
        elif (slot := self.held.get(news.pair)) is not None:
            slot.links = news.links
            if news.born_s < slot.born_s:
                self._cutoffs.on_older_link(slot, news.born_s)
            self._ready_if_due(slot)

    def _swap(self, older: Slot, newer: Slot) -> None:
        checked = older.port.entry.circuit.max_rounds is not None
        history = self._history_of(older, newer) if checked else ()
        flips = self._host.swap(older.number, newer.number)
        if flips is LATER:
            older.state = newer.state = BUSY
            self._swaps_under_way[older] = newer, history
        else:
            self._end_swap(older, newer, flips, history)

    def on_swapped(self, number: int, flips: int | None) -> None:
        """Take the outcome of a swap that took time, named by the first of its slots."""
        older, spoiled = self._slots[number], self._store.spoiled
        newer, history = self._swaps_under_way.pop(older)
        given_up = older in spoiled or newer in spoiled
        spoiled -= {older, newer}
        self._end_swap(older, newer, None if given_up else flips, history, given_up)

    def _end_swap(
        self, older: Slot, newer: Slot, flips: int | None, history: History, given_up: bool = False
    ) -> None:
        if flips is None:
            if not given_up:
                self._host.emit("swap_failed", demand=older.port.entry.circuit.demand)
            older.port.channel.send(Drop(older.pair), False)
            newer.port.channel.send(Drop(newer.pair), False)
        else:
            self._pass_outcome(older, newer, flips, history)
            self._pass_outcome(newer, older, flips, history)
            if older.port.hops:
                older.port.entry.swapped_s = self._host.now()
        self._store.free(older)
        self._store.free(newer)

    def _history_of(self, one: Slot, other: Slot) -> History:
        behind, ahead = (one, other) if one.port.faces_source else (other, one)
        count = self._estimator.attempts()
        attempts = count - behind.attempts, count - ahead.attempts
        return (SwapRecord(ahead.herald_s, self._host.now(), *attempts, ahead.link_state),)

    def _pass_outcome(self, behind: Slot, ahead: Slot, flips: int, history: History) -> None:
        back, onward = behind.port, ahead.port
        circuit = onward.entry.circuit
        if history and not onward.faces_source:
            history = ()
        if onward.reports:
            links = behind.links + onward.span
            onward.channel.send(Joined(ahead.pair, links, behind.born_s), False)
        if back.faces_end and behind.pair not in self._unconfirmed:
            origin, hops = behind.pair, back.hops
        elif (track := behind.track) is not None:
            flips ^= track.flips
            history += track.history
            origin, hops = track.origin, track.hops and (*track.hops, self._host.name)
        else:
            self.swapped[behind.pair] = onward, ahead.pair, flips, history, back
            return
        onward.channel.send(Track(circuit, ahead.pair, origin, flips, history, hops), False)

    def on_track(self, sender: str, track: Track) -> None:
        """Pass a track on, keep it until the swap, or at an end finish the pair."""
        if (swap := self.swapped.pop(track.pair, None)) is not None:
            onward, pair, flips, history, _ = swap
            flips ^= track.flips
            history += track.history
            hops = track.hops and (*track.hops, self._host.name)
            onward.channel.send(
                Track(track.circuit, pair, track.origin, flips, history, hops), False
            )
        elif (slot := self.held.get(track.pair)) is None:
            path = (*track.hops, self._host.name) if track.hops else track.circuit.path
            here, there = path.index(self._host.name), path.index(sender)
            route = path[there:] if there > here else path[:here][::-1]
            self._neighbours.relay(route, Revoke(track.origin))
        else:
            slot.track = track
            if slot.port.other is None:
                self._correct(slot, track)

    def _correct(self, slot: Slot, track: Track) -> None:
        if (
            track.flips
            and slot.port.faces_source
            and self._host.correct(slot.number, track.flips) is LATER
        ):
            slot.state, slot.far_pair = BUSY, track.origin
            self._corrections_under_way[slot] = track.history
        else:
            self._complete(slot, track.origin, track.history)

    def on_corrected(self, number: int) -> None:
        """Go on with a pair whose correction took time."""
        slot = self._slots[number]
        history = self._corrections_under_way.pop(slot)
        if slot in self._store.spoiled:
            self._store.spoiled.remove(slot)
            slot.state = PAIRED
            self._store.drop(slot)
            if slot.port.entry.circuit.max_rounds is not None:
                self._check_fidelity(slot, history)
        else:
            self._complete(slot, slot.far_pair, history)

    def _complete(self, slot: Slot, far_pair: int, history: History) -> None:
        slot.far_pair, port = far_pair, slot.port
        circuit = slot.circuit = self._as_it_came(slot) if port.hops else port.entry.circuit
        if circuit.max_rounds is None:
            self._store.deliver(slot)
        else:
            slot.state = PAIRED
            self._check_fidelity(slot, history)

    def _as_it_came(self, slot: Slot) -> Circuit:
        """The circuit along the hops of a finished pair: stored contacts, or an earlier path."""
        port, circuit = slot.port, slot.port.entry.circuit
        hops = (*slot.track.hops, self._host.name) if slot.track else port.hops
        hops = hops if port.faces_source else hops[::-1]
        if hops == circuit.path:
            return circuit
        if (real := self._atlas.network.spanning.unfold(hops)) != circuit.path:
            circuit = self._atlas.rerouted(circuit, real)
            self._host.call_later(circuit.drain_s, self._store.give_up, slot.pair)
        return replace(
            circuit, path=hops, contacts=circuit.route, delay_s=self._atlas.delay_s(hops)
        )

"""A node's pool of memory positions, which back the lanes that its links have given out."""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Callable, Iterable, Mapping

from ..host import Host, lab_host
from ..messages import Backing
from ..transport import Channel
from .circuit_state import DELIVERED, EMPTY, STORED, CircuitEntry, CircuitPort, Slot
from .rationing import Rations, next_lot_s, rank_by_lot
from .sharing_policy import precedence
from .wait_report import WaitReport

# A lane of a link, with the circuit that owns it.
_Lane = tuple[CircuitPort, int]


class PositionPool:
    """Binds a position to a lane for as long as one circuit owns that lane.

    With a ``lot_seed`` the circuits that do not all fit take turns by lot, since a user's own
    sharing policy may ask for too much for ever.
    """

    def __init__(
        self, host: Host, size: int, evict: Callable[[Slot], None], lot_seed: int | None
    ) -> None:
        self.slots = [Slot(number) for number in range(size)]
        self.dead: frozenset[int] = frozenset()
        self._host = lab_host(host, "bind")
        self._evict = evict
        self._lot_seed = lot_seed
        self._asked: dict[CircuitPort, list[int]] = {}
        self._bound: dict[_Lane, Slot] = {}
        self._waiting: deque[_Lane] = deque()
        self._free = self.slots[::-1]
        # Positions that back no lane any more, but still hold a qubit.
        self._leaving: dict[Slot, None] = {}
        self._heard: dict[str, dict[str, int]] = {}
        self._told: dict[Channel, Backing] = {}
        self._waits = WaitReport(host)
        self._review_due = False
        self._next_lot_s = math.inf

    @property
    def working(self) -> int:
        """How many positions are believed to work."""
        return len(self.slots) - len(self.dead)

    def ask(self, channel: Channel, owners: Mapping[int, CircuitPort]) -> list[Slot]:
        """Take a link's owners by lane. Lanes that have lost theirs stop at once.

        A position with a stored pair stays with a lane that a demand has got, and is returned.
        """
        asked = self._asked.items()
        self._asked = {port: lanes for port, lanes in asked if port.channel is not channel}
        for lane, port in owners.items():
            self._asked.setdefault(port, []).append(lane)
        stored = []
        for (port, lane), slot in list(self._bound.items()):
            new = owners.get(lane, port) if port.channel is channel else port
            if slot.state is STORED and new is not port and new.entry.serves_demand:
                self._bound[new, lane], slot.owner = self._bound.pop((port, lane)), new
                stored.append(slot)
        self._take_back(
            (port, lane)
            for port, lane in self._bound
            if port.channel is channel and owners.get(lane) is not port
        )
        self._review_soon()
        return stored

    def on_backing(self, sender: str, news: Backing) -> None:
        """Spend no position on the lanes that a neighbour does not back."""
        self._heard[sender] = dict(news.limits)
        self._review_soon()

    def on_dead_slots(self, dead: frozenset[int]) -> None:
        """Deal the positions that work anew."""
        revived = [self.slots[number] for number in sorted(self.dead - dead)]
        self.dead = dead
        self._free = [slot for slot in self._free if slot.number not in dead]
        self._free += [slot for slot in revived if slot not in self._leaving]
        self._take_back(lane for lane, slot in self._bound.items() if slot.number in dead)
        self._review_soon()

    def on_free(self, slot: Slot) -> None:
        """Hand a position whose last qubit is gone to a lane that waits."""
        was_kept = slot in self._leaving and not slot.port.entry.open
        self._leaving.pop(slot, None)
        if slot.number not in self.dead:
            self._free.append(slot)
            self._back_waiting()
            if was_kept:
                self._review_soon()

    def _review_soon(self) -> None:
        """A circuit's two links change one after the other, so wait for both."""
        if not self._review_due:
            self._review_due = True
            self._host.call_later(0.0, self._review, None)

    def _review(self, _: None) -> None:
        self._review_due = False
        heard = {
            port: limit
            for port in self._asked
            if (limit := self._heard.get(port.contact.neighbour, {}).get(port.label)) is not None
        }
        asked = {port: len(lanes) for port, lanes in self._asked.items()}
        rations = Rations(self._room(), asked, heard)
        entries = self._in_order({port.entry: None for port in asked})
        rations.serve(entries)
        self._carry_out(rations.grants)
        self._tell(rations.limits)
        self._waits.update(port for port, limit in rations.limits.items() if not limit)
        if self._lot_seed is not None and rations.limits:
            self._await_next_lot(entries)

    def _room(self) -> int:
        """The user may keep the pairs of a closed circuit for any time."""
        return self.working - sum(
            slot.state is DELIVERED and not slot.port.entry.open and slot.number not in self.dead
            for slot in self._leaving
        )

    def _in_order(self, entries: Iterable[CircuitEntry]) -> list[CircuitEntry]:
        now_s, seed = self._host.now(), self._lot_seed
        if seed is None:
            return sorted(entries, key=lambda entry: precedence(entry.circuit, now_s))
        return sorted(entries, key=lambda entry: rank_by_lot(entry.circuit, now_s, seed))

    def _carry_out(self, grants: Iterable[CircuitPort]) -> None:
        """Both ends of a link back a circuit's lowest lanes, so a count says which."""
        counts: Counter[CircuitPort] = Counter()
        granted: dict[_Lane, None] = {}
        for port in grants:
            granted[port, self._asked[port][counts[port]]] = None
            counts[port] += 1
        self._take_back(lane for lane in self._bound if lane not in granted)
        self._waiting.extend(lane for lane in granted if lane not in self._bound)
        self._back_waiting()

    def _take_back(self, lanes: Iterable[_Lane]) -> None:
        """Free the positions of these lanes. None is handed on until the next review."""
        self._waiting.clear()
        slots = [self._bound.pop(lane) for lane in list(lanes)]
        for slot in slots:
            slot.owner = None
            if slot.state is EMPTY:
                self._host.offer(slot.number, None)
                self._host.bind(slot.number, None)
                self.on_free(slot)
                continue
            self._host.bind(slot.number, None)
            self._leaving[slot] = None
            # A closed circuit's qubit is about to be settled, and may still be delivered.
            if slot.port.entry.open:
                self._evict(slot)

    def _back_waiting(self) -> None:
        while self._waiting and self._free:
            port, lane = self._waiting.popleft()
            slot = self._bound[port, lane] = self._free.pop()
            slot.owner = port
            self._host.bind(slot.number, port.contact.neighbour, lane)
            self._host.offer(slot.number, port.label)

    def _tell(self, limits: Mapping[CircuitPort, int]) -> None:
        before, self._told = self._told, {}
        for channel in dict.fromkeys((*before, *(port.channel for port in limits))):
            own = sorted((port.label, n) for port, n in limits.items() if port.channel is channel)
            news = Backing(tuple(own))
            if own:
                self._told[channel] = news
            if news != before.get(channel):
                channel.send(news)

    def _await_next_lot(self, entries: Iterable[CircuitEntry]) -> None:
        now_s = self._host.now()
        due_s = min(next_lot_s(entry.circuit, now_s) for entry in entries)
        if due_s != self._next_lot_s:
            self._next_lot_s = due_s
            self._host.call_later(due_s - now_s, lambda _: self._review_soon(), None)

"""The lanes of a link whose pairs come from the user's own link layer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Any, cast

from ....errors import InputError, QmrouteError
from ....network.formats.netsquid import name_of
from ...world.quantum_links import IDLE, QuantumLink
from ..clock import PydynaaClock
from ..devices.bell import flip, flips_of
from ..devices.memory import Site, is_live
from ..devices.memory_lane import MemoryLane
from ..devices.qubits import MemoryQubits

_MOST_AT_ONCE = 10_000


@dataclass(frozen=True, slots=True)
class _Report:
    """One end's word that a position holds its half of a pair."""

    position: int
    flips: int
    qubit: Any
    since: int


class OwnLink:
    """A link whose pairs the user makes. ``accepted`` and ``declined`` count those handed over."""

    def __init__(
        self, a: str, b: str, fibre: QuantumLink, on_wanted: Callable[[OwnLink], None] | None
    ) -> None:
        self.a = a
        self.b = b
        self.accepted = 0
        self.declined = 0
        self._clock = cast(PydynaaClock, fibre.clock)
        self._lanes = cast(list[MemoryLane], fibre.lanes)
        self._on_wanted = on_wanted
        # The latest tick at which pairs were accepted, and how many had been before it.
        self._instant = IDLE
        self._accepted_before = 0
        self._qubits = cast(MemoryQubits, fibre.qubits)
        # By pair number, and then by node.
        self._reports: dict[Any, dict[str, _Report]] = {}
        for lane in self._lanes:
            lane.supplier = self
            lane.on_offer()

    @property
    def wanted(self) -> int:
        """How many pairs would be accepted now."""
        return sum(lane.wants_pair for lane in self._lanes) if self._clock.catch_up() else 0

    def hand_over(self, qubit_a: Any, qubit_b: Any, bell_state: Any = "phi_plus") -> bool:
        """Give the routing a pair that both ends now know of, with ``qubit_a`` the one at ``a``.

        Take the qubits out of your own memory first. ``bell_state`` is the state they were
        heralded in. If no pair is wanted, this returns False and the qubits stay yours.
        """
        flips = flips_of(bell_state)
        if qubit_a is qubit_b or not is_live(qubit_a) or not is_live(qubit_b):
            raise InputError(
                f"Link {self.a} - {self.b}: hand_over takes two different qubits that have a "
                "state. pop and peek give lists, with None for an empty position."
            )
        if not self.wanted:
            self.declined += 1
            return False
        flip(qubit_b, flips)
        self._accept(self._waiting_lane(), {self.a: qubit_a, self.b: qubit_b}, self._clock.now)
        return True

    def positions(self, node: Any) -> list[int]:
        """The routing's positions at one end that wait for a pair, which may be made in place."""
        name = self._end(node)
        if not self._clock.catch_up():
            return []
        physical = self._lanes[0].slot_at(name).node
        if (probe_first := self._qubits.on_vacancy.get(physical)) is not None:
            probe_first(physical)
        slots = (lane.slot_at(name) for lane in self._lanes if lane.wants_pair)
        taken = {half.position for ends in self._reports.values() if (half := ends.get(name))}
        return [at for slot in slots if (at := self._qubits.position(slot)) not in taken]

    def report(
        self, node: Any, position: Any, number: Any = None, bell_state: Any = "phi_plus"
    ) -> None:
        """Say that a position of one end holds its half of the pair with this ``number``.

        In place of the last three, give qlink-interface's ``ResCreateAndKeep``. ``bell_state`` is a
        name, a ``BellIndex`` or a ``BellState``. Once both ends have reported, the routing takes
        the qubits, or discards them if it wants no pair; either way your positions are empty again.
        """
        name = self._end(node)
        if hasattr(position, "logical_qubit_id"):
            number = position.create_id, position.sequence_number
            position, bell_state = position.logical_qubit_id, position.bell_state
        if number is None or not isinstance(position, Integral):
            raise InputError(
                f"Link {self.a} - {self.b}: report takes a memory position and the pair's number, "
                f"or a ResCreateAndKeep, not {position!r:.80}."
            )
        flips, running = flips_of(bell_state), self._clock.catch_up()
        qubit = self._reported_qubit(name, int(position))
        # A half that has been replaced since it was reported is lost, and its pair with it.
        for stale, ends in list(self._reports.items()):
            if name in ends and ends[name].position == position:
                self._decline(stale)
        ends = self._reports.setdefault(number, {})
        if name in ends:
            raise InputError(f"Link {self.a} - {self.b}: {name!r} has reported {number!r} already.")
        ends[name] = _Report(int(position), flips, qubit, self._clock.now)
        if len(ends) == 2:
            # An end that does not know the state leaves it at its default.
            if len({end.flips for end in ends.values()} - {0}) > 1:
                self._decline(number)
                raise InputError(
                    f"Link {self.a} - {self.b}: the ends report different Bell states for "
                    f"pair {number!r}."
                )
            self._take_reported() if running else self._decline(number)

    def ask(self) -> None:
        """Have ``on_wanted`` called in this instant, if a pair is still wanted by then."""
        if self._on_wanted is not None or self._reports:
            self._clock.after(0, OwnLink._ask_now, self)

    def _end(self, node: Any) -> str:
        if (name := name_of(node)) not in (self.a, self.b):
            raise InputError(f"Link {self.a} - {self.b} has no end at {name!r}.")
        return name

    def _site(self, name: str) -> Site:
        site, _ = self._qubits.place(self._lanes[0].slot_at(name))
        return site

    def _reported_qubit(self, name: str, position: int) -> Any:
        site = self._site(name)
        if not 0 <= position < site.memory.num_positions:
            raise InputError(f"The memory of {name!r} has no position {position}.")
        with self._qubits.generator:
            if not site.holds_foreign_qubit(position):
                raise InputError(f"Memory position {position} of {name!r} holds no qubit of yours.")
            own = [self._qubits.position(lane.slot_at(name)) for lane in self._lanes]
            if position in site.positions and position not in own:
                raise InputError(
                    f"Memory position {position} of {name!r} is the routing's, for another use. "
                    "Take one of link.positions(node), or one that you left out of attach."
                )
            qubit = site.occupant(position)
        if position in own:
            # The qubit has replaced any probe that was there.
            self._qubits.probed.discard(self._lanes[own.index(position)].slot_at(name))
        return qubit

    def _take_reported(self) -> None:
        """Accept or decline each pair that both ends reported, unless a probe is in the way."""
        for number in [number for number, ends in self._reports.items() if len(ends) == 2]:
            ends = self._reports[number]
            sites = {name: self._site(name) for name in ends}
            with self._qubits.generator:
                whole = all(
                    sites[name].occupant(end.position) is end.qubit for name, end in ends.items()
                )
            slots = [slot for lane in self._lanes for slot in (lane.a, lane.b)]
            if not whole or not self.wanted:
                if not whole or self._qubits.probed.isdisjoint(slots):
                    self._decline(number)
                continue
            lane = self._waiting_lane()
            del self._reports[number]
            with self._qubits.generator:
                qubits = {name: sites[name].take_state(end.position) for name, end in ends.items()}
                for name, end in ends.items():
                    self._make_room(lane, name, end.position)
            flip(qubits[self.b], max(end.flips for end in ends.values()))
            self._accept(lane, qubits, min(end.since for end in ends.values()))

    def _make_room(self, lane: MemoryLane, name: str, emptied: int) -> None:
        """If the lane's position holds another half of the user's, trade it for the emptied one."""
        site, position = self._qubits.place(lane.slot_at(name))
        slots = site.slot_positions
        if emptied in slots and site.holds_foreign_qubit(position):
            one, other = slots.index(position), slots.index(emptied)
            slots[one], slots[other] = emptied, position

    def _decline(self, number: Any) -> None:
        self.declined += 1
        for name, end in self._reports.pop(number).items():
            site = self._site(name)
            with self._qubits.generator:
                if site.occupant(end.position) is end.qubit:
                    site.empty(end.position)

    def _waiting_lane(self) -> MemoryLane:
        return next(lane for lane in self._lanes if lane.wants_pair)

    def _accept(self, lane: MemoryLane, qubits: dict[str, Any], since: int) -> None:
        self._require_time_to_pass()
        slots = lane.a, lane.b
        self._qubits.store(*slots, [qubits[slot.node.name] for slot in slots], since)
        self.accepted += 1
        lane.doomed = ()
        lane.herald()

    def _require_time_to_pass(self) -> None:
        if self._instant != self._clock.now:
            self._instant, self._accepted_before = self._clock.now, self.accepted
        elif self.accepted - self._accepted_before >= _MOST_AT_ONCE:
            raise QmrouteError(
                f"Link {self.a} - {self.b} was handed {_MOST_AT_ONCE:,} pairs in one instant, so "
                "the run would never move on. Let time pass between on_wanted and hand_over."
            )

    def _ask_now(self) -> None:
        self._take_reported()
        if self._on_wanted is not None and self.wanted:
            self._on_wanted(self)

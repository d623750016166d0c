"""Where link pairs come from: our sampled attempts, or the user's own link layer."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, cast

from ...errors import InputError, QmrouteError, did_you_mean
from ..links import IDLE, Fibre, Lane
from ..stations import Cell
from .clock import PydynaaClock
from .memory import is_live
from .qubits import BELL_FLIPS, MemoryQubits, flip

_MOST_AT_ONCE = 10_000


class MemoryLane(Lane):
    """Stores a pair when it is emitted, so that the memories' models age it until its herald."""

    __slots__ = ("emitted", "own_link", "qubits")

    def __init__(self, fibre: Fibre, a: Cell, b: Cell) -> None:
        super().__init__(fibre, a, b)
        self.emitted = False
        self.own_link: OwnLink | None = None
        self.qubits = cast(MemoryQubits, fibre.qubits)

    @property
    def wants_pair(self) -> bool:
        """Whether both ends offer their cells for one circuit, and can take a pair."""
        agreed = self.a.label is not None and self.a.label == self.b.label
        # After a crash a node offers every slot, even one that the user has yet to release.
        return agreed and not self.blocked and self.qubits.lent.isdisjoint((self.a, self.b))

    def on_offer(self) -> None:
        self._recall()
        super().on_offer()

    def on_fault_change(self) -> None:
        super().on_fault_change()
        if self.due == IDLE:
            self._recall()

    def attempt(self, label: str) -> None:
        if not self.wants_pair:
            return
        if self.own_link is not None:
            self.own_link.ask()
            return
        super().attempt(label)
        fibre = self.fibre
        if self.due != IDLE and fibre.age:
            fibre.clock.after(max(0, self.due - fibre.age - fibre.clock.now), self._emit, self.due)

    def fill(self) -> None:
        if not self.emitted:
            super().fill()
            return
        self.emitted = False
        for cell in self.doomed:
            self.qubits.destroy(cell)

    def _emit(self, due: int) -> None:
        if due == self.due and not self.emitted:
            self.emitted = True
            # Above zero only if the period is shorter than the round trip.
            age = self.fibre.clock.now - (due - self.fibre.age)
            self.qubits.entangle(self.a, self.b, self.state, age)

    def _recall(self) -> None:
        if self.emitted:
            self.emitted = False
            self.qubits.discard(self.a)
            self.qubits.discard(self.b)


class OwnLink:
    """A link whose pairs the user makes. ``accepted`` and ``declined`` count those handed over."""

    def __init__(
        self, a: str, b: str, fibre: Fibre, on_wanted: Callable[[OwnLink], None] | None
    ) -> None:
        self.a = a
        self.b = b
        self.accepted = 0
        self.declined = 0
        self._clock = cast(PydynaaClock, fibre.clock)
        self._lanes = cast(list[MemoryLane], fibre.lanes)
        self._on_wanted = on_wanted
        # The latest tick at which pairs were accepted, and how many had been before it.
        self._instant = (IDLE, 0)
        for lane in self._lanes:
            lane.own_link = self
            lane.on_offer()

    @property
    def wanted(self) -> int:
        """How many pairs would be accepted now."""
        return sum(lane.wants_pair for lane in self._lanes) if self._clock.catch_up() else 0

    def hand_over(self, qubit_a: Any, qubit_b: Any, bell_state: str = "phi_plus") -> bool:
        """Give the routing a pair that both ends now know of, with ``qubit_a`` the one at ``a``.

        Take the qubits out of your own memory first. ``bell_state`` is the state they were
        heralded in. If no pair is wanted, this returns False and the qubits stay yours.
        """
        if bell_state not in BELL_FLIPS:
            hint = did_you_mean(str(bell_state), BELL_FLIPS) or f" Use {', '.join(BELL_FLIPS)}."
            raise InputError(f"There is no Bell state {bell_state!r}.{hint}")
        if qubit_a is qubit_b or not is_live(qubit_a) or not is_live(qubit_b):
            raise InputError(
                f"Link {self.a} - {self.b}: hand_over takes two different qubits that have a "
                "state. pop and peek give lists, with None for an empty position."
            )
        if not self.wanted:
            self.declined += 1
            return False
        self._require_time_to_pass()
        lane = next(lane for lane in self._lanes if lane.wants_pair)
        cells = (lane.a, lane.b) if lane.a.station.name == self.a else (lane.b, lane.a)
        flip(qubit_b, BELL_FLIPS[bell_state])
        lane.qubits.store(*cells, (qubit_a, qubit_b), self._clock.now)
        self.accepted += 1
        lane.herald()
        return True

    def ask(self) -> None:
        """Have ``on_wanted`` called in this instant, if a pair is still wanted by then."""
        if self._on_wanted is not None:
            self._clock.after(0, self._ask_now, self._on_wanted)

    def _require_time_to_pass(self) -> None:
        if self._instant[0] != self._clock.now:
            self._instant = self._clock.now, self.accepted
        elif self.accepted - self._instant[1] >= _MOST_AT_ONCE:
            raise QmrouteError(
                f"Link {self.a} - {self.b} was handed {_MOST_AT_ONCE:,} pairs in one instant, so "
                "the run would never move on. Let time pass between on_wanted and hand_over."
            )

    def _ask_now(self, on_wanted: Callable[[OwnLink], None]) -> None:
        if self.wanted:
            on_wanted(self)

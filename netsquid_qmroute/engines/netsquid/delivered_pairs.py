"""Delivered pairs in the user's hands. NetSquid is not imported."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol

from ...errors import InputError
from ...network.formats.netsquid import name_of

if TYPE_CHECKING:
    from ...protocols import Delivery
    from ..application import Application
    from ..recording.demand_log import DemandLog
    from ..world.nodes import Boot, MemoryPosition
    from .clock import PydynaaClock
    from .devices.qubit_history import Half
    from .devices.qubits import MemoryQubits


class Lender(Protocol):
    """What a pair needs of the simulation that delivered it."""

    clock: PydynaaClock
    qubits: MemoryQubits
    application: Application

    def plan_requests(self) -> None:
        """Plan together the requests that wait for it."""

    @property
    def warn(self) -> Callable[[str], None]:
        """Warns the user."""

    def announce_pair(self, pair: Pair) -> None:
        """Signal a delivered pair at both its ends."""


class Pair:
    """A delivered pair, nominally Phi+, in one memory position at each end.

    ``positions`` gives them by node name. Each is yours until you ``release`` it, and makes no
    further pair until then. ``fidelity`` is the true one at ``time_s``, which no real node knows.

    Under ``measure=True`` there are no positions. ``measured`` then has each end's qubit as it was
    when that end measured, corrected and in no memory, for you to read in the basis of your choice.
    """

    def __init__(
        self,
        simulation: Lender,
        delivery: Delivery,
        cells: tuple[MemoryPosition, MemoryPosition],
        on_released: Callable[[Pair], Any] | None = None,
    ) -> None:
        qubits = simulation.qubits
        self.id = delivery.pair
        self.path = delivery.circuit.route
        self.source, self.target = self.path[0], self.path[-1]
        self.time_s = simulation.clock.now_s
        self.fidelity = qubits.last_fidelity
        self.positions: dict[str, int] = {}
        self.measured: dict[str, Any] = {}
        self._simulation = simulation
        self._on_released = on_released
        self._halves: dict[str, Half] = {slot.node.name: slot.qubit for slot in cells}
        self._held = {slot.node.name: (slot, slot.node.host) for slot in cells}
        for slot in cells:
            if slot.qubit.suspended:
                self.measured[slot.node.name] = qubits.give_away(slot)
                simulation.application.release(slot)
            else:
                self.positions[slot.node.name] = qubits.position(slot)
                qubits.lend(slot)

    def __repr__(self) -> str:
        ends = self.positions or list(self.measured)
        return f"<Pair {self.id} at {ends}, fidelity {self.fidelity:.4f}>"

    @property
    def damaged(self) -> bool:
        """Whether a failure touched the pair: on its way, or since, at an end not yet released.

        A memory that fails after the delivery leaves its position empty or, if a program is
        running there, fully mixed.
        """
        clock = self._simulation.clock
        clock.catch_up()
        for name in self._held:
            self._halves[name].note_storage(clock.now)
        return any(half.pair_damaged for half in self._halves.values())

    @property
    def released(self) -> bool:
        """Whether both ends have been released."""
        return not self._held

    def release(self, node: Any = None) -> None:
        """Give back the position at one end, or at both. Whatever is still in it is discarded.

        This is safe to repeat, and safe whatever has happened to the node or the qubit since. If
        an instruction is using the position, it is given back when that program ends.
        """
        if node is not None and name_of(node) not in self._halves:
            raise InputError(
                f"This pair has no end at {name_of(node)!r}; its ends are {self.source!r} and "
                f"{self.target!r}."
            )
        clock = self._simulation.clock
        clock.catch_up()
        for name in [name for name in self._held if node is None or name == name_of(node)]:
            self._halves[name].note_storage(clock.now)
            slot, boot = self._held.pop(name)
            if name in self.positions:
                self._give_back(slot, boot)
            if self.released and self._on_released:
                self._on_released(self)

    def _give_back(self, slot: MemoryPosition, boot: Boot) -> None:
        simulation = self._simulation
        qubits, running = simulation.qubits, simulation.clock.catch_up()
        site, position = qubits.place(slot)
        if site.is_busy(position):
            site.programs.when_ended(lambda: self._give_back(slot, boot))
            return
        qubits.lent.discard(slot)
        with qubits.generator:
            if not running:
                site.clear(position)
                return
            if site.holds_foreign_qubit(position):
                site.evict(position)
                simulation.warn(
                    f"A position of {site.node.name!r} held another qubit of yours when its pair "
                    "was released. That qubit is no longer in the memory; move it first to keep it."
                )
            site.empty(position)
        if boot.alive:
            simulation.application.release(slot)
        else:
            slot.lane.on_offer()
        qubits.note_vacancy(slot)


class PairRequest:
    """A demand for pairs, as ``Attachment.request`` returns it."""

    log: DemandLog

    def __init__(self, simulation: Lender, on_pair: Callable[[Pair], Any] | None) -> None:
        self._simulation = simulation
        self._on_pair = on_pair
        self._held: dict[Pair, None] = {}
        self._most_held = 0

    @property
    def paths(self) -> tuple[tuple[str, ...], ...]:
        """The main path, and then its planned replacements.

        Under ``balance``, a later request may change them until this one has started.
        """
        self._simulation.plan_requests()
        return self.log.admission.planned

    @property
    def delivered(self) -> int:
        """How many pairs have been delivered."""
        return self.log.delivered

    @property
    def held(self) -> list[Pair]:
        """The delivered pairs that are not yet released at both ends, oldest first."""
        return list(self._held)

    @property
    def most_held(self) -> int:
        """The most pairs that were ever held at once."""
        return self._most_held

    def cancel(self) -> None:
        """Ask for no more pairs. Those that are held stay yours."""
        if self._simulation.clock.catch_up() and self.log.ended_s is None:
            self.log.cancelled = True
            self._simulation.application.stop(self.log)

    def _take(
        self, _log: DemandLog, delivery: Delivery, source: MemoryPosition, target: MemoryPosition
    ) -> None:
        pair = Pair(self._simulation, delivery, (source, target), self._held.pop)
        self._held[pair] = None
        self._most_held = max(self._most_held, len(self._held))
        self._simulation.announce_pair(pair)
        if self._on_pair is not None:
            self._simulation.clock.after(0, self._on_pair, pair)

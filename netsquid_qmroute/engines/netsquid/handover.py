"""Delivered pairs in the user's hands, and the record of what has befallen a qubit."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ...errors import InputError
from ...network.from_netsquid import name_of

if TYPE_CHECKING:
    from ...protocols import Delivery
    from ..demand_log import DemandLog
    from ..stations import Cell, Station
    from .simulation import NetSquidSimulation


class Half:
    """What NetSquid does not keep of a qubit: its partner, and whether a failure has touched it."""

    __slots__ = ("damaged", "partner", "since", "station")
    partner: Half

    def __init__(self, station: Station, since: int) -> None:
        self.station = station
        self.since = since
        self.damaged = False

    @classmethod
    def pair(cls, a: Station, b: Station, since: int) -> tuple[Half, Half]:
        """The halves of a new pair."""
        first, second = cls(a, since), cls(b, since)
        first.partner, second.partner = second, first
        return first, second

    @property
    def pair_damaged(self) -> bool:
        """Whether a failure has touched either half."""
        return self.damaged or self.partner.damaged

    def join(self, other: Half) -> None:
        """These two have been swapped, which makes a pair of their partners."""
        left, right = self.partner, other.partner
        left.damaged |= self.damaged or other.damaged
        left.partner, right.partner = right, left

    def note_storage(self, now: int) -> None:
        """Count any time in a degraded memory, up to this tick, as damage."""
        station = self.station
        if not station.steady:
            spells = station.spells(self.since, now)
            self.damaged |= any(noise is not station.model.memory for noise, _ in spells)
        self.since = now


class Pair:
    """A delivered pair, nominally Phi+, in one memory position at each end.

    ``positions`` gives them by node name. Each is yours until you ``release`` it, and makes no
    further pair until then. ``fidelity`` is the true one at ``time_s``, which no real node knows.
    """

    def __init__(
        self,
        simulation: NetSquidSimulation,
        delivery: Delivery,
        cells: tuple[Cell, Cell],
        on_released: Callable[[Pair], Any] | None = None,
    ) -> None:
        qubits = simulation.qubits
        self.id = delivery.pair
        self.path = delivery.circuit.path
        self.source, self.target = self.path[0], self.path[-1]
        self.time_s = simulation.clock.now_s
        self.fidelity = qubits.last_inspection[0]
        self.positions = {cell.station.name: qubits.place(cell)[1] for cell in cells}
        self._simulation = simulation
        self._on_released = on_released
        self._halves: dict[str, Half] = {cell.station.name: cell.qubit for cell in cells}
        self._held = {cell.station.name: (cell, cell.station.host) for cell in cells}
        qubits.lent.update(cells)

    def __repr__(self) -> str:
        return f"<Pair {self.id} at {self.positions}, fidelity {self.fidelity:.4f}>"

    @property
    def damaged(self) -> bool:
        """Whether a failure touched the pair: on its way, or since, at an end not yet released.

        A memory that fails after the delivery leaves its position empty.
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
        """Give back the position at one end, or at both. The qubit is discarded if still there.

        This is safe to repeat, and safe whatever has happened to the node since.
        """
        if node is not None and name_of(node) not in self.positions:
            raise InputError(
                f"This pair has no end at {name_of(node)!r}; its ends are {self.source!r} and "
                f"{self.target!r}."
            )
        simulation = self._simulation
        running = simulation.clock.catch_up()
        for name in [name for name in self._held if node is None or name == name_of(node)]:
            cell, host = self._held[name]
            if running:
                simulation.qubits.require_undisturbed(cell)
            del self._held[name]
            self._halves[name].note_storage(simulation.clock.now)
            simulation.qubits.lent.remove(cell)
            if running and host.alive:
                simulation.application.release(cell)
            elif running:
                cell.lane.on_offer()
            elif simulation.closed:
                simulation.qubits.discard(cell)
            if self.released and self._on_released:
                self._on_released(self)


class PairRequest:
    """A demand for pairs, as ``Attachment.request`` returns it."""

    log: DemandLog

    def __init__(
        self, simulation: NetSquidSimulation, on_pair: Callable[[Pair], Any] | None
    ) -> None:
        self._simulation = simulation
        self._on_pair = on_pair
        self._held: dict[Pair, None] = {}

    @property
    def paths(self) -> tuple[tuple[str, ...], ...]:
        """The main path, and then its planned replacements."""
        return self.log.admission.paths

    @property
    def delivered(self) -> int:
        """How many pairs have been delivered."""
        return self.log.delivered

    @property
    def held(self) -> list[Pair]:
        """The delivered pairs that are not yet released at both ends, oldest first."""
        return list(self._held)

    def cancel(self) -> None:
        """Ask for no more pairs. Those that are held stay yours."""
        if self._simulation.clock.catch_up():
            self._simulation.application.stop(self.log)

    def _take(self, _log: DemandLog, delivery: Delivery, source: Cell, target: Cell) -> None:
        pair = Pair(self._simulation, delivery, (source, target), self._held.pop)
        self._held[pair] = None
        self._simulation.announce_pair(pair)
        if self._on_pair is not None:
            self._simulation.clock.after(0, self._on_pair, pair)

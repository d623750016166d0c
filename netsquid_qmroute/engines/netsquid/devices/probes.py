"""Probes that write a qubit to memory and read it back."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import cast

import netsquid as ns
from netsquid.qubits import qubitapi as qapi

from ....protocols import Probe, Reading
from ....protocols.detection_settings import DetectionSettings
from ...clock import Clock
from ...world.nodes import Cell, Station
from ...world.probes import Probes
from .memory import Site
from .memory_lane import MemoryLane
from .qubits import MemoryQubits

# A probe in a slot's position stays for this share of the probe interval.
BORROWED_SHARE = 0.1


@dataclass(slots=True)
class _Loan:
    """A cell whose position holds the probe. A restart of detection leaves it ``forgotten``."""

    cell: Cell
    position: int
    forgotten: bool = False


class MemoryProbes(Probes):
    """A probe is lost if its position is found empty, whatever the cause.

    Every reading is made, except that while ``may_rest()`` holds a node whose verdict is right
    stops until ``wake`` or its next fault. That lets an unbounded NetSquid run end.

    A node with no position to spare borrows one when a reading is due: the first that is empty and
    between two attempts. It never disturbs a pair, or an attempt that has begun.
    """

    def __init__(
        self,
        clock: Clock,
        settings: DetectionSettings,
        seed: int,
        sites: Mapping[str, Site],
        qubits: MemoryQubits,
    ) -> None:
        super().__init__(clock, settings, seed)
        self.may_rest: Callable[[], bool] = lambda: False
        self._sites = sites
        self._qubits = qubits
        self._resting: set[Station] = set()
        self._loans: dict[Station, _Loan] = {}
        self._next_try: dict[Station, int] = {}

    def await_reading(self, station: Station, skip_runs_below: int) -> None:
        broken = bool(station.memory_faults or station.degradations)
        if station.agent.detection.failed == broken and self.may_rest():
            self._resting.add(station)
        else:
            self._resting.discard(station)
            super().await_reading(station, skip_runs_below)

    def on_fault_change(self, station: Station) -> None:
        self.wake(station)
        super().on_fault_change(station)

    def wake(self, station: Station) -> None:
        """Have a resting node probe again, with a fresh qubit unless the old one is lost."""
        if station in self._resting:
            self._resting.remove(station)
            site = self._sites[station.name]
            with self._qubits.generator:
                if site.probe_position is not None and site.look(site.probe_position) is not None:
                    self.write(station)
            super().await_reading(station, 0)

    def write(self, station: Station) -> None:
        if (position := self._sites[station.name].probe_position) is not None:
            self._write_at(station, position)
        elif station in self._loans:
            self._loans[station].forgotten = True

    def read(self, station: Station) -> Probe:
        site, position = self._sites[station.name], self._position(station)
        with self._qubits.generator:
            if position is None or (qubit := site.look(position)) is None:
                return Probe.LOST
            qapi.operate(qubit, ns.H)
            outcome, _ = qapi.measure(qubit, discard=True)
            site.clear(position)
        return Probe.WRONG if outcome else Probe.GOOD

    def destroy(self, station: Station) -> None:
        if (position := self._position(station)) is not None:
            with self._qubits.generator:
                self._sites[station.name].clear(position)

    def _position(self, station: Station) -> int | None:
        loan = self._loans.get(station)
        if loan is not None and loan.cell in self._qubits.probed:
            return loan.position
        return self._sites[station.name].probe_position

    def _write_at(self, station: Station, position: int) -> None:
        site = self._sites[station.name]
        with self._qubits.generator:
            site.clear(position)
            if not station.memory_faults:
                (qubit,) = qapi.create_qubits(1)
                qapi.operate(qubit, ns.H)
                site.put(position, qubit)

    def _on_due(self, station: Station) -> None:
        if self._sites[station.name].probe_position is not None:
            super()._on_due(station)
        elif self._due.get(station) == self._clock.now:
            del self._due[station]
            if station not in self._loans:
                self._qubits.on_vacancy[station] = self._borrow
                self._borrow(station)

    def _borrow(self, station: Station) -> None:
        if station not in self._qubits.on_vacancy:
            return
        if station.crashes or not station.agent.detection.running:
            del self._qubits.on_vacancy[station]
            return
        waits = {cell: wait for cell in station.cells if (wait := self._wait(cell)) is not None}
        if not waits:
            return
        # A slot that nobody wants costs nothing.
        cell = min(waits, key=lambda cell: (waits[cell], cell.label is not None))
        if waits[cell]:
            if self._next_try.get(station) != (tick := self._clock.now + waits[cell]):
                self._next_try[station] = tick
                self._clock.after(waits[cell], self._borrow, station)
            return
        del self._qubits.on_vacancy[station]
        self._qubits.probed.add(cell)
        cell.lane.on_offer()
        loan = self._loans[station] = _Loan(cell, self._qubits.position(cell))
        self._write_at(station, loan.position)
        self._clock.after(self._stay(station), self._give_back, station)

    def _wait(self, cell: Cell) -> int | None:
        """The ticks until a cell may be worth borrowing, or ``None`` if it must be freed first."""
        station = cell.station
        if not self._qubits.is_available(cell) or (cell.qubit is not None and cell.label is None):
            return None
        if cell.number in station.slot_faults and len(set(station.slot_faults)) < len(
            station.cells
        ):
            return self._interval(station)
        site, position = self._qubits.place(cell)
        with self._qubits.generator:
            if site.holds_foreign_qubit(position):
                return self._stay(station)
        return cast(MemoryLane, cell.lane).ticks_until_pause()

    def _stay(self, station: Station) -> int:
        return max(1, round(BORROWED_SHARE * self._interval(station)))

    def _give_back(self, station: Station) -> None:
        loan, site = self._loans[station], self._sites[station.name]
        with self._qubits.generator:
            # The user's link layer may have put its qubit over the probe.
            stands = loan.cell in self._qubits.probed and not site.holds_foreign_qubit(
                loan.position
            )
        probe = self.read(station) if stands else None
        del self._loans[station]
        self._qubits.probed.discard(loan.cell)
        loan.cell.lane.on_offer()
        if station.crashes:
            return
        if probe is None or loan.forgotten:
            self.await_reading(station, 0)
        else:
            station.agent.on_reading(Reading(probe, frozenset(station.slot_faults)))

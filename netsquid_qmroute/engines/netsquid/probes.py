"""Probes that write a qubit to memory and read it back."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import netsquid as ns
from netsquid.qubits import qubitapi as qapi

from ...protocols import Probe
from ..clock import Clock
from ..probing import Probes
from ..stations import Station
from .luck import OwnLuck
from .memory import Site


class MemoryProbes(Probes):
    """A probe is lost if its position is found empty, whatever the cause.

    Every reading is made, except that while ``may_rest()`` holds a node whose verdict is right
    stops until ``wake`` or its next fault. That lets an unbounded NetSquid run end.
    """

    def __init__(
        self, clock: Clock, interval_s: float, seed: int, sites: Mapping[str, Site], luck: OwnLuck
    ) -> None:
        super().__init__(clock, interval_s, seed)
        self.may_rest: Callable[[], bool] = lambda: False
        self._sites = sites
        self._luck = luck
        self._resting: set[Station] = set()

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
            with self._luck:
                if site.look(site.probe_position) is not None:
                    self.write(station)
            super().await_reading(station, 0)

    def write(self, station: Station) -> None:
        site = self._sites[station.name]
        with self._luck:
            site.clear(site.probe_position)
            if not station.memory_faults:
                (qubit,) = qapi.create_qubits(1)
                qapi.operate(qubit, ns.H)
                site.put(site.probe_position, qubit)

    def read(self, station: Station) -> Probe:
        site = self._sites[station.name]
        with self._luck:
            qubit = site.take(site.probe_position)
            if qubit is None:
                return Probe.LOST
            qapi.operate(qubit, ns.H)
            outcome, _ = qapi.measure(qubit, discard=True)
        return Probe.WRONG if outcome else Probe.GOOD

    def destroy(self, station: Station) -> None:
        site = self._sites[station.name]
        with self._luck:
            site.clear(site.probe_position)

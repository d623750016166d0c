"""Probes that write a qubit to memory and read it back."""

from __future__ import annotations

from collections.abc import Mapping

import netsquid as ns
from netsquid.qubits import qubitapi as qapi

from ...protocols import Probe
from ..clock import Clock
from ..probing import Probes
from ..stations import Station
from .luck import OwnLuck
from .memory import Site


class MemoryProbes(Probes):
    """Every reading is made. A probe is lost if its position is found empty, whatever the cause."""

    def __init__(
        self, clock: Clock, interval_s: float, seed: int, sites: Mapping[str, Site], luck: OwnLuck
    ) -> None:
        super().__init__(clock, interval_s, seed)
        self._sites = sites
        self._luck = luck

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

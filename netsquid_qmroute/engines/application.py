"""The users of pairs. They sit at both ends of a demand, outside the protocols."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from ..protocols import Delivery, Request
from .admission import Admission
from .clock import TICKS_PER_S, to_ticks
from .demand_log import DemandLog, Recording
from .settings import Demand
from .stations import Cell, Station

if TYPE_CHECKING:
    from .simulation import Simulation

# Takes the cells at the source and the target, and must pass each to ``Application.release``.
Consumer = Callable[[DemandLog, Delivery, Cell, Cell], None]

# A demand with a rate may catch up by this many pairs after a lull.
_BURST = 4


class Application:
    """Starts and stops demands, and takes each pair at the moment both ends have delivered it."""

    def __init__(self, simulation: Simulation, recording: Recording) -> None:
        self.logs: list[DemandLog] = []
        # By pair, the cell of an end that has delivered while the other has not.
        self.halves: dict[int, Cell] = {}
        self._simulation = simulation
        self._recording = recording
        self._clock = simulation.clock
        self._qubits = simulation.backend.qubits
        self._consumers: dict[int, Consumer] = {}
        self._next_pair_s: dict[int, float] = {}

    def add(
        self, demand: Demand, admission: Admission, consumer: Consumer | None = None
    ) -> DemandLog:
        """Schedule a demand. Without a consumer, its pairs are measured and released at once."""
        log = DemandLog(len(self.logs), demand, admission, self._recording)
        self.logs.append(log)
        if consumer is not None:
            self._consumers[log.index] = consumer
        if admission.paths:
            for time_s, action in ((demand.start_s, self._start), (demand.end_s, self.stop)):
                if time_s is not None:
                    self._clock.after(max(0, to_ticks(time_s) - self._clock.now), action, log)
        return log

    def _start(self, log: DemandLog) -> None:
        if log.ended_s is None:
            log.started_s = self._next_pair_s[log.index] = self._clock.now_s
            log.active = True
            log.carrying = log.admission.paths[0]
            self._simulation.failure_log.check_path(log)
            self._request(log)

    def _request(self, log: DemandLog) -> None:
        source = self._simulation.stations[log.demand.source]
        if source.host.alive:
            source.agent.request(Request(log.index, log.admission.paths, log.demand.min_fidelity))

    def stop(self, log: DemandLog) -> None:
        """End a demand now."""
        if log.ended_s is None:
            log.ended_s = self._clock.now_s
        log.active = False
        source = self._simulation.stations[log.demand.source]
        if source.host.alive:
            source.agent.cancel(log.index)

    def on_boot(self, station: Station) -> None:
        """Ask a restarted source again for what it has forgotten."""
        for log in self.logs:
            if log.active and log.demand.source == station.name:
                self._request(log)

    def on_crash(self, station: Station) -> None:
        """A crashed node's halves are gone."""
        for cell in station.cells:
            if self.halves.get(cell.claim) is cell:
                del self.halves[cell.claim]

    def on_delivery(self, cell: Cell, delivery: Delivery) -> None:
        """One end has delivered its half."""
        cell.claim = delivery.pair
        other = self.halves.pop(delivery.pair, None)
        if other is None:
            self.halves[delivery.pair] = cell
            return
        path = delivery.circuit.path
        log = self.logs[delivery.circuit.demand]
        source, target = (cell, other) if cell.station.name == path[0] else (other, cell)
        if log.active and self._take(log, delivery, source, target) and self._consumers:
            consumer = self._consumers.get(log.index)
            if consumer is not None:
                consumer(log, delivery, source, target)
                return
        self.release(source)
        self.release(target)

    def _take(self, log: DemandLog, delivery: Delivery, source: Cell, target: Cell) -> bool:
        simulation, demand, path = self._simulation, log.demand, delivery.circuit.path
        now_s = self._clock.now / TICKS_PER_S
        inspection = self._qubits.inspect(source, target)
        good = inspection[0] > log.good_fidelity and not inspection[3]
        if good and log.off_main:
            simulation.failure_log.on_good_pair(log, path)
        wanted = demand.rate_per_s is None or self._within_rate(log, demand.rate_per_s, now_s)
        if simulation.observers:
            details = {"demand": log.index, "pair": delivery.pair, "path": list(path)}
            details.update(fidelity=inspection[0], damaged=inspection[3])
            simulation.tell_observers(path[0], "pair_delivered" if wanted else "surplus", details)
        if not wanted:
            log.surplus += 1
            return False
        log.record(now_s, path, inspection, good)
        if log.delivered == demand.pairs:
            log.active = False
            self._clock.after(0, self.stop, log)
        return True

    def _within_rate(self, log: DemandLog, rate_per_s: float, now_s: float) -> bool:
        due_s = self._next_pair_s[log.index]
        if now_s >= due_s:
            self._next_pair_s[log.index] = max(due_s, now_s - _BURST / rate_per_s) + 1 / rate_per_s
        return now_s >= due_s

    def on_withdrawal(self, cell: Cell) -> None:
        """Give back a half whose other end never came. A whole pair is the consumer's to keep."""
        if self.halves.get(cell.claim) is cell:
            del self.halves[cell.claim]
            self.release(cell)

    def release(self, cell: Cell) -> None:
        """Empty a delivered cell and give it back to its node."""
        self._qubits.discard(cell)
        cell.station.host.release(cell.number)

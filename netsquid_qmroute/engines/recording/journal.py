"""The records of a run: its warnings, its events, and the logs of demands and failures."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from ...errors import QmrouteWarning
from ...protocols import Atlas
from ...protocols.messages import STOCK
from ..clock import TICKS_PER_S, Clock, to_ticks
from ..world.wiring import Cabling
from .demand_log import DISCARD_CAUSES, DemandLog, Recording
from .diagnosis import WORKING_NEIGHBOUR_GIVEN_UP, Diagnosis
from .events import Event, Observer
from .expected_waits import Pace, Rivals
from .failure_log import FailureLog
from .fair_rates import fair_rates_per_s, jain_index
from .outages import Outages
from .records import DemandRecord, Findings, RequestOutcome, is_on
from .stock_warnings import stock_never_made
from .utilisation import link_records, node_records

# Takes an event's node, kind and details.
Report = Callable[[str, str, dict[str, Any]], None]


class Journal:
    """Takes what happens in a run, and sums it up."""

    def __init__(
        self,
        clock: Clock,
        atlas: Atlas,
        cabling: Cabling,
        recording: Recording,
        observers: Iterable[Observer],
    ) -> None:
        self.recording = recording
        self.observers = list(observers)
        self.warnings: list[str] = []
        self.events: list[Event] = []
        self.demands: list[DemandLog] = []
        unfold = atlas.network.spanning.unfold
        self.failure_log = FailureLog(clock, lambda n: atlas.probing(n).probe_interval_s, unfold)
        self._pace = Pace(atlas, self.demands)
        self.outages = Outages(self.demands, self.failure_log, self._pace)
        self._clock = clock
        self._atlas = atlas
        self._cabling = cabling
        # A script may attach long after NetSquid's time 0.
        self._began_s = clock.now_s

    def warn(self, message: str) -> None:
        """Warn the user once, and keep the warning for the result."""
        if message not in self.warnings:
            self.warnings.append(message)
            warnings.warn(message, QmrouteWarning, stacklevel=2)

    def emit(self, node: str, kind: str, details: dict[str, Any]) -> None:
        """Take an event that bears on the result. Only observers hear of a stock's own."""
        of_stock = details.get("demand") == STOCK
        if kind in DISCARD_CAUSES and not of_stock:
            self.demands[details["demand"]].counts[kind] += 1
        elif not of_stock:
            self._cabling.routines.on_event(kind, details.get("demand"))
            event = Event(self._clock.now_s, node, kind, details)
            self.failure_log.on_event(event)
            self.outages.on_event(event)
            if kind in ("fault", "repair") and details["failure"] == "degraded":
                self._close_key_blocks(node, details["neighbour"])
            if self.recording.pairs:
                self.events.append(event)
        self.tell_observers(node, kind, details)

    def _close_key_blocks(self, node: str, neighbour: str | None) -> None:
        for log in self.demands:
            for path, blocks in log.keys.items():
                if is_on(self.failure_log.beneath(path), node, neighbour):
                    blocks.close()

    def tell_observers(self, node: str, kind: str, details: dict[str, Any]) -> None:
        """Pass an event to those who watch the run."""
        for observer in self.observers:
            observer(Event(self._clock.now_s, node, kind, details))

    def sum_up(self) -> Findings:
        """The results so far. The run may go on, and does not change them."""
        now_s, equipment = self._clock.now_s, self._atlas.equipment
        demands, warnings = self._demand_records(now_s)
        failures = tuple(map(replace, self.failure_log.records))
        links = link_records(equipment, self._cabling.fibres, demands, now_s - self._began_s)
        if now_s > self._began_s:
            warnings += stock_never_made(self._atlas, links)
        if self.failure_log.gave_up_working_neighbour:
            warnings.append(WORKING_NEIGHBOUR_GIVEN_UP)
        wires, routine = self._cabling.wires.values(), self._cabling.routines.packets
        return Findings(
            simulated_s=now_s,
            warnings=tuple(dict.fromkeys([*self.warnings, *warnings])),
            demands=tuple(demands),
            failures=failures,
            false_alarms=self.failure_log.false_alarms,
            missed_failures=sum(failure.detected_s is None for failure in failures),
            link_pairs=sum(link.link_pairs for link in links),
            classical_messages=routine + sum(wire.sent for wire in wires),
            control_messages=routine + sum(wire.sent_for_control for wire in wires),
            jain_index=jain_index([d.share for d in demands if d.share is not None]),
            links=links,
            nodes=node_records(equipment, links, demands),
            held_bin_s=self.recording.duration_s and self.recording.bin_ticks / TICKS_PER_S,
            events=tuple(self.events),
        )

    def _demand_records(self, now_s: float) -> tuple[list[DemandRecord], list[str]]:
        """The demands' records, and the warnings that their figures need."""
        diagnosis = Diagnosis(self._atlas, self.failure_log, self._pace, Rivals(self._pace))
        records, warnings = [], []
        for log in self.demands:
            outages = self.outages.so_far(log, now_s)
            got = log.to_record(now_s, outages, diagnosis.is_starved(log, outages, now_s))
            got, backlog = self._with_requests(log, got)
            remarks = list(diagnosis.remarks(log, got, now_s, backlog))
            reason = " ".join(remark.reason for remark in remarks) or None
            records.append(replace(got, reason=reason))
            warnings += [remark.warning for remark in remarks if remark.warning]
        arrived = [record.arrived or 0 for record in records]
        fair_per_s = fair_rates_per_s(self.demands, self._atlas, now_s, arrived)
        fair = [replace(got, fair_rate_per_s=fair_per_s.get(n)) for n, got in enumerate(records)]
        return fair, warnings

    def _with_requests(self, log: DemandLog, got: DemandRecord) -> tuple[DemandRecord, int]:
        """Add a demand's requests to its record, and say how many were waiting at its end."""
        if log.queue is None:
            return got, 0
        until = self._clock.now if log.ended_s is None else to_ticks(log.ended_s)
        unfinished: RequestOutcome = "open" if log.ended_s is None else "missed"
        if log.cancelled or not log.admission.paths:
            unfinished = "cancelled" if log.cancelled else "refused"
        got, backlog = log.queue.sum_up(got, until, unfinished)
        only_late = got.status == "refused" and (log.demand.deadline_s or log.demand.arrivals_per_s)
        if (got.status == "served" or only_late) and got.missed and not got.completed:
            got = replace(got, status="missed")
        return got, backlog

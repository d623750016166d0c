"""Match what the nodes noticed to what really happened, and time each outage."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import pairwise
from typing import Any

from ..protocols.messages import Path
from .clock import Clock
from .demand_log import DemandLog, Outage
from .schedule import Fault

_PROBED = ("memory", "degraded")
_SILENT = ("crash", "link")
# Enough for a greeting to cross 20,000 km of fibre.
_GREETING_S = 0.1


@dataclass
class FailureRecord:
    """One fault's entry in a result. With ``already_known``, it struck a node known to be down."""

    node: str
    neighbour: str | None
    kind: str
    at_s: float
    contacts_lost: int
    nodes_affected: list[str]
    repaired_s: float | None = None
    detected_s: float | None = None
    detected_by: str | None = None
    restored_s: float | None = None
    already_known: bool = False

    def blocks(self, path: Path) -> bool:
        """Whether the path uses a contact that this fault takes away."""
        return any(
            (a == self.node and b in self.nodes_affected)
            or (b == self.node and a in self.nodes_affected)
            for a, b in pairwise(path)
        )


class FailureLog:
    """Follows faults and the protocols' events."""

    def __init__(self, clock: Clock, demands: Sequence[DemandLog], probe_interval_s: float) -> None:
        self.records: list[FailureRecord] = []
        self.false_alarms = 0
        self.declared_down: set[str] = set()
        self._clock = clock
        self._demands = demands
        self._probe_interval_s = probe_interval_s
        self._in_force: defaultdict[str, dict[Fault, int]] = defaultdict(dict)
        # By node, the records that a later detection or restoration may be about.
        self._open: defaultdict[str, dict[int, FailureRecord]] = defaultdict(dict)
        self._last_detected: dict[str, int | None] = {}
        self._memory_repaired_s: dict[str, float] = {}

    def on_fault(self, fault: Fault, lost_contacts: list[str]) -> None:
        """A fault has struck."""
        now_s, index, kind = self._clock.now_s, len(self.records), fault.damage.kind
        record = FailureRecord(
            fault.node, fault.neighbour, kind, now_s, len(lost_contacts), lost_contacts
        )
        if kind in _PROBED and fault.node in self.declared_down:
            record.detected_s, record.detected_by, record.already_known = now_s, fault.node, True
        self.records.append(record)
        self._in_force[fault.node][fault] = index
        self._open[fault.node][index] = record
        if fault.neighbour is not None:
            self._open[fault.neighbour][index] = record
        for log in self._demands:
            if log.active and record.blocks(log.carrying):
                self._begin_outage(log, index)

    def on_repair(self, fault: Fault) -> None:
        """A fault has ended."""
        self.records[self._in_force[fault.node].pop(fault)].repaired_s = self._clock.now_s
        if fault.damage.kind in _PROBED:
            self._memory_repaired_s[fault.node] = self._clock.now_s

    def blocker(self, path: Path) -> int | None:
        """The record of a fault in force that takes away one of the path's contacts, if any."""
        nearby = (index for name in path for index in self._in_force[name].values())
        return next((index for index in nearby if self.records[index].blocks(path)), None)

    def check_path(self, log: DemandLog) -> None:
        """Begin an outage if the path that a demand now relies on is broken already."""
        if log.active and (index := self.blocker(log.carrying)) is not None:
            self._begin_outage(log, index)

    def on_good_pair(self, log: DemandLog, path: Path) -> None:
        """End a demand's outage, unless the pair merely got past the failure in time."""
        on_main = path == log.admission.paths[0]
        if (log.outage is None and not on_main) or self.blocker(path) is not None:
            return
        now_s = self._clock.now_s
        if log.outage is not None:
            log.outage.end_s, log.outage.path = now_s, list(path)
            log.outage, log.carrying = None, path
        if on_main:
            while log.off_main:
                log.off_main.pop().back_on_main_s = now_s

    def on_event(self, node: str, kind: str, details: dict[str, Any]) -> None:
        """Take an event from a node's protocols."""
        if kind == "failure_detected":
            self.declared_down.add(node)
            self._detect(node, node, _PROBED)
            self.false_alarms += not self._has_cause_for_alarm(node)
        elif kind == "restored":
            self.declared_down.discard(node)
            self._restore(node, _PROBED)
        elif kind == "slots_changed":
            if details["dead_slots"]:
                self._detect(node, node, ("slots",))
            self._restore(node, ("slots",))
        elif kind == "fault" and details["failure"] == "crash":
            self.declared_down.discard(node)
        elif kind in ("link_failed", "link_restored", "channel_reset"):
            self._on_link_event(node, kind, details)
        elif kind.startswith("route_"):
            self._on_route_event(self._demands[details["demand"]], kind, tuple(details["path"]))

    def to_list(self) -> list[dict[str, Any]]:
        """Every fault so far, in order."""
        return [asdict(record) for record in self.records]

    def _on_link_event(self, node: str, kind: str, details: dict[str, Any]) -> None:
        neighbour = details["neighbour"]
        if kind == "link_failed" or details.get("circuits"):
            self._detect(node, neighbour, _SILENT)
        if kind != "link_failed":
            self._restore(neighbour, _SILENT, witness=node)
            # A node that has rebooted says nothing of memory faults from before its crash.
            if neighbour not in self.declared_down:
                self._restore(neighbour, _PROBED)

    def _on_route_event(self, log: DemandLog, kind: str, path: Path) -> None:
        if kind == "route_running":
            log.carrying = path
            self.check_path(log)
        elif kind == "route_lost" and path == log.carrying and log.active:
            causes = [self._last_detected[name] for name in path if name in self.declared_down]
            self._begin_outage(log, causes[0] if causes else None)
            if log.outage and log.outage.source_told_s is None:
                log.outage.source_told_s = self._clock.now_s

    def _begin_outage(self, log: DemandLog, failure: int | None) -> None:
        if log.outage is None:
            log.outage = Outage(self._clock.now_s, failure)
            log.outages.append(log.outage)
            log.off_main.append(log.outage)

    def _faults_at(
        self, node: str, kinds: Sequence[str], witness: str | None = None
    ) -> dict[int, FailureRecord]:
        return {
            index: record
            for index, record in self._open[node].items()
            if record.kind in kinds
            and (witness is None or record.neighbour is None or witness in _ends(record))
        }

    def _detect(self, witness: str, node: str, kinds: Sequence[str]) -> None:
        now_s, found = self._clock.now_s, None
        for index, record in self._faults_at(node, kinds, witness=witness).items():
            if record.detected_s is not None:
                continue
            if self._noticeable(record):
                record.detected_s, record.detected_by = now_s, witness
                found = index
            else:
                self._close(index)
        if witness == node:
            self._last_detected[node] = found

    def _has_cause_for_alarm(self, node: str) -> bool:
        """Whether the probe just read sat in a faulty memory, noticed before or not."""
        since_s = self._clock.now_s - self._memory_repaired_s.get(node, -math.inf)
        in_force = any(fault.damage.kind in _PROBED for fault in self._in_force[node])
        return in_force or since_s <= self._probe_interval_s

    def _noticeable(self, record: FailureRecord) -> bool:
        """Whether a fault, if repaired, can still be what a node has just noticed."""
        if record.repaired_s is None:
            return True
        if record.kind == "link":
            return False
        # A crash shows when the node's greeting arrives, and a lost probe when it is next read.
        lag_s = _GREETING_S if record.kind == "crash" else self._probe_interval_s
        return self._clock.now_s - record.repaired_s <= lag_s

    def _restore(self, node: str, kinds: Sequence[str], witness: str | None = None) -> None:
        for index, record in self._faults_at(node, kinds, witness=witness).items():
            if record.repaired_s is not None and record.detected_s is not None:
                record.restored_s = self._clock.now_s
                self._close(index)

    def _close(self, index: int) -> None:
        for name in _ends(self.records[index]):
            self._open[name].pop(index, None)


def _ends(record: FailureRecord) -> tuple[str, ...]:
    return (record.node,) if record.neighbour is None else (record.node, record.neighbour)

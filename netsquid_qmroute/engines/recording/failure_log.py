"""Match what the nodes noticed to what really happened."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache

from ...protocols.messages import Path
from ..clock import Clock
from ..fault_schedule import Fault
from ..world.holdings import Holding
from .events import Event
from .intervals import Span
from .records import FailureRecord

# A fault is matched by its sign: its kind, or one of these if it degrades no memory.
_SLOW_LINK, _UNSEEN = "slow link", "unseen"
_PROBED = ("memory", "degraded")
_SILENT = ("crash", "link")
# Enough for a greeting to cross 20,000 km of fibre.
_GREETING_S = 0.1


class FailureLog:
    """Follows faults and the protocols' events. ``probe_interval_s`` takes a node's name.

    Paths are those of contacts, and ``beneath`` gives the real nodes of one.
    """

    def __init__(
        self,
        clock: Clock,
        probe_interval_s: Callable[[str], float],
        beneath: Callable[[Path], Path] = tuple,
    ) -> None:
        self.beneath = cache(beneath)
        self.records: list[FailureRecord] = []
        self.false_alarms = 0
        self.gave_up_working_neighbour = False
        self.declared_down: set[str] = set()
        self._clock = clock
        self._probe_interval_s = probe_interval_s
        self._in_force: defaultdict[str, dict[Fault, int]] = defaultdict(dict)
        # By node, the records that a later detection or restoration may be about.
        self._open: defaultdict[str, dict[int, FailureRecord]] = defaultdict(dict)
        self._signs: list[str] = []
        self._slow_links: set[frozenset[str]] = set()
        self._memory_repaired_s: dict[str, float] = {}
        self._struck: defaultdict[str, list[int]] = defaultdict(list)
        self._rejoined_s: dict[tuple[str, str], float] = {}
        self._mistaken_since_s: dict[str, float] = {}
        self._mistaken: defaultdict[str, list[Span]] = defaultdict(list)

    def on_fault(self, fault: Fault, lost_contacts: list[str], slows: bool = False) -> None:
        """A fault has struck. One that ``slows`` a link lowers its rate of heralds."""
        now_s, index = self._clock.now_s, len(self.records)
        kind: str = fault.damage.kind
        record = FailureRecord(
            fault.node,
            fault.neighbour,
            kind,
            now_s,
            len(lost_contacts),
            tuple(lost_contacts),
            risk=fault.risk,
            pairs_destroyed=0,
            contacts_destroyed=0,
            hardware=fault.hardware,
        )
        if kind == "degraded" and not fault.degrades_memory:
            kind = _SLOW_LINK if slows else _UNSEEN
        self._signs.append(kind)
        is_slow = kind == _SLOW_LINK and frozenset(record.ends) in self._slow_links
        if is_slow or (kind in _PROBED and fault.node in self.declared_down):
            record.detected_s, record.detected_by, record.already_known = now_s, fault.node, True
        self.records.append(record)
        self._in_force[fault.node][fault] = index
        for name in () if kind == _UNSEEN else record.ends:
            self._open[name][index] = record
        self._struck[fault.node].append(index)
        if kind in (*_PROBED, "crash"):
            self._end_mistake(fault.node)

    def on_destruction(self, fault: Fault, pairs: int, emptied: set[Holding]) -> None:
        """A fault has destroyed stored pairs, and among them all that these contacts held."""
        record = self.records[self._in_force[fault.node][fault]]
        record.pairs_destroyed, record.contacts_destroyed = pairs, len(emptied)

        def on_held(holding: Holding) -> None:
            emptied.remove(holding)
            if not emptied:
                record.reestablished_s = self._clock.now_s

        for holding in emptied:
            holding.watchers.append(on_held)

    def on_repair(self, fault: Fault) -> None:
        """A fault has ended."""
        index = self._in_force[fault.node].pop(fault)
        self.records[index].repaired_s = self._clock.now_s
        if self._signs[index] in _PROBED:
            self._memory_repaired_s[fault.node] = self._clock.now_s

    def blocker(self, path: Path) -> int | None:
        """The record of a fault in force that takes away one of the path's links, if any."""
        path = self.beneath(path)
        nearby = (index for name in path for index in self._in_force[name].values())
        return next((index for index in nearby if self.records[index].blocks(path)), None)

    def harm_to(self, path: Path, since_s: float, before_s: float = math.inf) -> int | None:
        """The latest fault of a path's nodes or links that was in force between two times."""
        found, real = [], self.beneath(path)
        for name in real:
            # A part that fails again has nearly always been repaired first, or is still in force.
            for index in (*self._in_force[name].values(), *self._struck[name][-1:]):
                record = self.records[index]
                lasted = record.repaired_s is None or record.repaired_s > since_s
                if lasted and record.at_s < before_s and any(map(record.touches, (real, path))):
                    found.append(index)
        return max(found, default=None)

    def alarm_on(self, path: Path, since_s: float) -> int | None:
        """The latest fault that the nodes have held against a path since a time, repaired or not.

        None if one of them has raised a false alarm in that time.
        """
        real = self.beneath(path)
        if any(end_s >= since_s for name in real for _, end_s in self.wrongly_down(name)[-1:]):
            return None
        found = []
        for name in real:
            for index in (*self._open[name], *self._struck[name][-1:]):
                record = self.records[index]
                closes = record.touches if self._signs[index] in _PROBED else record.blocks
                held = record.restored_s is None or record.restored_s >= since_s
                if held and record.detected_s is not None and (closes(real) or closes(path)):
                    found.append(index)
        return max(found, default=None)

    def wrongly_down(self, node: str) -> list[Span]:
        """The times in which a healthy node had declared itself down."""
        since_s = self._mistaken_since_s.get(node)
        return self._mistaken[node] + ([] if since_s is None else [(since_s, self._clock.now_s)])

    def on_event(self, event: Event) -> None:
        """Take an event from a node's protocols."""
        node, kind, details = event.node, event.kind, event.details
        if kind == "failure_detected":
            self.declared_down.add(node)
            self._detect(node, node, _PROBED)
            if not self._has_cause_for_alarm(node):
                self.false_alarms += 1
                self._mistaken_since_s[node] = event.time_s
        elif kind == "restored":
            self.declared_down.discard(node)
            self._restore(node, _PROBED)
            self._end_mistake(node)
        elif kind == "slots_changed":
            if details["dead_slots"]:
                self._detect(node, node, ("slots",))
            self._restore(node, ("slots",))
        elif kind == "fault" and details["failure"] == "crash":
            self.declared_down.discard(node)
        elif kind in ("link_failed", "link_restored", "channel_reset"):
            self._on_link_event(event)
        elif kind == "link_slowed":
            self._slow_links.add(frozenset((node, details["neighbour"])))
            self._detect(node, details["neighbour"], (_SLOW_LINK,))
        elif kind == "link_recovered":
            if details["rate_share"] == 1:
                self._slow_links.discard(frozenset((node, details["neighbour"])))
            self._restore(details["neighbour"], (_SLOW_LINK,), witness=node)

    def _end_mistake(self, node: str) -> None:
        if (since_s := self._mistaken_since_s.pop(node, None)) is not None:
            self._mistaken[node].append((since_s, self._clock.now_s))

    def _on_link_event(self, event: Event) -> None:
        node, kind, neighbour = event.node, event.kind, event.details["neighbour"]
        if kind == "link_failed":
            self.gave_up_working_neighbour |= not self._has_cause_to_give_up(node, neighbour)
        elif kind == "link_restored":
            self._rejoined_s[node, neighbour] = event.time_s
        if kind == "link_failed" or event.details.get("circuits"):
            self._detect(node, neighbour, _SILENT)
        if kind != "link_failed":
            self._restore(neighbour, _SILENT, witness=node)
            # A node that has rebooted says nothing of memory faults from before its crash.
            if neighbour not in self.declared_down:
                self._restore(neighbour, _PROBED)

    def _faults_at(
        self, node: str, kinds: Sequence[str], witness: str | None = None
    ) -> dict[int, FailureRecord]:
        return {
            index: record
            for index, record in self._open[node].items()
            if self._signs[index] in kinds
            and (witness is None or record.neighbour is None or witness in record.ends)
        }

    def _detect(self, witness: str, node: str, kinds: Sequence[str]) -> None:
        now_s = self._clock.now_s
        for index, record in self._faults_at(node, kinds, witness=witness).items():
            if record.detected_s is not None:
                continue
            if self._noticeable(record):
                record.detected_s, record.detected_by = now_s, witness
            else:
                self._close(index)

    def _has_cause_for_alarm(self, node: str) -> bool:
        """Whether the probe just read sat in a faulty memory, noticed before or not."""
        since_s = self._clock.now_s - self._memory_repaired_s.get(node, -math.inf)
        in_force = any(self._signs[index] in _PROBED for index in self._in_force[node].values())
        return in_force or since_s <= self._probe_interval_s(node)

    def _has_cause_to_give_up(self, node: str, neighbour: str) -> bool:
        """Whether a cut or a crash has parted the two since the node last found the other again."""
        since_s = self._rejoined_s.get((node, neighbour), -math.inf)
        struck = (self.records[index] for index in self._struck[node] + self._struck[neighbour])
        return any(
            record.kind in _SILENT and record.touches((node, neighbour))
            for record in struck
            if record.repaired_s is None or record.repaired_s > since_s
        )

    def _noticeable(self, record: FailureRecord) -> bool:
        """Whether a fault, if repaired, can still be what a node has just noticed."""
        if record.repaired_s is None:
            return True
        if record.kind == "link":
            return False
        if record.neighbour is not None:
            # The heralds that did not come may tip the test later, unless a newer fault does.
            newer = self._faults_at(record.node, (_SLOW_LINK,), witness=record.neighbour)
            return record is newer[max(newer)]
        # A crash shows when the node's greeting arrives, and a lost probe when it is next read.
        lag_s = _GREETING_S if record.kind == "crash" else self._probe_interval_s(record.node)
        return self._clock.now_s - record.repaired_s <= lag_s

    def _restore(self, node: str, kinds: Sequence[str], witness: str | None = None) -> None:
        for index, record in self._faults_at(node, kinds, witness=witness).items():
            if record.repaired_s is not None and record.detected_s is not None:
                record.restored_s = self._clock.now_s
                self._close(index)

    def _close(self, index: int) -> None:
        for name in self.records[index].ends:
            self._open[name].pop(index, None)

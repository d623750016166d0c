"""Say why a demand got nothing, or less than it seems to have."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...phrases import counted, describe_time
from ...protocols import Atlas
from ...protocols.registry import name_of
from ..admission.path_warnings import slow_link
from .demand_log import DemandLog
from .expected_waits import Pace, Rivals
from .failure_log import FailureLog
from .intervals import covered_s
from .records import DemandRecord, Outage

# A wait of this share of the time available makes an empty run likely enough to be the cause.
_LIKELY_SHARE = 0.1
# A demand's rate counts as met within this share, which allows for the start-up.
_RATE_TOLERANCE = 0.95
_MOST_FALSE_ALARM_SHARE = 0.01
_LEAST_BACKLOG = 10
_MOST_PARTS = 3
# A turn, or one wait for it, sways the rates once it is this share of the time.
_LONG_WAIT_SHARE, _MANY_PAIRS = 0.25, 30
_DISCARDS = {
    "below_minimum": "pairs fell short of min_fidelity",
    "purification_failed": "purifications failed",
    "cutoff": "qubits passed cutoff_s before their pair was complete",
    "swap_failed": "swaps failed (swap_success)",
}
_UNPROBED = "A memory's probes read wrong too seldom for an alarm; see the detection settings."
_UNSEEN = (
    "No node can see the fidelity that a link or a gate has lost without spending pairs, so no "
    "source moves for that."
)
# These hold no figures, so that the many runs of a sweep give each of them once.
_MOSTLY_BAD = (
    "Most of a demand's pairs were not good, so only its good rate says what it got. Its reason "
    "has the figures."
)
_MET_BY_BAD = "A demand's count of pairs was met partly by pairs that were not good."
_BACKLOG = (
    "A stream ended with a backlog: its requests arrived faster than they were served. Its latency "
    "covers only those completed, and so is too low; see completed_share."
)
_FEW_TURNS = (
    "The run held only a few rounds of turns, so the rates of demands that share depend on whose "
    "turn came first. Raise duration_s to ten times the wait that a demand's reason gives."
)
_FALSE_ALARMS = (
    "False alarms kept a demand off its path for more than 1% of the time. Its reason has the "
    "figures; see the detection and classical settings."
)
WORKING_NEIGHBOUR_GIVEN_UP = (
    "A node gave up a working neighbour, as every try of a message was lost or late. These are "
    "link_failed events, and not counted as false alarms. Raise classical.max_retries."
)


@dataclass(frozen=True)
class Remark:
    """A sentence of a demand's ``reason``, and the run's warning if the figures could mislead."""

    reason: str
    warning: str | None = None


@dataclass(frozen=True)
class Diagnosis:
    """Explains the demands of one run."""

    atlas: Atlas
    failures: FailureLog
    pace: Pace
    rivals: Rivals

    def is_starved(self, log: DemandLog, outages: Sequence[Outage], now_s: float) -> bool:
        """Whether a demand got no pair because others had the lanes: alone, it would expect one."""
        if log.delivered or log.started_s is None or log.progress.first_wanted_s is None:
            return False
        # If nobody on its links got a pair, lack of turns is not the cause.
        if not any(rival.delivered for rival in self._rivals(log, now_s)):
            return False
        end_s, path = log.started_s + log.active_s(now_s), log.carrying
        up_s = log.busy_s(now_s) - sum(outage.length_s(end_s) for outage in outages)
        traffic = self.pace.traffic(log, path)
        return up_s * traffic.utility.footprint.most * traffic.lane_pairs_per_s >= 1

    def remarks(
        self, log: DemandLog, got: DemandRecord, now_s: float, backlog: int = 0
    ) -> Iterator[Remark]:
        """What must be said beside a demand's figures; nothing if it got what it asked for.

        ``backlog`` counts its requests that were waiting at its end.
        """
        if got.delivered:
            yield from _shortfalls(log, got)
            yield from _few_turns(log, got, self.atlas)
        else:
            if log.cancelled and log.started_s is not None:
                yield Remark(f"It was cancelled after {describe_time(got.active_s)}.")
            yield Remark(self._why_nothing(log, got, now_s))
        if log.demand.arrivals_per_s and log.admission.paths:
            yield from _of_stream(got, backlog)
        yield from self._degradations(got)
        if (share := self._false_alarm_share(log, got)) > _MOST_FALSE_ALARM_SHARE:
            which = "one of its paths" if log.side_by_side else "its main path"
            reason = f"False alarms kept it off {which} for {share:.1%} of the time."
            yield Remark(reason, _FALSE_ALARMS)

    def _degradations(self, got: DemandRecord) -> Iterator[Remark]:
        """Name the degraded hardware that stopped its good pairs, or may have damaged some."""
        blamed = {outage.failure for outage in got.outages}
        paths = [self.failures.beneath(used.path) for used in got.paths if got.damaged]
        parts: dict[str, str] = {}
        unnoticed: set[str] = set()
        for index, record in enumerate(self.failures.records):
            overlaps = record.at_s < got.end_s and (record.repaired_s or math.inf) > got.start_s
            if record.degradation and (
                index in blamed or (overlaps and any(map(record.touches, paths)))
            ):
                part = f"{'link' if record.neighbour else 'node'} {' - '.join(record.ends)}"
                parts.setdefault(part, f"{part} from {record.at_s:g} s ({record.degradation})")
                if got.damaged and record.hardware and record.detected_s is None:
                    unnoticed.add(_UNPROBED if "memory" in record.hardware else _UNSEEN)
        if not parts:
            return
        named, rest = list(parts.values())[:_MOST_PARTS], len(parts) - _MOST_PARTS
        named += [f"{rest:,} more"] * (rest > 0)
        yield Remark(f"It met degraded hardware: {'; '.join(named)}.")
        if got.damaged:
            yield Remark(f"{got.damaged:,} of its pairs were damaged.")
        yield from map(Remark, sorted(unnoticed))

    def _why_nothing(self, log: DemandLog, got: DemandRecord, now_s: float) -> str:
        """The causes that the run bears out, most certain first."""
        if log.admission.refusal is not None:
            return log.admission.refusal
        if log.started_s is None:
            cause = "It was cancelled" if log.cancelled else "The run ended"
            return f"{cause} before the demand's start_s of {log.demand.start_s:g}."
        if (began_s := log.progress.first_wanted_s) is None:
            return f"No request arrived in {describe_time(got.active_s)}; see arrivals_per_s."
        atlas, path, active_s = self.atlas, log.carrying, log.busy_s(now_s)
        cut_off = any(o.failure is not None and o.start_s == began_s for o in got.outages)
        if active_s and not log.progress.chosen_s and not cut_off:
            return f"Strategy {self._strategy_of(log)} never chose a path for it."
        utility = atlas.utility(path, log.demand.min_fidelity, log.demand.measure)
        limit_s = log.demand.deadline_s if got.missed else None
        late = limit_s and f"No pair came within its deadline_s of {describe_time(limit_s)}."
        if certain := utility.early_cutoff or slow_link(path, atlas, active_s):
            return f"{late} {certain}" if late else certain
        loss, rivals = atlas.settings.classical.loss, len(self._rivals(log, now_s))
        causes = [
            self._outage(log, got.outages),
            loss and f"The classical channels lose {loss:.0%} of all messages.",
            *_discards(log),
            late,
            rivals
            and f"It takes turns with {counted(rivals, 'other demand')}, and in "
            f"{describe_time(active_s)} its turns were too few. Raise duration_s or its weight.",
            got.status != "starved" and slow_link(path, atlas, _LIKELY_SHARE * active_s),
        ]
        return " ".join(cause for cause in causes if isinstance(cause, str)) or (
            f"The demand ran for {describe_time(active_s)}, too short to set up a path with a "
            f"delay of {describe_time(atlas.delay_s(path))} and finish a pair. Raise duration_s."
        )

    def _strategy_of(self, log: DemandLog) -> str:
        return name_of(self.atlas.settings.routing.with_strategy(log.demand.strategy).strategy)

    def _outage(self, log: DemandLog, outages: Sequence[Outage]) -> str | None:
        if not outages:
            return None
        if (first := outages[0]).failure is not None:
            record = self.failures.records[first.failure]
            return (
                f"The {record.kind} failure of {' - '.join(record.ends)} at {record.at_s:g} s "
                "broke its path, and no other path delivered in time under strategy "
                f"{self._strategy_of(log)}."
            )
        if first.cause == "false_alarm":
            return (
                f"Its path was given up with nothing broken ({self.failures.false_alarms} "
                "false alarms in the run); see the detection and classical settings."
            )
        return "Nothing broke its path, yet no pair came in many times the predicted wait."

    def _rivals(self, log: DemandLog, now_s: float) -> list[DemandLog]:
        start_s = log.started_s or 0.0
        end_s = start_s + log.active_s(now_s)
        return self.rivals.of(log, [log.carrying], start_s, end_s)

    def _false_alarm_share(self, log: DemandLog, got: DemandRecord) -> float:
        """The share of time in which a healthy node of its paths was down, or pairs stopped."""
        if not got.active_s:
            return 0.0
        names = set[str]().union(
            *map(self.failures.beneath, (got.main_path or (), *log.side_by_side))
        )
        spans = [span for name in names for span in self.failures.wrongly_down(name)]
        spans += (
            (outage.start_s, outage.start_s + outage.length_s(got.end_s))
            for outage in got.outages
            if outage.cause == "false_alarm"
        )
        within = ((max(start_s, got.start_s), min(end_s, got.end_s)) for start_s, end_s in spans)
        return covered_s(within) / got.active_s


def _discards(log: DemandLog) -> list[str]:
    return [f"{log.counts[key]:,} {what}." for key, what in _DISCARDS.items() if log.counts[key]]


def _of_stream(got: DemandRecord, backlog: int) -> Iterator[Remark]:
    arrived, completed, missed = got.arrived or 0, got.completed or 0, got.missed or 0
    if spoilt := got.completed_with_bad_pairs:
        reason = f"{spoilt:,} of {completed:,} completed requests got a pair that was not good."
        yield Remark(reason, _MET_BY_BAD)
    if missed:
        yield Remark(f"Time ran out for {missed:,} of {counted(arrived, 'request')}.")
    # A queue that is served fast enough stays far shorter than the spread of its arrivals.
    if backlog > max(_LEAST_BACKLOG, 2 * math.sqrt(arrived)):
        reason = f"A backlog of {backlog:,} requests was still waiting at the end."
        yield Remark(reason, _BACKLOG)


def _few_turns(log: DemandLog, got: DemandRecord, atlas: Atlas) -> Iterator[Remark]:
    if log.demand.pairs or log.demand.rate_per_s:
        return
    long_s = _LONG_WAIT_SHARE * got.active_s
    waits_s = {used: log.progress.waits.longest_s(used.path, got.end_s) for used in got.paths}
    # Of a path with few pairs and short turns, chance decides the count, and it sways no other's.
    telling_s = (
        wait_s
        for used, wait_s in waits_s.items()
        if wait_s > long_s
        and (
            used.delivered >= _MANY_PAIRS
            or atlas.slice_s(used.path, log.demand.min_fidelity) > long_s
        )
    )
    if wait_s := max(telling_s, default=0.0):
        share = wait_s / got.active_s
        reason = f"One wait for its turn took {describe_time(wait_s)}, {share:.0%} of its time."
        yield Remark(reason, _FEW_TURNS)


def _shortfalls(log: DemandLog, got: DemandRecord) -> Iterator[Remark]:
    asked, bad = log.demand, got.delivered - got.good
    bar = f"above {log.good_fidelity:g}"
    if asked.min_fidelity is not None and asked.min_fidelity > log.good_fidelity:
        bar = f"of at least {asked.min_fidelity:g}"
    damage = f" A failure had damaged {got.damaged:,}." if got.damaged else ""
    if not got.good:
        yield Remark(
            f"No pair was good: none of {bad:,} had a fidelity {bar}.{damage}", _MOSTLY_BAD
        )
    elif bad > got.good:
        reason = (
            f"Most pairs were bad: only {got.good:,} of {got.delivered:,} had a fidelity {bar}."
        )
        yield Remark(reason + damage, _MOSTLY_BAD)
    # A stream's shortfalls are counted in requests.
    pairs = None if asked.arrivals_per_s else asked.pairs
    rate_per_s = None if asked.arrivals_per_s else asked.rate_per_s
    if bad and got.delivered == pairs:
        reason = f"The {asked.pairs:,} pairs asked for include {bad:,} without a fidelity {bar}."
        yield Remark(reason + damage * (bad <= got.good), _MET_BY_BAD)
    elif got.damaged and got.delivered == pairs:
        yield Remark(
            f"The {asked.pairs:,} pairs asked for include {got.damaged:,} that a failure had "
            "damaged, though not enough to make them bad."
        )
    if pairs is not None and got.delivered < pairs:
        cause = "It was cancelled" if log.cancelled else "Time ran out"
        yield Remark(f"{cause} after {got.delivered} of the {asked.pairs} pairs asked for.")
    elif rate_per_s is not None and got.rate_per_s < _RATE_TOLERANCE * rate_per_s:
        yield Remark(
            f"It got {got.rate_per_s:.4g} of the {asked.rate_per_s:g} pairs per second asked for."
        )
    stops = [outage for outage in got.outages if outage.cause == "silence"]
    if stops:
        lost_s = sum(outage.length_s(got.end_s) for outage in stops)
        yield Remark(f"Pairs stopped for {describe_time(lost_s)} with nothing broken on its path.")
        yield from map(Remark, _discards(log))

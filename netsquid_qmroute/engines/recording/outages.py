"""Time each demand's outages: the stretches in which its good pairs had stopped.

An outage begins when no path in use is left, because failures have cut them or the source has
closed them. Where nothing is cut, it shows only in hindsight, as a run of bad pairs or a silence
too long for chance, and is then dated back to the last good pair. The next good pair ends it,
less the time for which that pair's path, once whole, only waited for its turn.

No outage begins while a stream's queue is empty. One lasts from the first request that meets it
until the last that does, or until the repair if there was no other way.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from ...protocols.messages import Path
from ...routing.tuning.choices import TUNABLE
from .demand_log import DemandLog, Progress
from .events import Event
from .expected_waits import MEAN_WAITS, Pace
from .failure_log import FailureLog
from .records import Cause, Outage

# So many bad pairs in a row are a stop. Fewer will do if a failure has damaged them.
BAD_IN_A_ROW = 10
SPOILT_IN_A_ROW = 3


class Outages:
    """Follows faults, the sources' choices and delivered pairs."""

    def __init__(self, demands: Sequence[DemandLog], failures: FailureLog, pace: Pace) -> None:
        self._demands = demands
        self._failures = failures
        self._pace = pace

    def on_start(self, log: DemandLog, now_s: float) -> None:
        """A demand begins, on its main path."""
        flow = log.progress
        log.carrying = flow.last_path = log.admission.paths[0]
        flow.in_use, flow.last_good_s = [log.carrying], now_s
        if flow.idle_since_s is None:
            flow.first_wanted_s = now_s
        self._check_paths(log, now_s)

    def on_wake(self, log: DemandLog, now_s: float) -> None:
        """A request has found its stream's queue empty, and the source has yet to hear of it."""
        flow, since_s = log.progress, log.progress.idle_since_s or 0.0
        flow.idle_since_s, flow.last_wanted_s = None, now_s
        flow.idle_s += now_s - since_s
        if flow.first_wanted_s is None:
            flow.first_wanted_s = now_s
        if flow.outage is not None:
            flow.last_idle_s = now_s - since_s
        if flow.last_good_s >= since_s:
            flow.last_good_s = now_s
        else:
            flow.idle_since_good_s += now_s - since_s

    def settle_doubt(self, log: DemandLog, now_s: float) -> None:
        """A stream's source has woken and chosen. Begin an outage if it has no whole path."""
        flow = log.progress
        flow.is_in_doubt = False
        flow.in_use = [path for path in flow.chosen_s if path not in flow.closed]
        if flow.in_use:
            self._check_paths(log, now_s)
        elif flow.outage is None:
            failure = self._failures.harm_to(log.carrying, now_s)
            if failure is None:
                # News of a repair may not have reached the source yet.
                failure = self._failures.alarm_on(
                    log.carrying, flow.chosen_s.get(log.carrying, 0.0)
                )
            self._begin(log, Outage(now_s, failure, source_told_s=now_s))

    def on_event(self, event: Event) -> None:
        """Take an event that the failure log has seen already."""
        beneath = self._failures.beneath
        if event.kind == "fault":
            for log in self._demands:
                if log.active and any(event.node in beneath(path) for path in log.progress.in_use):
                    self._check_paths(log, event.time_s)
                if event.details["failure"] == "crash":
                    log.progress.waits.on_crash(event.node, event.time_s)
        elif event.kind == "repair":
            for log in self._demands:
                for path in log.progress.chosen_s if log.progress.outage else ():
                    if event.node in beneath(path):
                        log.progress.waits.resume(path, event.time_s)
        elif event.kind.startswith("route_"):
            log, path = self._demands[event.details["demand"]], tuple(event.details["path"])
            if not log.active:
                return
            if event.kind == "route_changed":
                log.tuned[path] = {k: v for k, v in event.details.items() if k in TUNABLE}
                self._on_chosen(log, path, event.time_s)
            elif event.kind == "route_running":
                self._on_running(log, path, event.details.get("others", ()), event.time_s)
            else:
                self._on_closed(log, path, event.kind == "route_lost", event.time_s)

    def on_good_pair(self, log: DemandLog, path: Path, now_s: float) -> None:
        """End a demand's outage, unless the pair merely got past the failure in time."""
        flow = log.progress
        if flow.outage is None and (
            flow.bad
            or flow.leaving_for is not None
            or now_s - flow.last_good_s > MEAN_WAITS * self._pace.least_wait_s(path)
        ):
            self._begin(log, self._stall(log, now_s, path))
        if (outage := flow.outage) is not None:
            if path in flow.closed or self._failures.blocker(path) is not None:
                return
            outage.end_s, outage.path, flow.outage = now_s, path, None
            if outage.cause != "silence":
                outage.end_s = now_s - flow.waits.lost_to_others_s(path, outage.start_s, now_s)
                flow.down_s += outage.end_s - outage.start_s
            if flow.last_idle_s:
                outage.end_s = self._end_while_idle_s(outage, path, outage.end_s - flow.last_idle_s)
                flow.last_idle_s = 0.0
            if path not in flow.in_use:
                log.carrying, flow.in_use = path, [path]
        if flow.off_main and path == log.admission.paths[0] and self._is_back(log, path):
            while flow.off_main:
                flow.off_main.pop().back_on_main_s = now_s
        flow.last_good_s, flow.last_path, flow.leaving_for = now_s, path, None
        flow.idle_since_good_s = 0.0
        flow.proven.add(path)
        if flow.waits.paths:
            flow.waits.count_anew(now_s)
        if flow.bad:
            flow.bad.clear()
            flow.spoilt.clear()

    def on_bad_pair(self, log: DemandLog, path: Path, damaged: bool, now_s: float) -> None:
        """Count a pair that is not good."""
        log.progress.waits.unfit_s[path] = now_s
        log.progress.bad[path] += 1
        log.progress.spoilt[path] += damaged

    def so_far(self, log: DemandLog, now_s: float) -> tuple[Outage, ...]:
        """A demand's outages, with one that has shown by now and not ended."""
        if log.started_s is None:
            return ()
        outages, end_s = list(map(replace, log.outages)), log.started_s + log.active_s(now_s)
        if (idle_since_s := log.progress.idle_since_s) is not None:
            end_s = idle_since_s
        if log.progress.outage is None and (stall := self._stall(log, end_s)):
            outages.append(stall)
        elif log.progress.outage is not None:
            self._end_if_only_waiting(log.progress, outages[-1], end_s)
        if idle_since_s is not None and outages and outages[-1].end_s is None:
            self._end_if_mended(log, outages[-1], idle_since_s, now_s)
        # The first pair had only a prediction to be late for, which a user's own link may not meet.
        began_s = log.progress.first_wanted_s
        if outages and (first := outages[0]).cause == "silence" and first.start_s == began_s:
            later_s = end_s - (first.end_s or end_s)
            if first.length_s(end_s) * (log.good + log.surplus - 1) < MEAN_WAITS * later_s > 0:
                del outages[0]
        return tuple(outages)

    def _end_if_mended(self, log: DemandLog, outage: Outage, idle_s: float, now_s: float) -> None:
        """A stream's outage that no later request has met is over, if a path is sound by now."""
        paths = [*sorted(log.progress.chosen_s.keys() - log.progress.closed), log.carrying]
        if path := next((p for p in paths if self._failures.harm_to(p, now_s) is None), None):
            outage.end_s, outage.path = self._end_while_idle_s(outage, path, idle_s), path

    def _end_while_idle_s(self, outage: Outage, path: Path, last_met_s: float) -> float:
        """It ends when a request last met it, or with the repair that its path was waiting for."""
        failure = None if outage.failure is None else self._failures.records[outage.failure]
        was_hit = failure and failure.touches(self._failures.beneath(path))
        return max(outage.start_s, last_met_s, (failure and was_hit and failure.repaired_s) or 0.0)

    def _end_if_only_waiting(self, flow: Progress, outage: Outage, end_s: float) -> None:
        """The demand's time ran out with a sound path chosen, which lacked only its turn."""
        for path in flow.chosen_s.keys() - flow.closed:
            waited_s = flow.waits.lost_to_others_s(path, outage.start_s, end_s)
            is_sound = self._failures.harm_to(path, end_s - waited_s) is None and not flow.bad
            if waited_s and is_sound and outage.cause != "silence":
                over_s = end_s - waited_s
                if (over_s, path) < (outage.end_s or math.inf, outage.path or ()):
                    outage.end_s, outage.path = over_s, path

    def _on_chosen(self, log: DemandLog, path: Path, now_s: float) -> None:
        flow = log.progress
        flow.waits.resume(path, now_s)
        flow.closed.discard(path)
        is_first = now_s == flow.first_wanted_s and path not in flow.chosen_s
        if is_first and self._failures.harm_to(log.admission.paths[0], now_s) is None:
            log.started_on += (path,)
        flow.chosen_s[path] = now_s
        if is_first and log.admission.paths[0] not in flow.chosen_s:
            self._on_main_path_avoided(flow.outage, now_s)
        elif flow.outage is None and flow.in_use and path not in flow.in_use:
            harms = [self._failures.harm_to(used, flow.last_good_s) for used in flow.in_use]
            flow.leaving_for = None if None in harms else harms[0]

    def _on_main_path_avoided(self, outage: Outage | None, now_s: float) -> None:
        """A source that had the news before it began has no path to lose or to leave."""
        if outage is None or outage.failure is None:
            return
        if self._failures.records[outage.failure].detected_s is not None:
            outage.source_told_s = now_s

    def _on_running(
        self, log: DemandLog, path: Path, others: Iterable[Sequence[str]], now_s: float
    ) -> None:
        log.carrying, log.progress.in_use = path, [path, *map(tuple, others)]
        if len(log.progress.in_use) > 1 and not log.side_by_side:
            log.side_by_side = tuple(log.progress.in_use)
        self._check_paths(log, now_s)

    def _on_closed(self, log: DemandLog, path: Path, lost: bool, now_s: float) -> None:
        flow = log.progress
        flow.closed.add(path)
        if flow.idle_since_s is not None:
            flow.is_in_doubt = True
            flow.in_use = [other for other in flow.in_use if other != path]
        if path not in flow.in_use:
            return
        was_last = flow.carriers == [path]
        flow.in_use.remove(path)
        if not was_last:
            self._check_paths(log, now_s)
        elif flow.outage is None:
            self._begin(log, self._stall(log, now_s) or self._loss(log, path, lost, now_s))
        if flow.outage and flow.outage.source_told_s is None:
            flow.outage.source_told_s = now_s

    def _loss(self, log: DemandLog, path: Path, lost: bool, now_s: float) -> Outage:
        """The outage that begins as the source closes its last path, which nothing had cut."""
        flow = log.progress
        failure = self._failures.harm_to(path, flow.last_good_s)
        if failure is None and lost:
            # News of a brief fault can come after its repair, and after further good pairs.
            since_s = flow.chosen_s.get(path, 0.0) - self._pace.delay_s(path)
            failure = self._failures.alarm_on(path, since_s)
        if failure is not None:
            return self._dated_back(log, failure, "failure")
        return Outage(now_s, None, cause="false_alarm" if lost else "silence")

    def _check_paths(self, log: DemandLog, now_s: float) -> None:
        """Begin an outage if failures have cut every path in use. The latest is to blame."""
        if log.progress.idle_since_s is not None:
            log.progress.is_in_doubt = True
            return
        blockers = [self._failures.blocker(path) for path in log.progress.carriers]
        if log.progress.outage is None and blockers and None not in blockers:
            latest = max(index for index in blockers if index is not None)
            self._begin(log, self._stall(log, now_s) or Outage(now_s, latest))

    def _stall(self, log: DemandLog, now_s: float, by: Path | None = None) -> Outage | None:
        """The outage that the time since the last good pair turns out to have been, if any.

        ``by`` is the path of a good pair that has just come.
        """
        flow = log.progress
        if flow.leaving_for is not None and by not in (None, flow.last_path):
            outage = self._dated_back(log, flow.leaving_for, "failure")
            if self._failures.records[flow.leaving_for].degradation:
                outage.source_told_s = flow.chosen_s.get(by or ())
            return outage
        paths = [flow.last_path, *flow.carriers]
        harms = (self._failures.harm_to(path, flow.last_good_s, before_s=now_s) for path in paths)
        failure = next((index for index in harms if index is not None), None)
        if self._gives_only_bad_pairs(flow):
            return self._dated_back(log, failure if flow.spoilt.total() else None, "bad_pairs")
        if self._pace.is_overdue(log, paths, now_s):
            return self._dated_back(log, failure, "silence")
        return None

    def _gives_only_bad_pairs(self, flow: Progress) -> bool:
        def is_run(bad: int, spoilt: int) -> bool:
            return bad >= BAD_IN_A_ROW or spoilt >= SPOILT_IN_A_ROW

        if not is_run(flow.bad.total(), flow.spoilt.total()):
            return False
        # One path's bad pairs say nothing of another that runs beside it.
        return len(flow.carriers) < 2 or all(
            is_run(flow.bad[path], flow.spoilt[path]) or self._failures.blocker(path) is not None
            for path in flow.carriers
        )

    def _dated_back(self, log: DemandLog, failure: int | None, cause: Cause) -> Outage:
        struck_s = 0.0 if failure is None else self._failures.records[failure].at_s
        return Outage(max(log.progress.last_good_s, struck_s), failure, cause=cause)

    def _begin(self, log: DemandLog, outage: Outage | None) -> None:
        if outage is not None:
            log.progress.outage = outage
            log.outages.append(outage)
            log.progress.off_main.append(outage)

    def _is_back(self, log: DemandLog, main: Path) -> bool:
        return main not in log.progress.closed and self._failures.blocker(main) is None

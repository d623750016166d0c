"""The steps of a replay: a run's events, among the moments of its failures and outages."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ...engines.recording.events import Event
from ...engines.recording.records import Findings
from ...engines.result import Result
from ...phrases import counted
from ..recoveries import Recovery
from ..wording import instant

MOST_STEPS = 20_000
# They say least, so a long replay drops them first.
_CHATTER = (
    *("notice_received", "slots_heard", "rate_heard"),
    *("channel_reset", "search_started", "search_ended", "note"),
)
# Where events were kept, one of the same instant tells these in more detail.
_SUMMARIES = ("noticed", "cleared", "outage_told")
_TRUTHS = ("fault", "repair")


def steps_of(result: Result, outages: Sequence[Recovery]) -> tuple[list[Event], list[str]]:
    """The steps in order of time, and notes on what they leave out."""
    found, notes = result.findings, []
    if not result.conditions.record_pairs:
        notes.append(
            "With record_pairs: false no events are kept. This replay is rebuilt from the "
            "failures and outages, and lacks the notices. Where those do not say which paths "
            "were in use, it shows every whole path that delivered at some time in the run."
        )
    events = [event for event in found.events if event.kind not in _TRUTHS]
    told_s = {event.time_s for event in events if event.kind not in _CHATTER}
    steps = [
        step
        for step in (*_of_failures(found), *events, *_of_outages(outages), *_of_demands(found))
        if step.kind not in _SUMMARIES or step.time_s not in told_s
    ]
    steps.sort(key=lambda step: step.time_s)
    if len(steps) > MOST_STEPS:
        notes.append(
            f"Of {counted(len(steps), 'event')}, notices, notes and searches are left out."
        )
        steps = [step for step in steps if step.kind not in _CHATTER]
    if len(steps) > MOST_STEPS:
        last_s = steps[MOST_STEPS].time_s
        notes.append(f"The replay stops at {instant(last_s)}, after {MOST_STEPS:,} events.")
        steps = [*steps[:MOST_STEPS], Event(last_s, "", "cut_off", {})]
    return steps, notes


def _of_failures(found: Findings) -> Iterator[Event]:
    for number, failure in enumerate(found.failures):
        details = {"failure": number, "neighbour": failure.neighbour}
        for kind, time_s in (
            ("fault", failure.at_s),
            ("noticed", None if failure.already_known else failure.detected_s),
            ("repair", failure.repaired_s),
            ("cleared", failure.restored_s),
        ):
            if time_s is not None:
                yield Event(time_s, failure.node, kind, details)


def _of_outages(outages: Sequence[Recovery]) -> Iterator[Event]:
    for outage in outages:
        for stage in ("stopped", "told", "ended", "back"):
            moment = outage.moments.get(stage)
            if moment and moment.time_s is not None:
                details = {"demand": outage.demand, "origin_s": outage.start_s, "moment": moment}
                yield Event(moment.time_s, outage.source, f"outage_{stage}", details)


def _of_demands(found: Findings) -> Iterator[Event]:
    for index, demand in enumerate(found.demands):
        if not demand.active_s:
            continue
        if not found.events:
            yield Event(demand.start_s, demand.source, "demand_started", {"demand": index})
        if demand.end_s < found.simulated_s - 1e-12:
            yield Event(demand.end_s, demand.source, "demand_ended", {"demand": index})

"""The moments of one outage. The terminal, the page's tables and its replay all tell these."""

from __future__ import annotations

from typing import Literal, NamedTuple

from ...display import number
from ..recording.records import DemandRecord, FailureRecord, Outage

Stage = Literal["failed", "stopped", "detected", "told", "repaired", "restored", "ended", "back"]

_ONSETS = {
    "false_alarm": "path given up with nothing broken",
    "bad_pairs": "pairs stopped being good, with nothing broken",
    "silence": "pairs stopped, with nothing broken",
}
_RESUMPTIONS = {
    "main": "good pairs again",
    "replacement": "first pair on the replacement",
    "detour": "first pair on the detour",
}


class Moment(NamedTuple):
    """What happened, when, and how long after the outage began. The times are None for never."""

    words: str
    time_s: float | None
    since_s: float | None


def moments_of(
    outage: Outage, failure: FailureRecord | None, demand: DemandRecord
) -> dict[Stage, Moment]:
    """Each stage that this outage has, or should have had."""
    moments: dict[Stage, Moment] = {}

    def add(stage: Stage, words: str, time_s: float | None) -> None:
        moments[stage] = Moment(words, time_s, None if time_s is None else time_s - outage.start_s)

    if failure is None:
        add("stopped", _ONSETS[outage.cause], outage.start_s)
        if outage.source_told_s is not None:
            add("told", "source told", outage.source_told_s)
    else:
        part = " - ".join(failure.ends)
        witness = f" by {failure.detected_by}" if failure.detected_by else ""
        add("failed", f"{part} failed ({failure.kind})", failure.at_s)
        if failure.at_s < outage.start_s:
            add("stopped", "good pairs stopped", outage.start_s)
        add("detected", f"detected{witness}", failure.detected_s)
        add("told", "source told", outage.source_told_s)
        add("repaired", f"{part} repaired", failure.repaired_s)
        add("restored", f"{part} restored", failure.restored_s)
    add("ended", _RESUMPTIONS[demand.role_of(outage.path) if outage.path else "main"], outage.end_s)
    if outage.path != demand.main_path:
        add("back", "back on the main path", outage.back_on_main_s)
    return moments


def time_in_words(time_s: float) -> str:
    """The length of an outage, of one of its stages or of a wait."""
    return f"{number(time_s * 1e3)} ms" if abs(time_s) < 10 else f"{number(time_s)} s"

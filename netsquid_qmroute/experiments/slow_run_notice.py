"""Tell early on that some work will take long."""

from __future__ import annotations

import time
import warnings
from collections import deque

from ..errors import QmrouteWarning

# Work that will take longer than this gets a warning.
LONG_S = 600.0
# How long the work is watched before its pace is believed.
_WATCH_S = 2.0
_SPELLS = 2
_UNITS_S = {"years": 31_557_600.0, "days": 86_400.0, "hours": 3600.0, "minutes": 60.0}


class Stopwatch:
    """The wall time that some work needs, judged from its progress after the first report.

    What comes before that report, such as loading libraries, happens only once. So does a pause
    for planning, which is why the faster of the last two spells counts.
    """

    def __init__(self) -> None:
        self._began_s: float | None = None
        self._began_share = 0.0
        self._whole_s = deque[float](maxlen=_SPELLS)

    def left_s(self, share: float) -> float | None:
        """The time to go, now that ``share`` is done. None while it is too soon to tell."""
        now_s = time.monotonic()
        if self._began_s is None:
            self._began_s, self._began_share = now_s, share
        spent_s, gained = now_s - self._began_s, share - self._began_share
        if spent_s >= _WATCH_S / _SPELLS and gained > 0:
            self._whole_s.append(spent_s / gained)
            self._began_s, self._began_share = now_s, share
        return min(self._whole_s) * (1 - share) if len(self._whole_s) == _SPELLS else None


class LongRunWarner:
    """Call it with the share of a run that is done. It warns, once, if the rest will take long."""

    def __init__(self, duration_s: float) -> None:
        self._duration_s = duration_s
        self._pace: Stopwatch | None = Stopwatch()

    def __call__(self, share: float) -> None:
        if self._pace and (left_s := self._pace.left_s(share) or 0.0) > LONG_S:
            self._pace = None
            warn_of_wait(
                f"this run of {self._duration_s:g} simulated seconds",
                left_s,
                "Lower duration_s, or press Ctrl-C for the results so far.",
            )


def warn_of_wait(work: str, wait_s: float, advice: str) -> None:
    """Say how long the work will take, and what to do about it."""
    message = f"At its present pace, {work} will take about {rough_time(wait_s)}. {advice}"
    warnings.warn(message, QmrouteWarning, stacklevel=3)


def rough_time(time_s: float) -> str:
    """A wait to two digits, in the unit that suits it."""
    unit = next((unit for unit, size_s in _UNITS_S.items() if time_s >= 1.5 * size_s), "seconds")
    return f"{float(f'{time_s / _UNITS_S.get(unit, 1.0):.2g}'):,.10g} {unit}"

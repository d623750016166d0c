"""When each outage of a log began and how long it lasted, in seconds of the run."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal

from ..errors import InputError
from ..network.parsing.time_stamps import StampReader
from ..network.parsing.values import located, shown
from ..quantities import INFINITY_WORDS, quantity

# A row's cells by their roles, under its place in the file.
Rows = Mapping[str, Mapping[str, str]]

_STILL_DOWN = INFINITY_WORDS | {"", "open", "ongoing"}
_CLOCK = re.compile(r"(?:(\d{1,9}) days?,? )?(\d{1,9}):([0-5]\d):([0-5]\d(?:[.,]\d{1,12})?)")
_ISO_DURATION = re.compile(
    r"P(?:(\d{1,9})D)?(?:T(?:(\d{1,9})H)?(?:(\d{1,9})M)?(?:(\d{1,9}(?:[.,]\d+)?)S)?)?"
)
# The years 2001 to 2286 in Unix time, and 2009 to 2050 in a spreadsheet's count of days.
_UNIX_S = (1e9, 1e10)
_SPREADSHEET_DAYS = (40_000, 55_000)
_ROUNDING = 0.01
_SECONDS, _ZONED, _UNZONED = "a number", "a date with a time zone", "a date without a time zone"


def spans_s(rows: Rows, warnings: set[str]) -> tuple[list[tuple[float, float | None]], bool]:
    """Each row's start and duration, and whether they were dates, which count from the earliest."""
    instants = _Instants([row.get(role, "") for row in rows.values() for role in ("start", "end")])
    starts, durations = [], []
    for place, row in rows.items():
        with located(place):
            starts.append(instants.read(row.get("start", ""), "start"))
            durations.append(_duration_s(row, starts[-1], instants))
    dated = bool(rows) and (instants.form != _SECONDS or _is_unix_time(rows, starts, warnings))
    origin = min(starts) if dated else 0
    return [(float(at - origin), s) for at, s in zip(starts, durations, strict=True)], dated


class _Instants:
    """Reads starts and ends, which must all have one ``form``. Decimals keep differences exact."""

    def __init__(self, cells: Sequence[str]) -> None:
        self._stamps = StampReader(cells)
        self.form = self._first = ""

    def read(self, cell: str, role: str) -> Decimal:
        stamp = self._stamps.read(cell)
        seconds = stamp.seconds if stamp else _seconds(cell, role, "2026-03-04T09:30:00")
        form = _SECONDS if stamp is None else _ZONED if stamp.has_zone else _UNZONED
        if self.form not in ("", form):
            raise InputError(
                f"{shown(cell)} is {form}, but {shown(self._first)} is {self.form}. Write all "
                "starts and ends alike."
            )
        self.form, self._first = form, self._first or cell
        return seconds


def _seconds(cell: str, role: str, example: str) -> Decimal:
    try:
        if math.isfinite(seconds := quantity(cell, "time_s")):
            return Decimal(repr(seconds))
    except InputError:
        pass
    raise InputError(
        f"the {role} must be in seconds, or like 5 ms, 2 min or {example}, not {shown(cell)}."
    )


def _duration_s(row: Mapping[str, str], start: Decimal, instants: _Instants) -> float | None:
    end, duration, found = row.get("end", ""), row.get("duration", ""), []
    if end.lower() not in _STILL_DOWN:
        found.append(float(instants.read(end, "end") - start))
    if clock := _CLOCK.fullmatch(duration) or _ISO_DURATION.fullmatch(duration):
        days, hours, minutes, seconds = (float(n.replace(",", ".")) for n in clock.groups("0"))
        found.append(((days * 24 + hours) * 60 + minutes) * 60 + seconds)
    elif duration.lower() not in _STILL_DOWN:
        found.append(float(_seconds(duration, "duration", "1:30:00")))
    if found and min(found) <= 0:
        when = "before" if min(found) < 0 else "at"
        raise InputError(f"the outage ends {when} its start. If it never ended, leave that empty.")
    if found and not math.isclose(found[0], found[-1], rel_tol=_ROUNDING):
        raise InputError(
            f"the end comes {found[0]:g} s after the start, but the duration is {found[1]:g} s. "
            "Mend one, or keep only one of the two columns."
        )
    return found[0] if found else None


def _is_unix_time(rows: Rows, starts: Sequence[Decimal], warnings: set[str]) -> bool:
    """Whether the numbers are Unix times. InputError if they may be dates in another form."""
    first, last = min(starts), max(starts)
    place, row = list(rows.items())[starts.index(last)]
    has_unit = not row["start"][-1].isdigit()
    if not has_unit and _SPREADSHEET_DAYS[0] < first <= last < _SPREADSHEET_DAYS[1]:
        raise InputError(
            f"{place}: {row['start']} may be seconds, or a date as a spreadsheet counts days. Head "
            "the columns with a unit, as in start_s, or format them as year-month-day and time."
        )
    if last >= _UNIX_S[1] or first < _UNIX_S[0] <= last:
        raise InputError(
            f"{place}: {shown(row['start'])} is over thirty years. If it is Unix time, write all "
            "rows so, and head the columns with their unit, as in start_ms."
        )
    if first >= _UNIX_S[0]:
        warnings.add("The times were taken as Unix times, and count from the earliest.")
    return first >= _UNIX_S[0]

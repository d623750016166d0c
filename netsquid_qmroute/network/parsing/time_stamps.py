"""Dates with a time of day, as ISO 8601 and spreadsheets write them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from ...errors import InputError
from .values import is_missing, shown

_DATE = (
    r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d{8}(?=T)|(?:\d\d?[- ][a-z]{3,9}|[a-z]{3,9} \d\d?,?)[- ]\d{4}"
)
_STAMP = re.compile(
    rf"(?P<date>{_DATE})"
    r"(?:(?:T|,? +)(?P<hour>\d\d?):?(?P<minute>\d\d)(?::?(?P<second>\d\d(?:[.,]\d{1,12})?))?"
    r"\s?(?P<half>[ap]m)?\s?(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?[-+]\d\d(?::?[0-5]\d)?)?)?",
    re.IGNORECASE,
)
_MONTH = (
    r"(?:jan|feb|mar|apr|may|jun|jul|aug|sept?|oct|nov|dec|january|february|march|april|june|july"
    r"|august|september|october|november|december)\.?"
)
_YEAR = r"(?:19|20)\d\d"
_ANY_DAY = (
    rf"{_YEAR}[-/. ]\d\d?[-/. ]\d\d?|{_YEAR}[01]\d[0-3]\d[T _]\d+"
    rf"|\d\d?[-/. ]\d\d?[-/. ]{_YEAR}|\d\d[-.]\d\d[-.]\d\d|\d\d?/\d\d?/\d\d"
    rf"|\d{{1,4}}(?:st|nd|rd|th|\.)?[-/ ]?{_MONTH}[-/ ,]*\d*|{_MONTH}[-/ ]+\d+(?:st|nd|rd|th)?"
)
_ANY_PERIOD = rf"{_YEAR}[-/ ](?:0[1-9]|1[0-2]|Q[1-4]|W\d\d)|(?:\d\d?/|Q[1-4][- ]){_YEAR}"
_ANY_CLOCK = r"\d\d?(?::[0-5]\d){1,2}(?:[.,]\d+)? ?(?:[ap]m|Z|UTC|[-+][\d:]+)?|\d\d? ?[ap]m"
# More spellings than can be read, since it only has to tell a time from a name.
_LIKE_A_TIME = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? |\d+ days?,? )?"
    rf"(?:(?:{_ANY_DAY})(?:[T ,_Z+].*)?|{_ANY_PERIOD}|{_ANY_CLOCK})",
    re.IGNORECASE,
)
# Unix times since 2008 in s, ms, us or ns, and such as 20260304.
_DATE_AS_NUMBER = re.compile(rf"1[2-9]\d{{8}}(?:\d{{3}})*(?:\.\d+)?|{_YEAR}(?:0\d|1[0-2])[0-3]\d")
_CERTAIN = ("%Y %m %d", "%Y%m%d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y")
_DAY_OR_MONTH_FIRST = ("%d %m %Y", "%m %d %Y")


class Stamp(NamedTuple):
    """Seconds since the year 1: in UTC if it ``has_zone``, and else by the writer's clock."""

    seconds: Decimal
    has_zone: bool


class StampReader:
    """Reads the stamps among ``cells``. A date such as 25/03/2026 settles the order of all."""

    def __init__(self, cells: Iterable[str]) -> None:
        days = {match["date"] for cell in cells if (match := _STAMP.fullmatch(cell))}
        proofs = [[order for order in _DAY_OR_MONTH_FIRST if _dates(day, order)] for day in days]
        proven = {orders[0] for orders in proofs if len(orders) == 1}
        self._formats = (*_CERTAIN, *(proven if len(proven) == 1 else _DAY_OR_MONTH_FIRST))
        self._has_both_orders = len(proven) > 1

    def read(self, cell: str) -> Stamp | None:
        """None if the cell is no stamp. InputError if it is impossible or ambiguous."""
        if not (match := _STAMP.fullmatch(cell)):
            return None
        days = _dates(match["date"], *self._formats)
        if len(days) > 1 or (self._has_both_orders and not _dates(match["date"], *_CERTAIN)):
            raise InputError(
                f"the date in {shown(cell)} is ambiguous: the day or the month may come first. "
                "Write it as year-month-day."
            )
        hour, minute = int(match["hour"] or 0), int(match["minute"] or 0)
        second = Decimal((match["second"] or "0").replace(",", "."))
        if not days or hour > (12 if match["half"] else 23) or minute > 59 or second >= 61:
            raise InputError(f"{shown(cell)} is no time; write it as in 2026-03-04T09:30:00.")
        if match["half"]:
            hour = hour % 12 + 12 * (match["half"].lower() == "pm")
        minutes = (min(days).toordinal() * 24 + hour) * 60 + minute - _offset_min(match["zone"])
        return Stamp(60 * minutes + second, bool(match["zone"]))


def are_times(cells: Sequence[str]) -> bool:
    """Whether most of the cells that are filled are dates or times of day."""
    filled = [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(bool(_LIKE_A_TIME.fullmatch(cell[:60])) for cell in filled) > len(filled)


def are_dates_as_numbers(cells: Iterable[str]) -> bool:
    """Whether every cell is a number that may well be a date."""
    return all(map(_DATE_AS_NUMBER.fullmatch, cells))


@lru_cache(maxsize=4096)
def _dates(text: str, *formats: str) -> frozenset[date]:
    found, spaced = set(), re.sub(r"\W+", " ", text)
    for form in formats:
        with suppress(ValueError):
            found.add(datetime.strptime(spaced, form).date())
    return frozenset(found)


def _offset_min(zone: str | None) -> int:
    digits = re.sub(r"\D", "", zone or "").ljust(4, "0")
    return (60 * int(digits[:2]) + int(digits[2:])) * (-1 if "-" in (zone or "") else 1)

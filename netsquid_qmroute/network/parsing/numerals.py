"""Numbers as spreadsheets write them, with either decimal mark and with grouped thousands."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from functools import cached_property

from ...errors import InputError

_NUMERAL = re.compile(r"([-+]?[.,]?\d[\d.,'\u2019_\s]{0,60}(?:[eE][-+]?\d+)?)([^\W\d]{0,12})")
_PLAIN = re.compile(r"\d+(?:\.(?:\d{1,2}|\d{4,}))?")
_SPACED = re.compile(r"(?<=\d)['\u2019\s](?=\d{3}(?!\d))")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}
_OTHER = {".": ",", ",": "."}


def is_numeral(cell: str) -> bool:
    """Whether a cell is a number in some spelling, with or without a unit."""
    return _NUMERAL.fullmatch(cell) is not None


class Numerals:
    """Rewrites the numbers of one table with a decimal point and no grouping.

    ``cells`` lists all of them, and is only called if one, such as 1,050, can be read two ways.
    """

    def __init__(
        self, delimiter: str, cells: Callable[[], Iterable[str]], warnings: set[str]
    ) -> None:
        self._delimiter = delimiter
        self._cells = cells
        self._warnings = warnings

    def standard(self, cell: str) -> str:
        """The cell as Python would write it; unchanged if it is no number."""
        if _PLAIN.fullmatch(cell) or not (match := _NUMERAL.fullmatch(cell)):
            return cell
        digits = _SPACED.sub("", match[1].strip())
        mark = _decimal_mark(digits) or self._mark_by_context(digits)
        whole, _, fraction = digits.partition(mark)
        if _GROUPED[_OTHER[mark]].fullmatch(whole):
            whole = whole.replace(_OTHER[mark], "")
        result = f"{whole}.{fraction}" if mark in digits else whole
        return cell if "," in result or result.count(".") > 1 else result + match[2]

    def _mark_by_context(self, digits: str) -> str:
        if "," not in digits and "." not in digits:
            return "."
        mark = "," if "," in digits else "."
        if mark == "." and self._delimiter == ",":
            return mark
        certain, has_whole_numbers = self._evidence
        if len(certain) == 1:
            return min(certain)
        # Whoever writes whole numbers without decimals would not pad 1.05 to 1.050.
        likely_grouped = has_whole_numbers and (
            digits.endswith("0") or (mark, self._delimiter) == (".", ";")
        )
        if not certain and not likely_grouped and mark == "." and self._delimiter != ";":
            return mark
        if not certain and self._delimiter == ";" and not likely_grouped:
            self._warnings.add(
                f"{mark!r} was taken as the decimal mark, though it could also group thousands."
            )
            return mark
        raise InputError(
            f"{digits!r} is ambiguous: {mark!r} may be a decimal mark or group thousands. Write "
            f"{digits.replace(mark, '')} or {digits.replace(mark, '.')}0."
        )

    @cached_property
    def _evidence(self) -> tuple[set[str], bool]:
        marks, has_whole_numbers = set(), False
        for cell in self._cells():
            if match := _NUMERAL.fullmatch(cell):
                digits = _SPACED.sub("", match[1].strip())
                marks.add(_decimal_mark(digits))
                has_whole_numbers |= digits.isdigit()
        return marks - {""}, has_whole_numbers


def _decimal_mark(digits: str) -> str:
    """The decimal mark that a number shows for certain, or nothing."""
    last = max(digits.rfind("."), digits.rfind(","))
    if last < 0:
        return ""
    mark = digits[last]
    if not _GROUPED[mark].fullmatch(digits):
        return mark
    return _OTHER[mark] if digits.count(mark) > 1 else ""

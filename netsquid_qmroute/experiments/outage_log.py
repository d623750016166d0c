"""A laboratory's log of outages: a table with one failure a row."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from itertools import chain, product
from typing import Any

from ..engines.settings import Failure
from ..errors import InputError, QmrouteWarning
from ..network import Network, limits
from ..network.formats.tables.sniffing import COMMENT_MARKS, DELIMITERS, numbered_rows, split
from ..network.link_names import DASH, link_named
from ..network.parsing.decoding import read_text
from ..network.parsing.numerals import Numerals, is_numeral
from ..network.parsing.values import examples, located, shown
from ..network.parsing.yaml_json import parse_value
from ..quantities import TIME
from .log_columns import TIMES, VICTIMS, Column, columns_of
from .log_times import spans_s

MOST_LOG_LINES = 100_000
_MOST_LINES_ABOVE = 100
_BLANKS = frozenset({"", "-", "na", "n/a", "nan", "nat", "none", "null"})
_WORDS = (*VICTIMS, "hardware")
_LIKE_AN_END = re.compile(r"(?i)time|dur|end|repair|recover|resol|fix|clos|len|back|[(\[]|_m?s$")

_Lines = Sequence[tuple[int, str]]


class OutageLog:
    """A log as its file was when it was read. InputError names the file and the line."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path, text = os.fspath(path), read_text(path)
        limits.check_count(text.content.count("\n"), MOST_LOG_LINES, "lines", self._path)
        self._doubts = {text.doubt} - {""}
        with located(self._path):
            lines = [entry for entry in numbered_rows(text.content) if entry[1].strip(' \t,;|"')]
            place, self._delimiter, self._header, self._columns = _find_header(lines)
            self._note_what_is_passed_over(lines[:place])
            self._rows = self._read_rows(lines[place + 1 :])
            self._spans_s, self.is_dated = spans_s(self._rows, self._doubts)
        if not self._rows:
            self._doubts.add("The log lists no failure.")
        self.warnings = [f"{self._path}: {doubt}" for doubt in sorted(self._doubts)]
        for warning in self.warnings:
            warnings.warn(warning, QmrouteWarning, stacklevel=2)

    def failures(self, network: Network) -> list[Failure]:
        """Its failures in order of time. InputError if the network lacks a node or a link."""
        victim, failures = cache(partial(_victim, network)), []
        for (place, row), (at_s, repair_s) in zip(self._rows.items(), self._spans_s, strict=True):
            with located(f"{self._path}: {place}"):
                part = victim(*(row.get(role, "") for role in VICTIMS))
                keys = {**part, **_damage(row), "at_s": at_s, "repair_s": repair_s}
                failures.append(Failure.parse(keys, ""))
        return sorted(failures, key=lambda failure: (failure.at_s, failure.model_dump_json()))

    def _note_what_is_passed_over(self, above: _Lines) -> None:
        for number, line in above:
            if not line.lower().startswith((*COMMENT_MARKS, "sep=")):
                self._doubts.add(f"Line {number} was passed over as a title: {shown(line)}.")
        known = {column.place for column in self._columns.values()}
        unknown = [cell or "(no name)" for i, cell in enumerate(self._header) if i not in known]
        ends = list(filter(_LIKE_AN_END.search, unknown))
        if ends and self._columns.keys().isdisjoint(("end", "duration")):
            raise InputError(
                f"no column is an end or a duration. If {shown(ends[0])} is, name it so; if "
                "nothing was repaired, add an empty column named end."
            )
        if unknown:
            self._doubts.add(
                f"These columns were passed over: {examples(unknown, 20)}. A log has a node or "
                "link, start, end or duration, kind, and hardware keys."
            )

    def _read_rows(self, lines: _Lines) -> dict[str, dict[str, str]]:
        rows, commented = {}, []
        for number, line in lines:
            if line.lstrip().startswith(COMMENT_MARKS):
                commented += [str(number)] * (self._delimiter in line.replace(" ", ""))
                continue
            with located(f"line {number}"):
                if len(cells := split(line, self._delimiter)) > len(self._header):
                    raise InputError(
                        f"there are {len(cells)} cells under a header of {len(self._header)}. Put "
                        "quotes around a name or number that holds the delimiter."
                    )
            if "\n" in line:
                self._doubts.add(
                    "A quoted cell runs over several lines. If rows are missing, look for a stray "
                    "quote."
                )
            if cells != self._header:
                known = ((role, c.place) for role, c in self._columns.items())
                rows[f"line {number}"] = {role: cells[i] for role, i in known if i < len(cells)}
        if commented:
            self._doubts.add(f"Left out as a comment: line {examples(commented)}.")
        if "a" in self._columns and self._columns["a"].heading.lower() != "node":
            lone = [at for at, row in rows.items() if row.get("a") and not row.get("b")]
            if lone:
                self._doubts.add(
                    f"Only one end is given, and taken as what failed: {examples(lone)}."
                )
        self._standardise(rows)
        return rows

    def _standardise(self, rows: Mapping[str, dict[str, str]]) -> None:
        """Give each number a decimal point and its heading's unit, and empty the blank cells."""
        figures = [
            (at, row, role) for at, row in rows.items() for role in row if role not in _WORDS
        ]
        written = [row[role] for _, row, role in figures]
        numerals = Numerals(self._delimiter, lambda: written, self._doubts)
        units = {role: column.unit for role, column in self._columns.items() if role in TIMES}
        has_other_units = any(TIME.size_of(unit) not in (1, None) for unit in units.values())
        for place, row, role in figures:
            with located(place):
                cell = "" if row[role].lower() in _BLANKS else numerals.standard(row[role])
            is_bare = is_numeral(cell) and not cell[-1].isalpha()
            row[role] = f"{cell} {self._columns[role].unit}".strip() if is_bare else cell
            if is_bare and has_other_units and units.get(role) == "":
                self._doubts.add(f"The {role} has no unit, and was taken in seconds.")


def with_rows_of_logs(entries: Sequence[Any], network: Network) -> list[Any]:
    """A list of failures, in which each log gives way to those that it holds."""
    if sum(isinstance(entry, OutageLog) and entry.is_dated for entry in entries) > 1:
        raise InputError("each log with dates would count from its own first; join them into one.")
    lists = (e.failures(network) if isinstance(e, OutageLog) else [e] for e in entries)
    return list(chain.from_iterable(lists))


def each_log(entries: Any, change: Callable[[str | os.PathLike[str]], Any]) -> Any:
    """A scenario's ``failures``, with ``change`` applied to each file that it names."""
    if isinstance(entries, list | tuple):
        return [each_log(e, change) if isinstance(e, str | os.PathLike) else e for e in entries]
    is_file = isinstance(entries, str) and entries.lower() not in ("", "none")
    return change(entries) if is_file or isinstance(entries, os.PathLike) else entries


def _find_header(lines: _Lines) -> tuple[int, str, list[str], dict[str, Column]]:
    """Its place among the lines, its delimiter, its cells and what they mean."""
    # A title or a remark can hold the same words, so comments and spaces are tried last.
    places = range(min(len(lines), _MOST_LINES_ABOVE))
    in_order = sorted(places, key=lambda place: lines[place][1].startswith(COMMENT_MARKS))
    trials = sorted(product(in_order, DELIMITERS), key=lambda trial: trial[1] == " ")
    for place, delimiter in trials:
        number, line = lines[place]
        with located(f"line {number}"):
            header = split(line.lstrip("#%/ "), delimiter) if delimiter in line else []
            if header and (columns := columns_of(header)):
                return place, delimiter, header, columns
    raise InputError(
        "a log of failures needs a header that names a node or a link and a start, such as "
        "node,start,end or link,start_s,duration_s."
    )


def _victim(network: Network, *cells: str) -> dict[str, Any]:
    """What failed, from the cells of VICTIMS."""
    node, link, part, a, b = (
        cell if cell in network.nodes else _plain_name(cell) for cell in cells
    )
    if sum(map(bool, (node, link, part, a))) != 1 or (b and not a):
        raise InputError("a row must name either one node or one link.")
    if a and b:
        network.middle_span(a, b)
        return {"link": (a, b)}
    name = node or part or a
    if link or (name not in network.nodes and DASH.search(name)):
        return {"link": link_named(link or name, network)}
    return {"node": network.require(name)}


def _plain_name(cell: str) -> str:
    return "" if cell.lower() in _BLANKS else cell.replace("\N{NO-BREAK SPACE}", " ")


def _damage(row: Mapping[str, str]) -> dict[str, Any]:
    """A row's kind and figures, as a scenario would give them."""
    keys: dict[str, Any] = {}
    if (cell := row.get("hardware", "")).lower() not in _BLANKS:
        keys["hardware"] = parse_value(cell if cell.startswith("{") else f"{{{cell}}}")
    for role, cell in row.items():
        if cell and role.startswith(("hardware.", "slots", "rate_per_s")):
            *blocks, key = role.split(".")
            holder = keys
            for block in blocks:
                holder = holder.setdefault(block, {})
                if not isinstance(holder, dict):
                    raise InputError(f"{block} must be a mapping of keys to values.")
            holder[key] = cell
    kind = row.get("kind", "").lower() or ("slots" if "slots" in keys else keys and "degraded")
    return {**keys, "kind": "link" if kind == "cut" else kind} if kind else keys

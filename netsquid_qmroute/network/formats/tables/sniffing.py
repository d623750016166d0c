"""Working out how a table of links is laid out: its delimiter, header and first row."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from ....errors import InputError
from ...parsing import values
from ...parsing.decoding import numbered_lines
from ...parsing.numerals import is_numeral
from ..attributes import is_link_attribute
from . import not_links
from .columns import END_WORDS, Ends, HeadedTable, end_headings

COMMENT_MARKS = ("#", "%", "//")
_SAMPLE_LINES = 200
_LONGEST_LINE = 100_000
DELIMITERS = ("\t", ";", ",", "|", " ")
_MOST_COLUMNS = 1000
_MOST_LINES_IN_A_CELL = 20
_OPEN_QUOTE = "a quote is never closed."
_OPEN_CELL = re.compile(r'(?:^|[,;\t])"[^"]*$')
_BEFORE_UNIT = re.compile(r"\s(?=[(\[])|(?<=ngth|ance)\s(?=(?:k?m|miles)\b)", re.IGNORECASE)
# networkx writes a node such as (0, 1) as it is, space and all.
_TUPLES = re.compile(r"(\([^()]*\)) (\([^()]*\))(?!\S)")
_SPACED_CELL = re.compile(r'"([^"]*)"|(\{.*)|(#.*)|(\S+)')


class _Line(NamedTuple):
    number: int
    text: str


class _Row(NamedTuple):
    number: int
    cells: list[str]


class _Shape(NamedTuple):
    width: int
    has_numbered_ends: bool
    has_length: bool


@dataclass
class TableLayout:
    """Where things are in a table. Lines before ``first_line`` are not links."""

    delimiter: str
    first_line: int
    ends: tuple[int, int] = (0, 1)
    header: list[str] | None = None
    doubt: str = ""
    ends_are_guessed: bool = False
    has_ids_as_floats: bool = False
    above: list[_Line] = field(default_factory=list)


def numbered_rows(content: str) -> Iterator[tuple[int, str]]:
    """The lines, but with those joined that a quoted cell runs over."""
    lines = numbered_lines(content)
    for number, line in lines:
        if line.count('"') % 2 and _OPEN_CELL.search(line) and not line.startswith(COMMENT_MARKS):
            for _, more in islice(lines, _MOST_LINES_IN_A_CELL):
                line += "\n" + more
                if more.count('"') % 2:
                    break
            else:
                raise InputError(f"line {number}: {_OPEN_QUOTE}")
        yield number, line


def split(line: str, delimiter: str) -> list[str]:
    """The trimmed cells of a line, without the empty ones at its end."""
    if len(line) > _LONGEST_LINE:
        raise InputError(f"more than {_LONGEST_LINE:,} characters in a line, which is the limit.")
    if delimiter == " ":
        return _split_at_spaces(line)
    cells = line.split(delimiter)
    if '"' in line:
        try:
            cells = next(csv.reader([line + "\n"], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            raise InputError(_OPEN_QUOTE) from None
        if cells[-1].endswith("\n"):
            raise InputError(_OPEN_QUOTE)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_layout(content: str) -> TableLayout:
    """Tell the layout from the first lines."""
    filled = ((n, line) for n, line in numbered_rows(content) if line.strip(' \t,;|"'))
    sample, rows = [], []
    for number, line in filled:
        sample.append(_Line(number, line))
        if not line.lstrip().startswith(COMMENT_MARKS) and not line.lower().startswith("sep="):
            rows.append(_Line(number, line))
        if len(rows) == _SAMPLE_LINES:
            break
    if not rows:
        raise InputError("the file holds no links: it is empty, or all comments.")
    comments = [entry for entry in sample[-2 * _SAMPLE_LINES :] if entry.number < rows[0].number]
    layout = _by_header(rows, content) or _by_comment(comments, rows)
    # Columns headed A and B may be those of a matrix.
    first_end, _ = layout.ends if layout else (0, 1)
    if layout is None or len((layout.header or [])[first_end]) == 1:
        delimiter = _delimiter([row for row in rows if not row.text.strip().isdigit()] or rows)
        table = [_Row(number, _cells(line, delimiter)) for number, line in rows]
        not_links.check_matrix([cells for _, cells in table])
    if layout is None:
        layout = _by_rows(table, delimiter, content)
    layout.above = [entry for entry in sample if entry.number < layout.first_line]
    _settle_ends(layout, content)
    return layout


def _settle_ends(layout: TableLayout, content: str) -> None:
    def rows() -> Iterator[list[str]]:
        for number, line in numbered_rows(content):
            if number >= layout.first_line and not line.lstrip().startswith(COMMENT_MARKS):
                cells = _cells(line, layout.delimiter)
                if cells and cells != layout.header:
                    yield cells

    is_guess = True
    if layout.header:
        layout.ends, is_guess = HeadedTable(layout.header, rows).ends()
    layout.has_ids_as_floats = Ends(rows, layout.ends).mix_ids_and_floats
    layout.ends_are_guessed = is_guess and layout.ends == (0, 1)
    if is_guess and layout.header:
        first, second = (values.shown(layout.header[end]) for end in layout.ends)
        layout.doubt = (
            f"Line {layout.first_line - 1} was taken as a header, with a link's ends under {first} "
            f"and {second}. Name them source and target to be sure."
        )


def _split_at_spaces(line: str) -> list[str]:
    if line.startswith("(") and (tuples := _TUPLES.match(line)):
        return [*tuples.groups(), *_split_at_spaces(" " + line[tuples.end() :])]
    if '"' not in line and "{" not in line and "#" not in line:
        return line.split()
    cells = []
    for quoted, attributes, comment, word in _SPACED_CELL.findall(line):
        if word.startswith('"'):
            raise InputError(_OPEN_QUOTE)
        if not comment:
            cells.append(quoted or attributes.rstrip() or word)
    return cells


def _cells(line: str, delimiter: str) -> list[str]:
    """For a first look, where a line that cannot be split says nothing."""
    try:
        return split(line, delimiter)
    except InputError:
        return []


def _headers(line: str) -> Iterator[tuple[str, list[str], tuple[int, int], bool]]:
    """Each reading of a line as a header: delimiter, cells, end columns and whether it is sure."""
    for delimiter in DELIMITERS:
        spaced = _BEFORE_UNIT.sub("_", line) if delimiter == " " else line
        cells = _cells(spaced, delimiter)
        if len(cells) > _MOST_COLUMNS or any(map(is_numeral, cells)):
            continue
        if found := end_headings(cells):
            sure = any(headings.marks in END_WORDS for headings in found)
            yield delimiter, cells, found[0].columns, sure or any(map(is_link_attribute, cells))


def _by_header(rows: list[_Line], content: str) -> TableLayout | None:
    for index, (number, line) in enumerate(rows[:30]):
        for delimiter, cells, ends, sure in _headers(line):
            below = [_cells(row, delimiter) for _, row in rows[index + 1 : index + 6]]
            if below and all(len(row) <= max(ends) for row in below):
                continue
            if delimiter == " " and below and len(cells) > max(map(len, below)) + 1:
                continue  # a title such as "Links from Lisbon to Porto"
            layout = TableLayout(delimiter, number + 1, ends, cells)
            if sure and not _later_header(rows[index + 1 : index + 2], line):
                return layout
            if not sure and not _names_nodes([cells[end] for end in ends], content):
                if len(cells) > 2:
                    return layout
                if index == 0 and below and _pattern(cells) != _pattern(below[0]):
                    layout.doubt = f"Line {number} was taken as a header, not as a link."
                    return layout
    return None


def _pattern(cells: list[str]) -> list[str]:
    """What names of one kind share: both node1 and node27 become aaaa0."""
    return [re.sub("[a-z]", "a", re.sub("[A-Z]", "A", re.sub("[0-9]+", "0", c))) for c in cells]


def _later_header(rows: list[_Line], line: str) -> bool:
    return any(sure for _, row in rows if row != line for *_, sure in _headers(row))


def _by_comment(comments: list[_Line], rows: list[_Line]) -> TableLayout | None:
    """A header behind a comment mark, as numpy and SNAP write it."""
    for _, line in reversed(comments):
        for delimiter, cells, ends, _sure in _headers(line.lstrip("#%/ ")):
            for candidate in (delimiter, _delimiter(rows)):
                if len(_cells(rows[0].text, candidate)) == len(cells):
                    return TableLayout(candidate, rows[0].number, ends, cells)
    return None


def _names_nodes(words: list[str], content: str) -> bool:
    """Whether one of these words of a line is a whole cell somewhere else too."""
    edge = r"""[^\s,;|"]"""
    return any(
        len(list(islice(re.finditer(f"(?<!{edge}){re.escape(word)}(?!{edge})", content), 2))) > 1
        for word in words
    )


def _delimiter(rows: list[_Line]) -> str:
    lines = [line for _, line in rows]

    if all(map(_TUPLES.match, lines)):
        return " "

    def are_spaced(line: str) -> bool:
        cells = _cells(line, " ")
        return (
            len(cells) == 3
            and (is_numeral(cells[2]) or cells[2].startswith("{"))
            and not any(cell.endswith((",", ";", "|")) for cell in cells[:2])
            and line.count(",") - cells[2].count(",") + line.count(";") + line.count("|") == 0
        )

    if all(map(are_spaced, lines[len(lines) // 2 :])):
        tabbed = all(len(_cells(line, "\t")) == 3 for line in lines[len(lines) // 2 :])
        return "\t" if tabbed and all(line.count("\t") in (0, 2) for line in lines) else " "
    for delimiter in DELIMITERS:
        if 2 * sum(len(_cells(line, delimiter)) > 1 for line in lines) >= len(lines):
            return delimiter
    return " "


def _by_rows(table: list[_Row], delimiter: str, content: str) -> TableLayout:
    """Without a known header, the links start at the first line that looks like the rest."""
    shapes = Counter(_shape(cells) for _, cells in reversed(table) if len(cells) > 1)
    if not shapes:
        return TableLayout(delimiter, table[0].number)
    ((usual, _),) = shapes.most_common(1)
    (_, first), *others = table
    # pandas heads columns that have no names with their numbers.
    is_numbering = first == list(map(str, range(usual.width)))
    if is_numbering and others and not any(is_numeral(c) for _, row in others for c in row[:2]):
        return TableLayout(delimiter, others[0].number)
    for index, (number, cells) in enumerate(table[:30]):
        shape = _shape(cells)
        if shape == usual:
            return TableLayout(delimiter, number)
        is_two_numbers = shape.width == 2 and shape.has_numbered_ends
        counts_only = index == 0 and is_two_numbers and _counts_rows(cells, delimiter, content)
        if shape.width > 1 and not counts_only and _names_nodes(cells[:2], content):
            following = table[index + 1].cells if index + 1 < len(table) else []
            if shape.width <= usual.width or not following or shape.has_length:
                return TableLayout(delimiter, number)
        if shape.width == usual.width and not any(map(is_numeral, cells)):
            if index + 1 < len(table) and _shape(table[index + 1].cells) == usual:
                return TableLayout(delimiter, number + 1, header=cells)
        elif shape.has_length:
            return TableLayout(delimiter, number)
    return TableLayout(delimiter, table[0].number)


def _counts_rows(cells: list[str], delimiter: str, content: str) -> bool:
    """Whether a first line such as ``14 22`` counts the nodes and the links."""
    lines = (line for _, line in numbered_lines(content) if not line.startswith(COMMENT_MARKS))
    rows, names = 0, set()
    for row in islice(filter(None, (_cells(line, delimiter) for line in lines)), 1, None):
        rows += 1
        names.update(row[:2])
    if all(re.fullmatch("[1-9][0-9]{0,8}", c) for c in cells) and sum(map(int, cells)) == rows:
        return True  # a row for each node, then one for each link
    return cells[0] == str(len(names)) and (cells[1] == str(rows) or cells[1] not in names)


def _shape(cells: list[str]) -> _Shape:
    numbered = len(cells) > 1 and cells[0].isdigit() and cells[1].isdigit()
    return _Shape(len(cells), numbered, len(cells) > 2 and is_numeral(cells[2]))

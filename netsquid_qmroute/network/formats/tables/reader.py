"""CSV and whitespace edge lists: one link a line."""

from __future__ import annotations

import re
from collections.abc import Iterator

from ....errors import InputError
from ....phrases import counted
from ... import limits
from ...parsing import values
from ...parsing.decoding import numbered_lines
from ...parsing.numerals import Numerals, is_numeral
from ...parsing.values import examples
from ...parsing.yaml_json import parse_document
from ..attributes import LIKE_LENGTH, AttributeReader, holds_names, is_link_attribute
from ..builder import Draft
from ..unsupported import refusal
from . import not_links
from .columns import length_unit
from .sniffing import COMMENT_MARKS, TableLayout, find_layout, numbered_rows, split

_OTHER_UNIT = re.compile(r"\b(?:in|units?:?) (m|met(?:er|re)s?|miles?|feet)\b|[(\[](m|mi)[)\]]")
# How numpy.savetxt writes a node's number.
_WHOLE_AS_FLOAT = re.compile(r"\d\.\d{6,20}e\+0\d|\d{1,9}\.0{6,20}")
_JOINTS = frozenset({"-", "--", "---", "->", "-->", "<->", "\N{EN DASH}", "\N{RIGHTWARDS ARROW}"})
_LENGTH_ABROAD = re.compile(
    r"(?i)l[ae\u00e4]+n[gh]|longu|longitud|lungh|dist|afstand|entfern|strecke|comprim|fib|cable|span"
    r"|route|link|path"
)


def read_table(content: str, draft: Draft) -> None:
    """Read a table with or without a header. Every line is used, accounted for or refused."""
    lines = content.count("\n")
    limits.check_count(lines, limits.MOST_TABLE_LINES, "lines", "the table")
    layout = find_layout(content)
    if 2 * lines > limits.MOST_NODES:
        _check_node_count(content, layout)
    draft.links_declare_nodes = True
    table = _Table(content, layout, draft)
    if layout.ends_are_guessed:
        not_links.check_ends(table.cells, layout.header)
        draft.warnings.update(not_links.doubts_of_columns(table.cells, layout.header))
    rows = table.read()
    if not rows:
        raise InputError("the file has a header but no links under it.")
    if layout.doubt:
        draft.warnings.add(layout.doubt)
    _account_for_lines_above(layout, rows, draft)


def _check_node_count(content: str, layout: TableLayout) -> None:
    """A rough first pass, so that too many nodes are refused before any link is built."""
    names: set[str] = set()
    delimiter = layout.delimiter.strip(" ") or None
    first, second = layout.ends
    last = max(layout.ends)
    for number, line in numbered_lines(content):
        cells = line.split(delimiter, last + 1)
        if len(cells) > last and number >= layout.first_line and not line.startswith(COMMENT_MARKS):
            names.add(cells[first].strip())
            names.add(cells[second].strip())
            if len(names) > limits.MOST_NODES:
                limits.check_sizes(len(names), 0)


class _Table:
    def __init__(self, content: str, layout: TableLayout, draft: Draft) -> None:
        self._content = content
        self._layout = layout
        self._draft = draft
        self._keys = self._attribute_columns()
        self._named = {column for column, key in self._keys.items() if holds_names(key)}
        self._numerals = Numerals(layout.delimiter, self._numeric_cells, draft.warnings)
        self._commented: set[str] = set()
        self._wrapped: set[str] = set()
        self._short: list[str] = []
        self._widest = 0

    def read(self) -> int:
        """Add the links, and return how many rows there were."""
        reader = AttributeReader(self._draft)
        first, second = self._layout.ends
        rows = 0
        for number, cells in self._rows():
            try:
                self._check(cells, number)
                if self._layout.header is None and cells[2:] and cells[2].startswith("{"):
                    attributes = values.mapping(parse_document(cells[2], "its data"), "its data")
                else:
                    attributes = {
                        key: cells[column]
                        if column in self._named
                        else self._numerals.standard(cells[column])
                        for column, key in self._keys.items()
                        if column < len(cells)
                    }
                reader.link(cells[first], cells[second], attributes)
            except InputError as error:
                raise InputError(f"line {number}: {error}") from None
            rows += 1
        reader.close()
        self._note_doubts(rows)
        return rows

    def cells(self) -> Iterator[list[str]]:
        """The cells of each row."""
        return (cells for _, cells in self._rows())

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        layout = self._layout
        for number, line in numbered_rows(self._content):
            if line.lstrip().startswith(COMMENT_MARKS):
                # In CSV, this may be a node whose name starts with the mark.
                if layout.delimiter in line.replace(" ", "") and number >= layout.first_line:
                    self._commented.add(str(number))
            elif number >= layout.first_line:
                try:
                    cells = split(line, layout.delimiter)
                except InputError as error:
                    raise InputError(f"line {number}: {error}") from None
                if "\n" in line:
                    self._wrapped.add(str(number))
                if len(cells) == 4 and not layout.header and values.is_length_unit(cells[3]):
                    cells[2:] = [cells[2] + cells[3]]
                if cells and cells != layout.header:
                    for end in layout.ends:
                        if end < len(cells):
                            cells[end] = self._name(cells[end])
                    yield number, cells

    def _name(self, cell: str) -> str:
        if _WHOLE_AS_FLOAT.fullmatch(cell):
            return f"{float(cell):.15g}"
        if self._layout.has_ids_as_floats:
            return cell.removesuffix(".0")
        return cell.replace("\N{NO-BREAK SPACE}", " ")

    def _numeric_cells(self) -> Iterator[str]:
        for _, cells in self._rows():
            yield from (cells[c] for c in self._keys if c < len(cells) and c not in self._named)

    def _attribute_columns(self) -> dict[int, str]:
        header, ends = self._layout.header, self._layout.ends
        if header is None:
            return {2: "length"}
        others = {column: key for column, key in enumerate(header) if column not in ends and key}
        keys = {column: key for column, key in others.items() if is_link_attribute(key)}
        if len(set(map(values.words, keys.values()))) < len(keys):
            raise InputError(f"line {self._layout.first_line - 1}: two columns have one name.")
        self._draft.ignored["on links"].update(k for c, k in others.items() if c not in keys)
        if not any(map(values.length_key, keys.values())):
            self._find_length_by_unit(others, keys)
        return keys

    def _find_length_by_unit(self, others: dict[int, str], keys: dict[int, str]) -> None:
        """In any language, one column that is headed with a unit of length is the length."""
        found = [
            (column, unit)
            for column, key in others.items()
            if column not in keys and (unit := length_unit(key))
        ]
        unused = self._draft.ignored["on links"]
        if len(found) == 1:
            column, unit = found[0]
            keys[column] = f"length ({unit})"
            unused.discard(others[column])
            is_sure = _LENGTH_ABROAD.search(others[column])
            said = self._draft.notes if is_sure else self._draft.warnings
            said.add(f"Took the column {values.shown(others[column])} as the length.")
        elif unused and not any(map(LIKE_LENGTH.search, unused)):
            self._draft.warnings.add(
                f"No column was taken as the length. If one of {examples(unused)} is, name it "
                "length_km."
            )

    def _check(self, cells: list[str], number: int) -> None:
        layout = self._layout
        first, second = layout.ends
        if len(cells) <= max(first, second) or not cells[first] or not cells[second]:
            raise InputError(
                f"a link needs two node names, but this line has {values.shown(cells)}. Mend it, "
                "or start it with # to leave it out."
            )
        if "\n" in cells[first] + cells[second]:
            raise InputError("a node's name runs over two lines; look for a stray quote.")
        if layout.header is not None and len(cells) > len(layout.header):
            raise InputError(
                f"there are {len(cells)} cells under a header of {len(layout.header)}. Put quotes "
                "around a name or number that holds the delimiter."
            )
        if layout.header is None and cells[2:] and cells[1] in _JOINTS:
            raise InputError(
                f"leave out the {cells[1]!r} between a link's ends: write two names and a length."
            )
        if layout.header is None and len(cells) > 3:
            if (layout.delimiter == "," and cells[3].isdigit()) or not is_numeral(cells[2]):
                raise InputError(
                    f"it is not clear what the {len(cells)} cells of {values.shown(cells)} are. "
                    "A list of links has two names and a length, or a header such as "
                    "source,target,length_km."
                )
            self._widest = max(self._widest, len(cells))
        if len(cells) <= max(self._keys.keys() - self._named, default=0):
            self._short.append(str(number))

    def _note_doubts(self, rows: int) -> None:
        draft = self._draft
        if self._widest:
            firsts = [cells[0] for _, cells in self._rows()]
            counting = all(first == str(i + (firsts[0] == "1")) for i, first in enumerate(firsts))
            if (counting and rows > 2) or rows == self._widest:
                raise InputError(
                    f"with {self._widest} columns and no header, this may be a matrix or start "
                    "with a row number. Write one link a line, under a header such as "
                    "source,target,length_km."
                )
            draft.warnings.add(
                "There is no header, so the first three columns were taken as source, target and "
                "length_km, and the others were ignored."
            )
        if self._short and (len(self._short) < rows or self._layout.header):
            draft.warnings.add(f"Cells are missing at the end of line {examples(self._short)}.")
        if self._wrapped:
            draft.warnings.add(
                f"A quoted cell runs over several lines from line {examples(self._wrapped)}. "
                "If links are missing, look there for a stray quote."
            )
        if self._commented:
            draft.warnings.add(f"Left out as a comment: line {examples(self._commented)}.")


def _ends_like_a_link(words: list[str], draft: Draft) -> bool:
    names = [word for word in words[:-1] if word in draft.nodes and not is_numeral(word)]
    return len(words) > 3 and is_numeral(words[-1]) and bool(names)


def _account_for_lines_above(layout: TableLayout, rows: int, draft: Draft) -> None:
    above = [(n, line.strip()) for n, line in layout.above]
    header_line = layout.first_line - 1 if layout.header else None
    counts: list[int] = []
    for number, line in above:
        if number == header_line or line.lower().startswith("sep="):
            continue
        if _OTHER_UNIT.search(line.lower()) and any("taken as km" in n for n in draft.notes):
            draft.warnings.add(
                f"Line {number} mentions a unit, but lengths were taken as km. For another unit, "
                "add a header such as source,target,length_m."
            )
        if line.startswith(COMMENT_MARKS):
            continue
        if not layout.header and re.fullmatch(r"[0-9]{1,9}(?:[\s,;]+[0-9]{1,9})?[\s,;]*", line):
            counts += map(int, re.findall("[0-9]+", line))
        elif not layout.header and _ends_like_a_link(line.split(), draft):
            raise InputError(
                f"line {number}: {values.shown(line)} seems to be a link with a space in a name. "
                "Put such names in double quotes, or part the cells with commas."
            )
        else:
            titled = layout.header and not re.search(r"[\t,;|]\s*\d", line)
            said = draft.notes if titled else draft.warnings
            said.add(f"Line {number} was taken as a title, not as a link: {values.shown(line)}.")
    if len(counts) == 2 and rows < counts[1]:
        raise InputError(
            f"the file announces {counted(counts[1], 'link')} but lists {rows:,}. If it is not "
            "cut short, mend the count."
        )
    if len(counts) == 2 and rows == sum(counts) and counts[0]:
        raise refusal("a list of nodes followed by a list of links")
    if counts not in ([], [rows], [len(draft.nodes)], [len(draft.nodes), rows]):
        draft.warnings.add(
            f"The counts at the top, {counts[:5]}, do not match the "
            f"{counted(len(draft.nodes), 'node')} and {counted(rows, 'link')} listed."
        )

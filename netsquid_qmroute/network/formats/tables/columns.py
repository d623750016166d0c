"""Which columns of a table hold a link's ends and its length, by their headings and values."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, islice
from typing import NamedTuple

from ....errors import InputError
from ...parsing import values
from ...parsing.numerals import is_numeral
from ...parsing.time_stamps import are_dates_as_numbers, are_times
from ..attributes import is_link_attribute

Rows = Callable[[], Iterable[Sequence[str]]]
Marks = tuple[str, str]

END_WORDS = (
    *(("source", end) for end in ("target", "destination", "dest", "sink")),
    *(("src", end) for end in ("dst", "dest", "tgt", "target")),
    *(("origin", end) for end in ("destination", "dest")),
    ("from", "to"),
    ("start", "end"),
    ("tail", "head"),
    ("von", "nach"),
)
# These tell a header only with more evidence, since nodes can have such names too.
_END_MARKS = (
    *(("a", "b"), ("a", "z"), ("1", "2"), ("u", "v"), ("i", "j"), ("s", "t"), ("s", "d")),
    *(("left", "right"), ("parent", "child"), ("first", "second")),
    *(("node", end) for end in ("neighbour", "neighbor", "peer")),
)
_OF_A_NODE = re.compile(
    r"node|site|city|town|name|label|id|idx|index|code|no|nr|num(ber)?|vertex|end|(end)?point|side"
    r"|loc(ation)?|pop|station|router|repeater|host|stack|link|edge"
)
_OF_A_FIGURE = re.compile(
    r"(date|time)+(stamp)?|day|week|month|year|hour|utc|at|t|[mun]?s|secs?|k?m|miles?|offset"
    r"|chainage|lat(itude)?|lon(g|gitude)?|lng|[xy]|coords?|port|interface|slot|channel"
    r"|wavelength|freq(uency)?"
)
_OF_AN_EVENT = re.compile(
    r"(start|begin|end|stop)( ?time| at| [mun]?s| secs?)*|at s|rate per s|min fidelity"
    r"|.*\b(arrivals?|duration|deadline|down ?time|outage|repair|requests?|demand)\b.*"
)
_OF_A_PART = re.compile(r"(failed |affected )?(node|repeater|part|component|device)( id| name)?")
_WITH_UNIT = re.compile(r".*(?:[(\[_ ](km|miles)|[(\[](m|mi)(?=[)\]]))[)\]]?")
_NOT_A_LENGTH = re.compile(
    r"\b(per|db|loss|attenuation|height|altitude|elevation|depth|width|radius|range|reach|spacing"
    r"|start|end|from|to|offset|pos(ition)?|marker|chainage|max|min|[xyz])\b"
)
SAMPLE_ROWS = 200
_MOST_COMPARED = 30


class EndHeadings(NamedTuple):
    """Two columns whose headings differ only in ``marks``, and the words that they share."""

    columns: tuple[int, int]
    marks: Marks
    shared: tuple[str, ...]

    @property
    def name_nodes(self) -> bool:
        """Whether they are such as ``from`` and ``to``, or ``site1`` and ``site2``."""
        return all(map(_OF_A_NODE.fullmatch, self.shared))

    @property
    def name_a_figure(self) -> bool:
        """Whether they are such as ``start_date`` and ``end_date``."""
        return any(map(_OF_A_FIGURE.fullmatch, self.shared))


def end_headings(header: Sequence[str]) -> list[EndHeadings]:
    """Each two columns such as ``from node`` and ``to node``; the plainest come first."""
    columns = {_heading_words(cell): i for i, cell in reversed(list(enumerate(header)))}
    found: dict[tuple[int, int], EndHeadings] = {}
    for pairs in (END_WORDS, _END_MARKS):
        for words in sorted(columns, key=lambda words: (len(words), columns[words])):
            for first, second in pairs:
                other = tuple(second if word == first else word for word in words)
                if other != words and other in columns:
                    ends, shared = (columns[words], columns[other]), set(words) - {first}
                    found.setdefault(ends, EndHeadings(ends, (first, second), tuple(shared)))
    return sorted(found.values(), key=lambda headings: headings.name_a_figure)


def _heading_words(cell: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=[0-9])", " ", cell[:60])
    return tuple(values.words(re.sub("(?i)(node|site|city)", r" \1 ", spaced)).split())


def length_unit(heading: str) -> str | None:
    """The unit in a heading such as ``Afstand (km)``, unless it measures something else."""
    match = _WITH_UNIT.fullmatch(heading[:100].lower())
    if not match or "/" in heading or _NOT_A_LENGTH.search(" ".join(_heading_words(heading))):
        return None
    return match[1] or match[2]


def unclear_ends(why: str) -> InputError:
    """The error for a table whose ends cannot be told, which says how to tell them."""
    return InputError(
        f"it is not clear which columns hold a link's ends: {why}. If the table lists links, head "
        "the two columns that name their nodes source and target."
    )


@dataclass
class Ends:
    """What two columns hold, to judge whether they can be the ends of links."""

    rows: Rows
    columns: tuple[int, int]

    def pairs(self) -> Iterator[tuple[str, str]]:
        """The two cells of each row that has them."""
        a, b = self.columns
        return ((row[a], row[b]) for row in self.rows() if len(row) > max(a, b))

    @cached_property
    def sample(self) -> list[tuple[str, str]]:
        """The first few of ``pairs``."""
        return list(islice(self.pairs(), SAMPLE_ROWS))

    @property
    def are_times(self) -> bool:
        """Whether either column holds dates or times."""
        columns = list(zip(*self.sample, strict=True))
        # Nodes can have such numbers too, but hardly in order in every row.
        are_stamps = bool(columns) and all(map(are_dates_as_numbers, columns)) and self.ascend
        return are_stamps or any(map(are_times, columns))

    @property
    def are_numbers(self) -> bool:
        """Whether both columns hold numbers, with or without a unit. An IP address is none."""
        cells = (cell for pair in self.sample for cell in pair if cell)
        return all(is_numeral(cell) and cell.count(".") < 2 for cell in cells)

    @property
    def are_whole(self) -> bool:
        """Whether both columns hold whole numbers."""
        return all(_number(cell).is_integer() for pair in self.sample for cell in pair)

    @property
    def mix_ids_and_floats(self) -> bool:
        """Whether a node is 2 in one place and 2.0 in another, as pandas may leave it."""
        cells = {cell for pair in self.sample for cell in pair}
        return self.are_whole and {cell.isdigit() for cell in cells} == {True, False}

    @property
    def ascend(self) -> bool:
        """Whether each row may be a span, from one number to a greater one."""
        return self.are_numbers and not any(_number(a) > _number(b) for a, b in self.sample)

    @cached_property
    def are_in_pieces(self) -> bool:
        """Whether the rows share far too few names for a connected network."""
        names: set[str] = set()
        count = 0
        for pair in self.pairs():
            names.update(pair)
            count += 1
        return len(names) > max(count + 1, 1.5 * count)

    @property
    def share_names(self) -> bool:
        """Whether they hold two different words in each row, some of which are in both columns."""
        firsts, seconds = ({pair[side] for pair in self.sample} for side in (0, 1))
        are_words = not any(map(is_numeral, shared := firsts & seconds)) and not self.are_times
        return bool(shared) and are_words and all(a and b and a != b for a, b in self.sample)

    def decide(self, other: Ends) -> bool:
        """Whether each name here always stands beside the same one of ``other``."""
        beside: dict[str, str] = {}
        return all(
            beside.setdefault(row[own], row[theirs].casefold()) == row[theirs].casefold()
            for row in self.rows()
            for own, theirs in zip(self.columns, other.columns, strict=True)
            if max(own, theirs) < len(row) and row[own] and row[theirs]
        )


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return float("nan")


class HeadedTable:
    """A table under a header, in which several pairs of columns may be headed like ends."""

    def __init__(self, header: Sequence[str], rows: Rows) -> None:
        self._header = header
        self._rows = rows
        self._words = [" ".join(_heading_words(cell)) for cell in header]
        self._has_length = any(values.length_key(cell) or length_unit(cell) for cell in header)

    def ends(self) -> tuple[tuple[int, int], bool]:
        """The columns of the ends, and whether they are a guess. InputError if it is not clear."""
        found = {
            headings: Ends(self._rows, headings.columns) for headings in end_headings(self._header)
        }
        fit = {h: ends for h, ends in found.items() if self._may_be_ends(h, ends)}
        of_nodes = {h: ends for h, ends in fit.items() if h.name_nodes}
        if not fit:
            return self._first_two(list(found)), True
        headings = self._only_one(of_nodes or fit)
        self._refuse_events(headings.columns)
        return headings.columns, not of_nodes and not self._has_length and len(self._header) > 2

    def _may_be_ends(self, headings: EndHeadings, ends: Ends) -> bool:
        if _are_certain(headings):
            return not (ends.are_times and ends.are_in_pieces)
        if headings.name_a_figure or ends.are_times:
            return False
        are_like_ids = ends.are_whole or self._has_length
        if not headings.name_nodes:
            if len(self._header) == 2:
                return True
            if ends.are_numbers:
                return are_like_ids and not ends.are_in_pieces
            return self._has_length or not ends.are_in_pieces
        if not _is_span(headings, ends):
            return True
        # A log of outages is headed node,start,end or link,from,to.
        is_log = any(map(_OF_A_PART.fullmatch, self._words))
        if is_log or ("link" in self._words and not self._has_length):
            return False
        if headings.marks == ("from", "to"):
            return self._has_length or len(self._header) == 2 or not ends.are_in_pieces
        # A list of links has at most a name before its ends; one of requests has their nodes.
        come_late = min(headings.columns) > 1 and not self._has_length
        return are_like_ids and not ends.are_in_pieces and not come_late

    def _only_one(self, fit: dict[EndHeadings, Ends]) -> EndHeadings:
        """The plainest, if the others only say more about the same nodes."""
        if certain := next(filter(_are_certain, fit), None):
            return certain
        spans = [headings for headings, ends in fit.items() if _is_span(headings, ends)]
        if plain := [h for h in fit if h not in spans]:
            marks = {headings.marks for headings in plain}
            fit = {h: ends for h, ends in fit.items() if h.marks in marks}
        (headings, ends), *others = fit.items()
        rivals = [
            other.columns
            for _, other in others
            if not ends.decide(other) or (ends.are_in_pieces and not other.decide(ends))
        ]
        is_vague = not plain or not headings.name_nodes
        if is_vague or any(a == b for a, b in ends.sample):
            rivals += (
                other.columns
                for other in self._columns_of_names()
                if (is_vague and ends.are_numbers) or not ends.decide(other)
            )
        if rivals:
            raise unclear_ends(
                f"they may be {self._shown(ends.columns)}, or {self._shown(rivals[0])}"
            )
        return headings

    def _columns_of_names(self) -> Iterator[Ends]:
        """Any two columns that hold what ends do, whatever their headings."""
        sample = list(islice(self._rows(), SAMPLE_ROWS))
        places = combinations(range(min(len(self._header), _MOST_COMPARED)), 2)
        candidates = (Ends(lambda: sample, columns) for columns in places)
        return (ends for ends in candidates if ends.share_names)

    def _first_two(self, unfit: Sequence[EndHeadings]) -> tuple[int, int]:
        """Under headings that we do not know, a list of links begins with its ends."""
        header, taken = self._header, {column for each in unfit for column in each.columns}
        is_plain = (
            not any(map(is_link_attribute, header[:2]))
            and not any(map(_OF_A_FIGURE.fullmatch, filter(_is_a_word, self._words[:2])))
            and (not header[3:] or is_link_attribute(header[2]) or length_unit(header[2]))
        )
        if unfit and (not is_plain or taken & {0, 1} or self._events((0, 1))):
            raise unclear_ends(f"{self._shown(unfit[0].columns)} do not seem to name nodes")
        if not is_plain:
            raise unclear_ends("no two headings say so")
        self._refuse_events((0, 1))
        return 0, 1

    def _events(self, ends: tuple[int, int]) -> list[str]:
        """The headings that speak of something that happens, and not of a fibre."""
        others = (place for place in range(len(self._header)) if place not in ends)
        return [self._header[i] for i in others if _OF_AN_EVENT.fullmatch(self._words[i])]

    def _refuse_events(self, ends: tuple[int, int]) -> None:
        if not self._has_length and (events := self._events(ends)):
            raise InputError(
                f"with the column {values.shown(events[0])} and no length, this looks like a list "
                "of requests or outages, which go under a scenario's demands or failures. If the "
                "rows are links, head their ends source and target and add a column length_km, "
                "which may be empty."
            )

    def _shown(self, columns: tuple[int, int]) -> str:
        return " and ".join(values.shown(self._header[column]) for column in columns)


def _is_a_word(heading: str) -> bool:
    return len(heading) > 2


def _are_certain(headings: EndHeadings) -> bool:
    return not headings.shared and headings.marks[0] in ("source", "src")


def _is_span(headings: EndHeadings, ends: Ends) -> bool:
    """Whether a bare ``start`` and ``end`` may be times or distances."""
    return not headings.shared and headings.marks[0] in ("start", "from") and ends.ascend

"""Tables that hold something other than links: a matrix, an adjacency list, a list of nodes."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from string import ascii_letters

from ....errors import InputError
from ...parsing import values
from ...parsing.numerals import is_numeral
from ...parsing.time_stamps import are_dates_as_numbers
from ..attributes import is_link_attribute
from ..unsupported import ADJACENCY, refusal
from .columns import SAMPLE_ROWS, Ends, Rows, length_unit, unclear_ends

_BE_SURE = "To be sure, head the columns source,target,length_km."
_MATRIX = "a matrix with a row and a column for each node"
_NODES = "a list of nodes with their coordinates or other figures"
_NO_DISTANCE = re.compile(r"0*\.?0*(?:e[-+]?0+)?|-+|x|nan|inf", re.IGNORECASE)
_JOINED_ENDS = re.compile(r".+(?:[-\u2013\u2014\u2192\u2194>/:]).+")
_COORDINATES = frozenset({"x", "y", "lat", "lon", "lng", "long", "latitude", "longitude"})
_PROPERTY = re.compile(r"(node )?(name|label|type|kind|role|status|state|country|region|owner)")
_NUMBER = re.compile(r"\d+")
_YEAR_OR_SHARE = re.compile(r"19[89]\d|20[0-3]\d|0[.,][5-9]\d*")


def check_matrix(rows: Sequence[Sequence[str]]) -> None:
    """Refuse a table, given by its first rows, that has a row and a column for each node."""
    for top in range(min(3, len(rows) - 1)):
        header, body = rows[top], rows[top + 1 :]
        firsts = [row[0].casefold() for row in body if row]
        is_labelled = len(firsts) > 1 and set(firsts) <= {cell.casefold() for cell in header}
        if is_labelled and (not header[0] or _has_empty_diagonal([row[1:] for row in body])):
            raise refusal(_MATRIX)
        if _has_empty_diagonal(rows[top:]):
            raise refusal(_MATRIX)
        # Only a title, a count or the nodes' names can stand above a matrix.
        if len(header) > 1 and all(map(is_numeral, header)):
            return


def _has_empty_diagonal(rows: Sequence[Sequence[str]]) -> bool:
    if len(rows) < 2 or max(map(len, rows)) != len(rows):
        return False
    cells = [cell for row in rows for cell in row]
    words = sum(not is_numeral(cell) and not _NO_DISTANCE.fullmatch(cell) for cell in cells)
    if words > len(cells) // 8:  # A spreadsheet may have left an error in a cell.
        return False
    if len(rows) == 2 and rows[0][1:] != rows[1][:1]:
        return False
    return all(_NO_DISTANCE.fullmatch("".join(row[i : i + 1])) for i, row in enumerate(rows))


def check_ends(rows: Rows, header: Sequence[str] | None) -> None:
    """Refuse a table whose first two columns, which no header calls ends, are not two nodes."""
    if header and _COORDINATES & {values.words(cell) for cell in header[:2]}:
        raise refusal("a list of nodes and their coordinates")
    ends = Ends(rows, (0, 1))
    if ends.are_times:
        raise unclear_ends("the first two hold dates or times")
    sample = _sample(rows)
    if any(row[1].startswith("{") for row in sample) or _is_adjacency(rows):
        raise refusal(ADJACENCY)
    if _are_properties(sample, header) and _are_properties(list(ends.pairs()), header):
        raise refusal("a list of nodes with their names or other properties")
    if len(sample) > 2 and not is_numeral(sample[0][1]):
        del sample[0]  # a header
    if not sample or not all(is_numeral(row[1]) for row in sample):
        return
    are_words = not any(is_numeral(row[0]) for row in sample)
    if are_words and all(len(row) == 2 and _JOINED_ENDS.fullmatch(row[0]) for row in sample):
        raise InputError(
            f"{values.shown(sample[0][0])} seems to hold both ends of a link. Put each in a column "
            "of its own, under a header such as source,target,length_km."
        )
    are_figures = not all(row[1].isdigit() for row in sample)
    if (are_words and are_figures) or (
        ends.are_in_pieces and (are_words or are_figures or len(ends.sample) > 3)
    ):
        raise refusal(_NODES)


def doubts_of_columns(rows: Rows, header: Sequence[str] | None) -> Iterator[str]:
    """What speaks against reading a table as two ends and a length. InputError if too much does."""
    sample = _sample(rows)
    thirds = [row[2] for row in sample if len(row) > 2]
    if not header and thirds and are_dates_as_numbers(thirds):
        raise InputError(
            f"the third column is read as km, but {values.shown(thirds[0])} seems to be a date. "
            "Add a header that says what it is, such as source,target,date."
        )
    if sample and not header:
        yield from _doubts_of_first_row(rows, sample[0])
    if len(sample) < 3 or _has_length(header):
        return
    if _begin_with_row_numbers(sample):
        if header or any(row[0] == row[1] for row in sample):
            raise unclear_ends("the first column numbers the rows")
        yield "If the first column only numbers the rows, add the header id,source,target."
    if header:
        return
    if thirds and all(map(_YEAR_OR_SHARE.fullmatch, thirds)):
        yield f"The third column was taken as km, but may hold years or probabilities. {_BE_SURE}"
    seconds = {row[1] for row in sample}
    if len(seconds) > 1 and Ends(rows, (1, 1)).are_numbers and not Ends(rows, (0, 1)).are_whole:
        yield f"The numbers in the second column were taken as names of nodes. {_BE_SURE}"


def _doubts_of_first_row(rows: Rows, first: Sequence[str]) -> Iterator[str]:
    """Two names that are found nowhere else may be a header in words that we do not know."""
    rest = Ends(lambda: (row for row in rows() if row != first), (0, 1))
    if len(first) > 2 or not rest.sample or not all(map(set(first).isdisjoint, rest.pairs())):
        return
    if rest.are_in_pieces or _are_one_series(first, set(chain(*rest.sample))):
        yield f"The link {values.shown(first)} meets no other, and may be a header. {_BE_SURE}"
    else:
        raise InputError(
            f"it is not clear whether the first row, {values.shown(first)}, is a header or a link: "
            "no other row has either name. If it is a header, change the two words to source and "
            "target. If it is a link, add a row with those two words above it."
        )


def _are_one_series(names: Sequence[str], others: set[str]) -> bool:
    """Whether these are numbered or lettered along with the others, as no heading is."""
    stems = {_NUMBER.sub("0", name) for name in others}
    are_lettered = "".join(sorted({*names, *others})) in ascii_letters
    return are_lettered or all(_NUMBER.sub("0", name) in stems for name in names)


def _sample(rows: Rows) -> list[Sequence[str]]:
    return [row for row in islice(rows(), SAMPLE_ROWS) if len(row) > 1]


def _has_length(header: Sequence[str] | None) -> bool:
    return bool(header and header[2:] and (is_link_attribute(header[2]) or length_unit(header[2])))


def _begin_with_row_numbers(sample: Sequence[Sequence[str]]) -> bool:
    """Whether the first column counts, and the next two could be the ends."""
    start = int(sample[0][0] == "1")
    counts = all(row[0] == str(number) for number, row in enumerate(sample, start))
    if not counts or any(len(row) != 3 or row[1] == row[2] for row in sample):
        return False
    seconds, thirds = ({row[column] for row in sample} for column in (1, 2))
    return 2 * len(seconds & thirds) >= len(thirds) > 1


def _is_adjacency(rows: Rows) -> bool:
    """Whether each node heads one row, which holds other nodes and nothing else."""
    neighbours: dict[str, Sequence[str]] = {}
    for row in rows():
        if row[0] in neighbours or len(set(row)) < len(row):
            return False
        neighbours[row[0]] = row[1:]
    links = {(name, other) for name, others in neighbours.items() for other in others}
    if not any(others[1:] for others in neighbours.values()):
        return False
    # A list may give each link at both its ends, or at one, which leaves the last node alone.
    listed_once = not all(neighbours.values()) and all(b in neighbours for _, b in links)
    return listed_once or all((b, a) in links for a, b in links)


def _are_properties(rows: Sequence[Sequence[str]], header: Sequence[str] | None) -> bool:
    """Whether the second column says something about the first, and names no node."""
    firsts, seconds = ({row[column] for row in rows} for column in (0, 1))
    if len(rows) < 2 or not firsts.isdisjoint(seconds):
        return False
    kinds = {(is_numeral(row[0]), is_numeral(row[1])) for row in rows[1:]}
    ids_and_names, names_and_figures = kinds == {(True, False)}, kinds == {(False, True)}
    if header and _PROPERTY.fullmatch(values.words(header[1])):
        return True
    if header and not _has_length(header):
        is_no_name_shared = len(firsts | seconds) == 2 * len(rows)
        if names_and_figures or is_no_name_shared:
            return True
    if len(rows) < 3 or len(seconds) < 2:
        return False
    if len(firsts) < len(rows):
        return bool(header) and (ids_and_names or names_and_figures)
    # With each node in one row, these links would be separate stars.
    return len(seconds) < len(rows) or ids_and_names

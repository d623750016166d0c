"""Small pieces of wording that messages, tables and reports share."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

_UNPRINTABLE = ("Cc", "Cs", "Cn", "Zl", "Zp")
_TIME_UNITS = (("years", 31_557_600.0), ("days", 86_400.0), ("hours", 3600.0), ("s", 1.0))
_MOST_LISTED = 12
_ADDED_REPEATER = re.compile(r"(.+~.+)~\d+~*")


def counted(count: int, noun: str) -> str:
    """``1 link`` or ``2 links``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str], most: int = _MOST_LISTED) -> str:
    """A list in words, cut short if it is long."""
    more = len(items) - most
    return ", ".join(items[:most]) + (f" and {more} more" if more > 0 else "")


def rate_in_words(per_s: float) -> str:
    """A rate to three figures, or to the nearest whole number if it has more."""
    return f"{per_s:,.0f}" if per_s >= 100 else f"{per_s:.3g}"


def describe_time(time_s: float) -> str:
    """A time in the unit that suits it."""
    if time_s == math.inf:
        return "for ever"
    unit, size = next(((u, s) for u, s in _TIME_UNITS if time_s >= s), ("ms", 1e-3))
    return f"{time_s / size:.3g} {unit}"


def printable(text: object) -> str:
    """The text with its control characters spelt out, for a figure or a page."""
    return "".join(
        ascii(character)[1:-1] if unicodedata.category(character) in _UNPRINTABLE else character
        for character in str(text)
    )


def printable_lines(lines: Iterable[str]) -> str:
    """Join lines for a terminal, where invisible and reordering marks are spelt out as well."""
    return "\n".join("".join(c if c.isprintable() else repr(c)[1:-1] for c in s) for s in lines)


def scale_note(length_scale: float) -> str:
    """What must stand beside a rate when the lengths are not the network's own; else nothing."""
    return "" if length_scale == 1 else f"Lengths are scaled by {length_scale:g} (length_scale)."


def route(path: Sequence[str], joint: str = " > ") -> str:
    """A path on one line."""
    return joint.join(_stops(path))


def _stops(path: Sequence[str]) -> Iterator[str]:
    """A path's names, with a count in place of the repeaters that were added to one link."""
    yield from path[:1]
    for link, run in groupby(path[1:-1], _split_link):
        names = list(run)
        yield from [f"({len(names)} repeaters)"] if link and names[1:] else names
    yield from path[1:][-1:]


def _split_link(name: str) -> str | None:
    found = _ADDED_REPEATER.fullmatch(name)
    return found[1] if found else None

"""Small pieces of wording that messages, tables and reports share."""

import unicodedata
from collections.abc import Iterable

_UNPRINTABLE = ("Cc", "Cs", "Cn", "Zl", "Zp")


def counted(count: int, noun: str) -> str:
    """``1 link`` or ``2 links``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def printable(text: object) -> str:
    """The text with its control characters spelt out, for a figure or a page."""
    return "".join(
        ascii(character)[1:-1] if unicodedata.category(character) in _UNPRINTABLE else character
        for character in str(text)
    )


def printable_lines(lines: Iterable[str]) -> str:
    """Join lines for a terminal, where invisible and reordering marks are spelt out as well."""
    return "\n".join("".join(c if c.isprintable() else repr(c)[1:-1] for c in s) for s in lines)

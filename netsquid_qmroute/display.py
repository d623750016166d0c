"""Lines and tables for a terminal or a notebook. Whatever they hold is shown as text."""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence
from html import escape

from .phrases import printable_lines

# Rows of equal length; the first is the heading.
Table = list[tuple[str, ...]]
Block = str | Table


def as_text(blocks: Sequence[Block], indent: str = "  ", right: Container[int] = ()) -> str:
    """Plain text, with control characters spelt out. The ``right`` columns are set flush right."""
    return printable_lines([line for block in blocks for line in _lines(block, indent, right)])


def as_html(blocks: Sequence[Block]) -> str:
    """Escaped HTML."""
    return "".join(_element(block) for block in blocks if block)


def number(value: float) -> str:
    """Four significant digits, but whole numbers in full."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _lines(block: Block, indent: str, right: Container[int]) -> Iterator[str]:
    if isinstance(block, str):
        yield block
        return
    widths = [max(map(len, column)) for column in zip(*block, strict=True)]
    for row in block:
        cells = (f"{c:{'>' if i in right else '<'}{widths[i]}}" for i, c in enumerate(row))
        yield indent + "  ".join(cells).rstrip()


def _element(block: Block) -> str:
    if isinstance(block, str):
        return f"<p>{_html_text(block)}</p>"
    rows = (
        "".join(f"<{tag}>{_html_text(cell)}</{tag}>" for cell in row)
        for tag, row in zip(["th", *["td"] * len(block)], block, strict=False)
    )
    return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


def _html_text(text: str) -> str:
    # Notebooks typeset whatever lies between two dollar signs in one element.
    return escape(printable_lines([text])).replace("$", "<span>$</span>")

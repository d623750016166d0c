"""The look that all figures share, and the handling of users' text in them."""

from __future__ import annotations

import io
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, Literal

import matplotlib.style
import numpy as np
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.ft2font import FT2Font
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter

from ..phrases import printable
from .palette import FAILURE as FAILURE
from .palette import FAILURE_TINT as FAILURE_TINT
from .palette import FAINT as FAINT
from .palette import GRID as GRID
from .palette import INK as INK
from .palette import LOAD_COLOURS as LOAD_COLOURS
from .palette import MUTED as MUTED
from .palette import NODE as NODE
from .palette import PANEL as PANEL
from .palette import ROLE_COLOURS as ROLE_COLOURS
from .palette import ROLE_LABELS as ROLE_LABELS
from .palette import SERIES as SERIES
from .wording import is_missing, number

MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
DASHES = ("-", "--", "-.", ":")
# Above this many marks, a vector file holds them as an image.
MOST_VECTOR_MARKS = 3000

Entry = tuple[Artist, str]

_WIDEST_LINEAR_RANGE = 40
_FONT = "DejaVu Sans"
_HOUSE_STYLE = {
    "font.size": 9,
    "legend.fontsize": 8.5,
    "text.color": INK,
    "axes.labelcolor": INK,
    "savefig.dpi": 200,
    # Journals refuse Type 3 fonts.
    "pdf.fonttype": 42,
    # The browser then draws names, in fonts that matplotlib may lack.
    "svg.fonttype": "none",
    "svg.hashsalt": "qmroute",
}


@contextmanager
def house_style() -> Iterator[None]:
    """Our own settings, for the figures that we make whole. The user's come back after."""
    with matplotlib.style.context(["default", _HOUSE_STYLE]):
        yield


class NotebookFigure(Figure):
    """A notebook shows a plain Figure only after pyplot has been used."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=100)
        return picture.getvalue()


class NotebookAxes(Axes):
    """The only axes of a figure, which a notebook shows as that figure."""

    def _repr_png_(self) -> bytes | None:
        figure = self.figure
        return figure._repr_png_() if isinstance(figure, NotebookFigure) else None


def new_figure(width: float, height: float) -> Figure:
    """A figure, in inches, that pyplot does not know of."""
    return NotebookFigure(figsize=(width, height), layout="constrained")


def axes_or_new(ax: Axes | None, width: float = 6.5, height: float = 2.6) -> Axes:
    """The axes given, or those of a new figure."""
    return new_figure(width, height).add_subplot(axes_class=NotebookAxes) if ax is None else ax


def tidy(ax: Axes, grid: Any = "y") -> None:
    """Quieten the frame, so that the data stand out."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(FAINT)
    # Ticks are made when they are drawn, by which time other settings may be in force.
    size = FontProperties(size=matplotlib.rcParams["xtick.labelsize"]).get_size()
    ax.tick_params(which="both", color=FAINT, labelcolor=MUTED, labelsize=size)
    ax.grid(axis=grid, color=GRID, linewidth=0.7)
    ax.set_axisbelow(True)


def spans_decades(values: Iterable[float]) -> bool:
    """Whether the values, NaN apart, are positive and far enough apart for a logarithmic axis."""
    known = [value for value in values if not is_missing(value)]
    return bool(known) and 0 < _WIDEST_LINEAR_RANGE * min(known) < max(known)


def plain_numbers() -> FuncFormatter:
    """Write ticks as the tables write their figures."""
    return FuncFormatter(lambda value, _: number(value))


def logarithmic(ax: Axes, which: Literal["x", "y"]) -> None:
    """Make an axis logarithmic, with plain numbers at its ticks."""
    ax.set(**{f"{which}scale": "log"})
    axis = ax.xaxis if which == "x" else ax.yaxis
    axis.set_major_formatter(plain_numbers())
    axis.set_minor_formatter(NullFormatter())


def series_style(index: int) -> dict[str, Any]:
    """The colour, marker and dash of one line among several."""
    return {
        "color": SERIES[index % len(SERIES)],
        "marker": MARKERS[index % len(MARKERS)],
        "linestyle": DASHES[index % len(DASHES)],
    }


def literal(*texts: str) -> dict[str, Any]:
    """Text properties under which these are not read as TeX, and find a font if there is one."""
    families = {_family_with(c) for text in texts if not text.isascii() for c in text}
    fallbacks = sorted(family for family in families if family and family != _FONT)
    fonts = {"fontfamily": [_FONT, *fallbacks]} if families else {}
    return {"parse_math": False, "usetex": False, **fonts}


def undrawable(text: str) -> set[str]:
    """The characters that no installed font has."""
    return {c for c in text if not c.isascii() and _family_with(c) is None}


def add_legend(owner: Axes | Figure, entries: Sequence[Entry], **placing: Any) -> Legend:
    """A legend of literal labels. Given straight to matplotlib, ``_a`` would be dropped."""
    options = {"frameon": False, "columnspacing": 1.3, **placing}
    legend = owner.legend([handle for handle, _ in entries], ["-"] * len(entries), **options)
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=label, **literal(label))
    legend.get_title().set(**literal(legend.get_title().get_text()))
    return legend


def legend_above(ax: Axes, entries: Sequence[Entry]) -> None:
    """A legend over the axes, in as few rows as their width allows."""
    # Roughly, in letters: a key is as wide as six.
    room = 72 * ax.bbox.width / ax.figure.dpi / (0.56 * matplotlib.rcParams["font.size"])
    widths = [len(label) + 6 for _, label in entries] or [0]
    columns = len(widths)
    while columns > 1 and sum(map(max, np.array_split(widths, columns))) > room:
        columns -= 1
    placing = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.1}
    spacing = {"handlelength": 1.6, "handletextpad": 0.5, "labelspacing": 0.2}
    add_legend(ax, entries, ncols=columns, **placing, **spacing)


def floor_key(marker: str, label: str) -> Entry:
    """The legend's entry for the floor of an outage."""
    size = 8 if marker == "|" else 4
    return Line2D([], [], linestyle="", marker=marker, markersize=size, mew=1.6, color=INK), label


def explain(ax: Axes, message: str, width: int = 62) -> None:
    """Say, in place of a plot, why there is nothing to draw."""
    text = textwrap.fill(printable(message), width, max_lines=7, placeholder=" …")
    look = {"ha": "center", "va": "center", "color": MUTED, **literal(text)}
    ax.text(0.5, 0.5, text, transform=ax.transAxes, in_layout=False, **look)
    ax.set_yticks([])


@cache
def _family_with(character: str) -> str | None:
    upright = (
        font
        for font in font_manager.fontManager.ttflist
        # The Last Resort font has a placeholder for every character.
        if font.style == "normal" and font.weight == 400 and "Last" not in font.name
    )
    for font in sorted(upright, key=lambda font: (font.name != _FONT, font.name, font.fname)):
        if ord(character) in _characters(font.fname):
            return font.name
    return None


@cache
def _characters(font_file: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(font_file).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()

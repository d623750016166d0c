"""The timeline of each recovery, from the failure to the next good pair."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from . import style
from .story import Recovery, floors_s, recoveries
from .wording import duration, instant, shortened, time_unit

if TYPE_CHECKING:
    from ..experiments.result import Result

_MOST_NAMED_ROWS = 20
_STAGES = (
    ("until detected", style.FAILURE),
    ("until the source is told", style.SERIES[4]),
    ("until a good pair", style.SERIES[1]),
    ("never recovered", style.FAINT),
)


def plot_recoveries(result: Result, ax: Axes | None = None, *, demand: int | None = None) -> Axes:
    """Draw a bar for each outage of one ``demand`` or of all, in its stages and with its floor."""
    outages = recoveries(result, demand)
    ax = style.axes_or_new(ax, 6.5, recoveries_height(len(outages)))
    several = demand is None and len(result.demands) > 1
    return draw_recoveries(ax, outages, floors_s(result, outages), several)


def draw_recoveries(
    ax: Axes, outages: Sequence[Recovery], least_s: Sequence[float | None], several: bool
) -> Axes:
    """Draw outages and their floors. With ``several`` demands, each row names its own."""
    style.tidy(ax, "x")
    if not outages:
        style.explain(ax, "No flow of pairs was stopped, so there was no recovery.")
        ax.set_axis_off()
        return ax
    lengths_s = [outage.outage_s for outage in outages if outage.outage_s] or [1.0]
    size_s, unit = time_unit(float(np.median(lengths_s)))
    named = len(outages) <= _MOST_NAMED_ROWS
    entries = _draw_stages(ax, outages, size_s, 0.28 if named else 0.5)
    floors = [(floor_s / size_s, row) for row, floor_s in enumerate(least_s) if floor_s is not None]
    if floors:
        look: dict[str, Any] = {"markersize": 15 if named else 2, "mew": 1.6 if named else 1.0}
        ax.plot(*np.transpose(floors), "|", color=style.INK, gid="floor", **look)
        entries.append(style.floor_key("|"))
    longest = max([max(lengths_s) / size_s, *(floor for floor, _ in floors)])
    if style.spans_decades(np.quantile(lengths_s, [0.25, 1], method="lower")):
        style.logarithmic(ax, "x")
        ax.set_xlim(min(lengths_s) / size_s / 10, longest * 1.2)
        unit += ", logarithmic"
    else:
        ax.set_xlim(0, longest * 1.03)
    ax.set_xlabel(f"Time since pairs stopped ({unit})")
    ax.set_ylim(len(outages) - 0.4, -0.6)
    if named:
        _name_rows(ax, outages, least_s, several)
    else:
        ax.set_ylabel("Outages, in order of time")
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    style.legend_above(ax, entries)
    return ax


def recoveries_height(count: int) -> float:
    """Inches for so many rows."""
    return 1.1 + 0.28 * count if count <= _MOST_NAMED_ROWS else 4.5


def _draw_stages(
    ax: Axes, outages: Sequence[Recovery], size_s: float, half_height: float
) -> list[style.Entry]:
    boxes: list[list[list[tuple[float, float]]]] = [[] for _ in _STAGES]
    for row, outage in enumerate(outages):
        undetected = outage.failure is not None and outage.detected_s is None
        stops_s = (
            outage.outage_s if undetected and outage.source_told_s is None else outage.detected_s,
            outage.source_told_s,
            outage.outage_s if outage.recovered else None,
            outage.outage_s,
        )
        left, top, bottom = 0.0, row - half_height, row + half_height
        for stage, stop_s in zip(boxes, stops_s, strict=True):
            if stop_s is not None and (right := min(stop_s, outage.outage_s) / size_s) > left:
                stage.append([(left, top), (right, top), (right, bottom), (left, bottom)])
                left = right
    entries: list[style.Entry] = []
    many = len(outages) > style.MOST_VECTOR_MARKS
    for (label, colour), stage in zip(_STAGES, boxes, strict=True):
        if stage:
            bars = PolyCollection(stage, facecolor=colour, linewidth=0, gid=label, rasterized=many)
            ax.add_collection(bars)
            entries.append((Patch(facecolor=colour), label))
    return entries


def _name_rows(
    ax: Axes, outages: Sequence[Recovery], least_s: Sequence[float | None], several: bool
) -> None:
    names = [
        f"{shortened(outage.cause, 22)} at {instant(round(outage.start_s, 4))}"
        + (f", demand {outage.demand}" if several else "")
        for outage in outages
    ]
    ax.set_yticks(range(len(names)), names, **style.literal(*names))
    ax.tick_params(axis="y", length=0, labelcolor=style.INK)
    for row, (outage, floor_s) in enumerate(zip(outages, least_s, strict=True)):
        text = ("" if outage.recovered else "over ") + duration(outage.outage_s)
        if floor_s is not None:
            text += f" (floor {duration(floor_s)})"
        ax.text(1.01, row, text, va="center", fontsize="small", transform=ax.get_yaxis_transform())

"""The timeline of each recovery, from the failure to the next good pair."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ...engines.result import Result
from ...experiments.metrics.outage_bounds import Floors
from .. import style
from ..recoveries import Recovery, floors, recoveries
from ..wording import instant, shortened, time_unit

_MOST_NAMED_ROWS = 40
_MOST_DEMAND_NAMES = 60
_STAGES = (
    ("until detected", style.FAILURE),
    ("until the source is told", style.SERIES[4]),
    ("until a good pair", style.SERIES[1]),
    ("never recovered", style.FAINT),
)


def plot_recoveries(result: Result, ax: Axes | None = None, *, demand: int | None = None) -> Axes:
    """Draw a bar for each outage of one ``demand`` or of all, in its stages and with its floors."""
    outages = recoveries(result, demand)
    ax = style.axes_or_new(ax, 6.5, recoveries_height(len(outages)))
    several = demand is None and len(result.findings.demands) > 1
    return draw_recoveries(ax, outages, [floors(result, outage) for outage in outages], several)


def draw_recoveries(
    ax: Axes, outages: Sequence[Recovery], least: Sequence[Floors | None], several: bool
) -> Axes:
    """Draw outages and their floors. With ``several`` demands, the rows say whose they are."""
    style.tidy(ax, "x")
    if not outages:
        style.explain(ax, "No flow of pairs was stopped, so there was no recovery.")
        ax.set_axis_off()
        return ax
    lengths_s = [outage.outage_s for outage in outages if outage.outage_s] or [1.0]
    size_s, unit = time_unit(float(np.median(lengths_s)))
    named = len(outages) <= _MOST_NAMED_ROWS
    if several and not named:
        order = sorted(range(len(outages)), key=lambda row: outages[row].demand)
        outages, least = [outages[row] for row in order], [least[row] for row in order]
    entries = _draw_stages(ax, outages, size_s, 0.28 if named else 0.5)
    physical_s = {row: both.physical_s for row, both in enumerate(least) if both}
    later_s = {
        row: both.after_detection_s
        for row, both in enumerate(least)
        if both and both.after_detection_s is not None
    }
    for floors_s, marker, size, gid, label in (
        (physical_s, "d", 5, "physical floor", "physical floor"),
        (later_s, "|", 15, "floor", "floor after detection"),
    ):
        if floors_s:
            look: dict[str, Any] = {"ms": size if named else 2, "mew": 1.6 if named else 1.0}
            places = np.divide(list(floors_s.values()), size_s)
            ax.plot(places, list(floors_s), marker, color=style.INK, gid=gid, **look)
            entries.append(style.floor_key(marker, label))
    longest = max([*lengths_s, *physical_s.values(), *later_s.values()]) / size_s
    if style.spans_decades(np.quantile(lengths_s, [0.25, 1], method="lower")):
        style.logarithmic(ax, "x")
        ax.set_xlim(min(lengths_s) / size_s / 10, longest * 1.2)
        unit += ", logarithmic"
    else:
        ax.set_xlim(0, longest * 1.03)
    ax.set_xlabel(f"Time since pairs stopped ({unit})")
    ax.set_ylim(len(outages) - 0.4, -0.6)
    if named:
        _name_rows(ax, outages, several)
    elif several:
        _name_demands(ax, outages)
    else:
        ax.set_ylabel("Outages, in order of time")
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    style.legend_above(ax, entries)
    return ax


def recoveries_height(count: int) -> float:
    """Inches for so many rows."""
    return min(1.1 + 0.28 * count, 9.0)


def _draw_stages(
    ax: Axes, outages: Sequence[Recovery], size_s: float, half_height: float
) -> list[style.Entry]:
    boxes: list[list[list[tuple[float, float]]]] = [[] for _ in _STAGES]
    for row, outage in enumerate(outages):
        detected_s, told_s = outage.since_s("detected"), outage.since_s("told")
        unnoticed = outage.failure is not None and detected_s is None and told_s is None
        stops_s = (
            outage.outage_s if unnoticed else detected_s,
            told_s,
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


def _name_rows(ax: Axes, outages: Sequence[Recovery], several: bool) -> None:
    names = [
        f"{shortened(outage.cause, 22)} at {instant(outage.start_s)}"
        + (f", demand {outage.demand}" if several else "")
        for outage in outages
    ]
    ax.set_yticks(range(len(names)), names, **style.literal(*names))
    ax.tick_params(axis="y", length=0, labelcolor=style.INK)
    for row, outage in enumerate(outages):
        placing: dict[str, Any] = {"va": "center", "transform": ax.get_yaxis_transform()}
        ax.text(1.01, row, outage.length, fontsize="small", **placing)


def _name_demands(ax: Axes, outages: Sequence[Recovery]) -> None:
    """Name each demand at the first of its rows. Where room is short, neighbours share a name."""
    names: dict[int, str] = {}
    top = 0
    for row, outage in enumerate(outages):
        has_room = row - top >= len(outages) / _MOST_DEMAND_NAMES
        if has_room and outage.demand != outages[row - 1].demand:
            top = row
        first, last = outages[top].demand, outage.demand
        names[top] = f"demand {first}" if first == last else f"demands {first} to {last}"
    ax.set_yticks([row - 0.5 for row in names], names.values(), va="top")
    ax.set_ylabel("Outages, by demand and in order of time")

"""Means with their 95% intervals: variant by variant, or along a swept key."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...errors import InputError, did_you_mean
from ...experiments.metrics.cells import gap_cell, mean_cell
from ...experiments.metrics.confidence import SHARES
from ...experiments.metrics.run_tables import records
from ...experiments.metrics.value_labels import value_text
from ...phrases import counted, printable
from ...routing.graph import Floats
from .. import style
from . import groups
from .groups import Estimates

if TYPE_CHECKING:
    import pandas as pd

MOST_PLAIN_LINES = len(style.SERIES)
_MOST_LEGEND_ENTRIES = 9
_MOST_TICKS = 25
_FLOOR_ALPHAS = (1.0, 0.35)


def plot_comparison(
    summary: pd.DataFrame,
    metric: str = "good_pairs_per_s",
    ax: Axes | None = None,
    *,
    runs: pd.DataFrame | None = None,
) -> Axes:
    """Plot a metric's mean and interval for each row of ``summarise_runs(runs)``.

    Given ``runs``, each seed shows as a small dot. ``outage_s`` comes with its floors. The
    table of ``paired_differences(runs)`` is plotted likewise, about a line at 0.
    """
    if "against" in summary:
        return _plot_differences(summary, metric, ax)
    keys, found = groups.grouping_keys(summary), groups.estimates(summary, metric)
    names = groups.groups_of(summary, keys)
    ax = style.axes_or_new(ax, 5.0, comparison_height(summary))
    style.tidy(ax, "x")
    ax.set_xlabel(found.axis_label)
    for row in range(len(names)):
        look = {**style.series_style(row), "linestyle": "", "markersize": 6.5}
        _draw_intervals(ax, found, [row], np.array([row]), look, vertical=False)
    if runs is not None:
        values, by_group = groups.column(runs, metric), groups.rows_by_group(runs, keys)
        for row, name in enumerate(names):
            own = values[by_group.get(name, [])] / found.size
            ax.plot(own, np.full(len(own), row + 0.25), ".", color=style.MUTED, alpha=0.45, ms=4)
    for floor, alpha in zip(found.floors.values(), _FLOOR_ALPHAS, strict=False):
        mark: dict[str, Any] = {"color": style.INK, "alpha": alpha, "ms": 14, "mew": 1.6}
        ax.plot(floor, np.arange(len(names)), "|", gid="floor", zorder=4, **mark)
    if found.floors:
        style.legend_above(ax, _floor_keys("|", found))
    _name_rows(ax, names, keys)
    _scale(ax, found, "x")
    _write_values(ax, summary, found)
    return ax


def _plot_differences(gaps: pd.DataFrame, metric: str, ax: Axes | None) -> Axes:
    found, rows = groups.estimates(gaps, metric), range(len(gaps))
    ax = style.axes_or_new(ax, 5.0, comparison_height(gaps))
    style.tidy(ax, "x")
    title, names = groups.difference_names(gaps)
    label = f"{found.axis_label}\n{groups.wrapped([title], 36)}"
    ax.set_xlabel(label, **style.literal(label))
    ax.axvline(0, color=style.MUTED, linewidth=1)
    ax.locator_params(axis="x", nbins=5)
    look = {**style.series_style(0), "linestyle": "", "markersize": 6.5}
    _draw_intervals(ax, found, rows, np.array(rows), look, vertical=False)
    _name_rows(ax, [[name] for name in names], [])
    _write_values(ax, gaps, found)
    return ax


def _name_rows(ax: Axes, names: Sequence[Sequence[str]], keys: Sequence[str]) -> None:
    labels = [groups.wrapped(name) for name in names]
    ax.set_yticks(range(len(names)), labels, **style.literal(*labels))
    ax.tick_params(axis="y", length=0, labelcolor=style.INK)
    ax.set_ylim(max(1, len(names)) - 0.4, -0.6)
    if keys and keys != ["strategy"]:
        title = groups.wrapped(list(map(printable, keys)), 60)
        ax.set_ylabel(title, fontsize="small", **style.literal(title))


def _floor_keys(marker: str, found: Estimates) -> list[style.Entry]:
    look: dict[str, Any] = {"linestyle": "", "marker": marker, "ms": 8, "mew": 1.6}
    return [
        (Line2D([], [], color=style.INK, alpha=alpha, **look), label)
        for label, alpha in zip(found.floors, _FLOOR_ALPHAS, strict=False)
    ]


def comparison_height(table: pd.DataFrame) -> float:
    """Inches for the rows of a summary or of differences, so that their names do not overlap."""
    if "against" in table:
        frame, names = 1.0, groups.difference_names(table)[1]
    else:
        keys = groups.grouping_keys(table)
        frame, names = 0.7, list(map(", ".join, groups.groups_of(table, keys)))
    lines = max((groups.wrapped([name]).count("\n") + 1 for name in names), default=1)
    return frame + 0.18 * max(2, lines) * max(2, min(len(table), 60))


def _write_values(ax: Axes, summary: pd.DataFrame, found: Estimates) -> None:
    for place, row in enumerate(records(summary)):
        cell = (gap_cell if found.are_differences else mean_cell)(row, found.metric)
        text = groups.typeset(str(cell._replace(remark="")))
        ax.text(1.02, place, text, va="center", transform=ax.get_yaxis_transform())


def plot_sweep(
    summary: pd.DataFrame,
    metric: str = "good_pairs_per_s",
    ax: Axes | None = None,
    *,
    x: str | None = None,
) -> Axes:
    """Plot a metric's means and intervals against the key ``x``, a line for the others' values.

    ``summary`` is ``summarise_runs(runs)``. By default ``x`` is the numeric key with the most
    values. ``outage_s`` comes with its floors.
    """
    keys, found = groups.grouping_keys(summary), groups.estimates(summary, metric)
    x = ranked_keys(summary, keys)[0] if x is None and keys else x
    if x not in keys:
        hint = did_you_mean(str(x), keys) or f" It varies {', '.join(keys) or 'nothing'}."
        raise InputError(f"The sweep has no key {x!r} to plot against.{hint}")
    ax = style.axes_or_new(ax, 6.0, 3.2)
    others = [key for key in keys if key != x]
    if entries := draw_sweep(ax, summary, found, np.arange(len(summary)), x, others):
        sweep_legend(ax, entries, others)
    return ax


def ranked_keys(summary: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    """The keys, best for the x axis first: those that vary, numbers before text, most values."""

    def rank(key: str) -> tuple[bool, bool, int]:
        count = len(groups.rows_by_group(summary, [key]))
        return count < 2, not groups.is_numeric(summary[key].tolist()), -count

    return sorted(keys, key=rank)


def draw_sweep(
    ax: Axes, summary: pd.DataFrame, found: Estimates, shown: Any, x: str, others: Sequence[str]
) -> list[style.Entry]:
    """Draw the ``shown`` rows, and return the legend. A line looks the same whichever are shown."""
    style.tidy(ax)
    ax.set_ylabel(found.axis_label)
    ax.set_xlabel(printable(x), **style.literal(x))
    if np.isnan(found.mean).all():
        style.explain(ax, f"Undefined in every run. {found.metric.definition}", 44)
        ax.set_xticks([])
        return []
    places, numeric = _place_along_x(ax, summary, x)
    lines = groups.rows_by_group(summary, others)
    entries: list[style.Entry] = []
    for index, (name, members) in enumerate(lines.items()):
        rows = sorted(np.intersect1d(members, shown), key=lambda row: places[row])
        look = {**style.series_style(index), "markersize": 5 if len(rows) < 30 else 2}
        if len(lines) > MOST_PLAIN_LINES:
            shade = matplotlib.colormaps["viridis"](0.9 * index / len(lines))
            look |= {"color": shade, "linestyle": "-", "markersize": 3.5}
        at = places[rows]
        if not numeric:
            look["linestyle"] = ""
            at = at + 0.6 * ((index + 0.5) / len(lines) - 0.5)
        _draw_intervals(ax, found, rows, at, look, vertical=True)
        for floor, alpha in zip(found.floors.values(), _FLOOR_ALPHAS, strict=False):
            mark = {"color": look["color"], "alpha": alpha, "ms": 16, "mew": 1.6}
            ax.plot(at, floor[rows], "_", gid="floor", **mark)
        if others:
            entries.append((Line2D([], [], **look), groups.wrapped(name)))
    _scale(ax, found, "y")
    if len(entries) > _MOST_LEGEND_ENTRIES:
        picks = np.linspace(0, len(entries) - 1, _MOST_LEGEND_ENTRIES - 2).round().astype(int)
        rest = Line2D([], [], linestyle=""), f"of {counted(len(entries), 'line')}"
        entries = [*(entries[pick] for pick in picks), rest]
    if undefined := int(np.isnan(found.mean[shown]).sum()):
        note = f"undefined at {counted(undefined, 'point')}"
        ax.set_title(note, loc="right", fontsize="small", color=style.MUTED)
    return entries + _floor_keys("_", found)


def sweep_legend(ax: Axes, entries: Sequence[style.Entry], keys: Sequence[str]) -> None:
    """A legend to the right of the axes, headed by the keys that tell the lines apart."""
    placing = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "borderaxespad": 0}
    title = ",\n".join(groups.wrapped([key], 28) for key in keys)
    style.add_legend(ax, entries, title=title, title_fontsize="small", alignment="left", **placing)


def _place_along_x(ax: Axes, summary: pd.DataFrame, key: str) -> tuple[Floats, bool]:
    """Each row's x, and whether that is its value. Text is spaced evenly, in the order given."""
    distinct = groups.rows_by_group(summary, [key])
    if len(distinct) > 1 and groups.is_numeric(summary[key].tolist()):
        places = groups.column(summary, key)
        ticks = np.unique(places)
        gaps = np.diff(ticks)
        if len(ticks) > 2 and style.spans_decades(ticks) and gaps.max() > 3 * gaps.min():
            style.logarithmic(ax, "x")
            gaps = np.diff(np.log(ticks))
        if gaps.min() > gaps.sum() / 10:
            ax.set_xticks(ticks, [value_text(tick) for tick in ticks.tolist()])
        return places, True
    places = np.zeros(len(summary))
    for place, rows in enumerate(distinct.values()):
        places[rows] = place
    few, stride = len(distinct) <= 5, -(-len(distinct) // _MOST_TICKS)
    labels = [groups.wrapped(name, 56 // len(distinct) if few else 28) for name in distinct]
    turning: dict[str, Any] = {
        "fontsize": "small",
        "rotation": 0 if few or max(map(len, labels)) < 4 else 90,
    }
    ax.set_xticks(
        range(0, len(labels), stride), labels[::stride], **turning, **style.literal(*labels)
    )
    ax.set_xlim(-0.5, len(labels) - 0.5)
    return places, False


def _draw_intervals(
    ax: Axes,
    found: Estimates,
    rows: Sequence[int],
    at: Floats,
    look: dict[str, Any],
    vertical: bool,
) -> None:
    mean, low, high = (values[list(rows)] for values in (found.mean, found.low, found.high))
    # A logarithmic axis has no room for an interval that reaches zero: it runs off the edge.
    if found.logarithmic:
        low = np.maximum(low, _least(found) / 100)
    bars = ax.vlines if vertical else ax.hlines
    bars(at, low, high, color=look["color"], linewidth=1.6, alpha=0.75, gid="interval")
    if vertical and len(rows) < _MOST_TICKS:
        # Caps tell apart the bars of several lines at one x.
        ax.plot([*at, *at], [*low, *high], "_", color=look["color"], markersize=4)
    ax.plot(*((at, mean) if vertical else (mean, at)), gid="mean", zorder=3, **look)


def _scale(ax: Axes, found: Estimates, which: Any) -> None:
    set_limits = ax.set_xlim if which == "x" else ax.set_ylim
    top = np.fmax.reduce([0.0, *found.marked, *found.high])
    if np.isnan(found.mean).all():
        ax.set(**{f"{which}ticks": []})
        return
    seen = ax.dataLim.intervalx if which == "x" else ax.dataLim.intervaly
    top = max(top, seen[1])
    if found.logarithmic:
        style.logarithmic(ax, which)
        set_limits(_least(found) / 2, 1.5 * top)
    elif found.metric.name in SHARES:
        ax.ticklabel_format(axis=which, useOffset=False)
        ax.locator_params(axis=which, nbins=5)
    else:
        # From zero, so that sizes compare. An interval that reaches below it runs off the edge.
        set_limits(-0.03 * (top or 1), 1.06 * (top or 1))
        (ax.xaxis if which == "x" else ax.yaxis).set_major_formatter(style.plain_numbers())
        ax.locator_params(axis=which, nbins=6)


def _least(found: Estimates) -> float:
    """The least that a logarithmic axis must show."""
    values = np.concatenate([found.marked, found.low])
    return float(values[values > 0].min())

"""Delivered pairs and their fidelity over the time of a run."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..engines.demand_log import TIMELINE_BINS
from . import style
from .layout import Points
from .story import Record, chosen_demands, ends_of, recoveries, role_of, victim, why_empty
from .wording import duration, number, shortened

if TYPE_CHECKING:
    from ..experiments.result import Result

# The first colours stand for the roles of paths, so demands take them last.
_DEMAND_COLOURS = style.SERIES[:0:-1]
_MOST_LINES = len(_DEMAND_COLOURS)
_MOST_DOTS = 3000
_MOST_BANDS = 8
# Bins are widened until they hold this many pairs on average, or chance would drown the trend.
_PAIRS_PER_BIN = 60
_MERGES = (2, 4, 5, 10)


@dataclass(frozen=True)
class Bins:
    """The pairs of some demands, counted between ``edges_s``."""

    edges_s: Points
    delivered: Points
    good: Points
    fidelity_sum: Points

    def per_s(self, counts: Points) -> Points:
        """Counts as rates. The last bin of an interrupted run has a width of its own."""
        return counts / np.diff(self.edges_s)

    @property
    def mean_fidelity(self) -> Points:
        """NaN where no pair came."""
        return self.fidelity_sum / np.where(self.delivered > 0, self.delivered, np.nan)


def binned(demands: Sequence[Record], end_s: float, typical_pairs: float) -> Bins:
    """Add up demands, in bins that suit a line of ``typical_pairs`` pairs."""
    # The timeline's bins suit the whole duration, so they are coarse for an interrupted run.
    from_pairs = all(len(demand["pairs"]) == demand["delivered"] for demand in demands)
    timeline = None if from_pairs else demands[0]["timeline"]
    count = len(timeline["delivered"]) if timeline else TIMELINE_BINS
    bin_s = timeline["bin_s"] if timeline else end_s / count
    edges_s = np.append(np.arange(count) * bin_s, end_s)
    each = (
        _count_pairs(d["pairs"], edges_s) if from_pairs else _read(d["timeline"]) for d in demands
    )
    totals = np.sum(list(each), axis=0)
    wide_enough = (m for m in _MERGES if typical_pairs * m >= _PAIRS_PER_BIN * count)
    merge = min(next(wide_enough, _MERGES[-1]), max(1, count // 20))
    # A last bin that is much shorter than the others joins the one before it.
    starts = np.arange(max(1, round(end_s / (bin_s * merge)))) * merge
    starts = starts[starts < count]
    return Bins(np.append(edges_s[starts], end_s), *np.add.reduceat(totals, starts, axis=1))


def _read(timeline: Record) -> Points:
    means = np.nan_to_num(np.array(timeline["mean_fidelity"], float))
    return np.array([timeline["delivered"], timeline["good"], means * timeline["delivered"]])


def _count_pairs(pairs: Sequence[Record], edges_s: Points) -> Points:
    weights = (None, _column(pairs, "good"), _column(pairs, "fidelity"))
    return np.array(
        [np.histogram(_column(pairs, "time_s"), edges_s, weights=w)[0] for w in weights]
    )


def _column(pairs: Sequence[Record], key: str) -> Points:
    return np.array([pair[key] for pair in pairs], float)


def plot_rate(result: Result, ax: Axes | None = None, *, demand: int | None = None) -> Axes:
    """Plot pairs per second over time, of one ``demand`` or of all.

    One demand is split by the path that its pairs took. Up to six get a line each, and more are
    added up.
    """
    ax, served = _begin(result, ax, demand, "Pairs per second")
    if not served:
        return ax
    lines = _lines(result, served)
    if len(lines) == 1:
        entries = _stack(ax, lines[0][1], list(served.values()))
        if len(served) > 1:
            ax.set_ylabel("Pairs per second, in all")
        elif len(result.failures) == 1:
            _write_rates(ax, result, next(iter(served.values())), lines[0][1])
    else:
        entries = _draw_lines(ax, [(name, b.edges_s, b.per_s(b.good)) for name, b in lines])
        ax.set_ylabel("Good pairs per second")
    ax.set_ylim(0, 1.25 * ax.dataLim.y1 or 1.0)
    ax.set_xlabel(f"Time (s), in bins of {duration(lines[0][1].edges_s[1])}")
    style.legend_above(ax, entries + _mark_failures(ax, result, demand, named=True))
    return ax


def plot_fidelity(result: Result, ax: Axes | None = None, *, demand: int | None = None) -> Axes:
    """Plot the fidelity of delivered pairs over time, of one ``demand`` or of all."""
    ax, served = _begin(result, ax, demand, "Fidelity")
    if not served:
        return ax
    lines = _lines(result, served)
    if len(lines) == 1:
        entries = _draw_dots(ax, list(served.values()))
        bins = lines[0][1]
        look: dict[str, Any] = {"color": style.INK, "linewidth": 1.3}
        ax.stairs(bins.mean_fidelity, bins.edges_s, baseline=None, zorder=4, gid="mean", **look)
        entries.append((Line2D([], [], **look), "mean"))
    else:
        entries = _draw_lines(ax, [(name, b.edges_s, b.mean_fidelity) for name, b in lines])
        ax.set_ylabel("Mean fidelity")
    low, high = ax.dataLim.intervaly
    margin = max(0.12 * (high - low), 0.005)
    ax.set_ylim(low - margin, min(high + margin, 1 + margin * 0.75))
    if low - margin < (threshold := result["scenario"]["good_fidelity"]) < high + margin:
        line = ax.axhline(threshold, color=style.MUTED, linewidth=0.8, linestyle=":")
        entries.append((line, f"good above {threshold:g}"))
    ax.ticklabel_format(axis="y", useOffset=False)
    _mark_failures(ax, result, demand, named=False)
    style.legend_above(ax, entries)
    return ax


def _begin(
    result: Result, ax: Axes | None, demand: int | None, quantity: str
) -> tuple[Axes, dict[int, Record]]:
    demands = chosen_demands(result, demand)
    ax = style.axes_or_new(ax)
    style.tidy(ax)
    ax.set(xlabel="Time (s)", ylabel=quantity, xlim=(0, result["simulated_s"] or 1.0))
    served = {index: entry for index, entry in demands.items() if entry["delivered"]}
    if not served:
        style.explain(ax, why_empty(list(demands.values())))
    return ax, served


def _lines(result: Result, served: dict[int, Record]) -> list[tuple[str, Bins]]:
    end_s, total = result["simulated_s"], sum(entry["delivered"] for entry in served.values())
    if len(served) > _MOST_LINES:
        return [("", binned(list(served.values()), end_s, total))]
    return [
        (f"{index}: {ends_of(entry, 12)}", binned([entry], end_s, total / len(served)))
        for index, entry in served.items()
    ]


def _draw_lines(ax: Axes, lines: Sequence[tuple[str, Points, Points]]) -> list[style.Entry]:
    entries: list[style.Entry] = []
    for index, (name, edges_s, values) in enumerate(lines):
        look: dict[str, Any] = {
            "color": _DEMAND_COLOURS[index],
            "linestyle": style.DASHES[index % len(style.DASHES)],
            "linewidth": 1.5,
        }
        ax.stairs(values, edges_s, baseline=None, zorder=3, gid=name, **look)
        entries.append((Line2D([], [], **look), name))
    return entries


def _by_role(demands: Sequence[Record]) -> dict[str, list[Record]]:
    groups: dict[str, list[Record]] = {role: [] for role in style.ROLE_COLOURS}
    for demand in demands:
        for pair in demand["pairs"]:
            groups[role_of(pair["path"], demand)].append(pair)
    return {role: pairs for role, pairs in groups.items() if pairs}


def _stack(ax: Axes, bins: Bins, demands: Sequence[Record]) -> list[style.Entry]:
    layers = []
    for role, pairs in _by_role(demands).items():
        _, counts, _ = _count_pairs(pairs, bins.edges_s)
        layers.append((style.ROLE_LABELS[role], style.ROLE_COLOURS[role], counts))
    layers = layers or [("good pairs", style.SERIES[4], bins.good)]
    layers.append(("not good", style.FAINT, bins.delivered - bins.good))
    entries: list[style.Entry] = []
    base = np.zeros(len(bins.good))
    for label, colour, counts in layers:
        if counts.any():
            top = base + bins.per_s(counts)
            look: dict[str, Any] = {"facecolor": colour, "linewidth": 0}
            ax.stairs(top, bins.edges_s, baseline=base, fill=True, zorder=2, gid=label, **look)
            entries.append((Patch(**look), label))
            base = top
    return entries


def _write_rates(ax: Axes, result: Result, demand: Record, bins: Bins) -> None:
    """Write the mean rate before, during and after the only failure, where there is room."""
    (failure,), end_s = result.failures, result["simulated_s"]
    if not demand["pairs"] or not math.isclose(demand["active_s"], end_s):
        return
    bounds_s = np.array([0, failure["at_s"], failure["repaired_s"] or end_s, end_s])
    counts, _, _ = _count_pairs(demand["pairs"], bounds_s)
    for (start_s, stop_s), count in zip(pairwise(bounds_s), counts, strict=True):
        if stop_s - start_s > 0.18 * end_s:
            middle_s = (start_s + stop_s) / 2
            under = (bins.edges_s[1:] > middle_s - 0.09 * end_s) & (
                bins.edges_s[:-1] < middle_s + 0.09 * end_s
            )
            ax.annotate(
                f"mean {number(count / (stop_s - start_s), 3)}/s",
                (middle_s, bins.per_s(bins.delivered)[under].max()),
                (0, 3),
                textcoords="offset points",
                ha="center",
                va="bottom",
                fontsize="small",
                in_layout=False,
            )


def _draw_dots(ax: Axes, demands: Sequence[Record]) -> list[style.Entry]:
    def dots(pairs: Sequence[Record], stride: int, **look: Any) -> None:
        shown = pairs[::stride]
        ax.plot(_column(shown, "time_s"), _column(shown, "fidelity"), linestyle="", **look)

    groups, entries = _by_role(demands), list[style.Entry]()
    total = sum(map(len, groups.values()))
    stride = math.ceil(total / _MOST_DOTS)
    damaged = [pair for pairs in groups.values() for pair in pairs if pair["damaged"]]
    for role, pairs in groups.items():
        look = {"marker": style.MARKERS[list(style.ROLE_COLOURS).index(role)], "mew": 0}
        look["color"] = style.ROLE_COLOURS[role]
        intact = [pair for pair in pairs if not pair["damaged"]]
        size, alpha = (3.4, 0.9) if len(intact) < 300 * stride else (2.2, 0.5)
        dots(intact, stride, markersize=size, alpha=alpha, gid=role, **look)
    if groups:
        key = Line2D([], [], linestyle="", marker="o", markersize=3.6, mew=0, color=style.MUTED)
        entries.append((key, "each pair" if stride == 1 else f"1 pair in {stride:,}"))
    if damaged:
        look = {"marker": "x", "color": style.FAILURE, "markersize": 4.5, "zorder": 5}
        dots(damaged, math.ceil(len(damaged) / _MOST_DOTS), gid="damaged", **look)
        entries.append((ax.lines[-1], "damaged"))
    return entries


def _mark_failures(ax: Axes, result: Result, demand: int | None, named: bool) -> list[style.Entry]:
    """Shade a few failures from fault to repair. Of many, mark those that stopped a demand."""
    outages, end_s = recoveries(result, demand), result["simulated_s"]
    failures: Sequence[Record] = result.failures
    label = "failure in force"
    if len(failures) > _MOST_BANDS:
        failures = list({id(o.failure): o.failure for o in outages if o.failure}.values())
        label = "failure that stopped pairs"
    across = ax.get_xaxis_transform()
    if len(failures) > _MOST_BANDS:
        starts_s = [outage.start_s for outage in outages]
        look: dict[str, Any] = {"marker": "|", "ls": "", "color": style.FAILURE, "mew": 0.7}
        ticks = Line2D(starts_s, [0.97] * len(starts_s), transform=across, **look)
        return [(ax.add_artist(ticks), "outage begins")]
    for failure in failures:
        start_s, stop_s = failure["at_s"], failure["repaired_s"] or end_s
        ax.axvspan(start_s, stop_s, color=style.FAILURE_TINT, linewidth=0, zorder=0)
        ax.axvline(start_s, color=style.FAILURE, linewidth=0.9, zorder=3)
    if len(failures) != 1:
        key = Patch(facecolor=style.FAILURE_TINT, edgecolor=style.FAILURE, linewidth=0.6)
        return [(key, label)] if failures else []
    if named:
        state = {"link": "is cut", "degraded": "is degraded", "slots": "loses slots"}
        text = f"{shortened(victim(failure))} {state.get(failure['kind'], 'is down')}"
        side = -1 if start_s > 0.7 * end_s else 1
        ax.annotate(
            text,
            (start_s, 1),
            (4 * side, -4),
            xycoords=across,
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            va="top",
            color=style.FAILURE,
            in_layout=False,
            **style.literal(text),
        )
    return []

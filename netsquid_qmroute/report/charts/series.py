"""Delivered pairs, their fidelity and the latency of requests over the time of a run."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...engines.recording.records import DemandRecord, FailureRecord, PairRecord
from ...engines.result import Result
from ...routing.graph import Floats
from .. import style
from ..captions import ends_of, why_empty
from ..recoveries import chosen_demands, recoveries
from ..wording import duration, number, shortened, victim
from .bins import Bins, binned, count_pairs, request_bins

# The first colours stand for the roles of paths, so demands take them last.
_DEMAND_COLOURS = style.SERIES[:0:-1]
_MOST_LINES = len(_DEMAND_COLOURS)
_MOST_DOTS = 3000
_MOST_BANDS = 8
# Latencies that span more than this factor get a logarithmic axis.
_LOG_RANGE = 30
# How far the later of several replacements fade towards white.
_PALEST = 0.6


def plot_rate(result: Result, ax: Axes | None = None, *, demand: int | None = None) -> Axes:
    """Plot pairs per second over time, of one ``demand`` or of all.

    One demand is split by the path that its pairs took. Up to six get a line each, and more are
    added up.
    """
    ax, served = _begin(result, ax, demand, "Pairs per second")
    if not served:
        return ax
    lines = _lines(result, served)
    bins = next(iter(lines.values()))
    if len(lines) == 1:
        entries = _stack(ax, bins, list(served.values()))
        if len(served) > 1:
            ax.set_ylabel("Pairs per second, in all")
        elif len(result.findings.failures) == 1:
            _write_rates(ax, result, next(iter(served.values())), bins)
    else:
        entries = _draw_lines(ax, lines, lambda b: b.per_s(b.good))
        ax.set_ylabel("Good pairs per second")
    ax.set_ylim(0, 1.25 * ax.dataLim.y1 or 1.0)
    ax.set_xlabel(f"Time (s), in bins of {duration(bins.edges_s[1] - bins.edges_s[0])}")
    if (scale := result.conditions.length_scale) != 1:
        ax.set_ylabel(f"{ax.get_ylabel()}\nat length_scale {scale:g}")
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
        (bins,) = lines.values()
        look: dict[str, Any] = {"color": style.INK, "linewidth": 1.3}
        ax.stairs(bins.mean_fidelity, bins.edges_s, baseline=None, zorder=4, gid="mean", **look)
        entries.append((Line2D([], [], **look), "mean"))
    else:
        entries = _draw_lines(ax, lines, lambda b: b.mean_fidelity)
        ax.set_ylabel("Mean fidelity")
    low, high = ax.dataLim.intervaly
    margin = max(0.12 * (high - low), 0.005)
    ax.set_ylim(low - margin, min(high + margin, 1 + margin * 0.75))
    if low - margin < (threshold := result.conditions.good_fidelity) < high + margin:
        line = ax.axhline(threshold, color=style.MUTED, linewidth=0.8, linestyle=":")
        entries.append((line, f"good above {threshold:g}"))
    ax.ticklabel_format(axis="y", useOffset=False)
    _mark_failures(ax, result, demand, named=False)
    style.legend_above(ax, entries)
    return ax


def plot_latency(result: Result, ax: Axes | None = None, *, demand: int | None = None) -> Axes:
    """Plot the latency of requests by their time of arrival, of one ``demand`` or of all.

    Marks along the top show when requests arrived that were not completed.
    """
    ax, _ = _begin(result, ax, demand, "Latency (ms)")
    span_s, chosen = result.span_s, chosen_demands(result, demand)
    asking = {index: entry for index, entry in chosen.items() if entry.arrived}
    if not asking:
        if not ax.texts:
            style.explain(ax, "No request was recorded. A demand for a number of pairs is one.")
        return ax
    total = request_bins(list(asking.values()), span_s)
    entries: list[style.Entry] = []
    lines = {"mean": total}
    if 1 < len(asking) <= _MOST_LINES:
        lines = {f"{n}: {ends_of(d, 12)}": request_bins([d], span_s) for n, d in asking.items()}
    for colour, (name, bins) in zip(_DEMAND_COLOURS, lines.items(), strict=False):
        look: dict[str, Any] = {"color": colour, "marker": "o", "markersize": 2.4, "linewidth": 1}
        # The line breaks where requests came and none was completed.
        shown = bins.arrived > 0
        (line,) = ax.plot(bins.middles_s[shown], 1e3 * bins.mean_s[shown], gid=name, **look)
        entries.append((line, name))
    look = {"color": style.MUTED, "marker": "_", "markersize": 3, "linestyle": "", "zorder": 1}
    (longest,) = ax.plot(total.middles_s, 1e3 * total.longest_s, gid="longest", **look)
    entries.append((longest, "longest"))
    if total.completed.any():
        low, high = ax.dataLim.intervaly
        if high > _LOG_RANGE * low > 0:
            ax.set(yscale="log", ylim=(low / 1.5, high * (high / low) ** 0.25))
            ax.yaxis.set_major_formatter("{x:g}")
        else:
            ax.set_ylim(0, 1.3 * high or 1.0)
    else:
        ax.set_yticks([])
        if not ax.texts:
            style.explain(ax, "No request was completed.")
    if (lost_s := total.middles_s[total.completed < total.arrived]).size:
        look = {"marker": "x", "markersize": 3.5, "linestyle": "", "color": style.FAILURE}
        marks = Line2D(lost_s, [0.88] * lost_s.size, transform=ax.get_xaxis_transform(), **look)
        entries.append((ax.add_artist(marks), "not completed"))
    ax.set_xlabel(f"Time of arrival (s), in bins of {duration(total.bin_s)}")
    style.legend_above(ax, entries + _mark_failures(ax, result, demand, named=True))
    return ax


def _begin(
    result: Result, ax: Axes | None, demand: int | None, quantity: str
) -> tuple[Axes, dict[int, DemandRecord]]:
    demands = chosen_demands(result, demand)
    ax = style.axes_or_new(ax)
    style.tidy(ax)
    start_s, end_s = result.span_s
    ax.set(xlabel="Time (s)", ylabel=quantity)
    ax.set_xlim(start_s, end_s if end_s > start_s else start_s + 1)
    served = {index: entry for index, entry in demands.items() if entry.delivered}
    if not served:
        style.explain(ax, why_empty(list(demands.values())))
    return ax, served


def _lines(result: Result, served: dict[int, DemandRecord]) -> dict[str, Bins]:
    span_s, total = result.span_s, sum(entry.delivered for entry in served.values())
    if len(served) > _MOST_LINES:
        return {"": binned(list(served.values()), span_s, total)}
    return {
        f"{index}: {ends_of(entry, 12)}": binned([entry], span_s, total / len(served))
        for index, entry in served.items()
    }


def _draw_lines(
    ax: Axes, lines: Mapping[str, Bins], values: Callable[[Bins], Floats]
) -> list[style.Entry]:
    entries: list[style.Entry] = []
    for index, (name, bins) in enumerate(lines.items()):
        look: dict[str, Any] = {
            "color": _DEMAND_COLOURS[index],
            "linestyle": style.DASHES[index % len(style.DASHES)],
            "linewidth": 1.5,
        }
        ax.stairs(values(bins), bins.edges_s, baseline=None, zorder=3, gid=name, **look)
        entries.append((Line2D([], [], **look), name))
    return entries


def _by_role(demands: Sequence[DemandRecord]) -> dict[str, list[PairRecord]]:
    groups: dict[str, list[PairRecord]] = {role: [] for role in style.ROLE_COLOURS}
    for demand in demands:
        roles = demand.routes()
        for pair in demand.pairs:
            groups[roles[pair.path]].append(pair)
    return {role: pairs for role, pairs in groups.items() if pairs}


def _layers(demands: Sequence[DemandRecord]) -> Iterator[tuple[str, str, list[PairRecord]]]:
    """Pairs by the role of their path, with a label and a colour.

    One demand's replacements get a layer each, since ``multipath`` runs them all at once.
    """
    for role, pairs in _by_role(demands).items():
        label, colour = style.ROLE_LABELS[role], style.ROLE_COLOURS[role]
        planned = demands[0].replacement_paths
        if role != "replacement" or len(demands) > 1 or len({p.path for p in pairs}) == 1:
            yield label, colour, pairs
            continue
        for index, path in enumerate(planned):
            red, green, blue = 1 - (1 - _PALEST * index / (len(planned) - 1)) * (
                1 - np.array(to_rgb(colour))
            )
            own = [pair for pair in pairs if pair.path == path]
            yield f"{label} {index + 1}", to_hex((red, green, blue)), own


def _stack(ax: Axes, bins: Bins, demands: Sequence[DemandRecord]) -> list[style.Entry]:
    layers = [
        (label, colour, count_pairs(pairs, bins.edges_s).good)
        for label, colour, pairs in _layers(demands)
    ]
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


def _write_rates(ax: Axes, result: Result, demand: DemandRecord, bins: Bins) -> None:
    """Write the mean rate before, during and after the only failure, where there is room."""
    (failure,), (began_s, end_s) = result.findings.failures, result.span_s
    if not demand.pairs or not math.isclose(demand.active_s, run_s := end_s - began_s):
        return
    bounds_s = np.array([began_s, failure.at_s, failure.repaired_s or end_s, end_s])
    counts = count_pairs(demand.pairs, bounds_s).delivered
    for (start_s, stop_s), count in zip(pairwise(bounds_s), counts, strict=True):
        if stop_s - start_s > 0.18 * run_s:
            middle_s = (start_s + stop_s) / 2
            under = (bins.edges_s[1:] > middle_s - 0.09 * run_s) & (
                bins.edges_s[:-1] < middle_s + 0.09 * run_s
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


def _draw_dots(ax: Axes, demands: Sequence[DemandRecord]) -> list[style.Entry]:
    def dots(pairs: Sequence[PairRecord], stride: int, **look: Any) -> None:
        shown = pairs[::stride]
        ax.plot([p.time_s for p in shown], [p.fidelity for p in shown], linestyle="", **look)

    groups, entries = _by_role(demands), list[style.Entry]()
    total = sum(map(len, groups.values()))
    stride = math.ceil(total / _MOST_DOTS)
    damaged = [pair for pairs in groups.values() for pair in pairs if pair.damaged]
    for role, pairs in groups.items():
        look = {"marker": style.MARKERS[list(style.ROLE_COLOURS).index(role)], "mew": 0}
        look["color"] = style.ROLE_COLOURS[role]
        intact = [pair for pair in pairs if not pair.damaged]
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
    outages, (began_s, end_s) = recoveries(result, demand), result.span_s
    failures: Sequence[FailureRecord] = result.findings.failures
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
        start_s, stop_s = failure.at_s, failure.repaired_s or end_s
        ax.axvspan(start_s, stop_s, color=style.FAILURE_TINT, linewidth=0, zorder=0)
        ax.axvline(start_s, color=style.FAILURE, linewidth=0.9, zorder=3)
    if len(failures) != 1:
        key = Patch(facecolor=style.FAILURE_TINT, edgecolor=style.FAILURE, linewidth=0.6)
        return [(key, label)] if failures else []
    if named:
        state = {"link": "is cut", "degraded": "is degraded", "slots": "loses slots"}
        text = f"{shortened(victim(*failure.ends))} {state.get(failure.kind, 'is down')}"
        side = -1 if start_s - began_s > 0.7 * (end_s - began_s) else 1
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

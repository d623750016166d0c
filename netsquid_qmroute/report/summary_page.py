"""The reports of comparisons, sweeps and requirements."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ..engines.result.summary import release_note
from ..experiments.metrics import Metric
from ..experiments.metrics.confidence import (
    ALL_DEMANDS,
    ALL_METRICS,
    DEMAND,
    DIFFERENCES_SHOWN,
    KEPT_SHARES,
    OF_REQUESTS,
    RATE,
    worth_showing,
)
from ..experiments.metrics.run_tables import (
    cautions,
    paired_differences,
    setting_notes,
    variant_keys,
    whole_runs,
)
from ..experiments.require.requirement import Requirement
from ..phrases import counted
from ..version import __version__
from . import groups, intervals, style
from .files import MOST_TABLE_ROWS, Folder, report_folder
from .thresholds import plot_requirement
from .wording import engine_note, number

if TYPE_CHECKING:
    import pandas as pd

# The others are in the table alone. The floor is drawn with the outage.
_PLOTTED = (
    *("good_pairs_per_s", "kept_share", "mean_fidelity", "secret_key_rate_per_s", "availability"),
    *("kept_key_share", *OF_REQUESTS, "outage_s", "outage_per_failure_s", "detection_delay_s"),
    *("damaged_pairs", "contacts_lost", "classical_messages"),
)
_MOST_PANELS = 12
_MOST_DIFFERENCES_PLOTTED = 30
_PANELS_ACROSS = 3


class _Page(NamedTuple):
    title: str
    how_to_read: str
    # Whether the table has a row for each metric, and whether a figure takes the page's width.
    by_metric: bool = False
    wide: bool = False
    plotted: Sequence[str] = _PLOTTED
    # Sentences that lead the page, in place of the count of runs.
    answer: Sequence[str] = ()


class _MainMetrics(NamedTuple):
    """A further table of a comparison, with its figures."""

    headings: list[str]
    names: list[str]
    # For each of the first names, a mean and its interval under each heading.
    cells: list[tuple[tuple[str, str], ...]]
    pictures: list[tuple[Metric, Any]]


def write_comparison_report(
    runs: pd.DataFrame,
    summary: pd.DataFrame,
    scenario_dict: Mapping[str, Any],
    out_dir: str | os.PathLike[str],
) -> Path:
    """Write ``report.html`` and ``figures/`` for a comparison, and return the page's path.

    ``summary`` is ``summarise_runs(runs)``. The page names the engine in ``runs.attrs``.
    """
    draw = partial(_comparison_figure, whole_runs(runs), whole_runs(summary))
    keys = groups.grouping_keys(whole_runs(summary))
    title, what = f"Comparison of {', '.join(keys)}", "variant"
    if keys == ["strategy"]:
        title, what = "Strategies compared", "strategy"
    how_to_read = "small dots are single seeds"
    if "failures" not in runs.attrs.get("unlike", ()):
        how_to_read = f"every {what} met the same failures, and {how_to_read}"
    page = _Page(title, how_to_read, by_metric=True)
    return _write(runs, summary, keys, scenario_dict, out_dir, draw, page)


def _comparison_figure(runs: pd.DataFrame | None, summary: pd.DataFrame, metric: str) -> Figure:
    figure = style.new_figure(5.0, intervals.comparison_height(len(summary)))
    intervals.plot_comparison(summary, metric, figure.add_subplot(), runs=runs)
    return figure


def write_sweep_report(
    runs: pd.DataFrame,
    summary: pd.DataFrame,
    keys: Sequence[str],
    scenario_dict: Mapping[str, Any],
    out_dir: str | os.PathLike[str],
) -> Path:
    """Write ``report.html`` and ``figures/`` for a sweep of ``keys``, and return the page's path.

    ``summary`` is ``summarise_runs(runs)``. The page names the engine in ``runs.attrs``.
    """
    keys = list(keys)
    x, *line_keys = intervals.ranked_keys(summary, keys) or [""]
    panel_keys: list[str] = []
    while line_keys[1:] and len(groups.rows_by_group(summary, line_keys)) > 4:
        panel_keys.insert(0, line_keys.pop())
    panels = list(groups.rows_by_group(summary, panel_keys).items()) or [((), [])]
    shown = panels[:_MOST_PANELS]
    across = 2 if len(shown) == 4 else min(len(shown), _PANELS_ACROSS)
    down = -(-len(shown) // across)

    def draw(metric: str) -> Figure:
        if not keys:
            return _comparison_figure(runs, summary, metric)
        figure = style.new_figure(2.6 + 3.0 * across, 0.5 + 2.6 * down)
        found = groups.estimates(summary, metric)
        for index, (values, rows) in enumerate(shown):
            ax = figure.add_subplot(down, across, index + 1, sharey=next(iter(figure.axes), None))
            entries = intervals.draw_sweep(ax, summary, found, rows, x, line_keys)
            settings = zip(panel_keys, values, strict=True)
            title = "\n".join(groups.wrapped([f"{key} = {value}"], 40) for key, value in settings)
            ax.set_title(title, loc="left", fontsize="medium", **style.literal(title))
            if index % across:
                ax.set_ylabel("")
            if entries and index == across - 1:
                intervals.sweep_legend(ax, entries, line_keys)
        return figure

    how_to_read = "each point has the scenario below, with its own values of the keys"
    if len(shown) < len(panels):
        how_to_read = f"each figure has only the first {len(shown)} of {len(panels):,} panels"
    page = _Page(f"Sweep of {', '.join(keys) or 'seeds'}", how_to_read, wide=across > 1)
    return _write(runs, summary, keys, scenario_dict, out_dir, draw, page)


def write_requirement_report(requirement: Requirement, out_dir: str | os.PathLike[str]) -> Path:
    """Write ``report.html`` and ``figures/`` for what ``require`` found; return the page's path."""
    runs, summary, key = requirement.runs, requirement.table(), requirement.key

    def draw(_: str) -> Figure:
        figure = style.new_figure(7.0, 3.6)
        plot_requirement(requirement, figure.add_subplot())
        return figure

    how_to_read = "each value had the same seeds, and the scenario below"
    plotted, answer = [requirement.goal.metric], requirement.answer()
    page = _Page(f"What {key} is needed", how_to_read, wide=True, plotted=plotted, answer=answer)
    return _write(runs, summary, [key], runs.attrs["scenario"], out_dir, draw, page)


def _write(
    runs: pd.DataFrame,
    summary: pd.DataFrame,
    keys: Sequence[str],
    scenario: Mapping[str, Any],
    out_dir: str | os.PathLike[str],
    draw: Callable[[str], Figure],
    page: _Page,
) -> Path:
    with_demands, runs, summary = (runs, summary), whole_runs(runs), whole_runs(summary)
    metrics = [m for m in worth_showing(ALL_METRICS, runs) if f"{m.name}_low" in summary]
    engine, version = runs.attrs.get("engine"), runs.attrs.get("version", __version__)
    errors = runs["error"].notna().to_numpy()
    failed = runs[errors]
    failures: dict[str, list[str]] = {}
    for error, group in zip(
        failed["error"], groups.groups_of(failed, [*keys, "seed"]), strict=True
    ):
        settings = zip([*keys, "seed"], group, strict=True)
        failures.setdefault(error, []).append(", ".join(map(" = ".join, settings)))
    seeds = counted(runs["seed"].nunique(), "seed")
    extent = (
        f"{counted(len(runs), 'run')} over {seeds}. Marks are means, and bars are 95% intervals."
    )
    doubts = _cautions(runs[~errors], summary, bool(runs.attrs.get("interrupted")))
    with report_folder(out_dir) as folder:
        return folder.write_page(
            "summary.html",
            scenario,
            **page._asdict(),
            headline=" ".join([*(page.answer or [extent]), *setting_notes(runs)]),
            origin=engine_note(engine or "not recorded", version),
            cautions=[*filter(None, [release_note(version)]), *cautions(*with_demands), *doubts],
            more=_more_tables(*with_demands, metrics, folder) if page.by_metric and keys else {},
            failures=failures,
            keys=keys,
            groups=groups.groups_of(summary, keys),
            counts=summary["runs"].tolist(),
            columns=[(metric, *_cells(summary, metric.name)) for metric in metrics],
            pictures=[
                (metric, folder.show(metric.name, draw(metric.name)))
                for metric in metrics
                if metric.name in page.plotted
            ],
        )


def _cells(summary: pd.DataFrame, name: str) -> tuple[str, list[tuple[str, str]]]:
    """A metric's heading, and for each group its mean and, in small print, its interval."""
    found, cells = groups.estimates(summary, name), []
    defined, runs = groups.column(summary, f"{name}_runs"), groups.column(summary, "runs")
    for row, mean in enumerate(found.mean[:MOST_TABLE_ROWS]):
        remarks = []
        if found.low[row] < found.high[row]:
            remarks.append(f"{number(found.low[row])} to {number(found.high[row])}")
        if 0 < defined[row] < runs[row]:
            remarks.append(f"from {counted(int(defined[row]), 'run')}")
        cells.append(("undefined" if np.isnan(mean) else number(mean), ", ".join(remarks)))
    return found.axis_label.replace("\n", " "), cells


def _more_tables(
    runs: pd.DataFrame, summary: pd.DataFrame, shown: Sequence[Metric], folder: Folder
) -> dict[str, _MainMetrics]:
    """A comparison's paired differences, and its figures for each demand if it has those."""
    metrics = [metric for metric in DIFFERENCES_SHOWN if metric in shown]
    # Between strategies, the rate says more of their main paths than of them.
    telling = KEPT_SHARES if variant_keys(runs) == ["strategy"] else (RATE, *KEPT_SHARES)
    plotted = [metric for metric in metrics if metric.name in telling]

    def table(
        rows: pd.DataFrame, names: list[str], file: str, draw: Callable[[str], Figure]
    ) -> _MainMetrics:
        columns = dict(_cells(rows, metric.name) for metric in metrics)
        pictures = [(m, folder.show(f"{m.name}_{file}", draw(m.name))) for m in plotted if names]
        return _MainMetrics(
            list(columns), names, list(zip(*columns.values(), strict=True)), pictures
        )

    def draw_demands(metric: str) -> Figure:
        figure = style.new_figure(6.0, 3.6)
        intervals.plot_sweep(of_demands, metric, figure.add_subplot(), x=DEMAND)
        return figure

    gaps = paired_differences(runs)
    gaps = gaps.assign(runs=gaps.filter(regex="_runs$").max(axis=1))
    draw = partial(_comparison_figure, None, whole_runs(gaps).head(_MOST_DIFFERENCES_PLOTTED))
    tables = {"differences": table(gaps, groups.difference_names(gaps), "differences", draw)}
    if DEMAND in summary:
        of_demands = summary[summary[DEMAND] != ALL_DEMANDS]
        rows = groups.groups_of(of_demands, [DEMAND, *variant_keys(runs)])
        names = [f"{demand}: {', '.join(values)}" for demand, *values in rows]
        tables["demands"] = table(of_demands, names, "by_demand", draw_demands)
    return tables


def _cautions(runs: pd.DataFrame, summary: pd.DataFrame, interrupted: bool) -> Iterator[str]:
    if interrupted:
        yield "The work was interrupted, so some runs are missing."
    if (groups.column(summary, "runs") == 1).any():
        yield "A mean of one run has no interval. Use --seeds 2 or more to get one."
    good = groups.column(runs, "good_pairs_per_s")
    if empty := int((good == 0).sum()):
        yield (
            f"{counted(empty, 'run')} delivered no good pair. To learn why, repeat one with "
            "qmroute run and its seed."
        )
    if keyless := int(((groups.column(runs, "secret_key_rate_per_s") == 0) & (good > 0)).sum()):
        yield f"{counted(keyless, 'run')} gave no secret key: too many errors for BB84."
    if unfinished := int(np.nansum(groups.column(runs, "unfinished_outages"))):
        yield (
            f"{counted(unfinished, 'outage')} never ended, so a mean outage that includes one is a "
            "lower bound."
        )

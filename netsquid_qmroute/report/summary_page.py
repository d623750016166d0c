"""The reports of comparisons, sweeps and requirements."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from matplotlib.figure import Figure

from ..engines.result.summary import release_note
from ..experiments.metrics import Metric
from ..experiments.metrics.cells import Sheet, legend, mean_cell, sweep_metrics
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
    empty_demands,
    failed_runs,
    paired_differences,
    setting_notes,
    summarise_runs,
    whole_runs,
)
from ..experiments.metrics.value_labels import labels_in_full, with_labels
from ..experiments.metrics.verdict import verdicts
from ..experiments.require.requirement import Requirement, cautions_at_answer, trial_sheet
from ..phrases import counted
from ..version import __version__
from . import style
from .charts import groups, intervals
from .charts.thresholds import plot_requirement
from .files import Folder, Picture, report_folder
from .wording import engine_note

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
    # The terminal's table, which comes first.
    main: Sheet
    cautions: Sequence[str]
    # Sentences that lead the page.
    answer: Sequence[str] = ()
    plotted: Sequence[str] = _PLOTTED
    # Whether a figure takes the page's width.
    wide: bool = False


class _Captioned(NamedTuple):
    picture: Picture
    caption: str


class _Section(NamedTuple):
    """A further table of a comparison, with its figures."""

    sheet: Sheet
    pictures: list[_Captioned]


def write_comparison_report(
    runs: pd.DataFrame,
    summary: pd.DataFrame,
    scenario_dict: Mapping[str, Any],
    out_dir: str | os.PathLike[str],
) -> Path:
    """Write ``report.html`` and ``figures/`` for a comparison, and return the page's path.

    ``summary`` is ``summarise_runs(runs)``. The page names the engine in ``runs.attrs``.
    """
    keys = groups.grouping_keys(whole_runs(summary))
    draw = partial(_comparison_figure, whole_runs(runs), whole_runs(summary))
    title, what = f"Comparison of {', '.join(keys)}", "variant"
    if keys == ["strategy"]:
        title, what = "Strategies compared", "strategy"
    is_alike = "failures" not in runs.attrs.get("unlike", ())
    how_to_read = f"every {what} {'met the same failures' if is_alike else 'had the same seeds'}"
    main = _sheet(whole_runs(summary), keys, worth_showing(ALL_METRICS, runs))
    answer = verdicts(runs, summary)
    page = _Page(title, how_to_read, main, _cautions(runs, summary), answer)
    with report_folder(out_dir) as folder:
        sections = _sections(with_labels(runs, keys), with_labels(summary, keys), main, folder)
        return _write(runs, summary, scenario_dict, folder, draw, page, **sections)


def _comparison_figure(runs: pd.DataFrame | None, summary: pd.DataFrame, metric: str) -> Figure:
    figure = style.new_figure(5.0, intervals.comparison_height(summary))
    intervals.plot_comparison(summary, metric, figure.add_subplot(), runs=runs)
    return figure


def write_sweep_report(
    runs: pd.DataFrame,
    summary: pd.DataFrame,
    keys: Sequence[str],
    scenario_dict: Mapping[str, Any],
    out_dir: str | os.PathLike[str],
    columns: Sequence[str] = (),
) -> Path:
    """Write ``report.html`` and ``figures/`` for a sweep of ``keys``, and return the page's path.

    ``summary`` is ``summarise_runs(runs)``. The page names the engine in ``runs.attrs``, and leads
    with the metrics named in ``columns``, or else with the main ones.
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
    title = f"Sweep of {', '.join(keys) or 'seeds'}"
    main = _sheet(whole_runs(summary), keys, sweep_metrics(runs, columns))
    page = _Page(title, how_to_read, main, _cautions(runs, summary))
    page = page._replace(plotted=(*columns, *_PLOTTED), wide=across > 1)
    with report_folder(out_dir) as folder:
        return _write(runs, summary, scenario_dict, folder, draw, page)


def write_requirement_report(requirement: Requirement, out_dir: str | os.PathLike[str]) -> Path:
    """Write ``report.html`` and ``figures/`` for what ``require`` found; return the page's path."""
    runs, summary, key = requirement.runs, summarise_runs(requirement.runs), requirement.key

    def draw(_: str) -> Figure:
        figure = style.new_figure(5.6, 4.2)
        plot_requirement(requirement, figure.add_subplot())
        return figure

    how_to_read = "each value had the same seeds, and the scenario below"
    title, doubts = f"What {key} is needed", cautions_at_answer(requirement)
    page = _Page(title, how_to_read, trial_sheet(requirement), doubts)
    page = page._replace(answer=requirement.answer(), plotted=[requirement.goal.metric])
    with report_folder(out_dir) as folder:
        return _write(runs, summary, runs.attrs["scenario"], folder, draw, page)


def _write(
    runs: pd.DataFrame,
    summary: pd.DataFrame,
    scenario: Mapping[str, Any],
    folder: Folder,
    draw: Callable[[str], Figure],
    page: _Page,
    **sections: _Section | None,
) -> Path:
    runs, summary, keys = whole_runs(runs), whole_runs(summary), page.main.keys
    whole = _sheet(summary, keys, worth_showing(ALL_METRICS, runs))
    engine, version = runs.attrs.get("engine"), runs.attrs.get("version", __version__)
    extent = f"{counted(len(runs), 'run')} over {counted(runs['seed'].nunique(), 'seed')}."
    interrupted = ["The work was interrupted, so some runs are missing."]
    doubts = [release_note(version), *interrupted * bool(runs.attrs.get("interrupted"))]
    page = page._replace(cautions=[*filter(None, doubts), *failed_runs(runs), *page.cautions])
    return folder.write_page(
        "comparison.html" if sections else "summary.html",
        scenario,
        **page._asdict(),
        **sections,
        headline=next(iter(page.answer), extent),
        extent=extent,
        notes=setting_notes(runs),
        origin=engine_note(engine or "not recorded", version),
        whole=whole,
        labels=labels_in_full(summary, keys),
        failures=_failures(runs, keys),
        legend=legend,
        typeset=groups.typeset,
        pictures=[
            _Captioned(folder.show(metric.name, draw(metric.name)), _caption(whole, metric))
            for metric in whole.metrics
            if metric.name in page.plotted
        ],
    )


def _sheet(table: pd.DataFrame, keys: Sequence[str], metrics: Sequence[Metric]) -> Sheet:
    held = [metric for metric in metrics if f"{metric.name}_low" in table]
    return Sheet.of(with_labels(table, keys), keys, held)


def _cautions(runs: pd.DataFrame, summary: pd.DataFrame) -> list[str]:
    return [*cautions(runs, summary), *empty_demands(runs)]


def _caption(sheet: Sheet, metric: Metric) -> str:
    is_cut_off = any("[" in mean_cell(row, metric).remark for row in sheet.rows)
    cut_off = " Intervals are cut off at 0 and 1." * is_cut_off
    return f"{metric.label}. {metric.definition}{cut_off}"


def _failures(runs: pd.DataFrame, keys: Sequence[str]) -> dict[str, list[str]]:
    """For each error, the runs that it ended."""
    keys = [*keys, "seed"]
    failures: dict[str, list[str]] = {}
    for error, values in zip(runs["error"], groups.groups_of(runs, keys), strict=True):
        if isinstance(error, str):
            settings = zip(keys, values, strict=True)
            failures.setdefault(error, []).append(", ".join(map(" = ".join, settings)))
    return failures


def _sections(
    runs: pd.DataFrame, summary: pd.DataFrame, main: Sheet, folder: Folder
) -> dict[str, _Section | None]:
    """A comparison's paired differences, and its figures for each demand if it has those."""
    sections: dict[str, _Section | None] = dict.fromkeys(("differences", "demands", "demand_gaps"))
    if not (keys := main.keys):
        return sections
    metrics = [metric for metric in DIFFERENCES_SHOWN if metric in main.metrics]
    # Between strategies, the rate says more of their main paths than of them.
    telling = KEPT_SHARES if keys == ["strategy"] else (RATE, *KEPT_SHARES)

    def pictures(file: str, draw: Callable[[str], Figure]) -> list[_Captioned]:
        return [
            _Captioned(
                folder.show(f"{m.name}_{file}", draw(m.name)), f"{m.label}, with its 95% interval."
            )
            for m in metrics
            if m.name in telling
        ]

    def gap_sheet(gaps: pd.DataFrame) -> Sheet:
        title, names = groups.difference_names(gaps)
        return Sheet.of(gaps.assign(**{title: names}), [title], metrics)

    def draw_demands(metric: str) -> Figure:
        figure = style.new_figure(6.0, 3.6)
        intervals.plot_sweep(of_demands, metric, figure.add_subplot(), x=DEMAND)
        return figure

    if len(gaps := paired_differences(runs)):
        draw = partial(_comparison_figure, None, whole_runs(gaps).head(_MOST_DIFFERENCES_PLOTTED))
        sections["differences"] = _Section(
            gap_sheet(whole_runs(gaps)), pictures("differences", draw)
        )
    if DEMAND in summary:
        of_demands = summary[summary[DEMAND] != ALL_DEMANDS]
        sheet = Sheet.of(of_demands, [DEMAND, *keys], metrics)
        sections["demands"] = _Section(sheet, pictures("by_demand", draw_demands))
        if len(gaps):
            sections["demand_gaps"] = _Section(gap_sheet(gaps[gaps[DEMAND] != ALL_DEMANDS]), [])
    return sections

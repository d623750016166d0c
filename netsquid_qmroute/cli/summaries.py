"""Comparisons and sweeps as tables for the terminal."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..display import Block
from ..experiments.metrics.cells import Sheet, legend, sweep_metrics
from ..experiments.metrics.confidence import (
    ALL_DEMANDS,
    ALL_METRICS,
    DEMAND,
    DIFFERENCES_SHOWN,
    variant_name,
    worth_showing,
)
from ..experiments.metrics.run_tables import (
    paired_differences,
    records,
    setting_notes,
    summarise_runs,
    variant_keys,
    varied_keys,
    whole_runs,
)
from ..experiments.metrics.value_labels import with_labels
from ..experiments.metrics.verdict import verdicts
from ..phrases import counted

if TYPE_CHECKING:
    import pandas as pd

_MOST_POINTS = 40
_MOST_COLUMNS = 8


def describe_comparison(runs: pd.DataFrame) -> list[Block]:
    """The verdict, each variant's metrics and its gaps to the first, and then each demand's."""
    keys, main = variant_keys(runs), worth_showing(DIFFERENCES_SHOWN, runs)
    runs = with_labels(runs, keys)
    summary, gaps = summarise_runs(runs), paired_differences(runs)
    variants = records(whole_runs(summary))
    first = variant_name([variants[0][key] for key in keys])
    gaps = gaps[gaps["against"] == first]
    few = len(variants) <= _MOST_COLUMNS
    lay_out, metrics = (_columns, worth_showing(ALL_METRICS, runs)) if few else (_rows, main)
    minus = ["", f"Each minus {first}, seed by seed:"]
    title = "Strategies" if keys == ["strategy"] else "Variants"
    title += "" if "failures" in runs.attrs.get("unlike", ()) else " on the same failures"
    sections = [
        (_title(title, whole_runs(runs)), lay_out, Sheet(keys, variants, metrics)),
        (minus, lay_out, Sheet.of(whole_runs(gaps), keys, main)),
    ]
    if DEMAND in runs:
        sections += [
            (["", "Each demand:"], _rows, Sheet([DEMAND, *keys], _by_demand(summary), main)),
            (minus, _rows, Sheet([DEMAND, *keys], _by_demand(gaps), main)),
        ]
    answer = verdicts(runs, summary)
    blocks: list[Block] = [*answer, ""] if answer else []
    for lines, lay_out, sheet in sections:
        if sheet.rows:
            blocks += [*lines, *lay_out(sheet)]
    return [*blocks, "", *legend(_first_points(sheet) for *_, sheet in sections)]


def _by_demand(table: pd.DataFrame) -> list[dict[str, Any]]:
    of_each = table[table[DEMAND] != ALL_DEMANDS].groupby(DEMAND, sort=False)
    return [row for _, rows in of_each for row in records(rows)]


def describe_sweep(runs: pd.DataFrame, columns: Sequence[str]) -> list[Block]:
    """The metrics of these names, or else the main ones, with a row for each grid point."""
    keys = varied_keys(runs)
    sheet = Sheet.of(with_labels(summarise_runs(runs), keys), keys, sweep_metrics(runs, columns))
    return [*_title("Sweep", runs), *_rows(sheet), *legend([_first_points(sheet)])]


def _first_points(sheet: Sheet) -> Sheet:
    return sheet._replace(rows=sheet.rows[:_MOST_POINTS])


def _rows(sheet: Sheet) -> list[Block]:
    """A table with a row for each of the first groups."""
    left_out = len(sheet.rows) - _MOST_POINTS
    more = [f"And {counted(left_out, 'more point')}."] if left_out > 0 else []
    return [_first_points(sheet).table(), *more]


def _columns(sheet: Sheet) -> list[Block]:
    """A table with a column for each group."""
    return [list(zip(*sheet.table(), strict=True))]


def _title(what: str, runs: pd.DataFrame) -> list[str]:
    state = ", INTERRUPTED" if runs.attrs["interrupted"] else ""
    title = f"{what}: {counted(len(runs), 'run')} on the {runs.attrs['engine']} engine{state}"
    return [title, *setting_notes(runs)]

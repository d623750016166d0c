"""Tables of runs, their means and intervals, and their CSV files."""

from __future__ import annotations

import csv
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from ..version import __version__
from .files import FORMAT, Kind, replacing, stamp
from .metrics import METRICS

if TYPE_CHECKING:
    import pandas as pd

# Why a demand got no good pair, and why a run failed.
_REMARKS = ["reason", "error"]
_NAMES = [metric.name for metric in METRICS]
# A spreadsheet takes a cell that starts with one of these for a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class RunsInterrupted(KeyboardInterrupt):
    """Ctrl-C stopped a comparison or a sweep. ``runs`` is the table of those that had finished."""

    def __init__(self, runs: pd.DataFrame) -> None:
        super().__init__()
        self.runs = runs


def runs_table(
    vary: Mapping[str, Sequence[Any]],
    seeds: Sequence[int],
    outcomes: Iterable[tuple[int, Mapping[str, Any]]],
) -> pd.DataFrame:
    """One row for each numbered outcome of a grid, in the order of their numbers."""
    import pandas as pd

    points = list(product(*map(_labels, vary.values()), seeds))
    figures = np.full((len(points), len(_NAMES)), math.nan)
    remarks = np.full((len(points), len(_REMARKS)), None)
    finished = np.zeros(len(points), bool)
    for number, outcome in outcomes:
        figures[number] = [outcome["metrics"].get(name) for name in _NAMES]
        remarks[number], finished[number] = [outcome[name] for name in _REMARKS], True
    table = pd.DataFrame(points, columns=[*vary, "seed"])
    table[_NAMES] = figures
    table[_REMARKS] = pd.DataFrame(remarks, dtype=object)
    return table[finished].reset_index(drop=True)


def label_runs(runs: pd.DataFrame, about: Mapping[str, Any], interrupted: bool) -> pd.DataFrame:
    """Note in ``runs.attrs`` where they came from, and whether some are missing."""
    runs.attrs = {key: about[key] for key in ("version", "engine", "scenario")}
    runs.attrs["interrupted"] = interrupted
    return runs


def runs_document(kind: Kind, runs: pd.DataFrame) -> dict[str, Any]:
    """Labelled runs and their summary, ready for JSON."""
    summary = records(summarise_runs(runs))
    return {**stamp(kind), **runs.attrs, "summary": summary, "runs": records(runs)}


def _labels(values: Sequence[Any]) -> Sequence[Any]:
    """A key's values as one column: as they are if all are numbers or all booleans, else text."""
    kinds = set(map(type, values))
    if kinds <= {int, float} or kinds == {bool}:
        return values
    return [value if isinstance(value, str) else json.dumps(value) for value in values]


def varied_keys(runs: pd.DataFrame) -> list[str]:
    """The columns that tell groups of runs apart: those before ``seed``."""
    if "seed" not in runs:
        raise InputError(
            "This is not a table of runs from compare or sweep: it has no seed column."
        )
    return list(runs.columns[: runs.columns.get_loc("seed")])


def summarise_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """One row for each strategy or grid point, with Student-t 95% intervals over the seeds.

    ``runs`` and ``failed`` count the runs that did and did not succeed. For each metric, ``name``
    is the mean over the ``name_runs`` runs in which it is defined, and ``name_low`` and
    ``name_high`` are the interval. A mean of none, and an interval of fewer than two, is NaN.
    """
    import pandas as pd
    from scipy.special import stdtrit

    keys = varied_keys(runs)
    # pandas copies attrs, with the whole scenario, at every step.
    bare = pd.DataFrame({name: runs[name].to_numpy() for name in (*keys, *_NAMES, "error")})
    groups = bare.groupby(keys or np.zeros(len(runs)), sort=False, dropna=False)
    failures = groups["error"].count()
    columns = {"runs": groups.size() - failures, "failed": failures}
    for name in _NAMES:
        mean, count = groups[name].mean(), groups[name].count()
        margin = stdtrit((count - 1).where(count > 1), 0.975) * groups[name].std() / np.sqrt(count)
        columns[name] = mean
        columns[f"{name}_low"], columns[f"{name}_high"] = mean - margin, mean + margin
        columns[f"{name}_runs"] = count
    return pd.DataFrame(columns).reset_index(drop=not keys)


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """The rows ready for JSON, with None for what is undefined."""
    return [{key: _defined(cell) for key, cell in row.items()} for row in table.to_dict("records")]


def table_of_records(rows: Sequence[Mapping[str, Any]], keys: Sequence[str]) -> pd.DataFrame:
    """The table of runs that ``records`` made these rows from."""
    import pandas as pd

    table = pd.DataFrame(rows, columns=[*keys, "seed", *_NAMES]).astype(
        dict.fromkeys(_NAMES, float)
    )
    for name in _REMARKS:
        table[name] = pd.Series([row[name] for row in rows], dtype=object)
    return table


def write_tables(runs: pd.DataFrame, folder: Path) -> None:
    """Write results.csv and summary.csv."""
    write_csv(runs, folder / "results.csv")
    write_csv(summarise_runs(runs), folder / "summary.csv")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Save a table atomically, with the format and the release in its last two columns."""
    with replacing(path) as file:
        writer = csv.writer(file)
        writer.writerow([*map(_cell, table.columns), "file_format", "version"])
        for row in table.itertuples(index=False, name=None):
            writer.writerow([*map(_cell, row), FORMAT, __version__])


def _defined(value: Any) -> Any:
    return None if isinstance(value, float) and math.isnan(value) else value


def _cell(value: Any) -> Any:
    if isinstance(value, str) and value.lstrip(" \n").startswith(_FORMULA_STARTS):
        return f"'{value}"
    return _defined(value)

"""Tables of runs, their means and intervals, and their CSV files."""

from __future__ import annotations

import csv
import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...engines.saving.saved_files import FORMAT, Kind, stamp
from ...errors import InputError
from ...phrases import counted, scale_note
from ...safe_writing import replacing
from ...version import __version__
from .confidence import (
    ALL_DEMANDS,
    ALL_METRICS,
    DEMAND,
    NO_FAILURE_KEY,
    WEIGHED_OUTAGES,
    differences,
    summarise,
    too_few_failures,
)
from .definitions import METRICS

if TYPE_CHECKING:
    import pandas as pd

# Why a demand got no good pair, and why a run failed.
_REMARKS = ["reason", "error"]
_ADDED = {"protocols": "Own protocols", "message_rules": "Message rules"}
_SETS_OWN_STRATEGY = re.compile(r"demands(\W\d+\W*(strategy)?)?")
_SCALE = "length_scale"
_NAMES = [*(metric.name for metric in METRICS), WEIGHED_OUTAGES]
_NAMES_WITH_KEPT_SHARE = [*(metric.name for metric in ALL_METRICS), WEIGHED_OUTAGES]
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
    kept_share: bool = False,
) -> pd.DataFrame:
    """One row for each numbered outcome of a grid, in the order of their numbers."""
    import pandas as pd

    names = _NAMES_WITH_KEPT_SHARE if kept_share else _NAMES
    points = list(product(*map(_labels, vary.values()), seeds))
    figures = np.full((len(points), len(names)), math.nan)
    remarks = np.full((len(points), len(_REMARKS)), None)
    finished = np.zeros(len(points), bool)
    for number, outcome in outcomes:
        figures[number] = [outcome["metrics"].get(name) for name in names]
        remarks[number], finished[number] = [outcome[name] for name in _REMARKS], True
    table = pd.DataFrame(points, columns=[*vary, "seed"])
    table[names] = figures
    table[_REMARKS] = pd.DataFrame(remarks, dtype=object)
    return table[finished].reset_index(drop=True)


def label_runs(runs: pd.DataFrame, about: Mapping[str, Any], interrupted: bool) -> pd.DataFrame:
    """Note in ``runs.attrs`` where they came from, and whether some are missing."""
    if (scale := about["scenario"].get("length_scale", 1)) != 1 and _SCALE not in runs:
        runs[_SCALE] = float(scale)
    runs.attrs = {key: about[key] for key in ("version", "engine", "scenario")}
    runs.attrs["policies"] = about.get("policies", {})
    runs.attrs["interrupted"] = interrupted
    runs.attrs |= {key: about[key] for key in ("main_paths", "unlike", *_ADDED) if key in about}
    return runs


def whole_runs(table: pd.DataFrame) -> pd.DataFrame:
    """A table of runs, or one made from it, without its rows for single demands."""
    if DEMAND not in table:
        return table
    return table[table[DEMAND] == ALL_DEMANDS].drop(columns=DEMAND).reset_index(drop=True)


def runs_document(kind: Kind, runs: pd.DataFrame) -> dict[str, Any]:
    """Labelled runs and their summary, ready for JSON."""
    summary = summarise_runs(runs)
    document = {**stamp(kind), **runs.attrs, "warnings": cautions(runs, summary)}
    if kind == "comparison":
        document |= {"keys": varied_keys(runs), "notes": setting_notes(runs)}
        document["differences"] = records(paired_differences(runs))
    return {**document, "summary": records(summary), "runs": records(runs)}


def setting_notes(runs: pd.DataFrame) -> list[str]:
    """What must stand beside these runs' figures, such as scaled lengths or own policies."""
    notes = [scale_note(_length_scale(runs))]
    if policies := runs.attrs.get("policies"):
        notes.append(f"Own policies: {', '.join(map(': '.join, policies.items()))}.")
    notes += [
        f"{t}: {', '.join(runs.attrs[key])}." for key, t in _ADDED.items() if key in runs.attrs
    ]
    if 0 < len(kept := _with_own_strategies(runs)) < len(runs.attrs["scenario"]["demands"]):
        notes.append(f"In every run, {kept[0]}{', among others' * bool(kept[1:])}.")
    if unlike := runs.attrs.get("unlike"):
        notes.append(f"With one seed, the variants do not have the same {' or '.join(unlike)}.")
    if not _only_strategies(runs) and has_unlike_main_paths(runs):
        notes.append("The main paths differ, so a failure may strike one variant and miss another.")
    if keyless := int(np.sum(whole_runs(runs).get(NO_FAILURE_KEY.name, np.nan) == 0)):
        notes.append(
            f"In {counted(keyless, 'run')}, kept_key_share is undefined: even without failures "
            "there is no key, for want of pairs with few enough errors for BB84."
        )
    return list(filter(None, notes))


def cautions(runs: pd.DataFrame, summary: pd.DataFrame) -> list[str]:
    """What a reader must know before quoting the summary of these runs."""
    return [*_idle_strategies(runs), *_unlike_main_paths(runs), *too_few_failures(summary)]


def empty_demands(runs: pd.DataFrame) -> Iterator[str]:
    """A warning, if in some runs a demand got no good pair."""
    runs = whole_runs(runs)
    if "reason" in runs and len(reasons := runs["reason"].dropna()):
        yield (
            f"In {len(reasons):,} of {len(runs):,} runs a demand came to nothing. The first: "
            f"{reasons.iloc[0]}"
        )


def failed_runs(runs: pd.DataFrame) -> Iterator[str]:
    """A warning, if some runs failed."""
    runs = whole_runs(runs)
    if len(errors := runs["error"].dropna()):
        yield (
            f"{len(errors):,} of {len(runs):,} runs failed, and no mean includes them. The first "
            f"error: {errors.iloc[0]}"
        )


def _with_own_strategies(runs: pd.DataFrame) -> list[str]:
    """A clause for each demand that a varied ``routing.strategy`` does not reach."""
    keys = varied_keys(runs)
    if {"strategy", "routing.strategy"}.isdisjoint(keys) or any(
        map(_SETS_OWN_STRATEGY.fullmatch, keys)
    ):
        return []
    return [
        f"the demand from {demand['source']} to {demand['target']} keeps its own strategy, {name}"
        for demand in runs.attrs.get("scenario", {}).get("demands", ())
        if (name := demand.get("strategy"))
    ]


def _idle_strategies(runs: pd.DataFrame) -> Iterator[str]:
    if (kept := _with_own_strategies(runs)) and len(kept) == len(runs.attrs["scenario"]["demands"]):
        yield (
            "Every demand has a strategy of its own, so the strategies compared change nothing. "
            "Take that key out, or vary demands.0.strategy."
        )


def _only_strategies(runs: pd.DataFrame) -> bool:
    return variant_keys(runs) in (["strategy"], ["routing.strategy"])


def has_unlike_main_paths(runs: pd.DataFrame) -> bool:
    """Whether the variants of a comparison start on different paths."""
    return len(_by_main_paths(runs)) > 1


def _by_main_paths(runs: pd.DataFrame) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for variant, paths in runs.attrs.get("main_paths", {}).items():
        groups.setdefault(repr(paths), []).append(variant)
    return groups


def _unlike_main_paths(runs: pd.DataFrame) -> Iterator[str]:
    if _only_strategies(runs) and len(groups := _by_main_paths(runs)) > 1:
        yield (
            f"The main paths differ ({' / '.join(map(', '.join, groups.values()))}), so the rates "
            "compare those paths as well as the recovery. Read kept_share, or start all on one "
            "path with --same-main-path (same_main_path=True)."
        )


def _labels(values: Sequence[Any]) -> Sequence[Any]:
    """A key's values as one column: as they are if all are numbers or all booleans, else text."""
    kinds = set(map(type, values))
    if kinds <= {int, float} or kinds == {bool}:
        return values
    return [value if isinstance(value, str) else json.dumps(value) for value in values]


def variant_keys(runs: pd.DataFrame) -> list[str]:
    """The varied keys of the scenario, and so not the column that names a demand."""
    return [key for key in varied_keys(runs) if key != DEMAND]


def varied_keys(runs: pd.DataFrame) -> list[str]:
    """The columns that tell groups of runs apart: those before ``seed``."""
    if "seed" not in runs:
        raise InputError(
            "This is not a table of runs from compare or sweep: it has no seed column."
        )
    return list(runs.columns[: runs.columns.get_loc("seed")])


def summarise_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """One row for each variant (and demand), with Student-t 95% intervals over the seeds.

    ``runs`` and ``failed`` count the runs that did and did not succeed. For each metric, ``name``
    is the mean over the ``name_runs`` runs in which it is defined, and ``name_low`` and
    ``name_high`` are the interval. A mean of none, and an interval of fewer than two, is NaN.
    Where ``few_failures`` is true, the intervals may cover less than 90% of the time.
    """
    keys = varied_keys(runs)
    return _with_scale(summarise(runs, keys), runs)


def _with_scale(table: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
    """Rates on scaled lengths must not travel without their scale."""
    if (scale := _length_scale(runs)) != 1:
        table[_SCALE] = table.attrs[_SCALE] = scale
    return table


def _length_scale(runs: pd.DataFrame) -> float:
    """That of all the runs; 1 if it is varied, and so stands in each row."""
    scales = set() if _SCALE in varied_keys(runs) else set(runs.get(_SCALE, ()))
    return float(scales.pop()) if len(scales) == 1 else 1.0


def paired_differences(runs: pd.DataFrame) -> pd.DataFrame:
    """Each variant of a comparison minus the one named in ``against``, seed by seed.

    That is the first variant or, where only ``strategy`` varies, each earlier one. If both met the
    same failures, this interval is often far narrower than their own. The columns are those of
    ``summarise_runs``, over the seeds in which both have the figure.
    """
    if not (keys := variant_keys(runs)):
        raise InputError("paired_differences takes the table of runs that compare returns.")
    return _with_scale(differences(runs, keys), runs)


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """The rows ready for JSON, with None for what is undefined."""
    return [{key: _defined(cell) for key, cell in row.items()} for row in table.to_dict("records")]


def table_of_records(rows: Sequence[Mapping[str, Any]], keys: Sequence[str]) -> pd.DataFrame:
    """The table of runs that ``records`` made these rows from."""
    import pandas as pd

    names = _NAMES_WITH_KEPT_SHARE if any("kept_share" in row for row in rows) else _NAMES
    table = pd.DataFrame(rows, columns=[*keys, "seed", *names]).astype(dict.fromkeys(names, float))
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

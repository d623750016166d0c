"""Comparisons and sweeps as tables for the terminal."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ..display import Block, Table, number
from ..experiments.metrics import METRICS, Metric
from ..experiments.metrics.confidence import (
    ALL_DEMANDS,
    ALL_METRICS,
    DEMAND,
    DIFFERENCES_SHOWN,
    KEPT_SHARES,
    OF_REQUESTS,
    metric_named,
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
from ..phrases import counted

if TYPE_CHECKING:
    import pandas as pd

Group = Mapping[str, Any]
_Cell = Callable[[Group, Metric], str]

_MOST_POINTS = 40
_MOST_COLUMNS = 8
_SWEEP_METRICS = (
    *("good_pairs_per_s", "mean_fidelity", "secret_key_rate_per_s"),
    *("availability", "outage_s", "false_alarms", *OF_REQUESTS),
)
_WHY_UNDEFINED = {
    "mean_fidelity": "no pair",
    "kept_share": "no pair",
    "kept_key_share": "no key",
    **dict.fromkeys(OF_REQUESTS, "no request"),
    "outage_s": "no outage",
    "outage_per_failure_s": "no outage",
    "outage_floor_s": "no reroute",
    "outage_over_floor": "no reroute",
    "physical_floor_s": "no reroute",
    "outage_over_physical_floor": "no reroute",
    "detection_delay_s": "no detection",
    "jain_index": "no sharing",
    "pairs_destroyed": "unknown",
    "contacts_destroyed": "unknown",
}


def describe_comparison(runs: pd.DataFrame) -> list[Block]:
    """The metrics of each variant and its gaps to the first, and then those of each demand."""
    whole, keys = whole_runs(runs), variant_keys(runs)
    summary, gaps = summarise_runs(runs), paired_differences(runs)
    groups, main = records(whole_runs(summary)), worth_showing(DIFFERENCES_SHOWN, runs)
    first = variant_name([groups[0][key] for key in keys])
    gaps = gaps[gaps["against"] == first]
    few = len(groups) <= _MOST_COLUMNS
    lay_out, metrics = (_columns, worth_showing(ALL_METRICS, runs)) if few else (_rows, main)
    minus = ["", f"Each minus {first}, seed by seed:"]
    title = "Strategies" if keys == ["strategy"] else "Variants"
    title += "" if "failures" in runs.attrs.get("unlike", ()) else " on the same failures"
    blocks = [*_title(title, whole), *lay_out(keys, groups, metrics, _cell)]
    if len(gaps):
        blocks += [*minus, *lay_out(keys, records(whole_runs(gaps)), main, _gap)]
    if DEMAND in runs:
        groups += (of_demands := _by_demand(summary))
        blocks += ["", "Each demand:", *_rows([DEMAND, *keys], of_demands, main, _cell)]
        if len(gaps):
            blocks += [*minus, *_rows([DEMAND, *keys], _by_demand(gaps), main, _gap)]
    return [*blocks, "", *_legend(groups, metrics)]


def _by_demand(table: pd.DataFrame) -> list[dict[str, Any]]:
    of_each = table[table[DEMAND] != ALL_DEMANDS].groupby(DEMAND, sort=False)
    return [row for _, rows in of_each for row in records(rows)]


def sweep_metrics(names: Sequence[str]) -> list[Metric]:
    """The metrics of these names that a sweep has. Raises InputError."""
    return [metric_named(name, METRICS) for name in names]


def describe_sweep(runs: pd.DataFrame, metrics: Sequence[Metric]) -> list[Block]:
    """These metrics, or else the main ones, with a row for each grid point."""
    metrics = metrics or worth_showing([m for m in METRICS if m.name in _SWEEP_METRICS], runs)
    groups = records(summarise_runs(runs))
    table = _rows(varied_keys(runs), groups, metrics, _cell)
    return [*_title("Sweep", runs), *table, *_legend(groups[:_MOST_POINTS], metrics)]


def _rows(
    keys: Sequence[str], groups: Sequence[Group], metrics: Sequence[Metric], cell: _Cell
) -> list[Block]:
    """A table with a row for each of the first groups."""
    left_out = len(groups) - _MOST_POINTS
    more = [f"And {counted(left_out, 'more point')}."] if left_out > 0 else []
    return [_table(keys, groups[:_MOST_POINTS], metrics, cell), *more]


def _columns(
    keys: Sequence[str], groups: Sequence[Group], metrics: Sequence[Metric], cell: _Cell
) -> list[Block]:
    """A table with a column for each group."""
    return [list(zip(*_table(keys, groups, metrics, cell), strict=True))]


def _table(
    keys: Sequence[str], groups: Sequence[Group], metrics: Sequence[Metric], cell: _Cell
) -> Table:
    heads = {key: key for key in keys} | ({"runs": "Runs"} if cell is _cell else {})
    return [
        (*heads.values(), *map(_heading, metrics)),
        *((*(str(g[key]) for key in heads), *(cell(g, m) for m in metrics)) for g in groups),
    ]


def _title(what: str, runs: pd.DataFrame) -> list[str]:
    state = ", INTERRUPTED" if runs.attrs["interrupted"] else ""
    title = f"{what}: {counted(len(runs), 'run')} on the {runs.attrs['engine']} engine{state}"
    return [title, *setting_notes(runs)]


def _heading(metric: Metric) -> str:
    unit = "ms" if metric.unit == "s" else metric.unit
    return f"{metric.label} ({unit})" if unit else metric.label


def _cell(group: Group, metric: Metric) -> str:
    name, scale = metric.name, 1e3 if metric.unit == "s" else 1.0
    if not group["runs"]:
        return "failed"
    if group[name] is None:
        if name in OF_REQUESTS and group["completed_share"] is not None:
            return "none completed"
        return _WHY_UNDEFINED.get(name, "never active")
    text = number(group[name] * scale)
    if name in ("outage_s", "outage_per_failure_s") and group["unfinished_outages"]:
        text = f">= {text}"
    text += _interval(group, name, scale)
    count = group[f"{name}_runs"]
    return text if count == group["runs"] else f"{text} (n={count})"


def _gap(gap: Group, metric: Metric) -> str:
    name, scale = metric.name, 1e3 if metric.unit == "s" else 1.0
    if gap[name] is None:
        return "undefined"
    return f"{'+' * (gap[name] > 0)}{number(gap[name] * scale)}{_interval(gap, name, scale)}"


def _interval(group: Group, name: str, scale: float) -> str:
    """A margin, or both ends where the interval was cut off at 0 or 1."""
    if group[f"{name}_high"] is None:
        return ""
    mean, low, high = (group[name + end] * scale for end in ("", "_low", "_high"))
    if math.isclose(high - mean, mean - low, rel_tol=1e-6, abs_tol=1e-9 * abs(mean)):
        return f" +- {_margin(high - mean, mean)}"
    return f" [{number(low)}, {number(high)}]"


def _margin(margin: float, mean: float) -> str:
    """Two digits with no exponent, or 0 where the runs differ by rounding alone."""
    if margin <= 1e-9 * abs(mean):
        return "0"
    return f"{margin:,.{max(0, 1 - math.floor(math.log10(margin)))}f}"


def _legend(groups: Sequence[Group], metrics: Sequence[Metric]) -> Iterator[str]:
    cells = "".join(_cell(group, metric) for group in groups for metric in metrics)
    if "+-" in cells:
        yield "+- is the 95% interval of the mean over the seeds (Student's t)."
    if "[" in cells:
        yield "[low, high] is a 95% interval that was cut off at 0 or 1."
    if any((group.get(name) or 0) > 1 for group in groups for name in KEPT_SHARES):
        yield "A share kept above 1: the failures led to a faster path, or the pairs are few."
    if any(group["runs"] == 1 for group in groups):
        yield "One run gives no interval; raise --seeds."
    if "(n=" in cells:
        yield "(n=) is the number of runs in which the figure is defined, if not in all."
    if ">=" in cells:
        yield ">= marks a lower bound: an outage had not ended when its demand or the run did."

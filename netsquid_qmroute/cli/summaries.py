"""Comparisons and sweeps as tables for the terminal."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ..display import Block, number
from ..experiments.metrics import METRICS, Metric
from ..experiments.metrics.confidence import (
    ALL_METRICS,
    DIFFERENCES_SHOWN,
    KEPT_SHARE,
    metric_named,
)
from ..experiments.metrics.run_tables import (
    paired_differences,
    records,
    setting_notes,
    summarise_runs,
    varied_keys,
)
from ..phrases import counted

if TYPE_CHECKING:
    import pandas as pd

Group = Mapping[str, Any]

_MOST_POINTS = 40
_SWEEP_METRICS = (
    *("good_pairs_per_s", "mean_fidelity", "secret_key_rate_per_s"),
    *("availability", "outage_s", "false_alarms"),
)
_WHY_UNDEFINED = {
    "mean_fidelity": "no pair",
    "kept_share": "no pair",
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
    """Every metric, with a column for each strategy, and then the gaps to the first strategy."""
    groups = records(summarise_runs(runs))
    table = [
        ("", *(group["strategy"] for group in groups)),
        ("Runs", *(str(group["runs"]) for group in groups)),
        *((_heading(m), *(_cell(group, m) for group in groups)) for m in ALL_METRICS),
    ]
    return [
        *_title("Strategies on the same failures", runs),
        table,
        *_differences(runs, groups[0]["strategy"]),
        "",
        *_legend(groups, ALL_METRICS),
    ]


def _differences(runs: pd.DataFrame, first: str) -> Iterator[Block]:
    gaps = [gap for gap in records(paired_differences(runs)) if gap["against"] == first]
    if gaps:
        yield from ("", f"Each minus {first}, seed by seed:")
        yield [
            ("", *(gap["strategy"] for gap in gaps)),
            *((_heading(m), *(_gap(gap, m) for gap in gaps)) for m in DIFFERENCES_SHOWN),
        ]


def sweep_metrics(names: Sequence[str] | None) -> list[Metric]:
    """The columns of a sweep's table: those named, or else the main ones. Raises InputError."""
    return [metric_named(name, METRICS) for name in names or _SWEEP_METRICS]


def describe_sweep(runs: pd.DataFrame, metrics: Sequence[Metric]) -> list[Block]:
    """These metrics, with a row for each grid point."""
    keys, groups = varied_keys(runs), records(summarise_runs(runs))
    shown = groups[:_MOST_POINTS]
    table = [
        (*keys, "Runs", *map(_heading, metrics)),
        *(
            (*(str(g[key]) for key in keys), str(g["runs"]), *(_cell(g, m) for m in metrics))
            for g in shown
        ),
    ]
    more = [f"And {counted(len(groups) - len(shown), 'more point')}."] * (len(groups) > len(shown))
    return [*_title("Sweep", runs), table, *more, *_legend(shown, metrics)]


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
    if any((group.get(KEPT_SHARE.name) or 0) > 1 for group in groups):
        yield "A share kept above 1: the failures led to a faster path, or the pairs are few."
    if any(group["runs"] == 1 for group in groups):
        yield "One run gives no interval; raise --seeds."
    if "(n=" in cells:
        yield "(n=) is the number of runs in which the figure is defined, if not in all."
    if ">=" in cells:
        yield ">= marks a lower bound: an outage had not ended when its demand or the run did."

"""Comparisons and sweeps as tables for the terminal."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ..experiments.display import Block, number
from ..experiments.metrics import METRICS, Metric
from ..experiments.tables import records, summarise_runs, varied_keys
from ..phrases import counted

if TYPE_CHECKING:
    import pandas as pd

Group = Mapping[str, Any]

_MOST_POINTS = 40
_SWEEP_METRICS = ("good_pairs_per_s", "mean_fidelity", "availability", "outage_s", "outage_floor_s")
_WHY_UNDEFINED = {
    "mean_fidelity": "no pair",
    "outage_s": "no outage",
    "outage_floor_s": "no reroute",
    "outage_over_floor": "no reroute",
    "detection_delay_s": "no detection",
}


def describe_comparison(runs: pd.DataFrame) -> list[Block]:
    """Every metric, with a column for each strategy."""
    groups = records(summarise_runs(runs))
    table = [
        ("", *(group["strategy"] for group in groups)),
        ("Runs", *(str(group["runs"]) for group in groups)),
        *((_heading(m), *(_cell(group, m) for group in groups)) for m in METRICS),
    ]
    return [_title("Strategies on the same failures", runs), table, *_legend(groups, METRICS)]


def describe_sweep(runs: pd.DataFrame) -> list[Block]:
    """The main metrics, with a row for each grid point."""
    keys, groups = varied_keys(runs), records(summarise_runs(runs))
    metrics = [metric for metric in METRICS if metric.name in _SWEEP_METRICS]
    shown = groups[:_MOST_POINTS]
    table = [
        (*keys, "Runs", *map(_heading, metrics)),
        *(
            (*(str(g[key]) for key in keys), str(g["runs"]), *(_cell(g, m) for m in metrics))
            for g in shown
        ),
    ]
    more = [f"And {counted(len(groups) - len(shown), 'more point')}."] * (len(groups) > len(shown))
    return [_title("Sweep", runs), table, *more, *_legend(shown, metrics)]


def _title(what: str, runs: pd.DataFrame) -> str:
    state = ", INTERRUPTED" if runs.attrs["interrupted"] else ""
    return f"{what}: {counted(len(runs), 'run')} on the {runs.attrs['engine']} engine{state}"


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
    if name == "outage_s" and group["unfinished_outages"]:
        text = f">= {text}"
    if group[f"{name}_high"] is not None:
        margin = (group[f"{name}_high"] - group[name]) * scale
        text += f" +- {_margin(margin, group[name] * scale)}"
    count = group[f"{name}_runs"]
    return text if count == group["runs"] else f"{text} (n={count})"


def _margin(margin: float, mean: float) -> str:
    """Two digits with no exponent, or 0 where the runs differ by rounding alone."""
    if margin <= 1e-9 * abs(mean):
        return "0"
    return f"{margin:,.{max(0, 1 - math.floor(math.log10(margin)))}f}"


def _legend(groups: Sequence[Group], metrics: Sequence[Metric]) -> Iterator[str]:
    cells = "".join(_cell(group, metric) for group in groups for metric in metrics)
    if "+-" in cells:
        yield "+- is the 95% interval of the mean over the seeds (Student's t)."
    if any(group["runs"] == 1 for group in groups):
        yield "One run gives no interval; raise --seeds."
    if "(n=" in cells:
        yield "(n=) is the number of runs in which the figure is defined, if not in all."
    if ">=" in cells:
        yield ">= marks a lower bound: an outage had not ended when its demand or the run did."

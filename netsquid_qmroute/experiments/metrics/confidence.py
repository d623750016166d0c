"""Means over seeds with their 95% intervals, and when those intervals cannot be trusted."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from itertools import combinations, product
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...engines.settings import RandomFailures
from ...errors import InputError, did_you_mean
from .definitions import METRICS, Metric

if TYPE_CHECKING:
    import pandas as pd
    from pandas.core.groupby import DataFrameGroupBy

RATE = "good_pairs_per_s"
KEY_RATE = "secret_key_rate_per_s"
NO_FAILURE = Metric(
    "no_failure_pairs_per_s",
    "Good pairs without failures",
    "1/s",
    "Good pairs per second in the same run with its failures taken out.",
)
KEPT_SHARE = Metric(
    "kept_share",
    "Share kept",
    "",
    "Good pairs per second with the failures, over that without them. It can pass 1 by chance, or "
    "if failures push a demand onto a faster path than its main one.",
)
NO_FAILURE_KEY = Metric(
    "no_failure_key_per_s",
    "Secret key without failures",
    "bit/s",
    "Secret key per second in the same run with its failures taken out.",
)
KEPT_KEY_SHARE = Metric(
    "kept_key_share",
    "Share of key kept",
    "",
    "Secret key per second with the failures, over that without them. Undefined if the run "
    "without failures makes no key.",
)
# For a rate, the two figures that need a second run without failures.
KEPT = {RATE: (NO_FAILURE, KEPT_SHARE), KEY_RATE: (NO_FAILURE_KEY, KEPT_KEY_SHARE)}
KEPT_SHARES = (KEPT_SHARE.name, KEPT_KEY_SHARE.name)
ALL_METRICS = tuple(each for metric in METRICS for each in (metric, *KEPT.get(metric.name, ())))
OF_REQUESTS = ("completed_share", "latency_s", "latency_p95_s")
DIFFERENCES_SHOWN = tuple(
    metric
    for metric in ALL_METRICS
    if metric.name in (*KEPT, *KEPT_SHARES, "availability", "outage_s", *OF_REQUESTS)
)
SHARES = ("availability", "mean_fidelity", "jain_index", "completed_share", *KEPT_SHARES)
# A share kept of up to this, whose interval includes 1, is taken for 1.
_MOST_BY_CHANCE = 1.1

WEIGHED_OUTAGES = "weighed_outages"
# With fewer, a 95% interval can cover less than 90% of the time, as test_coverage.py shows.
ENOUGH_OUTAGES = 20
LONG_RUN_ADVICE = (
    "For rare failures, `qmroute assess` gives the long run (assess(...).long_run) without waiting "
    "for them."
)
# The column of a table that has rows for each demand, and its value in a row for the whole run.
DEMAND, ALL_DEMANDS = "demand", "all"


class _Interval(NamedTuple):
    mean: pd.Series
    margin: pd.Series
    runs: pd.Series


def metric_named(name: str, among: Sequence[Metric] = ALL_METRICS) -> Metric:
    """The metric of this name, or InputError."""
    metrics = {metric.name: metric for metric in among}
    if name not in metrics:
        hint = did_you_mean(str(name), metrics) or f" The metrics are {', '.join(metrics)}."
        raise InputError(f"There is no metric {name!r}.{hint}")
    return metrics[name]


def worth_showing(metrics: Sequence[Metric], runs: pd.DataFrame) -> list[Metric]:
    """These metrics, but those of requests only if the runs had some."""
    has_requests = runs.filter(OF_REQUESTS).notna().to_numpy().any()
    return [metric for metric in metrics if has_requests or metric.name not in OF_REQUESTS]


def weigh_outages(
    lengths_s: Collection[float], processes: Sequence[RandomFailures], duration_s: float
) -> float | None:
    """How much a run's outages say about its random failures; None if it has none.

    Where failures can overlap, a rare outage that lasts until a repair outweighs many short ones.
    So an outage counts by its share of the mean repair time, up to 1.
    """
    if not processes:
        return None
    first, *others = processes
    if not others and (first.together or len(first.nodes or first.links or ()) == 1):
        return len(lengths_s)
    repair_s = min(duration_s / 2, max(process.mttr_s or math.inf for process in processes))
    return sum(min(1.0, length_s / repair_s) for length_s in lengths_s)


def summarise(runs: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """The table of ``summarise_runs``, for the groups of runs that share the values of ``keys``."""
    import pandas as pd

    runs = _bare(runs)
    groups = runs.groupby(list(keys) or np.zeros(len(runs)), sort=False, dropna=False)
    failures = groups["error"].count()
    columns = {"runs": groups.size() - failures, "failed": failures}
    kept = _linear_kept_shares(runs, groups)
    for name in _metrics_in(runs):
        found = _kept_share(kept[name], groups) if name in kept else _mean(groups, name)
        low, high = found.mean - found.margin, found.mean + found.margin
        if name in SHARES:
            # Cutting off what cannot be true loses no coverage. Only a share kept can pass 1.
            within = (low <= 1 + 1e-12) & (found.mean <= _MOST_BY_CHANCE)
            mean, high = (x.mask(within, x.clip(upper=1)) for x in (found.mean, high))
            found, low = found._replace(mean=mean), low.clip(lower=0).mask(within & (low > 1), 1.0)
        columns |= _columns(name, found, low, high)
    if WEIGHED_OUTAGES in runs:
        columns[WEIGHED_OUTAGES] = groups[WEIGHED_OUTAGES].sum(min_count=1)
        columns["few_failures"] = columns[WEIGHED_OUTAGES] < ENOUGH_OUTAGES
    return pd.DataFrame(columns).reset_index(drop=not keys)


def seeds_by_variant(runs: pd.DataFrame, keys: Sequence[str]) -> dict[Any, pd.DataFrame]:
    """By its values, each variant's metrics in each seed, ready to be taken from another's."""
    runs = _bare(runs)
    names, demand = _metrics_in(runs), [DEMAND] * (DEMAND in runs)
    kept = _linear_kept_shares(runs, runs.groupby([*keys, *demand], sort=False))
    return {
        values: rows.set_index([*demand, "seed"])[names].astype(float)
        for values, rows in runs.assign(**kept).groupby(list(keys), sort=False)
    }


def differences(runs: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """The table of ``paired_differences``, for the variants that ``keys`` tell apart."""
    import pandas as pd

    names, demand = _metrics_in(runs), [DEMAND] * (DEMAND in runs)
    variants = seeds_by_variant(runs, keys)
    first, *others = list(variants) or [()]
    pairs = combinations(variants, 2) if keys == ["strategy"] else product([first], others)
    gaps = [
        (variants[values] - variants[against])
        .reset_index()
        .assign(**dict(zip(keys, values, strict=True)), against=variant_name(against))
        for against, values in pairs
    ]
    heads = [*keys, "against", *demand]
    table = pd.concat(gaps) if gaps else pd.DataFrame(columns=[*heads, *names], dtype=float)
    groups = table.groupby(heads, sort=False)
    columns: dict[str, pd.Series] = {}
    for name in names:
        found = _mean(groups, name)
        columns |= _columns(name, found, found.mean - found.margin, found.mean + found.margin)
    return pd.DataFrame(columns).reset_index()


def variant_name(values: Sequence[Any]) -> Any:
    """The value of the one varied key, or those of several as one text."""
    return values[0] if len(values) == 1 else ", ".join(map(str, values))


def too_few_failures(summary: pd.DataFrame) -> Iterator[str]:
    """A warning, if some rows of a summary have intervals that rest on too few failures."""
    if "few_failures" not in summary:
        return
    doubtful = summary[summary["few_failures"] & (summary["runs"] > 1)]
    if doubtful.empty:
        return
    where = f" at {len(doubtful):,} of {len(summary):,} points" if len(summary) > 1 else ""
    if list(summary.columns[:2]) == ["strategy", "runs"]:
        where = f" for {', '.join(doubtful['strategy'])}"
    least = doubtful[WEIGHED_OUTAGES].min()
    advice = "Use more seeds or a longer duration_s"
    if least >= 1:
        advice += f": about {math.ceil(ENOUGH_OUTAGES / least)} times as much in all"
    yield (
        f"Too few failures caused an outage{where}, so the 95% intervals may cover less than 90% "
        f"of the time ({WEIGHED_OUTAGES} is down to {least:.2g}, and {ENOUGH_OUTAGES} are needed). "
        f"{advice}. {LONG_RUN_ADVICE}"
    )


def _bare(runs: pd.DataFrame) -> pd.DataFrame:
    """Without attrs, which pandas would copy, with the whole scenario, at every step."""
    import pandas as pd

    return pd.DataFrame({name: runs[name].to_numpy() for name in runs.columns})


def _metrics_in(runs: pd.DataFrame) -> list[str]:
    return [metric.name for metric in ALL_METRICS if metric.name in runs]


def _columns(name: str, found: _Interval, low: pd.Series, high: pd.Series) -> dict[str, pd.Series]:
    return {name: found.mean, f"{name}_low": low, f"{name}_high": high, f"{name}_runs": found.runs}


def _mean(groups: DataFrameGroupBy, name: str) -> _Interval:
    count = groups[name].count()
    return _Interval(groups[name].mean(), margin_95(groups[name].std(), count), count)


def margin_95(deviation: Any, count: Any) -> Any:
    """Half the width of Student's 95% interval of a mean, or of each of many; NaN for one run."""
    from scipy.special import stdtrit

    return stdtrit(np.where(count > 1, count - 1, np.nan), 0.975) * deviation / np.sqrt(count)


def _kept_share(terms: pd.Series, groups: DataFrameGroupBy) -> _Interval:
    shares = terms.groupby(groups.ngroup())
    index, count = groups.size().index, shares.count()
    parts = shares.mean(), margin_95(shares.std(), count), count
    return _Interval(*(part.set_axis(index) for part in parts))


def _linear_kept_shares(runs: pd.DataFrame, groups: DataFrameGroupBy) -> dict[str, pd.Series]:
    return {
        share.name: _linear_ratio(
            runs[rate].astype(float), runs[healthy.name].astype(float), groups
        )
        for rate, (healthy, share) in KEPT.items()
        if share.name in runs
    }


def _linear_ratio(rate: pd.Series, healthy: pd.Series, groups: DataFrameGroupBy) -> pd.Series:
    """For each run, a term whose mean and spread are those of its group's ratio of mean rates.

    This is the delta method. The mean of the runs' own ratios is too high where pairs are few.
    """
    rate, healthy = rate.where(healthy.notna()), healthy.where(rate.notna())
    mean_rate, mean_healthy = (
        x.groupby(groups.ngroup()).transform("mean") for x in (rate, healthy)
    )
    ratio = mean_rate / mean_healthy.where(mean_healthy > 0)
    return ratio + (rate - ratio * healthy) / mean_healthy

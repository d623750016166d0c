"""Simulate the failure of some parts, and measure what is lost once the rerouting is over."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...engines.recording.intervals import covered_s
from ...engines.settings import Demand
from ...errors import QmrouteError
from ..batch.executors import Pool, Progress
from ..batch.grid import Grid
from ..metrics.confidence import KEY_RATE, RATE, margin_95
from .parts import Part

# The lead-in, in which the part fails and is routed round: a share of the run, or at least this.
_LEAD_SHARE, _LEAST_LEAD_S = 0.25, 0.1
_FAILS_AT_SHARE = 0.2
_RATES = (RATE, KEY_RATE)


@dataclass(frozen=True)
class Measured:
    """A mean over seeds. Its 95% interval is None if there was only one."""

    per_s: float
    low: float | None
    high: float | None

    @classmethod
    def of(cls, rates_per_s: Sequence[float]) -> Measured:
        """The mean of these rates, with its Student-t interval."""
        mean, count = float(np.mean(rates_per_s)), len(rates_per_s)
        if count == 1:
            return cls(mean, None, None)
        margin = float(margin_95(np.std(rates_per_s, ddof=1), count))
        return cls(mean, mean - margin, mean + margin)


@dataclass(frozen=True)
class Confirmation:
    """The good pairs per second of the healthy network, and those ``lost`` with each part.

    ``key`` has the same in secret bits.
    """

    engine: str
    seeds: tuple[int, ...]
    healthy: Measured
    lost: dict[Part, Measured]
    key: Confirmation | None = None


def confirm(
    parts: Sequence[Part],
    demands: Sequence[Demand],
    grid: Grid,
    pool: Pool,
    engine: str,
    progress: Progress | None,
) -> Confirmation:
    """Each seed runs with and without each part. QmrouteError if a run fails."""
    duration_s = grid.scenario["duration_s"]
    lead_s = max(_LEAD_SHARE * duration_s, _LEAST_LEAD_S)
    delayed = [_delayed(demand, lead_s) for demand in demands]
    # The pairs of the lead-in are counted by a run that ends with it, and taken off.
    ends_s = [lead_s + duration_s, *[lead_s] * any(demand.start_s == 0 for demand in demands)]
    shared = {"demands": [demand.model_dump(mode="json") for demand in delayed]}
    cases = [[], *(_failures(part, _FAILS_AT_SHARE * lead_s) for part in parts)]
    points = [
        {**shared, "random_failures": [], "failures": failures, "duration_s": end_s}
        for failures in cases
        for end_s in ends_s
    ]
    seeds = len(grid.seeds)
    runs = [run for n, point in enumerate(points) for run in grid.runs_at(point, n * seeds)]
    amounts = np.zeros((len(_RATES), len(runs)))
    for done, (run, outcome) in enumerate(pool.outcomes(runs, len(runs)), 1):
        if outcome["error"]:
            raise QmrouteError(outcome["error"])
        active_s = _active_s(delayed, run.scenario["duration_s"])
        amounts[:, run.number] = [(outcome["metrics"][rate] or 0.0) * active_s for rate in _RATES]
        if progress:
            progress(done, len(runs))
    found = []
    for amount in amounts:
        whole, *lead_in = amount.reshape(len(cases), len(ends_s), seeds).swapaxes(0, 1)
        healthy, *failed = (whole - sum(lead_in)) / _active_s(demands, duration_s)
        lost = {part: Measured.of(healthy - left) for part, left in zip(parts, failed, strict=True)}
        found.append(Confirmation(engine, tuple(grid.seeds), Measured.of(healthy), lost))
    return replace(found[0], key=found[1])


def _delayed(demand: Demand, lead_s: float) -> Demand:
    """Later by the lead-in, through which it runs if it is there from the start."""
    start_s = demand.start_s and demand.start_s + lead_s
    end_s = demand.end_s and demand.end_s + lead_s
    endless = {} if demand.arrivals_per_s else {"pairs": None, "deadline_s": None}
    return demand.model_copy(update={"start_s": start_s, "end_s": end_s, **endless})


def _active_s(demands: Sequence[Demand], until_s: float) -> float:
    begun = (demand for demand in demands if demand.start_s < until_s)
    return covered_s((d.start_s, min(d.end_s or until_s, until_s)) for d in begun)


def _failures(part: Part, at_s: float) -> list[dict[str, Any]]:
    memories = [{"node": name, "at_s": at_s} for name in part.nodes]
    return [*memories, *({"link": list(ends), "at_s": at_s} for ends in part.links)]

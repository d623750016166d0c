"""Carry out one run of many, wherever that is, and report only its metrics."""

from __future__ import annotations

import threading
import time
import warnings
from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple, TypedDict

from ...engines.recording.records import DemandRecord, Findings
from ...engines.result import Result
from ...engines.result.summary import why_no_good_pair
from ...errors import QmrouteError, QmrouteWarning
from ..metrics import measure
from ..metrics.confidence import KEPT, OF_REQUESTS, WEIGHED_OUTAGES, weigh_outages
from ..run import simulate
from ..scenario import Scenario, load_scenario
from ..slow_run_notice import Stopwatch
from .user_code import OwnCode, fresh_copy

_last = threading.local()
# The other metrics are the network's, and mean nothing for one demand.
_OF_A_DEMAND = (
    *(*KEPT, *OF_REQUESTS, "mean_fidelity", "availability", "damaged_pairs", WEIGHED_OUTAGES),
    *("outages", "unfinished_outages", "outage_s", "outage_per_failure_s", "physical_floor_s"),
    *("outage_over_physical_floor", "outage_floor_s", "outage_over_floor", "contacts_lost_on_path"),
)


class Task(NamedTuple):
    """A complete scenario, and the user's code, which is packed if it has to travel.

    A run that is on course to take longer than ``patience_s`` of wall time is given up.
    """

    scenario: dict[str, Any]
    code: OwnCode | bytes
    engine: str
    patience_s: float | None = None
    per_demand: bool = False


class DemandFigures(TypedDict):
    """The metrics of some demands, and why any of them got no good pair."""

    metrics: dict[str, float | None]
    reason: str | None


class Outcome(DemandFigures):
    """A run's metrics, or its error. With ``retry``, the error need not be the scenario's fault."""

    demands: list[DemandFigures]
    main_paths: list[list[str] | None]
    warnings: list[str]
    error: str | None
    retry: bool


class TooSlow(Exception):
    """A run was given up, because it would take ``wall_s``."""

    def __init__(self, wall_s: float) -> None:
        super().__init__(wall_s)
        self.wall_s = wall_s


def failed(error: str, retry: bool) -> Outcome:
    """The outcome of a run that failed."""
    return Outcome(
        metrics={}, demands=[], main_paths=[], warnings=[], reason=None, error=error, retry=retry
    )


def perform(task: Task) -> Outcome | TooSlow:
    """Simulate in this process. An error becomes part of the outcome, and so do warnings."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", QmrouteWarning)
            return _simulate(task)
    except TooSlow as estimate:
        return estimate
    except QmrouteError as error:
        return failed(str(error), retry=False)
    except Exception as error:
        return failed(f"{type(error).__name__}: {error}", retry=True)


def _simulate(task: Task) -> Outcome:
    code = fresh_copy(task.code)
    routing = {**task.scenario["routing"], **code.routing}
    demands = [dict(demand) for demand in task.scenario["demands"]]
    for place, strategy in code.strategies:
        demands[place]["strategy"] = strategy
    keys = {**task.scenario, "routing": routing, "demands": demands, "record_pairs": False}
    # A variant of the last scenario shares its routing service, if they can.
    last = getattr(_last, "scenario", None)
    scenario = _last.scenario = last.with_values(keys) if last else load_scenario(keys)
    pace, began_s = Stopwatch(), time.monotonic()

    def check_pace(share: float) -> None:
        left_s = pace.left_s(share)
        if task.patience_s is not None and left_s is not None and left_s > task.patience_s:
            raise TooSlow(time.monotonic() - began_s + left_s)

    result = simulate(
        scenario,
        task.engine,
        progress=check_pace,
        policies=code.policies,
        message_rules=code.message_rules,
        protocols=code.protocols,
    )
    findings = result.findings
    return Outcome(
        **_figures(result, scenario),
        demands=[_figures_of(d, result, scenario) for d in findings.demands if task.per_demand],
        main_paths=[list(d.main_path) if d.main_path else None for d in findings.demands],
        warnings=list(findings.warnings),
        error=None,
        retry=False,
    )


def _figures(result: Result, scenario: Scenario) -> DemandFigures:
    metrics = measure(result, scenario.service().equipment)
    metrics[WEIGHED_OUTAGES] = _weighed_outages(scenario, result.findings)
    reason = " ".join(why_no_good_pair(result.findings.demands)) or None
    return DemandFigures(metrics=metrics, reason=reason)


def _figures_of(demand: DemandRecord, result: Result, scenario: Scenario) -> DemandFigures:
    alone = copy(result)
    alone.findings = replace(result.findings, demands=(demand,))
    figures = _figures(alone, scenario)
    return {**figures, "metrics": {name: figures["metrics"].get(name) for name in _OF_A_DEMAND}}


def _weighed_outages(scenario: Scenario, findings: Findings) -> float | None:
    # One failure counts once, however many parts and demands it strikes.
    lengths_s = {
        findings.failures[outage.failure].at_s: outage.length_s(demand.end_s)
        for demand in findings.demands
        for outage in demand.outages
        if outage.failure is not None
    }
    return weigh_outages(lengths_s.values(), scenario.random_failures, scenario.duration_s)

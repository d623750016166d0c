"""Carry out one run of many, wherever that is, and report only its metrics."""

from __future__ import annotations

import threading
import time
import warnings
from typing import Any, NamedTuple, TypedDict

from ...engines.recording.records import Findings
from ...errors import QmrouteError, QmrouteWarning
from ..metrics import measure
from ..metrics.confidence import WEIGHED_OUTAGES, weigh_outages
from ..result.summary import why_no_good_pair
from ..run import simulate
from ..scenario import Scenario, load_scenario
from ..slow_run_notice import Stopwatch
from .user_code import OwnCode, fresh_copy

_last = threading.local()


class Task(NamedTuple):
    """A complete scenario, and the user's code, which is packed if it has to travel.

    A run that is on course to take longer than ``patience_s`` of wall time is given up.
    """

    scenario: dict[str, Any]
    code: OwnCode | bytes
    engine: str
    patience_s: float | None = None


class Outcome(TypedDict):
    """A run's metrics, or its error. With ``retry``, the error need not be the scenario's fault."""

    metrics: dict[str, float | None]
    main_paths: list[list[str] | None]
    warnings: list[str]
    reason: str | None
    error: str | None
    retry: bool


class TooSlow(Exception):
    """A run was given up, because it would take ``wall_s``."""

    def __init__(self, wall_s: float) -> None:
        super().__init__(wall_s)
        self.wall_s = wall_s


def failed(error: str, retry: bool) -> Outcome:
    """The outcome of a run that failed."""
    return Outcome(metrics={}, main_paths=[], warnings=[], reason=None, error=error, retry=retry)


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
    keys = {**task.scenario, "routing": routing, "record_pairs": False}
    # A variant of the last scenario shares its routing service, if they can.
    last = getattr(_last, "scenario", None)
    scenario = _last.scenario = last.with_values(keys) if last else load_scenario(keys)
    pace, began_s = Stopwatch(), time.monotonic()

    def check_pace(share: float) -> None:
        left_s = pace.left_s(share)
        if task.patience_s is not None and left_s is not None and left_s > task.patience_s:
            raise TooSlow(time.monotonic() - began_s + left_s)

    result = simulate(scenario, task.engine, progress=check_pace, policies=code.policies)
    findings = result.findings
    return Outcome(
        metrics={
            **measure(result, scenario.service().equipment),
            WEIGHED_OUTAGES: _weighed_outages(scenario, findings),
        },
        main_paths=[list(d.main_path) if d.main_path else None for d in findings.demands],
        warnings=list(findings.warnings),
        reason=" ".join(why_no_good_pair(findings.demands)) or None,
        error=None,
        retry=False,
    )


def _weighed_outages(scenario: Scenario, findings: Findings) -> float | None:
    # One failure counts once, however many parts and demands it strikes.
    lengths_s = {
        findings.failures[outage.failure].at_s: outage.length_s(demand.end_s)
        for demand in findings.demands
        for outage in demand.outages
        if outage.failure is not None
    }
    return weigh_outages(lengths_s.values(), scenario.random_failures, scenario.duration_s)

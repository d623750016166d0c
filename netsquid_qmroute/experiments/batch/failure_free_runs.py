"""Do each run a second time without its failures, to learn what share of its rates it kept."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ..metrics.confidence import KEPT
from .executors import Pool
from .grid import Run
from .worker import DemandFigures, Outcome

_FAILURE_KEYS = ("failures", "random_failures")


def outcomes_with_kept_share(
    pool: Pool, runs: Sequence[Run], count: int
) -> Iterator[tuple[Run, Outcome]]:
    """As ``pool.outcomes``, with the rates without failures and the shares kept in the metrics."""
    given = {run.number: run for run in runs}
    both = [variant for run in runs for variant in (run, *_without_failures(run))]
    with_failures: dict[int, Outcome] = {}
    without: dict[int, Outcome] = {}
    for run, outcome in pool.outcomes(both, count * len(both) // len(runs)):
        number = run.number
        if run is given[number]:
            with_failures[number] = outcome
        if not _has_failures(run):
            without[number] = outcome
        if number in with_failures and number in without:
            yield given[number], _joined(with_failures.pop(number), without.pop(number))


def _has_failures(run: Run) -> bool:
    return any(run.scenario[key] for key in _FAILURE_KEYS)


def _without_failures(run: Run) -> Iterator[Run]:
    if _has_failures(run):
        yield run._replace(scenario={**run.scenario, **{key: [] for key in _FAILURE_KEYS}})


def _joined(outcome: Outcome, healthy: Outcome) -> Outcome:
    if outcome["error"]:
        return outcome
    if healthy["error"]:
        return {**healthy, "error": f"Without the failures: {healthy['error']}"}
    demands = list(map(_with_kept, outcome["demands"], healthy["demands"]))
    return {**outcome, "metrics": _with_kept(outcome, healthy)["metrics"], "demands": demands}


def _with_kept(figures: DemandFigures, healthy: DemandFigures) -> DemandFigures:
    metrics = dict(figures["metrics"])
    for name, (no_failure, share) in KEPT.items():
        rate, healthy_rate = metrics[name], healthy["metrics"][name]
        metrics[no_failure.name] = healthy_rate
        metrics[share.name] = rate / healthy_rate if rate is not None and healthy_rate else None
    return {"metrics": metrics, "reason": figures["reason"]}

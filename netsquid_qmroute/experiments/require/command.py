"""What hardware do I need? The value of one key at which a metric reaches a goal."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ...engines.saving.saved_files import PathName, begin_output, claim_folder
from ...errors import InputError, QmrouteError, QmrouteWarning
from ...protocols import Policies
from ...protocols.user.protocol import ProtocolChoice
from ...quantities import quantity
from ..batch.executors import Pool, Progress, open_pool
from ..batch.failure_free_runs import outcomes_with_kept_share
from ..batch.grid import Grid
from ..batch.worker import Outcome
from ..metrics.confidence import KEPT, metric_named
from ..metrics.run_tables import (
    RunsInterrupted,
    label_runs,
    runs_table,
    summarise_runs,
    write_tables,
)
from ..scenario import Scenario, load_scenario
from .bisection import Bisection, Goal, Trial
from .first_values import ladder_for
from .requirement import Requirement

if TYPE_CHECKING:
    import pandas as pd

_GOAL = re.compile(r"\s*(\w+)\s*(>=|<=|>|<)\s*(\S.*?)\s*")
# How many values a search usually tries, to report its progress by.
_USUAL_TRIALS = 14


def require(
    scenario: Scenario | Mapping[str, Any] | PathName,
    vary: str,
    goal: str,
    *,
    between: Sequence[float | str] | None = None,
    seeds: int | Iterable[int] = 5,
    policies: Policies | None = None,
    protocols: Sequence[ProtocolChoice] = (),
    engine: str = "embedded",
    jobs: int | None = None,
    scheduler: str | None = None,
    out: PathName | None = None,
    progress: Progress | None = None,
) -> Requirement:
    """Find the value of the key ``vary`` that a goal such as ``"availability>=0.99"`` needs.

    The search starts at the scenario's own value, or covers the range ``between``. It bisects the
    metric's mean over the same seeds at every value. The other arguments are those of ``sweep``,
    but the runs in all are an estimate. A goal that is out of reach is an answer, not an error.

    Raises InputError for a bad key or goal, QmrouteError if every run fails, and RunsInterrupted
    on Ctrl-C.
    """
    scenario, wanted = load_scenario(scenario), parse_goal(goal)
    if not isinstance(vary, str):
        raise InputError("vary is one key, such as 'hardware.efficiency'; a range goes in between.")
    ladder = ladder_for(scenario, vary, between)
    grid = Grid(scenario, {vary: [ladder.start]}, seeds, policies, protocols)
    grid.check()
    opening = open_pool(engine, len(grid.seeds), jobs, scheduler)
    folder = None if out is None else claim_folder(out, "requirement")
    about = grid.about("requirement", engine)
    with opening as pool:
        pool.passes_on_warnings = False
        trials = _Trials(grid, vary, wanted.metric, pool, progress)
        search = Bisection(wanted, ladder, trials.measure)
        try:
            thresholds = search.thresholds()
        except KeyboardInterrupt:
            raise RunsInterrupted(label_runs(trials.table(), about, interrupted=True)) from None
    runs = label_runs(trials.table(), about, interrupted=False)
    if runs["error"].notna().all():
        raise QmrouteError(runs["error"][0])
    found = Requirement(vary, wanted, tuple(thresholds), tuple(search.trials), runs)
    document = found.to_dict()
    if folder:
        begin_output(folder, "requirement", {**document, "networks": grid.networks})
        write_tables(runs, folder)
    # The search strays into absurd values, whose warnings are beside the point.
    at_answer = [threshold.value for threshold in thresholds] or [ladder.start]
    for message in dict.fromkeys([*trials.warnings_at(at_answer), *document["warnings"]]):
        warnings.warn(message, QmrouteWarning, stacklevel=2)
    return found


def parse_goal(text: str) -> Goal:
    """Read a goal such as ``"outage_s<=5 ms"``. Raises InputError."""
    if not (match := _GOAL.fullmatch(str(text))):
        raise InputError(
            f"The goal {text!r:.60} must be METRIC>=VALUE or METRIC<=VALUE, such as "
            "'availability>=0.99'. In a shell it needs its quotes, or > sends the output to a file."
        )
    name, comparison, figure = match.groups()
    metric_named(name)
    if not math.isfinite(value := quantity(figure, name)):
        raise InputError(f"The goal for {name} must be a finite number, not {figure!r:.60}.")
    return Goal(name, comparison, value)


class _Trials:
    """Runs every seed at the values that a search asks for, and keeps the outcomes."""

    def __init__(
        self, grid: Grid, key: str, metric: str, pool: Pool, progress: Progress | None
    ) -> None:
        self._grid, self._key, self._metric = grid, key, metric
        self._pool, self._progress = pool, progress
        self._kept_share = any(metric == each.name for both in KEPT.values() for each in both)
        self._outcomes: dict[float, dict[int, Outcome]] = {}

    def measure(self, value: float) -> Trial:
        runs, outcomes = list(self._grid.runs_at({self._key: value})), {}
        done = len(runs) * len(self._outcomes)
        to_go = len(runs) * max(2, _USUAL_TRIALS - len(self._outcomes))
        carry_out = outcomes_with_kept_share if self._kept_share else Pool.outcomes
        for run, outcome in carry_out(self._pool, runs, to_go):
            outcomes[run.number] = outcome
            if self._progress:
                self._progress(done + len(outcomes), done + to_go)
        self._outcomes[value] = outcomes
        row = summarise_runs(self._table([value])).iloc[0]
        mean, low, high = (float(row[self._metric + end]) for end in ("", "_low", "_high"))
        return Trial(value, mean, low, high, work=float(row["classical_messages"]))

    def table(self) -> pd.DataFrame:
        return self._table(sorted(self._outcomes))

    def warnings_at(self, values: Iterable[float]) -> list[str]:
        return [message for value in values for message in self._outcomes[value][0]["warnings"]]

    def _table(self, values: Sequence[float]) -> pd.DataFrame:
        seeds = self._grid.seeds
        numbered = (
            (index * len(seeds) + number, outcome)
            for index, value in enumerate(values)
            for number, outcome in self._outcomes[value].items()
        )
        return runs_table({self._key: values}, seeds, numbered, self._kept_share)

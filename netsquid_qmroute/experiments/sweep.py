"""Run a scenario over a grid of values and seeds, and resume where it stopped."""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from ..engines.saving.saved_files import PathName
from ..engines.world.classical_channels import MessageRule
from ..errors import QmrouteWarning
from ..protocols import Policies
from ..protocols.user.protocol import ProtocolChoice
from .batch.executors import Pool, Progress, open_pool
from .batch.grid import Grid
from .batch.saved_runs import SweepFolder
from .batch.worker import Task, TooSlow, perform
from .metrics.confidence import too_few_failures
from .metrics.run_tables import RunsInterrupted, summarise_runs
from .scenario import Scenario, load_scenario
from .slow_run_notice import Stopwatch

if TYPE_CHECKING:
    import pandas as pd

# A check that will take longer than this reports its progress.
_LONG_CHECK_S = 3.0


def sweep(
    scenario: Scenario | Mapping[str, Any] | PathName,
    vary: Mapping[str, Iterable[Any]],
    *,
    seeds: int | Iterable[int] | None = None,
    out: PathName | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    engine: str = "embedded",
    progress: Progress | None = None,
    policies: Policies | None = None,
    protocols: Sequence[ProtocolChoice] = (),
    message_rules: Sequence[MessageRule] = (),
    checking: Progress | None = None,
) -> pd.DataFrame:
    """Run every combination of ``vary``, such as ``{"routing.z": [1, 2]}``. Return one row a run.

    ``seeds`` is a list, or a count (1 by default) that starts at the scenario's seed. Each run is
    saved in the folder ``out`` as it finishes, and the same call resumes from there. Runs go to
    ``jobs`` processes, by default one a core, or to the Dask cluster at ``scheduler``.
    ``progress`` is called with the runs done and the runs in all. If it takes long to check the
    grid's points, ``checking`` is called likewise until then. Every run gets a fresh copy of
    ``policies``, ``protocols`` and ``message_rules``.

    A run that fails has an ``error``, and the others go on. InputError is raised before any run
    if a grid point is invalid or ``out`` holds another sweep. Ctrl-C raises RunsInterrupted.
    """
    grid = Grid(load_scenario(scenario), vary, seeds, policies, protocols, message_rules)
    with open_pool(engine, grid.size, jobs, scheduler) as pool, _folder_or_scratch(out) as path:
        folder = SweepFolder.begin(path, grid, _check(grid, pool, checking), engine)
        finished = folder.finished()
        done = sum(finished)
        try:
            if progress:
                progress(done, grid.size)
            missing = (run for run in grid.runs() if not finished[run.number])
            for run, outcome in pool.outcomes(missing, grid.size - done):
                folder.save(run, grid.saved_scenario(run), outcome)
                done += 1
                if progress:
                    progress(done, grid.size)
        except KeyboardInterrupt:
            raise RunsInterrupted(folder.export()) from None
        runs = folder.export()
    for caution in too_few_failures(summarise_runs(runs)):
        warnings.warn(caution, QmrouteWarning, stacklevel=2)
    return runs


def _check(grid: Grid, pool: Pool, checking: Progress | None) -> str:
    """The grid's fingerprint. A long check must not put off the word on how long the runs take."""
    pace, is_long = Stopwatch(), False

    def report(done: int, points: int) -> None:
        nonlocal is_long
        if not is_long and (left_s := pace.left_s(done / points) or 0.0) > _LONG_CHECK_S:
            is_long = True
            pool.tell_of_wait(grid.size, left_s + _first_run_s(grid) * grid.size / pool.workers())
        if is_long and checking:
            checking(done, points)

    return grid.check(report)


def _first_run_s(grid: Grid) -> float:
    """Its wall time on the embedded engine. The first try also loads libraries and predicts."""
    run = next(grid.runs())
    for _ in range(2):
        began_s = time.monotonic()
        answer = perform(Task(run.scenario, run.code, "embedded", patience_s=0.0))
    return answer.wall_s if isinstance(answer, TooSlow) else time.monotonic() - began_s


def _folder_or_scratch(out: PathName | None) -> AbstractContextManager[PathName]:
    return TemporaryDirectory(prefix="qmroute-") if out is None else nullcontext(out)

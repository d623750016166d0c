"""Run a scenario over a grid of values and seeds, and resume where it stopped."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from .files import PathName
from .grid import Grid
from .pools import Progress, open_pool
from .scenario import Scenario, load_scenario
from .storage import SweepFolder
from .tables import RunsInterrupted

if TYPE_CHECKING:
    import pandas as pd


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
) -> pd.DataFrame:
    """Run every combination of ``vary``, such as ``{"routing.z": [1, 2]}``. Return one row a run.

    ``seeds`` is a list, or a count (1 by default) that starts at the scenario's seed. Each run is
    saved in the folder ``out`` as it finishes, and the same call resumes from there. Runs go to
    ``jobs`` processes, by default one a core, or to the Dask cluster at ``scheduler``.
    ``progress`` is called with the runs done and the runs in all.

    A run that fails has an ``error``, and the others go on. InputError is raised before any run
    if a grid point is invalid or ``out`` holds another sweep. Ctrl-C raises RunsInterrupted.
    """
    grid = Grid(load_scenario(scenario), vary, seeds)
    with open_pool(engine, grid.size, jobs, scheduler) as pool, _folder_or_scratch(out) as path:
        folder = SweepFolder.begin(path, grid, engine)
        finished = folder.finished()
        done = sum(finished)
        try:
            if progress:
                progress(done, grid.size)
            for run, outcome in pool.outcomes(r for r in grid.runs() if not finished[r.number]):
                folder.save(run, grid.saved_scenario(run), outcome)
                done += 1
                if progress:
                    progress(done, grid.size)
        except KeyboardInterrupt:
            raise RunsInterrupted(folder.export()) from None
        return folder.export()


def _folder_or_scratch(out: PathName | None) -> AbstractContextManager[PathName]:
    return TemporaryDirectory(prefix="qmroute-") if out is None else nullcontext(out)

"""Compare the recovery strategies on the same failures."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, get_args

from ..errors import QmrouteError
from ..protocols.settings import Strategy
from .files import MAIN_FILE, PathName, claim_folder, stamp, write_json
from .grid import Grid
from .pools import Progress, open_pool
from .scenario import Scenario, load_scenario
from .tables import RunsInterrupted, label_runs, runs_document, runs_table, write_tables
from .worker import Outcome

if TYPE_CHECKING:
    import pandas as pd

STRATEGIES: tuple[str, ...] = get_args(Strategy)


def compare(
    scenario: Scenario | Mapping[str, Any] | PathName,
    seeds: int | Iterable[int] = 5,
    *,
    engine: str = "embedded",
    jobs: int | None = None,
    out: PathName | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Run each strategy with each seed. Return one row a run; ``summarise_runs`` gives intervals.

    ``seeds`` is a list, or a count that starts at the scenario's seed. ``jobs`` is the number of
    processes, by default one a core. ``out`` is a folder to save in. ``progress`` is called with
    the runs done and the runs in all. A run that fails has an ``error``; if all do, it is raised
    as a QmrouteError. Ctrl-C raises RunsInterrupted.
    """
    grid = Grid(load_scenario(scenario), {"routing.strategy": STRATEGIES}, seeds)
    opening = open_pool(engine, grid.size, jobs)
    folder = None if out is None else claim_folder(out, "comparison")
    # Seed by seed, so that an interrupted comparison still has every strategy.
    in_order = sorted(grid.runs(), key=lambda run: run.number % len(grid.seeds))
    outcomes: dict[int, Outcome] = {}
    interrupted = False
    try:
        with opening as pool:
            for run, outcome in pool.outcomes(in_order):
                outcomes[run.number] = outcome
                if progress:
                    progress(len(outcomes), grid.size)
    except KeyboardInterrupt:
        interrupted = True
    runs = runs_table({"strategy": STRATEGIES}, grid.seeds, outcomes.items())
    label_runs(
        runs, {**stamp("comparison"), "engine": engine, "scenario": grid.scenario}, interrupted
    )
    if not interrupted and runs["error"].notna().all():
        raise QmrouteError(runs["error"][0])
    if folder and outcomes:
        document = runs_document("comparison", runs)
        write_json(folder / MAIN_FILE["comparison"], {**document, "networks": grid.networks})
        write_tables(runs, folder)
    if interrupted:
        raise RunsInterrupted(runs)
    return runs

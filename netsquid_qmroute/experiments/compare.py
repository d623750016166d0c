"""Compare routing strategies on the same failures."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from ..errors import InputError, QmrouteError, QmrouteWarning
from ..protocols import Policies
from ..protocols.registry import name_of
from ..protocols.settings import RoutingSettings
from ..protocols.strategies import COMPARED
from .batch.executors import Progress, open_pool
from .batch.failure_free_runs import outcomes_with_kept_share
from .batch.grid import Grid
from .batch.worker import Outcome
from .files import MAIN_FILE, PathName, claim_folder, write_json
from .initial_paths import planned_paths
from .metrics.run_tables import (
    RunsInterrupted,
    label_runs,
    paired_differences,
    runs_document,
    runs_table,
    write_csv,
    write_tables,
)
from .scenario import Scenario, load_scenario

if TYPE_CHECKING:
    import pandas as pd

_KEY = "routing.strategy"


def compare(
    scenario: Scenario | Mapping[str, Any] | PathName,
    seeds: int | Iterable[int] = 5,
    *,
    strategies: Iterable[Any] | None = None,
    same_main_path: bool = False,
    policies: Policies | None = None,
    engine: str = "embedded",
    jobs: int | None = None,
    out: PathName | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Run each strategy with each seed, with and without the failures. Return one row a run.

    ``summarise_runs`` gives the means and their intervals, and ``paired_differences`` the gaps.

    ``seeds`` is a list, or a count that starts at the scenario's seed. ``strategies`` are names or
    your own Strategy classes or instances; by default adaptive, greedy, recompute, none and the
    scenario's. ``same_main_path`` gives them all the paths of the default strategy, so that they
    differ in their recovery alone. ``policies`` apply to every run. ``jobs`` is the number of
    processes, by default one a core. ``out`` is a folder to save in. ``progress`` is called with
    the runs done and the runs in all.

    A run that fails has an ``error``; if all do, it is raised as a QmrouteError. Ctrl-C raises
    RunsInterrupted.
    """
    scenario = load_scenario(scenario)
    if isinstance(strategies, str) or not isinstance(strategies, Iterable | None):
        raise InputError(f"strategies must be a list, such as {list(COMPARED[:2])}.")
    if same_main_path:
        scenario = _with_planned_paths(scenario)
    strategies = usual_strategies(scenario) if strategies is None else strategies
    grid = Grid(scenario, {_KEY: strategies}, seeds, policies)
    grid.check()
    opening = open_pool(engine, grid.size, jobs)
    folder = None if out is None else claim_folder(out, "comparison")
    # Seed by seed, so that an interrupted comparison still has every strategy.
    in_order = sorted(grid.runs(), key=lambda run: run.number % len(grid.seeds))
    outcomes: dict[int, Outcome] = {}
    interrupted = False
    try:
        with opening as pool:
            for run, outcome in outcomes_with_kept_share(pool, in_order, grid.size):
                outcomes[run.number] = outcome
                if progress:
                    progress(len(outcomes), grid.size)
    except KeyboardInterrupt:
        interrupted = True
    runs = _table(grid, outcomes, engine, interrupted)
    if not interrupted and runs["error"].notna().all():
        raise QmrouteError(runs["error"][0])
    if outcomes:
        document = runs_document("comparison", runs)
        if folder:
            write_json(folder / MAIN_FILE["comparison"], {**document, "networks": grid.networks})
            write_tables(runs, folder)
            write_csv(paired_differences(runs), folder / "differences.csv")
        for caution in document["warnings"]:
            warnings.warn(caution, QmrouteWarning, stacklevel=2)
    if interrupted:
        raise RunsInterrupted(runs)
    return runs


def usual_strategies(scenario: Scenario, more: Iterable[str] = ()) -> list[Any]:
    """The four that are always compared, and then the scenario's own and ``more``, each once."""
    choices = (*COMPARED, scenario.routing.strategy, *more)
    return list({name_of(choice): choice for choice in choices}.values())


def _with_planned_paths(scenario: Scenario) -> Scenario:
    """The scenario with the default strategy's plans written into its demands as their paths."""
    planned = planned_paths(scenario.with_values({_KEY: RoutingSettings().strategy}))
    own = [demand.paths for demand in scenario.demands]
    return scenario.with_values(
        {f"demands.{i}.paths": paths for i, paths in enumerate(planned) if paths and not own[i]}
    )


def _table(
    grid: Grid, outcomes: Mapping[int, Outcome], engine: str, interrupted: bool
) -> pd.DataFrame:
    names = grid.vary[_KEY]
    main_paths: dict[str, list[list[str] | None]] = {}
    for number, outcome in sorted(outcomes.items()):
        if not outcome["error"]:
            main_paths.setdefault(names[number // len(grid.seeds)], outcome["main_paths"])
    about = {**grid.about("comparison", engine), "main_paths": main_paths}
    runs = runs_table({"strategy": names}, grid.seeds, outcomes.items(), kept_share=True)
    return label_runs(runs, about, interrupted)

"""Compare routing strategies, or the values of any keys, seed by seed."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from itertools import product, zip_longest
from typing import TYPE_CHECKING, Any

from ..engines.fault_schedule import Fault
from ..engines.saving.saved_files import PathName, begin_output, claim_folder
from ..engines.settings import Damage
from ..engines.world.classical_channels import MessageRule
from ..errors import InputError, QmrouteError, QmrouteWarning
from ..protocols import Policies
from ..protocols.registry import name_of
from ..protocols.settings import RoutingSettings
from ..protocols.strategies import COMPARED
from ..protocols.user.protocol import ProtocolChoice
from .batch.executors import Progress, open_pool
from .batch.failure_free_runs import outcomes_with_kept_share
from .batch.grid import Grid, check_vary
from .batch.worker import Outcome
from .initial_paths import planned_paths
from .metrics.confidence import ALL_DEMANDS, DEMAND, variant_name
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
    vary: Mapping[str, Iterable[Any]] | None = None,
    per_demand: bool = False,
    same_main_path: bool = False,
    policies: Policies | None = None,
    protocols: Sequence[ProtocolChoice] = (),
    message_rules: Sequence[MessageRule] = (),
    engine: str = "embedded",
    jobs: int | None = None,
    out: PathName | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Run each variant with each seed, with and without the failures. Return one row a run.

    ``summarise_runs`` gives the means and their intervals, and ``paired_differences`` the gaps.

    ``seeds`` is a list, or a count that starts at the scenario's seed. ``strategies`` are names or
    your own Strategy classes or instances; by default adaptive, greedy, recompute, none and the
    scenario's. ``same_main_path`` gives them all the paths of the default strategy, so that they
    differ in their recovery alone. Every run gets a fresh copy of ``policies``, ``protocols`` and
    ``message_rules``. ``jobs`` is the number of processes, by default one a core. ``out`` is a
    folder to save in. ``progress`` is called with the runs done and the runs in all.

    ``vary``, such as ``{"routing.objective": ["paper", "rate"]}``, compares every combination of
    its values, under the scenario's own strategy unless ``strategies`` are given. ``per_demand``
    adds a row for each demand of each run, and a column ``demand`` that is ``all`` for the whole.

    A run that fails has an ``error``; if all do, it is raised as a QmrouteError. Ctrl-C raises
    RunsInterrupted.
    """
    scenario = load_scenario(scenario)
    if isinstance(strategies, str) or not isinstance(strategies, Iterable | None):
        raise InputError(f"strategies must be a list, such as {list(COMPARED[:2])}.")
    if same_main_path:
        scenario = _with_planned_paths(scenario)
    if strategies is None and not vary:
        strategies = usual_strategies(scenario)
    keys = _grid_keys(strategies, {} if vary is None else vary)
    grid = Grid(scenario, keys, seeds, policies, protocols, message_rules)
    grid.check()
    about = grid.about("comparison", engine) | ({"unlike": _unlike(grid)} if vary else {})
    opening = open_pool(engine, grid.size, jobs)
    folder = None if out is None else claim_folder(out, "comparison")
    # Seed by seed, so that an interrupted comparison still has every variant.
    in_order = sorted(grid.runs(), key=lambda run: run.number % len(grid.seeds))
    outcomes: dict[int, Outcome] = {}
    interrupted = False
    try:
        with opening as pool:
            pool.per_demand = per_demand
            for run, outcome in outcomes_with_kept_share(pool, in_order, grid.size):
                outcomes[run.number] = outcome
                if progress:
                    progress(len(outcomes), grid.size)
    except KeyboardInterrupt:
        interrupted = True
    columns = {
        "strategy" if strategies is not None and k == _KEY else k: v for k, v in grid.vary.items()
    }
    about["main_paths"] = _main_paths(grid, outcomes)
    runs = label_runs(_table(grid, columns, outcomes, per_demand), about, interrupted)
    if not interrupted and runs["error"].notna().all():
        raise QmrouteError(runs["error"][0])
    if outcomes:
        document = runs_document("comparison", runs)
        if folder:
            begin_output(folder, "comparison", {**document, "networks": grid.networks})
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


def _grid_keys(
    strategies: Iterable[Any] | None, vary: Mapping[str, Iterable[Any]]
) -> Mapping[str, Iterable[Any]]:
    check_vary(vary)
    if "seed" in vary:
        raise InputError("Every variant runs with the same seeds; give them as seeds, not in vary.")
    if strategies is not None and _KEY in vary:
        raise InputError(f"Either vary {_KEY} or give strategies, not both.")
    return vary if strategies is None else {_KEY: strategies, **vary}


def _unlike(grid: Grid) -> list[str]:
    """Which of the failures and the arrivals differ between variants that have the same seed."""
    failures, arrivals = set(), set()
    for variant in grid.variants():
        drawn = (variant.model_copy(update={"seed": seed}).faults() for seed in grid.seeds)
        failures.add(tuple(_digest(faults, variant.duration_s) for faults in drawn))
        streams = (
            (d.source, d.target, d.start_s, d.end_s, d.arrivals_per_s, variant.duration_s)
            for d in variant.demands
            if d.arrivals_per_s
        )
        arrivals.add(tuple(streams))
    return ["failures"] * (len(failures) > 1) + ["arrivals"] * (len(arrivals) > 1)


def _digest(faults: Iterable[Fault], until_s: float) -> int:
    harm = set(Damage.model_fields)
    return hash(
        tuple(
            (f.node, f.neighbour, f.at_s, f.repair_s, f.damage.model_dump_json(include=harm))
            for f in faults
            if f.at_s < until_s
        )
    )


def _main_paths(grid: Grid, outcomes: Mapping[int, Outcome]) -> dict[str, list[list[str] | None]]:
    names = [str(variant_name(values)) for values in product(*grid.vary.values())]
    main_paths: dict[str, list[list[str] | None]] = {}
    for number, outcome in sorted(outcomes.items()):
        if not outcome["error"]:
            main_paths.setdefault(names[number // len(grid.seeds)], outcome["main_paths"])
    return main_paths


def _table(
    grid: Grid, columns: Mapping[str, list[Any]], outcomes: Mapping[int, Outcome], per_demand: bool
) -> pd.DataFrame:
    if not per_demand:
        return runs_table(columns, grid.seeds, outcomes.items(), kept_share=True)
    # The demand is one more key of the grid, and the last.
    names, seeds, rows = [ALL_DEMANDS, *_demand_names(grid)], len(grid.seeds), []
    for number, outcome in outcomes.items():
        point, seed = divmod(number, seeds)
        for place, figures in enumerate([outcome, *outcome["demands"]], point * len(names)):
            rows.append((place * seeds + seed, {**outcome, **figures}))
    return runs_table({**columns, DEMAND: names}, grid.seeds, rows, kept_share=True)


def _demand_names(grid: Grid) -> list[str]:
    """Each demand's ends, or its number if they are another's too or differ between variants."""
    ends = ([f"{d.source} to {d.target}" for d in variant.demands] for variant in grid.variants())
    found = [set(names) - {None} for names in zip_longest(*ends)]
    return [
        min(names) if len(names) == 1 == found.count(names) else f"demand {number}"
        for number, names in enumerate(found)
    ]

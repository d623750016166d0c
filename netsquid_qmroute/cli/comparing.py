"""The commands that make many runs: ``compare``, ``sweep`` and ``require``."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from ..display import Block, as_text
from ..engines.saving.saved_files import Kind
from ..errors import InputError, QmrouteError
from . import terminal
from .options import Engine, Jobs, Json, Out, Plugins, ScenarioFile, Scheduler, Seeds

if TYPE_CHECKING:
    import pandas as pd

_VARY = Option(metavar="KEY=V1,V2", help="A scenario key and its values. Repeat it for a grid.")


def compare(
    scenario: ScenarioFile,
    strategies: Annotated[
        str | None,
        Option(metavar="A,B", help="The strategies; the first is what the others are set against."),
    ] = None,
    vary: Annotated[list[str] | None, _VARY] = None,
    per_demand: Annotated[
        bool, Option("--per-demand", help="Give the figures of each demand as well.")
    ] = False,
    same_main_path: Annotated[
        bool, Option("--same-main-path", help="Start every strategy on the same path.")
    ] = False,
    seeds: Seeds = 5,
    plugins: Plugins = None,
    engine: Engine = "embedded",
    jobs: Jobs = None,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Compare strategies, or the values of any key, seed by seed."""
    from ..experiments import compare as work
    from ..experiments.metrics.run_tables import summarise_runs, whole_runs
    from ..experiments.scenario import load_scenario
    from .plugins import offer_of
    from .summaries import describe_comparison

    offer, settings = offer_of(plugins), load_scenario(scenario)
    usual = None if vary else work.usual_strategies(settings, offer.strategies)
    runs = _runs_until_interrupted(
        lambda progress: work.compare(
            settings,
            seeds,
            strategies=usual if strategies is None else _names(strategies),
            vary=_parse_vary(vary or ()),
            per_demand=per_demand,
            same_main_path=same_main_path,
            policies=offer.policies,
            protocols=offer.protocols,
            engine=engine,
            jobs=jobs,
            out=out,
            progress=progress,
        )
    )
    _show("comparison", runs, None if as_json else describe_comparison)
    if out is not None:
        from ..report import write_comparison_report

        page = write_comparison_report(runs, summarise_runs(runs), runs.attrs["scenario"], out)
        terminal.tell_written(out, "results.csv", page)
    if runs.attrs["interrupted"]:
        terminal.tell(f"Interrupted: these results cover {len(whole_runs(runs)):,} run(s).")
        raise typer.Exit(terminal.INTERRUPTED)


def sweep(
    scenario: ScenarioFile,
    vary: Annotated[list[str], _VARY],
    out: Annotated[
        str, Option(metavar="DIR", help="Save each run here; the same command resumes.")
    ],
    seeds: Annotated[
        int | None, Option(metavar="N", help="Seeds, from the scenario's on.  [default: 1]")
    ] = None,
    columns: Annotated[
        str | None, Option(metavar="A,B", help="The metrics to print; the files have them all.")
    ] = None,
    plugins: Plugins = None,
    engine: Engine = "embedded",
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Simulate a scenario over a grid of values and seeds."""
    from ..experiments import sweep as work
    from ..experiments.metrics import METRICS
    from ..experiments.metrics.confidence import metric_named
    from ..experiments.metrics.run_tables import summarise_runs, varied_keys
    from .plugins import offer_of
    from .summaries import describe_sweep

    chosen = [metric_named(name, METRICS).name for name in _names(columns or "")]
    offer = offer_of(plugins)
    runs = _runs_until_interrupted(
        lambda progress: work.sweep(
            scenario,
            _parse_vary(vary),
            seeds=seeds,
            out=out,
            jobs=jobs,
            scheduler=scheduler,
            engine=engine,
            policies=offer.policies,
            protocols=offer.protocols,
            progress=progress,
            checking=lambda done, points: progress(done, points, label="Points checked:"),
        )
    )
    _show("sweep", runs, None if as_json else partial(describe_sweep, columns=chosen))
    folder = Path(out).expanduser()
    if runs.attrs["interrupted"]:
        terminal.tell(
            f"Interrupted: {len(runs):,} run(s) are saved in {folder}. The same command resumes."
        )
        raise typer.Exit(terminal.INTERRUPTED)
    if runs["error"].notna().all():
        raise QmrouteError(f"Every run failed; {folder / 'results.csv'} has the errors.")
    from ..report import write_sweep_report

    summary, keys = summarise_runs(runs), varied_keys(runs)
    page = write_sweep_report(runs, summary, keys, runs.attrs["scenario"], folder, chosen)
    terminal.tell_written(out, "results.csv", page)


def require(
    scenario: ScenarioFile,
    vary: Annotated[
        str, Option(metavar="KEY", help="A scenario key. KEY=LOW,HIGH gives the range to search.")
    ],
    goal: Annotated[
        str,
        Option("--for", metavar="'METRIC>=VALUE'", help="The goal, in quotes; also <=, > or <."),
    ],
    seeds: Seeds = 5,
    plugins: Plugins = None,
    engine: Engine = "embedded",
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Find the value of a key that a goal needs."""
    from ..experiments.metrics.run_tables import RunsInterrupted, failed_runs
    from ..experiments.require import command as work
    from .plugins import offer_of
    from .summaries import describe_sweep

    key, _, ends = (part.strip() for part in vary.partition("="))
    offer = offer_of(plugins)
    try:
        with terminal.progress("Runs done:") as progress:
            found = work.require(
                scenario,
                key,
                goal,
                between=_names(ends) if ends else None,
                seeds=seeds,
                policies=offer.policies,
                protocols=offer.protocols,
                engine=engine,
                jobs=jobs,
                scheduler=scheduler,
                out=out,
                progress=progress,
            )
    except RunsInterrupted as interruption:
        if not interruption.runs.empty:
            shown = partial(describe_sweep, columns=[work.parse_goal(goal).metric])
            _show("requirement", interruption.runs, None if as_json else shown)
        terminal.tell("Interrupted before the search had ended.")
        raise typer.Exit(terminal.INTERRUPTED) from None
    terminal.show_found(found, as_json)
    terminal.warn(failed_runs(found.runs))
    if out is not None:
        from ..report import write_requirement_report

        terminal.tell_written(out, "results.csv", write_requirement_report(found, out))


def _runs_until_interrupted(work: Callable[[Callable[..., None]], pd.DataFrame]) -> pd.DataFrame:
    from ..experiments.metrics.run_tables import RunsInterrupted

    try:
        with terminal.progress("Runs done:") as progress:
            return work(progress)
    except RunsInterrupted as interruption:
        if interruption.runs.empty:
            terminal.tell("Interrupted before any run had finished.")
            raise typer.Exit(terminal.INTERRUPTED) from None
        return interruption.runs


def _show(
    kind: Kind, runs: pd.DataFrame, describe: Callable[[pd.DataFrame], list[Block]] | None
) -> None:
    """As ``describe`` words it, or else as JSON."""
    from ..experiments.metrics.run_tables import empty_demands, failed_runs, runs_document

    if describe is None:
        terminal.show_json(runs_document(kind, runs))
    else:
        terminal.show(as_text(describe(runs)))
    terminal.warn([*empty_demands(runs), *failed_runs(runs)])


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _parse_vary(options: Sequence[str]) -> dict[str, list[Any]]:
    from ..network.parsing.yaml_json import parse_value

    vary = {}
    for option in options:
        key, _, text = (part.strip() for part in option.partition("="))
        if not key or not text:
            raise InputError(f"--vary {option}: write KEY=V1,V2, such as routing.z=1,2,3.")
        if key in vary:
            raise InputError(f"--vary {key} is given twice; list all its values in one.")
        vary[key] = parse_value(f"[{text}]")
    return vary

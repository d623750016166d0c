"""``qmroute demo``, ``qmroute run`` and ``qmroute doctor``."""

from __future__ import annotations

import json
import os
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from ..engines.saving.report_files import DEMO_SECOND_RESULT
from ..engines.saving.saved_files import MAIN_FILE, begin_output, claim_folder
from ..errors import InputError
from . import terminal
from .options import Engine, Json, Out, Plugins, ScenarioFile

if TYPE_CHECKING:
    from ..engines.result import Result
    from ..experiments.scenario import Scenario

_LONGEST_TRACE_LINE = 2**20


def demo(out: Out = None) -> None:
    """Fail and repair a repeater on the Dutch research network."""
    from .demo import demo_scenarios, show_demo

    folder = None if out is None else claim_folder(out, "result")
    if not folder and not os.access(".", os.W_OK):
        raise InputError("The picture cannot be written in this folder; name another with --out.")
    folders = [folder, folder and claim_folder(folder / DEMO_SECOND_RESULT.parent, "result")]
    results = []
    for scenario, own_folder in zip(demo_scenarios(), folders, strict=False):
        results.append(result := _simulate_and_keep(scenario, "embedded", own_folder))
        if result.conditions.interrupted:
            terminal.show(str(result))
            _finish(result, own_folder)
    show_demo(results, folder)
    for result, own_folder in zip(results, folders, strict=False):
        _finish(result, own_folder)


def run(
    scenario: ScenarioFile,
    engine: Engine = "embedded",
    seed: Annotated[int | None, Option(metavar="N", help="Replaces the scenario's seed.")] = None,
    trace: Annotated[
        str | None, Option(metavar="FILE", help="Write every event as a line of JSON.")
    ] = None,
    check_invariants: Annotated[
        bool, Option("--check-invariants", help="Check the protocols' invariants as they run.")
    ] = False,
    plugins: Plugins = None,
    as_json: Json = False,
    out: Out = None,
    no_figures: Annotated[
        bool, Option("--no-figures", help="With --out, write the page without figures. Quicker.")
    ] = False,
) -> None:
    """Simulate a scenario."""
    from ..engines.result.summary import why_no_good_pair
    from ..experiments.scenario import load_scenario
    from .advice import advise_on_run
    from .plugins import offer_of

    offer, as_written = offer_of(plugins), load_scenario(scenario)
    changes = {} if seed is None else {"seed": seed}
    if check_invariants:
        changes["check_invariants"] = True
    settings = as_written.with_values(changes)
    settings.checked_demands()
    folder = None if out is None else claim_folder(out, "result")
    with ExitStack() as stack:
        observers = []
        if trace is not None:
            from ..testing import JsonLinesTrace

            _check_trace_file(trace)
            observers.append(stack.enter_context(JsonLinesTrace(trace)))
        own = {"policies": offer.policies, "protocols": offer.protocols, "observers": observers}
        result = _simulate_and_keep(settings, engine, folder, **own)
    terminal.show_found(result, as_json)
    if as_json:
        for reason in why_no_good_pair(result.findings.demands):
            terminal.tell(f"Warning: {reason}")
    terminal.warn(result.findings.warnings)
    if not result.conditions.interrupted:
        advise_on_run(as_written, result.findings.demands)
    _finish(result, folder, figures=not no_figures)


def doctor() -> None:
    """Check the installation, and NetSquid if it is there."""
    from ..experiments.doctor import run_doctor

    report = run_doctor()
    terminal.show(report.text)
    raise typer.Exit(0 if report.ok else 1)


def _simulate_and_keep(
    scenario: Scenario, engine: str, folder: Path | None, **own_code: Any
) -> Result:
    """Simulate with a progress bar until the end or Ctrl-C, and save the result at once."""
    from ..experiments.run import Interrupted, simulate

    try:
        with terminal.progress("Simulating") as progress:
            result = simulate(scenario, engine, progress=progress, **own_code)
    except Interrupted as interruption:
        result = interruption.result
    if folder:
        begin_output(folder, "result", result.to_dict())
    return result


def _finish(result: Result, folder: Path | None, figures: bool = True) -> None:
    """Write the report, and end with the status of Ctrl-C if that stopped the run."""
    if folder:
        from ..report import write_run_report

        page = write_run_report(result, folder, figures=figures)
        terminal.tell_written(folder, MAIN_FILE["result"], page)
    if result.conditions.interrupted:
        terminal.tell(f"Interrupted: these results cover {result.findings.simulated_s:g} s.")
        raise typer.Exit(terminal.INTERRUPTED)


def _check_trace_file(path: str) -> None:
    """Refuse to replace a file that is not an earlier trace."""
    if not os.path.isfile(path) or not os.path.getsize(path):
        return
    with open(path, "rb") as file:
        try:
            first = json.loads(file.readline(_LONGEST_TRACE_LINE))
        except (ValueError, RecursionError):
            first = None
    if not isinstance(first, dict) or not {"time_s", "node", "kind"} <= first.keys():
        raise InputError(f"{path}: this file exists and is not a trace; choose another name.")

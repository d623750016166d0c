"""``qmroute run``."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import typer

from ..engines.events import Observer
from ..errors import InputError
from ..experiments.account import why_no_good_pair
from ..experiments.files import MAIN_FILE, claim_folder
from ..experiments.result import Result
from ..experiments.run import Interrupted, simulate
from ..experiments.scenario import Scenario, load_scenario
from . import terminal

_LONGEST_TRACE_LINE = 2**20


def run_scenario(
    path: str,
    engine: str,
    seed: int | None,
    trace: str | None,
    check_invariants: bool,
    as_json: bool,
    out: str | None,
) -> None:
    """Simulate a scenario file, then print and save the result."""
    changes = {} if seed is None else {"seed": seed}
    if check_invariants:
        changes["check_invariants"] = True
    scenario = load_scenario(path).with_values(changes)
    scenario.checked_demands()
    folder = None if out is None else claim_folder(out, "result")
    with ExitStack() as stack:
        observers = []
        if trace is not None:
            from ..testing import JsonLinesTrace

            _check_trace_file(trace)
            observers.append(stack.enter_context(JsonLinesTrace(trace)))
        result = simulate_and_keep(scenario, engine, folder, observers)
    if as_json:
        terminal.show_json(result.to_dict())
        for reason in why_no_good_pair(result.demands):
            terminal.tell(f"Warning: {reason}")
    else:
        terminal.show(str(result))
    finish(result, folder)


def simulate_and_keep(
    scenario: Scenario, engine: str, folder: Path | None, observers: Sequence[Observer] = ()
) -> Result:
    """Simulate with a progress bar until the end or Ctrl-C, and save the result at once."""
    try:
        with terminal.progress("Simulating") as progress:
            result = simulate(scenario, engine, progress=progress, observers=observers)
    except Interrupted as interruption:
        result = interruption.result
    if folder:
        result.save(folder / MAIN_FILE["result"])
    return result


def finish(result: Result, folder: Path | None) -> None:
    """Write the report, and end with the status of Ctrl-C if that stopped the run."""
    if folder:
        from ..report import write_run_report

        page = write_run_report(result, folder)
        terminal.tell(f"Wrote {folder / MAIN_FILE['result']} and {page}")
    if result["interrupted"]:
        terminal.tell(f"Interrupted: these results cover {result['simulated_s']:g} s.")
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

"""``qmroute compare`` and ``qmroute sweep``."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from ..errors import InputError, QmrouteError
from ..experiments.compare import compare
from ..experiments.display import as_text
from ..experiments.files import Kind
from ..experiments.scenario import load_scenario
from ..experiments.sweep import sweep
from ..experiments.tables import RunsInterrupted, runs_document, summarise_runs, varied_keys
from ..network.documents import parse_value
from . import terminal
from .summaries import describe_comparison, describe_sweep

if TYPE_CHECKING:
    import pandas as pd


def run_comparison(
    path: str, seeds: int, engine: str, jobs: int | None, as_json: bool, out: str | None
) -> None:
    """Compare the strategies on a scenario file."""
    scenario = load_scenario(path)
    runs = _with_progress(compare, scenario, seeds, engine=engine, jobs=jobs, out=out)
    _show("comparison", runs, as_json)
    if out is not None:
        from ..report import write_comparison_report

        folder = Path(out).expanduser()
        page = write_comparison_report(runs, summarise_runs(runs), runs.attrs["scenario"], folder)
        terminal.tell(f"Wrote {folder / 'results.csv'} and {page}")
    if runs.attrs["interrupted"]:
        terminal.tell(f"Interrupted: these results cover {len(runs):,} run(s).")
        raise typer.Exit(terminal.INTERRUPTED)


def run_sweep(
    path: str,
    vary: Sequence[str],
    seeds: int | None,
    engine: str,
    jobs: int | None,
    scheduler: str | None,
    as_json: bool,
    out: str,
) -> None:
    """Sweep a scenario file."""
    options = {"seeds": seeds, "out": out, "jobs": jobs, "scheduler": scheduler, "engine": engine}
    runs = _with_progress(sweep, load_scenario(path), _parse_vary(vary), **options)
    _show("sweep", runs, as_json)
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
    page = write_sweep_report(runs, summary, keys, runs.attrs["scenario"], folder)
    terminal.tell(f"Wrote {folder / 'results.csv'} and {page}")


def _with_progress(work: Callable[..., pd.DataFrame], *given: Any, **options: Any) -> pd.DataFrame:
    try:
        with terminal.progress("Runs done:") as progress:
            return work(*given, **options, progress=progress)
    except RunsInterrupted as interruption:
        if interruption.runs.empty:
            terminal.tell("Interrupted before any run had finished.")
            raise typer.Exit(terminal.INTERRUPTED) from None
        return interruption.runs


def _show(kind: Kind, runs: pd.DataFrame, as_json: bool) -> None:
    if as_json:
        terminal.show_json(runs_document(kind, runs))
    else:
        terminal.show(as_text((describe_sweep if kind == "sweep" else describe_comparison)(runs)))
    if len(reasons := runs["reason"].dropna()):
        terminal.tell(
            f"Warning: in {len(reasons):,} of {len(runs):,} runs a demand came to nothing. The "
            f"first: {reasons.iloc[0]}"
        )
    if len(errors := runs["error"].dropna()):
        terminal.tell(
            f"Warning: {len(errors):,} of {len(runs):,} runs failed, and no mean includes them. "
            f"The first error: {errors.iloc[0]}"
        )


def _parse_vary(options: Sequence[str]) -> dict[str, list[Any]]:
    vary = {}
    for option in options:
        key, _, text = (part.strip() for part in option.partition("="))
        if not key or not text:
            raise InputError(f"--vary {option}: write KEY=V1,V2, such as routing.z=1,2,3.")
        if key in vary:
            raise InputError(f"--vary {key} is given twice; list all its values in one.")
        vary[key] = parse_value(f"[{text}]")
    return vary

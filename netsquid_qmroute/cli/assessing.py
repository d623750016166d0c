"""The command ``assess``."""

from __future__ import annotations

from typing import Annotated

from typer import Option

from . import terminal
from .options import Engine, Jobs, Json, Out, Plugins, ScenarioFile, Seeds


def assess(
    scenario: ScenarioFile,
    simulate: Annotated[
        bool, Option("--simulate", help="Confirm the top rows by simulation.")
    ] = False,
    top: Annotated[int, Option(metavar="N", help="How many rows --simulate confirms.")] = 3,
    seeds: Seeds = 3,
    plugins: Plugins = None,
    engine: Engine = "embedded",
    jobs: Jobs = None,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Rank repeaters, links and risks by what their failure costs."""
    from ..experiments import assess as work
    from .plugins import offer_of

    offer = offer_of(plugins)
    with terminal.progress("Runs done:" if simulate else "Predicting") as progress:
        found = work.assess(
            scenario,
            simulate=simulate,
            top=top,
            seeds=seeds,
            policies=offer.policies,
            protocols=offer.protocols,
            engine=engine,
            jobs=jobs,
            out=out,
            progress=progress,
        )
    terminal.show_found(found, as_json)
    if out is not None:
        from ..report import write_assessment_report

        terminal.tell_written(out, "results.csv", write_assessment_report(found, out))

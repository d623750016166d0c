"""The commands and their options. Each imports its work when it is called, so help is quick."""

from typing import Annotated

import typer
from typer import Argument, Option

from ..version import __version__
from . import terminal

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Topology = Annotated[
    str, Argument(metavar="TOPOLOGY", help="A network file, or topohub:GROUP/NAME.")
]
ScenarioFile = Annotated[str, Argument(metavar="SCENARIO", help="A scenario in YAML or JSON.")]
Json = Annotated[bool, Option("--json", help="Print JSON alone on standard output.")]
Out = Annotated[
    str | None, Option(metavar="DIR", help="Save the results and an HTML report in this folder.")
]
Engine = Annotated[str, Option(metavar="NAME", help="embedded or netsquid.")]
Jobs = Annotated[int | None, Option(metavar="N", help="Runs at once.  [default: one a core]")]
DegreeThreshold = Annotated[
    float | None, Option(metavar="N", help="A node with more contacts than this is a hub.")
]


def _print_version(asked: bool) -> None:
    if asked:
        print(f"netsquid-qmroute {__version__}")
        raise typer.Exit


@app.callback()
def qmroute(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Keep entanglement flowing when a repeater's quantum memory fails."""


@app.command()
def demo(out: Out = None) -> None:
    """Fail and repair a repeater on the Dutch research network."""
    from .demo import run_demo

    run_demo(out)


@app.command()
def inspect(
    topology: Topology, degree_threshold: DegreeThreshold = None, as_json: Json = False
) -> None:
    """Describe a network: its nodes, hubs and weak points."""
    from .networks import inspect_network

    inspect_network(topology, degree_threshold, as_json)


@app.command()
def plan(
    topology: Topology,
    source: Annotated[str, Option("--from", metavar="NODE", help="The source.")],
    target: Annotated[str, Option("--to", metavar="NODE", help="The target.")],
    z: Annotated[int, Option("-z", metavar="N", help="Paths, the main one included.")] = 2,
    method: Annotated[
        str, Option(metavar="NAME", help="auto, paper, kpi, kpa, ksp or exact.")
    ] = "auto",
    objective: Annotated[str, Option(metavar="NAME", help="paper, km or fidelity.")] = "paper",
    min_fidelity: Annotated[
        float | None, Option(metavar="F", help="Keep to paths predicted to reach this fidelity.")
    ] = None,
    strict: Annotated[
        bool, Option("--strict", help="Refuse a plan with too few paths or a hub on the main one.")
    ] = False,
    degree_threshold: DegreeThreshold = None,
    length_scale: Annotated[
        float, Option(metavar="FACTOR", help="Multiply every known length by this.")
    ] = 1.0,
    default_length_km: Annotated[
        float | None, Option(metavar="KM", help="The length of links that have none.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Plan a main path and its replacements."""
    from ..service import RoutingService
    from .networks import load_with_lengths, show_plan

    network = load_with_lengths(topology, length_scale, default_length_km)
    service = RoutingService(network, degree_threshold, strict)
    found = service.plan(source, target, z, method, objective=objective, min_fidelity=min_fidelity)
    show_plan(found, as_json)


@app.command()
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
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Simulate a scenario."""
    from .running import run_scenario

    run_scenario(scenario, engine, seed, trace, check_invariants, as_json, out)


@app.command()
def compare(
    scenario: ScenarioFile,
    seeds: Annotated[int, Option(metavar="N", help="Seeds, from the scenario's on.")] = 5,
    engine: Engine = "embedded",
    jobs: Jobs = None,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Compare the four strategies on the same failures."""
    from .comparing import run_comparison

    run_comparison(scenario, seeds, engine, jobs, as_json, out)


@app.command()
def sweep(
    scenario: ScenarioFile,
    vary: Annotated[
        list[str],
        Option(metavar="KEY=V1,V2", help="A scenario key and its values. Repeat it for a grid."),
    ],
    out: Annotated[
        str, Option(metavar="DIR", help="Save each run here; the same command resumes.")
    ],
    seeds: Annotated[
        int | None, Option(metavar="N", help="Seeds, from the scenario's on.  [default: 1]")
    ] = None,
    engine: Engine = "embedded",
    jobs: Jobs = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Simulate a scenario over a grid of values and seeds."""
    from .comparing import run_sweep

    run_sweep(scenario, vary, seeds, engine, jobs, scheduler, as_json, out)


@app.command()
def doctor() -> None:
    """Check the installation, and NetSquid if it is there."""
    from ..experiments.doctor import run_doctor

    report = run_doctor()
    terminal.show(report.text)
    raise typer.Exit(0 if report.ok else 1)

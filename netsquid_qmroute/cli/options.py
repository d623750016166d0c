"""The arguments and options that several commands share."""

from typing import Annotated

from typer import Argument, Option

ScenarioFile = Annotated[str, Argument(metavar="SCENARIO", help="A scenario in YAML or JSON.")]
Json = Annotated[bool, Option("--json", help="Print JSON alone on standard output.")]
Out = Annotated[
    str | None, Option(metavar="DIR", help="Save the results and an HTML report in this folder.")
]
Engine = Annotated[str, Option(metavar="NAME", help="embedded or netsquid.")]
Seeds = Annotated[int, Option(metavar="N", help="Seeds, from the scenario's on.")]
Jobs = Annotated[int | None, Option(metavar="N", help="Runs at once.  [default: one a core]")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
]
Plugins = Annotated[
    list[str] | None,
    Option(
        "--plugin",
        metavar="FILE",
        help="A Python file with your strategies, protocols or policies, or an entry point's name.",
    ),
]
DegreeThreshold = Annotated[
    float | None, Option(metavar="N", help="A node with more contacts than this is a hub.")
]

"""``qmroute init``."""

from __future__ import annotations

import os
import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..errors import InputError
from . import terminal


def init(
    topology: Annotated[
        str | None,
        Argument(
            metavar="[TOPOLOGY]", help="A network file, or topohub:GROUP/NAME.  [default: Surfnet]"
        ),
    ] = None,
    out: Annotated[str, Option(metavar="FILE", help="The file to write.")] = "scenario.yaml",
) -> None:
    """Write a short scenario to start from."""
    from ..experiments.starter_scenario import starter_scenario

    path = Path(out).expanduser()
    if os.path.lexists(path):
        raise InputError(f"{out} exists, and is left as it is. Name another file with --out.")
    text, caveats = starter_scenario(topology, path.parent)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("x", encoding="utf-8") as file:
        file.write(text)
    for caveat in caveats:
        terminal.show(caveat)
    terminal.show(f"Wrote {out}. Next: qmroute run {shlex.quote(out)}")

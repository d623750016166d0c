"""``qmroute plan``."""

from __future__ import annotations

from typing import Annotated

from typer import Argument, Option

from .options import DegreeThreshold, Json, Plugins


def plan(
    topology: Annotated[
        str,
        Argument(
            metavar="TOPOLOGY_OR_SCENARIO",
            help="A network, or a scenario, whose hardware, routing and demands are then used.",
        ),
    ],
    source: Annotated[str | None, Option("--from", metavar="NODE", help="The source.")] = None,
    target: Annotated[str | None, Option("--to", metavar="NODE", help="The target.")] = None,
    z: Annotated[
        int | None, Option("-z", metavar="N", help="Paths, the main one included.  [default: 2]")
    ] = None,
    method: Annotated[
        str | None,
        Option(metavar="NAME", help="auto (the default), paper, kpi, kpa, ksp or exact."),
    ] = None,
    objective: Annotated[
        str | None, Option(metavar="NAME", help="paper (the default), rate, key, km or fidelity.")
    ] = None,
    min_fidelity: Annotated[
        float | None, Option(metavar="F", help="Keep to paths predicted to reach this fidelity.")
    ] = None,
    strict: Annotated[
        bool, Option("--strict", help="Refuse a plan with too few paths or a hub on the main one.")
    ] = False,
    tune: Annotated[
        bool, Option("--tune", help="Choose each path's cutoff, swap order and link purification.")
    ] = False,
    degree_threshold: DegreeThreshold = None,
    hub_tolerance: Annotated[
        float | None,
        Option(metavar="SHARE", help="What avoiding a hub may cost rate or key.  [default: 0.1]"),
    ] = None,
    length_scale: Annotated[
        float | None, Option(metavar="FACTOR", help="Multiply every known length by this.")
    ] = None,
    default_length_km: Annotated[
        float | None, Option(metavar="KM", help="The length of links that have none.")
    ] = None,
    repeater_spacing_km: Annotated[
        float | None, Option(metavar="KM", help="Split longer links evenly with repeaters.")
    ] = None,
    plugins: Plugins = None,
    as_json: Json = False,
) -> None:
    """Plan a main path and its replacements."""
    from .plans import PlanArguments, show_plans

    options = PlanArguments(
        source=source,
        target=target,
        z=z,
        method=method,
        objective=objective,
        min_fidelity=min_fidelity,
        strict=strict or None,
        degree_threshold=degree_threshold,
        hub_tolerance=hub_tolerance,
        length_scale=length_scale,
        default_length_km=default_length_km,
        repeater_spacing_km=repeater_spacing_km,
        tune=tune or None,
    )
    show_plans(topology, options, plugins, as_json)

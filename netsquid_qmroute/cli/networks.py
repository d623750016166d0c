"""``qmroute inspect``."""

from __future__ import annotations

import statistics
from collections.abc import Iterator, Sequence
from typing import Annotated, Any

from typer import Argument

from ..display import Block, as_text, number
from ..phrases import counted
from . import terminal
from .options import DegreeThreshold, Json

_MOST_NAMES = 200


def inspect(
    topology: Annotated[
        str, Argument(metavar="TOPOLOGY", help="A network file, or topohub:GROUP/NAME.")
    ],
    degree_threshold: DegreeThreshold = None,
    as_json: Json = False,
) -> None:
    """Describe a network: its nodes, hubs and weak points."""
    from ..network.summary import summarise
    from ..routing.service import RoutingService

    service = RoutingService(topology, degree_threshold)
    facts = summarise(service.network)
    facts.update(hubs=list(service.hubs), degree_threshold=service.degree_threshold)
    if as_json:
        terminal.show_json(facts)
    else:
        terminal.show(as_text(list(_describe(facts))))


def _describe(facts: dict[str, Any]) -> Iterator[Block]:
    yield (
        f"{facts['name'] or 'The network'}: {counted(len(facts['nodes']), 'node')}, "
        f"{counted(len(facts['links']), 'link')}, {counted(facts['components'], 'component')}"
    )
    if lengths := [link["length_km"] for link in facts["links"] if link["length_km"] is not None]:
        yield (
            f"Link lengths: {number(min(lengths))} to {number(max(lengths))} km, median "
            f"{number(statistics.median(lengths))} km"
        )
    yield f"Hubs (more than {facts['degree_threshold']:.3g} contacts): {_names(facts['hubs'])}"
    yield f"Nodes whose failure splits the network: {_names(facts['cut_nodes'])}"
    yield (
        f"Node pairs that can have a replacement path: {facts['pairs_with_replacement']:,} of "
        f"{facts['node_pairs']:,} ({facts['replacement_share']:.1%})"
    )
    if facts["demands"]:
        yield f"Demands in the file: {facts['demands']:,}; `demands: from_network` uses them."
    yield f"Nodes: {_names(facts['nodes'])}"
    yield from (f"Note: {note}" for note in facts["notes"] if note not in facts["warnings"])


def _names(names: Sequence[str]) -> str:
    rest = len(names) - _MOST_NAMES
    more = f" and {rest:,} more (--json lists them all)" if rest > 0 else ""
    return ", ".join(names[:_MOST_NAMES]) + more if names else "none"

"""``qmroute inspect`` and ``qmroute plan``."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator, Sequence
from typing import Any

from ..errors import InputError
from ..experiments.display import Block, as_text, number
from ..network import Network, load_network
from ..network.summary import summarise
from ..phrases import counted
from ..routing.plan import Plan
from ..service import RoutingService
from . import terminal

_MOST_NAMES = 200


def inspect_network(topology: str, degree_threshold: float | None, as_json: bool) -> None:
    """Print the facts about a network."""
    service = RoutingService(topology, degree_threshold)
    facts = summarise(service.network)
    facts.update(hubs=list(service.hubs), degree_threshold=service.degree_threshold)
    if as_json:
        terminal.show_json(facts)
    else:
        terminal.show(as_text(list(_describe(facts))))


def load_with_lengths(topology: str, scale: float, default_km: float | None) -> Network:
    """A network with its lengths changed as the options say."""
    if not 0 < scale < math.inf:
        raise InputError(f"--length-scale must be a number above 0, not {scale:g}.")
    if default_km is not None and not 0 <= default_km < math.inf:
        raise InputError(f"--default-length-km must be 0 or more, not {default_km:g}.")
    return load_network(topology).with_lengths(scale, default_km)


def show_plan(plan: Plan, as_json: bool) -> None:
    """Print a plan."""
    if as_json:
        terminal.show_json(plan.to_dict())
    else:
        terminal.show(str(plan))
        terminal.show("Predictions are for the default hardware, or for what the file gives.")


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

"""A short, commented scenario for a given network, which delivers pairs through a failure."""

from __future__ import annotations

import json
import os
import re
import warnings
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import networkx as nx

from ..errors import InputError, QmrouteWarning
from ..network import Network, load_network
from ..network.loading import TOPOHUB_PREFIX
from ..network.parsing.yaml_json import parse_value
from ..routing import Needs, Tune
from ..routing.service import RoutingService
from ..routing.tuning.advice import MOST_HOPS_UNASKED, gain_from
from ..spacing import best_repeater_spacing

_DEFAULT_NETWORK, _DEFAULT_ENDS = "topohub:topozoo/Surfnet", ("Delft", "Groningen")
_ASSUMED_KM = 10.0
_HOPS = 3
_MOST_SOURCES = 50
# A slower path gets repeaters, if they help.
_LEAST_PER_S = 20.0
_PAIRS = 1000
_SHORTEST_S, _LONGEST_S = 0.02, 100.0
_MEMORIES = 4
# The gains for which tuning is switched on: now, or once the user asks for key.
_WORTH_TUNING = {"rate": 1.15, "key": 2.0}


def starter_scenario(topology: str | None, folder: Path) -> str:
    """The text of a scenario file that will lie in ``folder``. Raises InputError."""
    as_read = load_network(topology or _DEFAULT_NETWORK)
    network = as_read.with_lengths(1.0, _ASSUMED_KM)
    source, target = _DEFAULT_ENDS if topology is None else _ends(network)
    # What the network's file says of its hardware must not be overridden.
    hardware = {} if _states_hardware(network) else {"memories_per_link": _MEMORIES}
    service, spacing_km = RoutingService(network, hardware=hardware), None
    if service.worth(service.best_path(source, target, objective="rate")) < _LEAST_PER_S:
        best = best_repeater_spacing(service, source, target, objective="rate")
        spacing_km = best.spacing_km if best else None
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", QmrouteWarning)
            service = RoutingService(network, hardware=hardware, repeater_spacing_km=spacing_km)
    plan = service.plan(source, target, objective="rate")
    tunes = len(plan.main) - 1 <= MOST_HOPS_UNASKED and any(
        gain_from(Tune(objective), service, {plan.main: 1.0}, Needs(), factor)
        for objective, factor in _WORTH_TUNING.items()
    )
    plan = service.plan(source, target, objective="rate", tune=True) if tunes else plan
    main, needed_s = plan.main, _PAIRS / (plan.summaries[0].rate_per_s or _PAIRS)
    duration_s = float(f"{min(_LONGEST_S, max(_SHORTEST_S, needed_s)):.1g}")

    def lines() -> Iterator[str]:
        yield "# A scenario for qmroute run, plan, compare and more. See docs/scenarios.md."
        yield f"network: {_scalar(_reference(topology or _DEFAULT_NETWORK, folder))}"
        if any(link.length_km is None for link in as_read.links):
            yield f"default_length_km: {_ASSUMED_KM:g}  # A GUESS, for the links without a length"
        if spacing_km:
            yield f"repeater_spacing_km: {spacing_km:g}  # longer links get repeaters"
        yield f"duration_s: {duration_s:g}  # simulated time"
        yield "seed: 1"
        yield "hardware:  # what is left out has a default that is well beyond today's laboratories"
        yield f"  {'' if hardware else '# '}memories_per_link: {_MEMORIES}  # at each end of a link"
        yield "  # link_fidelity: 0.99"
        yield "routing:"
        yield "  objective: rate  # the most good pairs per second; paper is the published cost"
        if tunes:
            yield "  tune: true  # on this hardware, values for each path give more pairs or key"
        yield "demands:  # who wants pairs; add min_fidelity or rate_per_s if it matters"
        yield f"  - {{source: {_scalar(source)}, target: {_scalar(target)}}}"
        yield "failures:  # part of the main path fails at at_s, and is down for repair_s"
        times = f"at_s: {0.3 * duration_s:.2g}, repair_s: {0.4 * duration_s:.2g}"
        victim = f"node: {_scalar(main[len(main) // 2])}"
        if len(main) == 2:
            victim = f"link: [{_scalar(source)}, {_scalar(target)}]"
        yield f"  - {{{victim}, {times}}}"

    return "\n".join(lines()) + "\n"


def _states_hardware(network: Network) -> bool:
    on_nodes = any(node.hardware for node in network.nodes.values())
    return bool(network.extras.hardware) or on_nodes or any(k.hardware for k in network.links)


def _ends(network: Network) -> tuple[str, str]:
    """Two nodes that are a few short links apart, with a second path between them if any have."""
    graph = nx.Graph()
    graph.add_weighted_edges_from((link.a, link.b, link.length_km) for link in network.links)
    if not graph:
        raise InputError("This network has no link, so no demand could be served on it.")
    block = max(map(sorted, nx.biconnected_components(graph)), key=len)
    if len(block) > 2:
        graph = graph.subgraph(block)
    names = sorted(graph)
    paths = [
        path
        for source in names[:: -(-len(names) // _MOST_SOURCES)]
        for path in nx.single_source_shortest_path(graph, source, _HOPS).values()
    ]

    def rank(path: list[str]) -> tuple[int, float, list[str]]:
        longest_km = max((graph[a][b]["weight"] for a, b in pairwise(path)), default=0.0)
        return -len(path), longest_km, path

    best = min(paths, key=rank)
    return best[0], best[-1]


def _reference(topology: str, folder: Path) -> str:
    """A scenario names its network's file from its own folder."""
    if topology.startswith(TOPOHUB_PREFIX) or os.path.isabs(os.path.expanduser(topology)):
        return topology
    try:
        return Path(os.path.relpath(os.path.realpath(topology), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return os.path.abspath(topology)


def _scalar(text: str) -> str:
    """Text as YAML, in quotes unless it is plainly a word."""
    if re.fullmatch(r"[A-Za-z][\w./:-]*\w|[A-Za-z]", text) and parse_value(text) == text:
        return text
    return json.dumps(text, ensure_ascii=not text.isprintable())

"""A short, commented scenario for a given network, which delivers pairs through a failure."""

from __future__ import annotations

import json
import os
import re
import warnings
from collections.abc import Iterator
from heapq import nsmallest
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import networkx as nx

from ..errors import InputError, QmrouteWarning
from ..network import Network, load_network
from ..network.loading import TOPOHUB_PREFIX
from ..network.parsing.yaml_json import parse_value
from ..protocols.settings import RoutingSettings
from ..routing import Needs, Tune
from ..routing.path_utility import PathUtility
from ..routing.plan import Plan
from ..routing.service import RoutingService
from ..routing.tuning.advice import MOST_HOPS_UNASKED, gain_from
from .run import simulate

_DEFAULT_NETWORK, _DEFAULT_ENDS = "topohub:topozoo/Surfnet", ("Delft", "Groningen")
_ASSUMED_KM = 10.0
_HOPS = 3
_MOST_SOURCES, _MOST_CANDIDATES = 50, 20
# Links that differ by less than this count as equally long.
_STEP_KM = 100
# A slower path gets repeaters, if they help.
_LEAST_PER_S = 20.0
_SPACINGS_KM = (150, 100, 70, 50, 30, 20, 10)
_MOST_HOPS = 60
# The pairs before, during and after the failure, at the main path's rate.
_BEFORE, _DURING, _AFTER = 300, 400, 300
_LEAST_ON_REPLACEMENT, _MOST_PAIRS = 30, 5000
# To notice a change takes a few probes or heartbeats, and so many times the path's delay.
_NOTICE = {"node": (0.005, 10), "link": (0.02, 100)}
_LONGEST_S = 1e7
_MEMORIES = 4
# The gains for which tuning is switched on: now, or once the user asks for key.
_WORTH_TUNING = {"rate": 1.15, "key": 2.0}


class Starter(NamedTuple):
    """The text of a scenario file, and why its run will show less than a full recovery."""

    text: str
    caveats: list[str]


class _Timing(NamedTuple):
    at_s: float
    repair_s: float
    duration_s: float
    pairs: int | None = None


def starter_scenario(topology: str | None, folder: Path) -> Starter:
    """A scenario for a file that will lie in ``folder``. Raises InputError."""
    as_read = load_network(topology or _DEFAULT_NETWORK)
    network = as_read.with_lengths(1.0, _ASSUMED_KM)
    source, target = _DEFAULT_ENDS if topology is None else _ends(network)
    # What the network's file says of its hardware must not be overridden.
    hardware = {} if _states_hardware(network) else {"memories_per_link": _MEMORIES}
    spacing_km, service, plan = _widest_spacing(network, hardware, source, target)
    # Tuning a chain of added repeaters takes seconds, and `plan` offers it.
    may_tune = spacing_km is None and len(plan.main) - 1 <= MOST_HOPS_UNASKED
    tunes = may_tune and any(
        gain_from(Tune(objective), service, {plan.main: 1.0}, Needs(), factor)
        for objective, factor in _WORTH_TUNING.items()
    )
    plan = service.plan(source, target, objective="rate", tune=True) if tunes else plan
    main, needs = plan.main, Needs(tune=Tune("rate") if tunes else None)
    first, second = _both_paths(service, plan, needs)
    timing = _timing(first, second, tunes)
    caveats = list(_caveats(first, second, timing))

    def lines() -> Iterator[str]:
        yield "# A scenario for qmroute run, plan, compare and more. See docs/scenarios.md."
        yield from (f"# {caveat}" for caveat in caveats)
        yield f"network: {_scalar(_reference(topology or _DEFAULT_NETWORK, folder))}"
        if any(link.length_km is None for link in as_read.links):
            yield f"default_length_km: {_ASSUMED_KM:g}  # A GUESS, for the links without a length"
        if spacing_km:
            yield f"repeater_spacing_km: {spacing_km:g}  # longer links get repeaters"
        yield f"duration_s: {timing.duration_s:g}  # simulated time"
        yield "seed: 1"
        yield "hardware:  # what is left out has a default that is well beyond today's laboratories"
        yield f"  {'' if hardware else '# '}memories_per_link: {_MEMORIES}  # at each end of a link"
        yield "  # link_fidelity: 0.99"
        yield "routing:"
        yield "  objective: rate  # the most good pairs per second; paper is the published cost"
        if tunes:
            yield "  tune: true  # on this hardware, values for each path give more pairs or key"
        yield "demands:  # who wants pairs; add min_fidelity or rate_per_s if it matters"
        limit = f", pairs: {timing.pairs}" if timing.pairs else ""
        yield f"  - {{source: {_scalar(source)}, target: {_scalar(target)}{limit}}}"
        yield "failures:  # part of the main path fails at at_s, and is down for repair_s"
        times = f"at_s: {timing.at_s:g}, repair_s: {timing.repair_s:g}"
        victim = f"node: {_scalar(main[len(main) // 2])}"
        if len(main) == 2:
            victim = f"link: [{_scalar(source)}, {_scalar(target)}]"
        yield f"  - {{{victim}, {times}}}"

    return Starter("\n".join(lines()) + "\n", caveats)


def _widest_spacing(
    network: Network, hardware: dict[str, int], source: str, target: str
) -> tuple[float | None, RoutingService, Plan]:
    """The fewest repeaters with which two paths deliver, or else one.

    The spacing that is best for the main path would leave a longer replacement too noisy.
    """
    longest_km = max(link.length_km or 0.0 for link in network.links)
    trials: list[tuple[tuple[float, ...], float | None, RoutingService, Plan]] = []
    for spacing_km in (None, *(km for km in _SPACINGS_KM if km < longest_km)):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", QmrouteWarning)
                service = RoutingService(network, hardware=hardware, repeater_spacing_km=spacing_km)
        except InputError:
            if not trials:
                raise
            break  # too many repeaters
        plan = service.plan(source, target, objective="rate")
        main, second = _both_paths(service, plan, Needs())
        per_s = second.per_s() if second else 0.0, main.per_s()
        trials.append((tuple(min(each, _LEAST_PER_S) for each in per_s), spacing_km, service, plan))
        if min(per_s) >= _LEAST_PER_S or len(plan.main) > _MOST_HOPS:
            break
    return max(trials, key=lambda trial: trial[0])[1:]


def _both_paths(
    service: RoutingService, plan: Plan, needs: Needs
) -> tuple[PathUtility, PathUtility | None]:
    """The main path, and the replacement if it gives enough good pairs to be seen."""
    main, *others = (service.utility(path, needs) for path in plan.paths)
    least_per_s = min(_LEAST_PER_S, RoutingSettings().least_share * main.per_s())
    return main, next((other for other in others if other.per_s() > least_per_s), None)


def _timing(main: PathUtility, replacement: PathUtility | None, tunes: bool) -> _Timing:
    """Times that give some hundreds of pairs, and leave the nodes time to notice each change."""
    per_s = main.raw().rate_per_s
    if per_s * _LONGEST_S < 1:
        return _Timing(0.3, 0.4, 1.0)
    spare_per_s = replacement.raw().rate_per_s if replacement else 0.0
    delay_s = sum(link.delay_s for link in main.equipment.links_on(main.path))
    wait_s, trips = _NOTICE["link" if len(main.path) == 2 else "node"]
    notice_s = wait_s + trips * delay_s
    before_s = _BEFORE / per_s + 2 * delay_s
    during_s = max(
        _DURING / per_s, notice_s + (spare_per_s and _LEAST_ON_REPLACEMENT / spare_per_s)
    )
    after_s = max(_AFTER / per_s, notice_s)
    shrunk = min(1.0, _LONGEST_S / (before_s + during_s + after_s))
    at_s, repair_s = _rounded(shrunk * before_s), _rounded(shrunk * during_s)
    duration_s = _rounded(at_s + repair_s + shrunk * after_s)
    if per_s * (duration_s - repair_s) + spare_per_s * repair_s <= _MOST_PAIRS:
        return _Timing(at_s, repair_s, duration_s)
    return _Timing(
        _first_pairs_s(main, tunes, duration_s), repair_s, duration_s, _BEFORE + _DURING + _AFTER
    )


def _first_pairs_s(main: PathUtility, tunes: bool, duration_s: float) -> float:
    """When the pairs before the failure are in. On fast hardware, only a run can say so exactly."""
    scenario = {
        "network": main.equipment.network,
        "hardware": main.equipment.hardware,
        "duration_s": duration_s,
        "routing": {"objective": "rate", "tune": tunes},
        "demands": [{"source": main.path[0], "target": main.path[-1], "pairs": _BEFORE}],
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", QmrouteWarning)
        pairs = simulate(scenario).demands[0]["pairs"]
    return float(f"{max((pair['time_s'] for pair in pairs), default=0.0):.6g}")


def _rounded(time_s: float) -> float:
    return float(f"{time_s:.2g}")


def _caveats(main: PathUtility, replacement: PathUtility | None, timing: _Timing) -> Iterator[str]:
    if main.raw().rate_per_s * timing.at_s < 1:
        yield (
            "Hardly a pair crosses this network, so the run will show no recovery. It needs "
            "shorter links or better hardware."
        )
    elif main.per_s() * timing.at_s < 1:
        yield "The pairs are too noisy to count as good, so the run will show no recovery."
    elif replacement is None:
        yield "No second path that delivers joins the two ends, so pairs may stop until the repair."
    if timing.pairs:
        yield (
            f"This hardware makes {main.raw().rate_per_s:,.0f} pairs a second, so the demand asks "
            f"for only {timing.pairs:,}, which keeps the run short."
        )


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

    def longest_km(path: list[str]) -> float:
        return max((graph[a][b]["weight"] for a, b in pairwise(path)), default=0.0)

    def rank(path: list[str]) -> tuple[bool, float, int, int, float, list[str]]:
        second = _second_path(graph, path)
        km = max(longest_km(path), longest_km(second))
        return not second, km // _STEP_KM, -len(path), len(second), km, path

    # A failure needs a node between the ends, if the network has such a path.
    counts = {len(path) for path in paths}
    candidates = (
        path
        for count in counts - {1, 2} or {2}
        for path in nsmallest(_MOST_CANDIDATES, (p for p in paths if len(p) == count), longest_km)
    )
    best = min(candidates, key=rank)
    return best[0], best[-1]


def _second_path(graph: nx.Graph, path: list[str]) -> list[str]:
    """Another way between the same ends, which shuns long links; empty if there is none."""
    others = nx.restricted_view(graph, path[1:-1], list(pairwise(path)))
    try:
        _, second = nx.bidirectional_dijkstra(
            others, path[0], path[-1], lambda _, __, link: 1 + link["weight"] ** 4
        )
    except nx.NetworkXNoPath:
        return []
    return list(second)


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

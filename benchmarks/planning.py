"""Times the planner, against networkx and on 100,000 nodes, and prints a Markdown table.

Run with ``python benchmarks/planning.py``; it takes about two minutes. Times are CPU times.
"""

from __future__ import annotations

import random
import resource
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise, product
from multiprocessing import get_context
from statistics import fmean
from typing import Any

import networkx as nx
import numpy as np

from netsquid_qmroute import Link, Network, RoutingService, load_network
from netsquid_qmroute.network.generators import lattice_overlay
from netsquid_qmroute.routing import betweenness
from netsquid_qmroute.routing.graph import Graph
from netsquid_qmroute.routing.greedy.embedding import DIMENSIONS

Row = tuple[str, str, str]
WORLD = "topohub:backbone/world"


def timed(call: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    start = time.process_time()
    result = call(*arguments)
    return time.process_time() - start, result


def random_pairs(network: Network, count: int) -> list[list[str]]:
    generator, names = random.Random(1), list(network.nodes)
    return [generator.sample(names, 2) for _ in range(count)]


def against_networkx() -> Iterator[Row]:
    service = RoutingService(WORLD)
    graph = nx.Graph((link.a, link.b) for link in service.network.links)
    first, *pairs = random_pairs(service.network, 41)
    yield "`backbone/world`: first plan, with costs", f"{timed(service.plan, *first)[0]:.1f} s", ""
    ours, theirs = [], []
    for pair in pairs:
        ours.append(timed(service.plan, *pair)[0])
        theirs.append(timed(list, nx.node_disjoint_paths(graph, *pair))[0])
    yield f"Two-path `auto` plan, mean of {len(pairs)} pairs", f"{1e3 * fmean(ours):.1f} ms", ""
    yield "`networkx.node_disjoint_paths`, same pairs", f"{1e3 * fmean(theirs):.0f} ms", ""
    yield "Ratio", f"{fmean(theirs) / fmean(ours):.0f} times", "20 times"


def upper_bounds() -> Iterator[Row]:
    """Each on a service that has worked nothing out yet."""
    surfnet = load_network("topohub:topozoo/Surfnet")
    pairs, times_s, looser = random_pairs(surfnet, 400), [], 0
    RoutingService(surfnet).upper_bound(pairs[:1])  # It imports SciPy.
    for success, demands, first in product((1, 0.9, 0.5, 0.1), (1, 3, 10, 200), range(0, 200, 20)):
        service = RoutingService(surfnet, hardware={"swap_success": success})
        time_s, bound = timed(service.upper_bound, pairs[first : first + demands])
        times_s.append(time_s)
        looser += not bound.exact
    label = f"`upper_bound` on Surfnet, {len(times_s)} cases of which {looser} looser"
    yield f"{label}: mean and longest", f"{fmean(times_s):.2f} s, {max(times_s):.2f} s", "1 s"
    for demands in 1, 100:
        service = RoutingService(WORLD)
        time_s, _ = timed(service.upper_bound, random_pairs(service.network, demands))
        yield f"`upper_bound` on `backbone/world`, {demands} demands", f"{time_s:.1f} s", ""


def sampling_error(name: str, network: Network) -> Iterator[Row]:
    """Plans by sampled betweenness, priced by the exact one; both networks are small enough."""
    graph = Graph(network)
    exact = betweenness.exact_betweenness(graph)
    sampled = betweenness.sampled_betweenness(graph, betweenness.SAMPLED_SOURCES)
    error = np.abs(sampled / sampled.max() - exact / exact.max())
    label = f"Sampled betweenness, {name}"
    yield f"{label}: error of beta, mean and largest", f"{error.mean():.4f}, {error.max():.3f}", ""

    def pricing(scores: Any) -> Callable[[Link], float]:
        return lambda link: scores[graph.number[link.a]] + scores[graph.number[link.b]]

    service, excess = RoutingService(network), []
    for pair in random_pairs(network, 50):
        plans = (service.plan(*pair, objective=pricing(scores)) for scores in (sampled, exact))
        rough, best = (
            sum(pricing(exact)(link) for path in plan.paths for link in network.links_on(path))
            for plan in plans
        )
        excess.append(rough / best - 1)
    yield f"{label}: mean extra cost of a plan", f"{fmean(excess):.1%}", ""


def planar_network(nodes: int) -> Network:
    """Random sites joined as a Gabriel graph, like a fibre backbone."""
    from scipy.spatial import Delaunay, KDTree

    sites = np.random.RandomState(0).rand(nodes, 2) * 10 * nodes**0.5
    sides = {
        tuple(sorted(s)) for t in Delaunay(sites).simplices.tolist() for s in pairwise(t + t[:1])
    }
    ends = np.array(sorted(sides))
    km = np.linalg.norm(sites[ends[:, 0]] - sites[ends[:, 1]], axis=1)
    clear = KDTree(sites).query(sites[ends].mean(axis=1))[0] >= km / 2 - 1e-9
    kept = zip(ends[clear].tolist(), km[clear].tolist(), strict=True)
    return Network(links=[Link(str(a), str(b), length) for (a, b), length in kept])


def greedy_figures(service: RoutingService) -> tuple[float, float]:
    """Microseconds a step, on nodes not seen before as far as may be, and steps per least hop."""
    graph, seconds, steps, stretches = Graph(service.network), 0.0, 0, []
    service.greedy_route(*graph.names[:2])
    for source, target in random_pairs(service.network, 30):
        spent, route = timed(service.greedy_route, source, target)
        seconds, steps = seconds + spent, steps + route.steps
        stretches.append(route.steps / graph.hops([graph.number[source]])[graph.number[target]])
    return 1e6 * seconds / steps, fmean(stretches)


def large_network(kind: str) -> list[Row]:
    """Runs in a process of its own, whose peak memory is then that of this network alone."""
    network = planar_network(100_000) if kind == "Gabriel graph" else lattice_overlay(317)
    service = RoutingService(network, dimensions=DIMENSIONS)
    link = network.links[0]
    ready_s = timed(lambda: (service.link_costs(link.a, link.b), service.base_graph))[0]
    plan_s = fmean(timed(service.plan, *pair)[0] for pair in random_pairs(network, 3))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_gb = peak / 1e9 if sys.platform == "darwin" else peak * 1024 / 1e9
    step_us, stretch = greedy_figures(service)
    label = f"{kind}, {len(network.nodes):,} nodes"
    return [
        (f"{label}: costs and computed base-graph", f"{ready_s:.0f} s", "60 s"),
        (f"{label}: peak memory", f"{peak_gb:.2f} GB", "2 GB"),
        (f"{label}: two-path `auto` plan", f"{plan_s:.2f} s", ""),
        (f"{label}: greedy steps over least hops", f"{stretch:.2f}", ""),
        (f"{label}: one greedy step", f"{step_us:.0f} µs", ""),
    ]


def rows() -> Iterator[Row]:
    yield from against_networkx()
    yield from upper_bounds()
    for kind in ("Lattice overlay", "Gabriel graph"):
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            yield from pool.submit(large_network, kind).result()
    for nodes in (10_000, 1_000):
        step_us, _ = greedy_figures(RoutingService(planar_network(nodes)))
        yield f"Gabriel graph, {nodes:,} nodes: one greedy step", f"{step_us:.0f} µs", ""
    yield from sampling_error("`backbone/world`", load_network(WORLD))
    yield from sampling_error("4,900-node lattice overlay", lattice_overlay(70))


if __name__ == "__main__":
    print("| Measure | Result | Target |\n| --- | --- | --- |")
    for row in rows():
        print(f"| {' | '.join(row)} |", flush=True)

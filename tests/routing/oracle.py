"""Small random networks, and answers for them by brute force on networkx."""

import random
from itertools import combinations, pairwise

import networkx as nx

from netsquid_qmroute import RoutingService

# Zeros, and sums that are equal on paper but not in floats.
LENGTHS_KM = (0.0, 0.1, 0.2, 0.3, 0.3, 1.0, 2.5)


def with_lengths(graph, lengths_km=(1.0,), seed=0):
    rng = random.Random(seed)
    graph = nx.relabel_nodes(graph, str)
    for a, b in graph.edges:
        graph.edges[a, b]["length_km"] = rng.choice(lengths_km)
    return graph


def from_links(links, **attributes):
    """A graph from "a-b:3 b-c", where a length left out is 1 km."""
    graph = nx.Graph()
    for word in links.split():
        ends, _, km = word.partition(":")
        graph.add_edge(*ends.split("-"), length_km=float(km or 1), **attributes)
    return graph


def random_graph(seed):
    rng = random.Random(seed)
    size = rng.randint(5, 9)
    shapes = {
        0: lambda: nx.complete_graph(rng.randint(2, 5)),
        1: lambda: nx.star_graph(size),
        2: lambda: nx.from_prufer_sequence([rng.randrange(size) for _ in range(size - 2)]),
        3: lambda: nx.disjoint_union(nx.cycle_graph(size), nx.wheel_graph(4)),
        4: lambda: nx.wheel_graph(size),
    }
    other = lambda: nx.gnm_random_graph(size, size + rng.randint(0, 5), seed)  # noqa: E731
    return with_lengths(shapes.get(seed % 16, other)(), LENGTHS_KM, seed)


def paper_costs(graph):
    """Gamma and tau by link, from networkx's betweenness."""
    chi = nx.betweenness_centrality(graph, normalized=False)
    top = max(chi.values()) or 1
    gamma = {frozenset(link): (chi[link[0]] + chi[link[1]]) / 2 / top for link in graph.edges}
    top = max(gamma.values(), default=0) or 1
    return gamma, {link: cost / top for link, cost in gamma.items()}


def links_of(path):
    return [frozenset(link) for link in pairwise(path)]


def disjoint(paths):
    repeaters = [node for path in paths for node in path[1:-1]]
    return len(set(repeaters)) == len(repeaters) and len(set(paths)) == len(paths)


def all_plans(paths, count):
    """Every main path with every set of ``count - 1`` replacements."""
    sets = [()]
    for _ in range(count):
        sets = [(*s, p) for s in sets for p in paths if (not s or p > s[-1]) and disjoint((*s, p))]
    return [(main, *(p for p in group if p != main)) for group in sets for main in group]


class Case:
    """One seeded demand on a small network."""

    def __init__(self, seed):
        rng = random.Random(seed)
        self.graph = random_graph(seed)
        self.source, self.target = rng.choice(list(combinations(sorted(self.graph), 2)))
        self.z = rng.choice((1, 2, 2, 2, 3, 4))
        self.threshold = rng.choice((2, 3, 3, 4, 99))
        self.objective = rng.choice(("paper", "paper", "km"))
        self.hubs = {node for node, degree in self.graph.degree if degree > self.threshold}
        km = {frozenset((a, b)): km for a, b, km in self.graph.edges(data="length_km")}
        self.costs = (km, km) if self.objective == "km" else paper_costs(self.graph)
        self.paths = sorted(map(tuple, nx.all_simple_paths(self.graph, self.source, self.target)))
        self.services = {s: RoutingService(self.graph, self.threshold, s) for s in (False, True)}

    def plan(self, method, strict=False):
        service = self.services[strict]
        return service.plan(self.source, self.target, self.z, method, objective=self.objective)

    def score(self, paths):
        """The number of paths, the hubs on the main one, and the total cost."""
        cost = sum(self.costs[i > 0][link] for i, p in enumerate(paths) for link in links_of(p))
        return len(paths), len(self.hubs.intersection(paths[0][1:-1])), cost

    def best(self):
        for count in range(self.z, 0, -1):
            if plans := all_plans(self.paths, count):
                return min(map(self.score, plans))
        return None

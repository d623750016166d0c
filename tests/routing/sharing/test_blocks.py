"""Which demands can meet, against a list of all their paths."""

import random
from itertools import combinations

import networkx as nx
import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.network.spanning import links_of


@pytest.mark.parametrize("seed", range(20))
def test_two_demands_are_in_one_group_if_any_of_their_paths_share_something(seed):
    rng = random.Random(seed)
    graph = nx.relabel_nodes(nx.gnm_random_graph(9, 10, seed), str)
    limited = set(rng.sample(sorted(graph), 3))
    links = [{"a": a, "b": b, "length_km": 5} for a, b in graph.edges]
    hardware = {"nodes": {name: {"emitters": 1} for name in limited}}
    blocks = qm.RoutingService({"nodes": list(graph), "links": links}, hardware=hardware).blocks

    def reach(ends):
        paths = nx.all_simple_paths(graph, *ends)
        return set().union(*(links_of(path) | limited.intersection(path) for path in paths))

    for one, other in combinations(rng.sample(list(combinations(graph, 2)), 8), 2):
        assert blocks.groups([one, other]) == (
            [[0, 1]] if reach(one) & reach(other) else [[0], [1]]
        )


def test_a_demand_joins_those_that_it_meets_and_a_contact_joins_none():
    links = [{"a": a, "b": b, "length_km": 5} for a, b in ("AB", "BC", "CD")]
    links.append({"a": "A", "b": "C", "level": 2, "via": ["B"]})
    groups = qm.RoutingService({"links": links}).blocks.groups
    ends = [("A", "B"), ("C", "D"), ("B", "C")]
    assert groups(ends) == [[0], [1], [2]]
    assert groups([*ends, ("C", "A")]) == [[0, 2, 3], [1]]

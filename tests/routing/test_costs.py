from random import Random

import networkx as nx
import numpy as np
import pytest

from netsquid_qmroute import RoutingService, load_network
from netsquid_qmroute.routing import betweenness, costs
from netsquid_qmroute.routing.graph import Graph
from tests.routing.oracle import from_links, paper_costs, random_graph, with_lengths


def test_costs_on_a_line_by_hand():
    # b and d lie between 3 pairs and c between 4, so beta is 0, 3/4, 1, 3/4, 0.
    service = RoutingService(from_links("a-b b-c c-d d-e"))
    assert service.link_costs("b", "a") == pytest.approx((3 / 8, 3 / 7))
    assert service.link_costs("b", "c") == pytest.approx((7 / 8, 1))


def test_costs_agree_with_networkx():
    for graph in map(random_graph, range(32)):
        service, (gamma, tau) = RoutingService(graph), paper_costs(graph)
        for link in gamma:
            assert service.link_costs(*link) == pytest.approx((gamma[link], tau[link]))


def test_hubs_exceed_the_mean_by_two_deviations():
    service = RoutingService("topohub:topozoo/Surfnet")
    degrees = {name: len(service.network.contacts(name)) for name in service.network.nodes}
    threshold = np.mean(list(degrees.values())) + 2 * np.std(list(degrees.values()))
    assert service.degree_threshold == pytest.approx(threshold)
    assert service.hubs == tuple(name for name in degrees if degrees[name] > threshold) != ()


def test_a_node_at_the_threshold_is_no_hub():
    # Degrees 4, 1, 1, 1, 1: the mean is 1.6 and the deviation 1.2.
    assert RoutingService(nx.star_graph(4)).hubs == ()
    assert RoutingService(nx.star_graph(5)).hubs == ("0",)
    assert RoutingService(nx.cycle_graph(7)).hubs == ()
    assert RoutingService(nx.star_graph(4), degree_threshold=3).hubs == ("0",)


def test_sampling_every_source_is_exact():
    for seed in range(32):
        graph = Graph(load_network(random_graph(seed)))
        sampled = betweenness.sampled_betweenness(graph, graph.size)
        assert sampled == pytest.approx(betweenness.exact_betweenness(graph))


@pytest.mark.parametrize("nodes", [2, 3, 10, 60])
def test_a_tree_has_the_same_betweenness_without_a_search_from_each_node(nodes, monkeypatch):
    codes = (Random(seed).choices(range(nodes), k=nodes - 2) for seed in range(5))
    trees = [nx.path_graph(nodes), *map(nx.from_prufer_sequence, codes)]
    graphs = [Graph(load_network(tree)) for tree in trees]
    searched = [betweenness.exact_betweenness(graph).tolist() for graph in graphs]
    monkeypatch.delattr(betweenness, "exact_betweenness")
    assert [betweenness.betweenness(graph).tolist() for graph in graphs] == searched


def test_a_ring_and_a_separate_link_are_no_tree():
    graph = Graph(load_network(from_links("a-b b-c c-d d-a x-y")))
    assert betweenness.betweenness(graph).tolist() == [1, 1, 1, 1, 0, 0]


def test_a_sample_comes_close():
    graph = Graph(load_network("topohub:gabriel/500/0"))
    exact, sampled = (
        betweenness.exact_betweenness(graph),
        betweenness.sampled_betweenness(graph, 128),
    )
    assert 0 < np.abs(sampled - exact).mean() < 0.02 * exact.max()


def test_more_shortest_paths_than_a_float_can_count(monkeypatch):
    # 3^650 paths run from end to end, and the middle joint separates 1,300 nodes from as many.
    links = [(f"j{i + end}", f"{i}{side}") for i in range(650) for side in "abc" for end in (0, 1)]
    graph, sampled = Graph(load_network(nx.Graph(links))), betweenness.sampled_betweenness
    monkeypatch.setattr(betweenness, "sampled_betweenness", lambda graph, _: sampled(graph, 64))
    scores = betweenness.exact_betweenness(graph)
    assert scores[graph.number["j325"]] == pytest.approx(2 * 1300**2, rel=0.2)


def test_a_plan_says_when_betweenness_was_sampled(monkeypatch):
    ring = with_lengths(nx.cycle_graph(12))
    assert RoutingService(ring).plan("0", "6").compromises == ()
    monkeypatch.setattr(costs, "EXACT_UP_TO_NODES", 10)
    assert "sampled" in RoutingService(ring).plan("0", "6").compromises[0]

import math

import networkx as nx
import pytest

from netsquid_qmroute import NoRouteError, RoutingService, load_network
from netsquid_qmroute.routing import METHODS
from netsquid_qmroute.routing.costs import km_costs
from netsquid_qmroute.routing.graph import Graph
from netsquid_qmroute.routing.planners.k_shortest import paths_by_weight
from netsquid_qmroute.routing.problem import Problem
from tests.routing.oracle import Case, all_plans, from_links, with_lengths

PERFECT_MEMORY = {"memory": {"rate_per_s": 0}, "link_fidelity": 0.97}
# The fewer the km, the more the hops.
LADDER = "s-t:30 s-a:5 a-t:5 s-b b-c c-t"


def werner_chain(links):
    return (1 + 3 * 0.96**links) / 4


def test_ranking_gives_every_path_once_in_order():
    for case in map(Case, range(40)):
        graph = Graph(load_network(case.graph))
        ends = graph.number[case.source], graph.number[case.target]
        ranked = list(
            paths_by_weight(Problem(graph, km_costs(graph), graph.degrees < 0, *ends), graph.km)
        )
        assert sorted(map(graph.named, ranked)) == case.paths
        km = [round(graph.cost(graph.km, path), 9) for path in ranked]
        assert km == sorted(km)


def test_the_best_fidelity_is_not_the_least_km():
    service = RoutingService(from_links(LADDER), hardware=PERFECT_MEMORY)
    assert service.plan("s", "t", objective="km").paths == (tuple("sbct"), tuple("sat"))
    plan = service.plan("s", "t", objective="fidelity")
    assert plan.paths == (tuple("st"), tuple("sat"))
    assert plan.total_cost == pytest.approx(-3 * math.log(0.96))
    assert plan.compromises == ()


def test_the_best_fidelity_under_decoherence_against_brute_force():
    for seed in range(3):
        graph = with_lengths(nx.wheel_graph(5), (5, 20, 40, 70), seed)
        service = RoutingService(graph, hardware={"memory": {"rate_per_s": 10}})
        paths = list(map(tuple, nx.all_simple_paths(graph, "1", "3")))
        werner = {path: (4 * service.evaluate(path).fidelity - 1) / 3 for path in paths}
        best = max(all_plans(paths, 2), key=lambda p: (werner[p[0]] * werner[p[1]], werner[p[0]]))
        assert service.plan("1", "3", objective="fidelity").paths == best


@pytest.mark.parametrize("method", METHODS)
def test_every_path_reaches_the_minimum(method):
    service = RoutingService(from_links(LADDER), hardware=PERFECT_MEMORY)
    plan = service.plan("s", "t", 2, method, objective="km", min_fidelity=werner_chain(2))
    assert set(plan.paths) == {tuple("sat"), tuple("st")}


def test_a_minimum_that_costs_a_path_is_a_compromise():
    wish = {"objective": "km", "min_fidelity": 0.96}
    plan = RoutingService(from_links(LADDER), hardware=PERFECT_MEMORY).plan("s", "t", **wish)
    assert plan.paths == (("s", "t"),)
    assert "Only 1 of 2" in plan.compromises[0]
    with pytest.raises(NoRouteError, match=r"fidelity of 0\.96"):
        RoutingService(from_links(LADDER), strict=True, hardware=PERFECT_MEMORY).plan(
            "s", "t", **wish
        )


def test_a_minimum_can_force_the_main_path_through_a_hub():
    service = RoutingService(from_links("s-h h-t h-x s-b b-c c-t"), 2, hardware=PERFECT_MEMORY)
    plan = service.plan("s", "t", 1, min_fidelity=werner_chain(2))
    assert plan.main == tuple("sht")
    assert "hub 'h'" in plan.compromises[0]


def test_an_unreachable_minimum_names_the_best_there_is():
    service = RoutingService(from_links(LADDER), hardware=PERFECT_MEMORY)
    with pytest.raises(NoRouteError, match=r"best of all paths is 's', 't'. It reaches 0\.97"):
        service.plan("s", "t", min_fidelity=0.98)

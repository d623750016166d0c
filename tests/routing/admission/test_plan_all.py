import json
import random
from collections import Counter
from functools import cache
from itertools import product

import networkx as nx
import pytest

from netsquid_qmroute import InputError, RoutingService
from netsquid_qmroute.routing.planners.integer_program import ExactModel
from tests.routing.oracle import all_plans, disjoint, from_links, links_of, with_lengths

BOTH = pytest.mark.parametrize("method", ["auto", "exact"])


@cache
def crowded(seed):
    """A small network, three demands, z, and the best (-admitted, hubs, km) by brute force."""
    rng = random.Random(seed)
    graph = with_lengths(nx.connected_watts_strogatz_graph(5, 2, 0.3, seed=seed), (1, 2, 5), seed)
    graph.add_edges_from((rng.sample(sorted(graph), 2) for _ in range(2)), length_km=3)
    for link in graph.edges:
        graph.edges[link]["throughput_per_s"] = rng.choice((2, 3, 5))
    demands = [(*rng.sample(sorted(graph), 2), rng.choice((1, 2, 3))) for _ in range(3)]
    z, options = 1 + seed % 2, []
    for source, target, _ in demands:
        paths = list(map(tuple, nx.all_simple_paths(graph, source, target)))
        options.append([(), *(all_plans(paths, z) or all_plans(paths, 1))])
    scores = (score(graph, demands, choice) for choice in product(*options))
    return graph, demands, z, min(filter(None, scores))


def loads(demands, choice):
    total = Counter()
    for (_, _, rate), paths in zip(demands, choice, strict=True):
        total.update({link: rate for path in paths for link in links_of(path)})
    return total


def score(graph, demands, choice):
    for link, load in loads(demands, choice).items():
        if load > graph.edges[tuple(link)]["throughput_per_s"]:
            return None
    plans = list(filter(None, choice))
    hubs = sum(graph.degree[node] > 3 for paths in plans for node in paths[0][1:-1])
    km = sum(nx.path_weight(graph, path, "length_km") for paths in plans for path in paths)
    return -len(plans), hubs, km


@BOTH
def test_against_brute_force(method):
    admitted = possible = 0
    for graph, demands, z, best in map(crowded, range(24)):
        allocation = RoutingService(graph, 3).plan_all(demands, z, method, objective="km")
        choice = [plan.paths if plan else () for plan in allocation.plans]
        found, load = score(graph, demands, choice), loads(demands, choice)
        assert all(map(disjoint, choice))
        assert found >= best
        assert method == "auto" or (found, allocation.gap) == (best, 0)
        assert allocation.total_cost == found[2]
        assert {frozenset(link): x for link, x in allocation.loads_per_s.items()} == load
        assert [r.demand for r in allocation.refusals] == [i for i in range(3) if not choice[i]]
        for refusal in allocation.refusals:
            wanted = load[frozenset(refusal.link)] + demands[refusal.demand][2]
            assert wanted > graph.edges[refusal.link]["throughput_per_s"]
        admitted, possible = admitted - found[0], possible - best[0]
    assert 0.95 * possible <= admitted <= possible < 3 * 24


@BOTH
def test_both_directions_share_a_link_and_the_refusal_names_it(method):
    graph = from_links("a-b b-c c-d", throughput_per_s=100)
    graph.edges["b", "c"]["throughput_per_s"] = 10
    allocation = RoutingService(graph).plan_all([("a", "d", 6), ("c", "b", 5)], 1, method)
    (refusal,) = allocation.refusals
    assert refusal.link == ("b", "c")
    assert "Link b - c blocks it" in str(allocation)
    assert json.loads(json.dumps(allocation.to_dict()))["refusals"][0]["link"] == ["b", "c"]


@BOTH
def test_a_load_equal_to_the_throughput_fits(method):
    service = RoutingService(from_links("a-b", throughput_per_s=0.3))
    assert not service.plan_all([("a", "b", 0.1), ("b", "a", 0.2)], 1, method).refusals
    assert service.plan_all([("a", "b", 0.1), ("b", "a", 0.2001)], 1, method).refusals


@BOTH
def test_throughput_comes_from_the_hardware_unless_given(method):
    hardware = {"memories_per_link": 2, "link_success": 0.25, "attempt_period_s": 1e-3}
    service = RoutingService(from_links("a-b"), hardware=hardware)
    assert not service.plan_all([("a", "b", 500)], 1, method).refusals
    assert "at most 500," in service.plan_all([("a", "b", 501)], 1, method).refusals[0].reason


@BOTH
def test_a_way_round_a_full_link_must_reach_the_fidelity(method):
    graph = from_links("s-t s-a a-b b-t s-c:9 c-t:9", throughput_per_s=1)
    service = RoutingService(graph, hardware={"memory": {"rate_per_s": 0}, "link_fidelity": 0.97})
    allocation = service.plan_all([("s", "t", 1)] * 3, 1, method, objective="km", min_fidelity=0.93)
    assert {plan.main for plan in allocation.plans if plan} == {tuple("st"), tuple("sct")}
    assert allocation.refusals[0].link == ("s", "t")
    hopeless = {"source": "s", "target": "t", "rate_per_s": 1, "min_fidelity": 0.99}
    (refusal,) = service.plan_all([hopeless], 1, method).refusals
    assert refusal.link is None
    assert "fidelity of 0.99" in refusal.reason


@BOTH
def test_strict_refuses_rather_than_crowd_a_demand_onto_a_hub(method):
    graph, demands = from_links("s-t s-h h-t h-x", throughput_per_s=1), [("s", "t", 1)] * 2
    lenient = RoutingService(graph, 2).plan_all(demands, 1, method)
    assert "Hubs on its main path: 'h'." in str(lenient)
    assert len(RoutingService(graph, 2, strict=True).plan_all(demands, 1, method).refusals) == 1


@BOTH
def test_the_order_of_demands_changes_nothing(method):
    service = RoutingService(from_links("a-b b-c c-d d-a", throughput_per_s=1))
    demands = [("a", "c", 1), ("b", "d", 1), ("c", "a", 1)]
    forwards = service.plan_all(demands, 1, method).plans
    assert service.plan_all(demands[::-1], 1, method).plans == forwards[::-1]


def test_out_of_time_the_heuristic_answer_stands():
    service = RoutingService("topohub:topozoo/Surfnet")
    demands = [("Delft", "Groningen", 20), ("Leiden", "Zwolle", 20)]
    allocation = service.plan_all(demands, method="exact", time_limit_s=1e-6)
    assert allocation.total_cost == service.plan_all(demands).total_cost > 0
    assert allocation.gap is None
    assert "time_limit_s" in allocation.compromises[0]


def test_the_gap_is_that_of_the_aim_that_time_ran_out_on(monkeypatch):
    solve = ExactModel._minimise

    def cut_short(*arguments):
        result = solve(*arguments)
        result.update(status=1, mip_dual_bound=-2.0)
        return result

    monkeypatch.setattr(ExactModel, "_minimise", cut_short)
    service = RoutingService(from_links("a-b", throughput_per_s=1))
    allocation = service.plan_all([("a", "b", 1)] * 2, 1, "exact")
    assert (len(allocation.refusals), allocation.gap) == (1, 0.5)
    assert "the most demands that fit, with a gap of 50.00%" in allocation.compromises[0]


def test_no_demands():
    assert RoutingService(from_links("a-b")).plan_all([]).plans == ()


@pytest.mark.parametrize(
    ("demands", "method", "message"),
    [
        ([("0", "1")], "auto", r"demands\[0\]: rate_per_s: this key is required"),
        ([("0", "1", -1)], "auto", "rate_per_s"),
        ([{"source": "0", "target": "1", "rate": 1}], "auto", "Did you mean 'rate_per_s'"),
        ({"source": "0"}, "auto", "must be a list"),
        ([("0", "1", 1)], "kpi", "auto, exact"),
        ([("0", "1", 1)], "auto", "neither a throughput_per_s nor a length_km"),
        ([("0", "1", 1)] * 300, "exact", "at most 50,000"),
    ],
)
def test_bad_demands(demands, method, message):
    with pytest.raises(InputError, match=message):
        RoutingService(nx.complete_graph(20)).plan_all(demands, method=method)

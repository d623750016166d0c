import math
from functools import cache
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from netsquid_qmroute import NoRouteError, RoutingService, load_network
from netsquid_qmroute.routing import METHODS
from netsquid_qmroute.routing.costs import km_costs, paper_costs
from netsquid_qmroute.routing.graph import Graph
from netsquid_qmroute.routing.planners.integer_program import ExactModel
from netsquid_qmroute.routing.problem import Problem
from tests.routing.oracle import Case, disjoint, from_links, links_of, with_lengths

TRAP = "s-a a-b b-t s-b:3 a-t:3"
SURFNET_CORE = Path(__file__).parents[4] / "shared/topologies/repalloc_SurfnetCore.gml"


@cache
def cases():
    """Each case with the score of its best plan."""
    return [(case, case.best()) for case in map(Case, range(160))]


def routable():
    return [(case, best) for case, best in cases() if best]


def test_the_cases_cover_the_awkward_kinds():
    kinds = [
        lambda case, best: best is None,
        lambda case, best: best and best[0] < case.z,
        lambda case, best: best and best[0] >= 3,
        lambda case, best: best and best[1] > 0,
        lambda case, best: best and best[2] == 0,
        lambda case, best: case.source in case.hubs,
        lambda case, best: case.graph.has_edge(case.source, case.target),
    ]
    for kind in kinds:
        assert sum(bool(kind(*pair)) for pair in cases()) >= 5


@pytest.mark.parametrize("method", METHODS)
def test_plans_are_valid_and_own_up_to_what_they_lack(method):
    for case, best in cases()[: 48 if method in ("paper", "exact") else None]:
        if best is None:
            with pytest.raises(NoRouteError, match="no link connects"):
                case.plan(method)
            continue
        plan = case.plan(method)
        count, hubs, cost = case.score(plan.paths)
        assert set(plan.paths) <= set(case.paths)
        links = [link for path in plan.paths for link in links_of(path)]
        assert len(set(links)) == len(links)
        assert method == "ksp" or disjoint(plan.paths)
        assert plan.total_cost == pytest.approx(cost, abs=1e-12)
        perfect = count == case.z and not hubs
        assert bool(plan.compromises) != (perfect and disjoint(plan.paths))
        if perfect:
            assert (
                method in ("paper", "exact") or case.plan(method, strict=True).paths == plan.paths
            )
        else:
            with pytest.raises(NoRouteError):
                case.plan(method, strict=True)


def test_the_integer_program_by_itself_finds_the_optimum():
    for case, best in routable()[-80:]:
        graph = Graph(load_network(case.graph))
        costs = (km_costs if case.objective == "km" else paper_costs)(graph)
        ends = graph.number[case.source], graph.number[case.target]
        problem = Problem(graph, costs, graph.degrees > case.threshold, *ends)
        outcome = ExactModel([problem], [best[0]]).solve(60)
        assert (outcome.unfinished, outcome.gap) == (None, 0)
        assert case.score([graph.named(p) for p in outcome.paths[0]]) == pytest.approx(best)


def test_auto_has_the_best_count_and_hubs_nearly_the_best_cost_and_never_loses_to_kpi():
    excess = []
    for case, best in routable():
        auto, kpi = (case.score(case.plan(method).paths) for method in ("auto", "kpi"))
        assert auto[:2] == best[:2]
        assert kpi[:2] != auto[:2] or auto[2] <= kpi[2] + 1e-12
        excess.append((auto[2] + 1e-9) / (best[2] + 1e-9) - 1)
    assert min(excess) > -1e-6
    assert np.mean(excess) < 0.005


def test_one_path_is_the_best_by_cost_then_hops_then_km_then_name():
    for case, _ in routable():

        def key(path, case=case):
            _, hubs, cost = case.score([path])
            km = nx.path_weight(case.graph, path, "length_km")
            return hubs, round(cost, 9), len(path), round(km, 9), path

        plan = case.services[False].plan(case.source, case.target, 1, objective=case.objective)
        assert plan.main == min(case.paths, key=key)


@pytest.mark.parametrize("method", ["auto", "exact", "kpi", "kpa", "paper"])
def test_the_best_single_path_does_not_block_a_second(method):
    plan = RoutingService(from_links(TRAP)).plan("s", "t", method=method, objective="km")
    assert set(plan.paths) == {("s", "a", "t"), ("s", "b", "t")}
    assert plan.total_cost == 8


def test_auto_asks_the_exact_model_only_when_its_heuristics_miss(monkeypatch):
    # The one hub-free plan is so long that neither the flow nor KPI goes near it.
    graph = from_links(
        "s-a:100 s-b:1000 b-c:100 a-d c-e:1000 c-H H-f f-g d-i d-e e-j j-K:100 j-g:1000 g-t "
        "i-m:1000 m-K K-t:100 H-x H-y K-z"
    )
    calls = []
    solve = ExactModel.solve
    monkeypatch.setattr(ExactModel, "solve", lambda *args: calls.append(1) or solve(*args))
    service = RoutingService(graph, degree_threshold=3, strict=True)
    assert len(service.plan("d", "t", 1).paths) == 1
    assert not calls
    assert service.plan("s", "t", objective="km").main == tuple("sbcejgt")
    assert len(calls) == 1


def test_ksp_falls_into_the_trap_and_says_so():
    plan = RoutingService(from_links("s-a a-b b-t s-c:3 c-b a-d d-t:3")).plan(
        "s", "t", method="ksp", objective="km"
    )
    assert plan.paths == (("s", "a", "b", "t"),)
    assert plan.compromises == ("Method 'ksp' found 1 of 2 paths. Method 'auto' finds 2.",)


@pytest.mark.skipif(not SURFNET_CORE.exists(), reason="needs the sample topologies")
@pytest.mark.parametrize("objective", ["km", "paper"])
def test_hoorn_to_deventer(objective):
    service = RoutingService(SURFNET_CORE, degree_threshold=math.inf)
    with pytest.raises(NoRouteError):
        service.shortest_path("Hoorn", "Deventer", service.shortest_path("Hoorn", "Deventer")[1:-1])
    auto, exact = (
        service.plan("Hoorn", "Deventer", method=method, objective=objective)
        for method in ("auto", "exact")
    )
    assert len(auto.paths) == 2
    assert disjoint(auto.paths)
    assert auto.total_cost == pytest.approx(exact.total_cost)


def test_the_concurrence_limit_ends_algorithm_1():
    service = RoutingService(from_links(TRAP))
    found = service.plan("s", "t", method="kpi", objective="km")
    assert (len(found.paths), found.concurrences) == (2, 1)
    stopped = service.plan("s", "t", method="kpi", objective="km", concurrence_limit=1)
    assert len(stopped.paths) == 1
    assert "found 1 of 2 paths within 1 concurrences" in stopped.compromises[0]


def test_operations_count_the_contacts_examined():
    # Dijkstra from a settles a, b and c before d: 1 + 2 + 2 contacts.
    service = RoutingService(from_links("a-b b-c c-d d-e"))
    assert service.plan("a", "d", 1, "kpi", objective="km").operations == 5
    # At a: its 1 contact and b's 2. At b: its 2 and c's 2. At c: its 2, one being the target.
    assert service.plan("a", "d", 1, "paper", objective="km").operations == 9


def test_kpa_compounds_its_penalties_and_so_needs_fewer_concurrences():
    service = RoutingService(from_links("s-m m-t s-a a-m m-b b-t s-x:40 x-t:40"), math.inf)
    kpi, kpa = (service.plan("s", "t", method=m, objective="km") for m in ("kpi", "kpa"))
    assert 0 < kpa.concurrences < kpi.concurrences


@pytest.mark.parametrize("method", METHODS)
def test_a_complete_graph_costs_nothing_and_uses_the_direct_link_once(method):
    plan = RoutingService(with_lengths(nx.complete_graph(6))).plan("0", "5", 3, method)
    assert [len(path) for path in plan.paths] == [2, 3, 3]
    assert method == "paper" or plan.replacements == (("0", "1", "5"), ("0", "2", "5"))
    assert plan.total_cost == 0


def test_float_ties_go_to_fewer_hops():
    service = RoutingService(from_links("s-a:0.1 a-b:0.7 b-t:0 s-z:0.8 z-t:0"))
    assert 0.1 + 0.7 < 0.8
    assert service.plan("s", "t", 1, objective="km").main == ("s", "z", "t")


@pytest.mark.parametrize("method", METHODS)
def test_input_order_changes_nothing(method):
    graph = with_lengths(nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, 4)))
    backwards = nx.Graph((b, a, data) for a, b, data in reversed(list(graph.edges(data=True))))
    one, other = (RoutingService(g).plan("1", "14", 3, method) for g in (graph, backwards))
    assert one == other


@pytest.mark.parametrize("name", ["topozoo/Surfnet", "topozoo/TataNld", "sndlib/cost266"])
def test_paper_finds_nine_in_ten_feasible_plans(name):
    service = RoutingService(f"topohub:{name}")
    names = list(service.network.nodes)
    rng = np.random.RandomState(0)
    pairs = [rng.choice(names, 2, replace=False) for _ in range(50)]
    feasible = [pair for pair in pairs if not service.plan(*pair).compromises]
    found = [pair for pair in feasible if not service.plan(*pair, method="paper").compromises]
    assert len(found) >= 0.9 * len(feasible) >= 10


def test_exact_out_of_time_keeps_the_heuristic_plan_and_says_so():
    service = RoutingService("topohub:gabriel/200/0")
    source, *_, target = service.network.nodes
    plan = service.plan(source, target, method="exact", time_limit_s=1e-6)
    assert plan.paths == service.plan(source, target).paths
    assert plan.gap is None
    assert "time_limit_s" in plan.compromises[-1]

"""The objectives "rate" and "key", against every simple path of small networks."""

import math
import random

import networkx as nx
import pytest

from netsquid_qmroute import NoRouteError, RoutingService
from netsquid_qmroute.physics import PathUse
from netsquid_qmroute.routing import Needs
from tests.routing.oracle import disjoint, from_links

# The hardware, the needs, and a key that each link draws from some values.
CASES = {
    "plain": ({}, Needs(), {}),
    "slots": ({}, Needs(), {"memories_per_link": (1, 2, 8)}),
    "link fidelity": ({}, Needs(), {"link_fidelity": (0.9, 0.96, 0.999)}),
    "short memories": ({"memory": {"rate_per_s": 30}}, Needs(), {}),
    "swap success": ({"swap_success": 0.5}, Needs(), {}),
    "cutoff": ({"cutoff_s": 1e-3}, Needs(), {}),
    "cutoff on pairs": ({"cutoff_s": 2e-3, "cutoff_on": "pair"}, Needs(), {}),
    "purification": ({"link_fidelity": 0.97}, Needs(0.93), {}),
    "no purification": ({"link_fidelity": 0.98}, Needs(0.92, None), {}),
    "heralding": ({"heralding": {"scheme": "single_click", "alpha": 0.03}}, Needs(), {}),
    "link state": ({"link_state": [0.95, 0.05, 0, 0]}, Needs(), {}),
    "slow swaps": ({"swap_duration_s": 1e-3, "readout_error": 0.01}, Needs(), {}),
    "one emitter": ({"emitters": 1, "attempt_dephasing": 1e-3}, Needs(), {}),
    "nested": ({"swap_success": 0.6}, Needs(use=PathUse("nested")), {}),
    "purified links": ({"gate_error": 0.005}, Needs(use=PathUse(link_purification=1)), {}),
    "measured": ({"memory": {"rate_per_s": 30}}, Needs(use=PathUse(measure=True)), {}),
}
# h is a hub with four contacts. The way round it has a link of the given length.
BYPASS = "s-h:20 h-t:20 h-x h-y s-a:20 a-t:{}"
DUCT = "S-a:10 a-T:10 S-b:10 b-T:10 S-c:10 c-d:10 d-T:10"


def small_network(name, seed):
    """A service, and every simple path from 0 to 5."""
    hardware, _, drawn = CASES[name]
    rng = random.Random(f"{name} {seed}")
    graph = from_links("0-1 0-2 1-2 1-3 2-4 3-5 4-5 " + rng.choice(("0-5", "1-5", "2-5", "0-3")))
    links = []
    for a, b in graph.edges:
        graph.edges[a, b]["length_km"] = rng.uniform(3, 20) * (int(b) - int(a)) ** 0.8
        links.append({"a": a, "b": b} | {key: rng.choice(some) for key, some in drawn.items()})
    service = RoutingService(graph, math.inf, hardware=hardware | {"links": links})
    return service, [tuple(path) for path in nx.all_simple_paths(graph, "0", "5")]


def share_of_best(name, objective, seed):
    (service, paths), needs = small_network(name, seed), CASES[name][1]
    best = max(service.worth(path, objective, needs=needs, rough=True) for path in paths)
    main = service.plan("0", "5", 1, objective=objective, needs=needs).main
    return service.worth(main, objective, needs=needs, rough=True) / best


@pytest.mark.parametrize("name", CASES)
def test_no_path_delivers_more_than_the_main_one(name):
    for objective in ("rate", "key"):
        assert share_of_best(name, objective, seed=0) >= 0.93


@pytest.mark.parametrize("seed", range(3))
def test_replacements_and_ways_round_a_failure_are_the_best_that_are_left(seed):
    service, paths = small_network("slots", seed)
    worths = {path: service.worth(path, rough=True) for path in paths}
    main, replacement = service.plan("0", "5", objective="rate").paths
    assert disjoint((main, replacement))
    assert worths[replacement] >= 0.93 * max(worths[p] for p in paths if disjoint((main, p)))
    for down in main[1:-1]:
        path = service.best_path("0", "5", avoid=[down])
        assert down not in path
        assert worths[path] >= 0.93 * max(worths[p] for p in paths if down not in p)


def test_one_link_is_worth_its_closed_form():
    hardware = {"link_success": 0.1, "attempt_period_s": 1e-3, "link_fidelity": 0.97}
    service = RoutingService(from_links("s-t"), hardware=hardware | {"memory": {"rate_per_s": 0}})
    entropy = -0.02 * math.log2(0.02) - 0.98 * math.log2(0.98)
    assert service.worth(["s", "t"]) == pytest.approx(4 * 0.1 / 1e-3, rel=0.01)
    assert service.worth(["s", "t"], "key") == pytest.approx(400 * (1 - 2 * entropy), rel=0.01)


@pytest.mark.parametrize(
    ("hardware", "objective", "needs"),
    [
        ({"swap_success": 0.2}, "rate", Needs()),
        ({"swap_duration_s": 0.01}, "rate", Needs()),
        ({"nodes": {"a": {"emitters": 1}}}, "rate", Needs()),
        ({"nodes": {"a": {"memory": {"rate_per_s": 1e5}}}}, "rate", Needs()),
        ({"links": [{"a": "s", "b": "a", "memories_per_link": 1}]}, "rate", Needs()),
        ({"link_fidelity": 0.91}, "key", Needs()),
        ({"readout_error": 0.1}, "key", Needs()),
        ({"link_fidelity": 0.95}, "rate", Needs(0.93, None)),
    ],
)
def test_a_repeater_is_taken_unless_the_hardware_makes_it_a_loss(hardware, objective, needs):
    graph = from_links("s-t:30 s-a:15 a-t:15")
    assert RoutingService(graph).plan("s", "t", objective=objective).main == tuple("sat")
    plan = RoutingService(graph, hardware=hardware).plan("s", "t", objective=objective, needs=needs)
    assert plan.main == tuple("st")


def test_a_throughput_caps_what_a_path_is_worth():
    graph = from_links("s-t:30 s-a:15 a-t:15")
    graph.edges["s", "a"]["throughput_per_s"] = 50
    service = RoutingService(graph)
    assert service.worth([*"sat"]) == pytest.approx(50)
    assert service.plan("s", "t", objective="rate").main == tuple("st")


def test_a_minimum_is_reached_by_purification_or_refused():
    service = RoutingService(from_links("s-a:5 a-t:5"), hardware={"link_fidelity": 0.95})
    plan = service.plan("s", "t", objective="rate", min_fidelity=0.92)
    assert "by purification" in plan.compromises[-1]
    with pytest.raises(NoRouteError, match=r"to reach a fidelity of 0\.92"):
        service.plan("s", "t", objective="rate", needs=Needs(0.92, None))


@pytest.mark.parametrize("km", [21, 26, 60])
@pytest.mark.parametrize("tolerance", [0, 0.1, 0.5])
def test_a_hub_is_avoided_when_that_costs_less_than_the_tolerance(km, tolerance):
    graph = from_links(BYPASS.format(km))
    service = RoutingService(graph, 3, hub_tolerance=tolerance)
    price = 1 - service.evaluate([*"sat"]).rate_per_s / service.evaluate([*"sht"]).rate_per_s
    plan = service.plan("s", "t", objective="rate")
    assert plan.main == tuple("sat" if price < tolerance else "sht")
    assert any("hub_tolerance" in note for note in plan.compromises) == (price >= tolerance)
    strict = RoutingService(graph, 3, strict=True, hub_tolerance=tolerance)
    assert strict.plan("s", "t", objective="rate").paths == (tuple("sat"), tuple("sht"))


@pytest.mark.parametrize("objective", ["paper", "km", "fidelity", "rate", "key"])
def test_a_replacement_keeps_out_of_the_main_path_s_duct(objective):
    graph = from_links(DUCT)
    for repeater in "ab":
        graph.edges[repeater, "T"]["risks"] = ["duct"]
    plan = RoutingService(graph).plan("S", "T", objective=objective)
    assert plan.paths == (tuple("SaT"), tuple("ScdT"))


@pytest.mark.parametrize("objective", ["paper", "rate"])
def test_a_risk_that_cannot_be_avoided_is_named(objective):
    graph = from_links("S-a a-T S-b b-T")
    for repeater in "ab":
        graph.nodes[repeater]["risks"] = ["cryostat"]
    plan = RoutingService(graph).plan("S", "T", objective=objective)
    assert len(plan.paths) == 2
    assert "cryostat" in " ".join(plan.compromises)


def test_advice_comes_only_for_a_path_that_gives_under_half():
    service = RoutingService(from_links("s-t:80 s-a:20 a-t:20 s-b:21 b-t:21"))
    advice = service.advice([*"st"])
    assert advice.best_per_s == pytest.approx(service.evaluate([*"sat"]).rate_per_s, rel=0.05)
    assert "objective: rate" in advice.sentence
    assert service.advice([*"sbt"]).sentence is None


def test_of_paths_that_one_slow_link_makes_equal_the_cleanest_is_taken():
    graph = from_links("s-a:60 a-t:4 a-b:2 b-c:2 c-t:2 a-d:2 d-e:2 e-f:2 f-t:2")
    service = RoutingService(graph, math.inf, hardware={"memories_per_link": 16})
    assert service.plan("s", "t", objective="rate").main == tuple("sat")


@pytest.mark.parametrize("method", ["exact", "paper", "kpi"])
def test_a_method_that_cannot_go_by_delivery_says_so(method):
    plan = RoutingService(from_links("s-t:80 s-a a-t")).plan("s", "t", 1, method, objective="rate")
    assert plan.gap is None
    assert "what a path delivers" in plan.compromises[-1]

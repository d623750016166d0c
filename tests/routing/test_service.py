import json
import math
import pickle

import networkx as nx
import pytest

from netsquid_qmroute import InputError, NoRouteError, RoutingService, UnknownNodeError
from tests.routing.oracle import Case, from_links

# h is a hub with four contacts; the way round it is longer.
BYPASS = "s-h:10 h-t:10 h-x h-y s-a:10 a-b:10 b-t:10"


def test_a_plan_reports_each_path_beside_the_shortest():
    hardware = {"memory": {"rate_per_s": 0}, "link_fidelity": 0.97}
    plan = RoutingService(from_links(BYPASS), 3, hardware=hardware).plan("s", "t")
    report = json.loads(json.dumps(plan.to_dict(), allow_nan=False))
    assert report["paths"] == [report["main"], *report["replacements"]] == [[*"sabt"], [*"sht"]]
    assert report["total_cost"] == pytest.approx(plan.costs[0] + plan.replacement_cost)
    main, replacement = report["summaries"]
    assert replacement == report["shortest"]
    figures = "hops", "length_km", "contacts_at_risk", "hubs"
    assert [main[key] for key in figures] == [3, 30, 2, []]
    assert [replacement[key] for key in figures] == [2, 20, 4, ["h"]]
    assert main["fidelity"] == pytest.approx((1 + 3 * 0.96**3) / 4)
    assert 0 < main["rate_per_s"] < replacement["rate_per_s"]
    assert "s > a > b > t" in str(plan)
    assert pickle.loads(pickle.dumps(plan)).to_dict() == plan.to_dict()


def test_planning_needs_no_lengths():
    service = RoutingService(nx.cycle_graph(5))
    plan = service.plan(0, 2)
    assert plan.shortest.path == ("0", "1", "2")
    assert (plan.shortest.length_km, plan.shortest.fidelity) == (None, None)
    assert "length_km" in str(plan)
    with pytest.raises(InputError, match="no known length"):
        service.evaluate(plan.main)
    with pytest.raises(InputError, match="link 0 - 1 has none"):
        service.plan(0, 2, objective="km")


def test_a_path_that_delivers_nothing_says_why():
    assert "never makes a pair" in str(RoutingService(from_links("a-b:9000")).plan("a", "b", 1))


def test_names_stay_text():
    plan = RoutingService(nx.path_graph(["<b>", "\x1b[2J", "z"])).plan("<b>", "z")
    assert "<b>" not in plan._repr_html_()
    assert "&lt;b&gt;" in plan._repr_html_()
    assert "\x1b" not in str(plan)


def test_a_cost_of_ones_own():
    service = RoutingService(from_links(BYPASS), math.inf)
    plan = service.plan("s", "t", objective=lambda link: 9 if "h" in (link.a, link.b) else 1)
    assert (plan.main, plan.costs) == (tuple("sabt"), (3, 18))
    barred = service.plan("s", "t", objective=lambda link: math.inf if link.a == "a" else 1)
    assert barred.paths == (tuple("sht"),)
    with pytest.raises(NoRouteError, match="costs infinity"):
        service.plan("s", "t", objective=lambda link: math.inf)


@pytest.mark.parametrize(
    ("links", "z", "message"),
    [
        ("s-a s-b a-c b-c c-t", 2, "only 1 path .* not 2: .* the cut node 'c'"),
        ("s-a a-t s-b b-t s-t", 4, "only 3 node-disjoint .* but their direct link .* 'a', 'b'"),
        ("s-t", 2, "direct link is the only route"),
        ("s-h h-t h-x h-y s-k k-u k-v k-w", 1, "no hub-free path .* through the hub 'h'"),
        (
            "s-a a-b b-t a-h h-t s-k k-b h-u h-v k-x k-y",
            2,
            "no hub-free main path leaves room for 2 disjoint paths",
        ),
    ],
)
def test_strict_says_what_is_impossible_and_lenient_says_the_same(links, z, message):
    with pytest.raises(NoRouteError, match=message) as error:
        RoutingService(from_links(links), 3, strict=True).plan("s", "t", z)
    assert RoutingService(from_links(links), 3).plan("s", "t", z).compromises[0] in str(error.value)


def test_hubs_may_be_the_ends():
    service = RoutingService(from_links(BYPASS), 3, strict=True)
    assert service.plan("h", "b").compromises == ()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"target": "s"}, "same node"),
        ({"z": 0}, "z: must be greater than or equal to 1"),
        ({"z": 1.5}, "z: must be"),
        ({"method": "exat"}, "Did you mean 'exact'"),
        ({"objective": "kms"}, "Did you mean 'km'"),
        ({"objective": lambda link: -1}, "gave -1 for link a - b"),
        ({"objective": lambda link: None}, "gave None"),
        ({"objective": lambda link: math.nan}, "gave nan"),
        ({"min_fidelity": 1.2}, "min_fidelity"),
        ({"time_limit_s": 0}, "time_limit_s"),
        ({"concurrence_limit": 0}, "concurrence_limit"),
    ],
)
def test_bad_requests(arguments, message):
    with pytest.raises(InputError, match=message):
        RoutingService(from_links(BYPASS)).plan(**{"source": "s", "target": "t", **arguments})


@pytest.mark.parametrize("threshold", [-1, math.nan, "many"])
def test_bad_thresholds(threshold):
    with pytest.raises(InputError, match="degree_threshold"):
        RoutingService(from_links(BYPASS), threshold)


def test_unknown_nodes_get_a_suggestion():
    service = RoutingService("topohub:topozoo/Surfnet")
    calls = [
        lambda: service.plan("Delf", "Groningen"),
        lambda: service.evaluate(["Leiden", "Delf"]),
        lambda: service.greedy_route("Leiden", "Groningen", avoid=["Delf"]),
        lambda: service.shortest_path("Leiden", "Groningen", avoid="Delf"),
    ]
    for call in calls:
        with pytest.raises(UnknownNodeError, match="Did you mean 'Delft'"):
            call()


def test_shortest_paths_agree_with_networkx():
    for case in map(Case, range(40)):
        if case.paths:
            path = case.services[False].shortest_path(case.source, case.target)
            least = nx.shortest_path_length(case.graph, case.source, case.target, "length_km")
            assert nx.path_weight(case.graph, path, "length_km") == pytest.approx(least)


def test_shortest_path_keeps_off_nodes_and_links():
    service = RoutingService(from_links(BYPASS))
    assert service.shortest_path("s", "t", avoid=["h"]) == tuple("sabt")
    assert service.shortest_path("s", "t", avoid_links=[("t", "h")]) == tuple("sabt")
    with pytest.raises(NoRouteError, match="keeps off 'a', link h - t"):
        service.shortest_path("s", "t", ["a"], [("h", "t")])
    for search in (service.shortest_path, service.greedy_route):
        with pytest.raises(NoRouteError, match="keeps off 's'"):
            search("s", "t", ["s"])

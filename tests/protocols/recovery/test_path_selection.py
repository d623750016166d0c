"""A flow never stays on a path that cannot serve it, and follows what paths deliver."""

import random
from itertools import pairwise
from pathlib import Path

import networkx as nx
import pytest

import netsquid_qmroute as qm
from tests.reading import events_of, longest_gap_s, pairs_of, routes_of, run
from tests.scenarios import paths, scenario

rerouting = pytest.mark.parametrize("strategy", ["adaptive", "greedy", "recompute"])
pytestmark = pytest.mark.filterwarnings("ignore::netsquid_qmroute.QmrouteWarning")


def case(name, **values):
    loaded = qm.load_scenario(Path(__file__).parent / "routes" / f"{name}.yaml")
    values = {key.replace("__", "."): value for key, value in values.items()}
    return qm.simulate(loaded.with_values({"check_invariants": True, **values}))


def network(**lengths_km):
    return {"links": [{"a": a, "b": b, "length_km": km} for (a, b), km in lengths_km.items()]}


@rerouting
@pytest.mark.parametrize(
    ("name", "last_path", "least_pairs"),
    [
        ("dead_slots_stop_purification", "SbT", 200),
        ("default_plan_takes_dead_link", "DortmundEssen", 280),
        ("detour_ignores_min_fidelity", "ScdT", 560),
        ("detour_never_improves", "SbT", 1450),
        ("failover_to_dead_path", "ScdT", 670),
        ("slot_failure_crawls", "SxT", 3450),
    ],
)
def test_a_path_that_cannot_serve_is_left(name, last_path, least_pairs, strategy):
    result = case(name, routing__strategy=strategy, check_invariants=least_pairs < 1000)
    assert routes_of(result)[-1] == last_path
    assert result.demands[0]["good"] >= least_pairs


def test_a_least_share_of_zero_is_the_papers_rule():
    result = case("failover_to_dead_path", routing__least_share=0)
    assert routes_of(result) == ["SaT", "SbT"]


@rerouting
def test_the_only_path_left_is_used_however_slow(strategy):
    slow = network(Sa=1, aT=1, Sb=60, bT=60)
    routing = {"strategy": strategy, "least_share": 0.5, "objective": "km"}
    keys = {"failures": [{"node": "a", "at_s": 0.002}], "routing": routing}
    assert pairs_of(qm.simulate(scenario(slow, "ST", **keys) | {"hardware": {}}), after_s=0.01)


def test_a_lost_search_does_not_stall_the_flow():
    result = case("lost_search_stalls_for_good", duration_s=1.5)
    starts_s = [event["time_s"] for event in events_of(result, "search_started")]
    assert pairs_of(result, after_s=1.105, before_s=1.3)
    gaps_s = sorted(later - earlier for earlier, later in pairwise(starts_s))
    assert gaps_s[len(gaps_s) // 2] == pytest.approx(0.02)
    assert gaps_s[-1] < 0.07


def test_a_replacement_keeps_out_of_the_main_paths_duct():
    result = case("no_shared_risk_groups", failures=[{"risk": "duct", "at_s": 0.011}])
    assert [(f["kind"], f["at_s"]) for f in result.failures] == [("link", 0.011)] * 2
    assert routes_of(result)[-1] == "ScdT"
    assert len(routes_of(result)) <= 2


def test_a_risk_strikes_all_its_parts_at_once_at_random_too():
    keys = {
        "risks": {"fridge": {"nodes": ["a", "b"], "links": [["S", "c"]]}},
        "random_failures": [{"risks": ["fridge"], "mtbf_s": 0.01, "mttr_s": 0.005}],
    }
    faults = qm.load_scenario(scenario(paths("SaT", "SbT", "ScT"), "ST", **keys)).faults()
    times_s = {fault.at_s for fault in faults}
    assert len(times_s) > 2
    for time_s in times_s:
        struck = {(f.node, f.damage.kind) for f in faults if f.at_s == time_s}
        assert struck == {("a", "memory"), ("b", "memory"), ("S", "link")}


@pytest.mark.parametrize(("lost", "moves"), [(1, False), (6, True)])
def test_lost_slots_move_a_flow_only_for_twice_as_much_and_until_their_repair(lost, moves):
    failure = {"node": "b", "kind": "slots", "slots": lost, "at_s": 0.005, "repair_s": 0.01}
    keys = {"hardware": {"memories_per_link": 8}, "failures": [failure], "duration_s": 0.025}
    result = run(scenario(paths("SabT", "SxyT"), "ST", **keys))
    assert routes_of(result) == (["SabT", "SxyT", "SabT"] if moves else ["SabT"])


def test_purification_goes_on_with_the_slots_that_are_left():
    demand = {"source": "S", "target": "T", "min_fidelity": 0.92}
    hardware = {"memories_per_link": 4, "link_fidelity": 0.95}
    hardware["memory"] = {"model": "depolarising", "rate_per_s": 3}
    failures = [{"node": "a", "kind": "slots", "slots": 2, "at_s": 0.01}]
    result = run(scenario(paths("SaT"), demand, hardware=hardware, failures=failures))
    assert pairs_of(result, after_s=0.08)


def test_a_repair_far_from_the_source_reopens_the_search():
    links = network(Sa=5, aT=5, Sm=5, mb=5, bT=5, mc=60, cT=60)
    failures = [{"node": "b", "at_s": 0.001, "repair_s": 0.03}, {"node": "a", "at_s": 0.005}]
    keys = {"failures": failures, "routing": {"strategy": "greedy", "objective": "km"}}
    result = run(scenario(links, "ST", **keys) | {"hardware": {}, "duration_s": 0.04})
    assert routes_of(result) == ["SaT", "SmcT", "SmbT"]


def test_a_search_reaches_a_neighbour_behind_a_cut():
    keys = {"failures": [{"link": ["S", "T"], "at_s": 0.01}]}
    routing = {"strategy": "greedy", "objective": "km"}
    assert routes_of(run(scenario(paths("ST", "SaT"), "ST", routing=routing, **keys))) == [
        "ST",
        "SaT",
    ]


def test_a_path_whose_messages_outlast_the_cutoff_is_left():
    demand = {"source": "S", "target": "T", "min_fidelity": 0.8}
    links = paths("SaT", "SbcdT", "SxT", km=1)
    for link in links["links"]:
        if "x" in (link["a"], link["b"]):
            link["length_km"] = 60
    keys = {"hardware": {"cutoff_s": 1e-3, "attempt_period_s": None}}
    result = run(
        scenario(links, demand, failures=[{"node": "a", "at_s": 0.005}], **keys)
        | {"duration_s": 0.015}
    )
    assert routes_of(result)[-1] == "SbcdT"


def random_network(seed):
    rng = random.Random(seed)
    graph = nx.relabel_nodes(nx.connected_watts_strogatz_graph(9, 4, 0.4, seed=seed), "n{}".format)
    links = [{"a": a, "b": b, "length_km": rng.uniform(10, 70)} for a, b in graph.edges]
    return graph, {"links": links}


@pytest.mark.parametrize(
    ("strategy", "least"), [("adaptive", 0.9), ("recompute", 0.9), ("greedy", 0.8)]
)
def test_under_rate_a_flow_ends_near_the_best_surviving_path(strategy, least):
    shares = []
    for seed in range(4):
        graph, links = random_network(seed)
        service = qm.RoutingService(links, degree_threshold=99)
        plans = (service.plan("n0", name, objective="rate").main for name in sorted(graph)[::-1])
        main = next(path for path in plans if len(path) > 2)
        graph.remove_node(main[1])
        everything = nx.all_simple_paths(graph, main[0], main[-1], cutoff=4)
        best = max(service.worth(path, rough=True) for path in everything)
        result = run(
            {
                "network": links,
                "duration_s": 0.03,
                "routing": {"strategy": strategy, "objective": "rate", "degree_threshold": 99},
                "demands": [{"source": main[0], "target": main[-1]}],
                "failures": [{"node": main[1], "at_s": 0.005}],
            }
        )
        first, *_, last = (event["path"] for event in events_of(result, "route_changed"))
        assert tuple(first) == main
        shares.append(service.worth(last, rough=True) / best)
    assert sum(shares) / len(shares) >= least


def test_a_warm_replacement_bridges_the_move_to_the_best_path():
    links = network(Sa=5, ab=5, bT=5, ac=6, cT=6, Sx=25, xT=25)
    routing = {"objective": "rate", "replacements": "warm", "hub_tolerance": 0}
    keys = {"routing": routing, "failures": [{"node": "b", "at_s": 0.005}], "duration_s": 0.02}
    result = run(scenario(links, "ST", **keys) | {"hardware": {}})
    assert routes_of(result) == ["SabT", "SxT", "SacT"]
    assert longest_gap_s(result) < 3e-3


@pytest.mark.parametrize(("delay_s", "best"), [(0, "SabcT"), (2e-3, "SxT")])
def test_slow_messages_count_against_a_path_of_many_hops(delay_s, best):
    net = network(Sa=10, ab=10, bc=10, cT=10, Sx=20, xT=20)
    keys = {"network": net, "classical": {"delay_s": delay_s}, "duration_s": 0.15}

    def demand(routing, **own):
        asked = {**keys, "routing": routing, "demands": [{"source": "S", "target": "T", **own}]}
        return run(asked).demands[0]

    good = {path: demand({}, paths=[list(path)])["good"] for path in ("SabcT", "SxT")}
    assert good[best] > 1.2 * min(good.values())
    assert demand({"objective": "rate"})["main_path"] == list(best)


@pytest.mark.parametrize(("cut", "last"), [("ab", "ScdT"), ("a", "SbT")])
def test_rate_goes_by_the_replacement_when_the_best_path_shares_a_risk(cut, last):
    failures = [{"link": [name, "T"], "at_s": 0.011} for name in cut]
    result = case("no_shared_risk_groups", failures=failures, routing__objective="rate")
    assert routes_of(result)[:2] == ["SaT", "ScdT"]
    (demand,) = result.demands
    assert "".join(demand["pairs"][-1]["path"]) == last
    (outage,) = demand["outages"]
    (on_paper,) = case("no_shared_risk_groups", failures=failures).demands[0]["outages"]
    assert outage["end_s"] == pytest.approx(on_paper["end_s"], abs=5e-4)
    assert longest_gap_s(result) < outage["end_s"] - outage["start_s"] + 1e-3

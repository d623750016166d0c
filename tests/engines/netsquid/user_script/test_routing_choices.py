"""``attach`` takes what a scenario takes, and gives the same run."""

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.engines.netsquid import attach
from tests.engines.netsquid.users import CERTAIN, MS, SQUARE, line, make_nodes, paths_of, square

pytestmark = pytest.mark.filterwarnings("ignore::netsquid_qmroute.QmrouteWarning")


class LongWayRound(qm.Strategy):
    def plan(self, view):
        return [("S", "x", "T")]

    def decide(self, view):
        return qm.Use(*view.plans)


def test_a_users_strategy_and_a_demands_paths(netsquid):
    for keys in ({"strategy": LongWayRound}, {"routing": {"strategy": LongWayRound()}}, {}):
        nodes, routing = square(**keys)
        paths = {} if keys else {"paths": [[nodes["S"], "x", "T"], ["S", "a", "T"]]}
        routing.request("S", "T", hand_over=False, pairs=3, **paths)
        netsquid.sim_run()
        assert paths_of(routing) == {"SxT"}


def test_a_users_detection_policy(netsquid):
    class Gloomy(qm.protocols.DetectionPolicy):
        def judge(self, probe):
            return True

    usual = qm.protocols.ConsecutiveErrors
    policies = qm.protocols.Policies(detection=lambda name: Gloomy() if name == "a" else usual())
    _, routing = square(policies=policies)
    routing.request("S", "T", hand_over=False)
    netsquid.sim_run(duration=4 * MS)
    assert paths_of(routing, 0.002) == {"SxT"}


def test_a_shared_risk_can_fail(netsquid):
    links = [{"a": a, "b": b, "length_km": km, "risks": [f"duct {km}"]} for a, b, km in SQUARE]
    routing = attach(make_nodes("SaxT"), links, hardware=CERTAIN, seed=1)
    routing.fail(risk="duct 10")
    assert sorted(failure["neighbour"] for failure in routing.results()["failures"]) == ["a", "a"]
    with pytest.raises(qm.InputError, match="Did you mean"):
        routing.fail(risk="duct10")


def test_a_users_swap_order_and_sharing(netsquid):
    asked = []

    def leftmost_first(path):
        asked.append("".join(path))
        return range(len(path) - 2)

    def last_only(view):
        latest = max(view.circuits, key=lambda circuit: circuit.demand)
        return qm.protocols.Division([latest.id] * view.lanes)

    policies = qm.protocols.Policies(sharing=last_only)
    _, routing = line("ABCD", routing={"swap_order": leftmost_first}, policies=policies)
    first, last = (routing.request("A", "D", hand_over=False) for _ in range(2))
    netsquid.sim_run(duration=4 * MS)
    assert (set(asked), first.delivered) == ({"ABCD"}, 0)
    assert last.delivered > 10


def test_weights_share_the_lanes(netsquid):
    _, routing = line("AB")
    light, heavy = (routing.request("A", "B", hand_over=False, weight=w) for w in (1, 3))
    netsquid.sim_run(duration=6 * MS)
    assert heavy.delivered / light.delivered == pytest.approx(3, rel=0.15)


def test_requests_are_balanced_round_those_that_have_started(netsquid):
    links = [(a, b, 10) for a, b, _ in SQUARE]
    nodes = make_nodes("SaxT")
    routing = attach(nodes, links, hardware=CERTAIN, routing={"objective": "rate"}, seed=1)
    first = routing.request("S", "T", hand_over=False)
    netsquid.sim_run(duration=MS)
    main, other = first.paths
    second = routing.request("S", "T", hand_over=False)
    assert (first.paths[0], second.paths[0]) == (main, other)
    # The second has not started, so it can still make way for one that has no choice.
    for _ in range(2):
        routing.request(other[1], "T", hand_over=False, paths=[other[1:]], weight=4)
    assert (first.paths[0], second.paths[0]) == (main, main)


@pytest.mark.parametrize(
    "routing",
    [
        {"objective": "rate"},
        {"objective": "key", "hub_tolerance": 0.5},
        {"objective": "rate", "strategy": "multipath"},
        {"objective": "rate", "strategy": "maxflow"},
        {"objective": "rate", "strategy": "greedy"},
        {"balance": True, "swap_order": "nested"},
    ],
)
def test_the_same_pairs_as_the_scenario(netsquid, routing):
    hardware = {"link_success": 0.5, "memories_per_link": 2, "memory": {"rate_per_s": 0}}
    demands = [
        {"source": "S", "target": "T", "measure": True},
        {"source": "a", "target": "T", "start_s": 0.001, "weight": 2},
    ]
    handle = attach(
        make_nodes("SaxT"), SQUARE, hardware=hardware, routing=routing, seed=3, duration_s=0.008
    )
    for demand in demands:
        handle.request(**demand, hand_over=False)
    handle.fail("a", at_s=0.003, repair_s=0.002)
    netsquid.sim_run()
    scenario = {
        "network": {"links": [{"a": a, "b": b, "length_km": km} for a, b, km in SQUARE]},
        "failures": [{"node": "a", "at_s": 0.003, "repair_s": 0.002}],
        **{"hardware": hardware, "routing": routing, "demands": demands},
        **{"seed": 3, "duration_s": 0.008},
    }
    ours, theirs = qm.simulate(scenario).to_dict()["demands"], handle.results()["demands"]
    for one, other in zip(ours, theirs, strict=True):
        assert one["delivered"] > 5
        assert [(p["time_s"], p["path"]) for p in one["pairs"]] == [
            (p["time_s"], p["path"]) for p in other["pairs"]
        ]


@pytest.mark.parametrize("objective", ["rate", "paper"])
def test_maxflow_gives_up_a_path_that_a_later_request_needs(netsquid, objective):
    links = [("S", "T", 10), ("S", "a", 40), ("a", "b", 2), ("b", "T", 40)]
    routing = {"strategy": "maxflow", "objective": objective}
    hardware = {"memories_per_link": 1, "efficiency": 1.0, "memory": {"rate_per_s": 0}}
    handle = attach(make_nodes("SabT"), links, hardware=hardware, routing=routing, duration_s=0.06)
    handle.request("S", "T", hand_over=False)
    netsquid.sim_run(duration=30 * MS)
    handle.request("a", "b", hand_over=False)
    netsquid.sim_run()
    pairs = handle.results()["demands"][0]["pairs"]
    round_s = [pair["time_s"] for pair in pairs if "a" in pair["path"]]
    assert round_s and max(round_s) < 0.035 < pairs[-1]["time_s"]

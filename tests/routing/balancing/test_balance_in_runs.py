"""Demands that are planned together stay spread, before a failure and after it."""

import math
import random
from collections import Counter
from itertools import accumulate

import pytest

import netsquid_qmroute as qm
from tests.engines.netsquid.users import MS, square
from tests.reading import pairs_of, routes_of, run
from tests.scenarios import paths, scenario

HARDWARE = {"memories_per_link": 4}


def over(repeaters, count, routing, **keys):
    network = paths(*(f"S{name}T" for name in repeaters))
    return run(scenario(network, *["ST"] * count, hardware=HARDWARE, routing=routing, **keys))


def repeaters_in_use(result, after_s, before_s):
    """How many demands got pairs through each repeater."""
    used = (
        {pair["path"][1] for pair in pairs_of(result, index, after_s, before_s)}
        for index in range(len(result.demands))
    )
    return Counter(name for names in used for name in names)


def test_two_equal_paths_give_nearly_twice_what_one_does():
    def good(repeaters, routing):
        result = over(repeaters, 4, routing, duration_s=0.12, check_invariants=False)
        return sum(demand["good"] for demand in result.demands)

    one = good("a", {"objective": "rate"})
    assert good("ab", {"objective": "rate"}) >= 1.8 * one
    assert good("ab", {"objective": "rate", "balance": False}) == pytest.approx(one, rel=0.1)


@pytest.mark.parametrize("strategy", ["adaptive", "recompute"])
@pytest.mark.parametrize("routing", [{"objective": "key"}, {"balance": True}])
def test_the_flows_that_a_failure_displaces_part_ways_and_come_back(strategy, routing):
    failures = [{"node": "a", "at_s": 0.02, "repair_s": 0.03}]
    result = over("abc", 6, {"strategy": strategy, **routing}, failures=failures, duration_s=0.08)
    assert repeaters_in_use(result, 0.0, 0.02) == {"a": 2, "b": 2, "c": 2}
    assert repeaters_in_use(result, 0.025, 0.05) == {"b": 3, "c": 3}
    assert repeaters_in_use(result, 0.062, 0.08) == {"a": 2, "b": 2, "c": 2}
    assert sorted(len(routes_of(result, index)) for index in range(6)) == [1, 1, 1, 1, 3, 3]


def side_by_side(**lengths_km):
    """Two links of a length from S to T through each repeater."""
    ways = lengths_km.items()
    return {"links": [{"a": end, "b": name, "length_km": km} for name, km in ways for end in "ST"]}


@pytest.mark.parametrize("strategy", ["adaptive", "recompute"])
@pytest.mark.parametrize(
    "failures",
    [
        [{"nodes": ["m", "n"], "at_s": 0.002}],
        [{"node": "m", "at_s": 0.002}, {"node": "n", "at_s": 0.006}],
        [{"risk": "duct", "at_s": 0.002}],
    ],
    ids=["at once", "in turn", "one risk"],
)
def test_demands_part_ways_after_two_failures(strategy, failures):
    keys = {
        "network": side_by_side(m=2, n=3, a=20, b=20, c=20),
        "risks": {"duct": {"nodes": ["m", "n"]}},
        "routing": {"objective": "rate", "strategy": strategy},
        "demands": [{"source": "S", "target": "T"}] * 3,
        "duration_s": 0.025,
    }
    result = run({**keys, "failures": failures})
    assert repeaters_in_use(result, 0.015, 0.025) == dict.fromkeys("abc", 1)
    (duct,) = (loss for loss in qm.assess(keys).losses if loss.part.kind == "risk")
    assert sorted(path[1] for (path,) in duct.rerouted.values()) == [*"abc"]


@pytest.mark.parametrize("objective", ["rate", "key", "km"])
def test_no_demand_takes_a_slow_path_from_ends_that_have_one_emitter(objective):
    result = run(
        {
            "network": side_by_side(a=10, b=35),
            "hardware": {"memories_per_link": 1, "nodes": {"S": {"emitters": 1}}},
            "routing": {"objective": objective, "balance": True},
            "demands": [{"source": "S", "target": "T"}] * 2,
            "duration_s": 0.001,
        }
    )
    assert [demand["main_path"][1] for demand in result.demands] == ["a", "a"]


@pytest.mark.parametrize("count", [1, 2])
def test_balance_does_not_draw_a_strategy_off_a_far_better_path_of_its_own(count):
    """The paper's main path is the long link, and ``recompute`` by itself takes the shortest."""
    network = side_by_side(a=10)
    network["links"].append({"a": "S", "b": "T", "length_km": 60})
    keys = {"network": network, "demands": [{"source": "S", "target": "T"}] * count}
    result = run(
        {**keys, "routing": {"strategy": "recompute", "balance": True}, "duration_s": 1e-3}
    )
    assert [demand["main_path"] for demand in result.demands] == [[*"SaT"]] * count


@pytest.mark.parametrize("second_km", [25, 45])
def test_a_second_path_makes_no_fewer_requests_finish(second_km):
    rng = random.Random(0)
    starts_s = list(accumulate(rng.expovariate(260) for _ in range(60)))
    request = {"source": "S", "target": "T", "pairs": 5}
    keys = {
        "hardware": {"memories_per_link": 2},
        "routing": {"objective": "rate"},
        "demands": [{**request, "start_s": at_s, "end_s": at_s + 0.02} for at_s in starts_s],
        "duration_s": starts_s[-1] + 0.02,
    }

    def finished(network):
        return sum(demand["good"] == 5 for demand in run({**keys, "network": network}).demands)

    assert finished(side_by_side(a=20, b=second_km)) >= finished(side_by_side(a=20))


@pytest.mark.parametrize("strategy", ["adaptive", "recompute", "greedy", "none"])
def test_every_strategy_starts_spread(strategy):
    result = over("ab", 4, {"strategy": strategy, "objective": "rate"}, duration_s=0.002)
    assert Counter(demand["main_path"][1] for demand in result.demands) == {"a": 2, "b": 2}


def test_a_demand_keeps_its_path_whatever_its_place_in_the_file():
    demands = [{"source": "S", "target": "T", "pairs": pairs} for pairs in (10, 20, 30, 40)]

    def mains(demands):
        keys = {"routing": {"objective": "rate"}, "duration_s": 0.001}
        result = run(scenario(paths("SaT", "SbT"), *demands, **keys))
        return [demand["main_path"] for demand in result.demands]

    assert mains(demands) == mains(demands[::-1])[::-1]


def test_a_script_s_later_request_makes_way_for_those_that_still_run(netsquid):
    _, attached = square(routing={"objective": "rate"})
    first = attached.request("S", "T", pairs=3, hand_over=False)
    second = attached.request("S", "T", hand_over=False)
    assert {first.paths[0][1], second.paths[0][1]} == {"a", "x"}
    netsquid.sim_run(duration=5 * MS)
    assert attached.request("S", "T", hand_over=False).paths[0] == first.paths[0]


def test_balance_is_judged_by_all_the_paths_that_run_side_by_side():
    """A main path on the quick way beats three on the slow one, but keeps the others off it."""
    lengths_km = {"Sa": 45, "aT": 5, "Sb": 15, "bc": 2, "cd": 20, "dT": 5}
    links = [{"a": a, "b": b, "length_km": km} for (a, b), km in lengths_km.items()]

    def product(balance):
        result = run(
            {
                "network": {"links": links},
                "hardware": {"memories_per_link": 4, "efficiency": 0.2},
                "routing": {"strategy": "maxflow", "balance": balance, "link_purification": 1},
                "demands": [{"source": "S", "target": "T"}] * 3,
                "duration_s": 0.2,
            }
        )
        return math.prod(demand["good"] for demand in result.demands)

    assert product(True) >= 0.8 * product(False) > 0

"""Demands that are planned together stay spread, before a failure and after it."""

from collections import Counter

import pytest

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

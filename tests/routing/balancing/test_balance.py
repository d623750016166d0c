"""Many demands planned together, and the fair shares that the planning rests on."""

import math
import random
from collections import Counter

import networkx as nx
import numpy as np
import pytest

from netsquid_qmroute import InputError, RoutingService
from netsquid_qmroute.routing import Load
from netsquid_qmroute.routing.max_min import FlowDemand, fair_shares
from tests.routing.oracle import disjoint, from_links, with_lengths

OBJECTIVES = ["rate", "key", "paper", "km", "fidelity"]


def side_by_side(repeaters):
    links = " ".join(f"s-{name}:10 {name}-t:10" for name in repeaters)
    return RoutingService(from_links(links), math.inf)


def repeaters_of(paths):
    return Counter(path[1] for path in paths)


@pytest.mark.parametrize("seed", range(20))
def test_fair_shares_are_those_of_filling_drop_by_drop(seed):
    rng = np.random.default_rng(seed)
    lanes = rng.integers(1, 5, 5).astype(float)
    claims = []
    for _ in range(6):
        links = rng.choice(5, rng.integers(1, 4), replace=False)
        claims.append(
            FlowDemand(links, np.full(len(links), rng.uniform(0.2, 4)), rng.choice([1, 3]))
        )
    taken, spare = np.zeros(len(claims)), lanes.copy()
    for _ in range(2000):
        for place, claim in enumerate(claims):
            if taken[place] < claim.needs[0] and spare[claim.links].min() > 0:
                taken[place] += 2e-3 * claim.weight
                spare[claim.links] -= 2e-3 * claim.weight
    needs = np.array([claim.needs[0] for claim in claims])
    assert fair_shares(claims, lanes).met * needs == pytest.approx(taken, abs=0.03)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_equal_demands_spread_evenly_over_equal_paths(objective):
    joint = side_by_side("abc").plan_together([Load("s", "t")] * 6, objective=objective)
    assert repeaters_of(plan.main for plan in joint.plans) == dict.fromkeys("abc", 2)
    for down in "abc":
        hit = [index for index, plan in enumerate(joint.plans) if down in plan.main]
        others = dict.fromkeys(set("abc") - {down}, 1)
        assert repeaters_of(joint.plans[index].paths[1] for index in hit) == others
        assert repeaters_of(joint.around(index, [down]) for index in hit) == others
        assert repeaters_of(joint.around(i, (), [(down, "t")]) for i in hit) == others


def test_a_heavy_demand_gets_a_path_to_itself():
    plans = side_by_side("ab").plan_together([Load("s", "t")] * 3 + [Load("s", "t", 3)]).plans
    assert [plan.main == plans[3].main for plan in plans] == [False, False, False, True]


def test_nobody_makes_way_for_a_small_demand_or_one_at_another_time():
    service = RoutingService(from_links("s-a:10 a-t:10 s-b:12 b-t:12"))

    def mains(*loads):
        return [plan.main[1] for plan in service.plan_together(loads).plans]

    assert sorted(mains(Load("s", "t"), Load("s", "t"))) == ["a", "b"]
    assert mains(Load("s", "t"), Load("s", "t", rate_per_s=1))[0] == "a"
    assert mains(Load("s", "t", end_s=1), Load("s", "t", start_s=1)) == ["a", "a"]
    assert mains(Load("s", "t"), Load("s", "t", paths=[[*"sat"]])) == ["b", "a"]


def test_no_demand_is_sent_down_a_path_that_is_worse_than_sharing():
    service = RoutingService(from_links("s-a:10 a-t:10 s-b:70 b-t:70"))
    plans = service.plan_together([Load("s", "t")] * 4).plans
    assert repeaters_of(plan.main for plan in plans) == {"a": 4}


@pytest.mark.parametrize("objective", ["rate", "paper"])
def test_the_order_of_the_demands_does_not_matter(objective):
    graph = with_lengths(nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 4)), (8, 10, 15))
    rng = random.Random(1)
    loads = [Load(*ends) for ends in rng.sample(sorted(nx.complete_graph(graph).edges), 14)]

    def answers(loads):
        joint = RoutingService(graph).plan_together(loads, objective=objective)
        assert all(len(plan.paths) == 2 and disjoint(plan.paths) for plan in joint.plans)
        return {
            (load.source, load.target): (joint.plans[index].paths, joint.around(index, ["5"]))
            for index, load in enumerate(loads)
        }

    assert answers(loads) == answers(rng.sample(loads, len(loads)))


def test_plan_all_balances_by_default_only_under_rate_and_key():
    service = side_by_side("ab")
    # One link has the throughput for both demands, but one path gives less than a link.
    demands = [("s", "t", 0.49 * service.equipment.link("s", "a").rate_per_s)] * 2

    def mains(**options):
        plans = service.plan_all(demands, z=1, **options).plans
        return len({plan.main for plan in plans})

    assert (mains(objective="rate"), mains(objective="rate", balance=False)) == (2, 1)
    assert (mains(objective="km"), mains(objective="km", balance=True)) == (1, 2)


def test_a_load_without_a_route_is_refused_and_a_bad_one_is_an_error():
    service = RoutingService(from_links("s-t x-y"))
    joint = service.plan_together([Load("s", "x"), Load("s", "t")])
    assert [refusal.demand for refusal in joint.refusals] == [0]
    assert (joint.plans[0], joint.around(0), joint.around(1)) == (None, None, ("s", "t"))
    with pytest.raises(InputError, match="weight must be a number above 0"):
        Load("s", "t", weight=0)
    with pytest.raises(InputError, match="takes a list such as"):
        service.plan_together([("s", "t")])

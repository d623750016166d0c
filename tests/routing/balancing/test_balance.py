"""Many demands planned together."""

import math
import random
from collections import Counter
from itertools import combinations

import networkx as nx
import pytest

from netsquid_qmroute import InputError, RoutingService
from netsquid_qmroute.routing import Load
from tests.routing.oracle import disjoint, from_links, with_lengths

OBJECTIVES = ["rate", "key", "paper", "km", "fidelity"]


def side_by_side(repeaters):
    links = " ".join(f"s-{name}:10 {name}-t:10" for name in repeaters)
    return RoutingService(from_links(links), math.inf)


def repeaters_of(paths):
    return Counter(path[1] for path in paths)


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


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_demands_spread_evenly_after_any_set_of_failures(objective):
    joint = side_by_side("abcde").plan_together([Load("s", "t")] * 6, objective=objective)
    for down in (*combinations("abcde", 2), *combinations("abcde", 3)):
        left = set("abcde") - set(down)
        even = dict.fromkeys(left, 6 // len(left))
        assert repeaters_of(joint.around(index, down) for index in range(6)) == even
        mixed = (joint.around(index, down[1:], [("s", down[0])]) for index in range(6))
        assert repeaters_of(mixed) == even


def test_a_way_round_does_not_depend_on_what_was_asked_before():
    graph = with_lengths(nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 4)), (8, 15, 40))
    rng = random.Random(2)
    loads = [Load(*ends) for ends in rng.sample(sorted(nx.complete_graph(graph).edges), 14)]
    questions = [(i, tuple(rng.sample(sorted(graph), 2))) for i in range(14) for _ in range(4)]

    def answers(questions):
        joint = RoutingService(graph).plan_together(loads)
        return {question: joint.around(*question) for question in questions}

    assert answers(questions) == answers(questions[::-1])


def test_what_one_demand_shuns_displaces_no_other():
    joint = side_by_side("abc").plan_together(
        [Load("s", "t", paths=[["s", name, "t"]]) for name in "aab"]
    )
    assert joint.around(0, shunned=(["a"], ())) == ("s", "c", "t")


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("scarce", [{"emitters": 1}, {"memories_per_node": 2}], ids=str)
def test_demands_make_way_at_a_repeater_that_they_share_with_no_link(objective, scarce):
    network = from_links("a-h:10 h-b:10 c-h:10 h-d:10 c-x:12 x-d:12")

    def through_h(hardware):
        service = RoutingService(network, math.inf, hardware=hardware)
        plans = service.plan_together([Load("a", "b"), Load("c", "d")], objective=objective).plans
        return sum("h" in plan.main for plan in plans)

    assert through_h(scarce) == 1
    assert objective == "paper" or through_h({}) == 2


def test_demands_in_a_chain_of_overlaps_make_way_only_for_those_that_they_meet():
    service = RoutingService(from_links("s-a:10 a-t:10 s-b:11 b-t:11"))
    # Each long one meets a short one for most of that one's time, and the next long one briefly.
    times_s = [span for n in range(0, 200, 10) for span in ((n, n + 10.1), (n + 1, n + 9))]
    plans = service.plan_together([Load("s", "t", start_s=a, end_s=b) for a, b in times_s]).plans
    assert all(long.main != short.main for long, short in zip(plans[::2], plans[1::2], strict=True))


@pytest.mark.parametrize("pairs", [20, 2000])
def test_a_demand_for_a_number_of_pairs_is_in_the_way_until_it_has_them(pairs):
    service = RoutingService(from_links("s-a:10 a-t:10 s-b:11 b-t:11"))
    takes_s = pairs / service.evaluate([*"sat"]).rate_per_s

    def repeaters(later_s):
        loads = [Load("s", "t", start_s=start_s, pairs=pairs) for start_s in (0, later_s)]
        return sorted(plan.main[1] for plan in service.plan_together(loads).plans)

    assert (repeaters(0.2 * takes_s), repeaters(1.5 * takes_s)) == (["a", "b"], ["a", "a"])


def test_requests_queue_for_a_quick_path_until_a_slow_one_would_finish_sooner():
    service = RoutingService(from_links("s-a:10 a-t:10 s-b:25 b-t:25"))
    quick, slow = (service.evaluate(["s", name, "t"]).rate_per_s for name in "ab")
    plans = service.plan_together([Load("s", "t", pairs=40)] * 300).plans
    assert plans[0].main == plans[1].main == ("s", "a", "t")
    share = repeaters_of(plan.main for plan in plans)["b"] / 300
    assert share == pytest.approx(slow / (quick + slow), rel=0.2)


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


def test_loads_on_a_link_of_their_own_change_no_other_plan():
    """Among so many, moves would not be checked by a prediction."""
    network = from_links("s-a:10 a-t:10 s-b:20 b-t:20 t-y:5 y-z:5")
    service = RoutingService(network, math.inf, hardware={"emitters": 1})
    for far in ([], [Load("y", "z")] * 30):
        joint = service.plan_together([Load("s", "t")] * 2 + far)
        assert repeaters_of(plan.main for plan in joint.plans[:2]) == {"a": 2}

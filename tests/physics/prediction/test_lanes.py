"""Pools of memory positions: the caps of links, and the lanes that a lone path is dealt."""

import json
from itertools import pairwise, product

import pytest

from netsquid_qmroute import InputError, RoutingService, load_network
from netsquid_qmroute.physics import Equipment, PathUse, predict, predict_purified
from netsquid_qmroute.physics.prediction.chain import Chain
from netsquid_qmroute.physics.prediction.lanes import lane_cycles_s


def line(*lengths_km, **hardware):
    names = "ABCDEFG"[: len(lengths_km) + 1]
    spans = zip(pairwise(names), lengths_km, strict=True)
    links = [{"a": a, "b": b, "length_km": km} for (a, b), km in spans]
    return Equipment(load_network({"links": links}), hardware)


def lanes(equipment, **use):
    chain = Chain.along(equipment, list(equipment.network.nodes), PathUse(**use))
    return [link.slots for link in chain.links]


def fixed(*slots):
    spans = zip(pairwise("ABCDEFG"), slots, strict=False)
    return [{"a": a, "b": b, "memories_per_link": count} for (a, b), count in spans]


@pytest.mark.parametrize(
    ("hardware", "caps"),
    [
        ({}, [4, 4]),
        ({"memories_per_node": 12}, [12, 12]),
        ({"memories_per_node": 12, "memories_per_link": 4}, [4, 4]),
        ({"memories_per_node": 3, "memories_per_link": 9}, [3, 3]),
        ({"memories_per_node": 12, "nodes": {"C": {"memories_per_node": None}}}, [12, 4]),
        ({"memories_per_node": 12, "nodes": {"A": {"memories_per_node": 7}}}, [7, 12]),
        ({"memories_per_node": 12, "links": fixed(20, 5)}, [12, 5]),
        ({"nodes": {"B": {"memories_per_node": 9}, "C": {"memories_per_link": 6}}}, [4, 6]),
    ],
)
def test_a_links_cap_survives_a_dump(hardware, caps):
    equipment = line(10, 10, **hardware)
    saved = json.loads(json.dumps(equipment.hardware.model_dump(mode="json")))
    for each in (equipment, Equipment(equipment.network, saved)):
        assert [each.link("A", "B").slots, each.link("B", "C").slots] == caps


def test_a_networks_own_nodes_may_have_pools():
    nodes = [{"name": name, "memories_per_node": 9} for name in "AB"]
    network = load_network({"nodes": nodes, "links": [{"a": "A", "b": "B", "length_km": 1}]})
    assert Equipment(network, Equipment(network).hardware).link("A", "B").slots == 9


def test_a_pool_is_no_key_of_a_link():
    with pytest.raises(InputError, match="memories_per_node belongs to a node"):
        line(10, links=[{"a": "A", "b": "B", "memories_per_node": 2}])


@pytest.mark.parametrize("lengths_km", [(10, 10, 10), (5, 40, 10), (40, 5, 30)])
def test_the_deal_is_nearly_the_best_of_all(lengths_km):
    def rate_per_s(**hardware):
        return predict(line(*lengths_km, **hardware), "ABCD").rate_per_s

    deals = [d for d in product(range(1, 6), repeat=3) if d[0] + d[1] == d[1] + d[2] == 6]
    best = max(rate_per_s(links=fixed(*deal)) for deal in deals)
    assert rate_per_s(memories_per_node=6) > 0.93 * best


def test_a_quick_link_gets_no_lanes_that_would_only_hold_old_pairs():
    slow, quick = lanes(line(80, 5, memories_per_node=64, links=fixed(4)))
    assert (slow, quick) == (4, 1)
    assert max(lanes(line(10, 10, memories_per_node=64, emitters=1))) <= 2


def test_every_link_first_gets_what_its_purification_needs():
    assert lanes(line(80, 1, memories_per_node=8), link_purification=2) == [5, 3]


def test_a_quick_end_link_gets_lanes_to_purify_from_end_to_end():
    equipment = line(40, 1, memories_per_node=8, link_fidelity=0.95, memory={"rate_per_s": 0})
    assert lanes(equipment) == [7, 1]
    assert predict_purified(equipment, "ABC", 0.92, "dejmps", rough=True).rounds == 1


@pytest.mark.parametrize(("pool", "rounds", "needed"), [(1, 0, 2), (3, 1, 4)])
def test_a_repeater_with_too_small_a_pool_is_named(pool, rounds, needed):
    use = PathUse(link_purification=rounds)
    prediction = predict(line(10, 10, memories_per_node=pool), "ABC", use)
    assert prediction.rate_per_s == 0
    assert prediction.note.startswith(f"The pool of B has {pool} working memory position")
    assert f"needs {needed}. Raise memories_per_node" in prediction.note


def test_what_is_left_of_a_pool_is_worth_a_pool_of_that_size():
    network = line(30, 10).network
    whole = RoutingService(network, hardware={"memories_per_node": 12})
    small = {"memories_per_node": 12, "nodes": {"B": {"memories_per_node": 5}}}
    expected = RoutingService(network, hardware=small).worth(list("ABC"))
    assert whole.worth(list("ABC"), live_slots={("B", "B"): 5}) == pytest.approx(expected)


def test_live_slots_cap_a_link_of_the_deal():
    equipment = line(10, 10, memories_per_node=8)
    assert lanes(equipment, live_slots=(2, None)) == [2, 4]


@pytest.mark.parametrize("pools", [{"X": 1, "Y": 2}, {"X": 2, "Y": 16}])
def test_the_planner_goes_by_the_pools(pools):
    spans = [(end, via, km) for via, km in (("X", 10), ("Y", 14)) for end in "ST"]
    links = [{"a": a, "b": b, "length_km": km} for a, b, km in spans]
    nodes = {name: {"memories_per_node": pool} for name, pool in pools.items()}
    service = RoutingService({"links": links}, hardware={"memories_per_node": 16, "nodes": nodes})
    assert service.best_path("S", "T") == ("S", "Y", "T")


@pytest.mark.parametrize("end_rounds", [1, 2])
def test_an_odd_position_goes_to_the_slower_link_whichever_end_is_the_source(end_rounds):
    assert lanes(line(10, 15, memories_per_node=3), end_rounds=end_rounds) == [1, 2]
    assert lanes(line(15, 10, memories_per_node=3), end_rounds=end_rounds) == [2, 1]


@pytest.mark.parametrize(("narrow", "swaps"), list(enumerate([3, 2, 2, 2, 2])))
def test_one_lane_among_many_sets_the_pace_by_the_swaps_that_it_waits_through(narrow, swaps):
    """The ranks are 0, 1, 2 and 0."""
    slots = [1 if hop == narrow else 8 for hop in range(5)]
    equipment = line(*[0.1] * 5, link_success=1, swap_duration_s=1e-3, links=fixed(*slots))
    use = PathUse(swap_order="nested")
    chain = Chain.along(equipment, "ABCDEF", use)
    cycle_s = lane_cycles_s(chain.nodes, chain.links, use, chain.ranks)[narrow]
    assert cycle_s == pytest.approx(swaps * 1e-3, rel=0.02)
    assert predict(equipment, "ABCDEF", use).rate_per_s == pytest.approx(1 / cycle_s, rel=0.02)

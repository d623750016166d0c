"""The use of links and nodes, and the demands' fair shares."""

import random

import pytest

from netsquid_qmroute import load_network
from netsquid_qmroute.engines.recording.expected_waits import links_of
from netsquid_qmroute.engines.recording.fair_rates import (
    TimedFlowDemand,
    fair_rates_per_s,
    jain_index,
)
from netsquid_qmroute.experiments.metrics import measure
from netsquid_qmroute.physics import Equipment
from netsquid_qmroute.testing import drop
from tests.reading import run
from tests.scenarios import chain, paths, scenario

# 2 slots, success 0.3 per 0.2 ms.
FLAT_OUT_PER_S = 3000


def by_ends(result):
    return {link["a"] + link["b"]: link for link in result["links"]}


def test_use_is_what_a_link_made_over_what_it_could_have():
    network = paths("ABC", "CX")
    network["links"][1]["link_success"] = 0.03
    result = run(scenario(network, "AC", duration_s=0.5))
    links, good = by_ends(result), result.demands[0]["good"]
    assert links["BC"]["use"] > 0.9
    assert links["AB"]["use"] == pytest.approx(
        links["AB"]["link_pairs"] / (0.5 * FLAT_OUT_PER_S), rel=0.2
    )
    assert [(link["good_pairs"], link["demands"]) for link in links.values()] == [
        *[(good, 1)] * 2,
        (0, 0),
    ]
    assert links["CX"]["use"] == 0
    assert sum(link["link_pairs"] for link in links.values()) == result["link_pairs"]
    nodes = {node["node"]: node for node in result["nodes"]}
    assert nodes["B"]["use"] == pytest.approx((links["AB"]["use"] + links["BC"]["use"]) / 2)
    assert nodes["C"]["use"] == pytest.approx(links["BC"]["use"] / 2)
    assert [nodes[name]["good_pairs"] for name in "ABCX"] == [good, good, good, 0]


def test_a_cut_link_is_not_in_use():
    failure = {"link": ["A", "B"], "at_s": 0.025}
    keys = scenario(chain(10), "AB", hardware={"link_success": 1e-4}, failures=[failure])
    assert run(keys)["links"][0]["use"] == pytest.approx(0.25, abs=0.005)


def claim(demand, path, start_s=0.0, end_s=1.0, **keys):
    return TimedFlowDemand(demand, tuple(path), 1.0, start_s, end_s, **keys)


def fair_lanes(claims, slots=6):
    equipment = Equipment(load_network(chain(*[1] * 6)), {"memories_per_link": slots})
    return list(fair_rates_per_s(claims, equipment).values())


@pytest.mark.parametrize(
    ("claims", "lanes"),
    [
        ([claim(0, "ABC"), claim(1, "AB"), claim(2, "BA"), claim(3, "BC")], [2, 2, 2, 4]),
        ([claim(0, "AB", weight=2), claim(1, "AB")], [4, 2]),
        ([claim(0, "AB", most_per_s=0.5), claim(1, "AB")], [0.5, 5.5]),
        ([claim(0, "AB"), claim(1, "AB", start_s=0.5)], [4.5, 3]),
        ([claim(0, "AB"), claim(0, "BC"), claim(1, "BC")], [9, 3]),
    ],
)
def test_fair_lanes(claims, lanes):
    assert fair_lanes(claims) == pytest.approx(lanes)


@pytest.mark.parametrize("seed", range(5))
def test_each_fair_claim_is_the_largest_on_some_full_link(seed):
    draw = random.Random(seed)
    cuts = [sorted(draw.sample(range(7), 2)) for _ in range(12)]
    claims = [claim(index, "ABCDEFG"[a : b + 1]) for index, (a, b) in enumerate(cuts)]
    lanes = fair_lanes(claims)
    on = {
        ends: [count for c, count in zip(claims, lanes, strict=True) if ends in links_of(c.path)]
        for ends in links_of(tuple("ABCDEFG"))
    }
    assert max(map(sum, on.values())) < 6 + 1e-9
    for c, count in zip(claims, lanes, strict=True):
        assert any(sum(on[e]) > 6 - 1e-6 and count > max(on[e]) - 1e-6 for e in links_of(c.path))


@pytest.mark.parametrize(("emitters", "each_per_s"), [(1, 250), (2, 500)])
def test_fair_rates_heed_a_hub_s_emitters(emitters, each_per_s):
    # An emitter makes 1,000 link pairs a second, and each of the two demands needs two for a pair.
    hardware = {"memories_per_link": 4, "link_success": 1, "attempt_period_s": 1e-3}
    hardware["nodes"] = {"H": {"emitters": emitters}}
    result = run(scenario(paths("AHB", "CHD", km=1), "AB", "CD", hardware=hardware, duration_s=0.2))
    for demand in result.demands:
        assert demand["fair_rate_per_s"] == pytest.approx(each_per_s, rel=0.05)
        assert demand["good_rate_per_s"] == pytest.approx(each_per_s, rel=0.1)


def test_jain_s_index():
    assert [jain_index(s) for s in ([2, 2], [1, 0, 0, 0], [1, 3], [5], [0, 0])] == [
        *(1, 0.25, 0.8),
        *(None, None),
    ]


def test_unlike_paths_are_fair_when_each_gets_what_its_lanes_can_give():
    network = paths("AB", "XY")
    network["links"][1]["link_success"] = 0.06
    result = run(scenario(network, "AB", "XY", duration_s=0.3))
    assert [d["fair_rate_per_s"] for d in result.demands] == pytest.approx([3000, 600])
    assert measure(result)["jain_index"] == result["jain_index"] > 0.99


def test_demands_that_all_get_nothing_are_not_available():
    keys = scenario(chain(10, 10), "AC", "AC", duration_s=0.01, check_invariants=False)
    result = run(keys, message_rules=[drop("Track")])
    assert [(d["status"], d["availability"]) for d in result.demands] == [("refused", 0)] * 2


def test_fair_rates_allow_for_purification_on_the_links():
    keys = {"hardware": {"memories_per_link": 4}, "routing": {"link_purification": 1}}
    result = run(scenario(chain(10, 10), "AC", "AC", **keys))
    assert [d.share for d in result.findings.demands] == pytest.approx([1, 1], abs=0.3)


def test_a_weight_raises_the_fair_rate_that_jain_s_index_judges_by():
    result = run(scenario(chain(10), {"source": "A", "target": "B", "weight": 3}, "AB"))
    fair = [FLAT_OUT_PER_S * 3 / 4, FLAT_OUT_PER_S / 4]
    assert [demand["fair_rate_per_s"] for demand in result.demands] == pytest.approx(fair)
    x, y = (d["good_rate_per_s"] / rate for d, rate in zip(result.demands, fair, strict=True))
    assert result["jain_index"] == pytest.approx((x + y) ** 2 / 2 / (x**2 + y**2))


def test_a_demand_that_got_no_turn_is_starved_and_in_no_outage():
    keys = {"hardware": {"memories_per_link": 1}, "routing": {"time_slice_s": 1.0}}
    result = run(scenario(chain(10, 10), "AC", "AC", "AC", **keys))
    starved = [demand for demand in result.demands if not demand["delivered"]]
    assert starved
    for demand in starved:
        assert (demand["status"], demand["availability"], demand["outages"]) == ("starved", 1, [])
        assert "turns" in demand["reason"]
    assert result["jain_index"] < 0.7

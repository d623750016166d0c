"""The use of links and nodes, and the demands' fair shares."""

import pytest

from netsquid_qmroute.engines.recording.fair_rates import jain_index
from netsquid_qmroute.experiments.metrics import measure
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


@pytest.mark.parametrize(
    ("wishes", "lanes"),
    [
        ([{"weight": 2}, {}], [4, 2]),
        ([{"rate_per_s": 500}, {}], [0.5, 5.5]),
        ([{}, {"start_s": 0.01}], [4.5, 3]),
    ],
)
def test_fair_lanes(wishes, lanes):
    hardware = {"memories_per_link": 6, "link_success": 1, "attempt_period_s": 1e-3}
    demands = [{"source": "A", "target": "B", **wish} for wish in wishes]
    result = run(scenario(chain(1), *demands, hardware=hardware, duration_s=0.02))
    assert [d["fair_rate_per_s"] / 1000 for d in result.demands] == pytest.approx(lanes)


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


def test_a_fair_rate_is_that_of_the_path_in_use_when_the_main_one_is_kept_in_reserve():
    network = paths("SaT", "XY")
    network["links"].append({"a": "S", "b": "T", "length_km": 10})
    both = {"source": "S", "target": "T", "paths": [[*"SaT"], [*"ST"]]}
    keys = {"hardware": {"emitters": 1}, "routing": {"strategy": "multipath"}}
    direct, elsewhere = run(scenario(network, both, "XY", **keys)).demands
    assert [path["path"] for path in direct["paths"]] == [[*"ST"]]
    assert direct["fair_rate_per_s"] == pytest.approx(elsewhere["fair_rate_per_s"])

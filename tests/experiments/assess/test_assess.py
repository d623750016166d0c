"""The ranking of failures, against closed forms and against the simulation."""

import json

import pytest

import netsquid_qmroute as qm
from tests.scenarios import paths, scenario, two_paths

pytestmark = pytest.mark.filterwarnings("ignore::netsquid_qmroute.QmrouteWarning")

# One link by itself: 2 slots, success 0.3 per 0.2 ms.
LINK_PER_S = 3000


def rows(document, **options):
    return qm.assess(document, **options).table().set_index("part")


def with_slow_links(network, *slow):
    for link in network["links"]:
        if link["a"] + link["b"] in slow:
            link["link_success"] = 0.05
    return network


def bridge(*demands, **keys):
    """S reaches m by a, or slowly by x, and only m leads on to T. U hangs on a, and i is idle."""
    network = with_slow_links(paths("SamT", "Sxm", "Ua", "xi"), "Sx")
    return scenario(network, *(demands or ["ST"]), **{"routing": {"objective": "rate"}, **keys})


def test_a_cut_node_costs_everything_and_a_detour_costs_the_difference():
    found = qm.assess(bridge())
    table, evaluate = found.table().set_index("part"), qm.load_scenario(bridge()).service().evaluate
    main, detour = (evaluate(list(path)).rate_per_s for path in ("SamT", "SxmT"))
    assert list(found.table())[:3] == ["part", "kind", "lost_per_s"]
    assert list(table.index[:3]) == ["m", "T - m", "a"]
    assert table["lost_per_s"].is_monotonic_decreasing
    assert table.loc["m"].tolist() == ["repeater", pytest.approx(main), 1, 1, 0, 3]
    assert table.loc["S - a", "lost_per_s"] == pytest.approx(main - detour)
    assert table.loc["S - a"].tolist()[-3:] == [0, 1, 1]
    assert table.loc["i"].tolist() == ["repeater", 0, 0, 0, 0, 1]
    assert table["kind"].value_counts().to_dict() == {"link": 7, "repeater": 5}
    assert "repeater m hurts most" in str(found)


def test_an_end_is_a_part_only_if_it_repeats_for_another_demand():
    table = rows(bridge("ST", "Ua"))
    assert table.loc["a", ["demands_cut_off", "demands_rerouted"]].tolist() == [1, 1]
    assert not {"S", "T", "U"} & set(table.index)


def test_a_risk_takes_all_its_parts_at_once():
    risks = {"duct": {"links": [["S", "a"], ["S", "x"]]}, "fridge": {"nodes": ["a", "b"]}}
    table = rows(two_paths(risks=risks))
    assert table.index[0] == "duct"
    assert table.loc["duct"].tolist()[2:] == [1, 1, 0, 2]
    assert table.loc["fridge"].tolist() == ["risk", 0, 0, 0, 1, 3]


def test_added_repeaters_fail_and_their_link_stays_one_part():
    found = qm.assess(scenario(paths("ST", km=30), "ST", repeater_spacing_km=10))
    assert found.table()["part"].tolist() == ["S~T~1", "S~T~2", "S - T"]
    assert set(found.table()["lost_share"]) == {1}
    assert [loss.part.name for loss in found.leading(5)] == ["S~T~1", "S - T"]
    assert [(upgrade.link, upgrade.memories) for upgrade in found.upgrades] == [("S - T", 6)]


class Stubborn(qm.Strategy):
    """Plans the slow path, and never leaves it."""

    def plan(self, view):
        return [list("SxmT")]


def test_a_users_strategy_and_own_paths_decide():
    own = {"source": "S", "target": "T", "paths": [list("SxmT")]}
    for document in (
        bridge(routing={"strategy": Stubborn}),
        bridge(own, routing={"strategy": "none"}),
    ):
        table = rows(document)
        assert (table.loc["x", "lost_share"], table.loc["a", "lost_share"]) == (1, 0)


def test_a_failure_that_helps_has_a_negative_loss():
    found = qm.assess(bridge({"source": "S", "target": "T", "paths": [list("SxmT")]}))
    assert found.table().set_index("part").loc["x", "lost_per_s"] < -100
    (remark,) = (sentence for sentence in found.answer() if "negative" in sentence)
    assert remark.endswith("the reroute is predicted to be faster than the main path.")


def test_a_gain_from_lanes_that_fall_free_is_not_put_down_to_a_faster_path():
    network = paths(["S", "T", "a", "U"])
    for link in network["links"][1:]:
        link["link_success"] = 0.1
    both = scenario(network, "ST", "SU", routing={"objective": "rate"})
    (remark,) = (sentence for sentence in qm.assess(both).answer() if "negative" in sentence)
    assert "leave their lanes to others" in remark


def test_a_detour_below_the_minimum_fidelity_cuts_off():
    network = paths("SaT", "SxT")
    network["links"][1]["link_fidelity"] = 0.7
    demand = {"source": "S", "target": "T", "min_fidelity": 0.95}
    assert rows(scenario(network, demand)).loc["a", "demands_cut_off"] == 1
    assert rows(scenario(network, "ST")).loc["a", "demands_cut_off"] == 0


def test_a_minimum_fidelity_holds_each_lane_until_the_verdict_arrives():
    hardware = {"memories_per_link": 2, "link_success": 1, "attempt_period_s": 2e-4}
    found = qm.assess(
        {
            "network": {"links": [{"a": "S", "b": "T", "length_km": 20}]},
            "hardware": hardware,
            "demands": [{"source": "S", "target": "T", "min_fidelity": 0.9}],
        }
    )
    assert found.healthy_per_s == pytest.approx(2 / (2e-4 + 20 * 5e-6))


def test_a_small_demand_loses_nothing_to_a_slow_detour():
    table = rows(bridge({"source": "S", "target": "T", "rate_per_s": 20}))
    assert table.loc[["m", "a"], "lost_per_s"].tolist() == [pytest.approx(20), 0]


def test_demands_share_a_link_by_weight_and_by_time():
    def served(*wishes):
        demands = [{"source": "S", "target": "T", **wish} for wish in wishes]
        return [d.good_per_s for d in qm.assess(scenario(paths("ST"), *demands)).demands]

    assert served({}) == pytest.approx([LINK_PER_S])
    # Half a lane means taking turns, which costs a little.
    assert served({"weight": 3}, {}) == pytest.approx([2250, 750], rel=0.06)
    assert served({}, {"start_s": 0.05}) == pytest.approx([0.75 * LINK_PER_S, 0.25 * LINK_PER_S])
    assert served({"end_s": 0.01}) == pytest.approx([LINK_PER_S])
    assert served({"rate_per_s": 100}, {}) == pytest.approx([100, LINK_PER_S - 100], rel=0.02)


def test_a_stated_throughput_slows_no_run_and_is_warned_of():
    document = scenario(
        {"links": [{"a": "S", "b": "T", "length_km": 10, "throughput_per_s": 9}]}, "ST"
    )
    with pytest.warns(qm.QmrouteWarning, match="throughput_per_s limits plans only"):
        assert qm.assess(document).healthy_per_s == pytest.approx(LINK_PER_S)
    assert "throughput_per_s" in qm.simulate({**document, "duration_s": 0.01})["warnings"][0]


def test_memories_go_to_the_slow_link_and_gain_what_is_promised():
    document = scenario(with_slow_links(paths("SabT"), "ab"), "ST", duration_s=2)
    best = qm.assess(document).upgrades[0]
    assert (best.link, best.memories_per_link, best.memories) == ("a - b", 3, 2)
    before = qm.load_scenario(document)
    after = before.with_values({"hardware.links": [{"a": "a", "b": "b", "memories_per_link": 3}]})
    rates = [qm.simulate(each).demands[0]["good_rate_per_s"] for each in (before, after)]
    assert rates[1] - rates[0] == pytest.approx(best.gain_per_s, rel=0.3)


@pytest.mark.parametrize(
    "routing",
    [
        {"z": 1},
        {"strategy": "greedy"},
        {"strategy": "greedy", "objective": "rate"},
        {"strategy": "recompute"},
        {"strategy": "multipath"},
        {"objective": "rate", "replacements": "warm"},
    ],
    ids=str,
)
def test_the_simulation_takes_the_predicted_paths(routing):
    network = paths("SabcT", "SxyzT", "apqc", "ypw", "wT", "bz")
    risks = {"duct": {"nodes": ["b"], "links": [["y", "z"]]}}
    document = scenario(network, "ST", routing=routing, risks=risks, duration_s=0.06)
    losses = qm.assess(document).leading(20)
    (duct,) = (loss for loss in losses if loss.part.kind == "risk")
    for loss in duct, losses[0], losses[-1]:
        part = loss.part
        victim = {"repeater": {"node": part.name}, "link": {"link": part.name.split(" - ")}}
        failure = {**victim.get(part.kind, {"risk": part.name}), "at_s": 0.005}
        (demand,) = qm.simulate({**document, "failures": [failure]}).findings.demands
        assert {pair.path for pair in demand.pairs if pair.time_s > 0.04} == set(loss.rerouted[0])


@pytest.mark.parametrize(
    "demands",
    [
        ["ST"],
        ["ST", "UT", "Sm"],
        [{"source": "S", "target": "T", "start_s": 0.1, "min_fidelity": 0.9}],
        [
            "ST",
            {"source": "U", "target": "T", "weight": 2},
            {"source": "x", "target": "i", "rate_per_s": 50},
        ],
    ],
    ids=["one", "crowd", "late", "three"],
)
def test_prediction_and_simulation_agree(demands):
    found = qm.assess(bridge(*demands, duration_s=0.3), simulate=True, seeds=1, jobs=1)
    table = found.table().dropna(subset="simulated_lost_per_s")
    assert len(table) == 3
    assert found.confirmation.healthy.per_s == pytest.approx(found.healthy_per_s, rel=0.15)
    assert table["simulated_lost_per_s"].tolist() == pytest.approx(
        table["lost_per_s"].tolist(), abs=0.15 * found.healthy_per_s
    )


def test_a_simulation_that_disagrees_is_reported():
    class Blind(qm.testing.DetectionPolicy):
        def judge(self, probe):
            return False

    # No prediction knows that a failure will never be noticed.
    policies = qm.Policies(detection=lambda name: Blind())
    found = qm.assess(two_paths(), simulate=True, top=1, seeds=1, jobs=1, policies=policies)
    assert "does not bear out" in str(found)
    assert "does not bear out" not in str(
        qm.assess(two_paths(), simulate=True, top=1, seeds=1, jobs=1)
    )


def test_own_sharing_is_said_to_be_beyond_the_prediction():
    with pytest.warns(qm.QmrouteWarning, match="assumes fair turns"):
        qm.assess(bridge("ST", "UT"), policies=qm.Policies(sharing=lambda view: None))


def test_nothing_to_lose_is_explained():
    with pytest.warns(qm.QmrouteWarning, match="nothing to lose. min_fidelity 0.9999 is out of"):
        found = qm.assess(bridge({"source": "S", "target": "T", "min_fidelity": 0.9999}))
    assert "No good pair is predicted" in str(found)
    assert json.dumps(found.to_dict(), allow_nan=False)
    with pytest.raises(qm.NoRouteError):
        qm.assess(scenario(paths("SaT", "IJ"), "SI"))
    with pytest.raises(qm.InputError, match="No demand starts"):
        qm.assess(bridge({"source": "S", "target": "T", "start_s": 5}))
    with pytest.raises(qm.InputError, match="top must be"):
        qm.assess(bridge(), top=0)

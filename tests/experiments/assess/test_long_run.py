"""The long run, against closed forms, brute force and plain simulation."""

import json
import math
from itertools import product

import networkx as nx
import numpy as np
import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.experiments.assess.long_run import losses
from netsquid_qmroute.experiments.assess.long_run.figures import FIGURES
from tests.scenarios import NOISELESS, paths, scenario

pytestmark = pytest.mark.filterwarnings("ignore::netsquid_qmroute.QmrouteWarning")

# Down for a tenth of the time, in spells beside which a recovery is nothing.
RARE = {"mtbf_s": "9 yr", "mttr_s": "1 yr"}
UP = 0.9


def failing(network, *processes, demands=("ST",), **keys):
    return scenario(network, *demands, random_failures=processes or [RARE], **keys)


def long_run(*given, **keys):
    return qm.assess(failing(*given, **keys)).long_run


def with_slow_detour():
    network = paths("SaT", "SxyT")
    next(link for link in network["links"] if link["a"] == "x")["link_success"] = 0.05
    return network


def alone(network, route):
    return qm.load_scenario(failing(network)).service().evaluate(list(route))


def key_per_s(prediction):
    entropy = sum(-p * math.log2(p) for e in prediction.state.error_rates for p in (e, 1 - e))
    return prediction.rate_per_s * (1 - entropy)


def test_there_is_none_without_random_failures():
    found = qm.assess(scenario(paths("SaT"), "ST"))
    assert found.long_run is None
    assert found.to_dict()["long_run"] is None


@pytest.mark.parametrize(
    ("process", "parts"),
    [
        ({}, 3),
        ({"kind": "crash"}, 3),
        ({"kind": "link"}, 4),
        ({"kind": "degraded"}, 3),
        ({"kind": "slots", "slots": 2}, 3),
        ({"distribution": "weibull", "shape": 3}, 3),
        ({"together": True}, 1),
        ({"nodes": ["S", "a"]}, 2),
        ({"kind": "degraded", "links": [["a", "b"]], "hardware": {"link_fidelity": 0.3}}, 1),
    ],
)
def test_a_chain_works_while_all_its_parts_do(process, parts):
    kept, healthy = long_run(paths("SabcT"), RARE | process), alone(paths("SabcT"), "SabcT")
    for share in (kept.kept_share, kept.kept_key_share, kept.availability):
        assert share == pytest.approx(UP**parts, rel=1e-4)
    assert kept.good_per_s == pytest.approx(UP**parts * healthy.rate_per_s, rel=1e-4)
    assert kept.key_per_s == pytest.approx(UP**parts * key_per_s(healthy), rel=1e-4)
    assert not kept.caveats


def test_a_demand_that_never_starts_adds_nothing_to_the_availability():
    keys = failing(paths("SaTUV"), RARE | {"nodes": ["a"]})
    keys["demands"] = [*keys["demands"], {"source": "U", "target": "V", "start_s": 1e3}]
    kept = qm.assess(keys).long_run
    low, high = kept.intervals["availability"]
    assert low <= kept.availability <= high
    assert kept.availability == pytest.approx(UP, rel=1e-4)


@pytest.mark.parametrize("strategy", ["adaptive", "greedy", "recompute"])
def test_a_second_path_serves_while_the_first_is_down(strategy):
    network = with_slow_detour()
    main, detour = alone(network, "SaT"), alone(network, "SxyT")
    kept, on_detour = long_run(network, routing={"strategy": strategy}), (1 - UP) * UP**2
    assert kept.availability == pytest.approx(UP + on_detour)
    assert kept.good_per_s == pytest.approx(UP * main.rate_per_s + on_detour * detour.rate_per_s)
    assert kept.key_per_s == pytest.approx(UP * key_per_s(main) + on_detour * key_per_s(detour))
    lost = {row.part: row.expected_lost_per_s for row in kept.parts}
    assert list(lost)[:3] == ["a", "x", "y"]
    assert lost["a"] == pytest.approx(main.rate_per_s - kept.good_per_s)
    assert lost["x"] == pytest.approx((1 - UP) ** 2 * UP * detour.rate_per_s)


def test_the_strategy_decides_what_a_second_path_is_worth():
    network = with_slow_detour()
    assert long_run(network, routing={"strategy": "none"}).availability == pytest.approx(UP)
    both = UP * alone(network, "SaT").rate_per_s + UP**2 * alone(network, "SxyT").rate_per_s
    assert long_run(network, routing={"strategy": "multipath"}).good_per_s == pytest.approx(both)


def test_a_shared_risk_takes_both_paths_at_once():
    risks = {"duct": {"links": [["S", "a"], ["S", "x"]]}}
    kept = long_run(paths("SaT", "SxT"), RARE, RARE | {"risks": ["duct"]}, risks=risks)
    assert kept.availability == pytest.approx(UP * (1 - (1 - UP) ** 2))
    assert (kept.parts[0].part, kept.parts[0].kind) == ("duct", "risk")


def test_a_failure_that_no_probe_looks_for_is_not_routed_round():
    kept = long_run(paths("SaT", "SxT"), detection={"probe_interval_s": "never"})
    assert (kept.kept_share, kept.availability) == pytest.approx((UP, UP))


@pytest.mark.parametrize(("success", "moves"), [(0.003, True), (0.2, False)])
def test_a_slow_link_is_left_only_for_a_path_that_gives_twice_as_much(success, moves):
    network = paths("SaT", "SxyT")
    slow = {"kind": "degraded", "links": [["S", "a"]], "hardware": {"link_success": success}}
    kept, main = long_run(network, RARE | slow), alone(network, "SaT")
    meanwhile = alone(network, "SxyT")
    if not moves:
        network["links"][0]["link_success"] = success
        meanwhile = alone(network, "SaT")
    assert kept.good_per_s == pytest.approx(UP * main.rate_per_s + (1 - UP) * meanwhile.rate_per_s)
    assert kept.availability == pytest.approx(1)


def test_lost_slots_cost_their_pairs_and_no_outage():
    kept = long_run(paths("ST"), RARE | {"kind": "slots", "nodes": ["S", "T"]})
    assert kept.kept_share == pytest.approx(UP**2 + (1 - UP**2) / 2)
    assert kept.availability == pytest.approx(1)


def test_a_demand_gains_the_lanes_of_a_rival_that_is_cut_off():
    kept = long_run(paths("ST", "SaU"), demands=["ST", "TU"])
    near, far = kept.demands
    assert (near.availability, far.availability) == pytest.approx((1, UP))
    assert kept.availability == pytest.approx((1 + UP) / 2)
    assert near.good_per_s + far.good_per_s == pytest.approx(kept.good_per_s)
    assert near.good_per_s == pytest.approx(UP * near.good_per_s / near.kept_share + 300)


MESH = paths("SabcT", "SdefT", "SghT", "ae", "dh", "bf", "eg")


def reliability(network, up):
    """The odds that S and T are connected, over every state of the other nodes."""
    graph = nx.Graph((link["a"], link["b"]) for link in network["links"])
    others, total = sorted(set(graph) - {"S", "T"}), 0.0
    for state in product((False, True), repeat=len(others)):
        working = [name for name, works in zip(others, state, strict=True) if works]
        if nx.has_path(graph.subgraph(["S", "T", *working]), "S", "T"):
            total += up ** len(working) * (1 - up) ** (len(others) - len(working))
    return total


@pytest.mark.parametrize("strategy", ["adaptive", "recompute"])
def test_on_a_mesh_availability_is_the_odds_of_a_connection(strategy, rough_predictions):
    kept = long_run(MESH, routing={"strategy": strategy})
    low, high = kept.intervals["availability"]
    assert low <= reliability(MESH, UP) == pytest.approx(high, abs=1e-5)
    assert high < low + 1e-4


def test_sampled_states_leave_the_mean_unbiased_and_within_its_interval(
    monkeypatch, rough_predictions
):
    monkeypatch.setattr(losses, "_MOST_LISTED", 1)
    often, exact = {"mtbf_s": "7 yr", "mttr_s": "3 yr"}, reliability(MESH, 0.7)
    found = [long_run(MESH, often, seed=seed) for seed in range(6)]
    assert all(kept.sampled_share > 0.1 for kept in found)
    assert len({kept.availability for kept in found}) > 3
    assert np.mean([kept.availability for kept in found]) == pytest.approx(exact, abs=0.01)
    intervals = [kept.intervals["availability"] for kept in found]
    assert sum(low <= exact <= high < low + 0.05 for low, high in intervals) >= 5


def test_with_rare_failures_only_the_switch_is_an_outage():
    mtbf_s, detection_s = 3e7, 0.05
    process = {"mtbf_s": mtbf_s, "mttr_s": 3600, "nodes": ["a"]}
    keys = {"hardware": NOISELESS, "detection": {"probe_interval_s": 2 * detection_s}}
    kept = long_run(paths("SaT", "SxT"), process, **keys)
    assert (1 - kept.availability) * mtbf_s == pytest.approx(detection_s, rel=0.02)
    assert (1 - kept.kept_share) * mtbf_s == pytest.approx(detection_s, rel=0.02)
    assert "0.9999999983" in str(kept)


SLOW = {"memories_per_link": 1, "link_success": 0.3, "attempt_period_s": 1e-3}


@pytest.mark.parametrize(
    ("process", "keys"),
    [
        ({}, {"detection": {"probe_interval_s": 0.01}}),
        ({"kind": "crash"}, {"routing": {"strategy": "none"}}),
        ({"kind": "link"}, {"routing": {"objective": "key"}, "hardware": SLOW | {"emitters": 1}}),
    ],
)
def test_it_agrees_with_a_plain_simulation(process, keys):
    process = {"mtbf_s": 0.5, "mttr_s": 0.06} | process
    keys = {"hardware": SLOW, "duration_s": 60, "record_pairs": False, **keys}
    document = failing(paths("SaT", "SxT"), process, **keys)
    kept, (run,) = qm.assess(document).long_run, qm.simulate(document).findings.demands
    assert kept.availability == pytest.approx(run.availability, abs=0.015)
    assert kept.good_per_s == pytest.approx(run.good_rate_per_s, rel=0.04)
    assert kept.key_per_s == pytest.approx(run.secret_key_rate_per_s, rel=0.04)
    # The states alone would miss by more than that.
    slower = process | {"mtbf_s": 5e5, "mttr_s": 6e4}
    assert long_run(paths("SaT", "SxT"), slower, **keys).availability > run.availability + 0.015


def test_it_says_so_when_repairs_are_as_quick_as_a_recovery():
    with pytest.warns(qm.QmrouteWarning, match="as quick as a recovery"):
        kept = long_run(paths("SaT", "SxT"), {"mtbf_s": 1, "mttr_s": 1e-3})
    assert "as quick as a recovery" in str(kept)


def test_parts_that_are_never_repaired_explain_its_zero():
    kept = long_run(paths("SaT", "SxT"), {"mtbf_s": 1})
    assert (kept.good_per_s, kept.availability) == (0, 0)
    assert "has no mttr_s" in kept.caveats[0]


def test_a_share_of_no_key_is_undefined():
    kept = long_run(paths("SaT"), hardware={"link_fidelity": 0.8})
    assert (kept.key_per_s, kept.kept_key_share) == (0, None)
    assert "no key even with nothing down" in kept.answer()


def test_requests_are_served_late_unless_they_have_a_deadline():
    stream = {"source": "S", "target": "T", "pairs": 2, "arrivals_per_s": 100}
    assert long_run(paths("SaT"), demands=[stream]).good_per_s == pytest.approx(200, rel=1e-3)
    hasty = long_run(paths("SaT"), demands=[stream | {"deadline_s": 1}])
    assert (hasty.good_per_s, hasty.availability) == pytest.approx((UP * 200, UP))


def test_a_slow_state_loses_the_requests_that_it_cannot_serve_in_time():
    stream = {"source": "S", "target": "T", "pairs": 1, "arrivals_per_s": 20, "deadline_s": 0.02}
    slow = {"kind": "degraded", "hardware": {"link_success": 0.005}}
    keys = {"demands": [stream], "duration_s": 100}
    failures = [{"link": ["S", "T"], "at_s": 0, **slow}]
    (run,) = qm.simulate(scenario(paths("ST"), stream, failures=failures, duration_s=100)).demands
    assert run["completed_share"] < 0.7
    expected = UP + (1 - UP) * run["completed_share"]
    kept = long_run(paths("ST"), RARE | slow, **keys)
    assert kept.kept_share == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize(
    ("process", "demand", "words"),
    [
        ({"kind": "degraded", "hardware": {"link_success": 0.9}}, {}, "improves it"),
        ({"nodes": []}, {}, "strikes nothing"),
        ({}, {"pairs": 9, "arrivals_per_s": 1, "deadline_s": 1e-3}, "miss their deadline_s"),
    ],
)
def test_it_warns_of_a_scenario_that_misleads(process, demand, words):
    with pytest.warns(qm.QmrouteWarning, match=words):
        long_run(paths("SaT"), RARE | process, demands=[{"source": "S", "target": "T", **demand}])


def test_under_the_objective_key_parts_are_ranked_by_key():
    network = paths("SaT", "UbV")
    for link in network["links"]:
        if "b" in link.values():
            link |= {"link_fidelity": 0.92, "link_success": 0.6}
    by_pairs, by_key = (
        qm.assess(failing(network, demands=["ST", "UV"], routing={"objective": objective}))
        for objective in ("rate", "key")
    )
    assert (by_pairs.losses[0].part.name, by_pairs.long_run.parts[0].part) == ("b", "b")
    assert (by_key.losses[0].part.name, by_key.long_run.parts[0].part) == ("a", "a")
    worst, key = by_key.table().iloc[0], key_per_s(alone(network, "SaT"))
    assert worst["lost_key_per_s"] == pytest.approx(key)
    assert worst["expected_lost_key_per_s"] == pytest.approx((1 - UP) * key)
    assert worst["lost_per_s"] == pytest.approx(alone(network, "SaT").rate_per_s)
    assert "secret bits/s" in by_key.answer()[0]


def test_the_simulation_confirms_a_ranking_by_key_in_key():
    document = scenario(paths("SaT"), "ST", routing={"objective": "key"}, duration_s=0.3)
    worst = qm.assess(document, simulate=True, top=1, seeds=1, jobs=1).table().iloc[0]
    assert worst["simulated_lost_key_per_s"] == pytest.approx(worst["lost_key_per_s"], rel=0.1)
    assert worst["simulated_lost_per_s"] == pytest.approx(worst["lost_per_s"], rel=0.1)
    assert worst["lost_key_per_s"] < 0.85 * worst["lost_per_s"]


def test_the_file_the_table_and_the_page_hold_it(tmp_path):
    found = qm.assess(failing(paths("ST", "SaU"), demands=["ST", "TU"]), out=tmp_path)
    saved = json.loads((tmp_path / "assessment.json").read_text())["long_run"]
    assert saved["demands"] == found.long_run.table().to_dict("records")
    for record, name in product([saved, *saved["demands"]], FIGURES):
        assert record[f"{name}_low"] <= record[name] <= record[f"{name}_high"]
    page = qm.report.write_assessment_report(found, tmp_path).read_text()
    assert found.long_run.answer() in page
    assert found.long_run.in_words("kept_key_share") in page

"""When a flow counts as stopped, on one path and on several."""

import pytest

from netsquid_qmroute.experiments.metrics import measure
from netsquid_qmroute.testing import drop
from tests.reading import longest_gap_s, pairs_of, run
from tests.scenarios import chain, paths, scenario, two_paths

RING = paths("SaT", "SbT")
THREE_WAYS = paths("SaT", "SbT", "ScT")
MULTIPATH = {"strategy": "multipath", "z": 3}


def degraded(rate_per_s, **keys):
    failure = {"node": "a", "kind": "degraded", "rate_per_s": rate_per_s, "at_s": 0.01}
    return run(scenario(RING, "ST", failures=[failure], **keys))


def test_a_harmless_degradation_is_no_outage():
    (demand,) = degraded(2).demands
    assert demand["good"] == demand["delivered"] > demand["damaged"] > 100
    assert (demand["availability"], demand["outages"]) == (1, [])


def test_availability_falls_as_an_unnoticed_degradation_gets_worse():
    unwatched = {"detection": {"probe_interval_s": 10}}
    demands = [degraded(rate, **unwatched).demands[0] for rate in (2, 1500, 3000, 1e5)]
    shares = [demand["availability"] for demand in demands]
    assert shares == sorted(set(shares), reverse=True)
    assert (shares[0], shares[-1]) == (1, pytest.approx(0.1, abs=0.01))
    assert {outage["failure"] for demand in demands for outage in demand["outages"]} == {0}


def test_a_flow_of_bad_pairs_has_stopped():
    hardware = {"memory": {"model": "depolarising", "rate_per_s": 200}}
    result = run(scenario(chain(10, 10, 10), "AD", hardware=hardware, good_fidelity=0.8))
    (demand,) = result.demands
    assert 0 < demand["good"] < 0.25 * demand["delivered"]
    stops, run_of_bad, last_s = [], 0, 0.0
    for pair in [*demand["pairs"], {"good": True, "time_s": 0.1}]:
        if pair["good"]:
            stops += [pair["time_s"] - last_s] * (run_of_bad >= 10)
            run_of_bad, last_s = 0, pair["time_s"]
        else:
            run_of_bad += 1
    assert [outage["cause"] for outage in demand["outages"]] == ["bad_pairs"] * len(stops) != []
    assert demand["availability"] == pytest.approx(1 - sum(stops) / 0.1)


@pytest.mark.parametrize("strategy", ["none", "adaptive"])
def test_dead_slots_that_stop_purification_are_an_outage(strategy):
    keys = {
        "network": RING,
        "duration_s": 0.2,
        "hardware": {"link_fidelity": 0.95, "memories_per_link": 2},
        "demands": [{"source": "S", "target": "T", "min_fidelity": 0.92}],
        "failures": [{"node": "a", "kind": "slots", "at_s": 0.05}],
        "routing": {"strategy": strategy},
    }
    (demand,) = run(keys).demands
    (outage,) = demand["outages"]
    assert (outage["failure"], outage["start_s"]) == (0, pytest.approx(0.05, abs=1e-3))
    if strategy == "none":
        assert (outage["end_s"], demand["availability"]) == (None, pytest.approx(0.25, abs=0.005))
    else:
        assert outage["path"] == list("SbT") and 0.95 < demand["availability"] < 1


def test_a_flow_that_dead_slots_only_slow_down_has_not_stopped():
    failure = {"node": "B", "kind": "slots", "slots": 15, "at_s": 0.0}
    keys = scenario(chain(10, 10), "AC", hardware={"memories_per_link": 16}, failures=[failure])
    assert run(keys).demands[0]["outages"] == []


@pytest.mark.parametrize(
    "keys",
    [
        {"hardware": {"swap_success": 0.3}},
        {"hardware": {"cutoff_s": 5e-4, "link_success": 0.15}},
        {"classical": {"delay_s": 0.003, "jitter_s": 0.002}},
        {"demands": [{"source": "S", "target": "T", "rate_per_s": 20}]},
    ],
)
def test_a_slow_flow_has_not_stopped(keys):
    (demand,) = run(two_paths(duration_s=0.25, **keys)).demands
    assert demand["good"] > 1 and demand["outages"] == []


def test_flapping_costs_more_per_failure_than_holding_off():
    keys = {"duration_s": 0.4, "detection": {"good_in_a_row": 2, "wrong_in_a_row": 2}}
    results = [degraded(700, routing={"hold_off_s": wait_s}, **keys) for wait_s in (0, 10)]
    flapping, steady = map(measure, results)
    assert flapping["outages"] > 2 * steady["outages"]
    assert flapping["outage_per_failure_s"] == pytest.approx(0.4 * (1 - flapping["availability"]))
    assert flapping["outage_per_failure_s"] > steady["outage_per_failure_s"]


def test_a_shared_risk_is_one_failure():
    network = paths("SabT", "SxyT")
    for link in network["links"]:
        link["risks"] = ["duct"] * ("a" in link.values())
    result = run(
        scenario(network, "ST", duration_s=0.05, failures=[{"risk": "duct", "at_s": 0.01}])
    )
    assert [failure["risk"] for failure in result.failures] == ["duct", "duct"]
    figures = measure(result)
    assert figures["outage_per_failure_s"] == figures["outage_s"] > 0
    assert "risk duct" in str(result)


@pytest.mark.parametrize("kind", ["memory", "crash", "degraded"])
def test_one_path_of_several_fails_without_an_outage(kind):
    failures = [{"node": "a", "kind": kind, "at_s": 0.02}, {"node": "b", "at_s": 0.04}]
    result = run(scenario(THREE_WAYS, "ST", routing=MULTIPATH, failures=failures, duration_s=0.07))
    (demand,) = result.demands
    assert (demand["availability"], demand["outages"]) == (1, [])
    assert sorted(path["path"][1] for path in demand["paths"]) == list("abc")
    assert sum(path["good"] for path in demand["paths"]) == demand["good"]


def test_several_paths_are_in_an_outage_only_while_all_are_down():
    failures = [{"node": "a", "at_s": 0.01}, {"node": "b", "at_s": 0.03, "repair_s": 0.02}]
    result = run(scenario(RING, "ST", routing={"strategy": "multipath"}, failures=failures))
    (outage,) = result.demands[0]["outages"]
    resumed_s = pairs_of(result, after_s=0.05)[0]["time_s"]
    assert (outage["failure"], outage["start_s"], outage["end_s"]) == (1, 0.03, resumed_s)
    assert resumed_s - 0.03 == pytest.approx(longest_gap_s(result), abs=2e-3)
    assert result.demands[0]["availability"] == pytest.approx(1 - (resumed_s - 0.03) / 0.1)


def ring_with(**hardware_by_b):
    links = RING["links"]
    return {"links": [link | hardware_by_b if "b" in link.values() else link for link in links]}


@pytest.mark.parametrize("useless", [{"link_success": 1e-7}, {"link_fidelity": 0.6}])
@pytest.mark.parametrize("kind", ["memory", "degraded"])
def test_a_path_that_never_gave_a_good_pair_does_not_keep_a_flow_up(useless, kind):
    keys = {
        "routing": {"strategy": "multipath", "least_share": 0},
        "failures": [
            {"node": "a", "kind": kind, "at_s": 0.02}
            | ({"rate_per_s": 1e6} if kind == "degraded" else {})
        ],
    }
    (demand,) = run(scenario(ring_with(**useless), "ST", duration_s=0.04, **keys)).demands
    (outage,) = demand["outages"]
    assert (outage["failure"], outage["end_s"]) == (0, None)
    assert demand["availability"] == pytest.approx(0.5, abs=0.02)


def test_a_quick_path_s_bad_pairs_do_not_stop_a_slow_path_s_good_ones():
    keys = {
        "routing": {"strategy": "multipath"},
        "detection": {"probe_interval_s": 10},
        "failures": [{"node": "a", "kind": "degraded", "rate_per_s": 1e6, "at_s": 0.04}],
    }
    (demand,) = run(scenario(ring_with(link_success=0.03), "ST", **keys)).demands
    assert demand["delivered"] - demand["good"] > 100
    assert demand["outages"] == []


def test_a_stall_from_dead_slots_is_an_outage_while_another_demand_goes_on():
    keys = {
        "hardware": {"link_fidelity": 0.95},
        "failures": [{"node": "a", "kind": "slots", "at_s": 0.05}],
        "duration_s": 0.25,
        "routing": {"time_slice_s": 0.005},
    }
    purified = {"source": "S", "target": "T", "min_fidelity": 0.92}
    stalled, other = run(scenario(paths("SaT"), purified, "ST", **keys)).demands
    assert [(outage["failure"], outage["end_s"]) for outage in stalled["outages"]] == [(0, None)]
    assert (stalled["availability"], other["availability"]) == (pytest.approx(0.2, abs=0.01), 1)


def test_a_harmless_degradation_does_not_make_outages_of_turns():
    failure = {"node": "a", "kind": "degraded", "rate_per_s": 2, "at_s": 0}
    keys = {"hardware": {"memories_per_link": 1}, "failures": [failure], "duration_s": 0.1}
    result = run(scenario(paths("SaT"), "ST", "ST", "ST", **keys))
    assert [demand["outages"] for demand in result.demands] == [[]] * 3


@pytest.mark.parametrize("weight", [1, 30])
def test_waiting_for_turns_is_no_outage(weight):
    heavy = {"source": "S", "target": "a", "weight": weight}
    keys = {"hardware": {"memories_per_link": 1}, "duration_s": 0.3}
    result = run(scenario(paths("SaT"), "ST", heavy, "aT", **keys))
    assert [demand["outages"] for demand in result.demands] == [[]] * 3


def test_a_stall_with_nothing_broken_is_an_outage_while_another_demand_goes_on():
    keys = scenario(paths("SaT"), "ST", "Sa", duration_s=0.25, classical={"max_retries": 10_000})
    rule = drop("Track", sender="a", receiver="T", after_s=0.05)
    stalled, other = run(keys | {"check_invariants": False}, message_rules=[rule]).demands
    assert [(o["cause"], o["end_s"]) for o in stalled["outages"]] == [("silence", None)]
    assert (stalled["availability"], other["availability"]) == (pytest.approx(0.2, abs=0.03), 1)


@pytest.mark.parametrize("kind", ["memory", "crash"])
def test_a_fault_is_to_blame_though_its_news_comes_after_its_repair(kind):
    failure = {"node": "D", "kind": kind, "at_s": 0.0105, "repair_s": 1e-5}
    result = run(scenario(chain(*[100] * 4), "AE", failures=[failure], duration_s=0.02))
    (demand,) = result.demands
    told_s = max(outage["source_told_s"] or 0 for outage in demand["outages"])
    assert any(pair["good"] and 0.0106 < pair["time_s"] < told_s for pair in demand["pairs"])
    assert {(o["cause"], o["failure"]) for o in demand["outages"]} == {("failure", 0)}
    assert (result["false_alarms"], demand["reason"]) == (0, None)


def test_a_flow_is_back_with_its_first_pair_on_the_repaired_main_path():
    failures = [{"node": "a", "at_s": 0.01, "repair_s": 0.01}]
    result = run(scenario(RING, "ST", failures=failures, duration_s=0.04))
    (outage,) = result.demands[0]["outages"]
    back = next(pair for pair in pairs_of(result, after_s=0.02) if "a" in pair["path"])
    assert outage["end_s"] < 0.02 < outage["back_on_main_s"] == back["time_s"]


def test_a_long_outage_does_not_hide_a_later_silence():
    failures = [{"node": "B", "at_s": 0.01, "repair_s": 0.5}]
    asked = scenario(chain(10, 10), "AC", failures=failures, duration_s=0.7)
    rules = [drop("Track", after_s=0.53, before_s=0.58)]
    keys = {"check_invariants": False, "classical": {"max_retries": 1000}}
    _, silence = run(asked | keys, message_rules=rules).demands[0]["outages"]
    assert silence["cause"] == "silence"
    assert (silence["start_s"], silence["end_s"]) == pytest.approx((0.53, 0.58), abs=0.012)


def test_leaving_a_crippled_path_is_an_outage_if_it_gave_no_more():
    slow = {"links": [*paths("SaT")["links"], *paths("SbT", km=40)["links"]]}
    failures = [{"node": "a", "kind": "slots", "slots": 1, "at_s": 0.02}]
    keys = {"routing": {"link_purification": 1}, "failures": failures, "duration_s": 0.04}
    result = run(scenario(slow, "ST", **keys))
    (outage,) = result.demands[0]["outages"]
    moved = next(pair for pair in pairs_of(result) if "b" in pair["path"])
    assert (outage["cause"], outage["failure"], outage["end_s"]) == ("failure", 0, moved["time_s"])


def test_a_flow_that_stops_after_its_first_pair_is_in_an_outage_though_that_was_predicted():
    hardware = {"link_success": 1, "attempt_period_s": 1e-3, "memories_per_link": 1}
    hardware |= {"cutoff_s": 1e-3, "cutoff_on": "pair"}
    (demand,) = run(scenario(chain(1, 10, 40, 40), "AE", hardware=hardware)).demands
    (pair,) = demand["pairs"]
    assert demand["availability"] == pytest.approx(pair["time_s"] / 0.1)
    assert "Pairs stopped" in demand["reason"]
    assert "cutoff_s" in demand["reason"]

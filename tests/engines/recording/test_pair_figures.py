"""Good pairs, secret key, rates, and what a run says when they could mislead."""

import math
from itertools import pairwise

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.testing import drop
from tests.reading import pairs_of, run
from tests.scenarios import NOISELESS, PERFECT_MEMORY, chain, paths, scenario, two_paths


def entropy(p):
    return -p * math.log2(p) - (1 - p) * math.log2(1 - p)


def werner_key_bits(pairs):
    error = 2 * (1 - sum(pair["fidelity"] for pair in pairs) / len(pairs)) / 3
    return len(pairs) * max(0, 1 - 2 * entropy(error))


@pytest.mark.parametrize("link_fidelity", [0.8, 0.96])
def test_a_poor_replacement_costs_none_of_the_main_path_s_key(link_fidelity):
    network = paths("SaT", "SbT")
    for link in network["links"]:
        if "b" in link.values():
            link["link_fidelity"] = link_fidelity
    keys = scenario(network, "ST", duration_s=0.06, failures=[{"node": "a", "at_s": 0.03}])
    result, unrouted = run(keys), run(keys | {"routing": {"strategy": "none"}})
    (demand,) = result.demands
    bits = [werner_key_bits([p for p in demand["pairs"] if by in p["path"]]) for by in "ab"]
    assert [path["secret_key_rate_per_s"] * 0.06 for path in demand["paths"]] == pytest.approx(bits)
    assert demand["secret_key_rate_per_s"] * 0.06 == pytest.approx(sum(bits))
    assert demand["secret_key_rate_per_s"] >= unrouted.demands[0]["secret_key_rate_per_s"] > 0
    assert (bits[1] == 0) == (link_fidelity == 0.8)


def test_dephasing_costs_key_in_one_basis_only():
    hardware = {"link_fidelity": 1.0, "memory": {"model": "dephasing", "rate_per_s": 200}}
    (demand,) = run(scenario(chain(10, 10), "AC", duration_s=0.02, hardware=hardware)).demands
    fraction = 1 - entropy(1 - demand["mean_fidelity"])
    assert 0.2 < fraction < 0.8
    assert demand["secret_key_rate_per_s"] == pytest.approx(demand["rate_per_s"] * fraction)


def test_a_pair_below_its_demand_s_minimum_is_not_good():
    demand = {"source": "A", "target": "C", "min_fidelity": 0.95}
    failure = {"node": "B", "kind": "degraded", "rate_per_s": 80, "at_s": 0}
    result = run(scenario(chain(10, 10), demand, duration_s=0.04, failures=[failure]))
    pairs = pairs_of(result)
    assert [pair["good"] for pair in pairs] == [pair["fidelity"] >= 0.95 for pair in pairs]
    assert 0 < result.demands[0]["good"] < len(pairs)


def test_a_pair_with_exactly_the_minimum_is_good():
    demand = {"source": "A", "target": "C", "min_fidelity": 1}
    (got,) = run(scenario(chain(10, 10), demand, duration_s=0.01, hardware=NOISELESS)).demands
    assert got["good"] == got["delivered"] > 0


def test_a_run_says_when_most_pairs_are_bad():
    hardware = {"memory": {"model": "depolarising", "rate_per_s": 200}}
    result = run(scenario(chain(10, 10), "AC", hardware=hardware, good_fidelity=0.9))
    (demand,) = result.demands
    assert 0 < 2 * demand["good"] < demand["delivered"]
    assert f"only {demand['good']} of {demand['delivered']}" in demand["reason"]
    assert any("not good" in warning for warning in result["warnings"])


@pytest.mark.parametrize(("rate_per_s", "says_so"), [(1e4, True), (2, False)])
def test_a_run_says_when_a_count_was_met_by_spoilt_pairs(rate_per_s, says_so):
    demand = {"source": "A", "target": "C", "pairs": 40}
    failure = {"node": "B", "kind": "degraded", "rate_per_s": rate_per_s, "at_s": 0.016}
    keys = {"failures": [failure], "detection": {"probe_interval_s": 0.1}}
    result = run(scenario(chain(10, 10), demand, **keys))
    (got,) = result.demands
    assert got["delivered"] == 40 and got["damaged"] > 0
    assert (f"include {40 - got['good']} without" in str(got["reason"])) == says_so
    assert any("count of pairs" in warning for warning in result["warnings"]) == says_so
    assert f"{got['damaged']}" in got["reason"] and "damaged" in got["reason"]


def test_a_run_says_how_much_false_alarms_cost():
    detection = {"wrong_in_a_row": 1, "good_in_a_row": 5, "probe_interval_s": 1e-3}
    hardware = {"memory": {"model": "depolarising", "rate_per_s": 30}}
    result = run(scenario(chain(10), "AB", duration_s=0.3, hardware=hardware, detection=detection))
    down, down_s = set(), 0.0
    for event, later in pairwise([*result["events"], {"time_s": 0.3}]):
        {"failure_detected": down.add, "restored": down.discard}.get(event["kind"], str)(
            event["node"]
        )
        down_s += bool(down) * (later["time_s"] - event["time_s"])
    (demand,) = result.demands
    told = float(demand["reason"].partition("%")[0].split()[-1]) / 100
    assert down_s / 0.3 <= told <= 1.3 * down_s / 0.3
    assert {outage["cause"] for outage in demand["outages"]} == {"false_alarm"}
    assert any("False alarms kept" in warning for warning in result["warnings"])


def test_false_alarms_on_any_path_that_runs_at_once_are_told():
    network = paths("SaT", "SbT")
    network["nodes"] = [{"name": "b", "memory": {"model": "depolarising", "rate_per_s": 100}}]
    keys = {
        "hardware": {"memory": PERFECT_MEMORY},
        "detection": {"wrong_in_a_row": 1, "probe_interval_s": 1e-3},
        "routing": {"strategy": "multipath"},
    }
    (demand,) = run(scenario(network, "ST", **keys)).demands
    assert "b" not in demand["main_path"] and demand["outages"] == []
    assert "False alarms kept it off one of its paths" in demand["reason"]


def test_a_real_failure_is_not_called_a_false_alarm():
    result = run(
        two_paths(duration_s=0.06, failures=[{"node": "b", "at_s": 0.01, "repair_s": 0.01}])
    )
    assert (result["warnings"], result.demands[0]["reason"]) == ([], None)


@pytest.mark.parametrize(
    ("demands", "entry", "cause"),
    [
        (["AC", "BD"], {}, "every node is one"),
        (["AC"], {"nodes": []}, "is empty"),
        (["AC"], {"mtbf_s": 1e6}, "lower mtbf_s"),
    ],
)
def test_random_failures_that_strike_nothing_get_a_warning(demands, entry, cause):
    failures = [{"mtbf_s": 0.001, "kind": "link"}, {"mtbf_s": 0.001, **entry}]
    keys = scenario(paths("ABCDA"), *demands, duration_s=0.005, random_failures=failures)
    with pytest.warns(qm.QmrouteWarning, match=rf"random_failures\[1\] strikes nothing.*{cause}"):
        assert len(qm.simulate(keys)["warnings"]) == 1


def test_a_demand_with_a_rate_catches_up_by_only_a_few_pairs():
    demand = {"source": "A", "target": "B", "rate_per_s": 200}
    failure = {"link": ["A", "B"], "at_s": 0.02, "repair_s": 0.2}
    result = run(scenario(chain(10), demand, duration_s=0.32, failures=[failure]))
    times_s = [pair["time_s"] for pair in pairs_of(result, after_s=0.2)]
    on_time = (0.32 - times_s[0]) * 200
    assert on_time - 2 <= len(times_s) <= on_time + 5


def test_a_flow_that_stalls_with_nothing_broken_says_so():
    rule = drop("Track", after_s=0.02)
    keys = scenario(chain(10, 10), "AC", duration_s=0.2, classical={"max_retries": 10_000})
    (demand,) = qm.simulate(keys, message_rules=[rule]).demands
    (outage,) = demand["outages"]
    assert (outage["cause"], outage["failure"], outage["end_s"]) == ("silence", None, None)
    assert outage["start_s"] == demand["pairs"][-1]["time_s"]
    assert demand["availability"] == pytest.approx(0.1, abs=0.01)
    assert "nothing broken" in demand["reason"]


def test_a_stall_names_the_pairs_that_fell_short():
    def late(time_s, *_):
        return 0.002 * (time_s > 0.01)

    demand = {"source": "A", "target": "C", "min_fidelity": 0.95}
    keys = {"hardware": {"memory": {"model": "depolarising", "rate_per_s": 10}}, "duration_s": 0.1}
    keys |= {"classical": {"max_retries": 1000}, "routing": {"purification": None}}
    (got,) = qm.simulate(scenario(chain(10, 10), demand, **keys), message_rules=[late]).demands
    assert got["good"]
    assert f"{got['discarded']['below_minimum']} pairs fell short of min_fidelity" in got["reason"]

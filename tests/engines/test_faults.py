"""Each kind of failure, and what is and is not noticed."""

import math
from itertools import pairwise
from statistics import fmean, pstdev

import numpy as np
import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.engines.embedded.probes import readings_before_run
from tests.reading import events_of, longest_gap_s, pairs_of, routes_of, run
from tests.scenarios import NOISELESS, chain, paths, scenario, two_paths

WHEN = {"at_s": 0.02, "repair_s": 0.03}


@pytest.mark.parametrize(
    ("failure", "witnesses", "lost"),
    [
        ({"node": "b", "kind": "crash"}, "ac", 2),
        ({"link": ["b", "c"]}, "bc", 1),
        ({"node": "b", "kind": "slots", "slots": 2}, "b", 2),
    ],
)
def test_a_failure_is_noticed_and_routed_around(engine, failure, witnesses, lost):
    result = run(two_paths(failures=[{**failure, **WHEN}], duration_s=0.08), engine)
    (record,) = result.failures
    assert routes_of(result) == ["SabcT", "SxyzT", "SabcT"]
    assert record["detected_by"] in witnesses
    assert record["contacts_lost"] == lost
    assert 0.02 < record["detected_s"] < 0.035
    assert 0.05 < record["restored_s"] < 0.062
    assert result["false_alarms"] == result["missed_failures"] == 0


def test_losing_half_the_slots_halves_the_rate():
    failure = {"node": "B", "kind": "slots", "at_s": 0.1, "repair_s": 0.1}
    keys = {"hardware": {"memories_per_link": 4, "link_success": 1.0}, "duration_s": 0.3}
    result = run(scenario(chain(10), "AB", failures=[failure], **keys))
    counts = [len(pairs_of(result, 0, start_s, start_s + 0.05)) for start_s in (0.02, 0.12, 0.22)]
    assert counts == pytest.approx([1000, 500, 1000], abs=4)
    assert result.failures[0]["contacts_lost"] == 0
    assert not result.demands[0]["outages"]


def test_a_degraded_memory_delivers_bad_pairs_until_it_is_noticed(engine):
    failure = {"node": "b", "kind": "degraded", "at_s": 0.01, "repair_s": 0.1}
    result = run(two_paths(failures=[failure], hardware=NOISELESS, duration_s=0.14), engine)
    (record,) = result.failures
    damaged = [pair for pair in pairs_of(result) if pair["damaged"]]
    assert record["detected_s"] > 0.012
    assert len(damaged) == result.demands[0]["damaged"] > 0
    assert all(0.01 < pair["time_s"] < record["detected_s"] + 1e-3 for pair in damaged)
    assert fmean(pair["fidelity"] for pair in damaged) < 0.5
    assert all(p["fidelity"] == pytest.approx(1) for p in pairs_of(result) if not p["damaged"])
    assert routes_of(result) == ["SabcT", "SxyzT", "SabcT"]


def test_a_lost_qubit_gives_a_pair_of_fidelity_one_quarter(engine):
    hardware = {**NOISELESS, "memories_per_link": 1, "link_success": 1.0, "attempt_period_s": 1e-3}
    # B swaps at 2 ms, and the outcome reaches A at 2.5 ms.
    failure = {"node": "A", "at_s": 2.4e-3}
    keys = {"hardware": hardware, "detection": {"probe_interval_s": 10}, "duration_s": 0.01}
    result = run(scenario(chain(100, 100), "AC", failures=[failure], **keys), engine)
    (pair,) = pairs_of(result)
    assert (pair["fidelity"], pair["damaged"], pair["good"]) == (pytest.approx(0.25), True, False)
    assert result["missed_failures"] == 1
    assert "damaged" in result.demands[0]["reason"]


def test_a_pair_swapped_past_the_node_survives_its_failure(engine):
    hardware = {**NOISELESS, "memories_per_link": 1, "link_success": 1.0, "attempt_period_s": 1e-3}
    keys = {"hardware": hardware, "detection": {"probe_interval_s": 1e-5}, "duration_s": 3e-3}
    result = run(
        scenario(chain(100, 100), "AC", failures=[{"node": "B", "at_s": 2.01e-3}], **keys), engine
    )
    (pair,) = pairs_of(result)
    assert result.failures[0]["detected_s"] < pair["time_s"]
    assert pair["fidelity"] == pytest.approx(1)
    assert result.demands[0]["outages"][0]["end_s"] is None


def test_a_failure_between_two_probes_still_loses_the_probe(engine):
    failure = {"node": "b", "at_s": 0.01, "repair_s": 1e-6}
    result = run(two_paths(failures=[failure], duration_s=0.02), engine)
    assert result.failures[0]["detected_s"] > result.failures[0]["repaired_s"]
    assert result["false_alarms"] == result["missed_failures"] == 0


def test_a_brief_degradation_is_missed(engine):
    failure = {"node": "b", "kind": "degraded", "at_s": 0.01, "repair_s": 5e-4}
    result = run(two_paths(failures=[failure], duration_s=0.02), engine)
    assert result["missed_failures"] == 1
    assert result.failures[0]["detected_s"] is None


def test_a_brief_cut_is_mended_by_retries(engine):
    failure = {"link": ["b", "c"], "at_s": 0.011, "repair_s": 2e-3}
    result = run(two_paths(failures=[failure], hardware=NOISELESS, duration_s=0.04), engine)
    assert longest_gap_s(result) < 0.015
    assert all(pair["fidelity"] == pytest.approx(1) for pair in pairs_of(result))


def test_overlapping_failures_end_with_the_last(engine):
    failures = [{"node": "b", **WHEN}, {"node": "b", "at_s": 0.03, "repair_s": 0.03}]
    result = run(two_paths(failures=failures, duration_s=0.07), engine)
    first, second = result.failures
    assert first["restored_s"] == second["restored_s"] > 0.06
    assert (first["already_known"], second["already_known"]) == (False, True)
    assert routes_of(result) == ["SabcT", "SxyzT", "SabcT"]


@pytest.mark.filterwarnings("ignore:False alarms will cost")
@pytest.mark.parametrize("wrong_in_a_row", [1, 2, 4])
def test_false_alarms_come_at_their_closed_form_rate(wrong_in_a_row):
    wrong = (1 - math.exp(-500 * 1e-3)) / 2
    detection = {"probe_interval_s": 1e-3, "wrong_in_a_row": wrong_in_a_row, "good_in_a_row": 3}
    hardware = {"memory": {"model": "dephasing", "rate_per_s": 500}}
    demand = {"source": "A", "target": "B", "pairs": 1}
    duration_s = {1: 0.5, 2: 2, 4: 60}[wrong_in_a_row]
    keys = {"detection": detection, "hardware": hardware, "duration_s": duration_s}
    result = qm.simulate(scenario(chain(*[10] * 9), demand, record_pairs=False, **keys))

    def probes_until_run(chance, length):
        return (1 - chance**length) / ((1 - chance) * chance**length)

    cycle = probes_until_run(wrong, wrong_in_a_row) + probes_until_run(1 - wrong, 3)
    expected = 10 * duration_s / 1e-3 / cycle
    assert abs(result["false_alarms"] - expected) < 3.5 * math.sqrt(expected)


def test_skipping_probes_draws_the_same_waits_as_reading_each():
    generator = np.random.default_rng(1)
    drawn = [readings_before_run(0.3, 3, generator) for _ in range(4000)]
    readings = "".join(np.where(generator.random(200_000) < 0.3, "w", "g"))
    counted = [len(before) for before in readings.split("www")[:-1]]
    assert fmean(drawn) == pytest.approx(fmean(counted), rel=0.07)
    assert pstdev(drawn) == pytest.approx(pstdev(counted), rel=0.1)
    assert drawn.count(0) / len(drawn) == pytest.approx(0.3**3, abs=0.01)


@pytest.mark.parametrize(("shape", "spread"), [(None, 1.0), (2.0, math.sqrt(4 / math.pi - 1))])
def test_random_failures_have_their_means_and_spread(shape, spread):
    process = {"mtbf_s": 0.05, "mttr_s": 0.01, "nodes": ["b"]}
    if shape:
        process.update(distribution="weibull", shape=shape)
    faults = qm.load_scenario(two_paths(random_failures=[process], duration_s=300)).faults()
    ups = [b.at_s - a.at_s - a.repair_s for a, b in pairwise(faults)]
    assert fmean(ups) == pytest.approx(0.05, rel=0.05)
    assert fmean(fault.repair_s for fault in faults) == pytest.approx(0.01, rel=0.05)
    assert pstdev(ups) / fmean(ups) == pytest.approx(spread, rel=0.06)


def test_every_strategy_meets_the_same_failures():
    process = {"mtbf_s": 0.1, "mttr_s": 0.02}
    struck = {
        tuple(
            (failure["node"], failure["at_s"], failure["repaired_s"])
            for failure in run(
                two_paths(random_failures=[process], routing={"strategy": s})
            ).failures
        )
        for s in ("adaptive", "greedy", "recompute", "none")
    }
    (failures,) = struck
    assert failures
    assert not {"S", "T"} & {node for node, _, _ in failures}


def test_a_correlated_group_fails_as_one():
    process = {"mtbf_s": 0.03, "mttr_s": 0.01, "nodes": ["b", "y"], "together": True}
    failures = run(two_paths(random_failures=[process], duration_s=0.2)).failures
    times = [[(f["at_s"], f["repaired_s"]) for f in failures if f["node"] == n] for n in "by"]
    assert times[0] == times[1] != []


@pytest.mark.parametrize(
    "classical",
    [
        {"loss": 0.2},
        {"duplication": 0.5, "reordering": 0.5, "jitter_s": 2e-4},
        {"loss": 0.2, "duplication": 0.2, "reordering": 0.2, "delay_s": 1e-4},
    ],
)
def test_faulty_channels_never_give_a_wrong_correction(engine, classical):
    keys = {"classical": classical, "hardware": NOISELESS, "failures": [{"node": "b", **WHEN}]}
    result = run(two_paths(**keys), engine)
    sound = [pair for pair in pairs_of(result) if not pair["damaged"]]
    assert len(sound) > 30
    assert all(pair["fidelity"] == pytest.approx(1) for pair in sound)
    assert routes_of(result) == ["SabcT", "SxyzT", "SabcT"]


def test_notices_reach_contacts_and_the_path_but_nobody_else():
    network = paths("SabcT", "SwxyzT", "bqr")
    routing = {"objective": "km", "degree_threshold": 9}
    result = run(scenario(network, "ST", failures=[{"node": "b", **WHEN}], routing=routing))
    heard = {e["node"]: e["time_s"] for e in events_of(result, "notice_received") if e["failed"]}
    hops = {node: round((at_s - heard["b"]) / 5e-5, 6) for node, at_s in heard.items()}
    assert hops == {"b": 0, "a": 1, "c": 1, "q": 1, "S": 2}


def test_noticing_a_failure_again_after_a_reboot_is_no_false_alarm(engine):
    failures = [
        {"node": "b", "at_s": 0.005, "repair_s": 0.01},
        {"node": "b", "kind": "crash", "at_s": 0.01, "repair_s": 0.005 - 1e-6},
    ]
    result = run(two_paths(failures=failures, duration_s=0.03), engine)
    assert len(events_of(result, "failure_detected")) == 2
    assert result["false_alarms"] == 0

"""Detection in a running network."""

import math
from statistics import fmean, stdev

import numpy as np
import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.engines.embedded.probes import draw_scores
from netsquid_qmroute.physics import Dephasing
from netsquid_qmroute.protocols import Probe
from netsquid_qmroute.protocols.detection.tuning import tune
from netsquid_qmroute.protocols.sequential_test import Score, Tally
from netsquid_qmroute.protocols.settings import DetectionSettings
from tests.scenarios import chain, paths, scenario

ONE_PAIR = {"source": "A", "target": "B", "pairs": 1}
SQUARE = paths("SaT", "SbT", km=1)


def memory(rate_per_s):
    return {"memory": {"model": "dephasing", "rate_per_s": rate_per_s}}


def degrading(count, rate_per_s, lasting_s, **keys):
    """The failure records of a node that degrades again and again, and the result."""
    damage = {"node": "C", "kind": "degraded", "rate_per_s": rate_per_s, "repair_s": lasting_s}
    failures = [{**damage, "at_s": 1.000137 * (1 + n * (lasting_s + 1))} for n in range(count)]
    keys |= {"failures": failures, "duration_s": failures[-1]["at_s"] + lasting_s + 1}
    result = qm.simulate(scenario(chain(10, 10), ONE_PAIR, **keys))
    return result.failures, result


@pytest.mark.parametrize("rule", ["consecutive", "cusum"])
def test_healthy_nodes_with_a_short_t2_stay_up(rule):
    hardware = {"memories_per_link": 1, **memory(1000)}
    keys = {"network": SQUARE, "hardware": hardware, "duration_s": 0.05}
    demands = [{"source": "S", "target": "T"}]
    result = qm.simulate({**keys, "demands": demands, "detection": {"rule": rule}})
    assert (result["false_alarms"], result["warnings"]) == (0, [])
    assert result.demands[0]["delivered"] / 0.05 == pytest.approx(16_400, rel=0.1)


def test_each_node_probes_as_its_own_memory_needs(engine):
    hardware = {"nodes": {"B": memory(1e4)}}
    failures = [{"nodes": ["B", "C"], "at_s": 1e-3, "repair_s": 1e-4}]
    keys = {"hardware": hardware, "failures": failures, "duration_s": 3e-3}
    poor, usual = qm.simulate(scenario(chain(1, 1), ONE_PAIR, **keys), engine).failures
    assert poor["detected_s"] - 1e-3 <= 1e-5 < usual["detected_s"] - 1e-3 <= 1e-3


def test_costly_settings_are_warned_of_before_the_run():
    keys = {"hardware": memory(1000), "detection": {"probe_interval_s": 1e-3}}

    def stop(_share):
        raise ZeroDivisionError

    with (
        pytest.warns(qm.QmrouteWarning, match="False alarms.*probe_interval_s: 0.0001") as caught,
        pytest.raises(ZeroDivisionError),
    ):
        qm.simulate(scenario(SQUARE, "ST", **keys), progress=stop)
    assert len(caught) == 1


def test_cusum_detects_quickly_and_restores_without_flapping():
    failures, result = degrading(100, 300, 20, detection={"rule": "cusum"})
    assert 30 < fmean(each["detected_s"] - each["at_s"] for each in failures) / 1e-3 < 42
    assert sum(event["kind"] == "failure_detected" for event in result["events"]) == 100
    assert 0.2 < fmean(each["restored_s"] - each["repaired_s"] for each in failures) < 0.3


def test_a_long_spell_of_distrust_ends_as_a_short_one_does():
    (failure,), _ = degrading(1, 1e4, 200, detection={"good_in_a_row": 40})
    assert 0.03 < failure["restored_s"] - failure["repaired_s"] < 0.042


@pytest.mark.filterwarnings("ignore::netsquid_qmroute.QmrouteWarning")
@pytest.mark.parametrize(("alarms_per_s", "duration_s"), [(1.0, 30), (5e-3, 6000)])
def test_drawn_cusum_alarms_come_at_the_rate_that_was_set(alarms_per_s, duration_s):
    detection = {"rule": "cusum", "false_alarms_per_s": alarms_per_s}
    keys = {"detection": detection, "hardware": memory(50), "duration_s": duration_s}
    result = qm.simulate(scenario(chain(*[10] * 9), ONE_PAIR, record_pairs=False, **keys))
    tuning = tune(DetectionSettings(**detection), Dephasing(50))
    expected = 10 * duration_s / (tuning.detection_s(50) + tuning.restoration_s(50))
    assert abs(result["false_alarms"] - expected) < 3.5 * math.sqrt(expected)


@pytest.mark.parametrize("counted", [Probe.WRONG, Probe.GOOD])
def test_scores_drawn_at_one_go_are_those_of_single_readings(counted):
    tally = Tally(counted, 3, 5, 10**6)
    score, expected = Score(tally, 4), []
    for draw in np.random.default_rng(1).random(300):
        score.add(Probe.WRONG if draw < 0.45 else Probe.GOOD)
        expected.append(score.value)
    assert draw_scores(tally, 4, 0.45, 300, np.random.default_rng(1)).tolist() == expected


def test_seeds_spread_a_crash_at_a_round_time_over_the_heartbeat_interval():
    failures = [{"node": "B", "at_s": 0.02, "kind": "crash"}]
    keys = {"hardware": {"link_success": 0.01}, "failures": failures, "duration_s": 0.04}
    loaded = qm.load_scenario(scenario(chain(10, 10), "AC", **keys))
    delays = [qm.simulate(loaded, seed=n).failures[0]["detected_s"] - 0.02 for n in range(100)]
    # Sixteen timeouts of 0.145 ms follow the first beat that goes unanswered.
    assert fmean(delays) == pytest.approx(2.32e-3 + 5e-3, abs=8e-4)
    assert max(delays) - min(delays) > 9e-3


def test_seeds_spread_a_failure_at_a_round_time_over_the_ages_of_warm_pairs():
    keys = {
        "hardware": {"memories_per_link": 1, "link_success": 1, "link_fidelity": 1, **memory(10)},
        "routing": {"replacements": "warm", "warm_refresh_s": 0.004},
        "failures": [{"node": "a", "at_s": 0.005}],
    }
    loaded = qm.load_scenario(scenario(SQUARE, "ST", duration_s=0.007, **keys))
    ages_s = []
    for seed in range(40):
        pairs = qm.simulate(loaded, seed=seed).demands[0]["pairs"]
        fidelity = next(pair["fidelity"] for pair in pairs if "b" in pair["path"])
        # Each of four qubits has lost coherence at 10/s.
        ages_s.append(-math.log(2 * fidelity - 1) / 40)
    # An even spread over 4 ms gives 1.15 ms, and the probes' phase alone a quarter of that.
    assert stdev(ages_s) == pytest.approx(1.15e-3, rel=0.3)

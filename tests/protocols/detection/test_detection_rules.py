"""The two detection rules, their run lengths, and how their settings follow the memory."""

import random
import re
from statistics import fmean

import numpy as np
import pytest
import yaml

import netsquid_qmroute as qm
from netsquid_qmroute.physics import T1T2, Dephasing, Depolarising
from netsquid_qmroute.protocols import ConsecutiveErrors, Probe
from netsquid_qmroute.protocols.detection.tuning import false_alarm_warning, tune
from netsquid_qmroute.protocols.sequential_test import Tally, mean_readings, wrong_probability
from netsquid_qmroute.protocols.settings import DetectionSettings
from tests.scenarios import two_paths

RULES = ["consecutive", "cusum"]


def readings_until(verdict, policy, wrong, rng):
    count = 1
    while policy.judge(Probe.WRONG if rng.random() < wrong else Probe.GOOD) != verdict:
        count += 1
    return count


@pytest.mark.parametrize(
    "tally",
    [
        Tally(Probe.WRONG, 5, 1, 12),
        Tally(Probe.WRONG, 7, 3, 20),
        Tally(Probe.WRONG, 7, 3, 5),
        Tally.in_a_row(Probe.GOOD, 6),
    ],
)
def test_mean_run_length_is_the_sum_of_the_chances_of_no_decision(tally):
    hit = 0.2 if tally.counted is Probe.WRONG else 0.8
    chances, total = {0: 1.0}, 0.0
    while (undecided := sum(chances.values())) > 1e-10:
        total += undecided
        later = dict.fromkeys(range(tally.threshold), 0.0)
        for score, chance in chances.items():
            later[max(0, score - tally.loss)] += chance * (1 - hit)
            if score + tally.gain < tally.threshold:
                later[score + tally.gain] += chance * hit
        chances = later
    assert mean_readings(tally, 0.2) == pytest.approx(total)


def test_run_lengths_stay_accurate_when_alarms_are_very_rare():
    # A loss above the threshold clears the score too, but is solved by the general method.
    assert mean_readings(Tally(Probe.WRONG, 1, 9, 6), 1e-4) == pytest.approx(1e24 / (1 - 1e-4))


def test_the_default_memory_keeps_the_usual_settings():
    tuning = tune(DetectionSettings(), Depolarising(1.0))
    assert (tuning.probe_interval_s, tuning.alarm.threshold, tuning.good_in_a_row) == (1e-3, 3, 20)


@pytest.mark.parametrize("rule", RULES)
def test_left_out_settings_cost_little_on_any_memory(rule):
    for coherence_s in np.geomspace(1e-5, 1e4, 28):
        tuning = tune(DetectionSettings(rule=rule), T1T2(coherence_s, coherence_s))
        # Twenty nodes, and 10 ms of messages for each alarm.
        assert 20 * tuning.false_alarm_cost(signalling_s=0.01) < 1e-3
        worse = max(1e4, 10 / coherence_s)
        assert tuning.restoration_s(worse) > 100 * tuning.detection_s(worse)


@pytest.mark.parametrize("rule", RULES)
def test_left_out_settings_cost_little_where_a_pair_takes_a_minute(rule):
    for coherence_s in np.geomspace(0.06, 10, 12):
        tuning = tune(DetectionSettings(rule=rule), Dephasing(1 / coherence_s))
        assert 5 * tuning.false_alarm_cost(signalling_s=60) < 1e-3


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("alarms_per_s", [1.0, 1e-4, 1e-9])
def test_a_rate_of_false_alarms_is_kept(rule, alarms_per_s):
    tuning = tune(DetectionSettings(rule=rule, false_alarms_per_s=alarms_per_s), Dephasing(80))
    # Thresholds are whole numbers, and a step in a run's length changes the rate 26-fold.
    slack = 1.5 if rule == "cusum" and alarms_per_s < 1 else 30
    assert 1 <= alarms_per_s * tuning.detection_s(80) < slack


def test_cusum_notices_a_degraded_memory_within_60_probes_at_the_same_false_alarm_rate():
    usual, cusum = (tune(DetectionSettings(rule=rule), Depolarising(1.0)) for rule in RULES)
    assert cusum.detection_s(1.0) >= usual.detection_s(1.0)
    rng, wrong = random.Random(1), wrong_probability(0.3)
    slow, quick = (
        fmean(readings_until(True, tuning.policy(), wrong, rng) for _ in range(300))
        for tuning in (usual, cusum)
    )
    assert slow == pytest.approx(520, rel=0.15)
    assert quick == pytest.approx(cusum.detection_s(300) / 1e-3, rel=0.1)
    assert quick < 60


@pytest.mark.parametrize("rule", RULES)
def test_a_lost_probe_is_a_failure_until_one_reads_good(rule):
    policy = tune(DetectionSettings(rule=rule), Depolarising(1.0)).policy()
    probes = Probe.GOOD, Probe.LOST, Probe.WRONG, Probe.GOOD
    assert [policy.judge(probe) for probe in probes] == [False, True, True, False]


def test_a_lost_probe_starts_the_count_of_good_ones_again():
    policy = ConsecutiveErrors(wrong_in_a_row=1, good_in_a_row=2)
    probes = Probe.WRONG, Probe.GOOD, Probe.LOST, Probe.GOOD, Probe.GOOD
    assert [policy.judge(probe) for probe in probes] == [True, True, True, True, False]


@pytest.mark.parametrize("rule", RULES)
def test_the_settings_that_a_warning_names_end_it(rule):
    memories = {"a": Depolarising(1.0), "b": Dephasing(1e4)}
    warning = false_alarm_warning(DetectionSettings(rule=rule, probe_interval_s=1e-3), memories)
    assert "of b" in warning
    better = yaml.safe_load(re.search(r"\{.*\}", warning).group())
    assert false_alarm_warning(DetectionSettings(rule=rule, **better), memories) is None


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("interval", ["never", 1e300, "1 min"])
def test_probes_that_do_not_come_raise_no_false_alarms(rule, interval):
    detection = {"rule": rule, "probe_interval_s": interval}
    result = qm.simulate(two_paths(detection=detection, duration_s=0.005))
    assert (result["false_alarms"], result["warnings"]) == (0, [])


def test_probes_that_never_come_are_not_judged_in_a_run_without_an_end():
    memories = {"a": Depolarising(1.0)}
    assert false_alarm_warning(DetectionSettings(probe_interval_s="never"), memories) is None
    assert false_alarm_warning(DetectionSettings(probe_interval_s=60), memories)


def test_costs_add_up_along_a_path():
    settings = DetectionSettings(wrong_in_a_row=3)
    memories = dict.fromkeys("ABCDE", Dephasing(100))
    assert false_alarm_warning(settings, memories) is None
    assert "1.8%" in false_alarm_warning(settings, memories, path_delay_s=0.0)


def test_a_saved_scenario_keeps_settings_left_out():
    saved = qm.load_scenario(two_paths(detection={"good_in_a_row": 20})).to_dict()
    changed = qm.load_scenario(saved).with_values({"hardware.memory.rate_per_s": 1000})
    assert changed.detection.left_out == ("probe_interval_s", "wrong_in_a_row")
    assert changed.detection.probe_interval_s == 1e-3
    assert changed.detection != DetectionSettings(probe_interval_s=1e-3, good_in_a_row=20)


@pytest.mark.parametrize("other", [{"rule": "cusum"}, {"false_alarms_per_s": 1e-3}])
def test_two_thresholds_are_refused(other):
    with pytest.raises(qm.InputError, match=r"false_alarms_per_s.*wrong_in_a_row"):
        qm.load_scenario(two_paths(detection={"wrong_in_a_row": 3, **other}))

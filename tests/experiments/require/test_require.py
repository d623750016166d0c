import math

import numpy as np
import pytest
from scipy import stats

import netsquid_qmroute as qm
from netsquid_qmroute.experiments.metrics.run_tables import RunsInterrupted
from netsquid_qmroute.experiments.require.bisection import (
    Bisection,
    Goal,
    Ladder,
    Trial,
    is_monotonic,
)
from netsquid_qmroute.experiments.require.first_values import ladder_for
from tests.experiments.small import brief, ctrl_c_after
from tests.scenarios import PERFECT_MEMORY, paths, scenario

LADDER = Ladder([0.01, 0.1, 0.25, 0.5, 1, 2, 4, 10, 100], start=1)
CHAIN = scenario(paths("SaT"), "ST", hardware={"memory": PERFECT_MEMORY}, duration_s=0.004)
ONE_LINK = scenario(paths("ST"), "ST", hardware={"link_success": 1.0}, duration_s=0.01)


def search(function, comparison, goal, ladder=LADDER, work=lambda value: 0):
    def measure(value):
        return Trial(value, *[function(value)] * 3, work(value))

    found = Bisection(Goal("m", comparison, goal), ladder, measure)
    return found.thresholds(), found.trials


@pytest.mark.parametrize(
    ("function", "comparison", "goal", "side", "root"),
    [
        (math.sqrt, ">=", 7, "at least", 49),
        (math.sqrt, "<=", 0.2, "at most", 0.04),
        (lambda x: 1 / x, ">=", 3, "at most", 1 / 3),
        (lambda x: max(0, x - 3), ">", 0, "at least", 3),
        (lambda x: 1 if x > 3 else math.nan, "<", 2, "at least", 3),
    ],
)
def test_a_threshold_is_the_root(function, comparison, goal, side, root):
    (found,), trials = search(function, comparison, goal)
    assert (found.side, found.value) == (side, pytest.approx(root, rel=0.011))
    assert found.low <= root <= found.high
    assert Goal("m", comparison, goal).met_by(function(found.value))
    assert is_monotonic(trials)


def test_a_wide_interval_does_not_leave_the_threshold_coarse():
    def measure(value):
        return Trial(value, math.log(value), math.log(value) - 1, math.log(value) + 1, 0)

    (found,) = Bisection(Goal("m", ">=", math.log(4.3)), LADDER, measure).thresholds()
    assert found.value == pytest.approx(4.3, rel=0.04)


def test_a_narrow_peak_is_found_between_the_first_values_and_has_two_thresholds():
    found, trials = search(lambda x: -abs(math.log(x / 6)), ">=", -0.1)
    assert not is_monotonic(trials)
    assert [(t.side, t.value) for t in found] == [
        ("at least", pytest.approx(6 / math.exp(0.1), rel=0.011)),
        ("at most", pytest.approx(6 * math.exp(0.1), rel=0.011)),
    ]


def test_the_search_does_not_stray_into_costly_runs_that_tell_nothing():
    _, trials = search(math.sqrt, ">=", 0.6, work=lambda value: 1e4 * value)
    assert trials[-1].value <= 4


def test_the_interval_of_a_threshold_covers_it():
    rng, hits = np.random.default_rng(1), 0
    quantile = stats.t.ppf(0.975, 4)
    for _ in range(300):
        # Part of the noise comes with the seed, and part differs from value to value.
        of_seeds = rng.normal(0, 0.1, 5)

        def measure(value, of_seeds=of_seeds):
            runs = value * (1 + of_seeds + rng.normal(0, 0.05, 5))
            margin = quantile * runs.std(ddof=1) / math.sqrt(5)
            return Trial(value, runs.mean(), runs.mean() - margin, runs.mean() + margin)

        (found,) = Bisection(Goal("m", ">=", 3), LADDER, measure).thresholds()
        hits += found.low <= 3 <= found.high
    assert 0.9 <= hits / 300 < 0.995


def test_the_link_fidelity_that_two_links_need_is_the_closed_form(tmp_path):
    found = qm.require(
        CHAIN, "hardware.link_fidelity", "mean_fidelity >= 90%", seeds=2, jobs=1, out=tmp_path
    )
    exact = (1 + 3 * math.sqrt((4 * 0.9 - 1) / 3)) / 4
    assert found.threshold == pytest.approx(exact, abs=6e-4)
    assert found.thresholds[0].low <= exact <= found.thresholds[0].high
    assert found.status == "found"
    table = found.table()
    assert table["meets"].tolist() == (table["hardware.link_fidelity"] >= exact).tolist()
    assert qm.load_runs(tmp_path).equals(found.runs)


def test_a_count_gets_a_whole_answer():
    # Each memory makes a pair every 0.2 ms.
    found = qm.require(
        ONE_LINK, "hardware.memories_per_link", "good_pairs_per_s>=22000", jobs=1, seeds=2
    )
    assert "must be at least 5 (95% interval: 5 to 5)" in str(found)


@pytest.mark.parametrize(
    ("goal", "status", "words"),
    [
        ("good_pairs_per_s>=1e6", "out of reach", "from 1 to 3. The nearest is 1"),
        ("kept_share>0.5", "always met", "every hardware.memories_per_link"),
    ],
)
def test_a_goal_without_a_threshold_says_why(goal, status, words):
    found = qm.require(
        ONE_LINK, "hardware.memories_per_link", goal, between=(3, 1), seeds=1, jobs=1
    )
    assert (found.status, found.threshold, found.to_dict()["low"]) == (status, None, None)
    assert words in found.answer()[0]


@pytest.mark.filterwarnings("ignore:.*past the cutoff")
def test_a_cutoff_that_can_be_too_short_or_too_long_is_not_monotonic():
    decaying = {"memory": {"model": "depolarising", "rate_per_s": 150}, "link_success": 0.1}
    keys = scenario(paths("SaT"), "ST", hardware=decaying, duration_s=0.25, good_fidelity=0.85)
    options = {"between": ("10 us", "10 ms"), "seeds": 1, "jobs": 1}
    found = qm.require(keys, "hardware.cutoff_s", "good_pairs_per_s>=1e4", **options)
    assert not found.monotonic
    assert "not monotonic" in str(found)


@pytest.mark.parametrize(
    ("key", "start", "ends"),
    [
        ("hardware.cutoff_s", 0.0002, (2e-7, 0.2)),
        ("classical.loss", 0, (0, 1)),
        ("routing.z", 2, (1, 20)),
        ("failures[0].repair_s", 0.008, (8e-6, 8)),
    ],
)
def test_the_first_values_suit_the_key(key, start, ends):
    ladder = ladder_for(qm.load_scenario(brief()), key, None)
    assert (ladder.start, ladder.values[0], ladder.values[-1]) == pytest.approx((start, *ends))


def test_ctrl_c_keeps_the_values_that_were_done():
    with pytest.raises(RunsInterrupted) as stop:
        qm.require(CHAIN, "length_scale", "outages<1", seeds=2, jobs=1, progress=ctrl_c_after(5))
    assert len(stop.value.runs) == 4


@pytest.mark.parametrize(
    ("key", "goal", "between", "message"),
    [
        ("hardware.eficiency", "outages<1", None, "Did you mean 'efficiency'"),
        ("routing.strategy", "outages<1", None, "Use sweep"),
        ("length_scale", "availability", None, "quotes"),
        ("length_scale", "availabilty>0.9", None, "Did you mean 'availability'"),
        ("length_scale", "outage_s<5 km", None, "km"),
        ("length_scale", "outages<inf", None, "finite"),
        ("length_scale", "outages<1", (1, 2, 3), "two different"),
        ("hardware.efficiency", "outages<1", (0.5, 2), "less than or equal to 1"),
    ],
)
def test_a_bad_question_is_refused(key, goal, between, message):
    with pytest.raises(qm.InputError, match=message):
        qm.require(CHAIN, key, goal, between=between)

import csv
import math

import pandas as pd
import pytest
from scipy import stats

from netsquid_qmroute import InputError, QmrouteError, QmrouteWarning, simulate
from netsquid_qmroute.experiments.batch.saved_runs import load_runs
from netsquid_qmroute.experiments.compare import compare
from netsquid_qmroute.experiments.metrics import measure
from netsquid_qmroute.experiments.metrics.run_tables import (
    RunsInterrupted,
    paired_differences,
    summarise_runs,
)
from tests.experiments.small import brief, ctrl_c_after, figures, with_island
from tests.scenarios import paths, scenario

STRATEGIES = ["adaptive", "greedy", "recompute", "none"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("comparison")


@pytest.fixture(scope="module")
def runs(folder):
    return compare(brief(seed=7), seeds=3, jobs=1, out=folder)


def test_each_strategy_runs_with_each_seed(runs):
    assert list(zip(runs["strategy"], runs["seed"], strict=True)) == [
        (strategy, seed) for strategy in STRATEGIES for seed in (7, 8, 9)
    ]
    assert runs["error"].tolist() == [None] * 12


def test_a_row_is_what_a_single_run_gives(runs):
    row = runs.set_index(["strategy", "seed"]).loc["greedy", 8]
    alone = measure(simulate(brief(routing={"strategy": "greedy"}), seed=8))
    assert figures(row, alone) == alone


def test_rerouting_beats_waiting(runs):
    summary = summarise_runs(runs).set_index("strategy")
    assert summary.loc["adaptive", "outage_s"] < 0.005 < summary.loc["none", "outage_s"]


def test_strategies_meet_the_same_random_failures():
    failing = brief(failures=[], random_failures=[{"mtbf_s": 0.02, "mttr_s": 0.002}])
    with pytest.warns(QmrouteWarning, match="Too few failures.* adaptive, greedy.*90%.*long_run"):
        lost = compare(failing, seeds=3, jobs=1).groupby("seed")["contacts_lost"]
    assert lost.nunique().tolist() == [1, 1, 1]
    assert lost.first().nunique() > 1


def test_intervals_are_students_over_the_runs_that_define_the_figure(runs):
    made_up = runs.copy()
    gap = math.nan
    made_up["outage_s"] = [1, 2, 6, 1, gap, 3, 5, gap, gap, gap, gap, gap]
    summary = summarise_runs(made_up)
    # Student's t at 97.5%: 4.3027 with two degrees of freedom, and 12.706 with one.
    margins = [4.3027 * math.sqrt(7 / 3), 12.706, gap, gap]
    close = {"rel": 1e-4, "nan_ok": True}
    assert summary["outage_s"].tolist() == pytest.approx([3, 2, 5, gap], **close)
    assert list(summary["outage_s_high"] - summary["outage_s"]) == pytest.approx(margins, **close)
    assert list(summary["outage_s"] - summary["outage_s_low"]) == pytest.approx(margins, **close)
    assert summary["outage_s_runs"].tolist() == [3, 2, 1, 0]


def test_the_rate_without_failures_is_that_of_a_run_without_them(runs):
    row = runs.set_index(["strategy", "seed"]).loc["none", 8]
    healthy = measure(simulate(brief(failures=[]), seed=8))["good_pairs_per_s"]
    assert row["no_failure_pairs_per_s"] == healthy
    assert row["kept_share"] == row["good_pairs_per_s"] / healthy
    none = summarise_runs(runs).set_index("strategy").loc["none"]
    assert none["kept_share"] == pytest.approx(
        none["good_pairs_per_s"] / none["no_failure_pairs_per_s"]
    )
    # It is down for 8 of the 20 ms, and then has to notice the repair.
    assert 0.3 < none["kept_share"] < 0.65


def test_intervals_of_a_share_stay_within_0_and_1(runs):
    made_up = runs.assign(
        availability=[1, 1, 0.7, 0, 0, 0.3] * 2,
        no_failure_pairs_per_s=100.0,
        good_pairs_per_s=[100, 100, 70, 99, 101, 103, 299, 300, 301, 0, 0, 30],
    )
    summary = summarise_runs(made_up)
    assert (summary["availability_high"][0], summary["availability_low"][1]) == (1, 0)
    assert summary["availability_low"][0] == pytest.approx(0.9 - 4.3027 * 0.1, rel=1e-4)
    # Only the third truly gains by its failures.
    assert summary["kept_share"].tolist() == pytest.approx([0.9, 1, 3, 0.1])
    assert (summary["kept_share_high"] <= 1).tolist() == [True, True, False, True]
    assert summary["kept_share_low"][3] == 0


@pytest.mark.filterwarnings("ignore:Precision loss")
def test_paired_differences_are_those_of_scipys_paired_test(runs, folder):
    gaps = paired_differences(runs.sample(frac=1, random_state=1).sort_values("strategy"))
    assert len(gaps) == 6
    gap = gaps.set_index(["strategy", "against"]).loc["none", "adaptive"]
    rates = runs.pivot(index="seed", columns="strategy", values="good_pairs_per_s")
    expected = stats.ttest_rel(rates["none"], rates["adaptive"]).confidence_interval()
    assert (gap["good_pairs_per_s_low"], gap["good_pairs_per_s_high"]) == pytest.approx(expected)
    assert gap["outage_floor_s_runs"] == 0
    assert len(pd.read_csv(folder / "differences.csv")) == 6


def test_unlike_main_paths_are_named_and_can_be_made_the_same():
    # The paper's cost keeps off the hub h, and the shortest path goes through it.
    network = paths("ShT", "SabT", "SxyzT", *(f"h{leaf}" for leaf in "123456"))
    keys = scenario(network, "ST", duration_s=0.01, routing={"degree_threshold": 4})
    with pytest.warns(
        QmrouteWarning, match="main paths differ .adaptive, greedy / recompute, none"
    ):
        assert compare(keys, seeds=1, jobs=1)["good_pairs_per_s"].nunique() == 2
    same = compare(keys, seeds=1, jobs=1, same_main_path=True)
    assert same["good_pairs_per_s"].nunique() == 1
    assert same["kept_share"].tolist() == [1] * 4
    plan = simulate(keys).demands[0]
    assert same.attrs["main_paths"]["none"] == [plan["main_path"]]
    assert same.attrs["scenario"]["demands"][0]["paths"][1:] == plan["replacement_paths"]


def test_scaled_lengths_stand_beside_every_rate(runs, tmp_path):
    assert "length_scale" not in runs
    scaled = compare(brief(length_scale=0.5), 1, strategies=STRATEGIES[2:], jobs=1, out=tmp_path)
    pd.testing.assert_frame_equal(load_runs(tmp_path), scaled)
    for name in ("results", "summary", "differences"):
        assert set(pd.read_csv(tmp_path / f"{name}.csv")["length_scale"]) == {0.5}


def test_a_saved_comparison_opens_again(runs, folder):
    opened = load_runs(folder)
    pd.testing.assert_frame_equal(opened, runs)
    assert opened.attrs == runs.attrs
    with open(folder / "results.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["outage_s"]) for row in rows] == runs["outage_s"].tolist()
    assert rows[-1]["outage_floor_s"] == ""


def test_ctrl_c_keeps_the_finished_runs_of_every_strategy(tmp_path):
    with pytest.raises(RunsInterrupted) as stop:
        compare(brief(), seeds=3, jobs=1, out=tmp_path, progress=ctrl_c_after(4))
    assert stop.value.runs["strategy"].tolist() == STRATEGIES
    with pytest.warns(QmrouteWarning, match="unfinished"):
        assert load_runs(tmp_path).attrs["interrupted"]


def test_a_scenario_that_no_strategy_can_run_is_an_error():
    with pytest.raises(QmrouteError, match="no route"):
        compare(with_island(demands=[{"source": "S", "target": "I"}]), seeds=1, jobs=1)


@pytest.mark.parametrize(
    "options",
    [
        {"seeds": 0},
        {"seeds": 1.5},
        {"seeds": [1, 1]},
        {"seeds": 10**9},
        {"jobs": 0},
        {"strategies": "none"},
        {"policies": print},
        {"engine": "x"},
    ],
    ids=str,
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        compare(brief(), **options)

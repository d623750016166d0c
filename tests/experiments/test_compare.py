import csv
import math

import pandas as pd
import pytest

from netsquid_qmroute import InputError, QmrouteError, QmrouteWarning, simulate
from netsquid_qmroute.experiments.compare import compare
from netsquid_qmroute.experiments.metrics import measure
from netsquid_qmroute.experiments.storage import load_runs
from netsquid_qmroute.experiments.tables import RunsInterrupted, summarise_runs
from tests.experiments.small import brief, ctrl_c_after, with_island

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
    assert row[list(alone)].to_dict() == alone


def test_rerouting_beats_waiting(runs):
    summary = summarise_runs(runs).set_index("strategy")
    assert summary.loc["adaptive", "outage_s"] < 0.005 < summary.loc["none", "outage_s"]


def test_strategies_meet_the_same_random_failures():
    failing = brief(failures=[], random_failures=[{"mtbf_s": 0.02, "mttr_s": 0.002}])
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
        {"engine": "x"},
    ],
    ids=str,
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        compare(brief(), **options)

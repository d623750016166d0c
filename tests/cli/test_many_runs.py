import csv
import re
from contextlib import nullcontext

import pytest

from netsquid_qmroute.cli import terminal
from netsquid_qmroute.experiments.metrics import METRICS
from netsquid_qmroute.experiments.storage import load_runs
from tests.experiments.small import brief, ctrl_c_after, with_island, written
from tests.scenarios import paths, scenario

SWEEP = ("sweep", "scenario.json", "--jobs", 1, "--out", "out")
COMPARE = ("compare", "scenario.json", "--jobs", 1)


@pytest.fixture(autouse=True)
def given(tmp_path):
    """Writes scenario.json, which holds the brief scenario until then."""

    def write(keys):
        written(tmp_path / "scenario.json", keys)

    write(brief())
    return write


def row(answer, heading):
    line = next(line for line in answer.out.splitlines() if line.strip().startswith(heading))
    return re.split(r"\s{2,}", line.strip())[1:]


def test_compare_gives_every_metric_with_its_interval(qmroute, tmp_path):
    printed = qmroute(*COMPARE, "--seeds", 2, "--json", "--out", "out").json
    adaptive, *_, none = printed["summary"]
    assert all(adaptive[f"{m.name}_low"] <= adaptive[f"{m.name}_high"] for m in METRICS)
    assert (none["strategy"], none["outage_floor_s"]) == ("none", None)
    assert [run["outage_s"] for run in printed["runs"]] == load_runs("out")["outage_s"].tolist()
    assert (tmp_path / "out" / "report.html").stat().st_size
    mean, margin = map(float, row(qmroute(*COMPARE, "--seeds", 2), "Outage per")[0].split("+-"))
    assert mean == pytest.approx(adaptive["outage_s"] * 1e3, rel=1e-3)
    assert mean + margin == pytest.approx(adaptive["outage_s_high"] * 1e3, rel=0.05)


def test_what_is_undefined_is_said_and_not_printed_as_zero(qmroute, given):
    given(brief(failures=[]))
    answer = qmroute(*COMPARE, "--seeds", 1)
    assert row(answer, "Outage per failure") == ["no outage"] * 4
    assert row(answer, "Detection delay") == ["no detection"] * 4
    assert "no interval" in answer.out
    assert "+-" not in answer.out


def test_an_outage_that_never_ends_is_marked_as_a_lower_bound(qmroute, given):
    given(brief(failures=[{"node": "b", "at_s": 0.004}]))
    answer = qmroute(*COMPARE, "--seeds", 2)
    assert row(answer, "Outage per failure")[-1] == ">= 16 +- 0"
    assert row(answer, "Outage floor")[-1] == "no reroute"


def test_ctrl_c_prints_the_comparison_so_far(qmroute, monkeypatch):
    monkeypatch.setattr(terminal, "progress", lambda label: nullcontext(ctrl_c_after(5)))
    answer = qmroute(*COMPARE)
    assert answer.status == 130
    assert "INTERRUPTED" in answer.out
    assert row(answer, "Runs") == ["2", "1", "1", "1"]


def test_sweep_writes_a_row_for_each_run_and_a_report(qmroute, tmp_path):
    vary = ("--vary", "hardware.attempt_period_s=2e-4, 4e-4", "--vary", "routing.strategy=none")
    answer = qmroute(*SWEEP, *vary, "--seeds", 2)
    assert answer.status == 0
    assert "4 of 4" in answer.err
    with open(tmp_path / "out" / "results.csv", newline="") as file:
        points = [line[:3] for line in csv.reader(file)][1:]
    assert points == [[period, "none", seed] for period in ("0.0002", "0.0004") for seed in "12"]
    assert (tmp_path / "out" / "report.html").stat().st_size


def test_values_may_be_blocks_and_names_keep_their_spelling(qmroute, given, quick_reports):
    given(scenario(paths(["S", "3.1", "3.10"]), {"source": "S", "target": "3.1"}, duration_s=0.005))
    blocks = "hardware.memory={model: t1_t2, t1_s: 1, t2_s: 1},{rate_per_s: 0}"
    runs = qmroute(*SWEEP, "--vary", "demands.0.target=3.1,3.10", "--vary", blocks, "--json").json
    assert [run["demands.0.target"] for run in runs["runs"]] == ["3.1", "3.1", "3.10", "3.10"]
    assert runs["runs"][1]["mean_fidelity"] == pytest.approx(0.99)


def test_failed_runs_are_announced(qmroute, given, quick_reports):
    given(with_island())
    answer = qmroute(*SWEEP, "--vary", "demands.0.target=T,I")
    assert answer.status == 0
    assert "1 of 2 runs failed" in answer.err
    assert row(answer, "I ") == ["0", *["failed"] * 5]
    assert qmroute(*SWEEP, "--vary", "demands.0.target=I,J", "--out", "other").status == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--vary", "routing.z"), "KEY=V1,V2"),
        (("--vary", "routing.z="), "KEY=V1,V2"),
        (("--vary", "routing.z=1", "--vary", "routing.z=2"), "given twice"),
        (("--vary", "routing.z={1"), "not valid YAML"),
        (("--vary", "routing.z=1,two"), "routing.z=two"),
        (("--vary", "network=topohub:topozoo/Surfnet"), "no node 'S'"),
        (("--vary", "seed=1,2", "--seeds", 2), "not both"),
    ],
)
def test_a_bad_vary_ends_with_status_2(qmroute, options, message):
    answer = qmroute(*SWEEP, *options)
    assert (answer.status, answer.out) == (2, "")
    assert message in answer.err

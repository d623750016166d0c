import csv
import json
import re
from contextlib import nullcontext

import pytest

from netsquid_qmroute.cli import terminal
from netsquid_qmroute.experiments.batch.saved_runs import load_runs
from netsquid_qmroute.experiments.metrics.confidence import ALL_METRICS, OF_REQUESTS
from tests.cli.conftest import row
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


def test_compare_gives_every_metric_with_its_interval(qmroute, tmp_path, undrawn):
    printed = qmroute(*COMPARE, "--seeds", 2, "--json", "--out", "out").json
    adaptive, *_, none = printed["summary"]
    names = [m.name for m in ALL_METRICS if m.name not in ("jain_index", *OF_REQUESTS)]
    assert all(adaptive[f"{name}_low"] <= adaptive[f"{name}_high"] for name in names)
    assert (none["strategy"], none["outage_floor_s"]) == ("none", None)
    assert [run["outage_s"] for run in printed["runs"]] == load_runs("out")["outage_s"].tolist()
    assert (tmp_path / "out" / "report.html").stat().st_size
    mean, margin = map(float, row(qmroute(*COMPARE, "--seeds", 2), "Mean outage")[0].split("+-"))
    assert mean == pytest.approx(adaptive["outage_s"] * 1e3, rel=1e-3)
    assert mean + margin == pytest.approx(adaptive["outage_s_high"] * 1e3, rel=0.05)


def test_compare_varies_any_key_and_gives_each_demand(qmroute, tmp_path, undrawn):
    options = (*COMPARE, "--seeds", 2, "--vary", "hardware.link_fidelity=0.99,0.85", "--per-demand")
    answer = qmroute(*options, "--out", "out")
    assert "Variants on the same failures: 4 runs" in answer.out
    assert row(answer, "hardware.link_fidelity") == ["0.99", "0.85"]
    assert row(answer, "Share of key kept")[1] == "no key"
    assert "Each minus 0.99" in answer.out
    assert row(answer, "S to T")[:2] == ["0.99", "2"]
    assert "Latency" not in answer.out
    page = (tmp_path / "out" / "report.html").read_text()
    assert "Each minus 0.99" in page.replace("<wbr>", "") and ">S to T: 0.85<" in page
    assert "even without failures there is no key" in page
    verdicts = answer.out.partition("\n\n")[0].splitlines()
    assert verdicts and all("win" in line and f">{line}<" in page for line in verdicts)
    cells = [cell for heading in ("Fidelity", "Mean outage") for cell in row(answer, heading)]
    shown = re.sub("</?small>", "", page)
    assert all(f">{cell.replace('+-', '±')}<" in shown for cell in cells)
    gaps = qmroute(*options, "--json").json["differences"]
    assert [(gap["against"], gap["demand"]) for gap in gaps] == [(0.99, "all"), (0.99, "S to T")]


def test_the_metrics_of_requests_are_shown_where_there_are_requests(qmroute, given, undrawn):
    stream = {"source": "S", "target": "T", "pairs": 1, "arrivals_per_s": 400}
    given(brief(demands=[stream, {"source": "x", "target": "y"}], failures=[]))
    vary = ("--vary", "demands.0.pairs=1,2")
    options = (*COMPARE, *vary, "--seeds", 1, "--per-demand")
    whole, requests, endless = qmroute(*options, "--json").json["summary"][:3]
    assert whole["latency_s"] == requests["latency_s"] > 0
    assert endless["latency_s"] is None
    assert row(qmroute(*options), "x to y").count("no request") == 3
    for answer in (qmroute(*options), qmroute(*SWEEP, *vary)):
        assert f"{whole['latency_s'] * 1e3:.4g}" in answer.out


def test_compare_does_not_call_varied_failures_the_same(qmroute):
    times = ",".join(f"{ms}ms" for ms in range(1, 10))
    answer = qmroute(*COMPARE, "--seeds", 1, "--vary", f"failures.0.at_s={times}")
    assert row(answer, "9ms")[0] == "1"
    assert "do not have the same failures" in answer.out
    assert "on the same failures" not in answer.out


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
    assert row(answer, "Floor after detection")[-1] == "no reroute"


def test_ctrl_c_prints_the_comparison_so_far(qmroute, monkeypatch):
    monkeypatch.setattr(terminal, "progress", lambda label: nullcontext(ctrl_c_after(5)))
    answer = qmroute(*COMPARE)
    assert answer.status == 130
    assert "INTERRUPTED" in answer.out
    assert row(answer, "Runs") == ["2", "1", "1", "1"]


def test_sweep_writes_a_row_for_each_run_and_a_report(qmroute, tmp_path, undrawn):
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
    assert row(answer, "I ") == ["0", *["failed"] * 6]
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


def test_a_sweep_shows_key_rate_and_false_alarms_or_the_chosen_columns(qmroute, quick_reports):
    sweep = (*SWEEP, "--vary", "routing.z=2")
    usual = row(qmroute(*sweep), "routing.z")
    assert "False alarms" in usual and any("key" in heading for heading in usual)
    chosen = qmroute(*sweep, "--columns", "contacts_lost, outages")
    assert row(chosen, "routing.z") == ["Runs", "Links lost", "Outages"]
    assert row(chosen, "2 ") == ["1", "2", "1"]
    assert "Did you mean 'outages'" in qmroute(*sweep, "--columns", "outagess").err


def test_require_prints_the_threshold_and_saves_its_runs(qmroute, given, tmp_path, undrawn):
    given(scenario(paths("ST"), "ST", hardware={"link_success": 1.0}, duration_s=0.01))
    # Each memory makes a pair every 0.2 ms.
    question = ("--vary", "hardware.memories_per_link=1,4", "--for", "good_pairs_per_s>=12000")
    require = ("require", "scenario.json", *question, "--seeds", 2, "--jobs", 1)
    assert qmroute(*require, "--json", "--out", "out").json["threshold"] == 3
    assert "at least 3" in (tmp_path / "out" / "report.html").read_text()
    assert "must be at least 3" in qmroute(*require).out


@pytest.mark.parametrize(
    "command",
    [
        ("plan", "scenario.json"),
        ("run", "scenario.json"),
        (*COMPARE, "--seeds", 1, "--strategies", "none"),
        (*SWEEP, "--vary", "routing.z=1"),
        ("require", "scenario.json", "--vary=routing.z=1,2", "--for=outages<9", "--jobs=1"),
    ],
    ids=lambda command: command[0],
)
def test_scaled_lengths_are_shown_with_the_rates(qmroute, given, quick_reports, command):
    given(scenario(paths("ST"), "ST", duration_s=0.002, length_scale=0.25))
    assert "scaled by 0.25" in qmroute(*command).out
    assert '"length_scale": 0.25' in json.dumps(qmroute(*command, "--json").json)


@pytest.mark.parametrize(
    ("kind", "command"),
    [
        ("assessment", ("assess", "scenario.json")),
        ("comparison", (*COMPARE, "--seeds", 1, "--strategies", "none")),
        ("sweep", (*SWEEP, "--vary", "routing.z=1")),
        (
            "requirement",
            (
                "require",
                "scenario.json",
                "--vary=routing.z=1,2",
                "--for=outages<9",
                "--jobs=1",
                "--seeds=1",
            ),
        ),
    ],
)
def test_the_answer_is_printed_before_any_figure_is_drawn(
    qmroute, given, monkeypatch, kind, command
):
    given(scenario(paths("ST"), "ST", duration_s=0.002))
    monkeypatch.setattr(f"netsquid_qmroute.report.write_{kind}_report", lambda *_: print("drawn"))
    *answer, last = qmroute(*command, "--out", "out").out.splitlines()
    assert answer and last == "drawn"


@pytest.mark.parametrize(
    ("command", "missing"),
    [
        (("run",), "SCENARIO"),
        (("sweep", "scenario.json", "--vary", "routing.z=1"), "--out"),
        (("require", "scenario.json", "--vary", "routing.z"), "--for"),
    ],
)
def test_what_is_required_is_checked_by_every_typer_that_we_admit(qmroute, command, missing):
    answer = qmroute(*command)
    assert answer.status == 2
    assert "Missing" in answer.err and missing in answer.err

import signal
from contextlib import nullcontext
from pathlib import Path

import pytest

from netsquid_qmroute import load_scenario, simulate
from netsquid_qmroute.cli import terminal
from netsquid_qmroute.cli.demo import demo_scenario
from netsquid_qmroute.engines.result import load_result
from netsquid_qmroute.testing import read_trace
from tests.cli.conftest import row
from tests.experiments.small import brief, contents, with_island, written
from tests.scenarios import paths, scenario

PHASES = ("before", "during", "after")


@pytest.fixture
def file(tmp_path):
    return written(tmp_path / "scenario.json", brief())


def test_json_is_the_result_for_the_given_seed(qmroute, file):
    assert qmroute("run", file, "--seed", 5, "--json").json == simulate(file, seed=5).to_dict()


def test_out_holds_the_result_and_its_report(qmroute, file, tmp_path, undrawn):
    printed = qmroute("run", file, "--json", "--out", "new/out").json
    assert load_result(tmp_path / "new" / "out").to_dict() == printed
    assert (tmp_path / "new" / "out" / "report.html").stat().st_size


def test_the_trace_and_the_invariant_check_change_no_pair(qmroute, file):
    plain = qmroute("run", file, "--json").json
    for _ in range(2):
        watched = qmroute(
            "run", file, "--json", "--trace", "trace.jsonl", "--check-invariants"
        ).json
        assert watched["scenario"]["check_invariants"]
        assert watched["demands"] == plain["demands"]
        assert [e["node"] for e in read_trace("trace.jsonl") if e["kind"] == "fault"] == ["b"]


def test_a_hopeless_link_is_named_before_the_run_and_after(qmroute, tmp_path, monkeypatch):
    far = written(tmp_path / "far.json", scenario(paths("ST", km=900), "ST") | {"hardware": {}})
    monkeypatch.setattr(terminal, "_LOG_EVERY_S", 0)
    answer = qmroute("run", far)
    first, second, *_ = answer.err.splitlines()
    assert first.startswith("Warning: ")
    assert "length_scale" in first
    assert second.startswith("Simulating ")
    assert "No pair was delivered.\n  Link S - T is 900 km long" in answer.out
    assert qmroute("run", far, "--json").json["demands"][0]["delivered"] == 0


def test_ctrl_c_prints_and_saves_the_results_so_far(qmroute, tmp_path, monkeypatch, quick_reports):
    long = written(tmp_path / "long.json", brief(duration_s=1000))
    press = nullcontext(lambda share: share > 1e-5 and signal.raise_signal(signal.SIGINT))
    monkeypatch.setattr(terminal, "progress", lambda label: press)
    answer = qmroute("run", long, "--out", "out")
    saved = load_result("out")
    assert (answer.status, saved["interrupted"]) == (130, True)
    assert "INTERRUPTED" in answer.out
    assert saved.demands[0]["delivered"] > 0


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (brief(duration_s=-1), "scenario.json: duration_s"),
        (brief(hardwear={}), "Did you mean 'hardware'"),
        (with_island(demands=[{"source": "S", "target": "I"}]), "no route"),
        ("only text", "a scenario is a mapping"),
    ],
)
@pytest.mark.parametrize("command", [("run",), ("compare", "--seeds", 1, "--jobs", 1)], ids=str)
def test_a_bad_scenario_ends_with_status_2(qmroute, tmp_path, command, keys, message):
    answer = qmroute(*command, written(tmp_path / "scenario.json", keys), "--json")
    assert (answer.status, answer.out) == (2, "")
    assert message in answer.err


@pytest.mark.parametrize(
    "command", [("run",), ("compare",), ("sweep", "--vary", "seed=1")], ids=str
)
@pytest.mark.parametrize("out", ["scenario.json", "scenario.json/under", "mine", "theirs", ""])
def test_an_unusable_folder_is_refused_before_the_run(qmroute, tmp_path, command, out):
    endless = written(tmp_path / "scenario.json", brief(duration_s=1e6))
    for name in ("mine/report.html", "theirs/figures/map.png"):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text("my own work")
    before = contents(tmp_path)
    answer = qmroute(*command, endless, "--out", out)
    assert answer.status == 2
    assert out in answer.err
    assert contents(tmp_path) == before


def test_only_output_of_the_same_kind_is_replaced(qmroute, file, quick_reports):
    for seed in (1, 2):
        assert qmroute("run", file, "--seed", seed, "--out", ".").status == 0
    assert load_result(".")["scenario"]["seed"] == 2
    assert "holds a result" in qmroute("compare", file, "--out", ".").err


@pytest.mark.parametrize("trace", ["scenario.json", "no/folder/trace.jsonl", "."])
def test_a_trace_never_replaces_another_file(qmroute, file, tmp_path, trace):
    before = contents(tmp_path)
    assert qmroute("run", file, "--trace", trace).status == 2
    assert contents(tmp_path) == before


def test_the_demo_tells_its_story_and_spares_a_picture_that_is_not_its_own(qmroute, tmp_path):
    (tmp_path / "qmroute-demo.png").write_text("my own picture")
    answer = qmroute("demo")
    assert answer.status == 0 and "Warning" not in answer.err
    steps = [" failed", "detected", "source told", "first pair on the replacement", "restored"]
    places = [answer.out.index(step) for step in (*steps, "back on the main path")]
    assert places == sorted(places)
    before, during, after = (row(answer, f"good pairs/s {phase}") for phase in PHASES)
    assert 0 < float(during[0]) < float(before[0]) == pytest.approx(float(after[0]), rel=0.3)
    # The predictions for the best path, and for the best that survives its middle repeater.
    by_rate = [float(cell.replace(",", "")) for _, cell in (before, during)]
    assert by_rate == pytest.approx([3177, 2377], rel=0.12)
    assert answer.out.count("back on the main path") == 2
    assert (tmp_path / "qmroute-demo.png").read_text() == "my own picture"
    assert (tmp_path / "qmroute-demo-2.png").read_bytes().startswith(b"\x89PNG")


def test_the_surfnet_example_is_the_demo():
    example = load_scenario(Path(__file__).parents[2] / "examples" / "surfnet.yaml")
    assert example.to_dict() == demo_scenario().to_dict()

"""An output folder holds one run, and whatever the user has put there."""

import errno
import shutil
import subprocess
import sys
from functools import partial

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.cli import demo
from netsquid_qmroute.report import files, overview, style
from tests.experiments.small import brief, written

RUN = ("run", "scenario.json", "--out", "out")


@pytest.fixture(autouse=True)
def out(tmp_path):
    written(tmp_path / "scenario.json", brief())
    return tmp_path / "out"


def listing(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def full_disk(*_, **__):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_new_run_removes_the_figures_of_the_last_and_none_of_the_user_s(qmroute, out, undrawn):
    assert qmroute(*RUN).status == 0
    assert {"figures/rate.pdf", "figures/overview.png"} < listing(out)
    shutil.copy(out / "figures" / "rate.pdf", out / "figures" / "rate-seed1.pdf")
    for name in ("notes.txt", "results.csv", "figures/latency.png"):
        (out / name).write_text("mine")
    (out / "report.html").rename(out / "first.html")
    assert qmroute(*RUN, "--seed", 7, "--no-figures").status == 0
    assert listing(out) == {
        *("result.json", "report.html", "first.html", "notes.txt", "results.csv"),
        *("figures/rate-seed1.pdf", "figures/latency.png"),
    }
    page = (out / "report.html").read_text("utf-8")
    assert "seed 7" in page and "<img" not in page and "figures/" not in page


def test_a_new_run_removes_the_demo_s_picture_and_none_of_the_user_s(
    qmroute, out, undrawn, quick_reports
):
    out.mkdir()
    (out / "qmroute-demo.png").write_text("mine")
    assert qmroute("demo", "--out", "out").status == 0
    shutil.copy(out / "qmroute-demo-2.png", out / "for-the-talk.png")
    assert qmroute(*RUN).status == 0
    assert {path.name for path in out.glob("*.png")} == {"qmroute-demo.png", "for-the-talk.png"}
    assert not (out / "rate").exists()


@pytest.fixture
def quick_demo(qmroute, monkeypatch, undrawn, quick_reports):
    scenarios = [qm.load_scenario(brief(seed=seed)) for seed in (1, 2)]
    monkeypatch.setattr(demo, "demo_scenarios", lambda: scenarios)
    monkeypatch.setattr(demo, "show_demo", lambda _, folder: demo._save_picture({}, folder))
    monkeypatch.setattr(overview, "side_by_side_figure", lambda _: style.new_figure(1, 1))
    return partial(qmroute, "demo")


def test_the_demo_s_second_run_goes_without_the_user_s_files(qmroute, out, quick_demo):
    assert [quick_demo("--out", "out").status for _ in range(2)] == [0, 0]
    assert qm.load_result(out / "rate").conditions.seed == 2
    (out / "rate" / "notes.txt").write_text("mine")
    assert qmroute(*RUN, "--no-figures").status == 0
    assert listing(out / "rate") == {"notes.txt"}


@pytest.mark.parametrize("flags", [("--out", "."), ()])
def test_the_user_s_own_run_in_a_folder_named_rate_stays(qmroute, out, quick_demo, flags):
    own = ("run", "scenario.json", "--no-figures", "--out")
    assert quick_demo(*flags).status == 0
    assert qmroute(*own, "rate", "--seed", 7).status == 0
    if not flags:
        assert quick_demo().status == 0
    assert qmroute(*own, ".").status == 0
    assert qm.load_result(out.parent / "rate").conditions.seed == 7


def test_a_report_that_fails_half_way_leaves_nothing_of_the_last(
    qmroute, out, undrawn, monkeypatch
):
    qmroute(*RUN)
    monkeypatch.setattr(files.Folder, "show", full_disk)
    answer = qmroute(*RUN, "--seed", 7)
    assert "seed 7" in answer.out and "No space left" in answer.err
    assert qm.load_result(out).conditions.seed == 7
    assert listing(out).isdisjoint({"report.html", "figures/rate.png"})


def test_a_result_that_cannot_be_saved_leaves_the_last_run_whole(qmroute, out, monkeypatch):
    qmroute(*RUN, "--no-figures")
    before = {name: (out / name).read_bytes() for name in listing(out)}
    monkeypatch.setattr("netsquid_qmroute.engines.saving.saved_files.to_json", full_disk)
    assert "No space left" in qmroute(*RUN, "--seed", 7).err
    assert {name: (out / name).read_bytes() for name in listing(out)} == before


def test_a_new_comparison_never_stands_beside_the_last_one_s_tables(qmroute, out, monkeypatch):
    keys = {"seeds": 1, "strategies": ["none"], "jobs": 1, "out": out}
    qm.compare(brief(), **keys)
    qm.report.write_run_report(qm.simulate(brief()), out, figures=False)
    assert {"report.html", "summary.csv", "differences.csv"} < listing(out)
    monkeypatch.setattr("netsquid_qmroute.experiments.compare.write_tables", full_disk)
    with pytest.raises(OSError, match="No space left"):
        qm.compare(brief(seed=7), **keys)
    assert listing(out) == {"comparison.json"}


def test_the_figures_of_an_earlier_release_go_with_its_page(out):
    (out / "figures").mkdir(parents=True)
    (out / "report.html").write_text(
        '<p class="quiet">netsquid-qmroute 0.2.0, engine: embedded</p><svg id="map"></svg>'
        '<span class="file">figures/load.pdf</span>'
    )
    for name in ("load.pdf", "load.png", "overview.png", "mine.png"):
        (out / "figures" / name).write_text("unsigned")
    qm.report.write_run_report(qm.simulate(brief()), out, figures=False)
    assert listing(out) == {"report.html", "figures/mine.png"}


def test_a_page_without_figures_does_not_wait_for_matplotlib(out):
    code = (
        "import sys, netsquid_qmroute as qm; result = qm.simulate(sys.argv[1]); "
        "qm.report.write_run_report(result, sys.argv[2], figures=False); "
        "print('matplotlib' in sys.modules)"
    )
    command = [sys.executable, "-c", code, out.parent / "scenario.json", out]
    assert subprocess.check_output(command, text=True).strip() == "False"
    assert listing(out) == {"report.html"}

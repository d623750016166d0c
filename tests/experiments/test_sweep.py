import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest

from netsquid_qmroute import InputError, QmrouteWarning, __version__, load_scenario, simulate
from netsquid_qmroute.experiments.batch.saved_runs import load_runs
from netsquid_qmroute.experiments.metrics import measure
from netsquid_qmroute.experiments.metrics.run_tables import RunsInterrupted, summarise_runs
from netsquid_qmroute.experiments.sweep import sweep
from tests.experiments.small import (
    HOSTILE,
    brief,
    contents,
    ctrl_c_after,
    figures,
    hostile,
    with_island,
    workers_of,
    written,
)
from tests.scenarios import paths, scenario

VARY = {"routing.z": [1, 2], "hardware.cutoff_s": [None, 0.002]}
ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("sweep")


@pytest.fixture(scope="module")
def runs(folder):
    return sweep(brief(), VARY, seeds=3, out=folder, jobs=1)


def our_workers():
    return workers_of(psutil.Process())


def at_worker_start(tmp_path, monkeypatch, code):
    (tmp_path / "sitecustomize.py").write_text(code)
    monkeypatch.setenv("PYTHONPATH", f"{tmp_path}:{ROOT}")


def test_rows_follow_the_grid(runs):
    points = runs[[*VARY, "seed"]].to_numpy().tolist()
    assert points == [[z, c, s] for z in (1, 2) for c in ("null", "0.002") for s in (1, 2, 3)]
    assert summarise_runs(runs)["runs"].tolist() == [3] * 4


def test_each_run_file_can_be_run_again_by_itself(runs, folder):
    saved = json.loads((folder / "runs" / "000010.json").read_text())
    assert (saved["format"], saved["version"]) == (1, __version__)
    assert (saved["scenario"]["seed"], saved["scenario"]["hardware"]["cutoff_s"]) == (2, 0.002)
    alone = measure(simulate(saved["scenario"]))
    assert saved["metrics"].pop("weighed_outages") is None
    assert saved["metrics"] == alone == figures(runs.loc[10], alone)


def test_a_named_network_gives_what_a_single_run_gives():
    surfnet = load_scenario(ROOT / "examples" / "surfnet.yaml")
    surfnet = surfnet.with_values({"duration_s": 0.2, "failures.0.at_s": 0.02})
    runs = sweep(surfnet, {"routing.strategy": ["greedy"]}, jobs=1)
    alone = measure(simulate(surfnet.with_values({"routing.strategy": "greedy"})))
    assert figures(runs.loc[0], alone) == alone
    assert runs.attrs["scenario"] == surfnet.to_dict()


def test_two_processes_give_the_same_rows_even_if_one_is_killed(runs, folder, tmp_path):
    killed = []

    def kill_a_worker(done, total):
        if done == 2:
            killed.append(our_workers()[0])
            killed[0].kill()

    shared = sweep(brief(), VARY, seeds=3, out=tmp_path, jobs=2, progress=kill_a_worker)
    assert killed
    assert not our_workers()
    pd.testing.assert_frame_equal(shared, runs, check_exact=True)
    assert (tmp_path / "results.csv").read_bytes() == (folder / "results.csv").read_bytes()


def test_after_ctrl_c_nothing_is_lost_or_repeated(runs, tmp_path):
    with pytest.raises(RunsInterrupted) as stop:
        sweep(brief(), VARY, seeds=3, out=tmp_path, jobs=1, progress=ctrl_c_after(5))
    assert len(stop.value.runs) == 5
    assert not (tmp_path / "results.csv").exists()
    with pytest.warns(QmrouteWarning, match="unfinished; it has 5"):
        pd.testing.assert_frame_equal(load_runs(tmp_path), runs[:5])
    before, counts = contents(tmp_path / "runs"), []
    resumed = sweep(
        brief(), VARY, seeds=3, out=tmp_path, jobs=1, progress=lambda done, _: counts.append(done)
    )
    assert counts == list(range(5, 13))
    assert before.items() <= contents(tmp_path / "runs").items()
    assert not (tmp_path / "results-so-far.csv").exists()
    pd.testing.assert_frame_equal(resumed, runs, check_exact=True)


def test_a_damaged_run_file_is_run_again(runs, folder, tmp_path):
    copy = Path(shutil.copytree(folder, tmp_path / "copy"))
    (copy / "runs" / "000003.json").write_text('{"format": 1, "ki')
    shutil.copy(copy / "runs" / "000000.json", copy / "runs" / "000004.json")
    pd.testing.assert_frame_equal(sweep(brief(), VARY, seeds=3, out=copy, jobs=1), runs)


def test_a_failing_run_is_recorded_once_and_the_others_go_on(tmp_path):
    vary = {"demands.0.target": ["I", "T"]}
    runs = sweep(with_island(), vary, out=tmp_path, jobs=1)
    assert "no route" in runs["error"][0]
    assert runs["error"][1] is None
    assert runs["good_pairs_per_s"].isna().tolist() == [True, False]
    assert summarise_runs(runs)[["runs", "failed"]].to_numpy().tolist() == [[0, 1], [1, 0]]
    before = contents(tmp_path / "runs")
    sweep(with_island(), vary, out=tmp_path, jobs=1)
    assert contents(tmp_path / "runs") == before


def test_a_run_whose_process_keeps_dying_is_recorded_and_tried_on_resuming(tmp_path, monkeypatch):
    at_worker_start(
        tmp_path, monkeypatch, "import os, sys\nif '--pipe' in sys.orig_argv: os._exit(9)"
    )
    options = {"vary": {"routing.z": [1, 2]}, "out": tmp_path / "out"}
    assert sweep(brief(), **options, jobs=2)["error"].str.contains("died 3 times.*9").all()
    assert sweep(brief(), **options, jobs=1)["error"].isna().all()


def test_netsquid_runs_get_a_process_each(netsquid, tmp_path, monkeypatch):
    log = tmp_path / "processes"
    at_worker_start(
        tmp_path,
        monkeypatch,
        "import os, sys, tests.standin\n"
        "held = tests.standin.netsquid_or_standin()\n"
        "held.__enter__()\n"
        "if '--pipe' in sys.orig_argv:\n"
        f"    print(os.getpid(), file=open({str(log)!r}, 'a'), flush=True)\n",
    )
    runs = sweep(with_island(), {}, seeds=2, jobs=1, engine="netsquid")
    assert runs["error"].tolist() == [None, None]
    assert (runs["good_pairs_per_s"] > 0).all()
    assert len(set(log.read_text().split())) == 2


@pytest.mark.parametrize(
    ("change", "difference"),
    [
        ({"vary": {"routing.z": [1, 3]}}, "other keys or values"),
        ({"seeds": 2}, "other seeds"),
        ({"scenario": brief(duration_s=0.03)}, "another scenario"),
    ],
)
def test_another_sweep_is_never_overwritten(runs, folder, change, difference):
    before = contents(folder)
    with pytest.raises(InputError, match=f"different sweep, with {difference}"):
        sweep(**{"scenario": brief(), "vary": VARY, "seeds": 3, **change}, out=folder, jobs=1)
    assert contents(folder) == before


def test_a_sweep_is_known_by_its_topology_files_content_and_not_its_place(tmp_path):
    def sweep_on(name, km):
        network = written(tmp_path / name, paths("SaT", km=km))
        keys = scenario(network, "ST", duration_s=0.005)
        return sweep(keys, {"routing.z": [1]}, out=tmp_path / "out", jobs=1)

    first = sweep_on("network.json", 10)
    pd.testing.assert_frame_equal(sweep_on("moved.json", 10), first)
    with pytest.raises(InputError, match="another scenario or network"):
        sweep_on("network.json", 11)


def test_a_topology_file_that_changes_under_a_sweep_changes_nothing(tmp_path):
    file = tmp_path / "network.json"
    keys = scenario(written(file, paths("SaT")), "ST", duration_s=0.005)
    vary = {"hardware.swap_error": [0, 0.1]}
    expected = sweep(keys, vary, jobs=1)
    disturbed = sweep(keys, vary, jobs=1, progress=lambda *_: written(file, paths("ST")))
    pd.testing.assert_frame_equal(disturbed, expected)


def test_networks_seeds_and_whole_blocks_can_be_varied(tmp_path):
    files = [written(tmp_path / f"{route}.json", paths(route)) for route in ("ST", "SabT")]
    vary = {
        "network": files,
        "hardware.memory.rate_per_s": np.array([0.0]),
        "hardware.memory": [{"model": "dephasing", "rate_per_s": 1000}],
        "seed": range(4, 6),
    }
    runs = sweep(with_island(), vary, jobs=1)
    werner = (4 * 0.99 - 1) / 3
    expected = [(1 + 3 * werner**links) / 4 for links in (1, 1, 3, 3)]
    assert runs["mean_fidelity"].tolist() == pytest.approx(expected)
    assert runs["seed"].tolist() == [4, 5, 4, 5]


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"hardware.link_success": [0.5, 1.5]}, "link_success=1.5.*less than or equal to 1"),
        ({"routing.stratgy": ["none"]}, "Did you mean 'strategy'"),
        ({"failures.0.node": ["a", "q"]}, "no node 'q'"),
        ({"failures.3.at_s": [0.1]}, "list of 1"),
        ({"routing.z": []}, "at least one value"),
        ({"routing.z": [2, 2.0]}, "given twice"),
        ({"routing.strategy": "none"}, "list of values"),
        ({"routing": [object()]}, "as a scenario file would"),
        ({"failures.0.at_s": [0.1], "failures[0].at_s": [0.2]}, "same key"),
        ({"routing.z": range(1, 2000), "duration_s": range(1, 2000)}, "limit is 1,000,000"),
    ],
)
def test_a_bad_grid_is_refused_before_anything_is_written(tmp_path, vary, message):
    with pytest.raises(InputError, match=message):
        sweep(brief(), vary, out=tmp_path / "out", jobs=1)
    assert not (tmp_path / "out").exists()


def test_a_run_with_no_pairs_says_why_and_warns_once():
    far = scenario(paths("ST", km=900), "ST", duration_s=0.01) | {"hardware": {}}
    with pytest.warns(QmrouteWarning, match="length_scale") as caught:
        runs = sweep(far, {}, seeds=2, jobs=1)
    assert len(caught) == 1
    assert runs["reason"].str.contains("900 km").all()
    assert runs["mean_fidelity"].isna().all()


def test_names_are_no_formulas_in_a_spreadsheet(tmp_path):
    runs = sweep(hostile(), {"demands.0.target": HOSTILE[1:4]}, out=tmp_path, jobs=1)
    assert runs["demands.0.target"].tolist() == HOSTILE[1:4]
    for name in ("results.csv", "summary.csv"):
        with open(tmp_path / name, newline="", encoding="utf-8") as file:
            assert [row[0] for row in csv.reader(file)][1:] == ["$x_{", "[bold]", "'=1+1"]


def test_a_varied_preset_is_not_hidden_by_filled_in_defaults():
    keys = scenario(paths("ST", km=0), "ST", duration_s=0.01) | {"hardware": {"efficiency": 0.01}}
    runs = sweep(keys, {"hardware.preset": [None, "nv"]}, jobs=1)
    assert runs["mean_fidelity"].tolist() == pytest.approx([0.99, 0.8])

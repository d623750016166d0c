"""Worker processes, and the word on work that will take long."""

import multiprocessing
import os
import re
import signal
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from typing import Annotated

import psutil
import pytest
from pydantic import PlainSerializer

import netsquid_qmroute as qm
from netsquid_qmroute.experiments import slow_run_notice, sweep
from netsquid_qmroute.experiments.batch import executors
from netsquid_qmroute.experiments.batch.grid import Grid
from netsquid_qmroute.experiments.batch.processes import WorkerProcess
from netsquid_qmroute.experiments.batch.worker import TooSlow, failed
from netsquid_qmroute.validation import Settings
from tests.experiments.small import brief

ORPHANING = """
import os, time
from netsquid_qmroute.experiments.batch.processes import WorkerProcess
worker = WorkerProcess(single_use=False)
print(worker.call(os.getpid), flush=True)
worker.call(time.sleep, 600)
"""


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(slow_run_notice, "_WATCH_S", 0.02)


def test_a_worker_ends_when_its_parent_is_killed():
    environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[3])}
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", ORPHANING], env=environment, **streams) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
    for _ in range(200):
        if not psutil.wait_procs([worker], timeout=0.1)[1] or worker.status() == "zombie":
            return
    worker.kill()
    pytest.fail("The worker outlived its parent.")


def test_a_daemon_can_have_a_worker_which_keeps_off_standard_output(monkeypatch, capfd):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    with closing(WorkerProcess(single_use=False)) as worker:
        worker.call(os.write, 1, b"chatter")
    assert multiprocessing.current_process().daemon
    assert tuple(capfd.readouterr()) == ("", "chatter")


def test_ctrl_c_inside_a_serializer_stops_a_sweep_and_fails_no_run(monkeypatch):
    class Pressed(Settings):
        name: Annotated[str, PlainSerializer(lambda _: signal.default_int_handler(2, None))] = ""

    monkeypatch.setattr(
        "netsquid_qmroute.experiments.batch.worker.simulate",
        lambda *_, **__: Pressed().model_dump(),
    )
    with pytest.raises(KeyboardInterrupt):
        qm.sweep(brief(), {}, jobs=1)


def test_the_time_to_go_leaves_out_what_came_before_the_first_report(monkeypatch):
    monkeypatch.setattr(slow_run_notice.time, "monotonic", iter([100, 101, 110]).__next__)
    watch = slow_run_notice.Stopwatch()
    assert [watch.left_s(share) for share in (0.1, 0.11, 0.2)] == [None, None, pytest.approx(80)]
    times = [slow_run_notice.rough_time(time_s) for time_s in (45, 720, 20_000, 4e10)]
    assert times == ["45 seconds", "12 minutes", "5.6 hours", "1,300 years"]


def test_one_pause_for_planning_is_not_taken_for_the_pace(monkeypatch):
    monkeypatch.setattr(slow_run_notice.time, "monotonic", iter([0, 5, 6]).__next__)
    watch = slow_run_notice.Stopwatch()
    assert [watch.left_s(share) for share in (0, 1e-4, 0.2001)][1:] == [None, pytest.approx(3.9995)]


@pytest.mark.filterwarnings("error:At its present pace")
def test_an_endless_run_says_so(impatient):
    with pytest.raises(qm.QmrouteWarning, match=r"run of 1e\+09 simulated seconds.* years"):
        qm.simulate(brief(duration_s=1e9))


@pytest.mark.filterwarnings("error:At its present pace")
@pytest.mark.parametrize(
    ("vary", "seeds", "runs"),
    [({"duration_s": [0.01, 1e9]}, 1, "1 run"), ({}, 900_000, r"899,9\d\d runs")],
)
def test_a_long_sweep_says_so(impatient, monkeypatch, vary, seeds, runs):
    monkeypatch.setattr(
        "netsquid_qmroute.experiments.batch.saved_runs.SweepFolder._saved_runs", lambda _: ()
    )
    with pytest.raises(qm.QmrouteWarning, match=f"this work .{runs}, 1 at a time. will take"):
        qm.sweep(brief(), vary, seeds=seeds, jobs=1)


def test_a_run_that_was_given_up_for_the_warning_is_done_after_all(monkeypatch):
    expected = qm.sweep(brief(), {}, seeds=2, jobs=1)
    for module, name in (
        (slow_run_notice, "_WATCH_S"),
        (executors, "LONG_S"),
        (executors, "_LEAST_PATIENCE_S"),
    ):
        monkeypatch.setattr(module, name, 0)
    with pytest.warns(qm.QmrouteWarning, match="2 runs") as caught:
        assert qm.sweep(brief(), {}, seeds=2, jobs=1).equals(expected)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("estimates_s", "told"), [([3000, 90, 12, 13], ["22 minutes"]), ([3000, 90], [])]
)
def test_what_only_the_first_run_costs_is_not_counted_for_every_run(
    monkeypatch, recwarn, estimates_s, told
):
    answers = map(TooSlow, estimates_s)
    monkeypatch.setattr(executors, "perform", lambda _: next(answers, failed("done", retry=False)))
    with executors.open_pool("embedded", 100, jobs=1) as pool:
        assert len(list(pool.outcomes(Grid(qm.load_scenario(brief()), {}, 100).runs(), 100))) == 100
    assert [re.search(r"about (.*?)\.", str(warning.message))[1] for warning in recwarn] == told


def test_a_long_check_gives_its_progress_and_the_time_of_the_runs(impatient):
    def stop(done, points):
        raise KeyboardInterrupt(done, points)

    vary = {"hardware.cutoff_s": range(1, 1001), "length_scale": range(1, 1001)}
    with (
        pytest.warns(qm.QmrouteWarning, match="1,000,000 runs.*(hours|days)"),
        pytest.raises(KeyboardInterrupt, match="1000000"),
    ):
        sweep.sweep(brief(), vary, jobs=1, checking=stop)

"""What shows only in a process of its own."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil

from netsquid_qmroute import __version__
from netsquid_qmroute.experiments.batch.saved_runs import load_runs
from tests.experiments.small import brief, contents, hostile, workers_of, written

ENVIRONMENT = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[2])}
COMMAND = [sys.executable, "-m", "netsquid_qmroute"]


def call(*command, **variables):
    return subprocess.run(command, env=ENVIRONMENT | variables, capture_output=True, text=True)


def test_help_loads_no_heavy_library():
    answer = call(*COMMAND, "--help", PYTHONPROFILEIMPORTTIME="1")
    loaded = {
        line.rpartition("|")[2].strip().partition(".")[0] for line in answer.stderr.split("\n")
    }
    assert "typer" in loaded
    assert not loaded & {"numpy", "pandas", "pydantic", "scipy", "networkx", "matplotlib", "yaml"}
    for command in ("demo", "init", "plan", "run", "compare", "sweep", "require", "assess"):
        assert f"  {command} " in answer.stdout


def test_the_version_is_printed(qmroute):
    assert qmroute("--version").out == f"netsquid-qmroute {__version__}\n"


def test_an_ascii_terminal_gets_names_spelt_out(tmp_path):
    file = written(tmp_path / "scenario.json", hostile())
    answer = call(*COMMAND, "run", file, PYTHONIOENCODING="ascii")
    assert answer.returncode == 0
    assert "Z\\xfcrich" in answer.stdout


def test_a_sweep_resumes_after_ctrl_c_and_leaves_no_worker(qmroute, tmp_path, quick_reports):
    file = written(tmp_path / "scenario.json", brief())
    arguments = ["sweep", file, "--vary", "routing.z=1,2", "--seeds", "20", "--out", "out"]
    with subprocess.Popen(
        [*COMMAND, *arguments, "--jobs", "2"],
        env=ENVIRONMENT,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not any(tmp_path.glob("out/runs/*.json")):
            time.sleep(0.005)
        workers = workers_of(psutil.Process(process.pid))
        for member in (*workers, process):
            member.send_signal(signal.SIGINT)
        said = process.stderr.read()
    assert (process.returncode, len(workers)) == (130, 2)
    assert "The same command resumes" in said
    assert "Traceback" not in said
    assert not any(worker.is_running() for worker in workers)
    before = contents(tmp_path / "out" / "runs")
    assert qmroute(*arguments, "--jobs", 1).status == 0
    assert before.items() < contents(tmp_path / "out" / "runs").items()
    assert len(load_runs("out")) == 40

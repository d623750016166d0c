"""Sweeps on a real Dask scheduler and worker processes, all on the loopback interface."""

import importlib
import os
import signal
import threading

import pandas as pd
import pytest

from netsquid_qmroute import InputError, QmrouteError
from netsquid_qmroute.experiments.batch import executors
from netsquid_qmroute.experiments.sweep import sweep
from tests.experiments.small import PLUGIN, brief

distributed = pytest.importorskip("distributed")

VARY = {"routing.strategy": ["adaptive", "greedy", "none"]}


def local_cluster(workers):
    """Dask always serves a few HTTP routes; they too stay on loopback, with no dashboard."""
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=2,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address=None,
        silence_logs="CRITICAL",
    )


def test_a_cluster_runs_the_users_code_and_outlives_a_worker(tmp_path, monkeypatch):
    with local_cluster(2) as cluster:
        # Only now, so that the workers cannot import it.
        (tmp_path / "not_on_the_cluster.py").write_text(PLUGIN)
        monkeypatch.syspath_prepend(tmp_path)
        own = importlib.import_module("not_on_the_cluster")
        vary = {"routing.strategy": ["adaptive", own.Backwards, "none"]}
        options = {"vary": vary, "seeds": 4, "policies": own.policies}
        victim = cluster.workers[0].pid

        def kill_a_worker(done, total):
            if done == 3:
                os.kill(victim, signal.SIGKILL)

        address = cluster.scheduler_address
        runs = sweep(brief(), **options, scheduler=address, progress=kill_a_worker)
    pd.testing.assert_frame_equal(runs, sweep(brief(), **options, jobs=1), check_exact=True)
    assert runs["error"].isna().all()


@pytest.mark.filterwarnings("ignore:The scheduler .* has no workers")
def test_losing_the_scheduler_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(executors, "_CONNECT_S", 2)
    with local_cluster(0) as cluster, pytest.raises(QmrouteError, match="command then resumes"):
        stop = threading.Timer(0.3, cluster.close)
        sweep(brief(), VARY, scheduler=cluster.scheduler_address, progress=lambda *_: stop.start())


@pytest.mark.parametrize("address", ["", "nonsense://127.0.0.1:1"])
def test_an_address_that_is_none_is_refused(address):
    with pytest.raises(InputError, match="No Dask scheduler"):
        sweep(brief(), VARY, scheduler=address)

"""Carry out one run of many, here or in a process of its own, and report only its metrics.

A worker process is a new interpreter that takes jobs as lines of JSON. Unlike a process of
``multiprocessing``, it does not import the user's script, and a Dask worker may start one.
"""

from __future__ import annotations

import json
import os
import queue
import subprocess
import sys
import threading
import warnings
from contextlib import suppress
from typing import Any, TypedDict

from ..errors import QmrouteError, QmrouteWarning
from .account import why_no_good_pair
from .metrics import measure
from .run import simulate
from .scenario import load_scenario

_ATTEMPTS = 3
# Ctrl-C is the parent's to handle.
_START = (
    "import sys; sys.path[:] = sys.argv[1:]; "
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    f"from {__name__} import serve; serve()"
)

_last = threading.local()


class Outcome(TypedDict):
    """A run's metrics, or its error. With ``retry``, the error need not be the scenario's fault."""

    metrics: dict[str, float | None]
    warnings: list[str]
    reason: str | None
    error: str | None
    retry: bool


def failed(error: str, retry: bool) -> Outcome:
    """The outcome of a run that failed."""
    return Outcome(metrics={}, warnings=[], reason=None, error=error, retry=retry)


def perform(keys: dict[str, Any], engine: str) -> Outcome:
    """Simulate a complete scenario in this process. An error becomes part of the outcome."""
    keys = {**keys, "record_pairs": False}
    try:
        # A variant of the last scenario shares its routing service, if they can.
        last = getattr(_last, "scenario", None)
        scenario = _last.scenario = last.with_values(keys) if last else load_scenario(keys)
        result = simulate(scenario, engine)
        metrics = measure(result, scenario.service().equipment)
    except QmrouteError as error:
        return failed(str(error), retry=False)
    except Exception as error:
        return failed(f"{type(error).__name__}: {error}", retry=True)
    reason = " ".join(why_no_good_pair(result.demands)) or None
    return Outcome(
        metrics=metrics, warnings=result["warnings"], reason=reason, error=None, retry=False
    )


def perform_afresh(keys: dict[str, Any], engine: str) -> Outcome:
    """Simulate in a process that does nothing else."""
    process = WorkerProcess()
    try:
        return process.perform(keys, engine)
    finally:
        process.close()


def needs_fresh_process(engine: str) -> bool:
    """NetSquid keeps its clock and random state in globals, which must not pass between runs."""
    return engine != "embedded"


class WorkerProcess:
    """A process for one run at a time. It starts when needed, and again if it dies."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False
        self._lock = threading.Lock()

    def perform(self, keys: dict[str, Any], engine: str) -> Outcome:
        """As ``perform``. A run whose process dies is tried again, a few times."""
        for _ in range(_ATTEMPTS):
            process = self._running()
            assert process.stdin and process.stdout
            with suppress(OSError):
                process.stdin.write(json.dumps([keys, engine]).encode() + b"\n")
                process.stdin.flush()
            answer = process.stdout.readline()
            answered = answer.endswith(b"\n")
            if not answered or needs_fresh_process(engine):
                self._stop()
            if answered:
                outcome: Outcome = json.loads(answer)
                return outcome
        return failed(
            f"The run's process died {_ATTEMPTS} times, last with status {process.returncode}. It "
            "may have run out of memory; try fewer jobs.",
            retry=True,
        )

    def close(self) -> None:
        """End the process for good, even in the middle of a run."""
        self._closed = True
        self._stop()

    def _running(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise RuntimeError("This worker is closed.")
            if self._process is None:
                command = [sys.executable, "-c", _START, *map(str, sys.path)]
                pipe = subprocess.PIPE
                self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe)
            return self._process

    def _stop(self) -> None:
        with self._lock:
            process, self._process = self._process, None
        if process is not None:
            with suppress(OSError), process:
                process.kill()
            process.wait()


def serve() -> None:
    """Answer each job on standard input, and exit as soon as the parent is gone."""
    warnings.simplefilter("ignore", QmrouteWarning)
    # Whatever a simulator prints must not be taken for an answer.
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    jobs: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        for line in sys.stdin.buffer:
            jobs.put(line)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        print(json.dumps(perform(*json.loads(jobs.get()))), file=answers, flush=True)

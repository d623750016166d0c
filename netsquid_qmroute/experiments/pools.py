"""Share runs out among this process, worker processes or a Dask cluster."""

from __future__ import annotations

import os
import queue
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager
from importlib.util import find_spec
from itertools import islice
from typing import Any, NamedTuple

from ..errors import InputError, QmrouteError, QmrouteWarning
from ..version import __version__
from .grid import Run
from .run import ENGINES
from .worker import Outcome, WorkerProcess, failed, needs_fresh_process, perform, perform_afresh

_MOST_WARNINGS = 20
_MOST_JOBS = 1024
_CONNECT_S = 10

# Called with the number of runs that are finished, and the number in all.
Progress = Callable[[int, int], None]


class Pool(NamedTuple):
    """A way to start a run, and how many to keep started. Few wait, so memory does not grow."""

    submit: Callable[[dict[str, Any]], Future[Outcome]]
    width: Callable[[], int]

    def outcomes(self, runs: Iterable[Run]) -> Iterator[tuple[Run, Outcome]]:
        """Each run as it finishes. The runs' warnings are raised here, each one once."""
        waiting, warned = iter(runs), set[str]()
        started: dict[Future[Outcome], Run] = {}
        while True:
            for run in islice(waiting, max(0, self.width() - len(started))):
                started[self.submit(run.scenario)] = run
            if not started:
                return
            for future in wait(started, return_when=FIRST_COMPLETED).done:
                outcome = _outcome(future)
                yield started.pop(future), outcome
                for message in outcome["warnings"]:
                    if message not in warned and len(warned) < _MOST_WARNINGS:
                        warned.add(message)
                        warnings.warn(message, QmrouteWarning, stacklevel=2)


def open_pool(
    engine: str, runs: int, jobs: int | None, scheduler: str | None = None
) -> AbstractContextManager[Pool]:
    """A pool for so many runs: the cluster at ``scheduler``, or ``jobs`` local processes."""
    if jobs is not None and (not isinstance(jobs, int) or not 1 <= jobs <= _MOST_JOBS):
        raise InputError(f"jobs must be a whole number from 1 to {_MOST_JOBS}, not {jobs!r}.")
    if engine not in ENGINES:
        raise InputError(f"engine must be {' or '.join(ENGINES)}, not {engine!r}.")
    if scheduler is not None:
        return _cluster(engine, scheduler, jobs)
    _require_installed(engine)
    jobs = min(jobs or _cores(), runs)
    return _processes(engine, jobs) if jobs > 1 or needs_fresh_process(engine) else _here(engine)


def _require_installed(engine: str) -> None:
    if engine == "netsquid" and find_spec("netsquid") is None:
        raise InputError(
            "NetSquid is not installed here. Use the embedded engine, or see `qmroute doctor`."
        )


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _here(engine: str) -> Iterator[Pool]:
    def submit(keys: dict[str, Any]) -> Future[Outcome]:
        future: Future[Outcome] = Future()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", QmrouteWarning)
            future.set_result(perform(keys, engine))
        return future

    yield Pool(submit, lambda: 1)


@contextmanager
def _processes(engine: str, jobs: int) -> Iterator[Pool]:
    workers = [WorkerProcess() for _ in range(jobs)]
    idle: queue.SimpleQueue[WorkerProcess] = queue.SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def hand_over(keys: dict[str, Any]) -> Outcome:
        worker = idle.get()
        try:
            return worker.perform(keys, engine)
        finally:
            idle.put(worker)

    with ThreadPoolExecutor(jobs) as threads:
        try:
            yield Pool(lambda keys: threads.submit(hand_over, keys), lambda: 2 * jobs)
        finally:
            for worker in workers:
                worker.close()


@contextmanager
def _cluster(engine: str, scheduler: str, jobs: int | None) -> Iterator[Pool]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs Dask: install netsquid-qmroute with its extra 'cluster'."
        ) from None
    try:
        if not scheduler.strip():
            raise ValueError("the address is empty")
        client = Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler!r} ({error}). Give the address that "
            "`dask scheduler` prints."
        ) from None

    def width() -> int:
        # Asked again and again, since workers may join while the sweep runs.
        try:
            return jobs or max(2, 2 * sum(client.nthreads().values()))
        except Exception as error:
            raise _cluster_trouble(error) from None

    with client:
        if not client.nthreads():
            message = f"The scheduler at {scheduler} has no workers yet; waiting for one."
            warnings.warn(message, QmrouteWarning, stacklevel=2)
        executor = client.get_executor(pure=False)
        yield Pool(lambda keys: executor.submit(_on_cluster, keys, engine, __version__), width)


def _on_cluster(keys: dict[str, Any], engine: str, version: str) -> Outcome:
    if version != __version__:
        raise QmrouteError(f"a worker has netsquid-qmroute {__version__}, not {version}")
    _require_installed(engine)
    return (perform_afresh if needs_fresh_process(engine) else perform)(keys, engine)


def _outcome(future: Future[Outcome]) -> Outcome:
    try:
        return future.result()
    except OSError:
        raise
    except Exception as error:
        if type(error).__name__ == "KilledWorker":
            return failed("The run's Dask worker died on every attempt.", retry=True)
        raise _cluster_trouble(error) from None


def _cluster_trouble(error: Exception) -> QmrouteError:
    return QmrouteError(
        f"The cluster cannot go on ({type(error).__name__}: {error}). Check that the scheduler is "
        "up and that it and its workers have this release installed. The same command then resumes."
    )

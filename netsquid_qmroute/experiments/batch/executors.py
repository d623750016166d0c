"""Share runs out among this process, worker processes or a Dask cluster."""

from __future__ import annotations

import math
import os
import pickle
import queue
import sys
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, closing, contextmanager
from importlib.util import find_spec
from typing import Any

from ...errors import InputError, QmrouteError, QmrouteWarning
from ...phrases import counted
from ...version import __version__
from ..run import ENGINES
from ..slow_run_notice import LONG_S, Stopwatch, warn_of_wait
from .grid import Run
from .processes import KeepsDying, WorkerProcess
from .user_code import OwnCode
from .worker import Outcome, Task, TooSlow, failed, perform

_MOST_WARNINGS = 20
_MOST_JOBS = 1024
_CONNECT_S = 10
_OPEN_FILES_PER_PROCESS = 10
# A shorter run is not worth giving up to say how long it takes: it soon shows that by finishing.
_LEAST_PATIENCE_S = 4.0
# A process keeps its imports and predictions, so a run that was given up gets quicker with each
# try. Its time is believed once it is no less than this share of the time before.
_SETTLED = 0.75

# Called with the number of runs that are finished, and the number in all.
Progress = Callable[[int, int], None]
Answer = Outcome | TooSlow


class Pool:
    """Carries out runs, ``workers()`` at a time. Few wait their turn, so memory does not grow.

    ``remote`` workers are other processes. Each has a second run ready, unless ``most`` forbids.
    """

    def __init__(
        self,
        engine: str,
        submit: Callable[[Task], Future[Answer]],
        workers: Callable[[], int],
        remote: bool = True,
        most: int | None = None,
    ) -> None:
        self._engine, self._submit, self.workers = engine, submit, workers
        self._remote, self._most = remote, most
        self.passes_on_warnings = True
        self.per_demand = False
        self._warned: set[str] = set()
        self._told_of_wait = False
        self._last_code: OwnCode | None = None
        self._packed = b""

    def outcomes(self, runs: Iterable[Run], count: int) -> Iterator[tuple[Run, Outcome]]:
        """Each of ``count`` runs as it finishes.

        It warns within seconds if they will take long, and passes on each of their warnings once.
        """
        waiting, given_up, pace, left = iter(runs), deque[Run](), Stopwatch(), count
        started: dict[Future[Answer], Run] = {}
        estimates_s: dict[int, float] = {}
        while True:
            workers = self.workers()
            turns = -(-left // workers)
            patience_s = max(_LEAST_PATIENCE_S, LONG_S / max(1, turns))
            while len(started) < (self._most or workers * (1 + self._remote)):
                if (run := given_up.popleft() if given_up else next(waiting, None)) is None:
                    break
                started[self._submit(self._task(run, patience_s))] = run
            if not started:
                return
            for future in wait(started, return_when=FIRST_COMPLETED).done:
                run, answer = started.pop(future), _answer(future)
                if isinstance(answer, TooSlow):
                    given_up.append(run)
                    if answer.wall_s >= _SETTLED * estimates_s.get(run.number, math.inf):
                        self.tell_of_wait(left, answer.wall_s * turns)
                    estimates_s[run.number] = answer.wall_s
                    continue
                left -= 1
                yield run, answer
                self.tell_of_wait(left, pace.left_s(1 - left / count) or 0.0)
                if self.passes_on_warnings:
                    self._pass_on(answer["warnings"])

    def tell_of_wait(self, runs: int, wait_s: float) -> None:
        """Warn, once, if so many runs take long."""
        if wait_s > LONG_S and not self._told_of_wait:
            self._told_of_wait = True
            advice = "Lower duration_s, or use fewer values or seeds. Ctrl-C keeps finished runs."
            work = f"this work ({counted(runs, 'run')}, {self.workers():,} at a time)"
            warn_of_wait(work, wait_s, advice)

    def _task(self, run: Run, patience_s: float) -> Task:
        code: OwnCode | bytes = run.code
        if self._remote:
            if self._last_code is not run.code:
                self._last_code, self._packed = run.code, run.code.packed()
            code = self._packed
        patience = None if self._told_of_wait else patience_s
        return Task(run.scenario, code, self._engine, patience, self.per_demand)

    def _pass_on(self, messages: Iterable[str]) -> None:
        for message in messages:
            if message not in self._warned and len(self._warned) < _MOST_WARNINGS:
                self._warned.add(message)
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
    jobs = min(jobs or _cores(), runs, _most_processes())
    return _processes(engine, jobs) if jobs > 1 or _needs_fresh_process(engine) else _here(engine)


def _needs_fresh_process(engine: str) -> bool:
    """NetSquid keeps its clock and random state in globals, which must not pass between runs."""
    return engine != "embedded"


def _require_installed(engine: str) -> None:
    if engine == "netsquid" and find_spec("netsquid") is None:
        raise InputError(
            "NetSquid is not installed here. Use the embedded engine, or see `qmroute doctor`."
        )


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _most_processes() -> int:
    """As many as the limit on open files allows."""
    limit = -1 if sys.platform == "win32" else os.sysconf("SC_OPEN_MAX")
    return max(1, limit // _OPEN_FILES_PER_PROCESS) if limit > 0 else _MOST_JOBS


@contextmanager
def _here(engine: str) -> Iterator[Pool]:
    def submit(task: Task) -> Future[Answer]:
        future: Future[Answer] = Future()
        future.set_result(perform(task))
        return future

    yield Pool(engine, submit, lambda: 1, remote=False)


@contextmanager
def _processes(engine: str, jobs: int) -> Iterator[Pool]:
    workers = [WorkerProcess(single_use=_needs_fresh_process(engine)) for _ in range(jobs)]
    idle: queue.SimpleQueue[WorkerProcess] = queue.SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def hand_over(task: Task) -> Answer:
        worker = idle.get()
        try:
            return _perform_in(worker, task)
        finally:
            idle.put(worker)

    with ThreadPoolExecutor(jobs) as threads:
        try:
            yield Pool(engine, lambda task: threads.submit(hand_over, task), lambda: jobs)
        finally:
            for worker in workers:
                worker.close()


def _perform_in(worker: WorkerProcess, task: Task) -> Answer:
    try:
        return worker.call(perform, task)
    except KeepsDying as deaths:
        message = f"The run's process {deaths}. It may have run out of memory; try fewer jobs."
        return failed(message, retry=True)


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

    def workers() -> int:
        # Asked again and again, since workers may join while the sweep runs.
        try:
            return max(1, min(jobs or sys.maxsize, sum(client.nthreads().values())))
        except Exception as error:
            raise _cluster_trouble(error) from None

    with client:
        if not client.nthreads():
            message = f"The scheduler at {scheduler} has no workers yet; waiting for one."
            warnings.warn(message, QmrouteWarning, stacklevel=2)
        executor = client.get_executor(pure=False)

        def submit(task: Task) -> Any:
            # As bytes, so that neither Dask nor its scheduler looks inside.
            return executor.submit(_on_cluster, pickle.dumps(task), __version__)

        yield Pool(engine, submit, workers, most=jobs)


def _on_cluster(pickled: bytes, version: str) -> Answer:
    if version != __version__:
        raise QmrouteError(f"a worker has netsquid-qmroute {__version__}, not {version}")
    task: Task = pickle.loads(pickled)
    _require_installed(task.engine)
    if not _needs_fresh_process(task.engine):
        return perform(task)
    with closing(WorkerProcess(single_use=True)) as worker:
        return _perform_in(worker, task)


def _answer(future: Future[Answer]) -> Answer:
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

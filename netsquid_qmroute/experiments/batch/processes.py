"""Worker processes, from loky. They do not import the user's script, so it needs no main guard.

A new process imports this module first, so it loads nothing heavy: Ctrl-C is soon ignored there.
"""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from loky import BrokenProcessPool, ProcessPoolExecutor

_ATTEMPTS = 3
_WATCH_PARENT_S = 0.2

_Answer = TypeVar("_Answer")
_starting = threading.Lock()


class KeepsDying(Exception):
    """A call's process died on every attempt."""


class WorkerProcess:
    """A process for one call at a time. It starts when needed, and again if it dies.

    Each has an executor to itself, since a death fails every call that an executor holds.
    With ``single_use``, every call gets a new process.
    """

    def __init__(self, single_use: bool) -> None:
        self._single_use = single_use
        self._executor: Any = None
        self._closed = False
        self._lock = threading.Lock()

    def call(self, function: Callable[..., _Answer], *arguments: Any) -> _Answer:
        """The function's answer. If the process dies, the call is tried again, a few times."""
        for _ in range(_ATTEMPTS):
            try:
                answer: _Answer = self._submit(function, *arguments).result()
            except BrokenProcessPool as error:
                codes = str(error).partition("exit codes of the workers are ")[2].partition("\n")[0]
                self._stop()
            else:
                if self._single_use:
                    self._stop()
                return answer
        status = f", last with status {codes.strip('{}')}" if codes.strip("{}") else ""
        raise KeepsDying(f"died {_ATTEMPTS} times{status}")

    def close(self) -> None:
        """End the process for good, even in the middle of a call."""
        self._closed = True
        self._stop()

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        with self._lock, _allowing_children():
            if self._closed:
                raise RuntimeError("This worker is closed.")
            if self._executor is None:
                self._executor = ProcessPoolExecutor(1, initializer=_begin, initargs=(os.getpid(),))
            return self._executor.submit(function, *arguments)

    def _stop(self) -> None:
        with self._lock:
            if self._executor is not None:
                self._executor.shutdown(kill_workers=True)
                self._executor = None


@contextmanager
def _allowing_children() -> Iterator[None]:
    """A Dask worker is a daemon, which may start no process lest it be orphaned. Ours never are."""
    this = multiprocessing.current_process()
    with _starting:
        was_daemon, this.daemon = this.daemon, False
        try:
            yield
        finally:
            this.daemon = was_daemon


def _begin(parent_pid: int) -> None:
    # Ctrl-C is the parent's to handle, and so is standard output, which may be JSON.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)
    threading.Thread(target=_exit_with_parent, args=(parent_pid,), daemon=True).start()


def _exit_with_parent(parent_pid: int) -> None:
    parent = multiprocessing.parent_process()
    # loky gives a handle to wait on only on Windows. Elsewhere an orphan gets another parent.
    if parent is not None and parent.sentinel is not None:
        parent.join()
    else:
        while os.getppid() == parent_pid:
            time.sleep(_WATCH_PARENT_S)
    os._exit(0)

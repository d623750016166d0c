"""What the command prints: answers on standard output, and everything else on standard error."""

from __future__ import annotations

import io
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

from ..engines.saving.saved_files import to_json
from ..errors import QmrouteWarning

BAD_INPUT = 2
INTERRUPTED = 130

# How often a log file, unlike a terminal, gets a line of progress.
_LOG_EVERY_S = 5.0


def show(text: str) -> None:
    """Print an answer."""
    print(_printable(text), flush=True)


def show_json(document: Any) -> None:
    """Print an answer as JSON."""
    print(to_json(document), flush=True)


def tell(text: str) -> None:
    """Print a remark, a warning or an error."""
    print(_printable(text), file=sys.stderr, flush=True)


def tell_written(folder: str | Path, data_file: str, page: Path) -> None:
    """Name a report's page, and the file of figures beside it."""
    tell(f"Wrote {Path(folder).expanduser() / data_file} and {page}")


def show_found(found: Any, as_json: bool) -> None:
    """Print an answer that has both words and a ``to_dict``."""
    if as_json:
        show_json(found.to_dict())
    else:
        show(str(found))


def warn(messages: Iterable[str]) -> None:
    """Print warnings, unless they have been printed already."""
    for message in messages:
        warnings.warn(message, QmrouteWarning, stacklevel=2)


def _printable(text: str) -> str:
    from ..phrases import printable_lines

    return printable_lines(text.split("\n"))


@contextmanager
def plain_streams() -> Iterator[None]:
    """Print each warning once, as a plain line, and spell out what the terminal cannot encode."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    told: set[str] = set()

    def show_once(message: Warning | str, *_: Any, **__: Any) -> None:
        # A warning about a file comes again, without the file's name, from each run.
        text = str(message).removeprefix("network: ")
        if not any(said.endswith(text) for said in told):
            told.add(str(message))
            tell(f"Warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", QmrouteWarning)
        warnings.showwarning = show_once
        yield


@contextmanager
def progress(label: str) -> Iterator[Callable[..., None]]:
    """A function that takes a share that is done, or how many are done of how many.

    It may be given another ``label``. What a plugin prints meanwhile goes to standard error.
    """
    if not sys.stderr.isatty():
        with redirect_stdout(sys.stderr):
            yield _progress_lines(label)
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=None)

        def update(done: float, total: int | None = None, label: str = label) -> None:
            count = f" {done:,} of {total:,}" if total else ""
            bar.update(task, completed=done, total=total or 1, description=label + count)

        yield update


def _progress_lines(label: str) -> Callable[..., None]:
    last_s = time.monotonic()

    def update(done: float, total: int | None = None, label: str = label) -> None:
        nonlocal last_s
        if time.monotonic() - last_s >= _LOG_EVERY_S or done == total:
            last_s = time.monotonic()
            tell(f"{label} {done:,} of {total:,}" if total else f"{label} {done:.0%}")

    return update

"""Files that are written whole or not at all, so that Ctrl-C or a full disk loses nothing."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from .errors import InputError

PathName = str | os.PathLike[str]


@contextmanager
def replacing(path: PathName) -> Iterator[TextIO]:
    """A text file that takes the place of ``path`` only once it is complete."""
    destination = Path(os.path.realpath(os.path.expanduser(path)))
    if os.path.exists(destination) and not os.path.isfile(destination):
        raise InputError(f"{path}: this is not a plain file; give a file's name.")
    partial = destination.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with open(partial, "x", encoding="utf-8", errors="backslashreplace", newline="") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, destination)
    except OSError as error:
        raise InputError(f"{path}: the file cannot be written: {error.strerror}.") from None
    finally:
        with suppress(OSError):
            partial.unlink()

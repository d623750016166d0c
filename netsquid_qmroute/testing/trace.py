"""A run's events as JSON Lines."""

from __future__ import annotations

import json
import os
from typing import Any

from ..engines.recording.events import Event
from ..errors import InputError


class JsonLinesTrace:
    """An observer that writes one line an event. Use it as a context manager."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        try:
            self._file = open(path, "w", encoding="utf-8", newline="\n")  # noqa: SIM115
        except OSError as error:
            raise InputError(f"{path}: the trace cannot be written: {error.strerror}.") from None

    def __call__(self, event: Event) -> None:
        self._file.write(json.dumps(event.to_dict()) + "\n")

    def __enter__(self) -> JsonLinesTrace:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()


def read_trace(path: str | os.PathLike[str]) -> list[dict[str, Any]]:
    """The events of a trace, in order."""
    events = []
    with open(path, encoding="utf-8-sig") as file:
        for number, line in enumerate(file, start=1):
            try:
                events += [json.loads(line)] if line.strip() else []
            except json.JSONDecodeError as error:
                raise InputError(f"{path}, line {number}: not an event: {error.msg}.") from None
    return events

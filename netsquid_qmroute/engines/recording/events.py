"""What a simulation tells those who watch it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, slots=True)
class Event:
    """Something that happened at a node. ``details`` are JSON-ready."""

    time_s: float
    node: str
    kind: str
    details: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        """The event as one flat mapping."""
        return {"time_s": self.time_s, "node": self.node, "kind": self.kind, **self.details}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Event:
        """The reverse of ``to_dict``."""
        details = dict(data)
        return cls(details.pop("time_s"), details.pop("node"), details.pop("kind"), details)


Observer = Callable[[Event], None]

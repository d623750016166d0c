"""What a simulation tells those who watch it."""

from __future__ import annotations

from collections.abc import Callable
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


Observer = Callable[[Event], None]

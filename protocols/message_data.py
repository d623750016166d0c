"""Messages and notes as the plain data that a trace or a result holds."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Set
from dataclasses import fields, is_dataclass
from enum import Enum
from typing import Any

from ..physics import PairState
from .messages import Circuit


def as_data(value: Any) -> Any:
    """A copy that is ready for JSON. An object becomes its ``type`` and its fields."""
    if value is None or type(value) in (str, int, float, bool):
        return value
    if isinstance(value, Circuit):
        return {"id": value.id, "path": list(value.path)}
    if isinstance(value, PairState):
        return {"fidelity": value.fidelity}
    if is_dataclass(value) and not isinstance(value, type):
        parts = {f.name: getattr(value, f.name) for f in fields(value) if f.repr}
    elif isinstance(value, Enum):
        return as_data(value.value)
    elif hasattr(value, "tolist"):
        return as_data(value.tolist())
    elif isinstance(value, Mapping):
        return {str(key): as_data(entry) for key, entry in value.items()}
    elif isinstance(value, Set):
        entries = list(map(as_data, value))
        return sorted(entries, key=lambda e: (e, "") if type(e) in (int, float) else (0, str(e)))
    elif isinstance(value, Collection) and not isinstance(value, str | bytes):
        return list(map(as_data, value))
    elif hasattr(value, "__dict__") and not callable(value):
        parts = vars(value)
    else:
        return str(value)
    return {"type": type(value).__name__, **{key: as_data(part) for key, part in parts.items()}}

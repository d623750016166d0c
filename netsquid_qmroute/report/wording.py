"""Numbers and names as a reader sees them, in figures and pages alike."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from .. import phrases
from ..phrases import printable

MISSING = "\N{EN DASH}"
_TIME_UNITS = ((1.0, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns"))
_MISHAPS = {
    "memory": "The memory of {} fails",
    "slots": "Memory slots of {} fail",
    "degraded": "The memory of {} degrades",
    "crash": "{} crashes",
    "link": "The link {} is cut",
}


def shortened(text: object, most: int = 28) -> str:
    """Printable text of at most ``most`` characters. Names often differ only at their ends."""
    whole = printable(text)
    tail = most // 3
    return whole if len(whole) <= most else f"{whole[: most - tail - 1]}…{whole[-tail:]}"


def is_missing(value: Any) -> bool:
    """Whether a value is None or NaN."""
    return value is None or (isinstance(value, float) and math.isnan(value))


def number(value: float | None, digits: int = 4) -> str:
    """A number to so many significant digits, with no exponent unless it is extreme."""
    if value is None or is_missing(value):
        return MISSING
    rounded = float(f"{value:.{digits}g}")
    return f"{value:,.0f}" if 1000 <= abs(rounded) < 1e12 else f"{value:.{digits}g}"


def time_unit(time_s: float) -> tuple[float, str]:
    """The unit that suits a time: its size in seconds, and its symbol."""
    fitting = ((size_s, name) for size_s, name in _TIME_UNITS if abs(time_s) >= size_s * 0.9995)
    return next(fitting, _TIME_UNITS[-1] if time_s else _TIME_UNITS[0])


def duration(time_s: float | None) -> str:
    """A time such as ``13.7 ms``."""
    if time_s is None or is_missing(time_s):
        return MISSING
    size_s, symbol = time_unit(time_s)
    return f"{number(time_s / size_s, 3)}\N{NO-BREAK SPACE}{symbol}"


def instant(time_s: float | None) -> str:
    """A moment of the run, to the microsecond."""
    if time_s is None:
        return MISSING
    return f"{time_s:.6f}".rstrip("0").rstrip(".") + "\N{NO-BREAK SPACE}s"


def route(path: Sequence[str]) -> str:
    """A path as its names with arrows between."""
    return phrases.route(path, " → ")


def victim(node: str, neighbour: str | None = None) -> str:
    """The name of a node, or of its link to a neighbour."""
    return node if neighbour is None else f"{node} \N{EN DASH} {neighbour}"


def mishap(kind: str, name: str, is_link: bool = False, has_hardware: bool = False) -> str:
    """A failure in words."""
    if kind == "degraded" and (is_link or has_hardware):
        return f"The {'link' if is_link else 'hardware of'} {name} degrades"
    return _MISHAPS.get(kind, "{} fails").format(name)


def engine_note(engine: str, version: str) -> str:
    """What made the numbers."""
    return f"netsquid-qmroute {version}, engine: {engine}"

"""Single values from a file: names, numbers, lengths with units, and places on a map.

Each function raises an InputError that says what is wrong. The caller adds where.
"""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from heapq import nsmallest
from numbers import Real
from typing import Any

from ...errors import InputError
from ...quantities import LENGTH

Point = tuple[float, float]

EARTH_RADIUS_KM = 6371.0
_METRES_PER_UNIT = {unit: float(1000 * size) for unit, size in LENGTH.sizes.items()}
_LENGTH_WORDS = ("length", "len", "distance", "dist")
_LENGTH_KEY = re.compile(
    r"(?:(?:link|edge|fiber|fibre|cable|span|route|physical|total) ?)?"
    rf"({'|'.join(_LENGTH_WORDS)})(?: ?(?:in )?(.+))?"
)
_WITH_UNIT = re.compile(r"(.*[0-9.])\s?([a-z]+)")
_UNKNOWN = frozenset({"", "-", "?", "na", "n/a", "#n/a", "nan", "none", "null", "unknown"})


@contextmanager
def located(where: str) -> Iterator[None]:
    """Put ``where`` in front of the message of an InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def shown(value: Any) -> str:
    """A value for a message: short, and with control characters escaped."""
    if isinstance(value, Mapping):
        return "a mapping"
    if isinstance(value, list) and not all(isinstance(entry, str | Real) for entry in value):
        return "a list"
    if value is None or isinstance(value, bool):
        return "nothing" if value is None else str(value).lower()
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def examples(items: Collection[str], most: int = 5) -> str:
    """The first few items by name, for a note."""
    first = ", ".join(
        item if item.isprintable() and len(item) <= 120 else shown(item)
        for item in nsmallest(most, items)
    )
    return first if len(items) <= most else f"{first} and {len(items) - most:,} more"


def words(key: str) -> str:
    """A key without its case and punctuation: ``Length_(KM)`` becomes ``length km``."""
    return " ".join(re.findall(r"[^\W_]+", key.casefold()))


def is_missing(value: Any) -> bool:
    """Whether a value is one of the usual ways to say that it is not known."""
    if isinstance(value, str):
        return value.strip().lower() in _UNKNOWN
    return value is None or (isinstance(value, float) and math.isnan(value))


def name(value: Any, what: str) -> str:
    """A node's name, as it was spelt."""
    if value != "" if isinstance(value, str) else _is_number(value):
        return str(value)
    if value is None:
        raise InputError(f"{what} is missing. If a node is named null, put that in quotes.")
    hint = " Put such a name in quotes." if isinstance(value, bool) else ""
    raise InputError(f"{what} must be a node's name, not {shown(value)}.{hint}")


def names(value: Any, what: str) -> tuple[str, ...]:
    """Names from a list, or from text in which commas, semicolons or bars part them."""
    if isinstance(value, str):
        value = [part.strip() for part in re.split("[,;|]", value) if part.strip()]
    elif _is_number(value) or isinstance(value, set | frozenset):
        value = [value] if _is_number(value) else list(value)
    for entry in sequence(value, what):
        if entry == "" or not (isinstance(entry, str) or _is_number(entry)):
            raise InputError(f"each entry of {what} must be a name, not {shown(entry)}.")
    return tuple(map(str, value or ()))


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def number(value: Any, what: str) -> float:
    """A finite number, which may be written as text."""
    try:
        result = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        result = math.nan
    if not math.isfinite(result):
        raise InputError(f"{what} must be a number, not {shown(value)}.")
    return result


def integer(value: Any, what: str) -> int:
    """A whole number, which may be written as text or with a decimal point."""
    result = number(value, what)
    if not result.is_integer():
        raise InputError(f"{what} must be a whole number, not {shown(value)}.")
    return int(result)


def mapping(value: Any, what: str) -> Mapping[str, Any]:
    """A mapping; an absent one is empty."""
    if value is not None and not isinstance(value, Mapping):
        raise InputError(f"{what} must be a mapping of keys to values, not {shown(value)}.")
    return value or {}


def sequence(value: Any, what: str) -> list[Any] | tuple[Any, ...]:
    """A list; an absent one is empty."""
    if value is not None and not isinstance(value, list | tuple):
        raise InputError(f"{what} must be a list, not {shown(value)}.")
    return value or []


def records(document: Mapping[str, Any], key: str) -> Iterator[tuple[str, Mapping[str, Any]]]:
    """The mappings listed under ``key``, each with its place, such as ``links[3]``."""
    for index, entry in enumerate(sequence(document.get(key), key)):
        place = f"{key}[{index}]"
        yield place, mapping(entry, place)


def numbers(value: Any, what: str) -> tuple[float, ...]:
    """Numbers from a list, or from text such as ``[4.96, 52.42]``."""
    if isinstance(value, str):
        value = re.findall(r"[^\s,;!\[\]()]+", value)
    elif hasattr(value, "tolist"):
        value = value.tolist()
    return tuple(number(entry, f"each entry of {what}") for entry in sequence(value, what))


def point(value: Any, what: str) -> Point:
    """Two numbers."""
    found = numbers(value, what)
    if len(found) != 2:
        raise InputError(f"{what} must be two numbers, not {shown(value)}.")
    x, y = found
    return x, y


def base_position(value: Any, what: str) -> tuple[int, ...]:
    """A node's place in the base-graph."""
    entries = numbers([value] if isinstance(value, int) else value, what)
    return tuple(integer(entry, f"each entry of {what}") for entry in entries)


def on_globe(place: Point) -> bool:
    """Whether two numbers can be a longitude and a latitude."""
    longitude, latitude = place
    return abs(longitude) <= 180 and abs(latitude) <= 90


def great_circle_km(start: Point, end: Point) -> float:
    """The haversine distance between two (longitude, latitude) points."""
    (longitude, latitude), (to_longitude, to_latitude) = start, end
    east, north = math.radians(to_longitude - longitude), math.radians(to_latitude - latitude)
    narrowing = math.cos(math.radians(latitude)) * math.cos(math.radians(to_latitude))
    haversine = math.sin(north / 2) ** 2 + narrowing * math.sin(east / 2) ** 2
    return 2 * EARTH_RADIUS_KM * math.asin(min(1.0, math.sqrt(haversine)))


@lru_cache(maxsize=1024)
def length_key(key: str) -> tuple[int, str | None] | None:
    """For a key that names a length: its rank among such keys (best is lowest) and its unit."""
    text = words(key)
    if text in _METRES_PER_UNIT and text not in ("m", "cm", "mm", "ft"):
        return len(_LENGTH_WORDS), text
    if not (match := _LENGTH_KEY.fullmatch(text)):
        return None
    rank, unit = _LENGTH_WORDS.index(match[1]), match[2]
    if unit is None:
        return rank + 2 * len(_LENGTH_WORDS), None
    if unit in _METRES_PER_UNIT:
        return (rank if _METRES_PER_UNIT[unit] == 1000 else rank + len(_LENGTH_WORDS)), unit
    # Brackets hold a unit, so one that we do not know is refused when it is used.
    bracketed = key.rstrip().endswith((")", "]")) and match[1] in text.split()
    return (3 * len(_LENGTH_WORDS), unit) if bracketed else None


def is_length_unit(word: str) -> bool:
    """Whether a word is a unit that ``length_km`` converts."""
    return word.lower() in _METRES_PER_UNIT


def length_km(value: Any, what: str, unit: str | None = None) -> float | None:
    """A length in km, from a number in ``unit`` or from text such as ``500 m``."""
    if is_missing(value):
        return None
    if isinstance(value, str) and value[-1].isalpha() and len(value) < 60:
        match = _WITH_UNIT.fullmatch(value.lower())
        if match and match[2] in _METRES_PER_UNIT:
            value, unit = match[1], match[2]
    metres = _METRES_PER_UNIT.get(unit or "km")
    if metres is None:
        raise InputError(f"{what} has the unknown unit {shown(unit)}; use km, m or miles.")
    length = number(value, what)
    if length < 0:
        raise InputError(f"{what} must be 0 or more, not {shown(value)}.")
    return length + 0.0 if metres == 1000 else length * metres / 1000

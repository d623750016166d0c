"""Quantities with units. A key's name ends in its unit, and a value may bring another."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real

from .errors import InputError, did_you_mean, nearest

INFINITY_WORDS = frozenset(
    ("inf", "+inf", ".inf", "infinity", "infinite", "\u221e", "never", "forever", "unlimited")
)

# No time, length or loss is larger, so that their sums and products stay within a float.
LARGEST = 1e12

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?) ?(\D.*)")
_OF_A_RATE = re.compile("rate|freq", re.IGNORECASE)
_LONGEST_QUANTITY = 60


@dataclass(frozen=True)
class Dimension:
    """The keys that end in ``suffix``, and the size of each unit in theirs."""

    suffix: str
    name: str
    examples: str
    sizes: Mapping[str, Decimal]

    def size_of(self, unit: str) -> Decimal | None:
        """The size of a unit, in any case but where that tells milli from mega."""
        unit = re.sub(r"\s*(?:/|\bper\b)\s*", "/", unit.strip())
        unit = unit.replace("\u00b5", "u").replace("\u03bc", "u")
        if unit in self.sizes or unit.lower() in ("mhz", "ms"):
            return self.sizes.get(unit)
        return next((size for u, size in self.sizes.items() if u.lower() == unit.lower()), None)


def _sizes(spellings: Mapping[str, str]) -> dict[str, Decimal]:
    """A word that ends in ``(s)`` has a plural."""
    return {
        word.replace("(s)", plural): Decimal(size)
        for size, words in spellings.items()
        for word in words.split()
        for plural in ("", "s")
    }


_SECONDS = {
    "1e-12": "ps picosecond(s)",
    "1e-9": "ns nsec nanosecond(s)",
    "1e-6": "us usec microsecond(s)",
    "1e-3": "ms msec millisecond(s)",
    "1": "s sec(s) second(s)",
    "60": "min(s) minute(s)",
    "3600": "h hr(s) hour(s)",
    "86400": "d day(s)",
    "604800": "week(s)",
    "31557600": "y yr(s) year(s)",
}
_KM = {
    "1": "km(s) kilometer(s) kilometre(s)",
    "1e-3": "m meter(s) metre(s)",
    "1e-5": "cm",
    "1e-6": "mm",
    "1.609344": "mi mile(s)",
    "1.852": "nmi",
    "0.0003048": "ft feet",
}
TIME = Dimension("_s", "seconds", "s, ms, us, ns, min, h, d or yr", _sizes(_SECONDS))
LENGTH = Dimension("_km", "km", "km, m or miles", _sizes(_KM))
_RATE = Dimension(
    "_per_s",
    "events per second",
    "Hz, kHz, MHz, /s, /ms or /h",
    _sizes({"1e-3": "mHz", "1": "Hz", "1e3": "kHz", "1e6": "MHz", "1e9": "GHz"})
    | {f"/{unit}": 1 / size for unit, size in TIME.sizes.items()}
    | {"pairs/s": Decimal(1)},
)
_ATTENUATION = Dimension(
    "_db_per_km", "dB/km", "dB/km or dB/m", {f"dB/{u}": 1 / s for u, s in LENGTH.sizes.items()}
)
_SPEED = Dimension(
    "_km_per_s",
    "km/s",
    "km/s, m/s or c",
    {"c": Decimal("299792.458")}
    | {
        f"{length}/{time}": LENGTH.sizes[length] / TIME.sizes[time]
        for length in ("km", "m")
        for time in ("s", "ms", "us", "ns")
    },
)
_ANGLE = Dimension(
    "_sigma",
    "radians",
    "rad or deg",
    _sizes({"1": "rad radian(s)", "1e-3": "mrad", repr(math.radians(1)): "\u00b0 deg degree(s)"}),
)
# A suffix comes before those that it ends in.
_DIMENSIONS = (_ATTENUATION, _SPEED, _RATE, LENGTH, TIME, _ANGLE)


def dimension_of(key: str) -> Dimension | None:
    """What a key measures, by the end of its name."""
    return next((d for d in _DIMENSIONS if key.endswith(d.suffix)), None)


def quantity(value: object, key: str) -> float:
    """A number, or text such as ``"5 ms"``, in the unit that ``key`` ends in.

    A key without a unit takes a percentage. Raises InputError.

    >>> quantity("5 ms", "cutoff_s")
    0.005
    """
    if isinstance(value, str) and len(text := " ".join(value.split())) <= _LONGEST_QUANTITY:
        if text.lower() in INFINITY_WORDS:
            return math.inf
        try:
            return float(text)
        except ValueError:
            if match := _QUANTITY.fullmatch(text):
                # In decimals, so that 5 ms is exactly the number that 0.005 is.
                return float(Decimal(match[1]) * _unit_size(match[2], key, text))
    elif isinstance(value, Real) and not isinstance(value, bool):
        return float(value)
    raise InputError(f"{key} must be a number, not {value!r:.60}.")


def _unit_size(unit: str, key: str, text: str) -> Decimal:
    dimension = dimension_of(key)
    if dimension is None and unit == "%":
        return Decimal("0.01")
    if dimension is not None and (size := dimension.size_of(unit)) is not None:
        return size
    if re.match(r"[,']\d", unit):
        raise InputError(f"{key} must be a number with a point and no grouping, not {text!r}.")
    wanted = f"alone or with a unit such as {dimension.examples}" if dimension else "with no unit"
    raise InputError(f"{key} must be a number, {wanted}, not {text!r}.")


def suggest_key(key: str, value: object, known: Collection[str]) -> str:
    """Like ``did_you_mean``, but a key in another unit is never offered as a mere renaming."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]*$)", " ", key[:100]).replace("/", " per ")
    words = re.findall(r"[^\W_]+", spaced)
    for start in range(1, len(words)):
        stem, unit = "_".join(words[:start]).lower(), " ".join(words[start:])
        if unit != "mHz":  # Keys are mostly in one case, which then says nothing.
            unit = {"ms": "ms", "mhz": "MHz"}.get(unit.lower(), unit)
        for dimension in _DIMENSIONS:
            if (size := dimension.size_of(unit)) is not None:
                stems = {
                    k.removesuffix(dimension.suffix) for k in known if dimension_of(k) is dimension
                }
                if meant := nearest(stem, stems):
                    return _conversion(meant + dimension.suffix, dimension, value, unit, size)
                return ""
    hint = did_you_mean(key[:100], known)
    found = dimension_of(nearest(key[:100], known) or "")
    if found is TIME and _OF_A_RATE.search(key[:100]):
        hint += " It is a time in seconds, so give the inverse of the rate."
    elif found:
        hint += f" It is in {found.name}, unless the value names a unit ({found.examples})."
    return hint


def _conversion(key: str, dimension: Dimension, value: object, unit: str, size: Decimal) -> str:
    if size == 1:
        return f" Did you mean {key!r}?"
    number = 1.0
    with suppress(TypeError, ValueError, OverflowError):
        number = given if abs(given := float(str(value))) < 1e300 else number
    return (
        f" Did you mean {key!r}? It is in {dimension.name}, so convert the value as well: "
        f"{key}: {number * float(size):.12g}, or {key}: {number:.12g} {unit}."
    )

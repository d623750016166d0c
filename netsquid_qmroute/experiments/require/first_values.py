"""The values of a scenario's key that a search tries first."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...errors import InputError, QmrouteWarning
from ...quantities import quantity
from ..scenario import Scenario, key_parts
from .bisection import Ladder

_FACTORS = (2, 4, 10, 100, 1000)
_SHARES = (0, 1e-4, 0.001, 0.01, 0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97, 0.99, 0.999, 1)
_STEPS_OF_A_RANGE = 7
_TYPICAL_KM = 50.0


def ladder_for(scenario: Scenario, key: str, between: Sequence[float | str] | None) -> Ladder:
    """Across the range ``between``, or else a thousand times either way from the present value.

    Raises InputError unless the key takes a number. Values that it does not take are left out.
    """
    present = _value_of(scenario, key)
    if key == "seed" or isinstance(present, bool) or not isinstance(present, int | float | None):
        raise InputError(f"{key} is not a quantity, so it has no threshold. Use sweep to vary it.")
    ends = None if between is None else _ends(scenario, key, between)
    start = max(ends) if ends else present or _typical(scenario, key)
    whole = all(_fault(scenario, key, start * nudge) for nudge in (1 - 1e-6, 1 + 1e-6))
    share = not _fault(scenario, key, 0.999) and bool(_fault(scenario, key, 1.001))
    if ends:
        low, high = ends
        spaced = np.geomspace if high > 10 * low > 0 else np.linspace
        inside = spaced(low, high, _STEPS_OF_A_RANGE)[1:-1].tolist()
        digits = 2 - math.floor(math.log10(min(high - low, abs(inside[0]) or 1.0)))
        wanted = [low, high, *(round(value, digits) for value in inside)]
        start = low
    elif share:
        wanted = [start, *_SHARES]
    else:
        scaled = [start * factor**power for factor in _FACTORS for power in (-1, 1)]
        wanted = [start, *(float(f"{value:.6g}") for value in scaled)]
        # A thousand times as many memories would only fill the computer's own.
        wanted = [value for value in wanted if not whole or value <= max(100, 10 * start)]
    if present == 0 and not ends:
        start = 0
    kind = round if whole else float
    values = sorted({kind(value) for value in (start, *wanted)})
    usable = [value for value in values if not _fault(scenario, key, value)]
    return Ladder(usable, kind(start), whole, share, given=ends is not None)


def _value_of(scenario: Scenario, key: str) -> Any:
    value: Any = scenario.to_dict()
    value["routing"] |= {key: getattr(scenario.routing, key) for key in scenario.routing.left_out}
    for part in key_parts(key):
        if isinstance(value, list) and part.isdecimal() and int(part) < len(value):
            value = value[int(part)]
        else:
            value = value.get(part) if isinstance(value, dict) else None
    return value


def _ends(scenario: Scenario, key: str, between: Sequence[float | str]) -> tuple[float, float]:
    ends = [] if isinstance(between, str) else sorted(quantity(end, key) for end in between)
    if len(ends) != 2 or ends[0] == ends[1] or not all(map(math.isfinite, ends)):
        raise InputError(f"{key}: a range is two different finite numbers, such as 0.1,10.")
    for end in ends:
        if fault := _fault(scenario, key, end):
            raise fault
    low, high = ends
    return low, high


def _typical(scenario: Scenario, key: str) -> float:
    """A value to start from, for a key that is 0 or not set."""
    guesses = [0.5, 1.0, 0.1]
    if key.endswith("_km"):
        guesses.insert(0, _TYPICAL_KM)
    elif key.endswith("_per_s"):
        guesses.insert(0, 100 / scenario.duration_s)
    elif key.endswith("_s"):
        guesses.insert(0, scenario.duration_s / 100)
    faults = [_fault(scenario, key, guess) for guess in guesses]
    for guess, fault in zip(guesses, faults, strict=True):
        if fault is None:
            return guess
    raise next(filter(None, faults))


def _fault(scenario: Scenario, key: str, value: float) -> InputError | None:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", QmrouteWarning)
            variant = scenario.with_values({key: value})
            variant.to_dict(), variant.faults()
    except InputError as error:
        return error
    return None

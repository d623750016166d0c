"""Delay and loss in fibre, and the number of attempts that a heralded pair takes."""

from __future__ import annotations

import math
import random
from collections.abc import Callable

import numpy as np

from ..errors import InputError
from .states import Reals, require_probability

_DELAY_S_PER_KM = 5e-6
SPEED_KM_PER_S = 200_000.0


def fibre_delay_s(length_km: float, speed_km_per_s: float = SPEED_KM_PER_S) -> float:
    """The time that light takes one way; by default 5 microseconds per km."""
    if not length_km >= 0:
        raise InputError(f"length_km must be 0 or more, not {length_km}.")
    return length_km * _DELAY_S_PER_KM * (SPEED_KM_PER_S / speed_km_per_s)


def transmission(length_km: float, attenuation_db_per_km: float) -> float:
    """The chance that a photon survives the fibre."""
    return math.pow(10, -attenuation_db_per_km * length_km / 10)


def draw_attempts(success: float, rng: random.Random) -> float:
    """The number of attempts up to and including the first success; inf if there is none."""
    return attempt_sampler(success, rng)()


def attempt_sampler(success: float, rng: random.Random) -> Callable[[], float]:
    """``draw_attempts`` with its arguments fixed, which is quicker when it is called often."""
    require_probability("success", success)
    if success in (0, 1):
        return lambda: 1.0 if success else math.inf
    log_failure, uniform, log1p = math.log1p(-success), rng.random, math.log1p

    def draw() -> float:
        failures = log1p(-uniform()) / log_failure
        return failures // 1.0 + 1.0 if failures < math.inf else math.inf

    return draw


def spread_attempts(success: float, count: int, generator: np.random.Generator) -> Reals:
    """``count`` values of ``draw_attempts``: evenly spaced quantiles, shuffled.

    Their mean is far nearer the true one than that of independent draws.
    """
    if success == 1:
        return np.ones(count)
    quantiles = (generator.permutation(count) + 0.5) / count
    attempts: Reals = np.floor(np.log1p(-quantiles) / math.log1p(-success)) + 1
    return attempts

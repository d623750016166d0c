"""The sequential test behind both detection rules, and how long it takes to decide."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .host import Probe


@dataclass(frozen=True, slots=True)
class Tally:
    """A score gains ``gain`` for each ``counted`` reading, and loses ``loss`` for any other.

    It never falls below 0, and the test decides when it reaches ``threshold``.
    """

    counted: Probe
    gain: int
    loss: int
    threshold: int

    @classmethod
    def in_a_row(cls, counted: Probe, length: int) -> Tally:
        """The test for so many readings of one kind in a row."""
        return cls(counted, 1, length, length)


@dataclass(slots=True)
class Score:
    """Where a tally stands."""

    tally: Tally
    value: int = 0

    def add(self, probe: Probe) -> bool:
        """Take a reading. If that decides the test, start afresh and return True."""
        tally = self.tally
        self.value = max(0, self.value + (tally.gain if probe is tally.counted else -tally.loss))
        if self.value < tally.threshold:
            return False
        self.value = 0
        return True


def wrong_probability(decay: float) -> float:
    """The chance that a stored |+> reads wrong, when its coherence has fallen by exp(-decay)."""
    return -math.expm1(-decay) / 2


@lru_cache(maxsize=4096)
def mean_readings(tally: Tally, wrong: float) -> float:
    """The mean number of readings until a tally decides, if each is wrong with this probability."""
    hit = wrong if tally.counted is Probe.WRONG else 1 - wrong
    size = tally.threshold
    if hit in (0, 1) or size <= tally.gain:
        return math.ceil(size / tally.gain) / hit if hit else math.inf
    if tally == Tally.in_a_row(tally.counted, size):
        run = hit**size
        return (1 - run) / (1 - hit) / run if run else math.inf
    # Wald's form: the mean length of an excursion from 0, over the chance that it decides.
    # Unlike the mean itself, these two can be solved for accurately however rare decisions are.
    from scipy.linalg import solve_banded  # Slow to import, and only the cusum needs it.

    # Row by row, the diagonals of 1 - P, where P takes a score to the next within an excursion.
    bands = np.zeros((tally.gain + 1 + tally.loss, size))
    bands[0], bands[tally.gain], bands[-1, 1:] = -hit, 1, hit - 1
    ends = np.column_stack([np.ones(size), hit * (np.arange(size) + tally.gain >= size)])
    length, decides = solve_banded((tally.loss, tally.gain), bands, ends)[0]
    return float(length) / float(decides) if decides > 0 else math.inf

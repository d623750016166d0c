"""Probes without qubits: draw the time of the next reading that could matter."""

from __future__ import annotations

import math

import numpy as np

from ...protocols import Probe
from ..clock import TICKS_PER_S, Clock
from ..probing import Probes
from ..randomness import stream_seed
from ..stations import Station

# More readings than this are never reached, and would overflow numpy's integers.
_NEVER = 10**15


def readings_before_run(wrong: float, length: int, generator: np.random.Generator) -> int:
    """Draw how many readings come before the first ``length`` wrong ones in a row.

    They fall into cycles of fewer than ``length`` wrong readings and a good one. The number of
    cycles is geometric, and their lengths multinomial.
    """
    if wrong**length < 1 / _NEVER:
        return _NEVER
    cycles = int(generator.geometric(wrong**length)) - 1
    odds = wrong ** np.arange(length)
    return cycles + int(generator.multinomial(cycles, odds / odds.sum()) @ np.arange(length))


class DrawnProbes(Probes):
    """A stored |+> reads wrong with half the probability that it has lost its phase."""

    def __init__(self, clock: Clock, interval_s: float, seed: int) -> None:
        super().__init__(clock, interval_s, seed)
        self._generator = np.random.default_rng(stream_seed(seed, "probes"))
        self._lost: set[Station] = set()
        # How many of a station's coming readings are already drawn to be wrong.
        self._wrong_ahead: dict[Station, int] = {}
        # By station, the boot in which it last read its probe, and whether that was lost.
        self._last_read: dict[Station, tuple[int, bool]] = {}

    def write(self, station: Station) -> None:
        if station.memory_faults:
            self._lost.add(station)
        else:
            self._lost.discard(station)

    def destroy(self, station: Station) -> None:
        self._lost.add(station)

    def read(self, station: Station) -> Probe:
        self._last_read[station] = station.boots, station in self._lost
        if station in self._lost:
            return Probe.LOST
        if self._wrong_ahead.get(station):
            self._wrong_ahead[station] -= 1
            return Probe.WRONG
        spells = station.spells(self._clock.now - self._interval, self._clock.now)
        wrong = _wrong(sum(noise.transverse_rate_per_s * time_s for noise, time_s in spells))
        return Probe.WRONG if self._generator.random() < wrong else Probe.GOOD

    def on_fault_change(self, station: Station) -> None:
        self._wrong_ahead.pop(station, None)
        super().on_fault_change(station)

    def await_reading(self, station: Station, skip_runs_below: int) -> None:
        boot, was_lost = self._last_read.get(station, (0, False))
        # A node that has only just booted has yet to learn of its faults.
        may_skip = skip_runs_below and boot == station.boots and not self._wrong_ahead.get(station)
        skipped = 0
        if may_skip and was_lost:
            skipped = _NEVER if station.memory_faults else 0
        elif may_skip and station not in self._lost:
            wrong = _wrong(station.noise.transverse_rate_per_s * self._interval / TICKS_PER_S)
            skipped = readings_before_run(wrong, skip_runs_below, self._generator)
            self._wrong_ahead[station] = skip_runs_below
        self._schedule(station, skipped)


def _wrong(decay: float) -> float:
    return -math.expm1(-decay) / 2

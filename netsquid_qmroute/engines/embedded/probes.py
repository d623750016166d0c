"""Probes without qubits: draw the time of the next reading that could matter."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...protocols import Probe
from ...protocols.detection_settings import DetectionSettings
from ...protocols.sequential_test import Score, Tally, mean_readings, wrong_probability
from ..clock import TICKS_PER_S, Clock
from ..randomness import stream_seed
from ..world.nodes import Station
from ..world.probes import Probes

# More readings than this are never reached, and would overflow numpy's integers.
_NEVER = 10**15
# Readings drawn at one go. A score forgets where it started well within so many.
_BLOCK = 4096
# A decision that takes more readings than this on average is as likely at any one as at another.
_MEMORYLESS = 10**5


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


def draw_scores(
    tally: Tally, start: int, wrong: float, count: int, generator: np.random.Generator
) -> NDArray[np.int64]:
    """Draw a tally's score after each of ``count`` readings, as if it had no threshold."""
    counted = (generator.random(count) < wrong) == (tally.counted is Probe.WRONG)
    sums = start + np.cumsum(np.where(counted, tally.gain, -tally.loss), dtype=np.int64)
    # Lindley's recursion: the floor at 0 lifts the sum by its lowest point so far.
    return sums - np.minimum(0, np.minimum.accumulate(sums))


@dataclass(frozen=True, slots=True)
class _Stretch:
    """Readings passed over on behalf of a score, and the ``last`` one, which is delivered.

    ``values`` are the score before each of them, unless only their number was drawn.
    """

    score: Score
    wrong: float
    skipped: int
    last: Probe
    values: list[int] | None = None


class DrawnProbes(Probes):
    """A stored |+> reads wrong with half the probability that it has lost its phase."""

    def __init__(self, clock: Clock, settings: DetectionSettings, seed: int) -> None:
        super().__init__(clock, settings, seed)
        self._generator = np.random.default_rng(stream_seed(seed, "probes"))
        self._lost: set[Station] = set()
        # How many of a station's coming readings are already drawn to be wrong.
        self._wrong_ahead: dict[Station, int] = {}
        # By station, the boot in which it last read its probe, and whether that was lost.
        self._last_read: dict[Station, tuple[int, bool]] = {}
        self._stretches: dict[Station, _Stretch] = {}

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
        if stretch := self._stretches.pop(station, None):
            score = stretch.score
            score.value = stretch.values[-1] if stretch.values else score.tally.threshold - 1
            return stretch.last
        if self._wrong_ahead.get(station):
            self._wrong_ahead[station] -= 1
            return Probe.WRONG
        spells = station.spells(self._clock.now - self._interval(station), self._clock.now)
        decay = sum(noise.transverse_rate_per_s * time_s for noise, time_s in spells)
        return Probe.WRONG if self._generator.random() < wrong_probability(decay) else Probe.GOOD

    def on_fault_change(self, station: Station) -> None:
        self._wrong_ahead.pop(station, None)
        if stretch := self._stretches.pop(station, None):
            to_come = -((self._clock.now - self._due[station]) // self._interval(station))
            stretch.score.value = self._score_after(stretch, stretch.skipped + 1 - max(1, to_come))
        super().on_fault_change(station)

    def await_reading(self, station: Station, skip_runs_below: int) -> None:
        boot, was_lost = self._last_read.get(station, (0, False))
        # A node that has only just booted has yet to learn of its faults.
        may_skip = skip_runs_below and boot == station.boots and not self._wrong_ahead.get(station)
        skipped = 0
        if may_skip and was_lost:
            skipped = _NEVER if station.memory_faults else 0
        elif may_skip and station not in self._lost:
            skipped = readings_before_run(self._wrong(station), skip_runs_below, self._generator)
            self._wrong_ahead[station] = skip_runs_below
        self._schedule(station, skipped)

    def skip_readings(self, station: Station, score: Score) -> bool:
        boot, _ = self._last_read.get(station, (0, False))
        if boot != station.boots or station in self._lost:
            return False
        stretch = self._stretches[station] = self._draw_stretch(score, self._wrong(station))
        self._schedule(station, stretch.skipped)
        return True

    def _draw_stretch(self, score: Score, wrong: float) -> _Stretch:
        tally = score.tally
        mean = mean_readings(tally, wrong)
        if mean >= _MEMORYLESS and score.value == 0:
            skipped = _NEVER if mean > _NEVER else int(self._generator.exponential(mean))
            return _Stretch(score, wrong, skipped, tally.counted)
        values = draw_scores(tally, score.value, wrong, _BLOCK, self._generator)
        stops = (values >= tally.threshold) | ((values == 0) & (mean >= _MEMORYLESS))
        skipped = int(stops.argmax()) if stops.any() else _BLOCK - 1
        before = [score.value, *values[:skipped].tolist()]
        is_wrong = (values[skipped] > before[-1]) == (tally.counted is Probe.WRONG)
        return _Stretch(score, wrong, skipped, Probe.WRONG if is_wrong else Probe.GOOD, before)

    def _score_after(self, stretch: _Stretch, readings: int) -> int:
        """Where a score stands part of the way through a stretch."""
        if stretch.values:
            return stretch.values[readings]
        tally, count = stretch.score.tally, min(readings, _BLOCK)
        while count:
            values = draw_scores(tally, 0, stretch.wrong, count, self._generator)
            if values.max() < tally.threshold:
                return int(values[-1])
        return 0

    def _wrong(self, station: Station) -> float:
        decay = station.noise.transverse_rate_per_s * self._interval(station) / TICKS_PER_S
        return wrong_probability(decay)

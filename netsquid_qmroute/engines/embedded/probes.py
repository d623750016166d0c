"""Probes without qubits: draw the time of the next reading that could matter."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...protocols import Probe
from ...protocols.sequential_test import Score, Tally, mean_readings, wrong_probability
from ...protocols.settings import DetectionSettings
from ..clock import TICKS_PER_S, Clock
from ..randomness import stream_seed
from ..world.nodes import PhysicalNode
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
class _SkippedReadings:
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
        self._lost: set[PhysicalNode] = set()
        # How many of a node's coming readings are already drawn to be wrong.
        self._wrong_ahead: dict[PhysicalNode, int] = {}
        # By node, the boot in which it last read its probe, and whether that was lost.
        self._last_read: dict[PhysicalNode, tuple[int, bool]] = {}
        self._stretches: dict[PhysicalNode, _SkippedReadings] = {}

    def write(self, node: PhysicalNode) -> None:
        if node.memory_faults:
            self._lost.add(node)
        else:
            self._lost.discard(node)

    def destroy(self, node: PhysicalNode) -> None:
        self._lost.add(node)

    def read(self, node: PhysicalNode) -> Probe:
        self._last_read[node] = node.boots, node in self._lost
        if node in self._lost:
            return Probe.LOST
        if stretch := self._stretches.pop(node, None):
            score = stretch.score
            score.value = stretch.values[-1] if stretch.values else score.tally.threshold - 1
            return stretch.last
        if self._wrong_ahead.get(node):
            self._wrong_ahead[node] -= 1
            return Probe.WRONG
        spells = node.spells(self._clock.now - self._interval(node), self._clock.now)
        decay = sum(noise.transverse_rate_per_s * time_s for noise, time_s in spells)
        return Probe.WRONG if self._generator.random() < wrong_probability(decay) else Probe.GOOD

    def on_fault_change(self, node: PhysicalNode) -> None:
        self._wrong_ahead.pop(node, None)
        if stretch := self._stretches.pop(node, None):
            to_come = -((self._clock.now - self._due[node]) // self._interval(node))
            stretch.score.value = self._score_after(stretch, stretch.skipped + 1 - max(1, to_come))
        super().on_fault_change(node)

    def await_reading(self, node: PhysicalNode, skip_runs_below: int) -> None:
        boot, was_lost = self._last_read.get(node, (0, False))
        # A node that has only just booted has yet to learn of its faults.
        may_skip = skip_runs_below and boot == node.boots and not self._wrong_ahead.get(node)
        skipped = 0
        if may_skip and was_lost:
            skipped = _NEVER if node.memory_faults else 0
        elif may_skip and node not in self._lost:
            skipped = readings_before_run(self._wrong(node), skip_runs_below, self._generator)
            self._wrong_ahead[node] = skip_runs_below
        self._schedule(node, skipped)

    def skip_readings(self, node: PhysicalNode, score: Score) -> bool:
        boot, _ = self._last_read.get(node, (0, False))
        if boot != node.boots or node in self._lost:
            return False
        stretch = self._stretches[node] = self._draw_stretch(score, self._wrong(node))
        self._schedule(node, stretch.skipped)
        return True

    def _draw_stretch(self, score: Score, wrong: float) -> _SkippedReadings:
        tally = score.tally
        mean = mean_readings(tally, wrong)
        if mean >= _MEMORYLESS and score.value == 0:
            skipped = _NEVER if mean > _NEVER else int(self._generator.exponential(mean))
            return _SkippedReadings(score, wrong, skipped, tally.counted)
        values = draw_scores(tally, score.value, wrong, _BLOCK, self._generator)
        stops = (values >= tally.threshold) | ((values == 0) & (mean >= _MEMORYLESS))
        skipped = int(stops.argmax()) if stops.any() else _BLOCK - 1
        before = [score.value, *values[:skipped].tolist()]
        is_wrong = (values[skipped] > before[-1]) == (tally.counted is Probe.WRONG)
        return _SkippedReadings(
            score, wrong, skipped, Probe.WRONG if is_wrong else Probe.GOOD, before
        )

    def _score_after(self, stretch: _SkippedReadings, readings: int) -> int:
        """Where a score stands part of the way through a stretch."""
        if stretch.values:
            return stretch.values[readings]
        tally, count = stretch.score.tally, min(readings, _BLOCK)
        while count:
            values = draw_scores(tally, 0, stretch.wrong, count, self._generator)
            if values.max() < tally.threshold:
                return int(values[-1])
        return 0

    def _wrong(self, node: PhysicalNode) -> float:
        decay = node.noise.transverse_rate_per_s * self._interval(node) / TICKS_PER_S
        return wrong_probability(decay)

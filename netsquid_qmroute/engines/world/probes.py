"""The timing of memory probes. A backend supplies the writing and reading."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

from ...protocols import Probe, Reading
from ...protocols.detection.tuning import tune
from ...protocols.sequential_test import Score
from ...protocols.settings import DetectionSettings
from ..clock import Clock, to_ticks
from ..randomness import stream_seed
from .nodes import PhysicalNode


class Probes(ABC):
    """Each node probes on a grid of its own, offset at random.

    Without the offset a failure at a round time would be detected in no time at all.
    """

    def __init__(self, clock: Clock, settings: DetectionSettings, seed: int) -> None:
        self._clock = clock
        self._settings = settings
        self._intervals: dict[PhysicalNode, int] = {}
        self._seed = seed
        self._due: dict[PhysicalNode, int] = {}

    @abstractmethod
    def write(self, node: PhysicalNode) -> None:
        """Store |+> in the spare slot. While the memory is down, it is lost at once."""

    @abstractmethod
    def read(self, node: PhysicalNode) -> Probe:
        """Measure the spare slot in the X basis."""

    @abstractmethod
    def destroy(self, node: PhysicalNode) -> None:
        """The memory has failed, and the probe qubit is lost with the rest."""

    def on_fault_change(self, node: PhysicalNode) -> None:
        """Something about the memory has changed, so the next reading must not be skipped."""
        if self._due.get(node, 0) > self._clock.now:
            self._schedule(node, 0)

    def await_reading(self, node: PhysicalNode, skip_runs_below: int) -> None:
        """As ``Host.await_reading``. This version skips nothing."""
        self._schedule(node, 0)

    def skip_readings(self, node: PhysicalNode, score: Score) -> bool:
        """As ``TimerSkipping.skip_readings``. This version declines."""
        return False

    def next_reading(self) -> float:
        """The tick at which any node next reads its probe, or infinity."""
        return min(self._due.values(), default=math.inf)

    def _interval(self, node: PhysicalNode) -> int:
        if node not in self._intervals:
            tuning = tune(self._settings, node.model.memory)
            self._intervals[node] = to_ticks(tuning.probe_interval_s)
        return self._intervals[node]

    def _schedule(self, node: PhysicalNode, skipped: int) -> None:
        now, interval = self._clock.now, self._interval(node)
        phase = stream_seed(self._seed, "probe phase", node.name)
        ticks = interval - (now - phase) % interval + skipped * interval
        self._due[node] = now + ticks
        self._clock.after(ticks, self._on_due, node)

    def _on_due(self, node: PhysicalNode) -> None:
        if self._due.get(node) != self._clock.now:
            return
        del self._due[node]
        if not node.crashes:
            reading = Reading(self.read(node), frozenset(node.slot_faults))
            self.write(node)
            node.agent.on_reading(reading)

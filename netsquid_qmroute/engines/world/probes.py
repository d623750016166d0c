"""The timing of memory probes. A backend supplies the writing and reading."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

from ...protocols import Probe, Reading
from ...protocols.detection.tuning import tune
from ...protocols.detection_settings import DetectionSettings
from ...protocols.sequential_test import Score
from ..clock import Clock, to_ticks
from ..randomness import stream_seed
from .nodes import Station


class Probes(ABC):
    """Each node probes on a grid of its own, offset at random.

    Without the offset a failure at a round time would be detected in no time at all.
    """

    def __init__(self, clock: Clock, settings: DetectionSettings, seed: int) -> None:
        self._clock = clock
        self._settings = settings
        self._intervals: dict[Station, int] = {}
        self._seed = seed
        self._due: dict[Station, int] = {}

    @abstractmethod
    def write(self, station: Station) -> None:
        """Store |+> in the spare slot. While the memory is down, it is lost at once."""

    @abstractmethod
    def read(self, station: Station) -> Probe:
        """Measure the spare slot in the X basis."""

    @abstractmethod
    def destroy(self, station: Station) -> None:
        """The memory has failed, and the probe qubit is lost with the rest."""

    def on_fault_change(self, station: Station) -> None:
        """Something about the memory has changed, so the next reading must not be skipped."""
        if self._due.get(station, 0) > self._clock.now:
            self._schedule(station, 0)

    def await_reading(self, station: Station, skip_runs_below: int) -> None:
        """As ``Host.await_reading``. This version skips nothing."""
        self._schedule(station, 0)

    def skip_readings(self, station: Station, score: Score) -> bool:
        """As ``Shortcuts.skip_readings``. This version declines."""
        return False

    def next_reading(self) -> float:
        """The tick at which any node next reads its probe, or infinity."""
        return min(self._due.values(), default=math.inf)

    def _interval(self, station: Station) -> int:
        if station not in self._intervals:
            tuning = tune(self._settings, station.model.memory)
            self._intervals[station] = to_ticks(tuning.probe_interval_s)
        return self._intervals[station]

    def _schedule(self, station: Station, skipped: int) -> None:
        now, interval = self._clock.now, self._interval(station)
        phase = stream_seed(self._seed, "probe phase", station.name)
        ticks = interval - (now - phase) % interval + skipped * interval
        self._due[station] = now + ticks
        self._clock.after(ticks, self._on_due, station)

    def _on_due(self, station: Station) -> None:
        if self._due.get(station) != self._clock.now:
            return
        del self._due[station]
        if not station.crashes:
            reading = Reading(self.read(station), frozenset(station.slot_faults))
            self.write(station)
            station.agent.on_reading(reading)

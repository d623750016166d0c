"""The embedded engine's clock on SimPy, and the backend that gathers its parts."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import simpy
from simpy.events import NORMAL, Event

from ...protocols import ProtocolSettings
from ..clock import Clock
from ..randomness import stream
from ..world.backend import Carrier
from .probes import DrawnProbes
from .qubits import ExactQubits


class SimPyClock(Clock):
    """SimPy's time is the tick."""

    def __init__(self) -> None:
        super().__init__()
        self._environment = simpy.Environment()
        # One event serves every instant, as making each its own takes a tenth of a run's time.
        self._alarm = self._environment.timeout(0)
        self._environment.step()
        self._callbacks: list[Callable[[Any], None]] = [self._on_alarm]
        self._alarm.callbacks = self._callbacks

    def _wake_at(self, tick: int) -> None:
        if tick < self.now:
            raise ValueError(f"Tick {tick} is in the past.")
        self._environment.schedule(self._alarm, NORMAL, tick - self.now)

    def _on_alarm(self, alarm: Event) -> None:
        alarm.callbacks = self._callbacks
        tick: int = self._environment.now  # type: ignore[assignment]
        self.now = tick
        for callback, argument in self._due[tick]:
            callback(argument)
        del self._due[tick]

    def run_until(self, tick: int) -> None:
        if tick > self.now:
            self._environment.run(until=tick)
            self.now = tick


class EmbeddedBackend:
    """A ``Backend`` whose classical channels are plain delays."""

    name = "embedded"

    def __init__(self, settings: ProtocolSettings, seed: int) -> None:
        self.clock = SimPyClock()
        self.qubits = ExactQubits(self.clock, stream(seed, "measurements"))
        self.probes = DrawnProbes(self.clock, settings.detection, seed)

    def carrier(self, sender: str, receiver: str, least_delay: int) -> Carrier:
        return self.clock.after

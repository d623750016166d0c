"""The embedded engine's clock on SimPy, and the backend that gathers its parts."""

from __future__ import annotations

import simpy
from simpy.events import Event

from ...protocols import ProtocolSettings
from ..backend import Carrier
from ..clock import Clock
from ..randomness import stream
from .probes import DrawnProbes
from .qubits import ExactQubits


class SimPyClock(Clock):
    """SimPy's time is the tick."""

    def __init__(self) -> None:
        super().__init__()
        self._environment = simpy.Environment()

    def _wake_at(self, tick: int) -> None:
        simpy.Timeout(self._environment, tick - self.now).callbacks.append(self._on_timeout)

    def _on_timeout(self, _: Event) -> None:
        self._run_instant(self._environment.now)  # type: ignore[arg-type]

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
        self.probes = DrawnProbes(self.clock, settings.detection.probe_interval_s, seed)

    def carrier(self, sender: str, receiver: str, least_delay: int) -> Carrier:
        return self.clock.after

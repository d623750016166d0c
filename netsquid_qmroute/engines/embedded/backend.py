"""The embedded engine's clock, and the backend that gathers its parts."""

from __future__ import annotations

from heapq import heappop, heappush

from ...protocols import ProtocolSettings
from ..clock import Clock
from ..randomness import stream
from ..world.backend import Carrier
from .probes import DrawnProbes
from .qubits import ExactQubits


class HeapClock(Clock):
    """Keeps the ticks at which something is due in a heap."""

    def __init__(self) -> None:
        super().__init__()
        self._ticks: list[int] = []

    def _wake_at(self, tick: int) -> None:
        if tick < self.now:
            raise ValueError(f"Tick {tick} is in the past.")
        heappush(self._ticks, tick)

    def run_until(self, tick: int) -> None:
        ticks, due = self._ticks, self._due
        while ticks and ticks[0] < tick:
            now = self.now = heappop(ticks)
            for callback, argument in due[now]:
                callback(argument)
            del due[now]
        self.now = max(self.now, tick)


class EmbeddedBackend:
    """A ``Backend`` whose classical channels are plain delays."""

    name = "embedded"

    def __init__(self, settings: ProtocolSettings, seed: int) -> None:
        self.clock = HeapClock()
        self.qubits = ExactQubits(self.clock, stream(seed, "measurements"))
        self.probes = DrawnProbes(self.clock, settings.detection, seed)

    def carrier(self, sender: str, receiver: str, least_delay: int) -> Carrier:
        return self.clock.after

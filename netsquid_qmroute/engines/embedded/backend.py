"""The backend that gathers the embedded engine's parts."""

from __future__ import annotations

from ...protocols import ProtocolSettings
from ..clock import Clock
from ..randomness import stream
from ..world.backend import Carrier
from .probes import DrawnProbes
from .qubits import ExactQubits


class EmbeddedBackend:
    """A ``Backend`` whose classical channels are plain delays."""

    name = "embedded"

    def __init__(self, settings: ProtocolSettings, seed: int) -> None:
        self.clock = Clock()
        self.qubits = ExactQubits(self.clock, stream(seed, "measurements"))
        self.probes = DrawnProbes(self.clock, settings.detection, seed)

    def carrier(self, sender: str, receiver: str, least_delay: int) -> Carrier:
        return self.clock.after

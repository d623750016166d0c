"""What an engine must supply. Everything else in a simulation is shared."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

from ...physics import PairState
from ...protocols.messages import Packet
from ...protocols.settings import Purification
from ..clock import Clock
from .nodes import MemoryPosition, PhysicalNode
from .probes import Probes

# (delay in ticks, what to call on arrival, packet)
Carrier = Callable[[int, Callable[[Packet], None], Packet], None]
# Fidelity, error rates in the X and Z bases, and whether a failure touched the pair.
Inspection = tuple[float, float, float, bool]


class Qubits(Protocol):
    """The true quantum state. A qubit ages under its node's noise until it is used."""

    def entangle(self, a: MemoryPosition, b: MemoryPosition, state: PairState, age: int) -> None:
        """Fill two positions with a pair that was in ``state`` ``age`` ticks ago."""

    def swap(self, first: MemoryPosition, second: MemoryPosition) -> int:
        """Bell-measure two positions of one node, with its swap and readout errors; empty them."""

    def suspend(self, position: MemoryPosition, ago: int = 0) -> None:
        """From ``ago`` ticks back, the qubit takes no more noise. It can still be destroyed.

        ``ago`` is above 0 only straight after ``entangle``, and is then its ``age``.
        """

    def correct(self, position: MemoryPosition, flips: int) -> None:
        """As ``Host.correct``."""

    def purify(
        self,
        kept: MemoryPosition,
        spent: MemoryPosition,
        protocol: Purification,
        at_source: bool,
        shared_seed: int,
    ) -> int:
        """As ``Host.purify``, with the node's gate and readout errors."""

    def move(self, old: MemoryPosition, new: MemoryPosition) -> None:
        """Take a qubit as it is to an empty position of the same node, where it ages on."""

    def discard(self, position: MemoryPosition) -> None:
        """Empty a position, if it is not empty."""

    def destroy(self, position: MemoryPosition) -> None:
        """Lose the qubit, if there is one, unknown to the node: it now acts as fully mixed."""

    def mark_damaged(self, position: MemoryPosition) -> None:
        """Note that degraded hardware has had a hand in the pair that is there."""

    def on_noise_change(self, node: PhysicalNode) -> None:
        """``node.noise`` has just changed."""

    def inspect(self, a: MemoryPosition, b: MemoryPosition) -> Inspection:
        """Judge two positions against Phi+, now, without disturbing them."""


class Backend(Protocol):
    """One engine's clock, qubits, probes and classical channels."""

    @property
    def name(self) -> str: ...

    @property
    def clock(self) -> Clock: ...

    @property
    def qubits(self) -> Qubits: ...

    @property
    def probes(self) -> Probes: ...

    def carrier(self, sender: str, receiver: str, least_delay: int) -> Carrier:
        """The classical channel one way along a link. No packet is quicker than ``least_delay``."""

"""Classical channels as they really are: late, lossy, or cut."""

from __future__ import annotations

import random
from collections.abc import Callable, Sequence

from ...protocols.messages import Message, Packet, Track
from ...protocols.settings import ClassicalSettings
from ..clock import to_ticks
from .backend import Backend
from .nodes import PhysicalNode
from .quantum_links import QuantumLink

# (time in seconds, sender, receiver, message) -> seconds of extra delay, or None to lose it
MessageRule = Callable[[float, str, str, Message], float | None]
Arrive = Callable[[Packet], None]

# A reordered packet is held back by up to a round trip and this much.
_REORDER_MARGIN_S = 5e-5


def longest_delay_s(fibre_delay_s: float, settings: ClassicalSettings) -> float:
    """The delay that a node should allow a packet that is not lost or held back."""
    return fibre_delay_s + settings.delay_s + settings.jitter_s


class ClassicalLink:
    """One direction of a link's classical channel, with no fault but a cut or a dead receiver."""

    def __init__(
        self,
        fibre: QuantumLink,
        sender: str,
        receiver: PhysicalNode,
        backend: Backend,
        extra_s: float,
    ) -> None:
        self.sent = 0
        self.sent_for_control = 0
        self.delay = to_ticks(fibre.model.delay_s + extra_s)
        self.ends = sender, receiver.name
        self.faultless = True
        # Sees every message but tracks, and says what to call on its arrival.
        self.tap: Callable[[ClassicalLink, Message, Arrive], Arrive] | None = None
        self._fibre = fibre
        self._sender = sender
        self._receiver = receiver
        # Bound once, and not for every packet.
        self._on_arrival: Arrive = self._arrive
        self._carry = backend.carrier(sender, receiver.name, self.delay)

    @property
    def connected(self) -> bool:
        """Whether the link is whole and the receiver is running."""
        return not self._fibre.cuts and not self._receiver.crashes

    def send(self, packet: Packet) -> None:
        """Put a packet on the channel."""
        self.sent += 1
        arrive = self._on_arrival
        if type(packet.message) is not Track:
            self.sent_for_control += 1
            if self.tap:
                arrive = self.tap(self, packet.message, arrive)
        if not self._fibre.cuts:
            self._carry(self.delay, arrive, packet)

    def _arrive(self, packet: Packet) -> None:
        if not self._fibre.cuts and not self._receiver.crashes:
            self._receiver.host.receive(self._sender, packet)

    def add_faults(
        self, settings: ClassicalSettings, rules: Sequence[MessageRule], rng: random.Random
    ) -> None:
        """Make the channel lose, repeat and hold back packets."""
        carry, clock = self._carry, self._fibre.clock
        hold_back_s = 2 * (self._fibre.model.delay_s + settings.delay_s) + _REORDER_MARGIN_S

        def carry_badly(delay: int, arrive: Arrive, packet: Packet) -> None:
            ruled_s = 0.0
            for rule in rules:
                verdict = rule(clock.now_s, self._sender, self._receiver.name, packet.message)
                if verdict is None:
                    return
                ruled_s += verdict
            for _ in range(1 + (rng.random() < settings.duplication)):
                if rng.random() >= settings.loss:
                    extra_s = ruled_s + rng.random() * settings.jitter_s
                    if rng.random() < settings.reordering:
                        extra_s += rng.random() * hold_back_s
                    carry(delay + to_ticks(extra_s), arrive, packet)

        self._carry = carry_badly
        self.faultless = False


Wire = ClassicalLink  # Its released name.

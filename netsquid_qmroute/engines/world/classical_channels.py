"""Classical channels as they really are: late, lossy, or cut."""

from __future__ import annotations

import random
from collections.abc import Callable, Sequence
from typing import NamedTuple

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


class Fate(NamedTuple):
    """What befalls one copy of a packet."""

    lost: bool
    held_back: bool


class ChannelFaults:
    """The chance faults of one wire. ``carry_well`` is how it would carry a packet without them."""

    def __init__(
        self,
        settings: ClassicalSettings,
        fibre_delay_s: float,
        carry_well: Callable[[int, Arrive, Packet], None],
        rng: random.Random,
    ) -> None:
        self.settings = settings
        self.longest_delay_s = longest_delay_s(fibre_delay_s, settings)
        self.carry_well = carry_well
        self.rng = rng
        self._hold_back_s = 2 * (fibre_delay_s + settings.delay_s) + _REORDER_MARGIN_S

    def fate(self) -> Fate:
        """Draw one."""
        draw = self.rng.random
        return Fate(draw() < self.settings.loss, draw() < self.settings.reordering)

    def extra_delays(self, ruled_s: float = 0.0, first: Fate | None = None) -> list[int]:
        """The ticks by which each copy that arrives is late. The ``first`` may have a set fate."""
        settings, draw, delays = self.settings, self.rng.random, []
        for copy in range(1 + (draw() < settings.duplication)):
            fate = None if copy else first
            if not (fate.lost if fate else draw() < settings.loss):
                extra_s = ruled_s + draw() * settings.jitter_s
                if fate.held_back if fate else draw() < settings.reordering:
                    extra_s += draw() * self._hold_back_s
                delays.append(to_ticks(extra_s))
        return delays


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
        self.faults: ChannelFaults | None = None
        # Sees every message but tracks, and says what to call on its arrival.
        self.tap: Callable[[ClassicalLink, Message, Arrive], Arrive] | None = None
        self._fibre = fibre
        self._sender = sender
        self._receiver = receiver
        # Bound once, and not for every packet.
        self._on_arrival: Arrive = self._arrive
        self.carry = backend.carrier(sender, receiver.name, self.delay)

    @property
    def faultless(self) -> bool:
        """Whether every packet arrives, and after the same delay."""
        return self.faults is None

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
            self.carry(self.delay, arrive, packet)

    def _arrive(self, packet: Packet) -> None:
        if not self._fibre.cuts and not self._receiver.crashes:
            self._receiver.host.receive(self._sender, packet)

    def add_faults(
        self, settings: ClassicalSettings, rules: Sequence[MessageRule], rng: random.Random
    ) -> None:
        """Make the channel lose, repeat and hold back packets."""
        self.faults = ChannelFaults(settings, self._fibre.model.delay_s, self.carry, rng)
        faults, clock = self.faults, self._fibre.clock

        def carry_badly(delay: int, arrive: Arrive, packet: Packet) -> None:
            ruled_s = 0.0
            for rule in rules:
                verdict = rule(clock.now_s, self._sender, self._receiver.name, packet.message)
                if verdict is None:
                    return
                ruled_s += verdict
            for extra in faults.extra_delays(ruled_s):
                faults.carry_well(delay + extra, arrive, packet)

        self.carry = carry_badly


Wire = ClassicalLink  # Its released name.

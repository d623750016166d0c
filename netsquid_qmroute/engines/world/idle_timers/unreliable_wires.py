"""What is needed to pass over routine packets on a channel with loss, jitter or other faults.

A node gives its neighbour up only if every try of one message is troubled: it, or its
acknowledgement, is lost or held back. So the engine draws how many routine messages pass before the
next such run of losses, and has a real message suffer it. The protocols then do what they would.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from ....protocols.messages import Ack, Heartbeat, Packet
from ....protocols.transport import timeout_s
from ...clock import Clock, to_ticks
from ..classical_channels import Arrive, ChannelFaults, ClassicalLink, Fate

# So many heartbeats are sent for real, and the packets that they cause stand for all later ones.
SAMPLED_BEATS = 1000
# After a rest, the channel's timers need so many timeouts to be as they would have been.
_WARM_UP_TIMEOUTS = 4


class UnreliableWire:
    """Takes over the carrying of a wire's packets, and draws their faults as the wire would.

    ``stir`` ends the rest of its heartbeats, and gives the ticks of those passed over since a tick.
    """

    def __init__(
        self,
        wire: ClassicalLink,
        faults: ChannelFaults,
        clock: Clock,
        stir: Callable[[int], range],
    ) -> None:
        self.back = self
        self.rng = faults.rng
        self.timeout = to_ticks(timeout_s(faults.longest_delay_s))
        settings = faults.settings
        self._tries = settings.max_retries + 1
        untroubled = ((1 - settings.loss) * (1 - settings.reordering)) ** 2
        self.run_probability = (1 - untroubled) ** self._tries
        self._wire = wire
        self._faults = faults
        self._clock = clock
        self._stir = stir
        self._latest = (-math.inf, 0)
        self._beats = self._beat_packets = 0
        # Until these ticks a real message may await its answer, or wait behind a skipped beat.
        self._busy_until = self._blocked_until = 0
        self._timer_ends = 0
        # The run of losses: when it is due, the message that suffers it, and when it is over.
        self._run_due = math.inf
        self._victim: tuple[float, int] | None = None
        self._troubled_tries_left = 0
        self._run_ends = 0.0
        self._answer_fate: Fate | None = None
        wire.carry = self._carry

    @property
    def packets_per_beat(self) -> float | None:
        """The mean, with retries and acknowledgements, once enough have been sent to know it."""
        return self._beat_packets / SAMPLED_BEATS if self._beats > SAMPLED_BEATS else None

    @property
    def is_busy(self) -> bool:
        """Whether a heartbeat might bear on the fate of a real message."""
        return self._clock.now < self._busy_until or self.owes_losses

    @property
    def owes_losses(self) -> bool:
        """Whether a run of losses has been drawn, and is not over."""
        return self._clock.now < self._run_ends

    @property
    def timer_left(self) -> int:
        """The ticks for which the beats just passed over would keep the sender's timer running."""
        return max(0, self._timer_ends - self._clock.now)

    def begin_losses(self) -> None:
        """Have every try of one of the next messages troubled."""
        self._run_due = self._clock.now + _WARM_UP_TIMEOUTS * self.timeout
        self._run_ends = math.inf

    def _carry(self, delay: int, arrive: Arrive, packet: Packet) -> None:
        if type(packet.message) is Ack:
            if packet.urgent:
                # A call to a neighbour that was given up, which its heartbeats would answer.
                self.back._wake_beats()
            fate, self._answer_fate = self._answer_fate, None
            for extra in self._faults.extra_delays(first=fate):
                self._faults.carry_well(delay + extra, arrive, packet)
            return
        number, is_beat = (packet.epoch, packet.sequence), type(packet.message) is Heartbeat
        is_new, self._latest = number > self._latest, max(number, self._latest)
        if not (is_new and is_beat):
            self._wake_beats()
        if is_new and packet.urgent and self._clock.now >= self._run_due:
            self._run_due, self._victim, self._troubled_tries_left = math.inf, number, self._tries
            self._run_ends = self._clock.now + (self._tries + 1) * self.timeout
        fate, first_arrive = None, arrive
        if number == self._victim and self._troubled_tries_left:
            self._troubled_tries_left -= 1
            fate, answer_fate = self._troubled_fates()
            if not fate.lost:
                first_arrive = partial(self._arrive_with_answer_fate, arrive, answer_fate)
        extras = self._faults.extra_delays(first=fate)
        least = self._blocked_until - self._clock.now
        for copy, extra in enumerate(extras):
            self._faults.carry_well(
                max(delay + extra, least), arrive if copy else first_arrive, packet
            )
        if is_beat and self._beats <= SAMPLED_BEATS and self._wire.connected:
            self._beats += is_new
            if self._beats <= SAMPLED_BEATS:
                self._beat_packets += 1 + len(extras)

    def _troubled_fates(self) -> tuple[Fate, Fate]:
        """Of a packet and its acknowledgement, given that something befalls one of them."""
        while True:
            there, back = self._faults.fate(), self._faults.fate()
            if any((*there, *back)):
                return there, back

    def _arrive_with_answer_fate(self, arrive: Arrive, fate: Fate, packet: Packet) -> None:
        self.back._answer_fate = fate
        arrive(packet)
        self.back._answer_fate = None

    def _wake_beats(self) -> None:
        """Messages are delivered in order, so one must wait for the beats just passed over."""
        now = self._clock.now
        was_awake, self._busy_until = now < self._busy_until, now + 2 * self.timeout
        if was_awake:
            return
        beats = self._stir(now - self._tries * self.timeout)
        # With beats closer than the timeout, the sender's timer never stops.
        is_endless = bool(beats) and beats.step < self.timeout
        if is_endless:
            self._timer_ends = now + round(self.rng.random() * self.timeout)
        elif beats:
            self._timer_ends = beats[-1] + self.timeout
        for sent in beats:
            lag = (self._timer_ends - sent) % self.timeout if is_endless else 0
            for retry in range(self._tries):
                if extras := self._faults.extra_delays():
                    tried = sent + (lag + retry * self.timeout if retry else 0)
                    arrival = tried + self._wire.delay + min(extras)
                    self._blocked_until = max(self._blocked_until, arrival)
                    break

"""An ordered, acknowledged channel to one neighbour, which also notices the neighbour's silence."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any, Protocol

from .host import Contact, Host
from .messages import Ack, Heartbeat, Message, Packet
from .settings import ProtocolSettings
from .timer_skipping import timer_skipping_of

Handlers = Mapping[type, Callable[[str, Any], None]]

_ROUND_TRIP_MARGIN = 1.25
_LEAST_TIMEOUT_S = 2e-5
_UNNUMBERED = -1


def timeout_s(delay_s: float) -> float:
    """How long to wait for an acknowledgement on a channel with this one-way delay."""
    return 2 * delay_s * _ROUND_TRIP_MARGIN + _LEAST_TIMEOUT_S


class ChannelListener(Protocol):
    """Whoever depends on a channel's promise of delivery."""

    def on_channel_reset(self, neighbour: str, undelivered: list[Message]) -> None:
        """The promise broke: both ends must forget what they had agreed."""

    def on_reachability(self, neighbour: str) -> None:
        """The neighbour fell silent, or answered again."""


class Channel:
    """Delivers messages once and in order within an epoch.

    A node starts a new epoch, named by the time, when it boots or gives up on its neighbour.
    It gives up after ``max_retries`` retries without progress. The higher epoch wins, so the two
    ends always come to agree on what was forgotten.
    Heartbeats fall on a grid in time, which ``Contact.heartbeat_phase`` shifts.
    """

    def __init__(
        self,
        host: Host,
        contact: Contact,
        settings: ProtocolSettings,
        handlers: Handlers,
        listener: ChannelListener,
    ) -> None:
        self.neighbour = contact.neighbour
        self.reachable = True
        self._host = host
        self._handlers = handlers
        self._listener = listener
        self._lossy = contact.lossy
        self._timeout_s = timeout_s(contact.delay_s)
        self._heartbeat_s = settings.detection.heartbeat_interval_s
        self._phase_s = contact.heartbeat_phase * self._heartbeat_s
        self._skipping = timer_skipping_of(host)
        self._transmit = self._skipping.sender(contact.neighbour)
        self._max_retries = settings.classical.max_retries
        self._in_use = False
        self._beating = False
        self._last_beat_owed = False
        # Whether the host may be passing over the beats.
        self._may_skip = False
        self._begin_epoch(0.0)

    def _begin_epoch(self, epoch: float) -> None:
        self._epoch = epoch
        self._next = 0
        self._expected = 0
        self._unacknowledged: deque[Packet] = deque()
        self._early: dict[int, Packet] = {}
        self._last_urgent = _UNNUMBERED
        self._timing = False
        self._retries = 0
        # Whether a message since the last heartbeat relies on the next to be acknowledged.
        self._beat_owed = False

    def send(self, message: Message, urgent: bool = True) -> None:
        """Send a message; one that is not ``urgent`` is acknowledged with the next heartbeat."""
        if not self.reachable:
            return
        urgent = urgent or self._lossy
        packet = Packet(self._epoch, self._next, urgent, message)
        self._next += 1
        self._unacknowledged.append(packet)
        self._transmit(packet)
        if urgent:
            self._last_urgent = packet.sequence
            # Where urgent packets are few, each has its own timer, so none bears on a later one.
            if not self._lossy:
                self._host.call_later(self._timeout_s, self._on_due, (self._epoch, packet.sequence))
            elif not self._timing:
                self._start_timer(self._skipping.timer_left_s(self.neighbour))
        elif not self._beat_owed:
            self._beat_owed = True
            self._expect_beat()

    def receive(self, packet: Packet) -> None:
        """Take a packet from the wire."""
        if packet.epoch != self._epoch or not self.reachable:
            if packet.epoch < self._epoch:
                self._acknowledge()
                return
            self._rejoin(packet.epoch)
        message = packet.message
        if packet.sequence == self._expected:
            self._expected += 1
            self._handlers[type(message)](self.neighbour, message)
            while self._early and (later := self._early.pop(self._expected, None)):
                self._expected += 1
                self._handlers[type(later.message)](self.neighbour, later.message)
        elif type(message) is Ack:
            waiting, expected = self._unacknowledged, message.expected
            while waiting and waiting[0].sequence < expected:
                waiting.popleft()
                self._retries = 0
        elif packet.sequence > self._expected:
            self._early[packet.sequence] = packet
        if packet.urgent:
            self._acknowledge()

    def set_in_use(self, in_use: bool) -> None:
        """Heartbeats run only while a circuit uses the link, so idle links cost nothing."""
        if in_use != self._in_use:
            self._in_use = in_use
            if self._may_skip or not self._beating:
                self._expect_beat()

    def greet(self) -> None:
        """After a boot, tell the neighbour that this node remembers nothing."""
        self._begin_epoch(self._fresh_epoch())
        self.send(Heartbeat())

    def _fresh_epoch(self) -> float:
        return max(self._host.now(), math.nextafter(self._epoch, math.inf))

    def _acknowledge(self, urgent: bool = False) -> None:
        packet = Packet(self._epoch, _UNNUMBERED, urgent, Ack(self._expected))
        self._transmit(packet)

    def _until_beat_s(self) -> float:
        return self._heartbeat_s - (self._host.now() - self._phase_s) % self._heartbeat_s

    def _expect_beat(self) -> None:
        if not self._beating:
            self._beating = True
            self._host.call_later(self._until_beat_s(), self._beat, None)
        elif self._may_skip:
            self._may_skip = False
            self._skipping.resume_beats(self.neighbour)

    def _beat(self, _: None) -> None:
        owed, self._beat_owed = self._beat_owed, False
        busy, self._last_beat_owed = owed and self._last_beat_owed, owed
        self._beating = self._in_use
        if self._in_use or owed:
            self.send(Heartbeat())
        if not self._in_use:
            return
        if busy or not self.reachable:
            self._host.call_later(self._heartbeat_s, self._beat, None)
        else:
            self._may_skip = True
            self._skipping.beat_later(self.neighbour, self._heartbeat_s, True, self._beat)

    def _start_timer(self, left_s: float = 0.0) -> None:
        """One with time ``left_s`` was begun by earlier packets, so it awaits only those."""
        self._timing = True
        awaited = self._epoch, self._last_urgent - (left_s > 0)
        self._host.call_later(left_s or self._timeout_s, self._on_timeout, awaited)

    def _on_due(self, awaited: tuple[float, int]) -> None:
        if not self._timing:
            self._on_timeout(awaited)

    def _on_timeout(self, awaited: tuple[float, int]) -> None:
        epoch, sequence = awaited
        if epoch != self._epoch:
            return
        self._timing = False
        overdue = [packet for packet in self._unacknowledged if packet.sequence <= sequence]
        if overdue:
            if self._retries >= self._max_retries:
                self._give_up()
                return
            self._retries += 1
            for packet in overdue:
                self._transmit(Packet(epoch, packet.sequence, True, packet.message))
        if overdue or (self._lossy and self._unacknowledged):
            self._start_timer()

    def _give_up(self) -> None:
        undelivered = [packet.message for packet in self._unacknowledged]
        self._begin_epoch(self._fresh_epoch())
        self.reachable = False
        self._listener.on_reachability(self.neighbour)
        self._listener.on_channel_reset(self.neighbour, undelivered)
        self._acknowledge(urgent=True)
        self._host.call_later(self._until_beat_s(), self._call_out, self._epoch)

    def _call_out(self, epoch: float) -> None:
        if epoch == self._epoch and not self.reachable:
            self._acknowledge(urgent=True)
            self._may_skip = True
            self._skipping.beat_later(
                self.neighbour, self._heartbeat_s, False, lambda _: self._call_out(epoch)
            )

    def _rejoin(self, epoch: float) -> None:
        was_reachable, self.reachable = self.reachable, True
        undelivered = [packet.message for packet in self._unacknowledged]
        self._begin_epoch(epoch)
        self._listener.on_channel_reset(self.neighbour, undelivered)
        if not was_reachable:
            self._listener.on_reachability(self.neighbour)

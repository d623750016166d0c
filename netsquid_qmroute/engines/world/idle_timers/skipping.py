"""Decide when heartbeats and retries may rest."""

from __future__ import annotations

import math
from bisect import bisect_right, insort
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from ....protocols import Host, ProtocolSettings
from ....protocols.messages import Message, Packet, Search, Survey
from ....protocols.sequential_test import Score
from ....protocols.timer_skipping import TimerSkipping
from ....protocols.transport import timeout_s
from ...clock import TICKS_PER_S, Clock, to_ticks
from ...fault_schedule import Fault
from ..classical_channels import Arrive, ClassicalLink
from ..probes import Probes
from .paused_timers import PausedTimer, PausedTimers
from .retry_cycles import Rounds


class IdleTimers:
    """The heartbeats and retries of a whole network. None rests before ``allow``."""

    def __init__(self, clock: Clock, probes: Probes) -> None:
        self.beats = self.retries = False
        self._clock = clock
        self._probes = probes
        self._max_retries = 0
        self._beats = PausedTimers(clock)
        self._retries = PausedTimers(clock)
        self._rounds: defaultdict[int, Rounds] = defaultdict(Rounds)
        # The demand and the start of the round whose packet is being handled.
        self._cause: tuple[int, float] | None = None
        # The ticks at which faults begin and end: all, and by node those that silence it.
        self._changes: list[int] = []
        self._silences: defaultdict[str, list[int]] = defaultdict(list)

    @property
    def packets(self) -> int:
        """How many packets have been counted in place of being sent."""
        return self._beats.packets + self._retries.packets

    def allow(self, settings: ProtocolSettings, retries: bool) -> None:
        """Let heartbeats on faultless channels rest, and perhaps ``retries`` too."""
        self.beats, self.retries = True, retries
        self._max_retries = settings.classical.max_retries

    def expect(self, fault: Fault, tick: int) -> None:
        """A fault will begin or end at this tick."""
        self._beats.interrupt_all()
        self._retries.interrupt_all()
        insort(self._changes, tick)
        if fault.damage.kind in ("crash", "link"):
            for name in filter(None, (fault.node, fault.neighbour)):
                insort(self._silences[name], tick)

    def rest_beats(
        self, wire: ClassicalLink, interval: int, answered: bool, resume: Callable[[], None]
    ) -> bool:
        """Let a wire's heartbeats rest, if they can. Return whether they do."""
        if not (self.beats and wire.faultless) or wire.connected != answered:
            return False
        now = self._clock.now
        # Long enough for real beats to set both ends' timers, and for all retries to run out.
        margin = 2 * interval + (self._max_retries + 2) * _timeout(wire)
        change = min(_next(self._silences[name], now - margin) for name in wire.ends)
        packets = (0, wire.delay) if answered else (0,)
        rest = PausedTimer(now + interval, interval, [packets], resume)
        return self._beats.begin(wire, rest, change - margin)

    def resume_beats(self, wire: ClassicalLink) -> None:
        """Make a wire's next heartbeat a real one."""
        self._beats.interrupt(wire)

    def rest_retries(self, demand: int, interval: int, resume: Callable[[], None]) -> bool:
        """A demand's retry timer fires. Let it rest if it can, and return whether it does."""
        now, rounds = self._clock.now, self._rounds[demand]
        if cycle := rounds.cycle(now):
            # Only a fault or a probe reading can change what a survey or a search finds.
            change = min(_next(self._changes, now - 1), self._probes.next_reading())
            longest = max((delay for delays in cycle for delay in delays), default=0)
            margin = 3 * interval + 2 * longest
            if self._retries.begin(
                demand, PausedTimer(now, interval, cycle, resume), change - margin
            ):
                return True
        rounds.begin(now, self._clock.now_s)
        return False

    def resume_retries(self, demand: int) -> None:
        """Make a demand's next round a real one, and expect it to differ."""
        self._rounds[demand].forget()
        self._retries.interrupt(demand)

    def on_message(self, wire: ClassicalLink, message: Message, arrive: Arrive) -> Arrive:
        """Book a survey or a search to its round, and whatever is sent in answer, hop by hop."""
        cause = self._cause
        if cause is None and isinstance(message, (Survey, Search)):
            cause = message.demand, message.started_s
        if cause is None:
            return arrive
        demand, started_s = cause
        if wire.faultless and wire.connected:
            self._rounds[demand].on_packet(started_s, self._clock.now, wire.delay)
        else:
            self._rounds[demand].forget()

        def arrive_with_cause(packet: Packet) -> None:
            self._cause = cause
            arrive(packet)
            self._cause = None

        return arrive_with_cause

    def on_event(self, kind: str, demand: int | None) -> None:
        """Note an event of the protocols or the hardware, and the demand that it is about."""
        if demand is None:
            for each in self._rounds:
                self.resume_retries(each)
        elif kind == "search_started":
            self._rounds[demand].on_search(self._clock.now_s)
        elif kind == "search_ended":
            self._rounds[demand].search_under_way = False
        else:
            self.resume_retries(demand)


class NodeTimerSkipping(TimerSkipping):
    """What the engine offers one boot of a node. ``wires`` are its own, by neighbour."""

    def __init__(
        self,
        host: Host,
        routines: IdleTimers,
        wires: Mapping[str, ClassicalLink],
        skip_readings: Callable[[Score], bool],
    ) -> None:
        super().__init__(host)
        self._routines = routines
        self._wires = wires
        self._skip_readings = skip_readings

    def sender(self, neighbour: str) -> Callable[[Packet], None]:
        # Where beats may rest, nobody watches single packets.
        return self._wires[neighbour].send if self._routines.beats else super().sender(neighbour)

    def skip_readings(self, score: Score) -> bool:
        return self._skip_readings(score)

    def beat_later(
        self, neighbour: str, delay_s: float, answered: bool, beat: Callable[[Any], None]
    ) -> None:
        wire, resume = self._wires[neighbour], partial(self._host.call_later, 0.0, beat, None)
        if not self._routines.rest_beats(wire, to_ticks(delay_s), answered, resume):
            super().beat_later(neighbour, delay_s, answered, beat)

    def resume_beats(self, neighbour: str) -> None:
        self._routines.resume_beats(self._wires[neighbour])

    def retry_later(self, demand: int, delay_s: float, retry: Callable[[Any], None]) -> None:
        def fire(_: None) -> None:
            resume = partial(self._host.call_later, 0.0, fire, None)
            if not self._routines.rest_retries(demand, to_ticks(delay_s), resume):
                retry(None)

        super().retry_later(demand, delay_s, fire if self._routines.retries else retry)

    def resume_retries(self, demand: int) -> None:
        self._routines.resume_retries(demand)


def _timeout(wire: ClassicalLink) -> int:
    return to_ticks(timeout_s(wire.delay / TICKS_PER_S))


def _next(ticks: list[int], after: int) -> float:
    """The first of the sorted ticks that is later than ``after``, or infinity."""
    index = bisect_right(ticks, after)
    return ticks[index] if index < len(ticks) else math.inf


Routines, NodeShortcuts = IdleTimers, NodeTimerSkipping  # Their released names.

"""Decide when heartbeats and retries may rest."""

from __future__ import annotations

import math
from bisect import bisect_right, insort
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ....protocols import Host, ProtocolSettings
from ....protocols.messages import (
    Ack,
    Clear,
    Found,
    Message,
    Packet,
    Search,
    Setup,
    Survey,
    unwrapped,
)
from ....protocols.sequential_test import Score
from ....protocols.timer_skipping import TimerSkipping
from ....protocols.transport import timeout_s
from ...clock import TICKS_PER_S, Clock, to_ticks
from ...fault_schedule import Fault
from ..classical_channels import Arrive, ClassicalLink
from ..probes import Probes
from .paused_timers import PausedTimer, PausedTimers
from .retry_cycles import Rounds
from .unreliable_wires import SAMPLED_BEATS, UnreliableWire

# More runs of losses than this would raise the count of packets, whose mean holds them already.
_MOST_RUNS_PER_CYCLE = 0.01
_NEVER_CYCLES = 1e18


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
        self._unreliable: dict[tuple[str, str], UnreliableWire] = {}
        # The demand and the start of the round whose packet is being handled.
        self._cause: tuple[int, float] | None = None
        # By source, the demands whose rounds have brought it a path since it last searched.
        self._answered: defaultdict[str, dict[int, None]] = defaultdict(dict)
        # The ticks at which faults begin and end: all, and by node those that silence it.
        self._changes: list[int] = []
        self._silences: defaultdict[str, list[int]] = defaultdict(list)

    @property
    def packets(self) -> int:
        """How many packets have been counted in place of being sent."""
        return self._beats.packets + self._retries.packets

    def allow(self, settings: ProtocolSettings, retries: bool) -> None:
        """Let heartbeats rest, and perhaps ``retries`` too."""
        self.beats, self.retries = True, retries
        self._max_retries = settings.classical.max_retries

    def watch(self, wire: ClassicalLink) -> None:
        """Let timers rest on a wire whose faults are all those of chance."""

        def stir(since: int) -> range:
            self._beats.interrupt(wire)
            return self._beats.passed_over(wire, since)

        if self.beats and wire.faults:
            watched = UnreliableWire(wire, wire.faults, self._clock, stir)
            self._unreliable[wire.ends] = watched
            if back := self._unreliable.get(wire.ends[::-1]):
                watched.back, back.back = back, watched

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
        unreliable = self._unreliable.get(wire.ends)
        if not (self.beats and (wire.faultless or unreliable)) or wire.connected != answered:
            return False
        now = self._clock.now
        # Long enough for real beats to set both ends' timers, and for all retries to run out.
        timeout = unreliable.timeout if unreliable else _timeout(wire)
        margin = 2 * interval + (self._max_retries + 2) * timeout
        until = min(_next(self._silences[name], now - margin) for name in wire.ends) - margin
        delays, weight, wires = [0], 1.0, []
        if unreliable and answered:
            if unreliable.is_busy or not unreliable.packets_per_beat:
                return False
            weight, wires = unreliable.packets_per_beat, [unreliable]
        elif unreliable and now <= SAMPLED_BEATS * interval:
            # A short run keeps the draws of one that sends every packet.
            return False
        elif answered:
            delays.append(wire.delay)
        rest = PausedTimer(now + interval, interval, [delays], resume, weight)
        return self._rest_until_losses(self._beats, wire, rest, until, wires, 1)

    def _rest_until_losses(
        self,
        timers: PausedTimers,
        key: Hashable,
        rest: PausedTimer,
        until: float,
        wires: Sequence[UnreliableWire],
        messages: float,
    ) -> bool:
        """Rest no further than the next run of losses. A cycle has so many ``messages``."""
        if not wires:
            return timers.begin(key, rest, until)
        runs_per_cycle, rng = messages * wires[0].run_probability, wires[0].rng
        if runs_per_cycle > _MOST_RUNS_PER_CYCLE or not timers.may_begin(key, rest, until):
            return False
        cycles = math.inf
        if runs_per_cycle:
            cycles = math.log1p(-rng.random()) / math.log1p(-runs_per_cycle)
        if cycles < 1:
            rng.choice(wires).begin_losses()
            return False
        due = rest.start + int(cycles) * rest.period if cycles < _NEVER_CYCLES else math.inf

        def resume() -> None:
            # A rest that ends sooner drops its draw, since the wait for losses has no memory.
            if self._clock.now == due:
                rng.choice(wires).begin_losses()
            rest.resume()

        return timers.begin(key, replace(rest, resume=resume), min(until, due))

    def resume_beats(self, wire: ClassicalLink) -> None:
        """Make a wire's next heartbeat a real one."""
        self._beats.interrupt(wire)

    def timer_left(self, wire: ClassicalLink) -> int:
        """The ticks left of a timer that the wire's latest heartbeats would have started."""
        unreliable = self._unreliable.get(wire.ends)
        return unreliable.timer_left if unreliable else 0

    def rest_retries(self, demand: int, interval: int, resume: Callable[[], None]) -> bool:
        """A demand's retry timer fires. Let it rest if it can, and return whether it does."""
        now, rounds = self._clock.now, self._rounds[demand]
        usual = rounds.mean(now) if rounds.by_chance else rounds.cycle(now)
        if usual and not any(wire.owes_losses for wire in set(usual.wires)):
            rest = PausedTimer(now, interval, usual.cycle, resume, usual.weight)
            until = self._next_news() - 3 * interval - 2 * usual.longest
            wires, messages = usual.wires, usual.messages
            if self._rest_until_losses(self._retries, demand, rest, until, wires, messages):
                return True
        rounds.begin(now, self._clock.now_s)
        return False

    def _next_news(self) -> float:
        """Only a fault or a probe reading can change what a survey or a search finds."""
        return min(_next(self._changes, self._clock.now - 1), self._probes.next_reading())

    def resume_retries(self, demand: int) -> None:
        """Make a demand's next round a real one, and expect it to differ."""
        self._rounds[demand].forget()
        self._retries.interrupt(demand)

    def _resume_all_retries(self) -> None:
        for demand in self._rounds:
            self.resume_retries(demand)

    def on_message(self, wire: ClassicalLink, message: Message, arrive: Arrive) -> Arrive:
        """Book a survey or a search to its round, and whatever is sent in answer, hop by hop."""
        if type(message) is Setup and message.standby_s is not None:
            # No event tells of a warm circuit, and any demand's round may have led to it.
            self._resume_all_retries()
        cause = self._cause
        unreliable = self._unreliable.get(wire.ends)
        # An answer has no cause if it is tried again, or had to wait for an earlier message.
        inner = unwrapped(message, None) if unreliable else message
        if cause is None and (
            isinstance(inner, (Survey, Search))
            or (unreliable and isinstance(inner, (Clear, Found)))
        ):
            cause = inner.demand, inner.started_s
        if cause is None:
            return arrive
        demand, started_s = cause
        self._resume_if_coupled(demand, wire.ends[0], unwrapped(message, None))
        if (wire.faultless or unreliable) and wire.connected:
            flight = unreliable.timeout if unreliable else wire.delay
            self._rounds[demand].on_packet(started_s, self._clock.now, flight)
            if unreliable and type(message) is not Ack:
                self._rounds[demand].on_unreliable_message(started_s, unreliable, message)
        else:
            self._rounds[demand].forget()

        def arrive_with_cause(packet: Packet) -> None:
            self._cause = cause
            arrive(packet)
            self._cause = None

        return arrive_with_cause

    def _resume_if_coupled(self, demand: int, sender: str, message: Message) -> None:
        """An answer with a path has a source review every demand, which may start a search."""
        if isinstance(message, (Clear, Found)) and message.path:
            self._answered[message.path[0]][demand] = None
        elif isinstance(message, Search) and self._cause is None:
            for other in self._answered.pop(sender, ()):
                if other != demand:
                    self.resume_retries(other)
                    self.resume_retries(demand)

    def on_event(self, kind: str, demand: int | None) -> None:
        """Note an event of the protocols or the hardware, and the demand that it is about."""
        if demand is None:
            self._resume_all_retries()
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

    def timer_left_s(self, neighbour: str) -> float:
        return self._routines.timer_left(self._wires[neighbour]) / TICKS_PER_S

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

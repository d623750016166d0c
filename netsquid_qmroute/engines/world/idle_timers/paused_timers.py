"""Periodic timers at rest, and the packets that they would have caused."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

from ...clock import Clock


@dataclass(frozen=True, slots=True)
class PausedTimer:
    """A timer that would fire every ``interval`` ticks from ``start`` on.

    The firings go round ``cycle``, which gives for each the ticks after it at which a packet is
    sent. ``resume`` makes the next real firing. Where chance decides how many packets there are,
    each of those stands for a mean of ``weight``.
    """

    start: int
    interval: int
    cycle: Sequence[Sequence[int]]
    resume: Callable[[], None]
    weight: float = 1.0

    @property
    def period(self) -> int:
        """The ticks of one cycle."""
        return self.interval * len(self.cycle)

    def packets(self, end: float, now: float) -> int:
        """How many packets the firings before ``end`` have sent before ``now``."""
        period, total = self.period, 0
        for index, delays in enumerate(self.cycle):
            first = self.start + index * self.interval
            for delay in delays:
                total += max(0, -int((first - min(end, now - delay)) // period))
        return round(total * self.weight)


class PausedTimers:
    """The timers that are at rest, each under a key."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._resting: dict[Hashable, PausedTimer] = {}
        self._ends: dict[Hashable, float] = {}
        self._wakes: set[tuple[Hashable, int]] = set()
        self._packets = 0
        # Rests with their ends. On a long channel, some of their packets are still to be answered.
        self._ended: list[tuple[PausedTimer, float]] = []

    @property
    def packets(self) -> int:
        """How many packets have been counted in place of being sent."""
        rests = (*self._ended, *((rest, self._ends[key]) for key, rest in self._resting.items()))
        return self._packets + sum(rest.packets(end, self._clock.now) for rest, end in rests)

    def may_begin(self, key: Hashable, rest: PausedTimer, until: float) -> bool:
        """Whether the timer is running, and a whole cycle fits before the tick ``until``."""
        return until >= rest.start + rest.period and key not in self._resting

    def begin(self, key: Hashable, rest: PausedTimer, until: float) -> bool:
        """Rest for the whole cycles that fit before the tick ``until``. Return whether any do."""
        if not self.may_begin(key, rest, until):
            return False
        self._resting[key], self._ends[key] = rest, math.inf
        if until < math.inf:
            self._end_at(key, int(until) - (int(until) - rest.start) % rest.period)
        return True

    def interrupt(self, key: Hashable) -> None:
        """Make the next firing a real one, if this timer is at rest."""
        if rest := self._resting.get(key):
            fired = max(0, (self._clock.now - rest.start) // rest.interval + 1)
            self._end_at(key, rest.start + fired * rest.interval)

    def passed_over(self, key: Hashable, since: int) -> range:
        """The ticks of the firings in this timer's rest, after ``since`` and until now."""
        if not (rest := self._resting.get(key)):
            return range(0)
        first = max(rest.start, since + rest.interval - (since - rest.start) % rest.interval)
        return range(first, int(min(self._clock.now + 1, self._ends[key])), rest.interval)

    def interrupt_all(self) -> None:
        """Make every next firing a real one."""
        for key in self._resting:
            self.interrupt(key)

    def _end_at(self, key: Hashable, end: int) -> None:
        if end < self._ends[key]:
            self._ends[key] = end
            # Successive rests mostly end at the same distant tick, and one call there will do.
            if (key, end) not in self._wakes:
                self._wakes.add((key, end))
                self._clock.after(end - self._clock.now, self._wake, key)

    def _wake(self, key: Hashable) -> None:
        now = self._clock.now
        self._wakes.remove((key, now))
        if self._ends.get(key) == now:
            rest = self._resting.pop(key)
            ended, self._ended = [*self._ended, (rest, self._ends.pop(key))], []
            for each, end in ended:
                if (packets := each.packets(end, math.inf)) == each.packets(end, now):
                    self._packets += packets
                else:
                    self._ended.append((each, end))
            rest.resume()

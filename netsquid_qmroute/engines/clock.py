"""Simulated time, in whole picoseconds so that ties are exact and both engines break them alike."""

from __future__ import annotations

from collections.abc import Callable
from heapq import heappop, heappush
from typing import Any

TICKS_PER_S = 10**12
Callback = Callable[[Any], None]


def to_ticks(time_s: float) -> int:
    """The tick nearest to a time in seconds."""
    return round(time_s * TICKS_PER_S)


class Clock:
    """Calls due in one instant run in the order they were made.

    Under another scheduler, ``wake_at`` asks that for control at each tick that becomes due.
    """

    def __init__(self, wake_at: Callable[[int], None] | None = None) -> None:
        self.now = 0
        self._wake_at = wake_at
        # The ticks at which something is due, as a heap, and the calls of each.
        self._ticks: list[int] = []
        self._due: dict[int, list[tuple[Callback, Any]]] = {}

    @property
    def now_s(self) -> float:
        """The time in seconds."""
        return self.now / TICKS_PER_S

    def after(self, ticks: int, callback: Callback, argument: Any) -> None:
        """Call ``callback(argument)`` that many ticks from now."""
        tick = self.now + ticks
        calls = self._due.get(tick)
        if calls is None:
            self._due[tick] = [(callback, argument)]
            heappush(self._ticks, tick)
            if self._wake_at:
                self._wake_at(tick)
        else:
            calls.append((callback, argument))

    def last(self, callback: Callback, argument: Any) -> None:
        """Call ``callback(argument)`` in this instant, once only calls like it are left."""
        self.after(0, self._call_if_last, (callback, argument))

    def _call_if_last(self, call: tuple[Callback, Any]) -> None:
        callback, argument = call
        for later, later_argument in reversed(self._due[self.now]):
            if later_argument is call:
                callback(argument)
                return
            if later != self._call_if_last:
                self.last(callback, argument)
                return

    def run_until(self, tick: int) -> None:
        """Run everything due before ``tick``, and move ``now`` to it."""
        ticks, due = self._ticks, self._due
        while ticks and ticks[0] < tick:
            if (now := heappop(ticks)) < self.now:
                raise ValueError(f"Tick {now} is in the past.")
            self.now = now
            for callback, argument in due[now]:
                callback(argument)
            del due[now]
        self.now = max(self.now, tick)

"""When a contact holds a pair."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise

from ..clock import Clock


class Holding:
    """The ``pairs`` that one contact holds, and the time for which it has held any.

    Each of the ``watchers`` is called once, when it next holds a pair.
    """

    __slots__ = ("_bin", "_clock", "_edge", "_marks", "_since", "_ticks", "pairs", "watchers")

    def __init__(self, clock: Clock, bin_ticks: float) -> None:
        self.pairs = 0
        self.watchers: list[Callable[[Holding], None]] = []
        self._clock = clock
        self._since = self._ticks = 0
        # The ticks held by each edge of a bin that has been passed, and the next edge.
        self._marks = [0.0]
        self._bin = self._edge = bin_ticks

    def gain(self) -> None:
        """It holds one pair more."""
        if not self.pairs:
            self._since = self._clock.now
            while self.watchers:
                self.watchers.pop()(self)
        self.pairs += 1

    def lose(self) -> None:
        """It holds one pair less."""
        if self.pairs == 1:
            now = self._clock.now
            if now > self._edge:
                self._mark_edges()
            self._ticks += now - self._since
        self.pairs -= 1

    def ticks_by(self, tick: float) -> float:
        """How long it has held a pair, by a tick since it last held none."""
        return self._ticks + (max(0, tick - self._since) if self.pairs else 0)

    def shares(self) -> tuple[float, ...]:
        """The share of each bin so far in which it held a pair. Empty if it never has."""
        self._mark_edges()
        now = self._clock.now
        if not self.ticks_by(now) or math.isinf(self._bin):
            return ()
        last = (self.ticks_by(now) - self._marks[-1]) / (now - (self._edge - self._bin))
        whole = ((end - start) / self._bin for start, end in pairwise(self._marks))
        return tuple(round(share, 2) for share in (*whole, last))

    def _mark_edges(self) -> None:
        while self._edge < self._clock.now:
            self._marks.append(self.ticks_by(self._edge))
            self._edge += self._bin

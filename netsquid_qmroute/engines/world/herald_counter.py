"""The link layer's count of one link's attempts and heralds, which both its ends can read."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Hashable
from dataclasses import dataclass

from ...physics import LinkModel
from ...protocols.detection.herald_rate import HeraldRateTest
from ..clock import TICKS_PER_S, Clock, to_ticks

# An attempt under way counts as failed once it is over, or has taken this many times too long.
_OVERDUE = 8


@dataclass(eq=False, repr=False)
class HeraldCounter:
    """Feeds a link's ``HeraldRateTest``, and calls ``tell`` with each new share.

    While a link that is held to be slow has no lane attempting, its ends make trials at their
    ``pace``: attempts that store no qubit. Like skipped probes, counts that could change nothing
    are left out, so a link whose hardware is what its ends believe costs nothing.
    """

    _specified: LinkModel
    _pace: Callable[[], float]
    _clock: Clock
    _rng: random.Random
    _tell: Callable[[float], None]

    def __post_init__(self) -> None:
        self.test = HeraldRateTest()
        self._mean_ticks = self._specified.mean_time_s * TICKS_PER_S
        self._true_share, self._attempt_ticks, self._trial_pace = 1.0, 1, 0.0
        self._counting = self._will_judge = False
        # For each lane that attempts, and for the trials, the tick up to which they are counted.
        self._lanes: dict[Hashable, int] = {}
        self._trials_counted = 0
        # What has been counted and not yet judged.
        self._heralds, self._ticks = 0, 0.0
        self._check_due = self._trial_due = math.inf

    def follow(self, actual: LinkModel) -> None:
        """The link's hardware has changed, or whether it can be tried."""
        self._count_attempts()
        if not self._counting:
            self._heralds, self._ticks = 0, 0.0
        specified = self._specified
        self._true_share = specified.mean_time_s / actual.mean_time_s
        if actual.level == 1:
            attempt_s = min(actual.period_s, _OVERDUE * specified.period_s)
        else:
            attempt_s = _OVERDUE * specified.mean_time_s
        self._attempt_ticks, self._trial_due = max(1, to_ticks(attempt_s)), math.inf
        self._counting = True
        self._judge_soon()

    def on_start(self, lane: Hashable, ticks_for_light: int) -> None:
        """A lane begins to attempt, and may have to wait before it can hear of any attempt."""
        self._lanes[lane] = self._clock.now + ticks_for_light
        self._judge_soon()

    def on_stop(self, lane: Hashable, heralded: bool) -> None:
        """A lane has its pair, or has broken off."""
        if (since := self._lanes.pop(lane, None)) is not None:
            spent = max(0, self._clock.now - since)
            self._ticks += spent if heralded else spent - spent % self._attempt_ticks
            self._heralds += heralded
            self._judge_soon()

    def _count_attempts(self) -> None:
        now = self._clock.now
        self._ticks += self._trial_pace * (now - self._trials_counted)
        self._trials_counted = now
        for lane, since in self._lanes.items():
            whole = max(0, now - since) // self._attempt_ticks * self._attempt_ticks
            self._lanes[lane] += whole
            self._ticks += whole

    def _judge_soon(self) -> None:
        """Lanes that attempt in step must all be heard before any is judged."""
        if self._counting and not self._will_judge:
            self._will_judge = True
            self._clock.after(0, self._judge, None)

    def _judge(self, _: None) -> None:
        self._count_attempts()
        before = self.test.share
        self.test.add(self._heralds, self._ticks / self._mean_ticks)
        self._heralds, self._ticks, self._will_judge = 0, 0.0, False
        self._counting = not self.test.would_stand(self._true_share)
        self._plan()
        if self.test.share != before:
            self._tell(self.test.share)

    def _plan(self) -> None:
        """Wake when silence could next change the share, and for the next trial's herald."""
        now, is_tried = self._clock.now, self._counting and self.test.share < 1 and not self._lanes
        if (pace := self._pace() if is_tried else 0.0) != self._trial_pace:
            self._trial_pace, self._trial_due = pace, math.inf
        if not self._counting or not (lanes := len(self._lanes) or pace):
            return
        wait = max(self.test.patience() * self._mean_ticks / lanes, self._attempt_ticks)
        if now + wait + 1 < self._check_due:
            self._check_due = now + math.ceil(wait)
            self._clock.after(math.ceil(wait), self._on_due, None)
        if pace * self._true_share and self._trial_due == math.inf:
            wait = self._rng.expovariate(pace * self._true_share) * self._mean_ticks
            if wait < math.inf:
                self._trial_due = now + math.ceil(wait)
                self._clock.after(math.ceil(wait), self._on_due, None)

    def _on_due(self, _: None) -> None:
        now = self._clock.now
        if now in (self._check_due, self._trial_due):
            self._judge_soon()
        if now == self._check_due:
            self._check_due = math.inf
        if now == self._trial_due:
            self._trial_due, self._heralds = math.inf, self._heralds + 1

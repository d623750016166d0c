"""The link layer's count of one link's attempts and heralds, which both its ends can read."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Hashable

from ...physics import LinkModel
from ...protocols.detection.herald_rate import HeraldRateTest
from ..clock import TICKS_PER_S, Clock, to_ticks

# An attempt under way counts as failed once it is over, or has taken this many times too long.
_OVERDUE = 8


class HeraldCounter:
    """Feeds a link's ``HeraldRateTest``, and calls ``tell`` with each new share.

    While a link that is held to be slow has no lane attempting, its ends make trials at their
    ``pace``: attempts that store no qubit. Like skipped probes, counts that could change nothing
    are left out, so a link whose hardware is what its ends believe costs nothing.
    """

    def __init__(
        self,
        specified: LinkModel,
        pace: Callable[[], float],
        clock: Clock,
        rng: random.Random,
        tell: Callable[[float], None],
    ) -> None:
        self.test = HeraldRateTest()
        self._specified = specified
        self._mean_ticks = specified.mean_time_s * TICKS_PER_S
        self._pace = pace
        self._clock = clock
        self._rng = rng
        self._tell = tell
        self._true_share = 1.0
        self._attempt_ticks = 1
        self._counting = False
        self._trial_pace = 0.0
        # For each lane that attempts, the tick up to which its attempts are counted.
        self._lanes: dict[Hashable, int] = {}
        self._trials_counted = 0
        self._check_due = self._trial_due = math.inf

    def follow(self, actual: LinkModel) -> None:
        """The link's hardware has changed, or whether it can be tried."""
        self._count()
        self._take_ticks()
        specified = self._specified
        self._true_share = specified.mean_time_s / actual.mean_time_s
        if actual.level == 1:
            attempt_s = min(actual.period_s, _OVERDUE * specified.period_s)
        else:
            attempt_s = _OVERDUE * specified.mean_time_s
        self._attempt_ticks, self._trial_due = max(1, to_ticks(attempt_s)), math.inf
        self._counting = not self.test.would_stand(self._true_share)
        self._plan()

    def on_start(self, lane: Hashable, ticks_for_light: int) -> None:
        """A lane begins to attempt, and may have to wait before it can hear of any attempt."""
        self._count()
        self._lanes[lane] = self._clock.now + ticks_for_light
        self._plan()

    def on_stop(self, lane: Hashable, heralded: bool) -> None:
        """A lane has its pair, or has broken off."""
        if lane in self._lanes:
            self._count(lane if heralded else None, heralded)
            del self._lanes[lane]
            self._plan()

    def _count(self, finished: Hashable = None, heralds: int = 0) -> None:
        if self._counting:
            before = self.test.share
            self.test.add(heralds, self._take_ticks(finished) / self._mean_ticks)
            self._counting = not self.test.would_stand(self._true_share)
            if self.test.share != before:
                # The nodes may answer by changing their offers, which must not cut into this.
                self._clock.after(0, self._tell, self.test.share)

    def _take_ticks(self, finished: Hashable = None) -> float:
        """The time of the attempts that have ended since this was last asked."""
        now = self._clock.now
        ticks = self._trial_pace * (now - self._trials_counted)
        self._trials_counted = now
        for lane, since in self._lanes.items():
            spent = max(0, now - since)
            whole = spent if lane is finished else spent - spent % self._attempt_ticks
            self._lanes[lane] += whole
            ticks += whole
        return ticks

    def _plan(self) -> None:
        """Wake when silence could next change the share, and for the next trial's herald."""
        now, is_tried = self._clock.now, self._counting and self.test.share < 1 and not self._lanes
        if (pace := self._pace() if is_tried else 0.0) != self._trial_pace:
            self._trial_pace, self._trial_due = pace, math.inf
        if not self._counting or not (lanes := len(self._lanes) or pace):
            return
        wait = max(self.test.patience() * self._mean_ticks / lanes, self._attempt_ticks)
        if now + wait < self._check_due:
            self._check_due = now + math.ceil(wait)
            self._clock.after(math.ceil(wait), self._on_check, None)
        if pace * self._true_share and self._trial_due == math.inf:
            wait = self._rng.expovariate(pace * self._true_share) * self._mean_ticks
            if wait < math.inf:
                self._trial_due = now + math.ceil(wait)
                self._clock.after(math.ceil(wait), self._on_trial, None)

    def _on_check(self, _: None) -> None:
        if self._check_due == self._clock.now:
            self._check_due = math.inf
            self._count()
            self._plan()

    def _on_trial(self, _: None) -> None:
        if self._trial_due == self._clock.now:
            self._trial_due = math.inf
            self._count(heralds=1)
            self._plan()

"""A source counts its pairs against its share, and asks for the time on lanes that it is short of.

The timetable deals out time, but what counts is pairs. This makes up for bad luck, and for what
the model of sharing leaves out, such as a wait for an emitter.
"""

from __future__ import annotations

import math

from ...routing.sharing.rates import Traffic
from ..link.timetable import Timetable
from ..messages import Claim

# An open demand makes sure of this share of its due and so many pairs, but never of more than all.
_SURE_SHARE, _SURE_PAIRS = 0.85, 4.5
# A path that is worse than its specification may take only this much more than its share.
_MOST_EXTRA = 0.5
_TURNS_PER_COUNT, _PAIRS_PER_COUNT = 32, 3


class PairCount:
    """The pairs that one circuit has been due since ``since_s``."""

    def __init__(self, since_s: float) -> None:
        self._counted_s = since_s
        self._due = 0.0
        self.next_s = since_s

    def shortfall_s(
        self, claim: Claim, traffic: Traffic, delivered: int, timetable: Timetable, now_s: float
    ) -> float:
        """The time on lanes to ask for now. It also sets ``next_s``, when to count again."""
        share, lane_per_s = timetable.share(claim.circuit), traffic.lane_pairs_per_s
        due_per_s = min((share or 0.0) * lane_per_s, traffic.asked_per_s)
        is_met = due_per_s == traffic.asked_per_s
        passed_s, self._counted_s = now_s - self._counted_s, now_s
        self._due += due_per_s * passed_s
        # Counts fall on a grid, so that many sources' news changes the timetable only once.
        wait_s = (1 / _PAIRS_PER_COUNT if is_met else _PAIRS_PER_COUNT) / (due_per_s or math.inf)
        turns = max(_TURNS_PER_COUNT, wait_s / claim.turn_s)
        step_s = math.ldexp(claim.turn_s, math.floor(math.log2(turns)))
        self.next_s = (math.floor(now_s / step_s + 0.5) + 1) * step_s
        if share is None or not lane_per_s:
            return 0.0
        wanted = min(self._due, _SURE_SHARE * self._due + _SURE_PAIRS)
        if is_met:
            # A demand with a rate takes its first pair at once.
            wanted = math.floor(self._due) + 1
        coming_s = max(0.0, timetable.owed_s(claim.circuit, now_s))
        short_s = (wanted - delivered) / lane_per_s - coming_s
        if short_s * lane_per_s < 0.5:
            return 0.0
        most_s = _MOST_EXTRA * share * step_s
        return min(short_s, max(most_s, 2 * claim.turn_s * is_met))

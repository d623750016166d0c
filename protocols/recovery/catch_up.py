"""A source counts its pairs against its share, and corrects the time on lanes that it is owed.

The timetable deals out time, but what counts is pairs. This makes up for bad luck and for what the
model of sharing leaves out, with time that luckier demands give back.
"""

from __future__ import annotations

import math

from ...routing.sharing.rates import Traffic
from ..link.timetable import Account, Timetable
from ..messages import Claim

# An open demand makes sure of this share of its due and so many pairs, but never of more than all.
_SURE_SHARE, _SURE_PAIRS = 0.92, 4
_LUCKY_SHARE = 1.1
# A path that is not as specified may add, or give back, only so much of its share.
_MOST_ADDED, _MOST_GIVEN = 0.5, 0.15
# Chance does not make a path need this much more time, once so many pairs have been due.
_FAILING_SHARE, _FAILING_PAIRS = 0.3, 20
_TURNS_PER_COUNT, _PAIRS_PER_COUNT, _SPREADS_PER_COUNT = 2, 3, 4
# Chance matters less and less, so counts are at least this part of the time so far apart.
_BACK_OFF = 1 / 8
_TURNS_PER_LOOK = 32


class PairCount:
    """The pairs that one circuit has been due. News takes ``spread_s`` to cross the network."""

    def __init__(self, opened_s: float, spread_s: float) -> None:
        self.next_s = self._counted_s = self._opened_s = opened_s
        self._spread_s = spread_s
        self._asked = 0.0
        # Whether its time on lanes has given far fewer pairs than predicted.
        self.is_failing = False
        # When it began to meet others, and the pairs and the time on lanes that do not count.
        self._met_s: float | None = None
        self._pairs_before, self._lanes_before_s = 0, 0.0

    def correction_s(
        self, claim: Claim, traffic: Traffic, delivered: int, timetable: Timetable, now_s: float
    ) -> float:
        """The time on lanes to ask for, or give back. It sets ``next_s``, when to count again."""
        passed_s, self._counted_s = now_s - self._counted_s, now_s
        if traffic.asked_per_s < math.inf:
            self._asked += traffic.asked_per_s * passed_s
        account, lane_per_s = timetable.account(claim.circuit, now_s), traffic.lane_pairs_per_s
        if account is None or not lane_per_s:
            wait_s = min(_TURNS_PER_LOOK * claim.turn_s, now_s - self._opened_s)
            self.count_again(claim, now_s, wait_s)
            return 0.0
        most_s = _MOST_ADDED * account.lanes * passed_s
        if account.lanes * lane_per_s >= traffic.asked_per_s:
            wait_s = 1 / _PAIRS_PER_COUNT / traffic.asked_per_s
            self.count_again(claim, now_s, max(_TURNS_PER_LOOK * claim.turn_s, wait_s))
            short_s = self._short_of_rate(delivered, account, lane_per_s) / lane_per_s
            return min(short_s, max(most_s, 2 * claim.turn_s))
        wait_s = _PAIRS_PER_COUNT / account.lanes / lane_per_s
        self.count_again(claim, now_s, max(wait_s, _BACK_OFF * (now_s - account.met_s)))
        # What it asked for beyond its share is not made up later.
        self._asked = min(self._asked, delivered)
        short_s = self._short_of_share(delivered, account, lane_per_s) / lane_per_s
        needs_more = claim.owed_s > _FAILING_SHARE * account.due_s
        self.is_failing = needs_more and account.due_s * lane_per_s > _FAILING_PAIRS
        return max(-_MOST_GIVEN * account.lanes * passed_s, min(most_s, short_s))

    def _short_of_rate(self, delivered: int, account: Account, lane_per_s: float) -> float:
        coming = max(0.0, account.ahead_of_queue_s) * lane_per_s
        # A demand with a rate takes its first pair at once.
        short = math.floor(self._asked) + 1 - delivered - coming
        return short if short >= 0.5 else 0.0

    def _short_of_share(self, delivered: int, account: Account, lane_per_s: float) -> float:
        """The pairs that it will lack even when it has had what it is owed; negative if lucky."""
        if account.met_s != self._met_s:
            self._met_s, alone_s = account.met_s, account.met_s - self._opened_s
            if alone_s <= _SPREADS_PER_COUNT * self._spread_s:
                # It was only waiting for its claim to take force.
                self._lanes_before_s = -account.lanes * alone_s
            else:
                self._pairs_before = delivered
                self._lanes_before_s = account.due_s - account.owed_s
        due = (account.due_s - self._lanes_before_s) * lane_per_s
        expected = delivered - self._pairs_before + account.owed_s * lane_per_s
        fewest = min(due, _SURE_SHARE * due + _SURE_PAIRS)
        most = _LUCKY_SHARE * due * account.fair_lanes / account.lanes
        short = max(fewest, min(expected, most)) - expected
        return short if abs(short) >= 1 else 0.0

    def count_again(self, claim: Claim, now_s: float, wait_s: float = 0.0) -> None:
        """Counts fall on a grid, so that many sources' news changes the timetable only once."""
        wait_s = max(wait_s, _SPREADS_PER_COUNT * self._spread_s)
        turns = max(wait_s / claim.turn_s, _TURNS_PER_COUNT)
        step_s = math.ldexp(claim.turn_s, math.floor(math.log2(turns)))
        self.next_s = (math.floor(now_s / step_s + 0.5) + 1) * step_s

"""Whether a link heralds as often as its specification says, from what both its ends count.

A dead link is noticed after 21 missing heralds, and a halved rate after about 140 expected ones.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

from ...physics import NodeModel

# Page's test. A sound link is taken for slow less than once in e^20, or 500 million, heralds.
_THRESHOLD = 20.0
# The changes of the rate that it looks for, besides a return to the specification.
_FACTORS = (0.05, 0.4, 0.75, 2.0)
# An estimate is made anew whenever its evidence has grown by this factor, up to so many heralds.
_MORE_EVIDENCE, _ENOUGH_HERALDS = 1.5, 400
_LEAST_SHARE, _SOUND_SHARE = 2.0**-20, 0.9
_STEPS_PER_HALVING = 8
# Where emitters are few, or attempts harm stored qubits.
_SPARING_PACE = 0.1


@dataclass(slots=True)
class _Count:
    """Heralds since some time, and those that the specification expects of the attempts made."""

    heralds: int = 0
    expected: float = 0.0

    def evidence(self, share: float, against: float) -> float:
        """The log-likelihood ratio of two shares of the specified rate."""
        return self.heralds * math.log(share / against) - (share - against) * self.expected

    def share(self) -> float:
        """An estimate. It errs upwards, by two standard deviations, while heralds are few."""
        is_enough = self.heralds >= _ENOUGH_HERALDS
        most = self.heralds if is_enough else (math.sqrt(self.heralds + 1) + 1) ** 2
        return reported_share(most / self.expected if self.expected else 1.0)


class HeraldRateTest:
    """Follows one link. ``share`` is the part of its specified rate that it is held to give.

    Only time spent attempting counts, so turns, full lanes and cutoffs have no bearing on it.
    Between two changes of the hardware the share only falls, so a source that moves stays moved.
    """

    def __init__(self) -> None:
        self.share = 1.0
        self._rivals = {share: _Count() for share in _rivals_of(1.0)}
        # The count since the last change, until it is enough, and when to look at it again.
        self._since_change: _Count | None = None
        self._next_estimate = math.inf

    def add(self, heralds: int, expected: float) -> None:
        """Take attempts that should have given ``expected`` heralds."""
        for count in (*self._rivals.values(), *filter(None, [self._since_change])):
            count.heralds += heralds
            count.expected += expected
        for rival, count in self._rivals.items():
            evidence = count.evidence(rival, self.share)
            if evidence >= _THRESHOLD:
                self._estimate(count, may_rise=rival > self.share)
                return
            if evidence <= 0:
                count.heralds, count.expected = 0, 0.0
        if self._since_change and self._since_change.expected >= self._next_estimate:
            self._estimate(self._since_change, may_rise=False)

    def _estimate(self, count: _Count, may_rise: bool) -> None:
        before, self.share = self.share, min(count.share(), 1.0 if may_rise else self.share)
        if self.share != before or count is not self._since_change:
            self._rivals = {share: _Count() for share in _rivals_of(self.share)}
        is_sound = may_rise and self.share == 1
        is_final = is_sound or count.heralds >= _ENOUGH_HERALDS or self.share == _LEAST_SHARE
        self._since_change = None if is_final else count
        self._next_estimate = _MORE_EVIDENCE * count.expected

    def patience(self) -> float:
        """The expected heralds that may fail to come before ``share`` can change."""
        left = [
            (_THRESHOLD - count.evidence(rival, self.share)) / (self.share - rival)
            for rival, count in self._rivals.items()
            if rival < self.share
        ]
        if self._since_change:
            left.append(self._next_estimate - self._since_change.expected)
        return min(left, default=math.inf)

    def would_stand(self, true_share: float) -> bool:
        """Whether only a false alarm could change ``share`` while the link stays as it is."""
        return not self._since_change and expected_to_notice(self.share, true_share) == math.inf


def trial_pace(busy_ends: Iterable[NodeModel]) -> float:
    """The share of one lane's attempts that an idle slow link gets, if these ends have circuits."""
    is_scarce = any(end.emitters is not None or end.attempt_dephasing for end in busy_ends)
    return _SPARING_PACE if is_scarce else 1.0


def reported_share(share: float) -> float:
    """A share as nodes tell it to each other: in steps of 9%, and 1 if it is nearly that."""
    if share >= _SOUND_SHARE:
        return 1.0
    steps = round(_STEPS_PER_HALVING * math.log2(max(share, _LEAST_SHARE)))
    return math.pow(2, steps / _STEPS_PER_HALVING)


def expected_to_notice(believed: float, true_share: float) -> float:
    """The attempts that it takes on average to notice a change, in specified heralds, or inf."""
    gain = max(
        true_share * math.log(rival / believed) - (rival - believed)
        for rival in _rivals_of(believed)
    )
    if gain <= 0:
        return math.inf
    # Evidence of a rise comes in whole heralds, of which the last overshoots.
    return _THRESHOLD / gain + (0.5 / true_share if true_share > believed else 0.0)


def expected_to_report(true_share: float, at_most: float) -> float:
    """The same, until a link that has fallen to a share is reported as ``at_most`` or less."""
    if at_most <= true_share:
        return math.inf
    count = _Count(expected=expected_to_notice(1.0, true_share))
    while count.expected < math.inf:
        count.heralds = round(true_share * count.expected)
        if count.share() <= max(at_most, _LEAST_SHARE) or count.heralds >= _ENOUGH_HERALDS:
            break
        count.expected *= _MORE_EVIDENCE
    return count.expected


def _rivals_of(share: float) -> list[float]:
    rivals = {min(1.0, max(_LEAST_SHARE, factor * share)) for factor in _FACTORS}
    return sorted({*rivals, 1.0} - {share})

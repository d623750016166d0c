"""The search among one path's cutoffs, swap orders and rounds of link purification.

A shorter cutoff gives fewer pairs and better ones, so it is halved for as long as the pairs that
are left could still win. Rough predictions find the few best trials, and full ones decide.
"""

from __future__ import annotations

import math

from ...physics.path_use import MOST_LINK_ROUNDS
from ...physics.prediction.chain import Chain
from ..path_utility import PathUtility
from .ceiling import Ceiling
from .choices import TUNABLE, Tune

# What a change must gain, since predictions scatter.
_CLEAR_GAIN = 1.04
# A rough prediction below this share of another is the worse of the two.
_CLOSE = 0.85
_FINALISTS = 3
_HALF_STEPS = 2**0.5, 2**-0.5
_MOST_HALVINGS = 12
# Of cutoffs that give about as much, the shorter is safer: a long one may let a rare queue stay.
_SHORTNESS_POWER = 0.05
# The longest cutoff that is tried, in times that all memories of the path take to dephase a pair.
_MOST_DECAY = 8
# While pairs are worth under this share of what they could be, a fall may be mere chance.
_FAINT = 0.2
# A cutoff that leaves less than this share of the pairs leaves too few to predict, or to
# predict quickly.
_FEWEST_PAIRS, _FEWEST_ROUGHLY = 0.002, 0.08


class SettingSearch:
    """Looks for values that are clearly better than those of ``start``."""

    def __init__(self, start: PathUtility, tune: Tune) -> None:
        self._start, self._tune = start, tune
        self._worths = {start: self._score(start, rough=True)}

    def could_give(self, gain: float = _CLEAR_GAIN) -> bool:
        """False if it is plain without another prediction that nothing gives so many times more."""
        least_per_s = gain * self._worths[self._start]
        return any(self._most_per_s(trial) > least_per_s for trial in self._purifications())

    def best(self) -> PathUtility:
        """The path with the best values, which are those of ``start`` unless the gain is clear."""
        before_per_s = 0.0
        for trial in self._purifications():
            if self._most_per_s(trial) > self._to_beat_per_s:
                per_s = self._worths[self._ordered(trial)]
                if per_s < before_per_s or (not per_s and self._begins_with_key(trial)):
                    break
                before_per_s = per_s
        return self._winner()

    @property
    def _to_beat_per_s(self) -> float:
        return _CLEAR_GAIN * max(self._worths.values())

    def _purifications(self) -> list[PathUtility]:
        """The path with each number of rounds that may be chosen, the fewest first."""
        more = () if "link_purification" in self._tune.keep else range(1, MOST_LINK_ROUNDS + 1)
        return [self._start, *(self._start.using(link_purification=rounds) for rounds in more)]

    def _begins_with_key(self, trial: PathUtility) -> bool:
        """If only waiting spoils its key, a further round would just add to the wait."""
        is_for_key = self._tune.objective == "key" and trial.needs.min_fidelity is None
        return is_for_key and Ceiling(trial, "key").per_pair > _FAINT

    def _most_per_s(self, trial: PathUtility) -> float:
        ceiling, chain = Ceiling(trial, self._tune.objective), self._start.chain
        pairs_per_s = ceiling.pairs_per_s
        if chain.is_lossless:
            pairs_per_s = min(pairs_per_s, self._start.raw(rough=True).rate_per_s)
        return pairs_per_s * ceiling.per_pair

    def _ordered(self, trial: PathUtility) -> PathUtility:
        """The best of a trial's orders and cutoffs. Waiting for other swaps pays if swaps fail."""
        if "swap_order" in self._tune.keep or len(trial.chain.ranks) < 2:
            return self._cut(trial)
        likely, other = ("nested", "asap") if trial.chain.has_lossy_swaps else ("asap", "nested")
        leader = self._cut(trial.using(swap_order=likely))
        if self._tune.rough and not trial.chain.has_lossy_swaps:
            return leader
        if _CLOSE * self._worths[self._try(leader, swap_order=other)] > self._worths[leader]:
            return self._cut(trial.using(swap_order=other))
        return leader

    def _cut(self, trial: PathUtility) -> PathUtility:
        """The best of a trial's cutoffs, which may be none."""
        if "cutoff_s" in self._tune.keep:
            return self._try(trial)
        leader = uncut = self._try(trial, cutoff_s=None)
        worths, per_pair = self._worths, Ceiling(uncut, self._tune.objective).per_pair
        if not (pairs_per_s := uncut.raw(rough=True).rate_per_s):
            return leader
        # By Little's law, qubits wait for less than this as a mean.
        cutoff_s = min(max(uncut.lanes) / pairs_per_s, _longest_cutoff_s(uncut.chain))
        all_per_s = max(pairs_per_s, self._start.raw(rough=True).rate_per_s)
        fewest_per_s = all_per_s * (_FEWEST_ROUGHLY if self._tune.rough else _FEWEST_PAIRS)
        for _ in range(_MOST_HALVINGS):
            if pairs_per_s * per_pair <= self._to_beat_per_s or pairs_per_s < fewest_per_s:
                break
            trial = self._try_cutoff(uncut, cutoff_s)
            leader = max(leader, trial, key=worths.__getitem__)
            pairs_per_s, cutoff_s = trial.raw(rough=True).rate_per_s, cutoff_s / 2
            if _FAINT * pairs_per_s * per_pair < worths[trial] < _CLOSE * worths[leader]:
                break
        if (best_s := leader.needs.use.cutoff_s) and worths[leader] > _CLOSE * max(worths.values()):
            near = [self._try_cutoff(uncut, best_s * step) for step in _HALF_STEPS]
            leader = max(leader, *near, key=worths.__getitem__)
        return leader

    def _try_cutoff(self, uncut: PathUtility, cutoff_s: float) -> PathUtility:
        """A cutoff adds no pairs, so one that makes them no better can win only by chance."""
        # Two figures, so that a user can write it down.
        trial, worths = self._try(uncut, cutoff_s=float(f"{cutoff_s:.2g}")), self._worths
        kept = trial.raw(rough=True).rate_per_s / uncut.raw(rough=True).rate_per_s
        if trial is not self._start and worths[trial] <= kept * worths[uncut]:
            worths[trial] = 0.0
        return trial

    def _try(self, like: PathUtility, **values: object) -> PathUtility:
        """Note the rough worth with other values. A prediction that is in doubt counts as none."""
        trial = like.using(**values)
        if trial.needs == self._start.needs:
            return self._start
        delivered = trial.delivered(rough=True)
        self._worths[trial] = self._score(trial, True) if delivered and not delivered.note else 0.0
        return trial

    def _score(self, trial: PathUtility, rough: bool) -> float:
        """Its worth, less a toll for each value that it changes."""
        own, usual = trial.needs.use, self._start.needs.use
        changes = sum(getattr(own, key) != getattr(usual, key) for key in TUNABLE)
        return trial.per_s(self._tune.objective, rough, capped=False) / _CLEAR_GAIN**changes

    def _winner(self) -> PathUtility:
        worths = self._worths
        ranked = sorted(worths, key=worths.__getitem__, reverse=True)
        least_per_s = _CLOSE * worths[ranked[0]]
        close = [trial for trial in ranked[:_FINALISTS] if worths[trial] > least_per_s]
        # The usual values get the benefit of a wider doubt.
        if self._start not in close and worths[self._start] > _CLOSE * least_per_s:
            close.append(self._start)
        shortest_s = min((trial.needs.use.cutoff_s or math.inf for trial in close), default=0.0)

        def merit(trial: PathUtility) -> float:
            shortness = shortest_s / cutoff_s if (cutoff_s := trial.needs.use.cutoff_s) else 1.0
            return self._score(trial, self._tune.rough) * math.pow(shortness, _SHORTNESS_POWER)

        if close[1:]:
            ranked = sorted(close, key=merit, reverse=True)
        return next((trial for trial in ranked if worths[trial] and trial.can_meet), self._start)


def _longest_cutoff_s(chain: Chain) -> float:
    """Beyond this a cutoff saves no pair from decay, or the nodes' own come first."""
    decay_per_s = sum(node.memory.transverse_rate_per_s for node in chain.nodes)
    storing = (chain.measure and chain.nodes[1:-1]) or chain.nodes
    own_s = max(node.cutoff_s or math.inf for node in storing)
    return min(own_s / 2, _MOST_DECAY / decay_per_s if decay_per_s else math.inf)

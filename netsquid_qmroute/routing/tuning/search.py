"""The search among one path's cutoffs, swap orders and rounds of link purification.

A shorter cutoff gives fewer pairs and better ones, so it is halved for as long as the pairs that
are left could still win. Rough predictions find the few best trials, and full ones decide.
"""

from __future__ import annotations

import math

from ...physics.path_use import MOST_LINK_ROUNDS
from ..path_utility import PathUtility
from .ceiling import Ceiling
from .choices import Tune

# What a change must gain, since predictions scatter.
_CLEAR_GAIN = 1.05
# A rough prediction below this share of another is the worse of the two.
_CLOSE = 0.8
_FINALISTS = 3
# With so few nodes there is only one order of swaps.
_FEWEST_TO_ORDER = 3
# The longest cutoff that is tried, in mean waits without one.
_LONGEST_WAITS = 2
_MOST_HALVINGS = 12
# A cutoff that leaves less than this share of the pairs leaves too few to predict.
_FEWEST_PAIRS = 0.002


class SettingSearch:
    """Looks for values that are clearly better than those of ``start``."""

    def __init__(self, start: PathUtility, tune: Tune) -> None:
        self._start, self._tune = start, tune
        self._worths = {start: self._per_s(start, rough=True)}

    def could_give(self, gain: float) -> bool:
        """False if it is plain without another prediction that nothing gives so many times more."""
        least_per_s = gain * self._worths[self._start]
        return any(self._most_per_s(trial) > least_per_s for trial in self._purifications())

    def best(self) -> PathUtility:
        """The path with the best values, which are those of ``start`` unless the gain is clear."""
        for trial in self._purifications():
            if self._most_per_s(trial) <= self._to_beat_per_s:
                continue
            leader = self._cut(trial)
            if "swap_order" not in self._tune.keep and len(trial.path) > _FEWEST_TO_ORDER:
                # Unless swaps fail, waiting for other swaps seldom pays, and one trial shows that.
                nested = leader.using(swap_order="nested")
                if trial.chain.has_lossy_swaps or self._try(nested) > self._to_beat_per_s:
                    self._cut(trial.using(swap_order="nested"))
        return self._winner()

    @property
    def _to_beat_per_s(self) -> float:
        return max(_CLEAR_GAIN * self._worths[self._start], _CLOSE * max(self._worths.values()))

    def _purifications(self) -> list[PathUtility]:
        """The path with each number of rounds that it has the slots for."""
        trials = [self._start]
        if "link_purification" not in self._tune.keep:
            trials += (self._start.using(link_purification=n + 1) for n in range(MOST_LINK_ROUNDS))
        return [trial for trial in trials if all(trial.lanes) and not trial.lack_of_slots]

    def _most_per_s(self, trial: PathUtility) -> float:
        ceiling, chain = Ceiling(trial, self._tune.objective), self._start.chain
        pairs_per_s = ceiling.pairs_per_s
        if chain.is_lossless:
            pairs_per_s = min(pairs_per_s, self._start.raw(rough=True).rate_per_s)
        return pairs_per_s * ceiling.per_pair

    def _cut(self, trial: PathUtility) -> PathUtility:
        """The best of a trial's cutoffs, which may be none."""
        if "cutoff_s" in self._tune.keep:
            self._try(trial)
            return trial
        leader = uncut = trial.using(cutoff_s=None)
        most_per_s, per_pair = self._try(uncut), Ceiling(uncut, self._tune.objective).per_pair
        if not (all_per_s := uncut.raw(rough=True).rate_per_s):
            return leader
        # By Little's law, a pair's qubits wait for less than this as a mean.
        cutoff_s, pairs_per_s = _LONGEST_WAITS * max(uncut.lanes) / all_per_s, all_per_s
        cutoff_s = min(cutoff_s, max(uncut.chain.cutoffs_s[1:-1] or uncut.chain.cutoffs_s) / 2)
        for _ in range(_MOST_HALVINGS):
            if pairs_per_s * per_pair <= self._to_beat_per_s:
                break
            trial = uncut.using(cutoff_s=_rounded(cutoff_s))
            if (per_s := self._try(trial)) > most_per_s:
                leader, most_per_s = trial, per_s
            pairs_per_s, cutoff_s = trial.raw(rough=True).rate_per_s, cutoff_s / 2
            if per_s < _CLOSE**2 * most_per_s or pairs_per_s < _FEWEST_PAIRS * all_per_s:
                break
        if (best_s := leader.needs.use.cutoff_s) and most_per_s > _CLOSE * self._to_beat_per_s:
            for cutoff_s in (best_s * math.sqrt(2), best_s / math.sqrt(2)):
                self._try(uncut.using(cutoff_s=_rounded(cutoff_s)))
        return leader

    def _try(self, trial: PathUtility) -> float:
        """A trial's rough worth. One whose prediction is in doubt is worth nothing."""
        if trial.needs == self._start.needs:
            return self._worths[self._start]
        delivered = trial.delivered(rough=True)
        self._worths[trial] = self._per_s(trial, True) if delivered and not delivered.note else 0.0
        return self._worths[trial]

    def _per_s(self, trial: PathUtility, rough: bool) -> float:
        return trial.per_s(self._tune.objective, rough, capped=False)

    def _winner(self) -> PathUtility:
        start, worths, rough = self._start, self._worths, self._tune.rough
        ranked = sorted(worths, key=worths.__getitem__, reverse=True)
        least_per_s = max(worths[start], _CLOSE * worths[ranked[0]])
        finalists = [trial for trial in ranked[:_FINALISTS] if worths[trial] > least_per_s]
        finalists.sort(key=lambda trial: self._per_s(trial, rough), reverse=True)
        for trial in finalists:
            is_plain = worths[start] < _CLOSE**2 * worths[trial]
            usual_per_s = self._per_s(start, rough or is_plain)
            if self._per_s(trial, rough) > _CLEAR_GAIN * usual_per_s and trial.can_meet:
                return trial
        return start


def _rounded(time_s: float) -> float:
    """To two figures, so that a user can write it down."""
    return float(f"{time_s:.2g}")

"""Finds the best of many paths with few predictions.

The surrogate orders them, a rough prediction narrows down the first few, and the full prediction
decides between those that are close.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from ..graph import Path
from ..path_predictions import Valuation
from ..tuning.search import SettingSearch
from .surrogate import Surrogate

# Work is counted, not timed, so that the answer is the same on every machine. Its unit is one
# link of a rough prediction without losses, about 0.4 ms.
_EVENT_WORK, _TUNING_WORK, _FULL_WORK = 22, 30, 7
_BUDGET, _BUDGET_A_LINK = 900, 0.4
_MOST_SHORTLISTED, _MOST_FINALISTS = 16, 4
# How far, as a logarithm, a guess and a rough prediction may misjudge one path against another.
_GUESS_ERROR, _ROUGH_ERROR = 0.25, 0.1
_EVENT_ERRORS, _TUNING_ERROR = 2.0, 0.5
# Two guesses, and two full predictions, count as equal if their logarithms are this close.
_GUESS_TIE, _TIE = 0.01, 0.02
# A guess of so few good pairs to a raw one, as a logarithm, is no near miss.
_HOPELESS = -15.0
# Pairs of a lower mean fidelity are all but pure noise.
_NOISE = 0.27


class Valued(NamedTuple):
    """A path and its predicted worth."""

    path: Path
    per_s: float


class Shortlist:
    """Makes the choices of one plan, which share a budget of predictions."""

    def __init__(self, worth: Valuation, guess: Surrogate) -> None:
        self._worth, self._guess = worth, guess
        self._budget = _BUDGET + _BUDGET_A_LINK * len(guess.links)
        self._predicted: set[tuple[Path, bool]] = set()
        self._optimism = -math.inf

    def best_of(self, paths: Sequence[Path], floor_per_s: float = 0.0) -> Valued:
        """The path of most worth, or the best guess if none is worth anything.

        ``paths`` come in the order of the guess. Those well under the floor count as worthless.
        """
        # What is left once this choice has had its share.
        reserve = self._budget * 0.45
        errors = 1.0 if self._worth(paths[0]).is_quick else _EVENT_ERRORS
        if not (rough := self._shortlisted(paths, floor_per_s, reserve, errors)):
            return Valued(paths[0], 0.0)
        ranked = self._ranked(rough)
        close_per_s = max(floor_per_s, rough[ranked[0]]) * math.exp(-_ROUGH_ERROR * errors)
        best = Valued(paths[0], 0.0)
        for path in ranked[:_MOST_FINALISTS]:
            affordable = self._budget - self._work(path, rough=False) >= reserve
            if best.per_s and (rough[path] < close_per_s or not affordable):
                break
            if self._worth(path).rounds is None:
                continue
            if (per_s := self._predict(path, rough=not affordable)) > best.per_s:
                best = Valued(path, per_s)
            if not rough[path] or (per_s and not affordable):
                break
        return self._cleanest_like(best, paths) if best.per_s else best

    def gives_only_noise(self, path: Path) -> bool:
        """Whether a path is worthless by so far that no path like it can be worth anything."""
        fidelity = self._worth(path).raw(rough=True).fidelity
        return fidelity is not None and fidelity < _NOISE and not self._worth.of(path, rough=True)

    def _cleanest_like(self, best: Valued, paths: Sequence[Path]) -> Valued:
        """Of paths that give as much, the one of the highest fidelity.

        Many paths tie on one slow link, and the scatter of predictions must not pick a long one.
        """
        least = self._guess(best.path).log_worth - _GUESS_TIE
        alike = (path for path in paths if self._guess(path).log_worth >= least)
        cleanest = max((best.path, *alike), key=lambda path: self._guess(path).fidelity)
        rough = (best.path, False) not in self._predicted
        per_s = best.per_s if cleanest == best.path else self._predict(cleanest, rough)
        ties = self._worth(cleanest).rounds is not None and per_s >= best.per_s * math.exp(
            -_ROUGH_ERROR if rough else -_TIE
        )
        return Valued(cleanest, per_s) if ties else best

    def _shortlisted(
        self, paths: Sequence[Path], floor_per_s: float, reserve: float, errors: float
    ) -> dict[Path, float]:
        """Rough worths, of the paths whose guesses leave hope of a better."""
        rough: dict[Path, float] = {}
        queue = list(paths)
        while queue and len(rough) < _MOST_SHORTLISTED:
            path = queue.pop(0)
            guess, best_per_s = self._guess(path), max(rough.values(), default=0.0)
            if (to_beat_per_s := max(floor_per_s, best_per_s)) and self._optimism > -math.inf:
                hope = guess.log_hope + self._optimism + _GUESS_ERROR * errors
                hope += _TUNING_ERROR if self._worth.needs.tune else 0.0
                if hope < math.log(to_beat_per_s):
                    continue
            # If the first was worthless, the cleanest is tried whatever that takes.
            if len(rough) > (not best_per_s) and self._budget - self._work(path) < reserve:
                break
            if len(rough) > 1 and all(map(self.gives_only_noise, rough)):
                break
            if len(rough) > 1 and not guess.log_hope - guess.log_rate > _HOPELESS:
                continue
            rough[path] = self._predict(path)
            if rough[path]:
                self._optimism = max(self._optimism, math.log(rough[path]) - guess.log_hope, 0.0)
            elif len(rough) == 1 and queue:
                cleanest = max(queue, key=lambda other: self._guess(other).fidelity)
                queue.insert(0, queue.pop(queue.index(cleanest)))
        return rough

    def _ranked(self, rough: dict[Path, float]) -> list[Path]:
        """The best first. Where rough rates are as noisy as guesses, the two are averaged."""
        if self._worth.needs.tune:
            # A guess may be for another cutoff, and so for quite another rate.
            return sorted(rough, key=rough.__getitem__, reverse=True)
        surprises = {
            path: math.log(self._worth(path).raw(True).rate_per_s) - self._guess(path).log_rate
            for path, per_s in rough.items()
            if per_s and not self._worth(path).is_quick and self._guess(path).log_rate > -math.inf
        }
        usual = fmean(surprises.values()) if surprises else 0.0

        def estimate(path: Path) -> float:
            trust_in_guess = min(0.5, (len(self._worth(path).path) - 2) / 12)
            return rough[path] * math.exp(trust_in_guess * (usual - surprises.get(path, usual)))

        return sorted(rough, key=estimate, reverse=True)

    def _work(self, path: Path, rough: bool = True) -> float:
        plain = self._worth.untuned(path)
        if (path, rough) in self._predicted or (hops := len(plain.path) - 1) == 1:
            return 0
        tune = self._worth.needs.tune
        is_tuned = tune and SettingSearch(plain, tune.heeding(plain.needs.use)).could_give()
        kind = _TUNING_WORK if is_tuned else 1 if plain.is_quick else _EVENT_WORK
        return kind * hops * (1 if rough else _FULL_WORK)

    def _predict(self, path: Path, rough: bool = True) -> float:
        self._budget -= self._work(path, rough)
        self._predicted.add((path, rough))
        return self._worth.of(path, rough)

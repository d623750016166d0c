"""Which of some paths a demand should run side by side, beside other demands, by prediction."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cache

import numpy as np

from ..graph import Floats
from ..path_utility import Names
from ..sharing.expected import expected_per_s
from ..sharing.overlaps import Stretch
from ..sharing.rates import Traffic, pairs_over
from ..sharing.resources import Resource

PathSet = frozenset[Names]

# A smaller gain, as a logarithm, is within the error of the prediction.
_CLEARLY, _CLEARLY_AT_LIMITED_NODES = 0.02, 0.05
# What one demand loses, and what the total does, count so many times as much as a gain.
_OWN_LOSS, _TOTAL_LOSS = 2, 10
_NO_LOSS, _A_LITTLE = 0.99, 1.01
_LEAST_PAIRS = 1e-12


class SetJudge:
    """Values a demand's paths by what all get: half by the total, and half by the rates' product.

    ``others`` are on the paths that they have now. ``usual`` has every demand as it would run on
    one path, against which losses weigh more than gains. The demand itself comes first there, and
    has the place 0 in ``stretches``.
    """

    def __init__(
        self,
        traffic_of: Callable[[PathSet], Sequence[Traffic]],
        others: Sequence[Sequence[Traffic]],
        usual: Sequence[Sequence[Traffic]],
        weights: Sequence[float],
        stretches: Sequence[Stretch],
    ) -> None:
        self._traffic_of, self._others, self._stretches = traffic_of, others, stretches
        self._weights = np.array(weights) / weights[0]
        self._expected_per_s = cache(expected_per_s)
        self._pairs = cache(lambda paths: self._pairs_of([traffic_of(paths), *others]))
        self._value = cache(lambda paths: self._value_of(self._pairs(paths)))
        self._least = _LEAST_PAIRS * stretches[0].length_s
        self._usual = self._pairs_of(usual)

    def choose(
        self, pools: Iterable[Sequence[Names]], left: PathSet, now: PathSet, spares: bool
    ) -> PathSet:
        """The best paths from any one pool, or else those of ``now``.

        Moving costs pairs, so it favours the first pool, and what is ``left`` of its earlier paths.
        """
        found: list[PathSet] = []
        for pool in filter(None, pools):
            starts = [paths.intersection(pool) for paths in (left, now, *found)]
            for start in dict.fromkeys(filter(None, starts)) or [frozenset(pool[:1])]:
                found.append(self._climb(start, pool, spares))
        first, *later = *found, now
        return self._better(first, later) or first

    def _climb(self, start: PathSet, pool: Sequence[Names], spares: bool) -> PathSet:
        """Add, drop or exchange one path at a time while that clearly gains.

        Then paths that harm none join in, if they add a little or ``spares`` are wanted.
        """
        paths: PathSet | None = start
        while paths:
            best, unused = paths, [path for path in pool if path not in paths]
            fewer = [best - {path} for path in sorted(best)]
            steps = [*self._widened([best], unused, best), *filter(None, fewer)]
            paths = self._better(best, steps)
            paths = paths or self._better(best, self._widened(fewer, unused, best))
        for path in unused:
            if not self._is_harmless(best, path):
                continue
            if spares or self._pairs(best | {path})[0] > _A_LITTLE * self._pairs(best)[0]:
                best |= {path}
        return best

    def _widened(
        self, sets: Sequence[PathSet], unused: Sequence[Names], to_beat: PathSet
    ) -> list[PathSet]:
        """The sets with one more path each, but for those that have no hope of being the best."""
        hopes = {one | {path}: self._hope(one, path) for one in sets for path in unused}
        floor, tried = self._value(to_beat) + _CLEARLY, set()
        for paths in sorted(hopes, key=hopes.__getitem__, reverse=True):
            if hopes[paths] >= floor:
                floor = max(floor, self._value(paths))
                tried.add(paths)
        return [paths for paths in hopes if paths in tried]

    def _hope(self, paths: PathSet, path: Names) -> float:
        """The value of both, if each demand had the gains of both and only the greater loss."""
        without = self._pairs(frozenset())
        changes = np.array([self._pairs(paths), self._pairs(frozenset([path]))]) - without
        gains, losses = np.maximum(changes, 0.0), np.minimum(changes, 0.0)
        return self._value_of(np.maximum(without + gains.sum(0) + losses.min(0), self._least))

    def _better(self, paths: PathSet, others: Iterable[PathSet]) -> PathSet | None:
        """The best of the others, if it is clearly better than ``paths``."""
        best = max(others, key=self._value, default=paths)
        crowded = any(r.kind != "lanes" for r in self._shared(best - paths, best))
        margin = _CLEARLY_AT_LIMITED_NODES if crowded else _CLEARLY
        return best if self._value(best) > self._value(paths) + margin else None

    def _is_harmless(self, paths: PathSet, path: Names) -> bool:
        """Whether one more path shares no link with those that run, and takes nothing from them."""
        more = paths | {path}
        if not (shared := self._shared({path}, more)):
            return True
        if any(resource.kind == "lanes" for resource in shared):
            return False
        due = self._pairs(paths).copy()
        due[0] += self._pairs(frozenset([path]))[0]
        return bool((self._pairs(more) >= _NO_LOSS * due).all())

    def _value_of(self, pairs: Floats) -> float:
        weights = self._weights
        rises, total = np.log(pairs / self._usual), math.log(pairs.sum() / self._usual.sum())
        each = weights @ np.minimum(rises, _OWN_LOSS * rises)
        return float(each + weights.sum() * min(total, _TOTAL_LOSS * total)) / 2

    def _shared(self, new: Iterable[Names], paths: PathSet) -> list[Resource]:
        """What the ``new`` ones among some paths have in common with any other that runs."""
        running = (one for traffic in (self._traffic_of(paths), *self._others) for one in traffic)
        users = Counter(resource for one in running for resource in one.utility.footprint.uses)
        own = self._traffic_of(frozenset(new))
        return [r for one in own for r in one.utility.footprint.uses if users[r] > 1]

    def _pairs_of(self, traffic: Sequence[Sequence[Traffic]]) -> Floats:
        pairs = pairs_over(self._stretches, traffic, self._expected_per_s)
        return np.maximum(pairs, self._least)

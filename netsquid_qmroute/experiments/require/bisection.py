"""Find where a noisy metric crosses a goal, as one number is varied. It knows no simulation."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

COMPARISONS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}

_MOST_THRESHOLDS = 3
_MOST_HALVINGS = 12
_CLIMBS = 3
_COARSEST = 0.04
_PRECISION = 0.01
# Work is counted in classical messages a run, which, unlike time, is the same on every machine.
_LITTLE_WORK = 5_000
_MUCH_WORK = 300_000
# A rise or fall of less than this share of the metric's range is not counted. One seed has no
# interval to tell a fall from chance by, so it needs more.
_LEAST_TURN = 0.02
_LEAST_TURN_OF_ONE_SEED = 0.2


@dataclass(frozen=True)
class Goal:
    """Such as ``availability >= 0.99``."""

    metric: str
    comparison: str
    value: float

    def met_by(self, figure: float) -> bool:
        """Whether a figure meets it. One that is undefined (NaN) does not."""
        return bool(COMPARISONS[self.comparison](figure, self.value))

    def __str__(self) -> str:
        return f"{self.metric} {self.comparison} {self.value:.10g}"


@dataclass(frozen=True)
class Trial:
    """The metric's mean and 95% interval at one value, NaN where undefined, and its cost."""

    value: float
    mean: float
    low: float
    high: float
    work: float = 0.0


@dataclass(frozen=True)
class Ladder:
    """The values to try first, in rising order, and the one to begin with.

    ``whole`` values are integers. A ``share`` lies in 0..1, and is as finely resolved near 1 as
    near 0. ``given`` ones span a range that the user chose, and all are tried.
    """

    values: Sequence[float]
    start: float
    whole: bool = False
    share: bool = False
    given: bool = False


@dataclass(frozen=True)
class Threshold:
    """The goal is met at ``value``, and on its ``side``: "at least" or "at most".

    ``low`` to ``high`` is its 95% interval; an end is None if the trials do not bound it.
    """

    value: float
    side: str
    low: float | None
    high: float | None


class Bisection:
    """Walk a ladder outwards until the goal is crossed, look beyond for a turn, and bisect."""

    def __init__(self, goal: Goal, ladder: Ladder, measure: Callable[[float], Trial]) -> None:
        self._goal, self._ladder, self._measure = goal, ladder, measure
        self._tried: dict[float, Trial] = {}

    @property
    def trials(self) -> list[Trial]:
        """Those so far, by value."""
        return [self._tried[value] for value in sorted(self._tried)]

    def thresholds(self) -> list[Threshold]:
        """Search, and return the crossings: the nearest to the start first."""
        self._walk()
        self._climb()
        values = [trial.value for trial in self.trials]
        start = values.index(self._ladder.start)

        def steps_from_start(crossing: tuple[Trial, Trial]) -> float:
            below, _ = crossing
            return abs(values.index(below.value) + 0.5 - start)

        crossings = sorted(self._crossings(), key=steps_from_start)
        # Where the metric only wavers about the goal, one interval covers all the crossings.
        wanted = crossings[: 1 if is_monotonic(self.trials) else _MOST_THRESHOLDS]
        return [self._bisect(below, above) for below, above in wanted]

    def _try(self, value: float) -> Trial:
        if value not in self._tried:
            self._tried[value] = self._measure(value)
        return self._tried[value]

    def _meets(self, trial: Trial) -> bool:
        return self._goal.met_by(trial.mean)

    def _distance(self, trial: Trial) -> float:
        return math.inf if math.isnan(trial.mean) else abs(trial.mean - self._goal.value)

    def _crossings(self) -> list[tuple[Trial, Trial]]:
        return [(a, b) for a, b in pairwise(self.trials) if self._meets(a) != self._meets(b)]

    def _walk(self) -> None:
        ladder = self._ladder
        first = self._try(ladder.start)
        sides = [
            ([value for value in reversed(ladder.values) if value < ladder.start], [first]),
            ([value for value in ladder.values if value > ladder.start], [first]),
        ]
        while open_sides := [(ahead, past) for ahead, past in sides if ahead and self._go_on(past)]:
            ahead, past = min(open_sides, key=self._urgency)
            if self._crossings() and not ladder.given and len(ahead) > 1:
                del ahead[0]
            past.append(self._try(ahead.pop(0)))

    def _climb(self) -> None:
        """A peak may reach the goal between the values tried, so look more closely around it."""
        for _ in range(_CLIMBS):
            if self._crossings() or is_monotonic(trials := self.trials):
                return
            nearest = min(trials, key=self._distance)
            for below, above in pairwise(trials):
                middle = self._middle(below.value, above.value)
                if middle is not None and (nearest is below or nearest is above):
                    self._try(middle)

    def _urgency(self, side: tuple[list[float], list[Trial]]) -> tuple[float, int]:
        _, past = side
        return self._distance(past[-1]), len(past)

    def _go_on(self, past: Sequence[Trial]) -> bool:
        """Better hardware makes more pairs to simulate, which must be worth their time."""
        first, last = past[0], past[-1]
        if self._ladder.given or not last.work > max(_LITTLE_WORK, 2 * first.work):
            return True
        nearing = not self._crossings() and self._distance(last) <= self._distance(past[-2])
        return nearing and last.work <= max(_MUCH_WORK, 30 * first.work)

    def _bisect(self, below: Trial, above: Trial) -> Threshold:
        found = self._threshold(below, above)
        for _ in range(_MOST_HALVINGS):
            middle = self._middle(below.value, above.value)
            # A bracket that is narrow beside the interval cannot be bettered without more seeds.
            spread = 0.0 if found.low is None or found.high is None else found.high - found.low
            narrow = min(spread / 8, _COARSEST * self._scale(found.value))
            if middle is None or (not self._ladder.whole and above.value - below.value < narrow):
                break
            trial = self._try(middle)
            below, above = (
                (trial, above) if self._meets(trial) == self._meets(below) else (below, trial)
            )
            found = self._threshold(below, above)
        return found

    def _middle(self, low: float, high: float) -> float | None:
        middle = math.sqrt(low * high) if high > 3 * low > 0 else (low + high) / 2
        if self._ladder.whole:
            return min(high - 1, max(low + 1, round(middle))) if high - low > 1 else None
        if high - low <= _PRECISION * self._scale(middle):
            return None
        return round(middle, 1 - math.floor(math.log10(min(high - low, abs(middle) or 1.0))))

    def _scale(self, value: float) -> float:
        return min(value, 1 - value) if self._ladder.share else abs(value)

    def _threshold(self, below: Trial, above: Trial) -> Threshold:
        trials = self.trials
        low = self._bound([t for t in reversed(trials) if t.value <= below.value])
        high = self._bound([t for t in trials if t.value >= above.value])
        if self._meets(above):
            low = math.floor(low) + 1 if self._ladder.whole and low is not None else low
            high = math.ceil(high) if self._ladder.whole and high is not None else high
            return Threshold(above.value, "at least", low, high)
        low = math.floor(low) if self._ladder.whole and low is not None else low
        high = math.ceil(high) - 1 if self._ladder.whole and high is not None else high
        return Threshold(below.value, "at most", low, high)

    def _bound(self, outwards: Sequence[Trial]) -> float | None:
        """Going away from a crossing, where the metric's whole interval has left the goal."""
        goal, meets, inner = self._goal, self._meets(outwards[0]), None
        # The end of the interval that lies nearer to the other verdict.
        upper = meets == goal.comparison.startswith("<")

        def edge(trial: Trial) -> float:
            return trial.high if upper else trial.low

        for trial in outwards:
            if math.isnan(trial.mean) and not meets:
                return trial.value
            if math.isnan(edge(trial)):
                continue
            if goal.met_by(edge(trial)) == meets:
                if inner is None:
                    return trial.value
                share = (goal.value - edge(inner)) / (edge(trial) - edge(inner))
                return inner.value + (share or 1.0) * (trial.value - inner.value)
            inner = trial
        return None


def is_monotonic(trials: Sequence[Trial]) -> bool:
    """False if the metric both rises and falls, by more than its intervals, along the trials."""
    defined = [trial for trial in trials if not math.isnan(trial.mean)]
    one_seed = all(math.isnan(trial.low) for trial in defined)
    defined = [trial for trial in defined if one_seed or not math.isnan(trial.low)]
    if len(defined) < 3:
        return True
    means = [trial.mean for trial in defined]
    lows = means if one_seed else [trial.low for trial in defined]
    highs = means if one_seed else [trial.high for trial in defined]
    least = (_LEAST_TURN_OF_ONE_SEED if one_seed else _LEAST_TURN) * (max(means) - min(means))
    least += 1e-9 * max(map(abs, means))
    rises = any(low - high > least for low, high in zip(lows, accumulate(highs, min), strict=True))
    falls = any(low - high > least for low, high in zip(accumulate(lows, max), highs, strict=True))
    return not (rises and falls)

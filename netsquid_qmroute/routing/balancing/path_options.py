"""One demand among many: the paths that it could take, and what each is worth to it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache

import numpy as np

from ...errors import InputError
from ..by_rate.candidates import Candidates, detours
from ..by_rate.planner import DeliveryProblem
from ..graph import Floats, Path, typical
from ..path_utility import Needs
from ..problem import Problem
from ..sharing.max_min import Bid
from ..sharing.rates import Traffic

# A smaller gain than this, as a logarithm, is within the error of the figures.
LEAST_GAIN = 0.03
_DETOURS, _MOST_CHECKED, _SEARCHES_KEPT = 4, 3, 32
_LEAST_SHARE = 1e-9
MOST_PAIRS_OF_REQUEST = 50


@dataclass(frozen=True)
class Load:
    """A demand as joint planning takes it.

    Attributes:
        weight: Its claim on lanes, emitters and positions, beside the others'.
        rate_per_s: The most pairs per second that it wants; None for as many as it can get.
        paths: Its own paths, main first. They are kept, and count as load for the others.
        start_s, end_s: When it runs. Demands that never overlap do not make way for each other.
        pairs: It ends once it has so many, which planning predicts.
    """

    source: str
    target: str
    weight: float = 1.0
    rate_per_s: float | None = None
    needs: Needs = field(default_factory=Needs)
    paths: Sequence[Sequence[str]] = ()
    start_s: float = 0.0
    end_s: float | None = None
    pairs: int | None = None

    def __post_init__(self) -> None:
        for name in ("weight", "rate_per_s", "pairs"):
            if (value := getattr(self, name)) is not None and not 0 < value < math.inf:
                raise InputError(f"A load's {name} must be a number above 0, not {value!r}.")

    @property
    def is_request(self) -> bool:
        """Whether it wants so few pairs that it is finished in one go, and takes no turns."""
        return self.rate_per_s is None and (self.pairs or math.inf) <= MOST_PAIRS_OF_REQUEST


class Choices:
    """Values the paths of loads that differ only in their times and numbers of pairs.

    Values are logarithms: the surrogate's, or if ``checked`` a prediction's. None depends on what
    was asked before. Under an objective that adds up link costs, a path that costs twice as much
    as the demand's ``favourite`` is worth at most half as much.
    """

    def __init__(self, load: Load, problem: Problem, candidates: Candidates, z: int) -> None:
        self.problem, self.candidates, self.weight = problem, candidates, load.weight
        self.favourite: Path = ()
        self._needs, self._most_per_s = load.needs, load.rate_per_s or math.inf
        self.value, self.bid = cache(self._value), cache(self._bid)
        self.traffic, self._room = cache(self._traffic), cache(self._ways_beside)
        self._z = z
        self._search = lru_cache(_SEARCHES_KEPT)(self._detours)

    def search(self, barred: Sequence[int], prices: Floats | None, main: bool) -> list[Path]:
        """A few paths that are good in themselves and keep off the links of a high price."""
        return list(self._search(tuple(barred), None if prices is None else prices.tobytes(), main))

    def may_be_main(self, path: Path) -> bool:
        """Whether a path obeys the rule on hubs, where that rule is no matter of price."""
        if self._by_delivery and not self.problem.strict:
            return True
        return len(self.problem.hubs_on(path)) <= len(self.problem.hubs_on(self.favourite))

    def leaves_room(self, path: Path) -> bool:
        """Whether a main path leaves room for as many replacements as the favourite does."""
        return self._room(path) == self._z - 1 or self._room(path) >= self._room(self.favourite)

    def merit(self, path: Path, checked: bool = False) -> float:
        """The value of a main path, which is never above that of the favourite."""
        if path == self.favourite:
            return 0.0
        return min(0.0, self.value(path, checked) - self.value(self.favourite, checked))

    def toll(self, path: Path) -> float:
        """What the objective holds against a path, beyond what it delivers: hubs, or its cost."""
        problem = self.problem
        if isinstance(problem, DeliveryProblem):
            kept = max(1 - problem.hub_tolerance, _LEAST_SHARE) if problem.hubs_on(path) else 1.0
            return -math.log(kept)
        both = self.favourite, path
        least, cost = (
            problem.graph.cost(problem.costs.main, p) + 0.1 * self._usual_cost for p in both
        )
        usual, own = (min(self._log_worth(p, False), math.log(self._most_per_s)) for p in both)
        return max(0.0, own - usual + math.log(cost / least)) if usual > -math.inf else 0.0

    def time_s(self, path: Path, pairs: int, share: float, checked: bool) -> float:
        """How long so many pairs take with a share of a path, from the demand's start."""
        per_s = share * math.exp(self.merit(path, checked)) * self._pairs_per_s
        set_up_s = 2 * self.problem.graph.cost(self.candidates.delays_s, path)
        return set_up_s + pairs / per_s if per_s else math.inf

    def _detours(self, barred: tuple[int, ...], prices: bytes | None, main: bool) -> list[Path]:
        problem, weights = self.problem, self._weights + (np.frombuffer(prices) if prices else 0.0)
        weights[list(barred)] = np.inf
        paths = detours(problem.graph, weights, problem.source, problem.target, _DETOURS)
        if any(map(problem.hubs_on, paths[:1])) and (main or self._by_delivery):
            weights[problem.hub_ends > 0] = np.inf
            paths += detours(problem.graph, weights, problem.source, problem.target, 1)
        return paths

    def _ways_beside(self, path: Path) -> int:
        weights = self.problem.graph.without(self.problem.costs.main, [path])
        return len(self.problem.flow(weights, self._z - 1).paths) if self._z > 1 else 0

    def _value(self, path: Path, checked: bool) -> float:
        """What the path is worth to the demand when it has the network to itself."""
        if (log_worth := self._log_worth(path, checked)) == -math.inf:
            return log_worth
        return min(log_worth, math.log(self._most_per_s)) - self.toll(path)

    def _log_worth(self, path: Path, checked: bool) -> float:
        guess, worth = self.candidates.guess(path).log_worth, self.candidates.worth
        if not checked or guess == -math.inf:
            return guess
        if not self._by_delivery:
            return guess if worth.forecast.meets(path, self._needs.min_fidelity) else -math.inf
        if worth(path).rounds is None or not (per_s := worth.of(path, rough=True)):
            return -math.inf
        # A rough prediction is no better than the guess unless they differ by much.
        return math.log(per_s) if abs(math.log(per_s) - guess) > math.log(1.25) else guess

    def _bid(self, path: Path) -> Bid:
        # What tuning, or purification at the ends, would take is known only from predictions.
        plain = replace(self._needs, min_fidelity=None, tune=None)
        names = self.problem.graph.named(path)
        footprint = self.candidates.worth.forecast.utility(names, plain).footprint
        log_share = math.log(self._most_per_s) - self._log_worth(path, False)
        share = max(math.exp(log_share), _LEAST_SHARE) if log_share < 0 else math.inf
        return Bid(footprint, self.weight, share * footprint.most)

    def _traffic(self, path: Path) -> Traffic:
        worth = self.candidates.worth
        return Traffic(worth(path), self.weight, self._most_per_s, worth.objective)

    @cached_property
    def _pairs_per_s(self) -> float:
        delivered = self.candidates.worth(self.favourite).delivered(rough=True)
        return min(self._most_per_s, delivered.rate_per_s if delivered else 0.0)

    @property
    def _by_delivery(self) -> bool:
        return isinstance(self.problem, DeliveryProblem)

    @cached_property
    def _usual_cost(self) -> float:
        return typical(self.problem.costs.main)

    @cached_property
    def _weights(self) -> Floats:
        """Roughly what each link takes from a path's value."""
        problem, intervals_s = self.problem, self.candidates.costs.main
        graph = problem.graph
        pace_s = intervals_s[graph.links_on(graph.real(self.favourite))].max()
        slowness: Floats = np.log1p(np.minimum(intervals_s / pace_s, 1e10) ** 4) / 4
        if self._by_delivery:
            weights = graph.summed(slowness + self.candidates.burdens)
            return np.where(np.isinf(problem.costs.main), np.inf, weights)
        total = graph.cost(problem.costs.main, self.favourite) + self._usual_cost
        return graph.summed(slowness) + problem.costs.main / total + 1e-6


def best_checked(pool: Sequence[Path], value: Callable[[Path, bool], float]) -> Path | None:
    """The path of most value among those that a prediction bears out."""
    values, checked = {path: value(path, False) for path in pool}, []
    for _ in range(_MOST_CHECKED):
        best = max(values, key=values.__getitem__, default=None)
        if best is None or best in checked or values[best] == -math.inf:
            break
        values[best] = value(best, True)
        checked.append(best)
    passed = (path for path in checked if values[path] > -math.inf)
    return max(passed, key=values.__getitem__, default=None)

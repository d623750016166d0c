"""One demand among many: the paths that it could take, and what each is worth to it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...errors import InputError
from ..by_rate.candidates import Candidates, detours
from ..by_rate.planner import DeliveryProblem
from ..graph import Floats, Path, typical
from ..max_min import FlowDemand
from ..path_utility import Needs
from ..problem import Problem

_DETOURS = 4
# A link keeps the pace of the slowest only with this many times the lanes that it needs on average.
_HEADROOM = 1.5
_LEAST_NEED = 1e-9


@dataclass(frozen=True)
class Load:
    """A demand as joint planning takes it.

    Attributes:
        weight: Its claim on a link's lanes, beside the others'.
        rate_per_s: The most pairs per second that it wants; None for as many as it can get.
        paths: Its own paths, main first. They are kept, and count as load for the others.
        start_s, end_s: When it runs. Demands that never overlap do not make way for each other.
    """

    source: str
    target: str
    weight: float = 1.0
    rate_per_s: float | None = None
    needs: Needs = field(default_factory=Needs)
    paths: Sequence[Sequence[str]] = ()
    start_s: float = 0.0
    end_s: float | None = None

    def __post_init__(self) -> None:
        for name, value in (("weight", self.weight), ("rate_per_s", self.rate_per_s)):
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"A load's {name} must be a number above 0, not {value!r}.")


class Choices:
    """Values a demand's paths: by the surrogate at first, and by prediction once ``checked``.

    Values are logarithms. Under an objective that adds up link costs, a path that costs twice as
    much as the demand's ``favourite`` is worth at most half as much.
    """

    def __init__(self, load: Load, problem: Problem, candidates: Candidates) -> None:
        self.load, self.problem, self.candidates = load, problem, candidates
        self.favourite: Path = ()
        self._predicted: dict[Path, float] = {}
        self._claims: dict[Path, FlowDemand] = {}

    def search(self, barred: Sequence[int], prices: Floats, main: bool) -> list[Path]:
        """A few paths that are good in themselves and keep off the links of a high price."""
        problem, weights = self.problem, self._weights + prices
        weights[list(barred)] = np.inf
        paths = detours(problem.graph, weights, problem.source, problem.target, _DETOURS)
        if any(map(problem.hubs_on, paths[:1])) and (main or self._by_delivery):
            weights[problem.hub_ends > 0] = np.inf
            paths += detours(problem.graph, weights, problem.source, problem.target, 1)
        return paths

    def may_be_main(self, path: Path) -> bool:
        """Whether a path obeys the rule on hubs, where that rule is no matter of price."""
        if self._by_delivery and not self.problem.strict:
            return True
        return len(self.problem.hubs_on(path)) <= len(self.problem.hubs_on(self.favourite))

    def value(self, path: Path) -> float:
        """What the path is worth to the demand when it has the links to itself."""
        problem, value = self.problem, self._log_worth(path)
        if isinstance(problem, DeliveryProblem):
            toll = math.log(max(1 - problem.hub_tolerance, _LEAST_NEED)) * bool(
                problem.hubs_on(path)
            )
        else:
            costs = (problem.graph.cost(problem.costs.main, p) for p in (self.favourite, path))
            least, cost = (cost + 0.1 * self._usual_cost for cost in costs)
            value = min(value, self._log_worth(self.favourite) + math.log(least / cost))
            toll = 0.0
        return min(value, math.log(self.load.rate_per_s or math.inf)) + toll

    def checked(self, path: Path) -> bool:
        """Put a prediction in place of the guess. False if the path proves unable to serve."""
        worth = self.candidates.worth
        if not self._by_delivery:
            serves = worth.forecast.meets(path, self.load.needs.min_fidelity)
            if not serves:
                self._predicted[path] = -math.inf
            return serves
        serves = worth(path).rounds is not None
        per_s = worth.of(path, rough=True) * serves
        # A rough prediction is no better than the guess unless they differ by much.
        if not per_s or abs(math.log(per_s) - self._log_worth(path)) > math.log(1.25):
            self._predicted[path] = math.log(per_s) if per_s else -math.inf
            self._claims.pop(path, None)
        return per_s > 0

    def claim(self, path: Path) -> FlowDemand:
        """The lanes that the demand has a use for on each link of the path."""
        if path not in self._claims:
            candidates, links = self.candidates, np.array(self.problem.graph.links_on(path))
            lanes = candidates.lanes[links]
            intervals_s = candidates.costs.main[links]
            if len(links) > 1:
                intervals_s[[0, -1]] += candidates.delays_s[links].sum() / lanes[[0, -1]]
            needs = np.clip(_HEADROOM * lanes * intervals_s / intervals_s.max(), 1.0, lanes)
            if self.load.rate_per_s is not None:
                share = math.exp(min(0.0, math.log(self.load.rate_per_s) - self._log_worth(path)))
                needs = np.minimum(needs, max(share * needs.max(), _LEAST_NEED))
            self._claims[path] = FlowDemand(links, needs, self.load.weight)
        return self._claims[path]

    def _log_worth(self, path: Path) -> float:
        return self._predicted.get(path, self.candidates.guess(path).log_worth)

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
        pace_s = intervals_s[problem.graph.links_on(self.favourite)].max()
        slowness: Floats = np.log1p(np.minimum(intervals_s / pace_s, 1e10) ** 4) / 4
        if self._by_delivery:
            return slowness + self.candidates.burdens
        total = problem.graph.cost(problem.costs.main, self.favourite) + self._usual_cost
        return slowness + problem.costs.main / total + 1e-6

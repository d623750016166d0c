"""Turns an objective and a demand into the problem that the planners solve."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property

from ..errors import NoRouteError
from ..network.model import Link
from .by_rate.candidates import Candidates
from .by_rate.planner import DeliveryProblem
from .costs import Costs, custom_costs, km_costs, paper_costs
from .graph import Flags, Path
from .path_predictions import Forecast
from .path_utility import UNITS, Needs, PathUtility
from .planners.by_fidelity import FidelityProblem, refine
from .planners.options import OBJECTIVES, ServiceOptions, require_choice
from .problem import Problem

Objective = str | Callable[[Link], float]
Ends = tuple[int, int]


class Objectives:
    """The objectives on one network, with what each has worked out so far."""

    def __init__(self, forecast: Forecast, hubs: Flags, options: ServiceOptions) -> None:
        self._forecast, self._graph = forecast, forecast.graph
        self._hubs, self._options = hubs, options
        self._worths: dict[Hashable, PathUtility] = {}
        self._candidates: dict[PathUtility, Candidates] = {}
        self._best_paths: dict[Hashable, Path | NoRouteError | None] = {}

    @cached_property
    def paper_costs(self) -> Costs:
        """The paper's link costs."""
        return paper_costs(self._graph)

    def worth(
        self, objective: Objective, needs: Needs, live_slots: Mapping[int, int] | None = None
    ) -> PathUtility:
        """Secret bits under "key", and good pairs under any other objective."""
        if not callable(objective):
            require_choice("objective", objective, OBJECTIVES)
        unit = "key" if objective == "key" else "rate"
        key = unit, needs, frozenset((live_slots or {}).items())
        if key not in self._worths:
            self._worths[key] = PathUtility(self._forecast, unit, needs, live_slots)
        return self._worths[key]

    def candidates(self, worth: PathUtility) -> Candidates:
        """The search for paths of great worth."""
        if worth not in self._candidates:
            self._candidates[worth] = Candidates(worth)
        return self._candidates[worth]

    def delivery(self, ends: Ends, worth: PathUtility) -> DeliveryProblem:
        """The problem of finding the paths of most worth."""
        candidates, options = self.candidates(worth), self._options
        parts = self._graph, candidates.costs, self._hubs, *ends, options.strict
        return DeliveryProblem(*parts, candidates=candidates, hub_tolerance=options.hub_tolerance)

    def problems(
        self, objective: Objective, live_slots: Mapping[int, int] | None = None
    ) -> Callable[[Ends, Needs], Problem]:
        """A maker of problems for many demands, which gives equal demands the same one."""
        if not callable(objective):
            require_choice("objective", objective, OBJECTIVES)
        costs = None if objective in tuple(UNITS) else self._costs(objective)

        @cache
        def problem(ends: Ends, needs: Needs) -> Problem:
            if costs is None:
                return self.delivery(ends, self.worth(objective, needs, live_slots))
            parts = self._graph, costs, self._hubs, *ends, self._options.strict
            if objective == "fidelity":
                return FidelityProblem(*parts, forecast=self._forecast)
            return Problem(*parts)

        return problem

    def best_path(self, problem: Problem, barred: Sequence[int]) -> Path | None:
        """The problem's best single path that keeps off some links."""
        problem = replace(problem, costs=problem.costs.barring(list(barred)))
        if isinstance(problem, DeliveryProblem):
            key = problem.candidates, problem.source, problem.target, frozenset(barred)
            if key not in self._best_paths:
                try:
                    self._best_paths[key] = problem.stand_in() if barred else problem.main_path()
                except NoRouteError as refusal:
                    self._best_paths[key] = refusal.with_traceback(None)
            if isinstance(found := self._best_paths[key], NoRouteError):
                raise NoRouteError(*found.args)
            return found
        path = problem.cheapest_path(problem.main_weights)
        if path and isinstance(problem, FidelityProblem):
            return refine(problem, self._forecast, (path,), 1, None).paths[0]
        return path

    def _costs(self, objective: Objective) -> Costs:
        if callable(objective):
            return custom_costs(self._graph, objective)
        if objective == "fidelity":
            return self._forecast.costs
        return km_costs(self._graph) if objective == "km" else self.paper_costs

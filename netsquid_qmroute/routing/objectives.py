"""Turns an objective and a demand into the problem that the planners solve."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import cache, cached_property

from ..errors import NoRouteError
from ..network.model import Link
from .by_rate.candidates import Candidates
from .by_rate.planner import DeliveryProblem
from .costs import Costs, custom_costs, km_costs, paper_costs
from .graph import Ends, Flags, Path
from .path_predictions import Forecast, LiveSlots, Valuation
from .path_utility import Needs, delivery_objective, is_by_delivery
from .planners.by_fidelity import FidelityProblem, refine
from .planners.options import OBJECTIVES, ServiceOptions, require_choice
from .problem import Problem

Objective = str | Callable[[Link], float]


def require_objective(objective: Objective) -> None:
    """Raise InputError unless it is a function or one of the names."""
    if not callable(objective):
        require_choice("objective", objective, OBJECTIVES)


class Objectives:
    """The objectives on one network, with what each has worked out so far."""

    def __init__(self, forecast: Forecast, hubs: Flags, options: ServiceOptions) -> None:
        self._forecast, self._graph = forecast, forecast.graph
        self._hubs, self._options = hubs, options
        self._candidates: dict[Hashable, Candidates] = {}
        self._best_paths: dict[Hashable, Path | NoRouteError | None] = {}

    @cached_property
    def paper_costs(self) -> Costs:
        """The paper's link costs."""
        return paper_costs(self._graph)

    def candidates(
        self, objective: Objective, needs: Needs, live_slots: LiveSlots | None = None
    ) -> Candidates:
        """The search for the most secret bits under "key", and otherwise the most good pairs."""
        unit, slots = delivery_objective(objective), live_slots or {}
        key = unit, needs, frozenset(slots.items())
        if key not in self._candidates:
            self._candidates[key] = Candidates(Valuation(self._forecast, unit, needs, slots))
        return self._candidates[key]

    def delivery(self, ends: Ends, candidates: Candidates) -> DeliveryProblem:
        """The problem of finding the paths of most worth."""
        options = self._options
        parts = self._graph, candidates.costs, self._hubs, *ends, options.strict
        return DeliveryProblem(*parts, candidates=candidates, hub_tolerance=options.hub_tolerance)

    def problems(
        self, objective: Objective, live_slots: LiveSlots | None = None
    ) -> Callable[[Ends, Needs], Problem]:
        """A maker of problems for many demands, which gives equal demands the same one."""
        require_objective(objective)
        costs = None if is_by_delivery(objective) else self._costs(objective)

        @cache
        def problem(ends: Ends, needs: Needs) -> Problem:
            if costs is None:
                return self.delivery(ends, self.candidates(objective, needs, live_slots))
            parts = self._graph, costs, self._hubs, *ends, self._options.strict
            if objective == "fidelity":
                return FidelityProblem(*parts, forecast=self._forecast)
            return Problem(*parts)

        return problem

    def best_path(self, problem: Problem, barred: Sequence[int]) -> Path | None:
        """The problem's best single path that keeps off some links."""
        problem = problem.barring(barred)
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

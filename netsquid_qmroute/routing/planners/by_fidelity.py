"""Planning for the best fidelity, or for a least one.

A path's fidelity is no sum over its links, since a slow link makes all the others wait. So link
costs only propose paths, and the physical prediction judges them.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from ...errors import NoRouteError
from ..costs import Costs
from ..graph import Floats, Path, typical
from ..path_predictions import Forecast, loss
from ..problem import Paths, Problem, Solution
from .explanations import ends, names
from .k_shortest import best_combination, paths_by_weight
from .min_cost_flow import completed, quick_plan

_PATHS_A_RANKING = 20
_MAINS_COMPLETED = 5
_FIDELITY_SHARES = (0.3, 1.0, 3.0)


@dataclass(frozen=True, eq=False)
class FidelityProblem(Problem):
    """A demand whose paths cost the ``loss`` of their predicted fidelity."""

    forecast: Forecast = field(kw_only=True)

    def path_cost(self, index: int, path: Path) -> float:
        return loss(self.forecast.fidelity(path))


def refine(
    problem: Problem, forecast: Forecast, first: Paths, z: int, min_fidelity: float | None
) -> Solution:
    """The best plan of up to z paths that reach ``min_fidelity``, among the most promising paths.

    ``first`` is the plan that link costs alone gave. NoRouteError if no path is good enough.
    """
    usable = np.isfinite(problem.costs.main)
    by_fidelity = _under(problem, np.where(usable, forecast.costs.main, np.inf))
    plans = [first, *(quick_plan(blend, z) for blend in _blends(problem, by_fidelity))]
    pool = {path for plan in plans for path in plan}
    rankings = by_fidelity.costs.main, by_fidelity.main_weights, problem.main_weights
    complete = False
    for weights in {weights.tobytes(): weights for weights in rankings}.values():
        ranked = list(islice(paths_by_weight(problem, weights), _PATHS_A_RANKING + 1))
        pool.update(ranked[:_PATHS_A_RANKING])
        complete = complete or len(ranked) <= _PATHS_A_RANKING

    def good(paths: Iterable[Path]) -> list[Path]:
        return [path for path in sorted(paths) if forecast.meets(path, min_fidelity)]

    # The paths of a ranking tend to be variants of one, so the best get partners of their own.
    if z > 1:
        for main in sorted(good(pool), key=lambda path: problem.rank((path,)))[:_MAINS_COMPLETED]:
            plans.append(completed(by_fidelity, main, z))
            pool.update(plans[-1])
    searched = "all paths" if complete else f"the {len(pool)} most promising paths"
    if not good(pool):
        best = max(sorted(pool), key=forecast.fidelity)
        verdict = forecast.predict(best).note or f"It reaches {forecast.fidelity(best):.6g}."
        raise NoRouteError(
            f"No route between {ends(problem)} was found to reach a fidelity of {min_fidelity:g}. "
            f"The best of {searched} is {names(problem, best)}. {verdict}"
        )
    choices = [best_combination(problem, good(plan), z) for plan in (pool, *plans)]
    paths = min(filter(None, choices), key=problem.rank)
    if complete and min(z, len(first)) <= 2:
        return Solution(paths)
    note = f"The plan was chosen by predicted fidelity from {searched}, so a better may exist."
    return Solution(paths, (note,))


def _under(problem: Problem, weights: Floats) -> Problem:
    costs = Costs(problem.costs.objective, weights, weights)
    return Problem(problem.graph, costs, problem.hubs, problem.source, problem.target)


def _blends(problem: Problem, by_fidelity: Problem) -> Iterator[Problem]:
    """The demand under costs that go by steps from its own to those of fidelity."""
    own, other = (p.costs.main / typical(p.costs.main) for p in (problem, by_fidelity))
    for share in _FIDELITY_SHARES:
        yield _under(problem, own + share * other)
    yield by_fidelity

"""The scaled base-graph, in which a costly contact lies farther off (step 3 of Algorithm 1)."""

from __future__ import annotations

import math
from collections.abc import Collection
from functools import cache

import numpy as np

from ..graph import Floats, Path
from ..greedy.base_graph import BaseGraph
from ..greedy.step import distance, walk
from ..problem import Problem

# Lambda times the mean link cost. More, and walks wander; less, and they ignore the costs.
_STRETCH = 0.2


class ScaledBaseGraph:
    """The paper's G'^k for one demand: a contact of cost zeta lies at d' = d (1 + lambda zeta)."""

    def __init__(self, problem: Problem, base_graph: BaseGraph) -> None:
        self._problem, self._base_graph = problem, base_graph
        costs = problem.costs.main[np.isfinite(problem.costs.main)]
        self.stretch = _STRETCH / (float(costs.mean()) if costs.any() else 1.0)

    def spans(self, weights: Floats) -> Floats:
        """Each link's d' (eq. 11) under the auxiliary costs ``weights``."""
        return self._base_graph.spans * (1 + self.stretch * weights)

    def search(self, weights: Floats) -> tuple[Path | None, int]:
        """A greedy path between the demand's ends, and the contacts examined on the way.

        A penalised contact is at first out of reach, as eq. 11 has it for s <= c. Without that a
        walk would rather cross an earlier path than back out of a dead end.
        """
        spans = self.spans(weights)
        penalised = np.isfinite(weights) & (weights > self._problem.costs.replacement)
        path, examined = self._walk(np.where(penalised, np.inf, spans))
        if path is None and penalised.any():
            path, more = self._walk(spans)
            examined += more
        return path, examined

    def _walk(self, spans: Floats) -> tuple[Path | None, int]:
        graph, target, span = self._problem.graph, self._problem.target, spans.item
        goal = self._base_graph.position(graph.names[target])
        examined = 0

        @cache
        def remaining(node: int) -> int:
            return distance(self._base_graph.position(graph.names[node]), goal)

        def open_contacts(node: int, visited: Collection[int]) -> list[tuple[int, float]]:
            nonlocal examined
            examined += len(graph.contacts[node])
            return [(y, span(link)) for y, link in graph.contacts[node].items() if y not in visited]

        def beyond(node: int, visited: Collection[int]) -> float:
            if node == target:
                return 0.0
            onward = (d + remaining(y) for y, d in open_contacts(node, visited))
            return min(onward, default=math.inf)

        def step(node: int, visited: Collection[int]) -> int | None:
            reachable = [(y, d) for y, d in open_contacts(node, visited) if d < math.inf]
            score, choice = min(
                ((d + beyond(y, visited), y) for y, d in reachable), default=(math.inf, node)
            )
            return choice if score < math.inf else None

        path, _ = walk(step, self._problem.source, target)
        return graph.straight(path, spans) if path else None, examined

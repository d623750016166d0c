"""One demand as the planners see it, and the order in which its answers are preferred."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .costs import Costs
from .graph import Flags, Floats, Graph, Path

Paths = tuple[Path, ...]


@dataclass(frozen=True, eq=False)
class Problem:
    """Disjoint paths are wanted between two nodes; ``strict`` bans hubs from the first."""

    graph: Graph
    costs: Costs
    hubs: Flags
    source: int
    target: int
    strict: bool = False

    @cached_property
    def transit_hubs(self) -> Flags:
        """The hubs that count against a main path: all but the demand's own ends."""
        hubs = self.hubs.copy()
        hubs[[self.source, self.target]] = False
        return hubs

    @cached_property
    def hub_ends(self) -> Floats:
        """For each link, how many of its two ends are such hubs."""
        return self.transit_hubs[self.graph.a].astype(float) + self.transit_hubs[self.graph.b]

    def shunning_hubs(self, weights: Floats) -> Floats:
        """Weights under which no saving pays for one more hub; if strict, hubs are barred."""
        if self.strict:
            return np.where(self.hub_ends > 0, np.inf, weights)
        toll = float(weights[np.isfinite(weights)].sum()) or 1.0
        return weights + toll * self.hub_ends

    def cheapest_path(self, weights: Floats) -> Path | None:
        """The path of least weight between the demand's ends."""
        return self.graph.cheapest_path(weights, self.source, self.target)

    def hubs_on(self, path: Path) -> list[int]:
        """The hubs that a path passes through."""
        return [node for node in path if self.transit_hubs[node]]

    def path_costs(self, paths: Sequence[Path]) -> list[float]:
        """Each path's Omega. Their sum is eq. 26, and without the first eq. 25."""
        return [self.graph.cost(self.costs.of_path(i), path) for i, path in enumerate(paths)]

    def ordered(self, main: Path, replacements: Iterable[Path]) -> Paths:
        """The main path, then the replacements from the cheapest."""

        def key(path: Path) -> tuple[object, ...]:
            return _rounded(self.graph.cost(self.costs.replacement, path)), *self._ties(path)

        return main, *sorted(replacements, key=key)

    def rank(self, paths: Paths) -> tuple[object, ...]:
        """Less is better: more paths, fewer hubs on the main path, less cost, hops, km, names."""
        costs = self.path_costs(paths)
        ties = [self._ties(path) for path in paths]
        totals = _rounded(sum(costs)), sum(tie[0] for tie in ties), sum(tie[1] for tie in ties)
        return -len(paths), len(self.hubs_on(paths[0])), *totals, _rounded(costs[0]), ties

    def _ties(self, path: Path) -> tuple[int, int, Path]:
        return len(path), sum(self.graph.mm[link] for link in self.graph.links_on(path)), path


@dataclass(frozen=True)
class Solution:
    """A planner's answer; no paths means that it found none."""

    paths: Paths = ()
    notes: tuple[str, ...] = ()
    operations: int | None = None
    concurrences: int | None = None
    gap: float | None = None


def _rounded(cost: float) -> float:
    return float(f"{cost:.11e}")

"""One demand as the planners see it, and the order in which its answers are preferred."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations, compress
from typing import TypeVar

import numpy as np

from .costs import Costs
from .disjoint_paths import DisjointPaths, disjoint_paths
from .graph import Flags, Floats, Graph, Integers, Path

Paths = tuple[Path, ...]
_HEADROOM = 1 + 1e-9
_Problem = TypeVar("_Problem", bound="Problem")


@dataclass(frozen=True, eq=False)
class Problem:
    """Disjoint paths are wanted between two nodes; ``strict`` takes no compromise."""

    graph: Graph
    costs: Costs
    hubs: Flags
    source: int
    target: int
    strict: bool = False
    _searches: dict[bytes, tuple[Path | None, int]] = field(default_factory=dict, init=False)
    _seen: dict[Path, Integers] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        if (graph := self.graph).fibres:
            # A contact is of no use over a barred fibre, or if it spans one of the ends.
            barred = graph.and_above(np.flatnonzero(np.isinf(self.costs.main)).tolist())
            for end in (self.source, self.target):
                barred += set(graph.links_at([end])).difference(graph.contacts[end].values())
            object.__setattr__(self, "costs", self.costs.barring(barred))

    @cached_property
    def transit_hubs(self) -> Flags:
        """The hubs that count against a main path: all but the demand's own ends."""
        hubs = self.hubs.copy()
        hubs[[self.source, self.target]] = False
        return hubs

    @cached_property
    def hub_ends(self) -> Floats:
        """For each link, how many of its two ends are such hubs. One that it spans counts twice."""
        hubs = self.transit_hubs[[self.graph.a, self.graph.b]]
        return self.graph.summed(hubs.sum(axis=0, dtype=float))

    @cached_property
    def main_weights(self) -> Floats:
        """The main path's costs, with a toll on hubs that no saving can make up for."""
        costs = self.costs.main
        toll = float(costs[np.isfinite(costs)].sum()) or 1.0
        return costs + toll * self.hub_ends

    def barring(self: _Problem, links: Iterable[int]) -> _Problem:
        """The same demand with some links out of use."""
        return replace(self, costs=self.costs.barring(list(links)))

    def closed_by(self, paths: Iterable[Path]) -> list[int]:
        """The links that are barred, or that a path disjoint from these may not use."""
        return np.flatnonzero(np.isinf(self.graph.without(self.costs.main, paths))).tolist()

    def search(self, weights: Floats) -> tuple[Path | None, int]:
        """Dijkstra's path, and the contacts it examines: those of nodes nearer than the target."""
        key = weights.tobytes()
        if key not in self._searches:
            # The answer costs no more than any path seen so far, which spares searching beyond.
            bound = min((weights[links].sum() for links in self._seen.values()), default=np.inf)
            distances = self.graph.distances(self.source, weights, bound * _HEADROOM)
            settled = distances < distances[self.target]
            settled[self.source] = True
            path = self.graph.trace(weights, distances, self.source, self.target)
            path = path and self.graph.straight(path, weights)
            self._remember([path] if path else [])
            self._searches[key] = path, int(self.graph.degrees[settled].sum())
        return self._searches[key]

    def cheapest_path(self, weights: Floats) -> Path | None:
        """The path of least weight between the demand's ends."""
        path, _ = self.search(weights)
        return path

    def flow(self, weights: Floats, count: int) -> DisjointPaths:
        """The cheapest disjoint paths between the demand's ends, up to ``count``."""
        graph, ends = self.graph, (self.source, self.target)
        flow = disjoint_paths(graph, weights, *ends, count)
        paths = [graph.straight(path, weights) for path in flow.paths]
        if not all(graph.are_disjoint(*pair) for pair in combinations(paths, 2)):
            # They meet beneath their contacts. The fibres alone tell how many paths there can be.
            flow = disjoint_paths(graph, np.where(graph.has_via, np.inf, weights), *ends, count)
            paths = list(flow.paths)
            for place, path in enumerate(flow.paths):
                others = paths[:place] + paths[place + 1 :]
                paths[place] = self.cheapest_path(graph.without(weights, others)) or path
        self._remember(paths)
        return DisjointPaths(tuple(paths), flow.cut)

    def hubs_on(self, path: Path) -> list[int]:
        """The hubs that a path passes through, be it beneath a contact."""
        path = self.graph.real(path)
        return list(compress(path, self.transit_hubs[list(path)].tolist()))

    def path_cost(self, index: int, path: Path) -> float:
        """The paper's Omega for a plan's path, of which number 0 is the main path."""
        return self.graph.cost(self.costs.of_path(index), path)

    def path_costs(self, paths: Sequence[Path]) -> list[float]:
        """Each path's cost. Their sum is eq. 26, and without the first eq. 25."""
        return [self.path_cost(index, path) for index, path in enumerate(paths)]

    def ordered(self, main: Path, replacements: Iterable[Path]) -> Paths:
        """The main path, then the replacements from the cheapest."""

        def key(path: Path) -> tuple[object, ...]:
            return _rounded(self.path_cost(1, path)), *self._ties(path)

        return main, *sorted(replacements, key=key)

    def rank(self, paths: Paths) -> tuple[object, ...]:
        """Less is better: more paths, fewer hubs on the main path, less cost, hops, km, names."""
        costs = self.path_costs(paths)
        ties = [self._ties(path) for path in paths]
        nodes, mm = sum(nodes for nodes, _, _ in ties), sum(mm for _, mm, _ in ties)
        totals = _rounded(sum(costs)), nodes, mm
        return -len(paths), len(self.hubs_on(paths[0])), *totals, _rounded(costs[0]), ties

    def _remember(self, paths: Iterable[Path]) -> None:
        for path in paths:
            if path not in self._seen:
                self._seen[path] = np.array(self.graph.links_on(path))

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

    def noting(self, *notes: str) -> Solution:
        """The same with more notes."""
        return replace(self, notes=(*self.notes, *notes))


def _rounded(cost: float) -> float:
    return float(f"{cost:.11e}")

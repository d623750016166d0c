"""RoutingService: plans main and replacement paths, and predicts their rate and fidelity."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .errors import InputError, NoRouteError
from .routing.auto import flow_plan
from .routing.base_graph import BaseGraph
from .routing.costs import default_degree_threshold, paper_costs
from .routing.flow import disjoint_paths
from .routing.graph import Graph
from .routing.greedy import Route
from .routing.plan import Names, PathSummary, Plan
from .routing.problem import Problem


class RoutingService:
    """Plans paths on one network."""

    def __init__(self, network, degree_threshold=None, strict=False, *, hardware=None):
        from .network import Network

        if not isinstance(network, Network):
            from .network import load_network

            network = load_network(network)
        self.network = network
        self.strict = strict
        self._threshold = degree_threshold
        self._hardware = hardware

    @cached_property
    def equipment(self):
        from .physics import Equipment

        return Equipment(self.network, self._hardware)

    @cached_property
    def _graph(self):
        return Graph(self.network)

    @cached_property
    def _costs(self):
        return paper_costs(self._graph)

    @cached_property
    def degree_threshold(self):
        return default_degree_threshold(self._graph) if self._threshold is None else self._threshold

    @cached_property
    def hubs(self):
        return self._graph.named(np.flatnonzero(self._graph.degrees > self.degree_threshold))

    @cached_property
    def base_graph(self):
        return BaseGraph(self._graph)

    def plan(self, source, target, z=2, method="auto", *, objective="paper", min_fidelity=None):
        graph = self._graph
        s, t = self._ends(source, target)
        problem = Problem(graph, self._costs, graph.degrees > self.degree_threshold, s, t)
        flow = disjoint_paths(graph, self._costs.replacement, s, t, z)
        if not flow.paths:
            raise NoRouteError(f"No route joins {source!r} and {target!r}.")
        paths = flow_plan(
            problem, flow, problem.cheapest_path(problem.shunning_hubs(self._costs.main))
        )
        return Plan(
            tuple(map(graph.named, paths)),
            tuple(problem.path_costs(paths)),
            z,
            method,
            "paper",
            (),
            None,
            None,
            None,
            self._summarise,
            self.shortest_path,
        )

    def evaluate(self, path: Sequence[str]) -> Any:
        from .physics import predict

        return predict(self.equipment, path)

    def greedy_route(self, source, target, avoid: Iterable[str] = (), *, lookahead=True) -> Route:
        source, target = self._graph.named(self._ends(source, target))
        route = self.base_graph.route(source, target, set(avoid), lookahead)
        if route is None:
            raise NoRouteError(f"No route joins {source!r} and {target!r}.")
        return route

    def shortest_path(self, source, target, avoid=(), avoid_links=()) -> Names:
        graph = self._graph
        weights = graph.km.copy() if graph.has_lengths else np.ones(len(graph.km))
        weights[graph.links_at(graph.number[name] for name in avoid)] = np.inf
        for a, b in avoid_links:
            weights[graph.contacts[graph.number[a]][graph.number[b]]] = np.inf
        path = graph.cheapest_path(weights, *self._ends(source, target))
        if path is None:
            raise NoRouteError(f"No route joins {source!r} and {target!r}.")
        return graph.named(path)

    def _ends(self, source, target):
        s, t = (self._graph.number[self.network.require(name)] for name in (source, target))
        if s == t:
            raise InputError("The source and the target are the same node.")
        return s, t

    def _summarise(self, path: Names) -> PathSummary:
        lengths = [link.length_km for link in self.network.links_on(path)]
        try:
            prediction = self.evaluate(path)
            figures = prediction.rate_per_s, prediction.fidelity
        except InputError:
            figures = None, None
        risk = max((len(self.network.contacts(name)) for name in path[1:-1]), default=0)
        hubs = tuple(name for name in path[1:-1] if name in self.hubs)
        return PathSummary(
            path,
            len(lengths),
            None if None in lengths else sum(lengths),
            *figures,
            risk,
            hubs,
            None,
        )

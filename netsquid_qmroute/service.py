"""RoutingService: plans main and replacement paths, and predicts their rate and fidelity."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .errors import InputError, NoRouteError
from .network import Link, load_network
from .physics import Equipment, Hardware, Prediction
from .routing.admission import admit
from .routing.algorithm1 import CONCURRENCE_LIMIT
from .routing.allocation import Allocation
from .routing.base_graph import BaseGraph
from .routing.costs import Costs, custom_costs, default_degree_threshold, km_costs, paper_costs
from .routing.exact import TIME_LIMIT_S, require_tractable
from .routing.explanations import listed, no_route
from .routing.fidelity import FidelityProblem
from .routing.forecast import Forecast
from .routing.graph import Flags, Graph, Path
from .routing.greedy import Route
from .routing.plan import Names, PathSummary, Plan
from .routing.planner import solve
from .routing.problem import Problem, Solution
from .routing.request import (
    METHODS,
    OBJECTIVES,
    OWN_METHODS,
    Options,
    Request,
    read_demands,
    require_choice,
)

Objective = str | Callable[[Link], float]
_NO_LENGTHS = "It needs every link's length_km; give them, or a default length."


class RoutingService:
    """Plans paths on one network: anything that ``load_network`` takes.

    A hub has more contacts than ``degree_threshold``, by default the mean plus two standard
    deviations. With ``strict``, a plan has all its paths and a hub-free main path, or is refused.
    ``hardware`` takes a scenario's hardware keys. ``dimensions`` is the base-graph's k, and has
    positions computed even if the nodes bring their own. Everything is worked out on first use.
    """

    def __init__(
        self,
        network: Any,
        degree_threshold: float | None = None,
        strict: bool = False,
        *,
        hardware: Hardware | Mapping[str, Any] | None = None,
        dimensions: int | None = None,
    ) -> None:
        given = {"degree_threshold": degree_threshold, "strict": strict, "dimensions": dimensions}
        self._options = Options.parse(given, "RoutingService")
        self.network = load_network(network)
        self.equipment = Equipment(self.network, hardware)

    @property
    def strict(self) -> bool:
        """Whether a plan that would need a compromise on paths or hubs is refused."""
        return self._options.strict

    @property
    def degree_threshold(self) -> float:
        """The most contacts that a node can have and not be a hub."""
        given = self._options.degree_threshold
        return default_degree_threshold(self._graph) if given is None else given

    @cached_property
    def hubs(self) -> Names:
        """The high-degree nodes, in name order."""
        return self._graph.named(np.flatnonzero(self._is_hub).tolist())

    @cached_property
    def base_graph(self) -> BaseGraph:
        """The nodes' lattice positions, which greedy routing steers by."""
        return BaseGraph(self._graph, self._options.dimensions)

    def link_costs(self, a: str, b: str) -> tuple[float, float]:
        """What a link costs on a main path (gamma, eq. 12) and on a replacement (tau, eq. 15)."""
        link, costs = self._link_number(a, b), self._paper_costs
        return costs.main.item(link), costs.replacement.item(link)

    def plan(
        self,
        source: str,
        target: str,
        z: int = 2,
        method: str = "auto",
        *,
        objective: Objective = "paper",
        min_fidelity: float | None = None,
        concurrence_limit: int = CONCURRENCE_LIMIT,
        time_limit_s: float = TIME_LIMIT_S,
    ) -> Plan:
        """A main path and z - 1 replacements that share no repeater.

        It prefers, in this order: as many paths as exist, up to z; the fewest hubs on the main
        path; the least cost. ``objective`` is "paper", "km", "fidelity", or a function from a
        Link to its cost. Every path is predicted to reach ``min_fidelity``. The concurrence limit
        is that of Algorithm 1, and the time limit that of the exact model.

        Raises NoRouteError if there is no path, or if a strict service cannot do as asked.
        """
        require_choice("method", method, METHODS)
        limits = {"concurrence_limit": concurrence_limit, "time_limit_s": time_limit_s}
        request = Request.parse(
            {"z": z, "method": method, "min_fidelity": min_fidelity, **limits}, "plan"
        )
        ends = self._ends(source, target)
        if method == "exact":
            require_tractable(len(self.network.links), 1)
        problem = self._problem(ends, self._costs(objective))
        return self._plan(problem, request, self._solve(problem, request))

    def plan_all(
        self,
        demands: Iterable[Any],
        z: int = 2,
        method: str = "auto",
        *,
        objective: Objective = "paper",
        min_fidelity: float | None = None,
        time_limit_s: float = TIME_LIMIT_S,
    ) -> Allocation:
        """Plans for many demands that share the links' throughput (eqs. 16 to 23).

        A demand is a (source, target, rate_per_s) tuple, or a mapping with those keys and
        perhaps its own ``min_fidelity``. It takes its rate on every one of its paths. ``method``
        is "auto", a fast heuristic, or "exact". Demands that do not fit are refused, not raised.
        """
        require_choice("method", method, OWN_METHODS)
        request = Request.parse(
            {"z": z, "method": method, "min_fidelity": min_fidelity, "time_limit_s": time_limit_s},
            "plan_all",
        )
        wishes = read_demands(demands)
        ends = [self._ends(demand.source, demand.target) for demand in wishes]
        if method == "exact":
            require_tractable(len(self.network.links), len(ends))
        costs = self._costs(objective)
        problems = [self._problem(pair, costs) for pair in ends]
        admission = admit(wishes, problems, request, self._forecast, self._solve)
        plans = {
            index: self._plan(problems[index], request, solution)
            for index, solution in admission.solutions.items()
        }
        loads = zip(self.network.links, admission.loads_per_s.tolist(), strict=False)
        return Allocation(
            demands=tuple(wishes),
            plans=tuple(map(plans.get, range(len(wishes)))),
            refusals=admission.refusals,
            loads_per_s={(link.a, link.b): load for link, load in loads if load},
            method=method,
            gap=admission.gap,
            compromises=admission.notes,
        )

    def evaluate(self, path: Sequence[str]) -> Prediction:
        """The predicted rate and fidelity of a path that has its links to itself."""
        if isinstance(path, str) or not isinstance(path, Iterable):
            raise InputError(
                f"evaluate takes a sequence of node names, such as plan.main, not {path!r:.60}."
            )
        return self._forecast.predict(self._numbers(path))

    def greedy_route(
        self, source: str, target: str, avoid: Iterable[str] = (), *, lookahead: bool = True
    ) -> Route:
        """The route that a message takes by ``greedy_step`` while the ``avoid`` nodes are down.

        It arrives whenever a path exists; NoRouteError otherwise.
        """
        ends, down = self._ends(source, target), self._numbers(avoid)
        components, route = self._graph.components, None
        if components[ends[0]] == components[ends[1]] and set(ends).isdisjoint(down):
            source, target = self._graph.named(ends)
            route = self.base_graph.route(source, target, self._graph.named(down), lookahead)
        if route is None:
            raise self._no_route(ends, down)
        return route

    def shortest_path(
        self,
        source: str,
        target: str,
        avoid: Iterable[str] = (),
        avoid_links: Iterable[tuple[str, str]] = (),
    ) -> Names:
        """The path of least km, or of fewest hops if any length is unknown; hubs do not count."""
        graph, ends, down = self._graph, self._ends(source, target), self._numbers(avoid)
        broken = [self._link_number(a, b) for a, b in avoid_links]
        weights = graph.km.copy() if graph.has_lengths else np.ones(len(graph.km))
        weights[graph.links_at(down) + broken] = np.inf
        path = graph.cheapest_path(weights, *ends)
        if path is None:
            raise self._no_route(ends, down, broken)
        return graph.named(path)

    @cached_property
    def _graph(self) -> Graph:
        return Graph(self.network)

    @cached_property
    def _is_hub(self) -> Flags:
        return self._graph.degrees > self.degree_threshold

    @cached_property
    def _forecast(self) -> Forecast:
        return Forecast(self._graph, self.equipment)

    @cached_property
    def _paper_costs(self) -> Costs:
        return paper_costs(self._graph)

    def _costs(self, objective: Objective) -> Costs:
        if callable(objective):
            return custom_costs(self._graph, objective)
        require_choice("objective", objective, OBJECTIVES)
        if objective == "fidelity":
            return self._forecast.costs
        return km_costs(self._graph) if objective == "km" else self._paper_costs

    def _numbers(self, names: Iterable[str]) -> Path:
        names = [names] if isinstance(names, str) else names
        return tuple(self._graph.number[self.network.require(name)] for name in names)

    def _link_number(self, a: str, b: str) -> int:
        link = self.network.link(a, b)
        return self._graph.links_on(self._numbers((link.a, link.b)))[0]

    def _ends(self, source: str, target: str) -> tuple[int, int]:
        first, last = self._numbers((source, target))
        if first == last:
            raise InputError(
                f"The source and the target are the same node, {source!r}; choose two nodes."
            )
        return first, last

    def _no_route(
        self, ends: tuple[int, int], down: Path, broken: Sequence[int] = ()
    ) -> NoRouteError:
        graph = self._graph
        avoided = [repr(name) for name in graph.named(sorted(set(down)))]
        avoided += [f"link {self.network.links[link]}" for link in sorted(set(broken))]
        cause = f"no path keeps off {listed(avoided)}"
        return no_route(graph, *ends, cause)

    def _problem(self, ends: tuple[int, int], costs: Costs) -> Problem:
        parts = self._graph, costs, self._is_hub, *ends, self.strict
        if costs.objective == "fidelity":
            return FidelityProblem(*parts, forecast=self._forecast)
        return Problem(*parts)

    def _solve(self, problem: Problem, request: Request) -> Solution:
        return solve(problem, request, lambda: self.base_graph, self._forecast)

    def _plan(self, problem: Problem, request: Request, solution: Solution) -> Plan:
        return Plan(
            paths=tuple(map(self._graph.named, solution.paths)),
            costs=tuple(problem.path_costs(solution.paths)),
            z=request.z,
            method=request.method,
            objective=problem.costs.objective,
            compromises=solution.notes + problem.costs.notes,
            operations=solution.operations,
            concurrences=solution.concurrences,
            gap=solution.gap,
            _summarise=self._summarise,
            _shortest_path=self.shortest_path,
        )

    def _summarise(self, path: Names) -> PathSummary:
        links, repeaters = self.network.links_on(path), path[1:-1]
        unknown = next((link for link in links if link.length_km is None), None)
        prediction = None if unknown else self.evaluate(path)
        return PathSummary(
            path=path,
            hops=len(links),
            length_km=None if unknown else math.fsum(link.length_km or 0.0 for link in links),
            rate_per_s=prediction.rate_per_s if prediction else None,
            fidelity=prediction.fidelity if prediction else None,
            contacts_at_risk=max((len(self.network.contacts(r)) for r in repeaters), default=0),
            hubs=tuple(name for name in repeaters if name in self.hubs),
            note=prediction.note if prediction else _NO_LENGTHS,
        )

"""RoutingService: plans main and replacement paths, and predicts their rate and fidelity."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..errors import InputError, NoRouteError
from ..network import load_network
from ..physics import Equipment, Hardware, PathUse, Prediction
from ..physics.path_use import SwapOrder
from .admission.allocation import Allocation, Refusal
from .admission.refusals import fit_demands
from .balancing.balanced_plans import Balance, BalancedPlans
from .balancing.path_options import Load
from .bound.capacities import Capacities
from .bound.flow_paths import flow_paths
from .bound.upper_bound import UpperBound, bound_of, pairs_of_ends
from .by_rate.advice import Advice, advise
from .costs import default_degree_threshold
from .dispatch import solve
from .graph import Flags, Graph
from .greedy.base_graph import BaseGraph
from .greedy.step import Route
from .lookup import Lookup
from .objectives import Objective as Objective
from .objectives import Objectives, require_objective
from .path_predictions import PLAIN_NEEDS, Forecast, LiveSlots
from .path_utility import Names, Needs, PathUtility, is_by_delivery
from .plan import Plan, summarise
from .planners.algorithm1 import CONCURRENCE_LIMIT
from .planners.integer_program import TIME_LIMIT_S, require_tractable
from .planners.options import (
    HUB_TOLERANCE,
    METHODS,
    OWN_METHODS,
    PlanOptions,
    ServiceOptions,
    read_demands,
    require_choice,
)
from .problem import Problem, Solution
from .sharing.blocks import Blocks
from .sharing.resources import Resource
from .tuning.choices import Tune

# Services for so many sets of slow links are kept.
_MOST_SLOWED = 64


class RoutingService:
    """Plans paths on one network: anything that ``load_network`` takes.

    A hub has more contacts than ``degree_threshold``, by default the mean plus two standard
    deviations. With ``strict``, a plan has all its paths and a hub-free main path, or is refused.
    Otherwise "rate" and "key" avoid a hub if that costs less than the share ``hub_tolerance``.
    ``hardware`` takes a scenario's hardware keys. ``dimensions`` is the base-graph's k, and has
    positions computed even if the nodes bring their own. ``repeater_spacing_km`` splits longer
    links with repeaters, which are never hubs. Everything is worked out on first use.
    """

    def __init__(
        self,
        network: Any,
        degree_threshold: float | None = None,
        strict: bool = False,
        *,
        hardware: Hardware | Mapping[str, Any] | None = None,
        dimensions: int | None = None,
        hub_tolerance: float = HUB_TOLERANCE,
        repeater_spacing_km: float | str | None = None,
    ) -> None:
        given = {"degree_threshold": degree_threshold, "strict": strict, "dimensions": dimensions}
        self._options = ServiceOptions.parse(
            {**given, "hub_tolerance": hub_tolerance}, "RoutingService"
        )
        self.network = load_network(network).with_repeaters(repeater_spacing_km)
        self.equipment = Equipment(self.network, hardware)
        self._slowed: dict[object, RoutingService] = {}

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

    @cached_property
    def blocks(self) -> Blocks:
        """The parts of the network that single nodes join, which say what demands can meet."""
        return Blocks(self._graph, self.equipment)

    def link_costs(self, a: str, b: str) -> tuple[float, float]:
        """What a link costs on a main path (gamma, eq. 12) and on a replacement (tau, eq. 15)."""
        link, costs = self._lookup.link(a, b), self._objectives.paper_costs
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
        needs: Needs = PLAIN_NEEDS,
        tune: bool = False,
    ) -> Plan:
        """A main path and z - 1 replacements that share no repeater.

        It prefers, in this order: as many paths as exist, up to z; the fewest hubs on the main
        path; the least cost. ``objective`` is "paper", "km", "fidelity", or a function from a
        Link to its cost. Every path is predicted to reach ``min_fidelity``. The concurrence limit
        is that of Algorithm 1, and the time limit that of the exact model.

        The objectives "rate" and "key" put first the main path's good pairs, or secret bits, per
        second. They heed the demand's ``needs``, and may reach a minimum by purification.
        ``tune`` gives each path the cutoff, swap order and link purification that suit it.

        Raises NoRouteError if there is no path, or if a strict service cannot do as asked.
        """
        require_choice("method", method, METHODS)
        min_fidelity = needs.min_fidelity if min_fidelity is None else min_fidelity
        limits = {"concurrence_limit": concurrence_limit, "time_limit_s": time_limit_s}
        request = PlanOptions.parse(
            {"z": z, "method": method, "min_fidelity": min_fidelity, **limits}, "plan"
        )
        ends = self._lookup.ends(source, target)
        if method == "exact":
            require_tractable(len(self.network.links), 1)
        needs = replace(needs, min_fidelity=request.min_fidelity)
        if tune and not needs.tune:
            needs = replace(needs, tune=Tune.suited_to(objective, needs.use))
        problem = self._objectives.problems(objective)(ends, needs)
        return self._plan(request, needs, problem, self._solve(request, problem, needs))

    def plan_all(
        self,
        demands: Iterable[Any],
        z: int = 2,
        method: str = "auto",
        *,
        objective: Objective = "paper",
        min_fidelity: float | None = None,
        time_limit_s: float = TIME_LIMIT_S,
        needs: Needs = PLAIN_NEEDS,
        balance: bool | None = None,
    ) -> Allocation:
        """Plans for many demands that share the links' throughput (eqs. 16 to 23).

        A demand is a (source, target, rate_per_s) tuple, or a mapping with those keys and
        perhaps its own ``min_fidelity``. It takes its rate on every one of its paths. ``method``
        is "auto", a fast heuristic, or "exact". Demands that do not fit are refused, not raised.
        With ``balance``, which is on by default under "rate" and "key", they start from the
        paths of ``plan_together``.
        """
        require_choice("method", method, OWN_METHODS)
        min_fidelity = needs.min_fidelity if min_fidelity is None else min_fidelity
        request = PlanOptions.parse(
            {"z": z, "method": method, "min_fidelity": min_fidelity, "time_limit_s": time_limit_s},
            "plan_all",
        )
        wishes = read_demands(demands)
        ends = [self._lookup.ends(demand.source, demand.target) for demand in wishes]
        if method == "exact":
            require_tractable(len(self.network.links), len(ends))
        loads = []
        for wish in wishes:
            minimum = request.min_fidelity if wish.min_fidelity is None else wish.min_fidelity
            own = replace(needs, min_fidelity=minimum)
            loads.append(Load(wish.source, wish.target, rate_per_s=wish.rate_per_s, needs=own))
        alone = request.model_copy(update={"method": "auto"})
        if is_by_delivery(objective) if balance is None else balance:
            balanced = self._balance(loads, alone, objective)
            problems, wanted = balanced.problems, balanced.solutions
        else:
            each_needs = [load.needs for load in loads]
            problems = list(map(self._objectives.problems(objective), ends, each_needs))
            wanted = list(map(partial(self._solved, alone), problems, each_needs))
        as_plan = partial(self._plan, request, needs)
        return fit_demands(wishes, problems, request, self._forecast, wanted, as_plan)

    def plan_together(
        self,
        loads: Iterable[Load],
        z: int = 2,
        method: str = "auto",
        *,
        objective: Objective = "rate",
    ) -> BalancedPlans:
        """Plans for demands that share the links' lanes, spread to crowd each other little.

        Unlike ``plan_all`` it promises no rates, and so refuses only a load that has no route.
        The order of the loads does not matter. It needs every link's length.
        """
        require_choice("method", method, METHODS)
        request = PlanOptions.parse({"z": z, "method": method}, "plan_together")
        loads = tuple(loads)
        if not all(isinstance(load, Load) for load in loads):
            raise InputError("plan_together takes a list such as [routing.Load('A', 'B')].")
        balance = self._balance(loads, request, objective)
        plans: list[Plan | None] = [None] * len(loads)
        refusals = []
        answers = zip(loads, balance.problems, balance.solutions, strict=True)
        for index, (load, problem, solution) in enumerate(answers):
            if isinstance(solution, NoRouteError):
                refusals.append(Refusal(index, None, str(solution)))
            else:
                plans[index] = self._plan(request, load.needs, problem, solution)
        return BalancedPlans(loads, tuple(plans), tuple(refusals), balance)

    def plan_of(
        self,
        paths: Sequence[Names],
        z: int = 2,
        method: str = "auto",
        *,
        objective: Objective = "paper",
        needs: Needs = PLAIN_NEEDS,
    ) -> Plan:
        """Paths that were chosen elsewhere, main first, with a plan's costs and predictions."""
        if not paths or len(paths[0]) < 2:
            raise InputError("plan_of takes a list of paths, such as plan.paths.")
        ends = paths[0][0], paths[0][-1]
        request = PlanOptions.parse({"z": z, "method": method}, "plan_of")
        problem = self._objectives.problems(objective)(self._lookup.ends(*ends), needs)
        return self._plan(request, needs, problem, Solution(self._lookup.own_paths(*ends, paths)))

    def evaluate(
        self,
        path: Sequence[str],
        *,
        swap_order: SwapOrder = "asap",
        link_purification: int = 0,
        purification: str = "dejmps",
        measure: bool = False,
    ) -> Prediction:
        """The predicted rate and fidelity of a path that has its links to itself.

        The keywords are those of ``physics.PathUse``, whose ``protocol`` is ``purification`` here.
        """
        use = PathUse(swap_order, link_purification, purification, measure)
        names = self._graph.named(self._lookup.path("evaluate", path))
        return self.utility(names, Needs(use=use)).raw()

    def utility(
        self, path: Names, needs: Needs = PLAIN_NEEDS, live_slots: LiveSlots | None = None
    ) -> PathUtility:
        """All that is predicted of a path, which names every repeater, for a demand's needs."""
        return self._forecast.utility(path, needs, live_slots)

    def slowed(self, rate_shares: Mapping[tuple[str, str], float]) -> RoutingService:
        """The service while some links give only a share of their specified rate."""
        if not rate_shares:
            return self
        if (key := frozenset(rate_shares.items())) not in self._slowed:
            if len(self._slowed) >= _MOST_SLOWED:
                del self._slowed[next(iter(self._slowed))]
            new = self._slowed[key] = RoutingService.__new__(RoutingService)
            new._options, new.network, new._slowed = self._options, self.network, {}
            new._graph, new.equipment = self._graph, self.equipment.slowed(rate_shares)
            new._forecast = Forecast(self._graph, new.equipment, self._forecast)
        return self._slowed[key]

    def worth(
        self,
        path: Sequence[str],
        objective: Objective = "rate",
        *,
        needs: Needs = PLAIN_NEEDS,
        live_slots: LiveSlots | None = None,
        rough: bool = False,
    ) -> float:
        """A path's predicted good pairs per second, or secret bits under the objective "key".

        It is 0 if the path cannot serve the ``needs``. ``live_slots`` gives the working slots of
        links that have lost some, and under ``(node, node)`` the working positions of a pool.
        ``rough`` is good to about 5% and ten times quicker.
        """
        require_objective(objective)
        names = self._graph.named(self._lookup.path("worth", path))
        return self.utility(names, needs, self._lookup.slots(live_slots)).per_s(objective, rough)

    def best_path(
        self,
        source: str,
        target: str,
        objective: Objective = "rate",
        *,
        avoid: Iterable[str] = (),
        avoid_links: Iterable[tuple[str, str]] = (),
        needs: Needs = PLAIN_NEEDS,
        live_slots: LiveSlots | None = None,
    ) -> Names:
        """The best single path that keeps off some nodes and links, by ``plan``'s rule on hubs.

        Only "rate" and "key" heed ``needs`` and ``live_slots``. With nothing avoided, their best
        path is the main path of ``plan``. With something avoided it stands in for a replacement,
        so that even under ``strict`` it may cross a hub that there is no way round.

        Raises NoRouteError if there is no path, or none that reaches the minimum fidelity.
        """
        ends, down = self._lookup.ends(source, target), self._lookup.nodes(avoid)
        slots = self._lookup.slots(live_slots)
        dead = [(a, b) for (a, b), count in slots.items() if count <= 0 and a != b]
        broken = self._lookup.links([*avoid_links, *dead])
        problem = self._objectives.problems(objective, slots)(ends, needs)
        path = self._objectives.best_path(problem, self._graph.links_at(down) + broken)
        if path is None:
            raise self._lookup.no_route(ends, down, broken)
        return self._graph.named(path)

    def advice(self, path: Sequence[str], *, needs: Needs = PLAIN_NEEDS) -> Advice:
        """What a path is predicted to give, beside what the objective "rate" would."""
        own = self._lookup.path("advice", path)
        candidates = self._objectives.candidates("rate", needs)
        return advise(self._objectives.delivery((own[0], own[-1]), candidates), own)

    def upper_bound(
        self,
        demands: Iterable[Sequence[str]],
        avoid: Iterable[str] = (),
        avoid_links: Iterable[tuple[str, str]] = (),
    ) -> UpperBound:
        """The most pairs a second that the hardware allows between these pairs of ends, in all.

        It heeds slots, pools, emitters and swap success, and keeps off some nodes and links.
        Raises InputError if any other link has no known length.
        """
        numbered = [self._lookup.ends(*pair) for pair in pairs_of_ends(demands)]
        ends = sorted({(min(pair), max(pair)) for pair in numbered})
        barred = self._lookup.barred(avoid, avoid_links)
        for number in sorted(set(range(len(self.network.links))).difference(barred)):
            if (link := self.network.links[number]).length_km is None:
                self.equipment.link(link.a, link.b)  # It says what is missing.
        return bound_of(self._capacities, ends, barred)

    def flow_paths(
        self,
        source: str,
        target: str,
        objective: Objective = "rate",
        *,
        avoid: Iterable[str] = (),
        avoid_links: Iterable[tuple[str, str]] = (),
        needs: Needs = PLAIN_NEEDS,
        live_slots: LiveSlots | None = None,
        taken: Mapping[Resource, float] | None = None,
    ) -> list[Names]:
        """Paths that may add to each other: those of the bound's flow, and a few of high worth.

        The flow goes through what other demands have not ``taken``. The rest is as ``best_path``.
        """
        require_objective(objective)
        graph, lookup = self._graph, self._lookup
        ends, slots = lookup.ends(source, target), lookup.slots(live_slots)
        barred = lookup.barred(avoid, avoid_links)
        candidates = self._objectives.candidates(objective, needs, slots)
        found = flow_paths(graph, self._capacities, candidates, ends, barred, taken or {})
        return list(map(graph.named, found))

    def greedy_route(
        self, source: str, target: str, avoid: Iterable[str] = (), *, lookahead: bool = True
    ) -> Route:
        """The route that a message takes by ``greedy_step`` while the ``avoid`` nodes are down.

        It arrives whenever a path exists; NoRouteError otherwise.
        """
        ends, down = self._lookup.ends(source, target), self._lookup.nodes(avoid)
        components, route = self._graph.components, None
        if len({components[end] for end in ends}) == 1 and set(ends).isdisjoint(down):
            source, target = self._graph.named(ends)
            route = self.base_graph.route(source, target, self._graph.named(down), lookahead)
        if route is None:
            raise self._lookup.no_route(ends, down)
        return route

    def shortest_path(
        self,
        source: str,
        target: str,
        avoid: Iterable[str] = (),
        avoid_links: Iterable[tuple[str, str]] = (),
    ) -> Names:
        """The path of least km, or of fewest hops if any length is unknown; hubs do not count."""
        ends, down = self._lookup.ends(source, target), self._lookup.nodes(avoid)
        graph, broken = self._graph, self._lookup.links(avoid_links)
        weights = graph.km.copy() if graph.has_lengths else np.ones(len(graph.km))
        weights[graph.links_at(down) + broken] = np.inf
        path = graph.cheapest_path(weights, *ends)
        if path is None:
            raise self._lookup.no_route(ends, down, broken)
        return graph.named(graph.straight(path, weights))

    @cached_property
    def _graph(self) -> Graph:
        return Graph(self.network)

    @cached_property
    def _is_hub(self) -> Flags:
        return self._graph.sites & (self._graph.degrees > self.degree_threshold)

    @cached_property
    def _forecast(self) -> Forecast:
        return Forecast(self._graph, self.equipment)

    @cached_property
    def _capacities(self) -> Capacities:
        return Capacities(self._forecast)

    @cached_property
    def _lookup(self) -> Lookup:
        return Lookup(self._graph)

    @cached_property
    def _objectives(self) -> Objectives:
        return Objectives(self._forecast, self._is_hub, self._options)

    def _solve(self, request: PlanOptions, problem: Problem, needs: Needs) -> Solution:
        request = request.model_copy(update={"min_fidelity": needs.min_fidelity})
        return solve(problem, request, lambda: self.base_graph, self._forecast)

    def _solved(
        self, request: PlanOptions, problem: Problem, needs: Needs
    ) -> Solution | NoRouteError:
        try:
            return self._solve(request, replace(problem), needs)
        except NoRouteError as error:
            return error

    def _balance(
        self, loads: Sequence[Load], request: PlanOptions, objective: Objective
    ) -> Balance:
        solve_alone = partial(self._solve, request)
        parts = self._objectives, self._lookup, self.blocks
        return Balance(loads, request.z, objective, *parts, solve_alone)

    def _plan(
        self, request: PlanOptions, needs: Needs, problem: Problem, solution: Solution
    ) -> Plan:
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
            _summarise=partial(summarise, self._forecast, self.hubs, needs),
            _shortest_path=self.shortest_path,
        )

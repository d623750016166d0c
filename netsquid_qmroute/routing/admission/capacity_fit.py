"""Many demands on links of limited throughput (eqs. 16 to 23): a fast heuristic, and exactly."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...errors import NoRouteError
from ..by_rate.planner import DeliveryProblem, fitting_plan
from ..graph import Floats, Path
from ..path_predictions import Forecast
from ..planners.by_fidelity import refine
from ..planners.integer_program import ExactModel, ExactSolution
from ..planners.min_cost_flow import flow_plan
from ..planners.shared_risks import separated
from ..problem import Paths, Problem

# A load that equals the throughput but for rounding fits.
_ROUNDING = 1e-9
_MOST_DISPLACED = 8

# Each user's paths; none for a user who is refused.
Assignment = list[Paths]


class Usage(NamedTuple):
    """The real links of a plan, the hubs on its main path, and its cost."""

    links: list[int]
    hubs: int
    cost: float


@dataclass(frozen=True)
class User:
    """A demand with the plan it would have alone, which sets how many paths it needs."""

    problem: Problem
    rate_per_s: float
    min_fidelity: float | None
    alone: Paths
    _usages: dict[Paths, Usage] = field(default_factory=dict, init=False)

    def usage(self, paths: Paths) -> Usage:
        """What a plan takes and costs; the heuristic asks this of the same plans many times."""
        if paths not in self._usages:
            problem, graph = self.problem, self.problem.graph
            links = [link for path in paths for link in graph.links_on(graph.real(path))]
            hubs = len(problem.hubs_on(paths[0])) if paths else 0
            self._usages[paths] = Usage(links, hubs, sum(problem.path_costs(paths)))
        return self._usages[paths]

    def links(self, paths: Paths) -> list[int]:
        """The links that the paths use."""
        return self.usage(paths).links


class ThroughputFit:
    """Admits the most users; then the fewest hubs on main paths; then the least cost."""

    def __init__(
        self, users: Sequence[User], throughputs_per_s: Floats, forecast: Forecast
    ) -> None:
        self._users, self._throughputs, self._forecast = users, throughputs_per_s, forecast
        self._placed: dict[tuple[int, bytes], Paths] = {}

    def loads_per_s(self, assignment: Assignment) -> Floats:
        """The left side of eq. 22 for every link."""
        loads = [0.0] * len(self._throughputs)
        for user, paths in zip(self._users, assignment, strict=True):
            for link in user.links(paths):
                loads[link] += user.rate_per_s
        return np.array(loads)

    def heuristic(self) -> Assignment:
        """Place users one by one in a few orders, then let the best outcome make room for more."""
        users = self._users
        orders = {
            tuple(sorted(range(len(users)), key=key))
            for key in (
                lambda i: users[i].rate_per_s * len(users[i].links(users[i].alone)),
                lambda i: users[i].rate_per_s,
                lambda i: -users[i].rate_per_s,
            )
        }
        empty: Assignment = [()] * len(users)
        filled = (self._filled(empty, order) for order in sorted(orders))
        return self._improved(min(filled, key=self._rank))

    def exact(self, time_limit_s: float) -> ExactSolution:
        """The integer program, solved again without each path that proves too noisy."""
        deadline = time.monotonic() + time_limit_s
        users = self._users
        model = ExactModel([user.problem for user in users], [len(user.alone) for user in users])
        model.limit_load([user.rate_per_s for user in users], self._throughputs)
        best = self.heuristic()
        while True:
            outcome = model.solve(deadline - time.monotonic(), may_refuse=True)
            found, sound = list(outcome.paths), True
            for index, user in enumerate(users):
                for path in outcome.paths[index]:
                    if not self._forecast.meets(path, user.min_fidelity):
                        found[index], sound = (), False
                        self._rule_out(model, index, path)
            if sound and not outcome.unfinished:
                return replace(outcome, paths=tuple(self._topped_up(found)))
            polish = self._improved if outcome.unfinished else self._topped_up
            best = min(best, polish(found), key=self._rank)
            if outcome.unfinished:
                return ExactSolution(
                    tuple(best), outcome.gap if sound else None, outcome.unfinished
                )

    def blocking_links(self, assignment: Assignment, index: int) -> list[int]:
        """The links without room on the plan that needs fewest of them, the fullest first."""
        user, spare = self._users[index], self._spare(assignment)
        full = spare < user.rate_per_s
        costs = user.problem.costs.replacement
        toll = 1 + 2 * float(costs[np.isfinite(costs)].sum())
        nearest = user.problem.flow(costs + toll * full, len(user.alone)).paths
        # A way round the full links may still be no use, for its hubs or its fidelity.
        for paths in (nearest, user.alone):
            if links := [link for link in user.links(paths) if full[link]]:
                break
        return sorted(links, key=lambda link: (spare[link], link))

    def _rule_out(self, model: ExactModel, index: int, path: Path) -> None:
        """Forbid the shortest stretch of a path that is too noisy by itself."""
        user = self._users[index]
        # Where nodes differ a stretch may be worse than the whole, as its ends hold qubits longest.
        while len(path) > 2 and self._forecast.has_uniform_nodes(path):
            stretches = path[1:], path[:-1]
            noisy = [s for s in stretches if not self._forecast.meets(s, user.min_fidelity)]
            if not noisy:
                break
            path = noisy[0]
        stretch = np.zeros(len(self._throughputs))
        stretch[user.problem.graph.links_on(path)] = 1
        model.limit_sum(index, stretch, stretch, len(path) - 2)

    def _spare(self, assignment: Assignment) -> Floats:
        return self._throughputs * (1 + _ROUNDING) - self.loads_per_s(assignment)

    def _rank(self, assignment: Assignment) -> tuple[int, int, float]:
        plans = [user.usage(paths) for user, paths in zip(self._users, assignment, strict=True)]
        return assignment.count(()), sum(p.hubs for p in plans), sum(p.cost for p in plans)

    def _filled(self, assignment: Assignment, order: Sequence[int]) -> Assignment:
        """The assignment with each waiting user of ``order`` placed, if there is room."""
        assignment, spare = list(assignment), self._spare(assignment)
        for index in order:
            if not assignment[index]:
                user = self._users[index]
                assignment[index] = self._place(index, spare)
                spare[user.links(assignment[index])] -= user.rate_per_s
        return assignment

    def _topped_up(self, assignment: Assignment) -> Assignment:
        return self._filled(assignment, range(len(self._users)))

    def _improved(self, assignment: Assignment) -> Assignment:
        """Give each user who lacks its best paths another turn."""
        for index, user in enumerate(self._users):
            if assignment[index] != user.alone:
                assignment = self._displacing(assignment, index)
        return self._topped_up(assignment)

    def _displacing(self, assignment: Assignment, index: int) -> Assignment:
        """Try placing one user ahead of each of those who are in its way."""
        user, without = self._users[index], [*assignment[:index], (), *assignment[index + 1 :]]
        spare = self._spare(without)
        wanted = {link for link in user.links(user.alone) if spare[link] < user.rate_per_s}
        wanted.update(self.blocking_links(without, index))
        rivals = [i for i, paths in enumerate(without) if wanted.intersection(user.links(paths))]
        trials = [assignment, self._filled(without, [index])]
        for rival in rivals[:_MOST_DISPLACED]:
            trial = self._filled([*without[:rival], (), *without[rival + 1 :]], [index])
            if trial[index] not in ((), assignment[index]):
                trials.append(self._filled(trial, [rival]))
        return min(trials, key=self._rank)

    def _place(self, index: int, spare: Floats) -> Paths:
        user = self._users[index]
        full = spare < user.rate_per_s
        if not full[user.links(user.alone)].any():
            return user.alone
        key = index, np.packbits(full).tobytes()
        if key not in self._placed:
            self._placed[key] = self._plan(user, user.problem.barring(np.flatnonzero(full)))
        return self._placed[key]

    def _plan(self, user: User, problem: Problem) -> Paths:
        count = len(user.alone)
        flow = problem.flow(problem.costs.replacement, count).paths
        if len(flow) < count:
            return ()
        if isinstance(problem, DeliveryProblem):
            return fitting_plan(problem, flow)
        paths = flow_plan(problem, flow)
        if not all(self._forecast.meets(path, user.min_fidelity) for path in paths):
            try:
                paths = refine(problem, self._forecast, paths, count, user.min_fidelity).paths
            except NoRouteError:
                return ()
        if len(paths) < count or (problem.strict and problem.hubs_on(paths[0])):
            return ()
        return separated(problem, paths, lambda p: self._forecast.meets(p, user.min_fidelity))

"""Plans for many demands at once, which keep out of each other's way before a failure and after."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache

from ...errors import NoRouteError
from ..by_rate.planner import DeliveryProblem, remarks
from ..graph import Path
from ..path_utility import Needs
from ..planners import explanations as why
from ..planners.shared_risks import completed_apart, shared_risks
from ..problem import Paths, Problem, Solution
from .crowd import Crowd
from .main_paths import spread
from .members import Member, Spans
from .path_options import Choices, Load, best_checked
from .requests import queue_up
from .ways_round import WaysRound

# Up to this many different demands are each planned as carefully as a single one is.
MOST_PLANNED_ALONE = 12
_MOST_CANDIDATES = 12
_MOVED = "The main path makes way for other demands (balance)."


class JointPlan:
    """The plans of demands that may run at the same time, and where each goes after a failure.

    ``demands`` come in an order that does not depend on the user's, each with its own paths, if
    any. ``places`` has each one's place in the solutions, the spans and the ways round,
    or else why it has no route.
    """

    def __init__(
        self,
        demands: Sequence[tuple[Load, Choices, Paths]],
        z: int,
        solve_alone: Callable[[Problem, Needs], Solution],
    ) -> None:
        self._z, self._solve_alone = z, cache(solve_alone)
        self._careful = len({choices.problem for _, choices, _ in demands}) <= MOST_PLANNED_ALONE
        self._members: list[Member] = []
        self.places: list[int | NoRouteError] = []
        options = cache(self._options)
        for load, choices, own in demands:
            try:
                alone, pool = options(choices, own, load.needs)
            except NoRouteError as error:
                self.places.append(error)
            else:
                self.places.append(len(self._members))
                self._members.append(Member(load, choices, alone, choices.favourite, list(pool)))
        self.spans = Spans(self._members)
        spread(self._members, self.spans)
        queue_up(self._members, self.spans)
        self.ways = WaysRound(self._members, self.spans, self._careful)
        self.solutions: list[Solution] = []
        self._solution = cache(self._explained)
        for place in range(len(self._members)):
            self.solutions.append(self._with_replacements(place))

    def _options(
        self, demand: Choices, own: Paths, needs: Needs
    ) -> tuple[Solution | None, list[Path]]:
        """Give a demand its favourite path; return its plan alone, and where it might move."""
        problem, pool = demand.problem, []
        alone = Solution(own) if own else None
        if isinstance(problem, DeliveryProblem) and not own:
            usable = problem.usable & ~((problem.hub_ends > 0) & problem.strict)
            pool = demand.candidates.between(problem.source, problem.target, usable)
            if not (self._careful or problem.strict):
                demand.favourite = best_checked(pool, demand.value) or ()
        if alone or not demand.favourite:
            alone = alone or self._solve_alone(problem, needs)
            demand.favourite = alone.paths[0]
        movable = not own and demand.value(demand.favourite, True) > -math.inf
        if movable and isinstance(problem, DeliveryProblem):
            movable = problem.worth(demand.favourite) > 0
        pool = [demand.favourite, *(alone.paths if alone else ()), *pool[:_MOST_CANDIDATES]]
        return alone, list(filter(demand.may_be_main, dict.fromkeys(pool))) * movable

    def _with_replacements(self, place: int) -> Solution:
        member, company = self._members[place], self.spans.company(place)
        alone, problem = member.alone, member.choices.problem
        if alone and not member.pool:
            return alone
        # A failure on its main path sends those that share that part to their replacements.
        near = member.near
        planned = ((other, self.solutions[other].paths) for other in company if other < place)
        moved = {
            other: its[1]
            for other, its in planned
            if its[1:] and not near.isdisjoint(problem.graph.links_on(its[0]))
        }
        crowd = self.ways.crowd(place, moved)
        if alone and member.main == alone.paths[0] and _is_undisturbed(member, alone, crowd):
            return alone
        paths, favourite = self._completed(member, member.main, crowd), member.choices.favourite
        if len(paths) < self._z and member.main != favourite:
            # Load is no reason to go without a replacement.
            paths = max(paths, self._completed(member, favourite, crowd), key=len)
        if alone and (paths == alone.paths or len(paths) < len(alone.paths)):
            member.main = favourite
            return alone
        member.main = paths[0]
        return self._solution(member.choices, paths)

    def _completed(self, member: Member, main: Path, crowd: Crowd) -> Paths:
        problem = member.choices.problem

        def find(paths: Sequence[Path], barred: list[int]) -> Path | None:
            closed = tuple(sorted({*problem.closed_by(paths), *barred}))
            return self.ways.roomiest(member, crowd, closed)

        return completed_apart(problem, main, self._z, find)

    def _explained(self, demand: Choices, paths: Paths) -> Solution:
        problem = demand.problem
        notes = [_MOVED] * (paths[0] != demand.favourite)
        if len(paths) < self._z:
            flow = problem.flow(problem.costs.replacement, self._z)
            if len(flow.paths) < self._z:
                notes.append(why.too_few_paths(problem, flow, self._z))
            if len(paths) < len(flow.paths):
                notes.append(
                    f"The plan has {len(paths)} of {len(flow.paths)} possible disjoint paths: no "
                    "other was found to serve beside the main path."
                )
        if isinstance(problem, DeliveryProblem) and paths[0] == demand.favourite:
            notes += remarks(problem, paths)
        elif hubs := problem.hubs_on(paths[0]):
            notes.append(f"Hubs on its main path: {why.names(problem, hubs)}.")
        return Solution(paths, (*notes, *why.shared_risks(shared_risks(problem, paths))))


def _is_undisturbed(member: Member, alone: Solution, crowd: Crowd) -> bool:
    prospects = (crowd.prospect(member.choices.bid(path)) for path in alone.paths[1:])
    return all(log_met == harm == 0 for log_met, harm in prospects)

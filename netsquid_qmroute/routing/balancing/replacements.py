"""Plans for many demands at once, which keep out of each other's way before a failure and after."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...errors import NoRouteError
from ..by_rate.planner import DeliveryProblem, remarks
from ..graph import Floats, Path
from ..path_utility import Needs
from ..planners import explanations as why
from ..planners.shared_risks import least_exposed, shared_risks
from ..problem import Paths, Problem, Solution
from .main_paths import spread
from .path_options import Choices

# Up to this many different demands are each planned as carefully as a single one is.
_MOST_PLANNED_ALONE = 12
_MOST_CHECKED = 3
_LEAST_GAIN = 0.03
_MOVED = "The main path makes way for other demands (balance)."


@dataclass
class _Member:
    """A demand that has paths. ``alone`` is its plan if it had the network to itself."""

    choices: Choices
    alone: Solution | None
    main: Path
    fixed: bool


class JointPlan:
    """The plans of demands that run at the same time, and where each goes after a failure.

    ``demands`` come in an order that does not depend on the user's, and ``own`` are their own
    paths, if any. A solution is a NoRouteError for a demand that has no route.
    """

    def __init__(
        self,
        demands: Sequence[Choices],
        own: Sequence[Paths],
        z: int,
        solve_alone: Callable[[Problem, Needs], Solution],
    ) -> None:
        self._z, self._solve_alone = z, solve_alone
        self._lanes = demands[0].candidates.lanes
        self._careful = len({demand.problem for demand in demands}) <= _MOST_PLANNED_ALONE
        self._alone: dict[Problem, Solution] = {}
        self._members: dict[int, _Member] = {}
        self._detours: dict[tuple[int, ...], dict[int, Path | None]] = {}
        self._best: dict[tuple[Problem, tuple[int, ...]], Path | None] = {}
        self.solutions: dict[int, Solution | NoRouteError] = {}
        pools = []
        for place, (demand, paths) in enumerate(zip(demands, own, strict=True)):
            try:
                pools.append(self._join(place, demand, paths))
            except NoRouteError as error:
                self.solutions[place] = error
        if members := list(self._members.values()):
            mains = spread([member.choices for member in members], pools, self._lanes)
            for member, main in zip(members, mains, strict=True):
                member.main = main
        self._crowd = self._crowd_of(self._members.values())
        self._plan_replacements()

    def around(self, place: int, nodes: Sequence[int], links: Sequence[int]) -> Path | None:
        """A demand's path while these parts are down: its main path if that is spared.

        The demands that one failure displaces are placed together, so every source that hears of
        that failure works out the same answer, whatever else it has heard.
        """
        member = self._members[place]
        graph, main = member.choices.problem.graph, member.main
        barred = {*graph.links_at(nodes), *links}
        if not (broken := [link for link in graph.links_on(main) if link in barred]):
            return main
        down = [node for node in main if node in nodes]
        failure = tuple(graph.links_at(down[:1]) or broken[:1])
        if failure not in self._detours:
            self._detours[failure] = self._displaced_by(failure)
        path = self._detours[failure][place]
        if path and not barred.isdisjoint(graph.links_on(path)):
            return self._roomiest(member, self._crowd - self._crowd_of([member]), sorted(barred))
        return path

    def _join(self, place: int, demand: Choices, own: Paths) -> list[Path]:
        """Give a demand its favourite path, and return those that it might move to."""
        problem, pool = demand.problem, []
        alone = Solution(own) if own else None
        if isinstance(problem, DeliveryProblem) and not own:
            usable = problem.usable & ~((problem.hub_ends > 0) & problem.strict)
            pool = demand.candidates.between(problem.source, problem.target, usable)
            if not (self._careful or problem.strict):
                demand.favourite = _best_checked(demand, pool, demand.value) or ()
        if alone or not demand.favourite:
            if not alone and problem not in self._alone:
                self._alone[problem] = self._solve_alone(problem, demand.load.needs)
            alone = alone or self._alone[problem]
            demand.favourite = alone.paths[0]
        movable = not own and demand.value(demand.favourite) > -math.inf
        if movable and isinstance(problem, DeliveryProblem):
            movable = problem.worth(demand.favourite) > 0
        self._members[place] = _Member(demand, alone, demand.favourite, not movable)
        pool = [demand.favourite, *pool, *(alone.paths if alone else ())]
        return list(filter(demand.may_be_main, dict.fromkeys(pool))) * movable

    def _plan_replacements(self) -> None:
        # By link: where the demands go whose main paths use it.
        spills: dict[int, Floats] = {}
        for place, member in self._members.items():
            problem, paths = member.choices.problem, [member.main]
            links = problem.graph.links_on(member.main)
            # The failure of a repeater displaces the demands on all its links.
            near = sorted({*links, *problem.graph.links_at(member.main[1:-1])} & spills.keys())
            spill = np.max([spills[link] for link in near], axis=0) if near else 0.0
            crowd = self._crowd - self._crowd_of([member]) + spill
            if member.alone and (member.fixed or self._undisturbed(member, member.alone, crowd)):
                self.solutions[place] = member.alone
            else:
                find = partial(self._beside, member, paths, crowd)
                while len(paths) < self._z:
                    if not (path := least_exposed(problem, paths, find) or find([])):
                        break
                    paths.append(path)
                self.solutions[place] = self._solution(member, tuple(paths))
            solution = self.solutions[place]
            if isinstance(solution, Solution) and solution.paths[1:]:
                added = self._crowd_of([replace(member, main=solution.paths[1])])
                spills.update({link: spills.get(link, 0.0) + added for link in links})

    def _undisturbed(self, member: _Member, alone: Solution, crowd: Floats) -> bool:
        links_on = member.choices.problem.graph.links_on
        return member.main == alone.paths[0] and not any(
            crowd[links_on(path)].any() for path in alone.paths[1:]
        )

    def _solution(self, member: _Member, paths: Paths) -> Solution:
        problem, alone = member.choices.problem, member.alone
        # Load is no reason to go without a replacement.
        if alone and (paths == alone.paths or len(paths) < len(alone.paths)):
            member.main = alone.paths[0]
            return alone
        notes = [_MOVED] * (paths[0] != member.choices.favourite)
        if len(paths) < self._z:
            flow = problem.flow(problem.costs.replacement, self._z)
            if len(flow.paths) < self._z:
                notes.append(why.too_few_paths(problem, flow, self._z))
            if len(paths) < len(flow.paths):
                notes.append(
                    f"The plan has {len(paths)} of {len(flow.paths)} possible disjoint paths: no "
                    "other was found to serve beside the main path."
                )
        if isinstance(problem, DeliveryProblem) and paths[0] == member.choices.favourite:
            notes += remarks(problem, paths)
        elif hubs := problem.hubs_on(paths[0]):
            notes.append(f"Hubs on its main path: {why.names(problem, hubs)}.")
        return Solution(paths, (*notes, *why.shared_risks(shared_risks(problem, paths))))

    def _beside(
        self, member: _Member, paths: Sequence[Path], crowd: Floats, barred: list[int]
    ) -> Path | None:
        problem = member.choices.problem
        taken = np.flatnonzero(np.isinf(problem.graph.without(problem.costs.main, paths)))
        return self._roomiest(member, crowd, sorted({*taken.tolist(), *barred}))

    def _displaced_by(self, failure: Sequence[int]) -> dict[int, Path | None]:
        hit = {
            place: member
            for place, member in self._members.items()
            if not set(failure).isdisjoint(member.choices.problem.graph.links_on(member.main))
        }
        crowd, paths = self._crowd - self._crowd_of(hit.values()), {}
        for place, member in hit.items():
            paths[place] = path = self._roomiest(member, crowd, failure)
            crowd = crowd + self._crowd_of([replace(member, main=path)] if path else [])
        return paths

    def _roomiest(self, member: _Member, crowd: Floats, barred: Sequence[int]) -> Path | None:
        """The path of most value, if each link's lanes go evenly to it and to the crowd there."""
        demand, weight = member.choices, member.choices.load.weight
        crowd = np.maximum(crowd, 0.0) / weight
        pool = demand.search(barred, np.zeros(len(crowd)), main=False)
        if not pool:
            return None
        pool += demand.search(barred, 0.3 * np.log1p(crowd), main=False)
        best = self._best_alone(demand.problem, barred) if self._careful else None
        most = demand.value(best) if best else math.inf

        def value(path: Path) -> float:
            claim = demand.claim(path)
            offered = self._lanes[claim.links] / (1 + crowd[claim.links])
            got = np.where(offered < claim.needs, offered, claim.needs.max()).min()
            # Of two paths that give as much, the one that meets fewer others does less harm.
            met = math.log(got / claim.needs.max()) - 0.01 * np.log1p(crowd[claim.links]).mean()
            return float(min(demand.value(path), most) + met + _LEAST_GAIN * (path == best))

        return _best_checked(demand, [best, *pool] if best else pool, value)

    def _best_alone(self, problem: Problem, barred: Sequence[int]) -> Path | None:
        key = problem, tuple(barred)
        if key not in self._best:
            problem = replace(problem, costs=problem.costs.barring(list(barred)))
            self._best[key] = (
                problem.best_path()
                if isinstance(problem, DeliveryProblem)
                else problem.cheapest_path(problem.costs.replacement)
            )
        return self._best[key]

    def _crowd_of(self, members: Iterable[_Member]) -> Floats:
        """The weight on each link; a demand that needs few of its lanes counts for that share."""
        crowd = np.zeros(len(self._lanes))
        for member in members:
            claim = member.choices.claim(member.main)
            crowd[claim.links] += claim.weight * claim.needs / self._lanes[claim.links]
        return crowd


def _best_checked(
    demand: Choices, pool: Sequence[Path], value: Callable[[Path], float]
) -> Path | None:
    """The path of most value among those that a prediction bears out."""
    passed: list[Path] = []
    for _ in range(_MOST_CHECKED):
        best = max(pool, key=value, default=None)
        if best is None or best in passed or value(best) == -math.inf:
            break
        if demand.checked(best):
            passed.append(best)
    return max(passed, key=value, default=None)

"""Many demands planned together, as users and the simulation see them."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from ...errors import NoRouteError
from ...network.spanning import LinkEnds
from ..admission.allocation import Refusal
from ..lookup import Lookup, Parts
from ..objectives import Objective, Objectives
from ..path_utility import Names, Needs
from ..plan import Plan
from ..problem import Paths, Problem, Solution
from ..sharing.blocks import Blocks
from .path_options import Choices, Load
from .replacements import JointPlan


@dataclass(frozen=True)
class BalancedPlans:
    """``plans`` follow the order of ``loads``, with None for each that has no route."""

    loads: tuple[Load, ...]
    plans: tuple[Plan | None, ...]
    refusals: tuple[Refusal, ...]
    _balance: Balance = field(repr=False, compare=False)

    def around(
        self,
        index: int,
        avoid: Iterable[str] = (),
        avoid_links: Iterable[LinkEnds] = (),
        shunned: Parts = ((), ()),
    ) -> Names | None:
        """The path for the load at ``index`` while some nodes and links are down, if any.

        The loads that these failures displace are spread over the paths that survive them. The
        answer rests on the plans and on the failures alone, so each source can work out its own.
        ``shunned`` are nodes and links that work, and that only this load is to keep off.
        """
        return self._balance.around(index, (avoid, avoid_links), shunned)

    def span_s(self, index: int) -> tuple[float, float]:
        """When the load at ``index`` was taken to start and to end."""
        return self._balance.span_s(index)


class Balance:
    """A joint plan for each group of loads that may meet. Lists follow the loads."""

    def __init__(
        self,
        loads: Sequence[Load],
        z: int,
        objective: Objective,
        objectives: Objectives,
        lookup: Lookup,
        blocks: Blocks,
        solve_alone: Callable[[Problem, Needs], Solution],
    ) -> None:
        self._lookup, problem_of = lookup, objectives.problems(objective)
        self.problems = [problem_of(lookup.ends(x.source, x.target), x.needs) for x in loads]
        own = [lookup.own_paths(load.source, load.target, load.paths) for load in loads]
        self._places: dict[int, tuple[JointPlan, int]] = {}
        solutions: dict[int, Solution | NoRouteError] = {}
        regions = blocks.groups([(load.source, load.target) for load in loads])
        for group in (group for region in regions for group in _overlapping(loads, region)):
            group.sort(key=lambda index: _place_in_queue(loads[index], own[index]))
            kinds: dict[Hashable, Choices] = {}
            demands = []
            for index in group:
                load, problem = loads[index], self.problems[index]
                choices = Choices(load, problem, objectives.candidates(objective, load.needs), z)
                kind = problem, load.weight, load.rate_per_s, own[index]
                demands.append((load, kinds.setdefault(kind, choices), own[index]))
            joint = JointPlan(demands, z, solve_alone)
            for index, place in zip(group, joint.places, strict=True):
                if isinstance(place, NoRouteError):
                    solutions[index] = place
                else:
                    solutions[index], self._places[index] = joint.solutions[place], (joint, place)
        self.solutions = [solutions[index] for index in range(len(loads))]

    def around(self, index: int, down: Parts, shunned: Parts) -> Names | None:
        """See ``BalancedPlans.around``."""
        if isinstance(self.solutions[index], NoRouteError):
            return None
        joint, place = self._places[index]
        graph = self.problems[index].graph
        barred = [tuple(sorted(set(self._lookup.barred(*parts)))) for parts in (down, shunned)]
        path = joint.ways.around(place, *barred)
        return graph.named(path) if path else None

    def span_s(self, index: int) -> tuple[float, float]:
        """See ``BalancedPlans.span_s``. A load that has no route takes no time."""
        if index not in self._places:
            return 0.0, 0.0
        joint, place = self._places[index]
        return joint.spans.starts_s.item(place), joint.spans.ends_s.item(place)


def _place_in_queue(load: Load, own: Paths) -> tuple[object, ...]:
    """An order in which only loads that are alike in all that matters can change places."""
    needs = load.needs
    wishes = load.rate_per_s or math.inf, needs.min_fidelity or 0.0, needs.use.measure
    times_s = load.start_s, load.end_s or math.inf, load.pairs or math.inf
    return -load.weight, load.source, load.target, *wishes, own, *times_s


def _overlapping(loads: Sequence[Load], places: Iterable[int]) -> Iterator[list[int]]:
    """The places of some of the loads, in groups of which no two overlap in time."""
    group: list[int] = []
    until_s = -math.inf
    for index in sorted(places, key=lambda index: loads[index].start_s):
        if group and loads[index].start_s >= until_s:
            yield group
            group = []
        group.append(index)
        until_s = max(until_s, loads[index].end_s or math.inf)
    if group:
        yield group

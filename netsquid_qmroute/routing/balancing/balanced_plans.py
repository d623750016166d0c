"""Many demands planned together, as users and the simulation see them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from ...errors import NoRouteError
from ..admission.allocation import Refusal
from ..lookup import LinkNames, Lookup
from ..objectives import Objective, Objectives
from ..path_utility import Names, Needs
from ..plan import Plan
from ..problem import Paths, Problem, Solution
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
        self, index: int, avoid: Iterable[str] = (), avoid_links: Iterable[LinkNames] = ()
    ) -> Names | None:
        """The path for the load at ``index`` while some nodes and links are down, if any.

        The loads that one failure displaces are spread over the paths that survive it. The
        answer rests on the plans and on the failures alone, so each source can work out its own.
        """
        return self._balance.around(index, avoid, avoid_links) if self.plans[index] else None


class Balance:
    """A joint plan for each group of loads that overlap in time. Lists follow the loads."""

    def __init__(
        self,
        loads: Sequence[Load],
        z: int,
        objective: Objective,
        objectives: Objectives,
        lookup: Lookup,
        solve_alone: Callable[[Problem, Needs], Solution],
    ) -> None:
        self._lookup, problem_of = lookup, objectives.problems(objective)
        self.problems = [problem_of(lookup.ends(x.source, x.target), x.needs) for x in loads]
        own = [lookup.own_paths(load.source, load.target, load.paths) for load in loads]
        self._places: dict[int, tuple[JointPlan, int]] = {}

        def choices(index: int) -> Choices:
            candidates = objectives.candidates(objective, loads[index].needs)
            return Choices(loads[index], self.problems[index], candidates)

        for group in _overlapping(loads):
            group.sort(key=lambda index: _place_in_queue(loads[index], own[index]))
            joint = JointPlan(list(map(choices, group)), [own[i] for i in group], z, solve_alone)
            self._places.update({index: (joint, place) for place, index in enumerate(group)})
        self.solutions: list[Solution | NoRouteError] = [
            joint.solutions[place]
            for joint, place in map(self._places.__getitem__, range(len(own)))
        ]

    def around(
        self, index: int, avoid: Iterable[str], avoid_links: Iterable[LinkNames]
    ) -> Names | None:
        """See ``BalancedPlans.around``."""
        joint, place = self._places[index]
        path = joint.around(place, self._lookup.nodes(avoid), self._lookup.links(avoid_links))
        return self.problems[index].graph.named(path) if path else None


def _place_in_queue(load: Load, own: Paths) -> tuple[object, ...]:
    """An order in which only loads that are alike in all that matters can change places."""
    needs = load.needs
    wishes = load.rate_per_s or math.inf, needs.min_fidelity or 0.0, needs.use.measure
    times_s = load.start_s, load.end_s or math.inf
    return -load.weight, load.source, load.target, *wishes, own, *times_s


def _overlapping(loads: Sequence[Load]) -> Iterator[list[int]]:
    """The places of the loads, in groups of which no two overlap in time."""
    group: list[int] = []
    until_s = -math.inf
    for index in sorted(range(len(loads)), key=lambda index: loads[index].start_s):
        if group and loads[index].start_s >= until_s:
            yield group
            group = []
        group.append(index)
        until_s = max(until_s, loads[index].end_s or math.inf)
    if group:
        yield group

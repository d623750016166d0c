"""Planning for what a path delivers: the objectives "rate" and "key"."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...errors import NoRouteError
from ...phrases import counted
from ..graph import Flags, Path
from ..path_utility import UNITS
from ..planners import explanations as why
from ..planners.shared_risks import completed_apart
from ..problem import Paths, Problem, Solution
from .candidates import Candidates
from .shortlist import Shortlist, Valued

_HUBS_SHUNNED_SINGLY = 3
# A way round a shared risk that gives less than this share of the main path is no way round.
_LEAST_SHARE = 1e-3


@dataclass(frozen=True, eq=False)
class DeliveryProblem(Problem):
    """A demand whose paths cost minus their worth. An infinite link cost bars the link."""

    candidates: Candidates = field(kw_only=True)
    hub_tolerance: float = field(kw_only=True)
    _values: dict[Path, float] = field(default_factory=dict, init=False)

    @cached_property
    def usable(self) -> Flags:
        """The links that are not barred."""
        return np.isfinite(self.costs.main)

    @cached_property
    def _shortlist(self) -> Shortlist:
        return Shortlist(self.candidates.worth, self.candidates.guess)

    def worth(self, path: Path) -> float:
        """A path's worth per second, as well as the search came to know it."""
        if path not in self._values:
            self._values[path] = self.candidates.worth.of(path, rough=True)
        return self._values[path]

    def path_cost(self, index: int, path: Path) -> float:
        return 0.0 - self.worth(path)

    def best_path(self, barred: Iterable[int] = ()) -> Path | None:
        """The path of most worth, or one with fewer hubs that costs less than the tolerance.

        Under ``strict`` no price is too high for that, so long as the path is worth something.
        """
        usable = self._without(self.usable, barred)
        if not (pool := self._pool(usable)):
            return None
        best = self._best_of(pool)
        if not (hubs := self.hubs_on(best.path)):
            return best.path
        if not (best.per_s or self.strict) and self._shortlist.gives_only_noise(best.path):
            return best.path
        pool += self._pool(usable & (self.hub_ends == 0))
        for hub in hubs[:_HUBS_SHUNNED_SINGLY] * (len(hubs) > 1):
            pool += self._pool(self._without(usable, self.graph.links_at([hub])))
        floor_per_s = 0.0 if self.strict else (1 - self.hub_tolerance) * best.per_s
        for count in range(len(hubs)):
            if fewer := [path for path in pool if len(self.hubs_on(path)) == count]:
                other = self._best_of(self.candidates.in_order(fewer), floor_per_s)
                if other.per_s >= floor_per_s and (other.per_s or (self.strict and not best.per_s)):
                    return other.path
        return best.path

    def main_path(self) -> Path:
        """``best_path``, but hub-free under ``strict``. NoRouteError if there is none to offer."""
        if (path := self.best_path()) is None:
            raise why.no_route(self.graph, self.source, self.target, "every path is barred")
        if self.strict and self.hubs_on(path):
            path = self.best_path(np.flatnonzero(self.hub_ends).tolist())
            if path is None:
                raise why.strict_refusal([why.no_way_round_hubs(self)])
        self._require_fidelity(path)
        return path

    def stand_in(self) -> Path | None:
        """``best_path``; NoRouteError if it misses the demand's minimum fidelity."""
        if path := self.best_path():
            self._require_fidelity(path)
        return path

    def _require_fidelity(self, path: Path) -> None:
        worth = self.candidates.worth
        if worth(path).rounds is not None:
            return
        raw = worth(path).raw()
        verdict = f"{raw.note}" if raw.fidelity is None else f"It reaches {raw.fidelity:.6g}"
        if raw.fidelity is not None:
            verdict += ", and purification does not close the gap" * worth.needs.purifies + "."
        raise NoRouteError(
            f"No {'hub-free ' * self.strict}route between {why.ends(self)} was found to reach a "
            f"fidelity of {worth.needs.min_fidelity:g}. The nearest is {why.names(self, path)}. "
            f"{verdict}"
        )

    def completed(self, main: Path, z: int) -> Paths:
        """The main path with the best replacements that serve, up to z paths in all."""
        plan = completed_apart(self, main, z, self._replacement)
        if len(plan) < z > 2:
            # The best replacement may be in the way of two others.
            weights = self.graph.without(self.costs.main, [main])
            others = [path for path in self.flow(weights, z - 1).paths if self._serves(path, main)]
            if len(others) >= len(plan):
                return self.ordered(main, others)
        return plan

    def _replacement(self, plan: Sequence[Path], barred: list[int]) -> Path | None:
        path = self.best_path([*self.closed_by(plan), *barred])
        least_per_s = _LEAST_SHARE * self.worth(plan[0]) * bool(barred)
        fits = path and self._serves(path, plan[0]) and self.worth(path) >= least_per_s
        return path if fits else None

    def _serves(self, path: Path, main: Path) -> bool:
        return self.worth(path) > 0 or not self.worth(main)

    def _pool(self, usable: Flags) -> list[Path]:
        if paths := self.candidates.between(self.source, self.target, usable):
            return paths
        # No path works, and the prediction of the shortest will say why.
        shortest = self.cheapest_path(np.where(usable, self.graph.km, np.inf))
        return [shortest] if shortest else []

    def _best_of(self, paths: Sequence[Path], floor_per_s: float = 0.0) -> Valued:
        best = self._shortlist.best_of(paths, floor_per_s)
        if best.per_s or not floor_per_s:
            self._values[best.path] = best.per_s
        return best

    @staticmethod
    def _without(usable: Flags, links: Iterable[int]) -> Flags:
        usable = usable.copy()
        usable[list(links)] = False
        return usable


def plan_for_delivery(problem: DeliveryProblem, z: int) -> Solution:
    """The best path with its best replacements. NoRouteError if strictness or a minimum fails."""
    main = problem.main_path()
    paths = problem.completed(main, z)
    notes = []
    if len(paths) < z:
        flow = problem.flow(np.where(problem.usable, problem.graph.km, np.inf), z)
        if len(flow.paths) < z:
            notes.append(why.too_few_paths(problem, flow, z))
        elif problem.strict:
            paths = _with_room(problem, flow.paths) or paths
        if len(paths) < len(flow.paths):
            notes.append(_missed_paths(problem, paths, len(flow.paths)))
        if problem.strict and notes:
            raise why.strict_refusal(notes)
    return Solution(paths, (*notes, *remarks(problem, paths)))


def fitting_plan(problem: DeliveryProblem, flow: Paths) -> Paths:
    """A plan that serves with as many paths as ``flow``, a set of disjoint ones; or no paths."""
    main = problem.best_path()
    if main is None or not problem.worth(main) or (problem.strict and problem.hubs_on(main)):
        return ()
    paths = problem.completed(main, len(flow))
    return paths if len(paths) == len(flow) else _with_room(problem, flow)


def remarks(problem: DeliveryProblem, paths: Paths) -> list[str]:
    """What a user should know of a plan's main path."""
    main, worth, notes = paths[0], problem.candidates.worth, []
    if not problem.worth(main):
        raw = worth(main).raw(rough=True)
        cause = raw.note if raw.fidelity is None else f"Its fidelity is {raw.fidelity:.3g}."
        cause = worth(main).early_cutoff or cause
        if not worth(main).throughput_per_s:
            cause = "One of its links has a throughput_per_s of 0."
        notes.append(
            f"No path between {why.ends(problem)} was found to give any "
            f"{UNITS[worth.objective].removesuffix('/s')}; the main path comes nearest. {cause}"
        )
    elif hubs := problem.hubs_on(main):
        notes.append(
            f"The main path passes through {why.hubs_in_words(problem, hubs)}: no path with fewer "
            f"hubs was found within hub_tolerance ({problem.hub_tolerance * 100:g}%) of the best."
        )
    if problem.worth(main) and (rounds := worth(main).rounds):
        notes.append(
            f"The main path reaches a fidelity of {worth.needs.min_fidelity:g} by purification "
            f"from end to end, in {counted(rounds, 'round')}."
        )
    return notes


def _with_room(problem: DeliveryProblem, flow: Paths) -> Paths:
    """A plan as large as ``flow``, for when the best main path leaves no room for one."""
    hub_links = np.flatnonzero(problem.hub_ends * problem.strict).tolist()
    plans, are_disjoint = [], problem.graph.are_disjoint
    for place in range(len(flow)):
        others = flow[:place] + flow[place + 1 :]
        main = problem.best_path([*problem.closed_by(others), *hub_links])
        if main and problem.worth(main) and all(are_disjoint(main, p) for p in others):
            plans.append(problem.completed(main, len(flow)))
    whole = [plan for plan in plans if len(plan) == len(flow)]
    return max(whole, key=lambda plan: problem.worth(plan[0]), default=())


def _missed_paths(problem: DeliveryProblem, paths: Paths, possible: int) -> str:
    blocked = problem.cheapest_path(problem.graph.without(problem.costs.main, paths)) is None
    cause = (
        "the best main path leaves no room for more"
        if blocked
        else f"no other was found to give any {UNITS[problem.costs.objective].removesuffix('/s')}"
    )
    return f"The plan has {len(paths)} of {possible} possible disjoint paths: {cause}."

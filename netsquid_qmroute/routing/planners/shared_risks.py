"""Shared risks, such as a duct or a cryostat, which the paths of one plan should not share."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import combinations, islice

from ..graph import Path
from ..problem import Paths, Problem
from .k_shortest import paths_by_weight
from .min_cost_flow import completed

# With more risks than this, they are shunned one after another and not in every combination.
_MOST_COMBINED = 6
_MAINS_TRIED = 10

# Takes the paths so far and the links to keep off, and returns one more path if there is one.
Finder = Callable[[Sequence[Path], list[int]], Path | None]


def risks_on(problem: Problem, path: Path) -> set[str]:
    """The risks that break a path, but for those that take one of its ends with it."""
    network, names = problem.graph.network, problem.graph.named(problem.graph.real(path))
    risks = {risk for link in network.links_on(names) for risk in network.risks_of(link)}
    risks.update(risk for name in names for risk in network.nodes[name].risks)
    return risks.difference(network.nodes[names[0]].risks, network.nodes[names[-1]].risks)


def shared_risks(problem: Problem, paths: Paths) -> list[str]:
    """Each risk once for every path after the first that runs it, in name order."""
    if not problem.graph.network.risks:
        return []
    counts = Counter(risk for path in paths for risk in risks_on(problem, path))
    return sorted((counts - Counter(set(counts))).elements())


def completed_apart(problem: Problem, main: Path, count: int, find: Finder) -> Paths:
    """A main path and those that ``find`` adds, up to ``count``, with the fewest risks shared."""
    plan, has_risks = [main], bool(problem.graph.network.risks)
    while len(plan) < count:
        apart = _least_exposed(problem, plan, partial(find, plan)) if has_risks else None
        if not (path := apart or find(plan, [])):
            break
        plan.append(path)
    return tuple(plan)


def _least_exposed(
    problem: Problem, earlier: Sequence[Path], find: Callable[[list[int]], Path | None]
) -> Path | None:
    """The path that ``find`` gives when it keeps off as many risks of the earlier paths as it can.

    None if there are such risks and it can keep off none of them.
    """
    risks = sorted({risk for path in earlier for risk in risks_on(problem, path)})
    if path := find(_links_under(problem, risks)):
        return path
    avoidable = [risk for risk in risks if find(_links_under(problem, [risk]))]
    if len(avoidable) <= _MOST_COMBINED:
        for size in range(len(avoidable), 0, -1):
            groups = combinations(avoidable, size)
            if paths := [p for group in groups if (p := find(_links_under(problem, group)))]:
                return min(paths, key=lambda path: (problem.path_cost(1, path), path))
        return None
    shunned: list[str] = []
    for risk in avoidable:
        if other := find(_links_under(problem, [*shunned, risk])):
            path = other
            shunned.append(risk)
    return path


def separated(problem: Problem, paths: Paths, serves: Callable[[Path], bool]) -> Paths:
    """``paths``, or a plan as large that shares fewer risks, for a cost that adds up over links."""
    if not (shared := shared_risks(problem, paths)):
        return paths
    mains = {*paths, *islice(paths_by_weight(problem, problem.main_weights), _MAINS_TRIED)}
    for risks in (shared, *([risk] for risk in set(shared))):
        clear = problem.barring(_links_under(problem, risks))
        mains.update(filter(None, [clear.cheapest_path(clear.main_weights)]))

    def find(plan: Sequence[Path], barred: list[int]) -> Path | None:
        weights = problem.graph.without(problem.costs.barring(barred).replacement, plan)
        return next(filter(serves, islice(paths_by_weight(problem, weights), _MAINS_TRIED)), None)

    plans = [paths]
    for main in filter(serves, mains):
        plans.append(problem.ordered(main, completed_apart(problem, main, len(paths), find)[1:]))
        clear = problem.barring(_links_under(problem, risks_on(problem, main)))
        plans.append(completed(clear, main, len(paths)))

    def rank(plan: Paths) -> tuple[object, ...]:
        hubs = len(problem.hubs_on(plan[0]))
        shared, moved = len(shared_risks(problem, plan)), plan[0] != paths[0]
        return -len(plan), hubs, shared, moved, problem.rank(plan)

    return min((plan for plan in plans if all(map(serves, plan))), key=rank)


def _links_under(problem: Problem, names: Iterable[str]) -> list[int]:
    graph = problem.graph
    links = []
    for risk in map(graph.network.risk, names):
        links += graph.links_at(graph.numbered(risk.nodes))
        links += [graph.link(link.a, link.b) for link in risk.links]
    return graph.and_above(links)

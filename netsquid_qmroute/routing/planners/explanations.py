"""The sentences that say why a plan is less than was asked for."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from ...errors import NoRouteError
from ...phrases import listed
from ..disjoint_paths import DisjointPaths
from ..graph import Flags, Graph
from ..problem import Paths, Problem
from .options import OWN_METHODS, PlanOptions


def names(problem: Problem, nodes: Iterable[int]) -> str:
    """Nodes in words."""
    return listed([repr(name) for name in problem.graph.named(nodes)])


def ends(problem: Problem) -> str:
    """A demand's two ends in words."""
    return " and ".join(map(repr, problem.graph.named((problem.source, problem.target))))


def no_route(graph: Graph, source: int, target: int, cause: str) -> NoRouteError:
    """The error for two nodes that no usable path joins; ``cause`` applies if any path does."""
    if graph.components[source] != graph.components[target]:
        cause = "they lie in parts of the network that no link connects"
    a, b = graph.named((source, target))
    return NoRouteError(f"There is no route between {a!r} and {b!r}: {cause}.")


def missed_paths(request: PlanOptions, found: int, possible: int, for_fidelity: bool) -> str:
    """Why a plan has fewer paths than the network has room for."""
    if for_fidelity:
        return (
            f"Only {found} of {request.z} disjoint paths could be found that reach a fidelity of "
            f"{request.min_fidelity:g}."
        )
    limit = "" if request.method == "ksp" else f" within {request.concurrence_limit} concurrences"
    advice = f" Method 'auto' finds {possible}." if found < possible else ""
    return f"Method {request.method!r} found {found} of {request.z} paths{limit}.{advice}"


def extra_hubs(
    problem: Problem, request: PlanOptions, paths: Paths, for_fidelity: bool, proven: bool
) -> str:
    """Why a main path has more hubs than one by itself would need."""
    hubs = problem.hubs_on(paths[0])
    fewer = "main path with fewer hubs" if len(hubs) > 1 else "hub-free main path"
    if for_fidelity:
        cause = (
            f"no plan was found that reaches a fidelity of {request.min_fidelity:g} with a {fewer}"
        )
    elif request.method in OWN_METHODS:
        leaves = "leaves" if proven else "was found to leave"
        cause = f"no {fewer} {leaves} room for {len(paths)} disjoint paths between {ends(problem)}"
    else:
        cause = f"method {request.method!r} found no plan with a {fewer}, though 'auto' may"
    return f"The main path passes through {hubs_in_words(problem, hubs)}: {cause}."


def too_few_paths(problem: Problem, flow: DisjointPaths, z: int) -> str:
    count = len(flow.paths)
    paths = "1 path" if count == 1 else f"{count} node-disjoint paths"
    direct = any(len(problem.graph.real(path)) == 2 for path in flow.paths)
    if not flow.cut:
        cause = "their direct link is the only route"
    else:
        nodes = "the cut node" if len(flow.cut) == 1 else "one of the cut nodes"
        but = " but their direct link" if direct else ""
        cause = f"every route{but} passes through {nodes} {names(problem, flow.cut)}"
    return f"There is room for only {paths} between {ends(problem)}, not {z}: {cause}."


def no_way_round_hubs(problem: Problem) -> str:
    """Names the hubs that border the source's hub-free side and lead on to the target."""
    graph = problem.graph

    def bordering(start: int, hubs: Flags) -> Flags:
        usable = (np.isfinite(problem.costs.main) & ~graph.has_via)[graph.arc_links]
        return hubs & graph.reachable(start, usable & ~hubs[graph.tails])

    cut = np.flatnonzero(bordering(problem.target, bordering(problem.source, problem.transit_hubs)))
    one_of = "one of " if len(cut) > 1 else ""
    return (
        f"There is no hub-free path between {ends(problem)}: every route passes through "
        f"{one_of}{hubs_in_words(problem, cut.tolist())}."
    )


def shared_repeaters(problem: Problem, paths: Paths) -> list[str]:
    uses = Counter(node for path in paths for node in problem.graph.real(path)[1:-1])
    if shared := sorted(node for node, count in uses.items() if count > 1):
        return [f"The paths share no link, but they do share {names(problem, shared)}."]
    return []


def shared_risks(risks: Sequence[str]) -> list[str]:
    """A sentence that names the risks that a plan's paths share, if they share any."""
    if not (distinct := sorted(set(risks))):
        return []
    return [
        f"The paths share the risk{'s' * (len(distinct) > 1)} {listed(list(map(repr, distinct)))}: "
        "no way round was found."
    ]


def strict_refusal(reasons: Sequence[str]) -> NoRouteError:
    """The error for a plan that would do but for ``strict``."""
    return NoRouteError(f"{' '.join(reasons)} Without strict, the nearest plan is returned.")


def hubs_in_words(problem: Problem, hubs: list[int]) -> str:
    return f"the hub{'s' if len(hubs) > 1 else ''} {names(problem, hubs)}"

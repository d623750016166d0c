"""Paths that may be worth running side by side."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..by_rate.candidates import Candidates
from ..graph import Ends, Graph, Path
from ..sharing.resources import Resource
from .capacities import Capacities

# Later rounds only add paths that carry little.
_ROUNDS = 20
# How many paths of the flow, and how many of the planner's, there is time to predict.
_MOST_IF_QUICK, _MOST_IF_SLOW = (14, 3), (6, 1)
# Others give way to a newcomer, so nothing that they use is ever quite full.
_LEAST_LEFT = 0.05


def flow_paths(
    graph: Graph,
    capacities: Capacities,
    candidates: Candidates,
    ends: Ends,
    barred: Sequence[int],
    taken: Mapping[Resource, float],
) -> list[Path]:
    """Those of the maximum flow through what others have not ``taken``, and a few of the planner's.

    The flow knows nothing of fidelity or waiting, so all its paths may be worthless.
    """
    totals = capacities.totals.items()
    left = {r: max(total - taken[r], _LEAST_LEFT * total) for r, total in totals if r in taken}
    weights = np.zeros(len(graph.a))
    weights[list(barred)] = np.inf
    flow = capacities.max_flow([ends], barred, left, _ROUNDS)
    # Those that carry most come first, and those that the search only tried last.
    ranked = sorted(flow.paths, key=flow.paths.__getitem__, reverse=True)
    paths = [graph.straight(path, weights, fold=True) for path in ranked]
    guessed = candidates.between(*ends, np.isfinite(weights))
    is_quick = not guessed or candidates.worth(guessed[0]).is_quick
    of_flow, by_guess = _MOST_IF_QUICK if is_quick else _MOST_IF_SLOW
    del paths[of_flow:]
    while guessed and by_guess:
        paths.append(guessed[0])
        slowest = max(graph.links_on(graph.real(guessed[0])), key=candidates.intervals_s.item)
        guessed = [path for path in guessed if slowest not in graph.links_on(graph.real(path))]
        by_guess -= 1
    return list(dict.fromkeys(paths))

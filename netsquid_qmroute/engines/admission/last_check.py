"""Whether demands that were planned together do better than each planned by itself."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from ...protocols import Atlas
from ...protocols.knowledge.known_failures import KnownFailures
from ...protocols.messages import Path
from ...protocols.recovery.decision import Decider
from ...protocols.strategies.side_by_side import side_by_side
from ...routing.graph import Floats
from ...routing.selection.link_state import HEALTHY
from ...routing.sharing.expected import expected_per_s
from ...routing.sharing.overlaps import stretches_of
from ...routing.sharing.rates import Traffic, pairs_over
from ..settings import Demand

# How far, as a logarithm, the predicted change in one demand's rate may be from a run's.
_ERROR, _ERROR_AT_LIMITED_NODES, _NO_CHANGE = 0.04, 0.15, 0.01
_LEAST_PAIRS = 1e-300

# For each demand, its planned paths, or those that its company has chosen.
Plans = Sequence[tuple[Path, ...]]


def is_no_worse(
    together: Plans,
    apart: Plans,
    demands: Sequence[Demand],
    spans_s: Sequence[tuple[float, float]],
    atlas: Atlas,
) -> bool:
    """Whether the same paths run, or else the product of the rates clearly rises.

    The weights are its powers, but may not excuse a fall in both the plain product and the total.
    This judges what the strategy makes of the plans, which joint planning does not know.
    """
    routing, stretches = atlas.settings.routing, stretches_of(spans_s)
    timeless, expected = list(map(kind_of, demands)), cache(expected_per_s)

    @cache
    def in_use(demand: Demand, plans: tuple[Path, ...]) -> tuple[Path, ...]:
        if side_by_side(own := routing.with_strategy(demand.strategy)):
            return plans
        selector = atlas.selector(demand.source, demand.target, demand.min_fidelity, demand.measure)
        decider = Decider(selector, own, plans, KnownFailures())
        return tuple(sorted(decider.decide(HEALTHY, (), (), 0.0))) if plans else ()

    @cache
    def traffic(demand: Demand, paths: tuple[Path, ...]) -> list[Traffic]:
        wishes = demand.min_fidelity, demand.measure, demand.weight, demand.rate_per_s
        each = atlas.traffic_on(paths, *wishes)
        return [replace(one, objective=routing.checked_objective) for one in each]

    def pairs_on(routes: Plans) -> Floats:
        pairs = pairs_over(stretches, list(map(traffic, timeless, routes)), expected)
        return np.maximum(pairs, _LEAST_PAIRS)

    moved, usual = (list(map(in_use, timeless, plans)) for plans in (together, apart))
    if moved == usual:
        return True
    after, before = pairs_on(moved), pairs_on(usual)
    rises, weights = np.log(after) - np.log(before), np.array([d.weight for d in demands])
    if rises.sum() < -_NO_CHANGE and after.sum() < before.sum():
        return False
    unfold = atlas.network.spanning.unfold
    nodes = {name for paths in (*moved, *usual) for path in paths for name in unfold(path)}
    limited = any(atlas.equipment.node(name).is_limited for name in nodes)
    error = _ERROR_AT_LIMITED_NODES if limited else _ERROR
    if side_by_side(routing) and np.log(after.sum() / before.sum()) > error:
        # To fall back for a mere doubt would give less in total than one path each does.
        error = 0.0
    return bool(weights @ rises >= error * np.linalg.norm(weights[abs(rises) > _NO_CHANGE]))


def kind_of(demand: Demand) -> Demand:
    """The demand without its times and its number of pairs, which no path's worth depends on."""
    return demand.model_copy(update={"start_s": 0.0, "end_s": None, "pairs": None})

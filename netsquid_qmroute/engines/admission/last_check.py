"""Whether demands that were planned together do better than each planned by itself."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from ...protocols import Atlas
from ...protocols.knowledge.known_failures import KnownFailures
from ...protocols.messages import Path
from ...protocols.recovery.decision import Decider
from ...routing.balancing.path_options import LEAST_GAIN
from ...routing.selection.link_state import HEALTHY
from ...routing.sharing.overlaps import stretches_of
from ...routing.sharing.rates import Traffic, expected_per_s, split
from ..settings import Demand

_LEAST_PAIRS = 1e-300

# For each demand, its planned paths.
Plans = Sequence[tuple[Path, ...]]


def is_no_worse(
    together: Plans,
    apart: Plans,
    demands: Sequence[Demand],
    spans_s: Sequence[tuple[float, float]],
    atlas: Atlas,
) -> bool:
    """Whether the same paths run, or else the product of the rates clearly rises.

    It judges what the strategy makes of the plans, which joint planning does not know.
    """
    if together == apart:
        return True
    routing, stretches = atlas.settings.routing, stretches_of(spans_s)
    timeless, expected = list(map(kind_of, demands)), cache(expected_per_s)

    @cache
    def in_use(demand: Demand, plans: tuple[Path, ...]) -> tuple[Path, ...]:
        selector = atlas.selector(demand.source, demand.target, demand.min_fidelity, demand.measure)
        decider = Decider(selector, routing, plans, KnownFailures())
        return tuple(sorted(decider.decide(HEALTHY, (), (), 0.0))) if plans else ()

    @cache
    def traffic(demand: Demand, paths: tuple[Path, ...]) -> list[Traffic]:
        utilities = (atlas.in_practice(p, demand.min_fidelity, demand.measure) for p in paths)
        each = (atlas.traffic(utility, demand.weight) for utility in utilities)
        objective = routing.checked_objective
        return split([replace(one, objective=objective) for one in each], demand.rate_per_s)

    def log_product(routes: Plans) -> float:
        flows, pairs = list(map(traffic, timeless, routes)), [_LEAST_PAIRS] * len(demands)
        for length_s, running in stretches:
            owners = [index for index in running for _ in flows[index]]
            rates = expected(tuple(one for index in running for one in flows[index]))
            for index, rate_per_s in zip(owners, rates, strict=True):
                pairs[index] += rate_per_s * length_s
        return math.fsum(d.weight * math.log(n) for d, n in zip(demands, pairs, strict=True))

    moved, usual = (list(map(in_use, timeless, plans)) for plans in (together, apart))
    weights = [
        d.weight for d, *routes in zip(demands, moved, usual, strict=True) if len(set(routes)) > 1
    ]
    return not weights or log_product(moved) - log_product(usual) > LEAST_GAIN * min(weights)


def kind_of(demand: Demand) -> Demand:
    """The demand without its times and its number of pairs, which no path's worth depends on."""
    return demand.model_copy(update={"start_s": 0.0, "end_s": None, "pairs": None})

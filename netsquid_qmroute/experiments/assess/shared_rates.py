"""The good pairs and the key that a scenario's demands are predicted to get on given paths."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from ...engines.settings import Demand
from ...network.spanning import LinkEnds
from ...physics import Equipment
from ...protocols import Atlas
from ...protocols.messages import Path
from ...routing.path_utility import PathUtility
from ...routing.sharing.overlaps import stretches_of
from ...routing.sharing.rates import Traffic, pairs_over, split
from ..metrics.outage_bounds import first_pair_s
from .disturbance import Disturbance
from .rerouting import Orders

# For each demand, the paths that it has in use.
Routes = Sequence[tuple[Path, ...]]


class Wear(NamedTuple):
    """How paths fall short of their specification: links with fewer slots, and other hardware.

    ``orders`` are the orders of swaps that splices have left.
    """

    slots: tuple[tuple[LinkEnds, int], ...] = ()
    equipment: Equipment | None = None
    orders: Orders = ()


class Rates:
    """Predicts on one map's hardware."""

    def __init__(self, atlas: Atlas, demands: Sequence[Demand], duration_s: float) -> None:
        self.atlas, self.demands, self.duration_s = atlas, demands, duration_s
        spans_s = [(d.start_s, min(d.end_s or math.inf, duration_s)) for d in demands]
        self.stretches = stretches_of([(min(start_s, end_s), end_s) for start_s, end_s in spans_s])
        self.traffic = cache(self._traffic_of)
        self._expected_per_s = cache(Disturbance().expected_per_s)

    def per_s(
        self, routes: Routes, objective: str = "rate", wear: Sequence[Wear] | None = None
    ) -> list[float]:
        """Each demand's part of the network's good pairs, or key, per second while any runs."""
        each = zip(self.demands, routes, wear or [Wear()] * len(routes), strict=True)
        traffic = [self.traffic(demand, paths, objective, own) for demand, paths, own in each]
        total_s = sum(stretch.length_s for stretch in self.stretches) or math.inf
        pairs = pairs_over(self.stretches, traffic, self._expected_per_s)
        return [count / total_s for count in pairs]

    def misses_deadlines(self, demand: Demand, paths: tuple[Path, ...]) -> bool:
        """Whether a stream's deadline costs it a tenth of its pairs or more, even alone."""
        in_time_per_s = self._asked_in_time(demand, self.traffic(demand, paths, "rate", Wear()))
        return (in_time_per_s or 0.0) < 0.9 * (demand.asked_per_s or 0.0)

    def _traffic_of(
        self, demand: Demand, paths: tuple[Path, ...], objective: str, wear: Wear
    ) -> list[Traffic]:
        traffic = []
        for path in paths:
            wishes = demand.min_fidelity, demand.measure
            utility = self.atlas.in_practice(path, *wishes, dict(wear.slots))
            # Each demand has a way round its main path to predict as well.
            in_full = utility.is_one_of_few(2 * len(self.demands)) or utility.healthy.is_quick
            one = self.atlas.traffic(utility, demand.weight, rough=not in_full)
            if ranks := dict(wear.orders).get(path):
                utility = utility.using(swap_order=ranks)
            if wear.equipment:
                utility = _unknowingly_on(wear.equipment, utility)
            traffic.append(replace(one, utility=utility, objective=objective))
        return split(traffic, self._asked_in_time(demand, traffic))

    def _asked_in_time(self, demand: Demand, traffic: Sequence[Traffic]) -> float | None:
        """What it asks for, less the pairs that these paths cannot make by a request's deadline."""
        made_per_s, asked_per_s = sum(one.pairs_per_s for one in traffic), demand.asked_per_s
        if not (demand.arrivals_per_s and demand.deadline_s and demand.pairs and made_per_s):
            return asked_per_s
        first_s = min(first_pair_s(one.utility.equipment, one.utility.path) for one in traffic)
        start_s = 0.0 if self.atlas.settings.overlay.stock else max(0.0, first_s - 1 / made_per_s)
        offered_per_s, time_s = demand.arrivals_per_s * demand.pairs, demand.deadline_s - start_s
        pairs_in_time = made_per_s * max(time_s, 0.0)
        served = _share_served(offered_per_s / made_per_s, 2 * pairs_in_time / (1 + demand.pairs))
        return min(served * offered_per_s, demand.rate_per_s or math.inf)


def _share_served(load: float, patience: float) -> float:
    """Barrer's queue, whose requests leave after ``patience`` mean times of service.

    It is exact for exponential service. Service of many pairs varies less, and counts as patience.
    """
    if math.isclose(load, 1):
        return patience / (1 + patience)
    decay = math.exp(-abs(1 - load) * patience)
    return (1 - decay) / (1 - load * decay if load < 1 else load - decay)


def _unknowingly_on(equipment: Equipment, planned: PathUtility) -> PathUtility:
    """The nodes go by the specification, so they purify no more for pairs that are worse."""
    needs = planned.needs
    utility = PathUtility(equipment, planned.path, needs)
    if needs.min_fidelity is None or (planned.rounds and utility.rounds == planned.rounds):
        return utility
    bar = max(needs.good_fidelity, needs.min_fidelity)
    return PathUtility(
        equipment, planned.path, replace(needs, min_fidelity=None, good_fidelity=bar)
    )

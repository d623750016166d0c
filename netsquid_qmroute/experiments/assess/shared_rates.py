"""The good pairs that a scenario's demands are predicted to get on given paths."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cache

from ...engines.recording.expected_waits import LinkEnds
from ...engines.settings import Demand
from ...protocols import Atlas
from ...protocols.messages import Path
from ...routing.sharing.overlaps import stretches_of
from ...routing.sharing.rates import Traffic, expected_per_s, pairs_over, split

# For each demand, the paths that it has in use.
Routes = Sequence[tuple[Path, ...]]


class Rates:
    """Predicts on one map's hardware. ``slots`` stand in for the slots of the links named."""

    def __init__(
        self,
        atlas: Atlas,
        demands: Sequence[Demand],
        duration_s: float,
        slots: Mapping[LinkEnds, int] | None = None,
    ) -> None:
        self.atlas, self.demands, self.duration_s = atlas, demands, duration_s
        spans_s = [(d.start_s, min(d.end_s or math.inf, duration_s)) for d in demands]
        self.stretches = stretches_of([(min(start_s, end_s), end_s) for start_s, end_s in spans_s])
        link = atlas.equipment.link
        self._slots = {ends: n for ends, n in (slots or {}).items() if n < link(*ends).slots}
        self._traffic = cache(self._traffic_of)
        self._expected_per_s = cache(expected_per_s)

    def good_per_s(self, routes: Routes) -> list[float]:
        """Each demand's part of the network's good pairs per second, while any demand runs."""
        traffic = [
            self._traffic(paths, d.min_fidelity, d.measure, d.weight, d.rate_per_s)
            for d, paths in zip(self.demands, routes, strict=True)
        ]
        total_s = sum(stretch.length_s for stretch in self.stretches) or math.inf
        pairs = pairs_over(self.stretches, traffic, self._expected_per_s)
        return [count / total_s for count in pairs]

    def _traffic_of(
        self,
        paths: tuple[Path, ...],
        min_fidelity: float | None,
        measure: bool,
        weight: float,
        rate_per_s: float | None,
    ) -> list[Traffic]:
        traffic = []
        for path in paths:
            utility = self.atlas.in_practice(path, min_fidelity, measure, self._slots)
            # Each demand has a way round its main path to predict as well.
            in_full = utility.is_one_of_few(2 * len(self.demands)) or utility.healthy.is_quick
            traffic.append(self.atlas.traffic(utility, weight, rough=not in_full))
        return split(traffic, rate_per_s)

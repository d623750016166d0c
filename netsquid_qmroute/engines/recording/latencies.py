"""A histogram of latencies, whose size does not grow with their number."""

from __future__ import annotations

import math
from collections.abc import Iterable

# The mean latency in one bin, and how many it holds.
LatencyBin = tuple[float, int]

# Each bin ends 0.5% above its start, which bounds the error of a percentile.
_BINS_PER_E_FOLD = 1 / math.log(1.005)
_LEAST_S = 1e-15


class Latencies:
    """Counts latencies in bins of equal ratio."""

    def __init__(self) -> None:
        self._bins: dict[int, tuple[float, int]] = {}

    def add(self, latency_s: float) -> None:
        """Count one more."""
        place = math.floor(math.log(latency_s + _LEAST_S) * _BINS_PER_E_FOLD)
        total_s, count = self._bins.get(place, (0.0, 0))
        self._bins[place] = total_s + latency_s, count + 1

    def histogram(self) -> tuple[LatencyBin, ...]:
        """The bins that hold any, shortest first."""
        return tuple(sorted((total_s / count, count) for total_s, count in self._bins.values()))


def mean_and_p95_s(histogram: Iterable[LatencyBin]) -> tuple[float | None, float | None]:
    """The mean, and the least latency that 95% do not exceed. The bins may be of many demands."""
    bins = sorted(histogram)
    total, reached = sum(count for _, count in bins), 0
    for latency_s, count in bins:
        reached += count
        if 100 * reached >= 95 * total:
            return math.fsum(each_s * count for each_s, count in bins) / total, latency_s
    return None, None

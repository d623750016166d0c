"""A histogram of latencies, whose size does not grow with their number."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable

# The mean latency in one bin, and how many it holds.
LatencyBin = tuple[float, int]

# Each bin ends 0.5% above its start, which bounds the error of a percentile.
_BINS_PER_E_FOLD = 1 / math.log(1.005)
_LEAST_S = 1e-15


class Latencies:
    """Counts latencies in bins of equal ratio."""

    def __init__(self) -> None:
        self._totals_s = defaultdict[int, float](float)
        self._counts = defaultdict[int, int](int)

    def add(self, latency_s: float) -> None:
        """Count one more."""
        place = math.floor(math.log(latency_s + _LEAST_S) * _BINS_PER_E_FOLD)
        self._totals_s[place] += latency_s
        self._counts[place] += 1

    def histogram(self) -> tuple[LatencyBin, ...]:
        """The bins that hold any, shortest first."""
        return tuple(sorted((self._totals_s[place] / n, n) for place, n in self._counts.items()))


def mean_and_p95_s(histogram: Iterable[LatencyBin]) -> tuple[float | None, float | None]:
    """The mean, and the least latency that 95% do not exceed. The bins may be of many demands."""
    bins = sorted(histogram)
    total, reached = sum(count for _, count in bins), 0
    for latency_s, count in bins:
        reached += count
        if 100 * reached >= 95 * total:
            return math.fsum(each_s * count for each_s, count in bins) / total, latency_s
    return None, None

"""What each demand was due, and how evenly the demands fared."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from functools import cache, partial

from ...protocols import Atlas
from ...routing.sharing.overlaps import stretches_of
from ...routing.sharing.rates import fair_per_s, pairs_over
from .demand_log import DemandLog


def fair_rates_per_s(
    logs: Sequence[DemandLog], atlas: Atlas, now_s: float, arrived: Sequence[int]
) -> dict[int, float]:
    """By demand, its fair rate as a mean over its active time. A lone demand has none.

    A stream asks for the pairs of the requests that have ``arrived``.
    """
    logs = [log for log in logs if log.active_s(now_s) and log.progress.first_wanted_s is not None]
    if len(logs) < 2:
        return {}

    traffic_of = cache(partial(atlas.traffic_on, among=len(logs)))

    def pairs_asked_per_s(log: DemandLog) -> float:
        pairs = log.demand.pairs
        return pairs * max(1, arrived[log.index]) / log.active_s(now_s) if pairs else math.inf

    def pace_per_s(log: DemandLog) -> float | None:
        if log.demand.arrivals_per_s is None:
            return log.demand.rate_per_s
        return min(pairs_asked_per_s(log), log.demand.rate_per_s or math.inf)

    traffic = [
        traffic_of(log.healthy_paths, d.min_fidelity, d.measure, d.weight, pace_per_s(log))
        for log, d in ((log, log.demand) for log in logs)
    ]
    spans_s = [
        (log.started_s or 0.0, now_s if log.ended_s is None else log.ended_s) for log in logs
    ]
    stretches, counted_s = stretches_of(spans_s), Counter[int]()
    pairs = pairs_over(stretches, traffic, cache(fair_per_s))
    for length_s, running in stretches:
        counted_s.update(dict.fromkeys(running, length_s))
    rates = {}
    for place, time_s in counted_s.items():
        log, due_per_s = logs[place], pairs[place] / time_s
        # Nobody is due more than it asked for.
        rates[log.index] = min(due_per_s, pairs_asked_per_s(log))
    return rates


def jain_index(shares: Sequence[float]) -> float | None:
    """1 if all shares are equal, and 1/n if one of n has everything. None if that says nothing."""
    squares = sum(share**2 for share in shares)
    return min(1.0, sum(shares) ** 2 / len(shares) / squares) if squares and shares[1:] else None

"""A demand's requests in order of arrival, and what became of them.

Only the first in the queue is held. Each arrival is drawn when the request before it leaves, so a
backlog takes no memory.
"""

from __future__ import annotations

import math
import random
from copy import copy
from dataclasses import replace

from ..clock import TICKS_PER_S, to_ticks
from ..settings import Demand
from .latencies import Latencies, mean_and_p95_s
from .records import DemandRecord, RequestBin, RequestOutcome, RequestRecord

# Later than any run ends.
NEVER = 10**15 * TICKS_PER_S


class RequestQueue:
    """The requests of a demand that starts at the tick ``start``. A stream draws from ``rng``.

    The first that has not left comes at the tick ``arrival``, which may lie ahead, and has got
    ``delivered`` pairs.
    """

    def __init__(
        self,
        demand: Demand,
        start: int,
        rng: random.Random | None,
        keeps_rows: bool,
        bin_s: float | None,
    ) -> None:
        self.delivered = self.good = 0
        self._rng, self._per_s = rng, demand.arrivals_per_s
        self._end = NEVER if demand.end_s is None else to_ticks(demand.end_s)
        self._deadline = NEVER if demand.deadline_s is None else to_ticks(demand.deadline_s)
        self._bin_s = bin_s or math.inf
        self._bins: list[RequestBin] = []
        self._next_bin = 0.0
        self._rows: list[RequestRecord] | None = [] if keeps_rows else None
        self._latencies = Latencies()
        self._missed = self._with_bad_pairs = 0
        self.arrival = self._after(start) if self._per_s else start

    @property
    def due(self) -> int:
        """The last tick at which the first request can meet its deadline."""
        return self.arrival + self._deadline

    def complete(self, now: int) -> None:
        """The first request has all its pairs."""
        latency_s, tally = (now - self.arrival) / TICKS_PER_S, self._bin()
        self._latencies.add(latency_s)
        if self.good < self.delivered:
            self._with_bad_pairs += 1
        tally.completed += 1
        tally.total_latency_s += latency_s
        if latency_s > tally.longest_latency_s:
            tally.longest_latency_s = latency_s
        self._leave(tally, "completed", latency_s)

    def give_up(self, outcome: RequestOutcome) -> None:
        """The first request leaves without all its pairs."""
        self._missed += outcome == "missed"
        self._leave(self._bin(), outcome, None)

    def sum_up(
        self, got: DemandRecord, until: int, unfinished: RequestOutcome
    ) -> tuple[DemandRecord, int]:
        """A record with the requests up to a tick, and how many of them were waiting then.

        The queue itself is not changed.
        """
        rest, backlog = self._copy(), 0
        while rest.arrival < until:
            is_late = unfinished == "open" and min(rest.due, self._end) <= until
            backlog += 1
            rest.give_up("missed" if is_late else unfinished)
        bins, histogram = tuple(rest._bins), self._latencies.histogram()
        arrived, completed = sum(b.arrived for b in bins), sum(b.completed for b in bins)
        mean_s, p95_s = mean_and_p95_s(histogram)
        record = replace(
            got,
            arrived=arrived,
            completed=completed,
            missed=rest._missed,
            completed_with_bad_pairs=self._with_bad_pairs,
            completed_share=completed / arrived if arrived else None,
            latency_s=mean_s,
            latency_p95_s=p95_s,
            latency_histogram=histogram,
            request_timeline=bins if self._bin_s < math.inf else (),
            requests=tuple(rest._rows or ()),
        )
        return record, backlog

    def _copy(self) -> RequestQueue:
        twin = copy(self)
        twin._rng, twin._rows = copy(self._rng), copy(self._rows)
        twin._bins = list(map(replace, self._bins))
        return twin

    def _bin(self) -> RequestBin:
        """The first request's, which is the latest."""
        if self.arrival >= self._next_bin:
            place = int(self.arrival / TICKS_PER_S / self._bin_s)
            self._bins.append(RequestBin(place * self._bin_s if place else 0.0))
            self._next_bin = (place + 1) * self._bin_s * TICKS_PER_S
        return self._bins[-1]

    def _leave(self, tally: RequestBin, outcome: RequestOutcome, latency_s: float | None) -> None:
        tally.arrived += 1
        if self._rows is not None:
            arrival_s = self.arrival / TICKS_PER_S
            self._rows.append(
                RequestRecord(arrival_s, latency_s, outcome, self.delivered, self.good)
            )
        self.delivered = self.good = 0
        self.arrival = self._after(self.arrival)

    def _after(self, tick: int) -> int:
        if self._rng is None or self._per_s is None:
            return NEVER
        gap = -math.log(1.0 - self._rng.random()) / self._per_s * TICKS_PER_S
        return tick + int(gap) if gap < self._end - tick else NEVER

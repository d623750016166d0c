"""How often a demand's pairs should come, so that a stop can be told from a wait."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise

from ...protocols import Atlas
from ...protocols.messages import Path
from .demand_log import DemandLog

# A pair that comes at random is this many mean waits late once in 500 million times.
MEAN_WAITS = 20
# However lanes are shared, a demand's turn comes before each rival has had this many.
_ROUNDS_OF_TURNS = 4

LinkEnds = tuple[str, str]


def links_of(path: Path) -> frozenset[LinkEnds]:
    """A path's links, each with its ends in name order."""
    return frozenset((a, b) if a < b else (b, a) for a, b in pairwise(path))


class Pace:
    """Predictions for the demands of one run. Each is made only when it is needed, and once."""

    def __init__(self, atlas: Atlas, demands: Sequence[DemandLog]) -> None:
        self._atlas = atlas
        self._demands = demands
        self._links_of = cache(links_of)
        self._slice_s = cache(atlas.slice_s)
        # No path's mean wait on one lane is shorter, and this needs no prediction.
        self.least_wait_s = cache(atlas.slowest_link_s)
        self.delay_s = atlas.delay_s

    def lane_rate_per_s(self, log: DemandLog, path: Path) -> float:
        """The pairs per second that one lane on each link of a path would give a demand."""
        utility = self._atlas.utility(path, log.demand.min_fidelity, log.demand.measure)
        # Each round of purification on a link holds a lane, so one lane alone would give nothing.
        lanes = 1 + utility.needs.use.link_purification
        live_slots = dict.fromkeys(self._links_of(path), lanes)
        fewest = self._atlas.service.utility(path, utility.needs, live_slots)
        rate_per_s = fewest.raw(rough=True).rate_per_s / lanes
        if log.demand.min_fidelity is None or not rate_per_s:
            return rate_per_s
        # Purifying takes several lanes, so its yield is that of the whole path.
        rough = not utility.is_one_of_few(len(self._demands))
        purified = utility.delivered(rough) or utility.delivered()
        raw_per_s = utility.raw(rough).rate_per_s
        return rate_per_s * purified.rate_per_s / raw_per_s if purified and raw_per_s else 0.0

    def is_overdue(self, log: DemandLog, paths: Sequence[Path], now_s: float) -> bool:
        """Whether a demand has lacked a good pair for longer than chance and turns allow."""
        flow, asked = log.progress, log.demand
        silent_s = now_s - flow.last_good_s
        flowing_s = flow.last_good_s - (log.started_s or 0.0) - flow.down_s
        usual_s = flowing_s / max(1, log.good + log.surplus)
        asked_s = 1 / (asked.rate_per_s or math.inf)
        if silent_s <= MEAN_WAITS * max(usual_s, asked_s, *map(self.least_wait_s, paths)):
            return False
        own_slice_s = max(self._slice_s(path, asked.min_fidelity) for path in paths)
        claims, round_s = 1.0, 0.0
        for rival in self.rivals(log, paths, flow.last_good_s, now_s):
            turns = max(1.0, rival.demand.weight / asked.weight)
            turn_s = self._slice_s(rival.carrying, rival.demand.min_fidelity)
            claims += turns
            round_s += turns * max(turn_s, own_slice_s)
        wait_s = max(self._wait_s(log, path) for path in paths)
        return silent_s > MEAN_WAITS * claims * wait_s + _ROUNDS_OF_TURNS * round_s

    def rivals(
        self, log: DemandLog, paths: Sequence[Path], since_s: float, until_s: float
    ) -> Iterator[DemandLog]:
        """The other demands that wanted a link of these paths in that time."""
        links = frozenset[LinkEnds]().union(*map(self._links_of, paths))
        for other in self._demands:
            if other is log or other.started_s is None or other.started_s >= until_s:
                continue
            if other.ended_s is None or other.ended_s > since_s:
                theirs = (other.carrying, *other.progress.in_use)
                if any(not links.isdisjoint(self._links_of(path)) for path in theirs):
                    yield other

    def _wait_s(self, log: DemandLog, path: Path) -> float:
        rate_per_s = self.lane_rate_per_s(log, path)
        if not rate_per_s:
            # With no steady flow predicted, only the demand's own pairs can set a pace.
            return 0.0 if log.good else math.inf
        return 1 / rate_per_s + 2 * self._atlas.delay_s(path)

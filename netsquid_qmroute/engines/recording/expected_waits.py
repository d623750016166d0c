"""How often a demand's pairs should come, so that a stop can be told from a wait."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, cached_property

from ...protocols import Atlas
from ...protocols.messages import Path
from ...routing.sharing.rates import Traffic
from ...routing.sharing.resources import Resource
from .demand_log import DemandLog

# A pair that comes at random is this many mean waits late once in 500 million times.
MEAN_WAITS = 20


class Pace:
    """Predictions for the demands of one run. Each is made only when it is needed, and once."""

    def __init__(self, atlas: Atlas, demands: Sequence[DemandLog]) -> None:
        self._atlas = atlas
        self.demands = demands
        self._traffic = cache(self._traffic_of)
        # No path's mean wait on one lane is shorter, and this needs no prediction.
        self.least_wait_s = cache(atlas.slowest_link_s)
        self.delay_s = cache(atlas.delay_s)

    def traffic(self, log: DemandLog, path: Path) -> Traffic:
        """A demand on a path."""
        return self._traffic(path, log.demand.min_fidelity, log.demand.measure)

    def is_overdue(self, log: DemandLog, paths: Sequence[Path], now_s: float) -> bool:
        """Whether a demand has had turns without a good pair for longer than chance allows."""
        flow, asked = log.progress, log.demand
        waited_s = max(flow.waits.waited_s(path, now_s) for path in paths)
        silent_s = now_s - flow.last_good_s - waited_s - flow.idle_since_good_s
        flowing_s = flow.last_good_s - (log.started_s or 0.0) - flow.down_s - flow.idle_s
        usual_s = max(0.0, flowing_s) / max(1, log.good + log.surplus)
        asked_s = 1 / (asked.rate_per_s or math.inf)
        # A predicted wait includes a round trip, so a shorter silence needs no prediction.
        least_s = (max(self.least_wait_s(path), 2 * self.delay_s(path)) for path in paths)
        if silent_s <= MEAN_WAITS * max(usual_s, asked_s, *least_s):
            return False
        wait_s = max(self._wait_s(log, path, waited_s > 0) for path in paths)
        # It may still have to share emitters, with a rival that has its turn or cannot pause.
        claims, held_s, equipment = 1.0, 0.0, self._atlas.equipment
        for rival in Rivals(self).of(log, paths, flow.last_good_s, now_s, "emitters"):
            claims += max(1.0, rival.demand.weight / asked.weight)
            links = equipment.links_on(equipment.network.spanning.unfold(rival.carrying))
            held_s += max(link.mean_time_s if link.level > 1 else link.period_s for link in links)
            held_s += self._atlas.slice_s(rival.carrying, rival.demand.min_fidelity)
        return silent_s > MEAN_WAITS * (claims * wait_s + held_s)

    def _traffic_of(self, path: Path, min_fidelity: float | None, measure: bool) -> Traffic:
        utility = self._atlas.utility(path, min_fidelity, measure)
        rough = min_fidelity is None or not utility.is_one_of_few(len(self.demands))
        return self._atlas.traffic(utility, 1.0, rough)

    def _wait_s(self, log: DemandLog, path: Path, in_turns: bool) -> float:
        traffic = self.traffic(log, path)
        rate_per_s = traffic.lane_pairs_per_s * math.exp(-traffic.change_over * in_turns)
        if not rate_per_s:
            # With no steady flow predicted, only the demand's own pairs can set a pace.
            return 0.0 if log.good else math.inf
        return 1 / rate_per_s + 2 * self.delay_s(path)


class Rivals:
    """Which demands meet, on the paths that they have just now."""

    def __init__(self, pace: Pace) -> None:
        self._pace = pace

    def of(
        self,
        log: DemandLog,
        paths: Sequence[Path],
        since_s: float,
        until_s: float,
        kind: str | None = None,
    ) -> list[DemandLog]:
        """The other demands that wanted a resource of these paths in that time, or of one kind."""
        own = [resource for resource in self._uses(log, paths) if kind in (None, resource.kind)]
        places = set[int]().union(*(self._users[resource] for resource in own))
        return [
            other
            for other in map(self._pace.demands.__getitem__, sorted(places))
            if other is not log
            and (other.started_s or 0.0) < until_s
            and (other.ended_s is None or other.ended_s > since_s)
        ]

    @cached_property
    def _users(self) -> defaultdict[Resource, set[int]]:
        users = defaultdict(set)
        for place, log in enumerate(self._pace.demands):
            if log.started_s is not None:
                for resource in self._uses(log, (log.carrying, *log.progress.in_use)):
                    users[resource].add(place)
        return users

    def _uses(self, log: DemandLog, paths: Sequence[Path]) -> Iterator[Resource]:
        for path in paths:
            yield from self._pace.traffic(log, path).utility.footprint.uses

"""Paths for short requests, which are served one after another, oldest first."""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

from ..graph import Path
from ..sharing.resources import Resource
from .crowd import Crowd
from .members import Member, Spans
from .path_options import LEAST_GAIN, best_checked

_MOST_PATHS = 8
# Beyond so many standard deviations, chance plays no part.
_SURE = 5
# A request that joins a queue holds up those that come after it too.
_WAIT_WEIGHT = 1.5


def queue_up(members: Sequence[Member], spans: Spans) -> None:
    """Send each request where it is expected to finish first, after those that came before it."""
    free_s: dict[Resource, NormalDist] = {}
    lasting = {place for place, member in enumerate(members) if not member.load.is_request}
    crowds: dict[tuple[int, ...], Crowd] = {}
    requests = (place for place in range(len(members)) if place not in lasting)
    for place in sorted(requests, key=lambda place: members[place].load.start_s):
        member, start_s = members[place], members[place].load.start_s
        company = tuple(other for other in spans.company(place) if other in lasting)
        if company not in crowds:
            crowds[company] = member.among([members[other].bid for other in company])
        request = _Newcomer(member, free_s, crowds[company])
        if member.pool:
            paths = list(filter(member.choices.leaves_room, member.pool[:_MOST_PATHS]))
            member.main = best_checked(paths, request.value) or member.main
        wait_s = request.wait_s(member.main)
        spans.finish(place, start_s + wait_s + request.work_s(member.main))
        footprint, worked_s = member.bid.footprint, max(0.0, spans.length_s(place) - wait_s)
        for resource, use in footprint.uses.items():
            taken_s = worked_s * min(1.0, footprint.most * use.amount / use.capacity)
            # Pairs come at random, so even requests that fit end to end will often overlap.
            work_s = NormalDist(taken_s, taken_s / math.sqrt(member.load.pairs or 1))
            free_s[resource] = _wait_s(free_s.get(resource), start_s) + start_s + work_s


def _wait_s(free_s: NormalDist | None, start_s: float) -> NormalDist:
    """The mean and the spread of the wait from a start until a resource is free."""
    if free_s is None:
        return NormalDist(0.0, 0.0)
    late_s, spread_s = free_s.mean - start_s, free_s.stdev
    if abs(late_s) >= _SURE * spread_s:
        return free_s - start_s if late_s > 0 else NormalDist(0.0, 0.0)
    chance, density = NormalDist().cdf(late_s / spread_s), NormalDist().pdf(late_s / spread_s)
    mean_s = late_s * chance + spread_s * density
    square = (late_s**2 + spread_s**2) * chance + late_s * spread_s * density
    return NormalDist(mean_s, math.sqrt(max(0.0, square - mean_s**2)))


class _Newcomer(NamedTuple):
    """A request on arrival: when each resource is free of earlier ones, and who else runs."""

    member: Member
    free_s: dict[Resource, NormalDist]
    crowd: Crowd

    def wait_s(self, path: Path) -> float:
        start_s, uses = self.member.load.start_s, self.member.choices.bid(path).footprint.uses
        return max(_wait_s(self.free_s.get(resource), start_s).mean for resource in uses)

    def work_s(self, path: Path, checked: bool = True) -> float:
        log_met, _ = self.crowd.prospect(self.member.choices.bid(path))
        return self.member.time_s(path, log_met, checked)

    def value(self, path: Path, checked: bool) -> float:
        time_s = _WAIT_WEIGHT * self.wait_s(path) + self.work_s(path, checked)
        return LEAST_GAIN * (path == self.member.choices.favourite) - math.log(time_s)

"""Paths for short requests, which are served one after another, oldest first."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..graph import Path
from ..sharing.resources import Resource
from .crowd import Crowd
from .members import Member, Spans
from .path_options import LEAST_GAIN, best_checked

_MOST_PATHS = 8


def queue_up(members: Sequence[Member], spans: Spans) -> None:
    """Send each request where it is expected to finish first, after those that came before it."""
    free_s: dict[Resource, float] = {}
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
            free_s[resource] = max(free_s.get(resource, start_s), start_s) + taken_s


class _Newcomer(NamedTuple):
    """A request on arrival: when each resource is free of earlier ones, and who else runs."""

    member: Member
    free_s: dict[Resource, float]
    crowd: Crowd

    def wait_s(self, path: Path) -> float:
        start_s, uses = self.member.load.start_s, self.member.choices.bid(path).footprint.uses
        return max(0.0, *(self.free_s.get(resource, start_s) - start_s for resource in uses))

    def work_s(self, path: Path, checked: bool = True) -> float:
        log_met, _ = self.crowd.prospect(self.member.choices.bid(path))
        return self.member.time_s(path, log_met, checked)

    def value(self, path: Path, checked: bool) -> float:
        time_s = self.wait_s(path) + self.work_s(path, checked)
        return LEAST_GAIN * (path == self.member.choices.favourite) - math.log(time_s)

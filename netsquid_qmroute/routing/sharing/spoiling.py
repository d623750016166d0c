"""When a spare lane costs a path pairs, because its queue makes them too old for a cutoff."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from .resources import Footprint


class EndCutoff(NamedTuple):
    """A path's ends drop a qubit at ``age_s``, and hear of a swap ``outcome_s`` after it begins."""

    age_s: float
    outcome_s: float

    def spoils(
        self, footprint: Footprint, shared: Mapping[int, float], hop: int, had: float
    ) -> bool:
        """Whether one more lane than it ``had`` on a link does more harm than good.

        It has all the lanes of its other links, but for those that ``shared`` gives by hop.
        The oldest qubit is swapped first. If its pair then reaches the cutoff before the outcome
        reaches the ends, the pairs of the other links are lost with it.
        """
        link_s = footprint.link_times_s[hop]
        lanes = {**dict(enumerate(footprint.lanes or footprint.slots)), **shared}
        cycles_s = enumerate(footprint.cycles_s or footprint.link_times_s)
        pace_s = max((time_s / lanes[at] for at, time_s in cycles_s if at != hop), default=0.0)
        # By Little's law, the time for which each lane would hold a qubit.
        if (had + 1) * pace_s - link_s <= self.age_s:
            return False
        # Each lane then fills and empties by itself. Some must have a qubit, and none an old one.
        empty, too_old = (time_s / (link_s + self.age_s) for time_s in (link_s, self.outcome_s))
        now, then = (max(0.0, 1 - too_old) ** n - empty**n for n in (had, had + 1))
        return bool(then < now)

"""The demands of a joint plan: the path that each is on, and which of them run together."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..graph import Path
from ..problem import Solution
from ..sharing.max_min import Bid
from .crowd import Crowd
from .path_options import Choices, Load

# The moments at which a demand's company is looked at, as shares of its time.
_MOMENTS = (0.5, 0.7, 0.3, 0.9, 0.1)
# A demand is no company for one that runs so many times as long.
_BRIEF = 10


@dataclass
class Member:
    """A demand that has paths. ``alone`` is its plan if it had the network to itself.

    ``pool`` has the main paths that it might move to, and is empty if it must stay.
    """

    load: Load
    choices: Choices
    alone: Solution | None
    main: Path
    pool: list[Path]

    @property
    def bid(self) -> Bid:
        """Its claim on its main path."""
        return self.choices.bid(self.main)

    @property
    def near(self) -> set[int]:
        """The links that can fail together with its main path."""
        graph = self.choices.problem.graph
        return {*graph.links_on(self.main), *graph.links_at(graph.real(self.main)[1:-1])}

    def among(self, bids: Sequence[Bid]) -> Crowd:
        """A crowd on its network."""
        return Crowd(bids, self.choices.problem.graph)

    def time_s(self, path: Path, log_met: float = 0.0, checked: bool = True) -> float:
        """How long its pairs take with a share of a path; infinite if it asks for no number."""
        if self.load.pairs is None:
            return math.inf
        return self.choices.time_s(path, self.load.pairs, math.exp(log_met), checked)


class Spans:
    """When each member is expected to run, by its place."""

    def __init__(self, members: Sequence[Member]) -> None:
        self.starts_s = np.array([member.load.start_s for member in members], float)
        self._deadlines_s = np.array([member.load.end_s or math.inf for member in members])
        times_s = [member.time_s(member.main) for member in members]
        ends_s = np.minimum(self._deadlines_s, self.starts_s + times_s)
        # No plan may rest on how long a run lasts, so that a longer run begins as a shorter one.
        horizon_s = 2 * max([*self.starts_s, *ends_s[np.isfinite(ends_s)]], default=0.0) or 1.0
        self.ends_s = np.minimum(ends_s, horizon_s)
        self._horizon_s = horizon_s
        # A request is nobody's company until it has been given its place in a queue.
        requests = [place for place, member in enumerate(members) if member.load.is_request]
        self.ends_s[requests] = self.starts_s[requests]

    def finish(self, place: int, at_s: float) -> None:
        """Expect a member to have its pairs at this time, unless its ``end_s`` comes first."""
        at_s = min(at_s, self._deadlines_s[place])
        self.ends_s[place] = at_s if at_s < math.inf else self._horizon_s

    def length_s(self, place: int) -> float:
        """How long a member runs."""
        return float(self.ends_s[place] - self.starts_s[place])

    def company(self, place: int, moment: float = 0.5) -> tuple[int, ...]:
        """The others that run when a share of a member's time has passed."""
        length_s = self.length_s(place)
        at_s = self.starts_s[place] + moment * length_s
        present = (self.starts_s <= at_s) & (at_s < self.ends_s)
        present &= _BRIEF * (self.ends_s - self.starts_s) >= length_s
        present[place] = False
        return tuple(np.flatnonzero(present).tolist())

    def companies(self, place: int) -> list[tuple[tuple[int, ...], float]]:
        """Each company that a member has, with the share of its time; the most usual first."""
        counts = Counter(self.company(place, moment) for moment in _MOMENTS)
        return [(company, count / len(_MOMENTS)) for company, count in counts.most_common()]

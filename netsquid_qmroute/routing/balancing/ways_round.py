"""Where the demands of a joint plan go when parts of the network are down."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache

from ..by_rate.planner import DeliveryProblem
from ..graph import Path
from ..problem import Problem
from .crowd import Crowd
from .members import Member, Spans
from .path_options import LEAST_GAIN, best_checked

# The harm to others is the less sure figure, so it mostly decides between paths that give as much.
_HARM = 0.1

# The paths of the members that have left their main ones; None for one that has no way.
Moved = Mapping[int, Path | None]
_Links = tuple[int, ...]


class WaysRound:
    """Answers from the plans and the failures alone, whatever has been asked before.

    If ``careful``, each demand also considers the path that it would take by itself.
    """

    def __init__(self, members: Sequence[Member], spans: Spans, careful: bool) -> None:
        self._members, self._spans, self._careful = members, spans, careful
        self._placings: dict[_Links, tuple[dict[int, Path | None], Iterator[int]]] = {}
        self._best_alone = cache(_best_alone)

    def around(self, place: int, down: _Links, shunned: _Links) -> Path | None:
        """A member's path while these links are down: its main path if that is spared.

        All the members that they displace are placed in one order, so sources that know the same
        work out the same. ``shunned`` links work, and only this member keeps off them.
        """
        member = self._members[place]
        if down not in self._placings:
            moved: dict[int, Path | None] = {}
            self._placings[down] = moved, self._place_all(down, moved)
        moved, placing = self._placings[down]
        path: Path | None = member.main
        if _crosses(member, member.main, down):
            while place not in moved:
                next(placing)
            path = moved[place]
        if path and _crosses(member, path, shunned):
            list(placing)
            crowd = self.crowd(place, moved)
            return self.roomiest(member, crowd, tuple(sorted({*down, *shunned})))
        return path

    def crowd(self, place: int, moved: Moved) -> Crowd:
        """A member's company on their main paths, or on those that they have moved to."""
        members = self._members
        paths = ((o, moved.get(o, members[o].main)) for o in self._spans.company(place))
        return members[place].among([members[o].choices.bid(path) for o, path in paths if path])

    def roomiest(self, member: Member, crowd: Crowd, barred: _Links) -> Path | None:
        """The path of most value beside a crowd."""
        demand = member.choices
        if not (pool := demand.search(barred, crowd.prices(demand.weight), main=False)):
            return None
        # Many sets of failures are alike along the main path, and can share this search.
        plain = demand.search(sorted(member.near.intersection(barred)), None, main=False)
        pool += [path for path in plain if not _crosses(member, path, barred)]
        best = self._best_alone(demand.problem, barred) if self._careful else None

        def value(path: Path, checked: bool) -> float:
            log_met, harm = crowd.prospect(demand.bid(path))
            most = demand.value(best, checked) if best else math.inf
            own = min(demand.value(path, checked), most)
            return own + log_met - _HARM * harm + LEAST_GAIN * (path == best)

        return best_checked(list(dict.fromkeys([best, *pool] if best else pool)), value)

    def _place_all(self, down: _Links, moved: dict[int, Path | None]) -> Iterator[int]:
        """Fill in ``moved`` a member at a time, those that run longest first."""
        members, spans = self._members, self._spans
        hit = [place for place, member in enumerate(members) if _crosses(member, member.main, down)]
        absent, crowd, together = dict.fromkeys(hit), None, set()
        for place in sorted(hit, key=lambda place: -spans.length_s(place)):
            company = spans.company(place)
            if crowd is None or {place, *company} != together:
                crowd, together = self.crowd(place, absent | moved), {place, *company}
            moved[place] = path = self.roomiest(members[place], crowd, down)
            if path:
                crowd.join(members[place].choices.bid(path))
            yield place


def _best_alone(problem: Problem, barred: _Links) -> Path | None:
    problem = problem.barring(barred)
    if isinstance(problem, DeliveryProblem):
        return problem.best_path()
    return problem.cheapest_path(problem.costs.replacement)


def _crosses(member: Member, path: Path, links: _Links) -> bool:
    return not set(links).isdisjoint(member.choices.problem.graph.links_on(path))

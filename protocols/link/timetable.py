"""Who has which lane, and when: the same answer at every node that knows the same claims.

The claim that has had the least lane time for its weight goes first, and takes a lane on all its
links at once or on none. In the long run that gives each its weighted max-min fair share. Turns
last a power of two times the shortest, and start at whole multiples of their own length, so when a
long turn may start, every shorter one has just ended.
"""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from hashlib import blake2b
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...routing import max_min
from ..messages import Claim

LinkEnds = tuple[str, str]

# No turn is longer than this many of a rival's.
_LONGEST_SLICE = 32
# A path that wants this many of a rival's turns would seldom finish a pair in the longest,
_TOO_SLOW = 4 * _LONGEST_SLICE
# and one that wants this many all but never.
_HOPELESS = 128 * _LONGEST_SLICE
# A timer set for the end of a turn may fire a rounding error before it.
_ROUNDING = 1e-4
_LANE_ROUNDING = 1e-13
# Lanes that make pairs this much faster than the path's slowest link can are enough.
_AMPLE = 3
_NEVER_S = 1e15
_GOLDEN = (math.sqrt(5) - 1) / 2


def draw(*names: object) -> float:
    """A number from 0 to 1 that seems random, and depends on nothing but its names."""
    return int.from_bytes(blake2b(repr(names).encode(), digest_size=6).digest(), "big") / 2**48


def slice_number(time_s: float, turn_s: float) -> int:
    """Which turn of this length a time falls in."""
    return math.floor(time_s / turn_s + _ROUNDING)


def allowed_slice_s(
    wanted_s: float, quickest_s: float, link_times_s: Sequence[float] = ()
) -> float:
    """The turn that a path gets beside a rival that wants turns of ``quickest_s``.

    A path with a single slow link has no pair to keep while it waits, so short turns do as well.
    """
    must_keep = sum(time_s > quickest_s for time_s in link_times_s) > 1
    if wanted_s > (_HOPELESS if must_keep else _TOO_SLOW) * quickest_s:
        return quickest_s
    return min(wanted_s, _LONGEST_SLICE * quickest_s)


@dataclass(eq=False, slots=True)
class _LinkLanes:
    """``held`` has the lanes that turns have reserved, and ``owners`` the spare ones as well."""

    lanes: int
    pair_s: float
    claims: list[Claim] = field(default_factory=list)
    weight: float = 0.0
    quickest_s: float = math.inf
    has_open_claim: bool = False
    greatest_need: int = 1
    turn_s: float = math.inf
    free: int = 0
    held: dict[_Taker, int] = field(default_factory=dict)
    owners: list[str | None] = field(default_factory=list)


class _Priority(NamedTuple):
    """Lower goes first. Lanes that a claim can have all the time come before those had in turn."""

    sated: bool
    has_steady_lanes: bool
    served_s: float


class _Taker:
    """A claim on the links that it takes together, with the lanes that it needs on each."""

    def __init__(
        self,
        claim: Claim,
        needs: dict[_LinkLanes, int],
        fair_lanes: float,
        start_s: float,
        name: object,
    ) -> None:
        self.claim = claim
        self.needs = needs
        self.more = dict.fromkeys(needs, min(needs.values()))
        self.quickest_s = min(link.quickest_s for link in needs)
        self.turn_s = allowed_slice_s(claim.turn_s, self.quickest_s, claim.link_times_s)
        # What the steady lanes leave may be too little for a claim that needs several at once.
        all_single = all(link.greatest_need == 1 for link in needs)
        self.steady_lanes = math.floor(fair_lanes + _LANE_ROUNDING) if all_single else 0
        hops = zip(claim.link_times_s, claim.lanes, strict=True)
        self.least_pair_s = min(max(pair_s / lanes for pair_s, lanes in hops), _NEVER_S)
        self.shared_pair_s = max(link.pair_s for link in needs if len(link.claims) > 1)
        self.most_lanes = _AMPLE * max(needs.values()) * self.shared_pair_s / self.least_pair_s
        if self.quickest_s < self.turn_s:
            # Lanes are kept for a whole turn, so it may not take all that are free just now.
            self.most_lanes = min(self.most_lanes, fair_lanes - _LANE_ROUNDING)
        self.fills_gaps = not any(link.has_open_claim for link in needs)
        # However often the timetable starts anew, each claim's lot is low once in its round.
        # A round is a power of two of turns, or every small change of share would draw anew.
        halvings = min(0, round(math.log2(max(fair_lanes, _LANE_ROUNDING))))
        rounds = math.ldexp(slice_number(start_s, self.turn_s), halvings)
        self.lot = (draw(name, math.floor(rounds)) - rounds) % 1
        crowds = [link.weight / link.lanes for link in needs]
        # A path through many crowded links must be first on all, and so draws that many lots.
        self.handicap = 1 - (1 - self.lot) ** (max(crowds) / sum(crowds))
        self.lanes = 0
        self.served_s = 0.0
        self.paid_s = 0.0
        if claim.lanes_wanted is not None:
            # Turns that fell due a moment ago may not have been had.
            owed_s = claim.lanes_wanted * max(0.0, start_s - claim.issued_s - 2 * self.turn_s)
            self.paid_s = owed_s - owed_s % self.turn_s

    def place(self, now_s: float) -> _Priority:
        """Its place in the queue for one more lane."""
        claim = self.claim
        sated = claim.lanes_wanted is not None and (
            self.paid_s + self.turn_s > claim.lanes_wanted * (now_s - claim.issued_s)
        )
        served_s = self.served_s + self.quickest_s * (self.handicap + self.lanes)
        return _Priority(sated, self.lanes >= self.steady_lanes, served_s / claim.weight)

    def take(self) -> int:
        """Reserve lanes on all its links, if all have them free. Return how many that counts as."""
        wanted = self.more if self.lanes else self.needs
        for link, lanes in wanted.items():
            if link.free < lanes:
                return 0
        for link, lanes in wanted.items():
            link.free -= lanes
            link.held[self] = link.held.get(self, 0) + lanes
        return max(wanted.values())

    def gain(self, link: _LinkLanes, lanes: int) -> tuple[float, float]:
        """How much one more lane than these on a link would help, roughly; and then its lot."""
        here_s = link.pair_s / lanes
        pair_s = max(here_s, self.least_pair_s, self.shared_pair_s / self.lanes)
        return self.claim.weight * (here_s / pair_s) ** 2 / pair_s / (lanes + 1), self.lot

    def leave(self) -> None:
        self.lanes = 0
        for link in self.needs:
            link.free += link.held.pop(self)


class Timetable:
    """The turns of these claims from ``start_s`` on. Ask about times in their order."""

    def __init__(self, claims: Iterable[Claim], start_s: float, seed: int) -> None:
        # An order that does not depend on the demands' numbers, except among twins.
        claims = sorted(claims, key=lambda c: (c.path, c.weight, c.lanes_wanted or 0, c.circuit))
        self._links = _links_of(claims)
        self._takers: dict[float, list[_Taker]] = {}
        twins: Counter[tuple[str, ...]] = Counter()
        for claim, fair in zip(claims, _fair_lanes(claims, self._links), strict=True):
            twins[claim.path] += 1
            for needs in self._stretches(claim):
                taker = _Taker(claim, needs, fair, start_s, (seed, claim.path, twins[claim.path]))
                self._takers.setdefault(taker.turn_s, []).append(taker)
                for link in needs:
                    link.turn_s = min(link.turn_s, taker.turn_s)
        self._step_s = min(self._takers, default=math.inf)
        self._step = slice_number(start_s, self._step_s)
        self._share_out(start_s, [taker for alike in self._takers.values() for taker in alike])

    def turn(self, ends: LinkEnds, now_s: float) -> tuple[list[str | None], float] | None:
        """The circuit on each lane of a link, and until when. None if the link has no turns."""
        link = self._links.get(ends)
        if link is None or link.turn_s == math.inf:
            return None
        while self._step < slice_number(now_s, self._step_s):
            self._step += 1
            due = (s for s in self._takers if self._step % round(s / self._step_s) == 0)
            self._share_out(self._step * self._step_s, [t for s in due for t in self._takers[s]])
        steps = round(link.turn_s / self._step_s)
        return link.owners, (self._step // steps + 1) * steps * self._step_s

    def _stretches(self, claim: Claim) -> Iterator[dict[_LinkLanes, int]]:
        """A claim's links, unless it has them all to itself.

        Where its rivals are far quicker than on its other links, it takes turns at their pace.
        """
        links = [self._links[min(ends), max(ends)] for ends in pairwise(claim.path)]
        needs = {link: min(need, link.lanes) for link, need in zip(links, claim.needs, strict=True)}
        links.sort(key=lambda link: link.quickest_s)
        while links:
            limit_s = _TOO_SLOW * links[0].quickest_s
            stretch = [link for link in links if link.quickest_s <= limit_s]
            del links[: len(stretch)]
            if any(len(link.claims) > 1 for link in stretch):
                yield {link: needs[link] for link in stretch}

    def _share_out(self, now_s: float, takers: list[_Taker]) -> None:
        """End the turns of these takers, and start the next."""
        changed: dict[_LinkLanes, None] = {}
        for taker in takers:
            if taker.lanes:
                taker.leave()
                changed.update(dict.fromkeys(taker.needs))
        queue = [(taker.place(now_s), order, taker) for order, taker in enumerate(takers)]
        heapq.heapify(queue)
        while queue:
            place, order, taker = heapq.heappop(queue)
            sated = place.sated
            if (taker.fills_gaps or not sated) and (lanes := taker.take()):
                taker.lanes += lanes
                taker.paid_s += 0.0 if sated else lanes * taker.turn_s
                if taker.lanes < taker.most_lanes:
                    heapq.heappush(queue, (taker.place(now_s), order, taker))
        for taker in takers:
            if taker.lanes:
                end_s = (slice_number(now_s, taker.turn_s) + 1) * taker.turn_s
                taker.served_s += taker.lanes * (end_s - now_s)
                taker.lot = (taker.lot + _GOLDEN) % 1
                changed.update(dict.fromkeys(taker.needs))
        for link in changed:
            _place_on_lanes(link)


def _links_of(claims: Iterable[Claim]) -> dict[LinkEnds, _LinkLanes]:
    links: dict[LinkEnds, _LinkLanes] = {}
    for claim in claims:
        hops = zip(pairwise(claim.path), claim.lanes, claim.link_times_s, claim.needs, strict=True)
        for ends, lanes, pair_s, need in hops:
            link = links.setdefault(
                (min(ends), max(ends)), _LinkLanes(lanes, min(pair_s, _NEVER_S))
            )
            link.free = link.lanes = min(link.lanes, lanes)
            link.owners = [None] * link.lanes
            link.claims.append(claim)
            link.weight += claim.weight
            link.quickest_s = min(link.quickest_s, claim.turn_s)
            link.greatest_need = max(link.greatest_need, need)
            link.has_open_claim |= claim.lanes_wanted is None
    return links


def _fair_lanes(claims: Sequence[Claim], links: dict[LinkEnds, _LinkLanes]) -> list[float]:
    """Each claim's max-min fair share, if all took what they could."""
    numbers = {ends: number for number, ends in enumerate(links)}
    wishes = [
        max_min.FlowDemand(
            np.array([numbers[min(ends), max(ends)] for ends in pairwise(claim.path)]),
            np.full(len(claim.lanes), float(min(claim.lanes))),
            claim.weight,
        )
        for claim in claims
    ]
    met = max_min.fair_shares(wishes, np.array([link.lanes for link in links.values()])).met
    return [float(share) * min(claim.lanes) for claim, share in zip(claims, met, strict=True)]


def _place_on_lanes(link: _LinkLanes) -> None:
    """Add the spare lanes to the turns under way, and move as few lanes as can be."""
    lanes = dict(link.held)
    eager = [taker for taker in lanes if taker.claim.lanes_wanted is None] or list(lanes)
    for _ in range(link.free if eager else 0):
        lanes[max(eager, key=lambda taker: taker.gain(link, lanes[taker]))] += 1
    left = {taker.claim.circuit: count for taker, count in lanes.items()}
    kept: list[str | None] = []
    for owner in link.owners:
        if owner is not None and left.get(owner):
            left[owner] -= 1
            kept.append(owner)
        else:
            kept.append(None)
    newcomers = (circuit for circuit, count in left.items() for _ in range(count))
    link.owners = [owner or next(newcomers, None) for owner in kept]

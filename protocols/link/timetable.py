"""Who has which lane, and when: the same answer at every node that knows the same claims.

Each claim is owed its max-min fair share. The one whose next turn is longest overdue goes first,
and books lanes, emitters and positions along its whole path or none. Turns last a power of two
times the shortest, and start at whole multiples of their own length, so when a long turn may start,
every shorter one has just ended. A new timetable takes over what is owed and the turns under way.
"""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, lru_cache
from hashlib import blake2b
from typing import NamedTuple

from ...network.spanning import LinkEnds
from ...routing.sharing.in_turn import in_turn
from ...routing.sharing.max_min import Bid, fair_shares, wide_turns
from ...routing.sharing.resources import Footprint, Resource, lanes_of
from ..host import EmitterShare
from ..messages import Claim
from .bookings import Standing, Stock, Taker
from .spare_lanes import deal_lanes

# A timer set for the end of a turn may fire a rounding error before it.
_ROUNDING = 1e-4
# A newcomer does not wait for a turn that has more than so many of its own to go.
_PATIENCE = 4


@lru_cache(maxsize=2**14)
def draw(*names: object) -> float:
    """A number from 0 to 1 that seems random, and depends on nothing but its names."""
    return int.from_bytes(blake2b(repr(names).encode(), digest_size=6).digest(), "big") / 2**48


def slice_number(time_s: float, turn_s: float) -> int:
    """Which turn of this length a time falls in."""
    return math.floor(time_s / turn_s + _ROUNDING)


class Past(NamedTuple):
    """A timetable at one moment: each circuit's standing, and the owners of each link's lanes."""

    time_s: float
    standings: Mapping[str, Standing]
    owners: Mapping[Resource, list[str | None]]


class Account(NamedTuple):
    """A circuit's time on lanes, summed over lanes, since it began to meet others at ``met_s``.

    Of its ``fair_lanes`` it can count on ``lanes``, and so has been due ``due_s``. The timetable
    has yet to give it ``owed_s``, which is ``ahead_of_queue_s`` more than a newcomer would be owed.
    """

    fair_lanes: float
    lanes: float
    met_s: float
    due_s: float
    owed_s: float
    ahead_of_queue_s: float


class Timetable:
    """The turns of these claims from ``start_s`` on. Ask about times in their order.

    Of the ``pasts``, the last that knows a circuit or a link counts.
    """

    def __init__(
        self, claims: Iterable[Claim], start_s: float, seed: int, pasts: Sequence[Past] = ()
    ) -> None:
        self._now_s = self._start_s = start_s = max([start_s, *(past.time_s for past in pasts)])
        self._stocks: dict[Resource, Stock] = {}
        self._takers = {taker.claim.circuit: taker for taker in self._enter(claims, seed)}
        self._by_turn: dict[float, list[Taker]] = {}
        for taker in self._takers.values():
            self._by_turn.setdefault(taker.turn_s, []).append(taker)
            for stock in taker.stocks:
                if taker.turn_s < stock.turn_s:
                    stock.turn_s = taker.turn_s
        self._links = [s for s in self._stocks.values() if s.resource.kind == "lanes"]
        owners = {link: own for past in pasts for link, own in past.owners.items()}
        for link in self._links:
            if link.turn_s < math.inf:
                link.turn_s = min(stock.turn_s for stock in (link, *link.beside))
            before = owners.get(link.resource, [])
            link.owners = (before + [None] * int(link.capacity))[: int(link.capacity)]
        self._step_s = min(self._by_turn, default=math.inf)
        self._step = slice_number(start_s, self._step_s)
        self._take_over({c: one for past in pasts for c, one in past.standings.items()})

    def turn(self, ends: LinkEnds, now_s: float) -> tuple[list[str | None], float] | None:
        """The circuit on each lane of a link, and until when. None if the link has no turns."""
        link = self._stocks.get(lanes_of(*ends))
        if link is None or link.turn_s == math.inf:
            return None
        self._advance(now_s)
        steps = round(link.turn_s / self._step_s)
        return link.owners, (self._step // steps + 1) * steps * self._step_s

    def has_long_claim(self, footprint: Footprint) -> bool:
        """Whether a path meets a claim that is not that of a short request."""
        stocks = filter(None, map(self._stocks.get, footprint.uses))
        return any(not taker.claim.is_short for stock in stocks for taker in stock.takers)

    def pace(self, circuit: str) -> float:
        """The share of its speed that others' attempts leave a circuit in its turns."""
        taker = self._takers.get(circuit)
        return min(1.0, 1 / taker.slowdown) if taker and taker.interleaves else 1.0

    def fullness(self, circuit: str) -> float:
        """From 0 for a circuit that has its fewest lanes in its turns, to 1 if it has them all."""
        return self._fullness[circuit] if circuit in self._takers else 1.0

    @cached_property
    def _fullness(self) -> dict[str, float]:
        circuits, bids, shares = self._dealt
        return {c: turn.fullness for c, turn in zip(circuits, in_turn(bids, shares), strict=True)}

    def emitter_shares(self, node: str) -> dict[str, EmitterShare]:
        """What each circuit that meets another is due of a node's emitters."""
        stock, shares = self._stocks.get(Resource("emitters", (node,))), {}
        for taker in stock.takers if stock else ():
            if taker.claim.circuit in self._takers:
                footprint, fair_lanes = taker.footprint, taker.share / taker.slowdown
                lane_per_s = footprint.attempting[0] / footprint.link_times_s[0]
                per_s = fair_lanes * lane_per_s if taker.interleaves else math.inf
                owed_s = taker.claim.owed_s / fair_lanes
                shares[taker.claim.circuit] = EmitterShare(per_s, owed_s, taker.turn_s)
        return shares

    def account(self, circuit: str, now_s: float) -> Account | None:
        """How a circuit stands; None if it meets no other."""
        if (taker := self._takers.get(circuit)) is None:
            return None
        self._advance(now_s)
        owed_s = taker.owed_at(now_s) + taker.paid_lanes() * max(0.0, taker.until_s - now_s)
        ahead_s = owed_s + taker.share * _place_being_served(taker)
        due_s = taker.due_s + taker.sure_lanes * (now_s - self._start_s)
        owed = owed_s / taker.slowdown, ahead_s / taker.slowdown
        return Account(taker.share / taker.slowdown, taker.sure_lanes, taker.met_s, due_s, *owed)

    def past(self, now_s: float) -> Past:
        """How things stand, for the timetable that comes next."""
        self._advance(now_s)
        now_s = max(now_s, self._now_s)
        standings = {name: t.standing(self._start_s, now_s) for name, t in self._takers.items()}
        return Past(now_s, standings, {link.resource: link.owners for link in self._links})

    def _enter(self, claims: Iterable[Claim], seed: int) -> list[Taker]:
        """Give each claim its share and its stocks. Return those that meet another."""
        # An order that does not depend on the demands' numbers, except among twins.
        claims = sorted(claims, key=lambda c: (c.path, c.weight, c.circuit))
        bids = [
            Bid(
                c.footprint or Footprint(c.path, c.lanes, c.needs, c.link_times_s),
                c.weight,
                c.lanes_wanted or math.inf,
                c.patience,
                c.likes_width,
                c.cutoff,
            )
            for c in claims
        ]
        shares, takers, twins = fair_shares(bids), [], Counter[tuple[str, ...]]()
        self._dealt = [claim.circuit for claim in claims], bids, shares
        for claim, bid, grant in zip(claims, bids, shares.grants(), strict=True):
            twins[claim.path] += 1
            lot = draw(seed, claim.path, twins[claim.path])
            takers.append(taker := Taker(claim, bid.footprint, grant, lot))
            taker.join(self._stocks)
        for taker, is_wide in zip(takers, wide_turns(bids, shares), strict=True):
            taker.is_wide = is_wide
        for link in self._stocks.values():
            if link.resource.kind == "lanes":
                ends = (end for name in link.resource.nodes for end in _of_node(name))
                link.beside = list(filter(None, map(self._stocks.get, ends)))
                for end in link.beside:
                    end.beside.append(link)
                link.is_even = link.is_even or _is_better_divided(link)
        takers = [t for t in takers if any(len(stock.takers) > 1 for stock in t.stocks)]
        # One that must make way for a rival's many lanes needs many itself, in between.
        for taker in [
            t for t in takers if not all(s.is_even for s in t.stocks if len(s.takers) > 1)
        ]:
            for stock in taker.stocks:
                stock.is_even = False
        for taker in takers:
            taker.fit_in()
        return takers

    def _take_over(self, standings: Mapping[str, Standing]) -> None:
        """Go on with the turns under way. Only claims that the change touches start new ones."""
        now_s, newcomers = self._now_s, []
        vacated = [one.claim for circuit, one in standings.items() if circuit not in self._takers]
        for circuit, taker in self._takers.items():
            taker.counted_s = taker.met_s = now_s
            if (before := standings.get(circuit)) is None:
                newcomers.append(taker)
            elif not taker.resume(before, now_s):
                vacated.append(taker.claim)
        for taker in newcomers:
            start_s = taker.share * _place_being_served(taker)
            taker.owed_s = taker.claim.owed_s * taker.slowdown - start_s
        for taker in newcomers:
            for holder in [holder for stock in taker.stocks for holder in stock.held]:
                if holder.lanes and holder.until_s - now_s > _PATIENCE * taker.turn_s:
                    holder.leave(now_s)
                    vacated.append(holder.claim)
        freed = {r for claim in vacated if claim.footprint for r in claim.footprint.uses}
        stocks = [stock for resource, stock in self._stocks.items() if resource in freed]
        rivals = (t for stock in stocks for t in stock.takers if t.claim.circuit in self._takers)
        self._hand_out(dict.fromkeys([*newcomers, *rivals]))
        deal_lanes(self._links)

    def _advance(self, now_s: float) -> None:
        while self._step < slice_number(now_s, self._step_s):
            self._step += 1
            self._now_s = self._step * self._step_s
            lengths_s = (s for s in self._by_turn if self._step % round(s / self._step_s) == 0)
            before = {t: t.lanes for turn_s in lengths_s for t in self._by_turn[turn_s]}
            for taker in before:
                if taker.lanes:
                    taker.leave(self._now_s)
            self._hand_out(before)
            changed = (s for t, lanes in before.items() if t.lanes != lanes for s in t.stocks)
            links = (link for stock in dict.fromkeys(changed) for link in _links_at(stock))
            deal_lanes(dict.fromkeys(links))

    def _hand_out(self, takers: Iterable[Taker]) -> None:
        """Start turns for these takers, the most overdue first, for as long as there is room."""
        now_s, queue = self._now_s, []
        for taker in takers:
            taker.count_until(now_s)
            if taker.lanes:
                continue
            taker.until_s = (slice_number(now_s, taker.turn_s) + 1) * taker.turn_s
            if taker.steady_lanes:
                taker.take(taker.steady_lanes, now_s)
            if not taker.lanes or taker.wants_more():
                queue.append((taker.place(), taker.lot, taker))
        heapq.heapify(queue)
        idle = []
        while queue:
            place, lot, taker = heapq.heappop(queue)
            if taker.keeps_to_share and place > 0:
                idle.append(taker)
            elif taker.take(taker.lanes + 1 if taker.lanes else taker.footprint.least, now_s):
                taker.served_at = place
                if taker.wants_more():
                    heapq.heappush(queue, (place if taker.is_wide else taker.place(), lot, taker))
        for taker in idle:
            # A turn that nobody else wants is free of charge.
            if taker.fills_gaps and not taker.lanes and taker.book(taker.footprint.least):
                taker.until_s = now_s


def _is_better_divided(link: Stock) -> bool:
    """Whether all fit side by side, and one's part keeps up with all the lanes of its slowest link.

    Turns on the whole link would leave that slowest one idle in between.
    """
    return all(taker.whole_lanes for taker in link.takers) and any(
        taker.footprint.link_times_s[taker.links[link]] / taker.whole_lanes
        <= max(taker.footprint.link_times_s) / taker.footprint.most
        for taker in link.takers
        if taker.whole_lanes < taker.footprint.most
    )


def _of_node(name: str) -> tuple[Resource, Resource]:
    return Resource("emitters", (name,)), Resource("positions", (name,))


def _links_at(stock: Stock) -> Sequence[Stock]:
    return (stock,) if stock.resource.kind == "lanes" else stock.beside


def _place_being_served(taker: Taker) -> float:
    """Where the queue stands at a taker's most crowded stock: fair queueing's virtual time."""
    stock = max(taker.stocks, key=lambda stock: len(stock.takers) / stock.capacity)
    places = [t.served_at for t in stock.held if t.served_at is not None and not t.is_sated]
    return sum(places) / len(places) if places else 0.0

"""The parts of a timetable: the resources that are booked, and the claims that book them."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ...routing.sharing.max_min import Grant
from ...routing.sharing.resources import Footprint, Resource
from ..messages import Claim

_ROUNDING = 1e-9
_LEAST_SHARE = 1e-15
_MOST_DOUBLINGS = 6
# What a claim is owed or is ahead by fades over so many of its rounds, or of its turns if that is
# longer. Otherwise the smallest error in its share would add up for ever.
_ROUNDS_REMEMBERED, _TURNS_REMEMBERED = 16, 512
# A path with one slow link keeps it lit out of turn, rather than have turns so many of a rival's.
_LONGEST_TURN = 4
# Those that interleave cannot win time back from one that goes first, so it counts on less.
_SURE_IF_FIRST = 0.9


@dataclass(eq=False, slots=True)
class Stock:
    """A resource, and the turns that hold some of it.

    ``free`` is what they leave of ``capacity``, and ``lent`` what has gone out as spare lanes. For
    a link, ``owners`` has the circuit on each lane, which can change every ``turn_s``.
    """

    resource: Resource
    capacity: float
    takers: list[Taker] = field(default_factory=list)
    held: dict[Taker, float] = field(default_factory=dict)
    free: float = 0.0
    lent: int = 0
    # The shortest turn that a claim on it wants, and whether all can keep whole lanes for good.
    quickest_s: float = math.inf
    is_even: bool = True
    has_open_claim: bool = False
    is_interleaved: bool = False
    # A link's ends, if their emitters or positions are limited, or such a node's links.
    beside: list[Stock] = field(default_factory=list)
    turn_s: float = math.inf
    owners: list[str | None] = field(default_factory=list)


class Standing(NamedTuple):
    """What one timetable hands on about a claim. Times in ``owed_s`` are summed over lanes."""

    claim: Claim
    owed_s: float
    lanes: int
    turn_s: float
    until_s: float
    served_at: float | None
    met_s: float
    due_s: float


class Taker:
    """A claim in a timetable. In its turn it has ``lanes`` on all its links, until ``until_s``.

    It is owed its ``share`` of lanes all the time, and pays for a turn when that begins. One that
    ``interleaves`` its attempts with others' is slower by ``slowdown``, and its share is that much
    more than its fair one. ``served_at`` is the place in the queue at which it last got a turn.
    One that ``is_wide`` takes all the lanes that it can before the next has any.
    """

    def __init__(self, claim: Claim, footprint: Footprint, grant: Grant, lot: float) -> None:
        self.claim, self.footprint, self.lot = claim, footprint, lot
        self.sure_lanes, self.interleaves = max(grant.sure, _LEAST_SHARE), grant.interleaves
        self.share = share = max(grant.held, _LEAST_SHARE)
        self.slowdown = share / max(grant.lanes, _LEAST_SHARE)
        # The part of its share that it could hold all the time.
        self.whole_lanes = footprint.least * math.floor(share / footprint.least + _ROUNDING)
        self.stocks: list[Stock] = []
        self.links: dict[Stock, int] = {}
        self.lanes = self.steady_lanes = 0
        self.owed_s = self.counted_s = self.until_s = 0.0
        self.served_at: float | None = None
        # Since when it has met others, and what it could count on before this timetable.
        self.met_s = self.due_s = 0.0
        self.turn_s = claim.turn_s
        self.is_sated = claim.lanes_wanted is not None and share >= claim.lanes_wanted - _ROUNDING
        self.keeps_to_share = self.fills_gaps = self.is_wide = self._bars_rivals = False
        self._bookings: dict[int, list[tuple[Stock, float]]] = {}

    def join(self, stocks: dict[Resource, Stock]) -> None:
        """Enter it at each resource that it takes, adding those that are new."""
        footprint, turn_s, is_open = self.footprint, self.claim.turn_s, not self.is_sated
        for resource, (amount, capacity) in footprint.uses.items():
            if (stock := stocks.get(resource)) is None:
                stock = stocks[resource] = Stock(resource, math.inf)
            if capacity < stock.capacity:
                stock.capacity = stock.free = capacity
            if turn_s < stock.quickest_s:
                stock.quickest_s = turn_s
            if resource.kind == "lanes":
                self.links[stock] = len(self.links)
                stock.is_even &= amount == footprint.least == 1
            elif resource.kind == "emitters" and self.interleaves:
                stock.is_interleaved = True
            else:
                stock.is_even = False
            stock.has_open_claim |= is_open
            stock.takers.append(self)
            self.stocks.append(stock)

    def fit_in(self) -> None:
        """Choose its turns, once every stock knows its takers."""
        claim, footprint = self.claim, self.footprint
        shared = [stock for stock in self.stocks if len(stock.takers) > 1]
        quickest_s = min([stock.quickest_s for stock in shared])
        doublings = min(round(math.log2(self.slowdown)), _MOST_DOUBLINGS)
        self.turn_s = max(math.ldexp(claim.shortest_turn_s or claim.turn_s, doublings), quickest_s)
        if self.turn_s > max(_LONGEST_TURN * quickest_s, claim.rest_turn_s or math.inf):
            slowest = max(self.links, key=lambda link: footprint.link_times_s[self.links[link]])
            if not slowest.beside and len(slowest.takers) == 1:
                self.turn_s = max(claim.rest_turn_s or 0.0, quickest_s)
                del self.links[slowest]
                self.stocks.remove(slowest)
        # What steady lanes leave may be too little for a rival that needs several at once.
        if all(stock.is_even for stock in shared):
            self.steady_lanes = self.whole_lanes
        # In its turn it goes before those that interleave, which need the rest of the time.
        self.keeps_to_share = self.is_sated or (
            not self.interleaves and any(stock.is_interleaved for stock in shared)
        )
        if self.keeps_to_share and not self.is_sated:
            self.sure_lanes *= _SURE_IF_FIRST
        self.fills_gaps = self.is_sated and not any(stock.has_open_claim for stock in shared)
        self._bars_rivals = footprint.least > 1 or any(map(self._bars_a_rival, self.links))
        rounds = _ROUNDS_REMEMBERED * footprint.least / self.share
        self._memory_s = self.turn_s * max(rounds, _TURNS_REMEMBERED)

    def _bars_a_rival(self, link: Stock) -> bool:
        """Whether one lane of a link leaves too few for a rival that needs several at once."""
        rivals = (rival for rival in link.takers if rival.footprint.least > 1)
        return not link.is_even and any(
            rival.footprint.uses[link.resource].amount * rival.footprint.least + 1
            > link.capacity + _ROUNDING
            for rival in rivals
        )

    @cached_property
    def least_pair_s(self) -> float:
        """The time between pairs with all its lanes."""
        footprint = self.footprint
        alone = footprint.lanes or footprint.slots
        return max(footprint.link_times_s[hop] / alone[hop] for hop in self.links.values())

    @cached_property
    def shared_pair_s(self) -> float:
        """The time for a pair on one lane of its slowest shared link."""
        crowded = (hop for link, hop in self.links.items() if len(link.takers) > 1)
        return max((self.footprint.link_times_s[hop] for hop in crowded), default=0.0)

    def standing(self, start_s: float, now_s: float) -> Standing:
        """What it hands on from a timetable that began at ``start_s``."""
        turn = self.lanes, self.turn_s, self.until_s, self.served_at
        due_s = self.due_s + self.sure_lanes * (now_s - start_s)
        return Standing(self.claim, self.owed_at(now_s), *turn, self.met_s, due_s)

    def resume(self, before: Standing, now_s: float) -> bool:
        """Take over from an earlier timetable. Return False if its turn had to be broken off."""
        self.owed_s = before.owed_s + (self.claim.owed_s - before.claim.owed_s) * self.slowdown
        self.until_s, self.served_at = before.until_s, before.served_at
        self.met_s, self.due_s = before.met_s, before.due_s
        if not before.lanes:
            return True
        goes_on = before.turn_s == self.turn_s and now_s < before.until_s
        if goes_on and before.lanes >= self.footprint.least and self.book(before.lanes):
            return True
        self.owed_s += min(before.lanes, self.footprint.most) * max(0.0, before.until_s - now_s)
        return False

    def owed_at(self, now_s: float) -> float:
        """What it will be owed by then."""
        faded = -math.expm1((self.counted_s - now_s) / self._memory_s)
        return self.owed_s + (self.share * self._memory_s - self.owed_s) * faded

    def count_until(self, now_s: float) -> None:
        """Bring what it is owed up to date."""
        self.owed_s, self.counted_s = self.owed_at(now_s), now_s

    def place(self) -> float:
        """The time from now at which half of its next turn falls due. The lowest goes first."""
        lanes = 1 if self.lanes else self.footprint.least
        # Rounded, so that equals stay equal however often their accounts were brought up to date.
        turns = round(lanes / 2 - self.owed_s / self.turn_s, 7)
        return turns * self.turn_s / self.share

    def wants_more(self) -> bool:
        """Whether another lane is its due, and of use. Lanes that are not are given as spares."""
        if self.lanes >= self.footprint.most - _ROUNDING:
            return False
        # One whose turn keeps rivals off the rest of the lanes pays for those too.
        return self.lanes < self.share - _ROUNDING or self._bars_rivals or self.place() < 0

    def take(self, lanes: int, now_s: float) -> bool:
        """Book so many lanes in all until ``until_s``, and pay for them."""
        before = self.paid_lanes()
        if not self.book(lanes):
            return False
        self.owed_s -= (self.paid_lanes() - before) * (self.until_s - now_s)
        return True

    def book(self, lanes: int) -> bool:
        """Hold so many lanes in all, if everything that they take is free."""
        if (booking := self._bookings.get(lanes)) is None:
            amounts = self.footprint.booked_by(lanes, self.interleaves)
            booking = self._bookings[lanes] = [(s, amounts[s.resource]) for s in self.stocks]
        for stock, amount in booking:
            more = amount - stock.held[self] if self.lanes else amount
            if more > stock.free + _ROUNDING:
                return False
        for stock, amount in booking:
            stock.free -= amount - stock.held.get(self, 0.0)
            stock.held[self] = amount
        self.lanes = lanes
        return True

    def paid_lanes(self) -> float:
        """The lanes that it holds and has a use for."""
        return min(self.lanes, self.footprint.most)

    def leave(self, now_s: float) -> None:
        """End its turn. What is left of it is owed again."""
        self.owed_s += self.paid_lanes() * max(0.0, self.until_s - now_s)
        self.lanes = 0
        for stock in self.stocks:
            stock.free += stock.held.pop(self)

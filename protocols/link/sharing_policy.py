"""The decision of who has a link's lanes: what it may know, what it answers, and our own."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter

from ...network.spanning import LinkEnds
from ...routing.sharing.resources import lanes_of
from ..messages import Circuit
from .claim_flooding import ClaimTable
from .timetable import draw, slice_number


@dataclass(frozen=True, slots=True)
class LinkView:
    """What both ends of a link know of it.

    Attributes:
        ends: The two nodes, in name order.
        now_s: The time.
        lanes: How many lanes work.
        circuits: Those that want the link for a demand, in order of their ids.
        roster: The claims of circuits all over the network. A new circuit's comes a little later.
        seed: The run's seed.
    """

    ends: LinkEnds
    now_s: float
    lanes: int
    circuits: tuple[Circuit, ...]
    roster: ClaimTable
    seed: int

    def need(self, circuit: Circuit) -> int:
        """The fewest lanes of this link on which a circuit can finish a pair."""
        return min(self.lanes, lanes_needed(circuit, self.ends))


@dataclass(frozen=True, slots=True)
class Division:
    """For each working lane the id of its circuit, or None; and when to be asked again.

    Lanes past the end of ``owners`` stay idle.
    """

    owners: Sequence[str | None]
    until_s: float = math.inf


SharingPolicy = Callable[[LinkView], Division]

# Lots are drawn for turns of at most so many of the quickest circuit's.
_LONGEST_LOT = 4
_ALMOST_ONE = 1 - 2**-48
_ID, _SLICE_S, _WEIGHT = attrgetter("id"), attrgetter("slice_s"), attrgetter("weight")
_GOLDEN = (math.sqrt(5) - 1) / 2


def lanes_needed(circuit: Circuit, ends: LinkEnds) -> int:
    """One lane, and one more for each round of purification that uses this link's slots."""
    at_an_end = circuit.path[0] in ends or circuit.path[-1] in ends
    return 1 + circuit.link_rounds + (circuit.max_rounds or 0) * at_an_end


def precedence(circuit: Circuit, now_s: float) -> tuple[float, str]:
    """The order in which circuits go where not all fit. It is the same at every node."""
    if circuit.work_s is not None:
        return circuit.opened_s + circuit.work_s / circuit.weight, circuit.id
    return -circuit.opened_s, circuit.id


def fair_turns(view: LinkView) -> Division:
    """Follow the timetable of the claims, and make room for circuits that are not yet in it.

    Short requests put their lanes together, and have them one after another.
    """
    claims = view.roster.claims
    turn = view.roster.timetable.turn(view.ends, view.now_s)
    if turn is None or len(turn[0]) > view.lanes:
        return _by_lot(view, view.circuits, [None] * view.lanes, view.lanes)
    scheduled, until_s = turn
    settled = view.roster.in_turns.intersection(map(_ID, view.circuits))
    owners = [owner if owner in settled else None for owner in scheduled]
    if len(settled) == len(view.circuits) and owners == scheduled:
        return Division(owners, until_s)
    room = owners.count(None) - scheduled.count(None)
    owners += [None] * (view.lanes - len(owners))
    # Lanes whose circuit has gone are for whoever is here.
    wanting = [c for c in view.circuits if c.id not in settled] or view.circuits
    if new := [circuit for circuit in wanting if circuit.id not in claims]:
        slice_s = min(map(_SLICE_S, view.circuits))
        number = slice_number(view.now_s, slice_s)
        until_s = min(until_s, (number + 1) * slice_s)
        due = view.lanes * sum(map(_WEIGHT, new)) / sum(map(_WEIGHT, view.circuits))
        # The part of a lane is rounded alike on every link, so that a path's turns coincide.
        room = max(owners.count(None), room + math.floor(due + number * _GOLDEN % 1))
        room = room and min(view.lanes, max(room, *map(view.need, new)))
        while owners.count(None) < room:
            richest = max(filter(None, owners), key=owners.count)
            owners[len(owners) - 1 - owners[::-1].index(richest)] = None
    division = _by_lot(view, wanting, owners, room) if room else Division(owners)
    return Division(division.owners, min(until_s, division.until_s))


def _by_lot(
    view: LinkView, circuits: Sequence[Circuit], owners: list[str | None], room: int
) -> Division:
    """Give so many of the lanes without an owner to these circuits, by what this link knows."""
    claims, now_s = view.roster.claims, view.now_s
    queue = [c for c in circuits if (claims[c.id].is_short if c.id in claims else c.work_s)]
    queued = {circuit.id for circuit in queue}
    parties = [circuit for circuit in circuits if circuit.id not in queued]
    if queue:
        parties.append(min(queue, key=lambda circuit: precedence(circuit, now_s)))
    queue_weight = sum(circuit.weight for circuit in queue)
    slices_s = [circuit.slice_s for circuit in parties]
    turn_s = min(max(slices_s), _LONGEST_LOT * min(slices_s))
    turn = slice_number(now_s, turn_s)
    rivals = len({circuit.demand for circuit in parties}) > 1

    def rank(circuit: Circuit) -> tuple[float, float]:
        lot = _lot(view.seed, circuit.demand, turn) if rivals else 0.0
        return lot / (queue_weight if circuit.id in queued else circuit.weight), -circuit.opened_s

    granted: dict[str, int] = {}
    for circuit in sorted(parties, key=rank):
        if room and 0 < (need := view.need(circuit)) <= room:
            granted[circuit.id] = need
            room -= need
    weights = {c.id: c.weight for c in parties if c.id in granted}
    if len(set(weights.values())) > 1:
        lanes_per_weight = (room + sum(granted.values())) / sum(weights.values())
        for name, weight in weights.items():
            more = min(room, max(0, math.floor(weight * lanes_per_weight) - granted[name]))
            granted[name] += more
            room -= more
    # In order of their ids, so that a new ranking moves as few lanes as it can.
    steady = sorted(granted)
    each, spare = divmod(room, len(granted) or 1)
    dealt = [circuit for circuit in steady for _ in range(granted[circuit])]
    dealt += steady * each + list(granted)[:spare]
    pooled = {c.id: iter(range(1, _most_lanes(view, c) + 1)) for c in parties if c.lanes}
    newcomers = (name for name in dealt if name not in pooled or next(pooled[name], 0))
    contested = rivals and (spare > 0 or len(granted) < len(parties))
    return Division(
        [owner or next(newcomers, None) for owner in owners],
        (turn + 1) * turn_s if contested else math.inf,
    )


def _lot(seed: int, demand: int, turn: int) -> float:
    """Every other turn has the opposite lots, so that nobody loses many times in a row."""
    drawn = draw(seed, demand, turn // 2)
    return -math.log1p(-(_ALMOST_ONE - drawn if turn % 2 else drawn))


def _most_lanes(view: LinkView, circuit: Circuit) -> int:
    """What the pools at a link's ends can spare a circuit for it."""
    claim = view.roster.claims.get(circuit.id)
    # After a splice, the claim is for the old path until it is revised.
    is_known = claim and claim.footprint and lanes_of(*view.ends) in claim.footprint.links
    deal = claim.footprint if claim and claim.footprint and is_known else circuit
    return deal.lanes[min(map(deal.path.index, view.ends))]

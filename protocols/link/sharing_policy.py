"""The decision of who has a link's lanes: what it may know, what it answers, and our own."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from ..messages import Circuit
from .claim_flooding import ClaimTable
from .timetable import LinkEnds, Timetable, allowed_slice_s, draw, slice_number


@dataclass(frozen=True, slots=True)
class LinkView:
    """What both ends of a link know of it.

    Attributes:
        ends: The two nodes, in name order.
        now_s: The time.
        lanes: How many lanes work.
        circuits: Those that want the link, in order of their ids. Warm replacements are among
            them only if nothing else is.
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

_TIMETABLES: WeakKeyDictionary[ClaimTable, Timetable] = WeakKeyDictionary()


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
    """Follow the timetable of the claims, and make room for circuits that are not yet in it."""
    claims = view.roster.claims
    turn = _timetable(view).turn(view.ends, view.now_s) if claims else None
    if turn is None:
        return _by_lot(view, view.circuits)
    owners, until_s = turn
    here = {circuit.id for circuit in view.circuits}
    if (
        len(owners) == view.lanes
        and here <= claims.keys()
        and here.issuperset(filter(None, owners))
    ):
        return Division(tuple(owners), until_s)
    due = [circuit for circuit in view.circuits if circuit.id in owners or circuit.id not in claims]
    division = _by_lot(view, due or view.circuits)
    return Division(division.owners, min(until_s, division.until_s))


def _timetable(view: LinkView) -> Timetable:
    roster = view.roster
    if (timetable := _TIMETABLES.get(roster)) is None:
        timetable = _TIMETABLES[roster] = Timetable(
            roster.claims.values(), roster.since_s, view.seed
        )
    return timetable


def _by_lot(view: LinkView, circuits: Sequence[Circuit]) -> Division:
    """Divide the lanes evenly, by what this link alone knows. New circuits go first."""
    slices_s = [circuit.slice_s for circuit in circuits]
    turn_s = allowed_slice_s(max(slices_s), min(slices_s))
    turn = slice_number(view.now_s, turn_s)
    rivals = any(circuit.demand != circuits[0].demand for circuit in circuits)

    def rank(circuit: Circuit) -> tuple[bool, float, float]:
        lot = draw(view.seed, circuit.demand, turn) if rivals else 0.0
        return rivals and circuit.id in view.roster.claims, lot, -circuit.opened_s

    granted: dict[str, int] = {}
    left = view.lanes
    for circuit in sorted(circuits, key=rank):
        if 0 < (need := view.need(circuit)) <= left:
            granted[circuit.id] = need
            left -= need
    if not granted:
        return Division(())
    # In order of their ids, so that a new ranking moves as few lanes as it can.
    steady = sorted(granted)
    each, spare = divmod(left, len(granted))
    owners = [circuit for circuit in steady for _ in range(granted[circuit])]
    owners += steady * each + list(granted)[:spare]
    contested = rivals and (spare > 0 or len(granted) < len(circuits))
    return Division(owners, (turn + 1) * turn_s if contested else math.inf)

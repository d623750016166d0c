"""Predict the share of the time in which each contact holds a pair of its stock."""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import pairwise

from ..network.spanning import LinkEnds, in_name_order
from .hardware.equipment import Equipment
from .hardware.multilevel_links import NEVER_S
from .stock import kept_s, stock_lanes

# Enough for the contacts' waits for one another to settle.
_ROUNDS = 30


class _Renewals:
    """A contact whose lanes each make a pair, keep it until its age is up, and begin again.

    ``turns`` has what it shares with others: the emitters of nodes and the spare lanes of fibres,
    with how many there are and for how long a pair takes one. ``busy`` counts lanes at work.
    """

    def __init__(self, equipment: Equipment, ends: LinkEnds, lanes: int, keep_s: float) -> None:
        link, span = equipment.link(*ends), equipment.network.spanning.spans.get(ends, ())
        self.lanes, self.keep_s, self.is_spanned = lanes, min(keep_s, NEVER_S), bool(span)
        # The circuit beneath a contact is set up anew when a pair is wanted.
        self.making_s = min(link.mean_time_s, NEVER_S) + (link.delay_s if span else 0.0)
        self.fibres_s: dict[LinkEnds, float] = {}
        self.turns: dict[str | LinkEnds, tuple[int, float]] = {}
        for a, b in pairwise(span or ends):
            fibre, key = equipment.link(a, b), in_name_order(a, b)
            self.fibres_s[key] = min(fibre.mean_time_s, NEVER_S)
            for name in (a, b):
                if emitters := equipment.node(name).emitters:
                    _, before_s = self.turns.get(name, (0, 0.0))
                    self.turns[name] = emitters, before_s + self.fibres_s[key]
            if span:
                self.turns[key] = max(1, fibre.slots - lanes), self.making_s
        self.at_once = min([lanes, *(count for count, _ in self.turns.values())])
        self.busy = self.wait_s = 0.0

    def working(self, lacking: int) -> int:
        """A circuit beneath works with all its lanes, however few pairs are lacking."""
        return self.at_once if self.is_spanned and lacking else min(lacking, self.at_once)

    def chances(self, lanes: int) -> list[float]:
        """How likely so many lanes are to hold no pair, one, and so on (Engset's formula)."""
        chances, ratio = [1.0], self.keep_s / (self.making_s + self.wait_s)
        for held in range(lanes):
            more = chances[-1] * ratio * self.working(lanes - held) / (held + 1)
            chances = [chance / (1 + more) for chance in (*chances, more)]
        return chances


def predict_held_shares(
    equipment: Equipment, stock: int, max_age_s: float | None = None
) -> dict[LinkEnds, float]:
    """The paper's Pr(E) of each link of known length, while there is no demand and no failure.

    ``stock`` and ``max_age_s`` are a scenario's keys of ``overlay``.
    """
    contacts = {
        ends: _Renewals(equipment, ends, lanes, kept_s(equipment, ends, max_age_s))
        for ends, lanes in stock_lanes(equipment, stock).items()
    }
    _settle_waits([contact for contact in contacts.values() if contact.turns and contact.lanes])
    shares = {}
    for ends, own in contacts.items():
        empty = own.chances(own.lanes)[0]
        if above := [contacts[over] for over in equipment.network.spanning.over(*ends)]:
            # While a contact above lacks a pair it has a lane, whose pairs wait for their swaps.
            undisturbed = math.prod(other.chances(other.lanes)[-1] for other in above)
            other_s = max(s for other in above for key, s in other.fibres_s.items() if key != ends)
            attempting = own.making_s / (own.making_s + other_s**2 / (other_s + own.making_s))
            rest_empty = own.chances(min(own.lanes, equipment.link(*ends).slots - 1))[0]
            empty = undisturbed * empty + (1 - undisturbed) * rest_empty * attempting
        shares[ends] = 1 - empty
    return shares


def _settle_waits(contacts: list[_Renewals]) -> None:
    """A pair waits for one turn of each other lane at work (mean value analysis)."""
    for _ in range(_ROUNDS):
        work_s: defaultdict[str | LinkEnds, float] = defaultdict(float)
        for own in contacts:
            for part, (_, turn_s) in own.turns.items():
                work_s[part] += own.busy * turn_s
        for own in contacts:
            waits_s = sorted(
                max(0.0, work_s[part] - (own.busy / own.at_once + count - 1) * turn_s) / count
                for part, (count, turn_s) in own.turns.items()
            )
            # A link keeps its turn at one end while it waits at the other, so two waits add up.
            own.wait_s = sum(waits_s[-2:])
            by_lack = enumerate(reversed(own.chances(own.lanes)))
            own.busy = (own.busy + sum(own.working(n) * chance for n, chance in by_lack)) / 2

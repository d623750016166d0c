"""One link's place in the queue for emitters, and how its circuits stand against their shares."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ...physics.hardware.multilevel_links import NEVER_S
from ...protocols.host import EmitterShare
from ..clock import TICKS_PER_S
from .nodes import PhysicalNode

# A lead fades over the time of so many pairs, or over so long, whichever is longer.
_PAIRS_REMEMBERED, _REMEMBERED_S = 32, 1.0
# To wait out a turn is not to starve: the timetable leaves the time to make up for it.
_PAIRS_STARVED = _TURNS_STARVED = 4


def starving_lag(shares: Collection[EmitterShare]) -> float:
    """The ticks by which a circuit may fall behind at a node, for the sake of those with turns."""
    if not (turns_s := [due.turn_s for due in shares if due.link_pairs_per_s == math.inf]):
        return math.inf
    pair_s = 1 / min(due.link_pairs_per_s for due in shares)
    return TICKS_PER_S * max(_PAIRS_STARVED * pair_s, _TURNS_STARVED * max(turns_s))


class _CountedLead(NamedTuple):
    """The ticks by which a circuit was ahead at a tick, with what it was owed on top by then."""

    ticks: float
    at: int
    owed_s: float


@dataclass(eq=False)
class Turns:
    """Between circuits the lowest ``lead`` goes first, and otherwise the lowest ``last_start``."""

    ends: tuple[PhysicalNode, PhysicalNode]
    period: int
    mean_wait_s: float
    can_pause: bool
    last_start: float
    _leads: dict[str, _CountedLead] = field(default_factory=dict)
    _pair_begun: float | None = None

    @cached_property
    def limited_ends(self) -> list[PhysicalNode]:
        """The ends at which the link competes."""
        return [end for end in self.ends if end.model.emitters is not None]

    def share(self, label: str) -> float:
        """The lanes that a circuit is due to have attempting, as a mean; 0 if none is set."""
        due = self._node.emitter_shares.get(label)
        if due is None or due.link_pairs_per_s == math.inf:
            return 0.0
        return due.link_pairs_per_s * min(self.mean_wait_s, NEVER_S)

    def lead(self, label: str, now: int) -> float:
        """The ticks by which a circuit is ahead of its share. One without keeps level.

        It is minus infinity for one that has its turn, or that those with turns have starved.
        """
        node = self._node
        if (due := node.emitter_shares.get(label)) is None:
            return node.lead_served if node.emitter_shares else 0.0
        if due.link_pairs_per_s == math.inf:
            return -math.inf
        ticks = self._counted_lead(label, now)
        for end in self.limited_ends:
            if ticks < end.lead_served - end.starving_lag or ticks < end.lead_starved:
                return -math.inf
        return ticks

    def _counted_lead(self, label: str, now: int) -> float:
        node = self._node
        due = node.emitter_shares[label]
        if label not in self._leads:
            self._leads = {c: lead for c, lead in self._leads.items() if c in node.emitter_shares}
            self._leads[label] = _CountedLead(node.lead_served, now, 0.0)
        ticks, at, owed_s = self._leads[label]
        ticks -= (due.owed_s - owed_s) * TICKS_PER_S
        memory = TICKS_PER_S * max(_PAIRS_REMEMBERED / due.link_pairs_per_s, _REMEMBERED_S)
        return ticks + (memory + ticks) * math.expm1((at - now) / memory)

    def on_start(self, label: str, now: int) -> None:
        """A circuit has got its emitters."""
        lead = self.lead(label, now)
        for end in self.limited_ends:
            if lead > -math.inf:
                end.lead_served = lead
            elif self.share(label):
                # It goes first at both its ends, and must not starve the next one in its turn.
                end.lead_starved = self._counted_lead(label, now)

    def begin_pair(self, label: str, start: float, now: int) -> None:
        """Let the pair in the making count as one start, though it borrows or is paused.

        Or a path's links would fall out of step, and its pairs queue. Leads order other circuits.
        """
        if self._pair_begun is None and self.lead(label, now) == -math.inf:
            self._pair_begun = start

    def end_pair(self) -> None:
        """A lane has finished, or given up."""
        if self._pair_begun is not None:
            self.last_start, self._pair_begun = self._pair_begun, None

    def charge(self, label: str, ticks: int, now: int) -> None:
        """A circuit has attempted for so long. An attempt that was broken off does not count."""
        if share := self.share(label):
            ahead = self._counted_lead(label, now) + (ticks - ticks % self.period) / share
            self._leads[label] = _CountedLead(ahead, now, self._node.emitter_shares[label].owed_s)

    @cached_property
    def _node(self) -> PhysicalNode:
        return (self.limited_ends or self.ends)[0]

"""Rounds of purification on each link, before any swap.

Both ends see a link's pairs in the same order, so they choose the same two without a message, and
then exchange outcomes. Only a ``Drop`` on its way can make them choose differently. An outcome
names its pairs, so that shows, and whatever was touched is given up.
"""

from __future__ import annotations

from collections.abc import Callable

from ..host import Host
from ..link.circuit_state import RAW, Slot
from ..messages import Estimate, LinkOutcome, Path
from .qubit_store import Holdings
from .state_estimator import Estimator


class LinkPurification:
    """Two link pairs of one round make a pair of the next. ``on_pure`` takes those of the last."""

    def __init__(
        self, host: Host, holdings: Holdings, estimator: Estimator, on_pure: Callable[[Slot], None]
    ) -> None:
        self._host = host
        self._holdings = holdings
        self._estimator = estimator
        self._on_pure = on_pure
        # By slot, the estimate of the pair that was spent on it, if the source will need one.
        self._spent: dict[Slot, Estimate] = {}

    def take(self, slot: Slot) -> None:
        """Take a link pair that is new, or has just passed a round."""
        side = slot.side
        if slot.rounds == side.leg.circuit.link_rounds:
            self._on_pure(slot)
            return
        slot.state = RAW
        for older in self._holdings.held.values():
            is_idle = older.state is RAW and older.sent is None and older is not slot
            if is_idle and older.side is side and older.rounds == slot.rounds:
                self._purify(slot, older)
                return

    def _purify(self, kept: Slot, spent: Slot) -> None:
        side, estimator = kept.side, self._estimator
        if side.leg.circuit.max_rounds is not None:
            self._spent[kept] = estimator.fresh(spent, self._link_of(spent))
        outcome = self._host.purify(
            kept.number, spent.number, estimator.protocol, not side.faces_source, spent.pair
        )
        kept.sent = LinkOutcome(kept.pair, spent.pair, outcome, estimator.half_round(kept, spent))
        side.channel.send(kept.sent, False)
        self._holdings.free(spent)

    def on_outcome(self, _sender: str, theirs: LinkOutcome) -> None:
        """Keep a pair if the neighbour read the same as this node, and otherwise free it."""
        holdings = self._holdings
        slot = holdings.held.get(theirs.kept)
        if slot is None or (ours := slot.sent) is None or ours.spent != theirs.spent:
            for pair in (theirs.kept, theirs.spent):
                if touched := holdings.held.get(pair):
                    holdings.drop(touched)
            return
        side = slot.side
        if ours.outcome != theirs.outcome:
            if not side.faces_source:
                self._host.emit("purification_failed", demand=side.leg.circuit.demand)
            holdings.abandon(slot)
            return
        if side.leg.circuit.max_rounds is not None:
            link = self._link_of(slot)
            halves = (theirs.half, ours.half) if side.faces_source else (ours.half, theirs.half)
            kept, spent = self._estimator.fresh(slot, link), self._spent.pop(slot)
            estimate = self._estimator.purified(link, kept, spent, *halves)
            slot.link_state, slot.herald_s = estimate.state, estimate.time_s
        slot.sent = None
        slot.rounds += 1
        self.take(slot)

    def _link_of(self, slot: Slot) -> Path:
        here, there = self._host.name, slot.side.contact.neighbour
        return (there, here) if slot.side.faces_source else (here, there)

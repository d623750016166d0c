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
from .qubit_store import QubitStore
from .state_estimator import Estimator


class LinkPurification:
    """Two link pairs of one round make a pair of the next. ``on_pure`` takes those of the last."""

    def __init__(
        self, host: Host, store: QubitStore, estimator: Estimator, on_pure: Callable[[Slot], None]
    ) -> None:
        self._host = host
        self._store = store
        self._estimator = estimator
        self._on_pure = on_pure
        # By slot, the estimate of the pair that was spent on it, if the source will need one.
        self._spent: dict[Slot, Estimate] = {}

    def take(self, slot: Slot) -> None:
        """Take a link pair that is new, or has just passed a round."""
        port = slot.port
        if slot.rounds == port.entry.circuit.link_rounds:
            self._on_pure(slot)
            return
        slot.state = RAW
        for older in self._store.held.values():
            is_idle = older.state is RAW and older.sent is None and older is not slot
            if is_idle and older.port is port and older.rounds == slot.rounds:
                self._purify(slot, older)
                return

    def _purify(self, kept: Slot, spent: Slot) -> None:
        port, estimator = kept.port, self._estimator
        if port.entry.circuit.max_rounds is not None:
            self._spent[kept] = estimator.fresh(spent, self._link_of(spent))
        outcome = self._host.purify(
            kept.number, spent.number, estimator.protocol, not port.faces_source, spent.pair
        )
        kept.sent = LinkOutcome(kept.pair, spent.pair, outcome, estimator.half_round(kept, spent))
        port.channel.send(kept.sent, False)
        self._store.free(spent)

    def on_outcome(self, _sender: str, theirs: LinkOutcome) -> None:
        """Keep a pair if the neighbour read the same as this node, and otherwise free it."""
        store = self._store
        slot = store.held.get(theirs.kept)
        if slot is None or (ours := slot.sent) is None or ours.spent != theirs.spent:
            for pair in (theirs.kept, theirs.spent):
                if touched := store.held.get(pair):
                    store.drop(touched)
            return
        port = slot.port
        if ours.outcome != theirs.outcome:
            if not port.faces_source:
                self._host.emit("purification_failed", demand=port.entry.circuit.demand)
            store.abandon(slot)
            return
        if port.entry.circuit.max_rounds is not None:
            link = self._link_of(slot)
            halves = (theirs.half, ours.half) if port.faces_source else (ours.half, theirs.half)
            kept, spent = self._estimator.fresh(slot, link), self._spent.pop(slot)
            estimate = self._estimator.purified(link, kept, spent, *halves)
            slot.link_state, slot.herald_s = estimate.state, estimate.time_s
        slot.sent = None
        slot.rounds += 1
        self.take(slot)

    def _link_of(self, slot: Slot) -> Path:
        here, there = self._host.name, slot.port.contact.neighbour
        return (there, here) if slot.port.faces_source else (here, there)

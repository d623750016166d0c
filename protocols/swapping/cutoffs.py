"""Give up qubits that have waited too long."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..host import Host, lab_host
from ..link.circuit_state import BUSY, DELIVERED, Slot
from ..link.claim_flooding import ClaimFlooding
from ..messages import Circuit
from .qubit_store import QubitStore

_TICK_S = 1e-12


@dataclass(eq=False, repr=False)
class Cutoffs:
    """A node's cutoff, and the shorter ones of circuits, which follow their share of the lanes.

    ``on_pair`` counts the cutoff from the oldest link of the qubit's pair that the node has heard
    of. A pair of exactly that age can still be used, so those cutoffs come last in their instant.
    """

    _host: Host
    _store: QubitStore
    cutoff_s: float | None
    _on_pair: bool
    _flooding: ClaimFlooding

    def start(self, slot: Slot) -> bool:
        """Set a qubit's deadline as a circuit gets it; False if that is past, and it is dropped."""
        port, stored_s = slot.port, self._host.now() - slot.herald_s
        cutoff_s = self._cutoff_for(port.entry.circuit)
        if cutoff_s is not None and not (port.measures and port.entry.measures_at_emission):
            if self._on_pair:
                if not self._count_from_birth(slot, cutoff_s):
                    return False
            elif (left_s := cutoff_s - port.contact.herald_s - stored_s) > 0:
                self._host.call_later(left_s, self._on_cutoff, slot.pair)
            else:
                self._on_cutoff(slot.pair)
                return False
        return True

    def on_older_link(self, slot: Slot, born_s: float) -> None:
        """A swap elsewhere has joined a qubit's pair to an older link, which may be its end."""
        slot.born_s = born_s
        if self._on_pair and (cutoff_s := self._cutoff_for(slot.port.entry.circuit)):
            self._count_from_birth(slot, cutoff_s)

    def _cutoff_for(self, circuit: Circuit) -> float | None:
        if circuit.cutoffs_s is None:
            return self.cutoff_s
        on_fewest_s, cutoff_s = circuit.cutoffs_s
        if (fullness := self._flooding.roster.timetable.fullness(circuit.id)) < 1:
            per_s = (1 - fullness) / on_fewest_s + fullness / cutoff_s
            cutoff_s = 1 / per_s if per_s > 0 else math.inf
        return cutoff_s if cutoff_s < (self.cutoff_s or math.inf) else self.cutoff_s

    def _count_from_birth(self, slot: Slot, cutoff_s: float) -> bool:
        now_s = self._host.now()
        left_s = slot.born_s + cutoff_s - now_s
        if left_s < -_TICK_S / 2 - 4 * math.ulp(now_s):
            self._on_cutoff(slot.pair)
            return False
        lab_host(self._host, "call_last").call_last(max(0.0, left_s), self._on_cutoff, slot.pair)
        return True

    def _on_cutoff(self, pair: int) -> None:
        slot = self._store.held.get(pair)
        if slot and slot.state not in (DELIVERED, BUSY) and slot.measured is None:
            self._host.emit("cutoff", demand=slot.port.entry.circuit.demand)
            self._store.drop(slot)

"""Heralded link generation: one event a pair, however many attempts it took."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator

from ..physics import LinkModel
from ..physics.fibre import attempt_sampler
from .backend import Backend
from .clock import TICKS_PER_S, to_ticks
from .stations import Cell, Station

IDLE = -1
# A pair that would take longer than this, thirty million years, is never heralded.
_NEVER = 1e15 * TICKS_PER_S


class Fibre:
    """A link as it really is: its lanes, and how many cuts it has."""

    def __init__(
        self,
        model: LinkModel,
        ends: tuple[Station, Station],
        backend: Backend,
        rng: random.Random,
        pair_ids: Iterator[int],
        lane_type: type[Lane],
    ) -> None:
        self.model = model
        self.clock = backend.clock
        self.qubits = backend.qubits
        self.rng = rng
        self.draw_attempts = attempt_sampler(model.success, rng)
        self.pair_ids = pair_ids
        self.cuts = 0
        self.pairs = 0
        self.period = max(1, to_ticks(model.period_s))
        self.age = to_ticks(model.herald_s)
        a, b = ends
        self.lanes = [
            lane_type(self, a.cells[left], b.cells[right])
            for left, right in zip(a.slots[b.name], b.slots[a.name], strict=True)
        ]


class Lane:
    """Two facing cells. They attempt while both offer one label and nothing is broken."""

    __slots__ = ("a", "b", "blocked", "doomed", "due", "fibre", "lit_for", "state")

    def __init__(self, fibre: Fibre, a: Cell, b: Cell) -> None:
        self.fibre = fibre
        self.a = a
        self.b = b
        a.lane = b.lane = self
        self.due = IDLE
        self.blocked = False
        self.lit_for: str | None = None
        self.state = fibre.model.fresh
        # Cells that failed after their photon had left.
        self.doomed: tuple[Cell, ...] = ()

    def on_offer(self) -> None:
        """An end has changed its offer, which voids any attempt under way."""
        self.due = IDLE
        label = self.a.label
        if label is not None and label == self.b.label and not self.blocked:
            self.attempt(label)

    def on_fault_change(self) -> None:
        """Stop or resume. Photons on their way are still heralded, unless the link is cut."""
        fibre = self.fibre
        dead = tuple(cell for cell in (self.a, self.b) if cell.faults)
        self.blocked = bool(dead or fibre.cuts)
        if not self.blocked:
            if self.due == IDLE:
                self.on_offer()
            return
        self.lit_for = None
        if fibre.cuts or self.due - fibre.age >= fibre.clock.now:
            self.due = IDLE
        self.doomed += dead

    def attempt(self, label: str) -> None:
        """Draw the tick at which the next pair is ``due``."""
        fibre = self.fibre
        model = fibre.model
        if model.level == 1:
            wait = fibre.draw_attempts() * fibre.period
        else:
            wait_s, self.state = model.sample(fibre.rng)
            wait = wait_s * TICKS_PER_S
        if label != self.lit_for:
            self.lit_for = label
            # However short the period, the first herald waits for the light.
            wait += max(0, fibre.age - fibre.period)
        if wait < _NEVER:
            ticks = math.ceil(wait)
            self.doomed = ()
            self.due = fibre.clock.now + ticks
            fibre.clock.after(ticks, Lane._on_due, self)

    def _on_due(self) -> None:
        if self.due == self.fibre.clock.now:
            self.fill()
            self.herald()

    def fill(self) -> None:
        """Put the pair that is due into the two cells."""
        fibre = self.fibre
        fibre.qubits.entangle(self.a, self.b, self.state, fibre.age)
        for cell in self.doomed:
            fibre.qubits.destroy(cell)

    def herald(self) -> None:
        """Tell both nodes that their cells hold a pair."""
        fibre, a, b = self.fibre, self.a, self.b
        self.due = IDLE
        a.label = b.label = None
        fibre.pairs += 1
        pair = next(fibre.pair_ids)
        a.station.host.herald(a.number, pair)
        b.station.host.herald(b.number, pair)

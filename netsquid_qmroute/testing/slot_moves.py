"""Check that every slot keeps to the table of legal moves."""

from __future__ import annotations

from ..engines.recording.events import Event, Observer
from ..engines.simulation import Simulation
from ..protocols.link.circuit_state import MOVES, Slot
from .violation import Invariant, InvariantError


def slot_move_watch(simulation: Simulation) -> Observer:
    """An observer that guards each slot from its first offer on. Other runs pay nothing for it."""

    class GuardedSlot(Slot):
        __slots__ = ()

        def __setattr__(self, name: str, value: object) -> None:
            # The record of a measured qubit begins as a copy, with no state of its own.
            moves = name == "state" and getattr(self, name, value) is not value
            if moves and value not in MOVES[self.state]:
                evidence = f"slot {self.number} went from {self.state} to {value}."
                raise InvariantError(Invariant.LEGAL_SLOT_MOVES, simulation.clock.now_s, evidence)
            super().__setattr__(name, value)

    def guard(event: Event) -> None:
        if event.kind == "offer":
            simulation.nodes[event.node].agent.slots[event.details["slot"]].__class__ = GuardedSlot

    return guard

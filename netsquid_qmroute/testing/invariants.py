"""The invariant checker, which ``check_invariants: true`` adds to a run."""

from __future__ import annotations

from collections.abc import Callable

from ..engines.clock import to_ticks
from ..engines.recording.events import Event, Observer
from ..engines.simulation import Simulation
from ..protocols.link.circuit_state import BUSY, DELIVERED, STORED
from .causality import CausalityWatch
from .ledger import Ledger, Place
from .liveness import LivenessWatch
from .loops import LoopWatch
from .slot_moves import slot_move_watch
from .violation import Invariant, InvariantError

_STEPS_PER_DEADLINE = 50
# The wait for a last pair is given up, with no verdict, after this many control deadlines.
_LONGEST_WAIT = 10


class InvariantChecker:
    """An observer that raises InvariantError at the first breach."""

    def __init__(self) -> None:
        self._ledger = Ledger()
        self._watches: list[Observer] = [self._ledger, LoopWatch()]

    def __call__(self, event: Event) -> None:
        for watch in self._watches:
            watch(event)

    def watch(self, simulation: Simulation) -> None:
        """Before a run, add the checks that need to know the network."""
        self._simulation = simulation
        self._ledger.unfold = simulation.atlas.network.spanning.unfold
        self._liveness = LivenessWatch(simulation)
        self._watches += [
            slot_move_watch(simulation),
            CausalityWatch(simulation.atlas),
            self._liveness,
        ]

    def finish(self) -> None:
        """After a run, simulate on: pairs must resume, and once demands stop, slots must empty."""
        simulation, liveness = self._simulation, self._liveness
        simulation.journal.observers[:] = [self]
        soon_s = simulation.clock.now_s + min(liveness.control_s, simulation.clock.now_s)
        self._run_while(lambda: self._repair_due_before(soon_s))
        self._run_while(liveness.awaits_pairs)
        liveness.check(simulation.clock.now_s)
        # A circuit that closes frees every slot, which would hide one that it had lost track of.
        stuck = self._halves_in_circuits()
        self._run_while(lambda: bool(stuck & self._halves_in_circuits()))
        for (node, slot), since_s in sorted(stuck & self._halves_in_circuits()):
            evidence = f"slot {slot} of {node} keeps half of a pair that broke at {since_s:.9g} s."
            raise InvariantError(Invariant.NO_SLOT_LEAKED, simulation.clock.now_s, evidence)
        for log in simulation.application.logs:
            simulation.application.stop(log)
        # A swap that has begun holds its slots to the end.
        swap_s = max(node.longest_swap_s for node in simulation.nodes.values())
        self._run_while(self._is_draining, swap_s)
        self._ledger.require_settled(simulation.clock.now_s)

    def _halves_in_circuits(self) -> set[tuple[Place, float]]:
        nodes = self._simulation.nodes
        return {
            (place, since_s)
            for place, since_s in self._ledger.halves().items()
            if nodes[place.node].agent.slots[place.slot].state not in (STORED, BUSY, DELIVERED)
        }

    def _is_draining(self) -> bool:
        # Asked each time, since a node that reboots begins to store pairs again.
        for node in self._simulation.nodes.values():
            if node.host.alive:
                node.agent.stock.stop()
        return not self._ledger.settled

    def _repair_due_before(self, time_s: float) -> bool:
        faults = self._simulation.faults.active
        return any(f.repair_s is not None and f.at_s + f.repair_s < time_s for f in faults)

    def _run_while(self, condition: Callable[[], bool], longer_s: float = 0.0) -> None:
        clock = self._simulation.clock
        step = to_ticks(self._liveness.control_s / _STEPS_PER_DEADLINE)
        end = clock.now + _LONGEST_WAIT * _STEPS_PER_DEADLINE * step + to_ticks(longer_s)
        # Short steps first: most runs settle in a moment.
        stride = min(step, to_ticks(1e-3))
        while clock.now < end and condition():
            clock.run_until(clock.now + stride)
            stride = min(step, 2 * stride)
            self._liveness.check(clock.now_s)

"""The quantum state as NetSquid qubits in memories: swaps are gates and measurements."""

from __future__ import annotations

import random
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import netsquid as ns
from netsquid.qubits import qubitapi as qapi

from ....physics import PairState
from ....physics.noise import NO_NOISE
from ....physics.states import correlations_of
from ....protocols.host import FLIP_X, FLIP_Z
from ....protocols.settings import Purification
from ...clock import Clock
from ...world.backend import Inspection
from ...world.nodes import MemoryPosition, PhysicalNode
from .attempt_dephasing import AttemptDephasing
from .bell import flip
from .fresh_pairs import PairMaker, density_matrix
from .gate_noise import depolarise_together, flip_by_chance
from .memory import Site, is_live, lose
from .noise import noise_model
from .qubit_history import Half
from .random_state import OwnGenerator


def _quarter_turn(qubit: Any, at_source: bool) -> None:
    """S at the source, and its complex conjugate at the target."""
    qapi.operate(qubit, ns.S)
    if not at_source:
        qapi.operate(qubit, ns.Z)


def _twirl(qubit: Any, at_source: bool, rng: random.Random) -> None:
    """One of the twelve rotations of a tetrahedron, which on average leave a Werner state."""
    flip(qubit, rng.randrange(4))
    for _ in range(rng.randrange(3)):
        qapi.operate(qubit, ns.H)
        _quarter_turn(qubit, at_source)


def _measures(slot: MemoryPosition) -> bool:
    """Whether the slot is on offer for a circuit whose qubits this end measures as they come."""
    return slot.label in slot.node.measuring


def _mixed_qubit() -> Any:
    (qubit,) = qapi.create_qubits(1)
    qapi.depolarize(qubit, prob=1.0)
    return qubit


class MemoryQubits:
    """The NetSquid engine's ``Qubits``. A slot's ``qubit`` is a ``Half``; its site has the qubit.

    No new pair goes to a slot that is ``lent`` to the user, ``in_program`` or ``probed``.
    ``on_vacancy`` says, by node, what to call when one of its slots has become empty.
    """

    def __init__(self, clock: Clock, sites: Mapping[str, Site], generator: OwnGenerator) -> None:
        self.lent: set[MemoryPosition] = set()
        self.in_program: set[MemoryPosition] = set()
        self.probed: set[MemoryPosition] = set()
        self.on_vacancy: dict[PhysicalNode, Callable[[PhysicalNode], None]] = {}
        self.last_fidelity = 0.0
        self.dephasing = AttemptDephasing(clock, self._dephase_lent)
        self.generator = generator
        self._clock = clock
        self._sites = sites
        self._pairs = PairMaker(generator)

    def is_available(self, slot: MemoryPosition) -> bool:
        """Whether nothing but a link pair has a claim on the slot's position."""
        return not (slot in self.lent or slot in self.in_program or slot in self.probed)

    def place(self, slot: MemoryPosition) -> tuple[Site, int]:
        """The site and the memory position of a slot."""
        return self._sites[slot.node.name], self.position(slot)

    def position(self, slot: MemoryPosition) -> int:
        """The memory position of a slot."""
        return self._sites[slot.node.name].slot_positions[slot.number]

    def entangle(self, a: MemoryPosition, b: MemoryPosition, state: PairState, age: int) -> None:
        # A memory cannot age a qubit for time that has passed, so that much is worked out.
        now = self._clock.now
        for noise, time_s in a.node.spells(now if _measures(a) else now - age, now):
            state = state.stored(noise, time_s, NO_NOISE, 0.0)
        for noise, time_s in b.node.spells(now if _measures(b) else now - age, now):
            state = state.stored(NO_NOISE, 0.0, noise, time_s)
        self.store(a, b, self._pairs.make(state), now - age)

    def store(
        self, a: MemoryPosition, b: MemoryPosition, qubits: Sequence[Any], since: int
    ) -> None:
        """Fill two slots with the qubits of a pair."""
        a.qubit, b.qubit = Half.pair(a.node, b.node, since)
        with self.generator:
            for slot, qubit in zip((a, b), qubits, strict=True):
                self.receive(slot, qubit)

    def receive(self, slot: MemoryPosition, qubit: Any) -> None:
        """Take a new pair's qubit. At an end that measures, it never enters the memory."""
        if _measures(slot):
            slot.qubit.loose, slot.qubit.suspended = qubit, True
        else:
            site, position = self.place(slot)
            site.put(position, qubit)

    def lend(self, slot: MemoryPosition) -> None:
        """Let the user have a slot's position, until it is taken out of ``lent``."""
        self.lent.add(slot)
        self.dephasing.follow(slot.node)

    def give_away(self, slot: MemoryPosition) -> Any:
        """The qubit of a measured end, which is no longer ours to discard."""
        with self.generator:
            qubit, slot.qubit.loose = self.look(slot), None
        return qubit

    def swap(self, first: MemoryPosition, second: MemoryPosition) -> int:
        halves = first.qubit, second.qubit
        with self.generator:
            one, two = self.look(first), self.look(second)
            if error := first.node.actual.swap_error:
                # To a Bell measurement, mixing one qubit is the same as mixing both.
                qapi.depolarize(one, prob=error)
            # A misread bit acts as a flip before the measurement.
            for flips in (FLIP_X, FLIP_Z):
                flip_by_chance(first.node.actual.readout_error, [(one, flips)])
            qapi.operate([one, two], ns.CNOT)
            qapi.operate(one, ns.H)
            phase, _ = qapi.measure(one, discard=True)
            parity, _ = qapi.measure(two, discard=True)
        self.discard(first)
        self.discard(second)
        halves[0].damaged |= first.node.spoils_swaps
        Half.join(*halves)
        return FLIP_X * int(parity) | FLIP_Z * int(phase)

    def suspend(self, slot: MemoryPosition, ago: int = 0) -> None:
        half = slot.qubit
        if not half.suspended:
            site, position = self.place(slot)
            with self.generator:
                self.look(slot)
                half.loose = site.take_state(position)
            half.suspended = True
            self.note_vacancy(slot)

    def correct(self, slot: MemoryPosition, flips: int) -> None:
        with self.generator:
            flip(self.look(slot), flips)

    def purify(
        self,
        kept: MemoryPosition,
        spent: MemoryPosition,
        protocol: Purification,
        at_source: bool,
        shared_seed: int,
    ) -> int:
        sacrificed, rng = spent.qubit, random.Random(shared_seed)
        with self.generator:
            qubits = [self.look(kept), self.look(spent)]
            for qubit in qubits:
                if protocol == "bbpssw":
                    _twirl(qubit, at_source, rng)
                else:
                    qapi.operate(qubit, ns.H)
                    _quarter_turn(qubit, at_source)
                    qapi.operate(qubit, ns.H)
            qapi.operate(qubits, ns.CNOT)
            model = kept.node.actual
            depolarise_together(model.gate_error or 0.0, *qubits)
            flip_by_chance(model.readout_error, [(qubits[1], FLIP_X)])
            outcome, _ = qapi.measure(qubits[1], discard=True)
        self.discard(spent)
        kept.qubit.damaged |= sacrificed.pair_damaged or kept.node.spoils_purification
        return int(outcome)

    def move(self, old: MemoryPosition, new: MemoryPosition) -> None:
        site, position = self.place(old)
        with self.generator:
            self.look(old)
            site.put(self.position(new), site.take_state(position))
        new.qubit, new.attempts, old.qubit = old.qubit, old.attempts, None
        self.note_vacancy(old)

    def discard(self, slot: MemoryPosition) -> None:
        if slot.qubit is not None:
            self._clear(slot)
            slot.qubit = None
            self.note_vacancy(slot)

    def destroy(self, slot: MemoryPosition) -> None:
        if slot.qubit is not None:
            self._clear(slot)
            slot.qubit.damaged = True

    def mark_damaged(self, slot: MemoryPosition) -> None:
        slot.qubit.damaged = True

    def on_noise_change(self, node: PhysicalNode) -> None:
        model = None if node.noise is node.model.memory else noise_model(node.noise)
        with self.generator:
            self._sites[node.name].degrade(model)

    def inspect(self, a: MemoryPosition, b: MemoryPosition) -> Inspection:
        with self.generator:
            matrix = density_matrix([self.look(a), self.look(b)])
        _, xx, yy, zz = correlations_of(matrix).diagonal().tolist()
        fidelity, error_x, error_z = (
            min(1.0, max(0.0, share))
            for share in ((1 + xx - yy + zz) / 4, (1 - xx) / 2, (1 - zz) / 2)
        )
        self.last_fidelity = fidelity
        return fidelity, error_x, error_z, a.qubit.pair_damaged

    def note_vacancy(self, slot: MemoryPosition) -> None:
        """Tell whoever waits for an empty slot at this one's node."""
        if slot.node in self.on_vacancy:
            self._clock.after(0, self.on_vacancy[slot.node], slot.node)

    def look(self, slot: MemoryPosition) -> Any:
        """A slot's qubit. If that is gone and the node does not know, a fully mixed one."""
        half = slot.qubit
        if half.suspended:
            if not is_live(half.loose):
                half.loose = _mixed_qubit()
            return half.loose
        site, position = self.place(slot)
        half.note_storage(self._clock.now)
        qubit = site.look(position)
        if qubit is None:
            half.damaged, qubit = True, _mixed_qubit()
            site.put(position, qubit)
        self.dephasing.apply(slot, qubit)
        return qubit

    def _dephase_lent(self, node: PhysicalNode) -> bool:
        slots = [slot for slot in node.positions if slot in self.lent]
        with self.generator:
            for slot in slots:
                site, position = self.place(slot)
                if not site.is_busy(position) and (qubit := site.occupant(position)) is not None:
                    self.dephasing.apply(slot, qubit)
        return bool(slots)

    def _clear(self, slot: MemoryPosition) -> None:
        with self.generator:
            if slot.qubit.suspended:
                lose(slot.qubit.loose)
                return
            site, position = self.place(slot)
            if slot in self.in_program or (slot in self.lent and site.runs_program):
                site.scramble(position)
            elif slot in self.lent:
                site.empty(position)
            else:
                site.clear(position)

"""The quantum state as NetSquid qubits in memories: swaps are gates and measurements."""

from __future__ import annotations

import random
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import netsquid as ns
import numpy as np
from netsquid.qubits import qubitapi as qapi

from ...physics import Depolarising, PairState
from ...physics.states import correlations_of
from ...protocols.host import FLIP_X, FLIP_Z
from ...protocols.settings import Purification
from ..backend import Inspection
from ..clock import Clock
from ..stations import Cell, Station
from .handover import Half
from .luck import OwnLuck
from .memory import Site, lose

# What turns each Bell state into Phi+, and back, when applied to either qubit.
BELL_FLIPS = {"phi_plus": 0, "psi_plus": FLIP_X, "phi_minus": FLIP_Z, "psi_minus": FLIP_X | FLIP_Z}
_NO_NOISE = Depolarising(0.0)


def flip(qubit: Any, flips: int) -> None:
    """Apply X if ``flips`` has FLIP_X, then Z if it has FLIP_Z."""
    if flips & FLIP_X:
        qapi.operate(qubit, ns.X)
    if flips & FLIP_Z:
        qapi.operate(qubit, ns.Z)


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


class MemoryQubits:
    """The NetSquid engine's ``Qubits``. A cell's ``qubit`` is a ``Half``; its site has the qubit.

    ``lent`` are the cells whose positions are the user's until they are released.
    """

    def __init__(self, clock: Clock, sites: Mapping[str, Site], luck: OwnLuck) -> None:
        self.lent: set[Cell] = set()
        self.last_inspection: Inspection = (0.0, 0.0, 0.0, False)
        self._clock = clock
        self._sites = sites
        self._luck = luck

    def place(self, cell: Cell) -> tuple[Site, int]:
        """The site and the memory position of a cell."""
        site = self._sites[cell.station.name]
        return site, site.slot_positions[cell.number]

    def entangle(self, a: Cell, b: Cell, state: PairState, age: int) -> None:
        # A memory cannot age a qubit for time that has passed, so that much is worked out.
        now = self._clock.now
        for noise, time_s in a.station.spells(now - age, now):
            state = state.stored(noise, time_s, _NO_NOISE, 0.0)
        for noise, time_s in b.station.spells(now - age, now):
            state = state.stored(_NO_NOISE, 0.0, noise, time_s)
        self.store(a, b, self._make_pair(state), now - age)

    def store(self, a: Cell, b: Cell, qubits: Sequence[Any], since: int) -> None:
        """Fill two cells with the qubits of a pair."""
        a.qubit, b.qubit = Half.pair(a.station, b.station, since)
        with self._luck:
            for cell, qubit in zip((a, b), qubits, strict=True):
                site, position = self.place(cell)
                site.put(position, qubit)

    def swap(self, first: Cell, second: Cell) -> int:
        halves = first.qubit, second.qubit
        with self._luck:
            one, two = self._take(first), self._take(second)
            if error := first.station.model.swap_error:
                # To a Bell measurement, mixing one qubit is the same as mixing both.
                qapi.depolarize(one, prob=error)
            qapi.operate([one, two], ns.CNOT)
            qapi.operate(one, ns.H)
            phase, _ = qapi.measure(one, discard=True)
            parity, _ = qapi.measure(two, discard=True)
        Half.join(*halves)
        return FLIP_X * int(parity) | FLIP_Z * int(phase)

    def correct(self, cell: Cell, flips: int) -> None:
        with self._luck:
            flip(self._look(cell), flips)

    def purify(
        self, kept: Cell, spent: Cell, protocol: Purification, at_source: bool, shared_seed: int
    ) -> int:
        sacrificed, rng = spent.qubit, random.Random(shared_seed)
        with self._luck:
            qubits = [self._look(kept), self._take(spent)]
            for qubit in qubits:
                if protocol == "bbpssw":
                    _twirl(qubit, at_source, rng)
                else:
                    qapi.operate(qubit, ns.H)
                    _quarter_turn(qubit, at_source)
                    qapi.operate(qubit, ns.H)
            qapi.operate(qubits, ns.CNOT)
            outcome, _ = qapi.measure(qubits[1], discard=True)
        kept.qubit.damaged |= sacrificed.pair_damaged
        return int(outcome)

    def discard(self, cell: Cell) -> None:
        if cell.qubit is not None:
            self._clear(cell)
            cell.qubit = None

    def destroy(self, cell: Cell) -> None:
        if cell.qubit is not None:
            self._clear(cell)
            cell.qubit.damaged = True

    def on_noise_change(self, station: Station) -> None:
        with self._luck:
            self._sites[station.name].degrade(max(station.degradations, default=None))

    def inspect(self, a: Cell, b: Cell) -> Inspection:
        with self._luck:
            matrix = qapi.reduced_dm([self._look(a), self._look(b)])
        _, xx, yy, zz = correlations_of(np.asarray(matrix)).diagonal().tolist()
        fidelity, error_x, error_z = (
            min(1.0, max(0.0, share))
            for share in ((1 + xx - yy + zz) / 4, (1 - xx) / 2, (1 - zz) / 2)
        )
        self.last_inspection = fidelity, error_x, error_z, a.qubit.pair_damaged
        return self.last_inspection

    def require_undisturbed(self, cell: Cell) -> None:
        """Raise if someone else's qubit is in a cell's position."""
        site, position = self.place(cell)
        with self._luck:
            site.look(position)

    def _clear(self, cell: Cell) -> None:
        site, position = self.place(cell)
        with self._luck:
            site.clear(position)

    def _look(self, cell: Cell) -> Any:
        site, position = self.place(cell)
        cell.qubit.note_storage(self._clock.now)
        qubit = site.look(position)
        if qubit is None:
            qubit = self._substitute(cell)
            site.put(position, qubit)
        return qubit

    def _take(self, cell: Cell) -> Any:
        site, position = self.place(cell)
        cell.qubit.note_storage(self._clock.now)
        qubit = site.take(position)
        if qubit is None:
            qubit = self._substitute(cell)
        cell.qubit = None
        return qubit

    @staticmethod
    def _substitute(cell: Cell) -> Any:
        """What a node works on when its qubit is gone and it does not know: a fully mixed one."""
        cell.qubit.damaged = True
        (qubit,) = qapi.create_qubits(1)
        qapi.depolarize(qubit, prob=1.0)
        return qubit

    def _make_pair(self, state: PairState) -> Sequence[Any]:
        if ns.get_qstate_formalism() == ns.QFormalism.DM:
            qubits = list(qapi.create_qubits(2, no_state=True))
            qapi.assign_qstate(qubits, state.matrix)
            return qubits if self._first_is_most_significant else qubits[::-1]
        qubits = list(qapi.create_qubits(2))
        qapi.operate(qubits[0], ns.H)
        qapi.operate(qubits, ns.CNOT)
        weights = state.bell_weights
        drawn = self._luck.generator.choice(list(weights), p=list(weights.values()))
        flip(qubits[1], BELL_FLIPS[drawn])
        return qubits

    @cached_property
    def _first_is_most_significant(self) -> bool:
        qubits = qapi.create_qubits(2, no_state=True)
        qapi.assign_qstate(qubits, np.diag([0j, 1, 0, 0]))
        first_is_zero = bool(qapi.reduced_dm(qubits[0])[0, 0].real > 0.5)
        with self._luck:
            for qubit in qubits:
                lose(qubit)
        return first_is_zero

"""Make a pair of NetSquid qubits in a given state, in any formalism."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import netsquid as ns
import numpy as np
from netsquid.qubits import qubitapi as qapi
from numpy.typing import NDArray

from ....physics import PairState
from .bell import BELL_FLIPS, flip, phi_plus
from .memory import lose
from .random_state import OwnGenerator


def formalism_name() -> str:
    """The name of NetSquid's formalism, such as "KET"."""
    formalism = ns.get_qstate_formalism()
    names = ("KET", "DM", "SPARSEDM", "STAB", "GSLC")
    return next((name for name in names if formalism == getattr(ns.QFormalism, name)), "unknown")


def states_are_exact() -> bool:
    """Whether the formalism holds mixed states. The others sample their noise."""
    return formalism_name() in ("DM", "SPARSEDM")


def holds_only_stabilisers() -> bool:
    """Whether a pair must be a Bell state, so that any other state keeps only its Bell weights."""
    return formalism_name() in ("STAB", "GSLC")


def density_matrix(qubits: Any) -> NDArray[np.complex128]:
    """``reduced_dm`` as a plain array."""
    matrix = qapi.reduced_dm(qubits)
    return np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix)


class PairMaker:
    """Where states are not exact, a pair is one draw whose mean is the state asked for."""

    def __init__(self, generator: OwnGenerator) -> None:
        self._generator = generator

    def make(self, state: PairState) -> list[Any]:
        """The qubits a and b of a new pair."""
        if states_are_exact():
            return self._assign(state.matrix)
        rng, correlations = self._generator.generator, state.correlations
        beyond_bell = np.abs(correlations - np.diag(correlations.diagonal())).max()
        if beyond_bell < 1e-12 or holds_only_stabilisers():
            qubits, weights = phi_plus(), state.bell_weights
            flip(qubits[1], BELL_FLIPS[rng.choice(list(weights), p=list(weights.values()))])
            return qubits
        chances, kets = np.linalg.eigh(state.matrix)
        chances = chances.clip(0)
        return self._assign(kets[:, [rng.choice(4, p=chances / chances.sum())]])

    def _assign(self, state: NDArray[Any]) -> list[Any]:
        qubits = list(qapi.create_qubits(2, no_state=True))
        qapi.assign_qstate(qubits, state)
        return qubits if self._first_is_most_significant else qubits[::-1]

    @cached_property
    def _first_is_most_significant(self) -> bool:
        qubits = qapi.create_qubits(2, no_state=True)
        qapi.assign_qstate(qubits, np.array([[0j], [1], [0], [0]]))
        first_is_zero = bool(density_matrix(qubits[0])[0, 0].real > 0.5)
        with self._generator:
            for qubit in qubits:
                lose(qubit)
        return first_is_zero

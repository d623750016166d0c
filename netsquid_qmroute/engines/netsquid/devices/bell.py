"""Bell states by name, whichever library numbers them, and the flips that make each Phi+."""

from __future__ import annotations

from enum import Enum
from numbers import Integral
from typing import Any

import netsquid as ns
from netsquid.qubits import qubitapi as qapi

from ....errors import InputError, did_you_mean
from ....protocols.host import FLIP_X, FLIP_Z

# What turns each Bell state into Phi+, and back, when applied to either qubit.
BELL_FLIPS = {"phi_plus": 0, "psi_plus": FLIP_X, "phi_minus": FLIP_Z, "psi_minus": FLIP_X | FLIP_Z}
_NETSQUID_NAMES = {"b00": "phi_plus", "b01": "psi_plus", "b10": "phi_minus", "b11": "psi_minus"}


def flips_of(bell_state: Any) -> int:
    """The flips for a name, a NetSquid ``BellIndex`` or a qlink-interface ``BellState``."""
    # All the numberings agree on 0, which is also the default of a ResCreateAndKeep.
    if isinstance(bell_state, Integral) and not isinstance(bell_state, Enum):
        if bell_state == 0:
            return 0
        raise InputError(
            f"The Bell state {bell_state} is ambiguous: NetSquid and qlink-interface number them "
            f"differently. Give BellIndex({bell_state}) or BellState({bell_state})."
        )
    name = str(bell_state.name if isinstance(bell_state, Enum) else bell_state).lower()
    name = _NETSQUID_NAMES.get(name, name)
    if name not in BELL_FLIPS:
        hint = did_you_mean(name, BELL_FLIPS) or f" Use {', '.join(BELL_FLIPS)}."
        raise InputError(f"There is no Bell state {bell_state!r}.{hint}")
    return BELL_FLIPS[name]


def phi_plus() -> list[Any]:
    """Two new qubits in Phi+, made by gates so that any formalism can hold them."""
    qubits = list(qapi.create_qubits(2))
    qapi.operate(qubits[0], ns.H)
    qapi.operate(qubits, ns.CNOT)
    return qubits


def flip(qubit: Any, flips: int) -> None:
    """Apply X if ``flips`` has FLIP_X, then Z if it has FLIP_Z."""
    if flips & FLIP_X:
        qapi.operate(qubit, ns.X)
    if flips & FLIP_Z:
        qapi.operate(qubit, ns.Z)

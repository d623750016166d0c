"""Recurrence purification of two pairs into one."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..errors import InputError, did_you_mean
from .states import PairState, Reals, require_probability

_PROTOCOLS = ("dejmps", "bbpssw")
# exp(-i pi X/4) on I, X, Y, Z. Its inverse, which acts on b, is the transpose.
_QUARTER_TURN = np.array([[1.0, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, -1], [0, 0, 1, 0]])
# After a CNOT, I, X, Y, Z on the control with I (or Z) on the target are, before it, these Paulis
# on the control and on the target, with these signs.
_ON_CONTROL = np.array([[0, 1, 2, 3], [3, 2, 1, 0]])
_ON_TARGET = np.array([[0, 1, 1, 0], [3, 2, 2, 3]])
_SIGNS = np.array([[1.0, 1, 1, 1], [1, -1, 1, 1]])
# The same for both nodes at once, as places in a flat array, for II, IZ, ZI and ZZ on the targets.
_READINGS = ((0, 0), (0, 1), (1, 0), (1, 1))
_FROM_CONTROL, _FROM_TARGET = (
    np.array([np.add.outer(4 * paulis[a], paulis[b]).ravel() for a, b in _READINGS])
    for paulis in (_ON_CONTROL, _ON_TARGET)
)
_OUTCOME_SIGNS = np.array([[1.0, 1, 1, 1], [1, -1, 1, -1], [1, 1, -1, -1], [1, -1, -1, 1]])
_NEGLIGIBLE = 1e-15
_MIXED = PairState.werner(0.25)
# Of purification from end to end.
MOST_ROUNDS = 4


@dataclass(frozen=True)
class Gates:
    """The faults of one node's half of a purification.

    With probability ``gate_error`` both its qubits are fully depolarised before the CNOT, and with
    probability ``readout_error`` it reports the wrong outcome.
    """

    gate_error: float = 0.0
    readout_error: float = 0.0

    def __post_init__(self) -> None:
        require_probability("gate_error", self.gate_error)
        require_probability("readout_error", self.readout_error)


_IDEAL = Gates()


def purification_branches(
    kept: PairState,
    sacrificed: PairState,
    protocol: str = "dejmps",
    at_a: Gates = _IDEAL,
    at_b: Gates = _IDEAL,
) -> dict[tuple[int, int], tuple[float, PairState]]:
    """The probability of each pair of reported outcomes (at a, at b), and the kept pair then.

    Both sides apply CNOT from ``kept`` to ``sacrificed`` and measure the latter in Z. Before that
    BBPSSW twirls both pairs to Werner states, and DEJMPS turns the a qubits by exp(-i pi X/4) and
    the b qubits by its inverse. An impossible outcome has probability 0 and the fully mixed state.
    """
    require_protocol(protocol)
    stack = _branches(kept.correlations, sacrificed.correlations, protocol, at_a, at_b)
    return {
        outcomes: (
            (chance, PairState(branch / chance))
            if (chance := float(branch[0, 0])) > _NEGLIGIBLE
            else (0.0, _MIXED)
        )
        for outcomes, branch in zip(_READINGS, stack, strict=True)
    }


def purify(
    kept: PairState,
    sacrificed: PairState,
    protocol: str = "dejmps",
    at_a: Gates = _IDEAL,
    at_b: Gates = _IDEAL,
) -> tuple[float, PairState]:
    """The probability that the reported outcomes agree, and the kept pair given that they do."""
    require_protocol(protocol)
    agreed = purify_correlations(kept.correlations, sacrificed.correlations, protocol, at_a, at_b)
    probability = float(agreed[0, 0])
    if probability <= _NEGLIGIBLE:
        return 0.0, _MIXED
    return min(probability, 1.0), PairState(agreed / probability)


def purify_correlations(
    kept: Reals, sacrificed: Reals, protocol: str, at_a: Gates, at_b: Gates
) -> Reals:
    """``purify`` on correlations or stacks of them. Entry [0, 0] of a result is its probability."""
    branches = _branches(kept, sacrificed, protocol, at_a, at_b)
    agreed: Reals = branches[..., 0, :, :] + branches[..., 3, :, :]
    return agreed


def _branches(kept: Reals, sacrificed: Reals, protocol: str, at_a: Gates, at_b: Gates) -> Reals:
    """The kept pair's correlations times the probability, for the outcomes 00, 01, 10 and 11."""
    control, target = (
        _prepared(pair, protocol).reshape(*pair.shape[:-2], 16) for pair in (kept, sacrificed)
    )
    traced = control.take(_FROM_CONTROL, -1) * target.take(_FROM_TARGET, -1) * _weights(at_a, at_b)
    branches: Reals = (_OUTCOME_SIGNS @ traced).reshape(*kept.shape[:-2], 4, 4, 4)
    return branches


@lru_cache(maxsize=256)
def _weights(at_a: Gates, at_b: Gates) -> Reals:
    return np.array(
        [
            np.outer(_SIGNS[a] * _survival(at_a, a), _SIGNS[b] * _survival(at_b, b)).ravel() / 4
            for a, b in _READINGS
        ]
    )


def _prepared(pair: Reals, protocol: str) -> Reals:
    if protocol == "dejmps":
        turned: Reals = _QUARTER_TURN @ pair @ _QUARTER_TURN
        return turned
    werner = (pair[..., 1, 1] - pair[..., 2, 2] + pair[..., 3, 3]) / 3
    diagonal = np.stack([pair[..., 0, 0], werner, -werner, werner], axis=-1)
    twirled: Reals = diagonal[..., None] * np.eye(4)
    return twirled


def _survival(gates: Gates, reads_z: int) -> Reals:
    """What a node's faults leave of I, X, Y and Z on the kept qubit, with I or Z on the other."""
    kept = 1 - gates.gate_error
    if reads_z:
        return np.full(4, kept * (1 - 2 * gates.readout_error))
    return np.array((1.0, kept, kept, kept))


def require_protocol(protocol: str) -> None:
    """Raise InputError unless ``protocol`` names a purification protocol."""
    if protocol not in _PROTOCOLS:
        hint = did_you_mean(str(protocol), _PROTOCOLS) or f" Use {' or '.join(_PROTOCOLS)}."
        raise InputError(f"Unknown purification protocol {protocol!r}.{hint}")

"""Recurrence purification of two pairs into one."""

from __future__ import annotations

import numpy as np

from ..errors import InputError, did_you_mean
from .states import PairState, correlations_of

_PROTOCOLS = ("dejmps", "bbpssw")
_QUARTER_TURN = np.array([[1, -1j], [-1j, 1]]) / np.sqrt(2)
_DEJMPS_ROTATION = np.kron(_QUARTER_TURN, _QUARTER_TURN.conj())
_NEGLIGIBLE = 1e-15
_MIXED = PairState.werner(0.25)


def purification_branches(
    kept: PairState, sacrificed: PairState, protocol: str = "dejmps"
) -> dict[tuple[int, int], tuple[float, PairState]]:
    """The probability of each pair of outcomes (at a, at b), and the kept pair given it.

    Both sides apply CNOT from ``kept`` to ``sacrificed`` and measure the latter in Z. Before that
    BBPSSW twirls both pairs to Werner states, and DEJMPS turns the a qubits by exp(-i pi X/4) and
    the b qubits by its inverse. An impossible outcome has probability 0 and the fully mixed state.
    """
    require_protocol(protocol)
    if protocol == "bbpssw":
        control, target = (PairState.werner(pair.fidelity).matrix for pair in (kept, sacrificed))
    else:
        control, target = (
            _DEJMPS_ROTATION @ pair.matrix @ _DEJMPS_ROTATION.conj().T
            for pair in (kept, sacrificed)
        )
    branches = {}
    for outcomes in range(4):
        # Given the kept bits and the outcomes, the CNOTs fix what the sacrificed bits were.
        before = np.arange(4) ^ outcomes
        branch = correlations_of(control * target[before][:, before])
        probability = float(branch[0, 0])
        branches[outcomes >> 1, outcomes & 1] = (
            (probability, PairState(branch / probability))
            if probability > _NEGLIGIBLE
            else (0.0, _MIXED)
        )
    return branches


def purify(
    kept: PairState, sacrificed: PairState, protocol: str = "dejmps"
) -> tuple[float, PairState]:
    """The probability that the outcomes agree, and the kept pair given that they do."""
    branches = purification_branches(kept, sacrificed, protocol)
    (p_zeros, zeros), (p_ones, ones) = branches[0, 0], branches[1, 1]
    probability = p_zeros + p_ones
    if probability == 0:
        return 0.0, _MIXED
    mixture = p_zeros * zeros.correlations + p_ones * ones.correlations
    return min(probability, 1.0), PairState(mixture / probability)


def require_protocol(protocol: str) -> None:
    """Raise InputError unless ``protocol`` names a purification protocol."""
    if protocol not in _PROTOCOLS:
        hint = did_you_mean(str(protocol), _PROTOCOLS) or f" Use {' or '.join(_PROTOCOLS)}."
        raise InputError(f"Unknown purification protocol {protocol!r}.{hint}")

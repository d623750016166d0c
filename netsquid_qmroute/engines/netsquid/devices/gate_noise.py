"""Pauli noise from plain gates and a helper qubit, so that it is exact wherever states are."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import netsquid as ns
from netsquid.qubits import qubitapi as qapi

from ....protocols.host import FLIP_X, FLIP_Z
from .memory import lose


def flip_by_chance(chance: float, targets: Sequence[tuple[Any, int]]) -> None:
    """With this chance, apply to each qubit its flips, all together."""
    if not chance:
        return
    (coin,) = qapi.create_qubits(1)
    if chance > 0.5:
        qapi.operate(coin, ns.X)
    qapi.depolarize(coin, prob=2 * min(chance, 1 - chance))
    for qubit, flips in targets:
        if flips & FLIP_X:
            qapi.operate([coin, qubit], ns.CNOT)
        if flips & FLIP_Z:
            qapi.operate(qubit, ns.H)
            qapi.operate([coin, qubit], ns.CNOT)
            qapi.operate(qubit, ns.H)
    lose(coin)


def depolarise_together(chance: float, kept: Any, measured: Any) -> None:
    """With this chance, mix both qubits fully. The second must then be measured in Z.

    Of the seven flips that matter, four change the sign of any one observable.
    """
    each = (1 - (1 - chance) ** 0.25) / 2
    for on_kept in range(4):
        for on_measured in (0, FLIP_X):
            if on_kept or on_measured:
                flip_by_chance(each, [(kept, on_kept), (measured, on_measured)])

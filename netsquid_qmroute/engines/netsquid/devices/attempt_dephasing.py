"""The harm that a node's attempts do to the qubits in its memory."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from ....protocols.host import FLIP_Z
from ...clock import Clock
from ...world.nodes import MemoryPosition, PhysicalNode
from .gate_noise import flip_by_chance

# A qubit in the user's hands is brought up to date once a lane has cost it this much coherence.
_STEP = 1e-3
_MOST_PERIODS = 100


class AttemptDephasing:
    """Dephases a qubit when it is next used, as NetSquid does with the noise of time.

    The user reads a delivered qubit without telling us, so ``settle_lent`` is called for its
    node in small steps while that attempts, and until it answers that none is lent.
    """

    def __init__(self, clock: Clock, settle_lent: Callable[[PhysicalNode], bool]) -> None:
        self._clock = clock
        self._settle_lent = settle_lent
        # The nodes with a step ahead, and their attempts at the last one.
        self._followed: dict[PhysicalNode, float] = {}
        self._steps: dict[PhysicalNode, int] = {}

    def apply(self, slot: MemoryPosition, qubit: Any) -> None:
        """Charge a slot's qubit with the attempts that it has not yet felt."""
        if slot.node.dephases:
            attempts = slot.node.attempts(self._clock.now)
            left, degraded = slot.node.attempt_harm(slot.attempts, attempts)
            if degraded and slot.qubit is not None:
                slot.qubit.damaged = True
            slot.attempts = attempts
            flip_by_chance((1 - left) / 2, [(qubit, FLIP_Z)])

    def on_attempt(self, node: PhysicalNode, period: int) -> None:
        """A lane of this node begins to attempt, once in ``period`` ticks."""
        if harm := node.actual.attempt_dephasing:
            step = period * math.ceil(min(_STEP / harm, _MOST_PERIODS))
            self._steps[node] = min(step, self._steps.get(node, step))
            self.follow(node)
            self._followed[node] = -math.inf

    def follow(self, node: PhysicalNode) -> None:
        """Keep the node's lent qubits up to date."""
        if node in self._steps and node not in self._followed:
            self._followed[node] = node.attempts(self._clock.now)
            self._clock.after(self._steps[node], self._step, node)

    def _step(self, node: PhysicalNode) -> None:
        attempted = node.attempts(self._clock.now) > self._followed.pop(node)
        if self._settle_lent(node) and attempted:
            self.follow(node)

"""The harm that a node's attempts do to the qubits in its memory."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from ....protocols.host import FLIP_Z
from ...clock import Clock
from ...world.nodes import Cell, Station
from .gate_noise import flip_by_chance

# A qubit in the user's hands is brought up to date once a lane has cost it this much coherence.
_STEP = 1e-3
_MOST_PERIODS = 100


class AttemptDephasing:
    """Dephases a qubit when it is next used, as NetSquid does with the noise of time.

    The user reads a delivered qubit without telling us, so ``settle_lent`` is called for its
    station in small steps while that attempts, and until it answers that none is lent.
    """

    def __init__(self, clock: Clock, settle_lent: Callable[[Station], bool]) -> None:
        self._clock = clock
        self._settle_lent = settle_lent
        # The stations with a step ahead, and their attempts at the last one.
        self._followed: dict[Station, float] = {}
        self._steps: dict[Station, int] = {}

    def apply(self, cell: Cell, qubit: Any) -> None:
        """Charge a cell's qubit with the attempts that it has not yet felt."""
        model = cell.station.model
        if model.attempt_dephasing:
            attempts = cell.station.attempts(self._clock.now)
            left = model.coherence_after(attempts - cell.attempts)
            cell.attempts = attempts
            flip_by_chance((1 - left) / 2, [(qubit, FLIP_Z)])

    def on_attempt(self, station: Station, period: int) -> None:
        """A lane of this station begins to attempt, once in ``period`` ticks."""
        if harm := station.model.attempt_dephasing:
            step = period * math.ceil(min(_STEP / harm, _MOST_PERIODS))
            self._steps[station] = min(step, self._steps.get(station, step))
            self.follow(station)
            self._followed[station] = -math.inf

    def follow(self, station: Station) -> None:
        """Keep the station's lent qubits up to date."""
        if station in self._steps and station not in self._followed:
            self._followed[station] = station.attempts(self._clock.now)
            self._clock.after(self._steps[station], self._step, station)

    def _step(self, station: Station) -> None:
        attempted = station.attempts(self._clock.now) > self._followed.pop(station)
        if self._settle_lent(station) and attempted:
            self.follow(station)

"""Notice a circuit whose links have fallen out of step for good.

Links whose attempts never fail keep their phases. After a disturbance, each may have its pair just
while its neighbour has none, and lose it to a cutoff, for ever. Chance mends that on other links.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

from ...physics.prediction.paths import NEARLY_CERTAIN
from ..host import Host
from ..knowledge.static_map import Atlas
from ..link.circuit_state import CircuitEntry
from ..messages import Circuit

# A circuit is stuck once it has lost the qubits of this many deliveries, and made none.
_DELIVERIES_MISSED = 20
# A failure is given this many retry intervals to be detected first.
_INTERVALS = 2


def can_lock(atlas: Atlas, circuit: Circuit) -> bool:
    """Whether a circuit has a cutoff, and a link that keeps its phase."""
    equipment, path = atlas.service.equipment, circuit.path
    return any(equipment.node(name).cutoff_s for name in path) and any(
        equipment.link(a, b).success >= NEARLY_CERTAIN for a, b in pairwise(path)
    )


class LockWatch:
    """Calls ``on_stuck`` once if a source's circuit only loses qubits, against its prediction."""

    def __init__(
        self,
        host: Host,
        atlas: Atlas,
        entry: CircuitEntry,
        predicted_per_s: Callable[[], float],
        on_stuck: Callable[[], None],
    ) -> None:
        self._host = host
        self._entry = entry
        self._predicted_per_s = predicted_per_s
        self._on_stuck = on_stuck
        self._qubits_per_s = atlas.link_rate_per_s(*entry.circuit.path[:2])
        self._interval_s = _INTERVALS * atlas.settings.routing.retry_interval_s
        self._delivered, self._lost = entry.delivered, entry.lost
        host.call_later(self._interval_s, self._check, None)

    def _check(self, _: None) -> None:
        entry = self._entry
        if not entry.open:
            return
        if entry.delivered > self._delivered:
            self._delivered, self._lost = entry.delivered, entry.lost
        elif (lost := entry.lost - self._lost) >= _DELIVERIES_MISSED and (
            lost * self._predicted_per_s() >= _DELIVERIES_MISSED * self._qubits_per_s
        ):
            self._on_stuck()
            return
        self._host.call_later(self._interval_s, self._check, None)

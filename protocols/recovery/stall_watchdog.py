"""Notice a circuit whose links have fallen out of step for good.

Links whose attempts never fail keep their phases. After a disturbance, each may have its pair just
while its neighbour has none, and lose it to a cutoff, for ever. Chance mends that on other links.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ...physics.prediction.paths import NEARLY_CERTAIN
from ...routing.selection.selector import PathSelector
from ..host import Host
from ..knowledge.static_map import Atlas
from ..link.circuit_state import CircuitEntry
from ..messages import Circuit

# A circuit is stuck once it has lost the qubits of this many deliveries, and made none.
_DELIVERIES_MISSED = 20
# A failure is given this many retry intervals to be detected first.
_INTERVALS = 2


@dataclass
class StallWatchdog:
    """Calls ``on_stuck`` once if a source's circuit only loses qubits, against its prediction."""

    host: Host
    atlas: Atlas
    selector: PathSelector
    entry: CircuitEntry
    on_stuck: Callable[[Circuit], None]

    def start(self) -> None:
        """Watch the circuit if it has a cutoff, and a link that keeps its phase."""
        circuit = self.entry.circuit
        links = self.atlas.equipment.links_on(circuit.path)
        if self.atlas.has_cutoff(circuit) and any(k.success >= NEARLY_CERTAIN for k in links):
            self._check_later((self.entry.delivered, self.entry.lost))

    def _check_later(self, counts: tuple[int, int]) -> None:
        interval_s = _INTERVALS * self.atlas.settings.routing.retry_interval_s
        self.host.call_later(interval_s, self._check, counts)

    def _check(self, counts: tuple[int, int]) -> None:
        """``counts`` are the pairs delivered and the qubits lost when it last delivered."""
        entry, path, (delivered, lost_before) = self.entry, self.entry.circuit.path, counts
        if not entry.open:
            return
        if entry.delivered > delivered:
            self._check_later((entry.delivered, entry.lost))
        elif (lost := entry.lost - lost_before) >= _DELIVERIES_MISSED and (
            lost * self.selector.worth(path)
            >= _DELIVERIES_MISSED * self.atlas.link_rate_per_s(*path[:2])
        ):
            self.on_stuck(entry.circuit)
        else:
            self._check_later(counts)

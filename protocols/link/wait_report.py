"""Tell the host which circuits are waiting for a turn, so that no wait is taken for an outage."""

from __future__ import annotations

from collections.abc import Iterable

from ..host import Host
from .circuit_state import CircuitPort


class WaitReport:
    """The circuits that one link's end, or one pool, keeps waiting. A host need not listen."""

    def __init__(self, host: Host) -> None:
        self._note = getattr(host, "note_wait", None)
        self._waiting: set[CircuitPort] = set()

    def update(self, ports: Iterable[CircuitPort]) -> None:
        """These are waiting now, and no others."""
        if self._note:
            waiting = {port for port in ports if port.entry.serves_demand}
            for port in waiting ^ self._waiting:
                self._note(port.entry.circuit, (self, port), port in waiting)
            self._waiting = waiting

"""Which lanes a pool backs when its links give out more than it has positions.

The order is the same at every node, so the circuit that goes first gets its lanes all along its
path, and what neighbours tell each other settles.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from ..messages import Circuit
from .circuit_state import CircuitEntry, CircuitPort
from .sharing_policy import lanes_needed
from .timetable import draw, slice_number

# A turn must outlast the messages that tell a path that it has begun.
_SLICES_PER_TURN = 4


class Rations:
    """Deals ``room`` positions among the lanes that are ``asked`` for.

    ``heard`` has the most lanes that neighbours back. ``grants`` names a port once for each
    position, the most urgent first, and ``limits`` has what the neighbours must be told.
    """

    def __init__(
        self, room: int, asked: Mapping[CircuitPort, int], heard: Mapping[CircuitPort, int]
    ) -> None:
        self.grants: list[CircuitPort] = []
        self.limits: dict[CircuitPort, int] = {}
        self._room = room
        self._asked = asked
        self._heard = heard

    def serve(self, entries: Sequence[CircuitEntry]) -> None:
        """Give these circuits in turn what they need, and then the rest.

        Those that lack one of their links come later, and stocks last. A supply comes after the
        stock that it fills, since it would never end without that.
        """
        active = [entry for entry in entries if entry.serves_demand]
        halved = [entry for entry in active if any(port not in self._asked for port in entry.ports)]
        whole = [entry for entry in active if entry not in halved]
        stocks = [entry for entry in entries if entry.standby_s is not None]
        supplies = [entry for entry in entries if entry.standby_s is None and entry not in active]
        supplied = [entry for entry in stocks if entry.is_supplied]
        for group in (whole, halved, supplied, supplies, [e for e in stocks if e not in supplied]):
            self._give_rest([port for entry in group for port in self._give_needs(entry)])
        # Other nodes do not put these late, so telling them might never settle.
        self.limits = {port: n for port, n in self.limits.items() if port.entry not in halved}

    def _give_needs(self, entry: CircuitEntry) -> list[CircuitPort]:
        """On both its links or on neither. Return the ports that were served."""
        ports = [port for port in entry.ports if port in self._asked]
        needs = [port for port in ports for _ in range(self._need(port))]
        fits = len(self.grants) + len(needs) <= self._room
        refused = [port for port in ports if self._heard.get(port) == 0]
        for port in ports:
            # A refusal is passed on, but never echoed: both ends would then wait for each other.
            if not fits or port.other in refused:
                self.limits[port] = 0
        if refused or not fits:
            return []
        self.grants += needs
        return ports

    def _give_rest(self, ports: Sequence[CircuitPort]) -> None:
        """Each gets the same share of what it asks for, which keeps a path's links in balance."""
        asked = self._asked
        lanes = [(port, had) for port in ports for had in range(self._need(port), asked[port])]
        for port, had in sorted(lanes, key=lambda lane: (lane[1] + 0.5) / asked[lane[0]]):
            if len(self.grants) >= self._room:
                self.limits.setdefault(port, had)
            elif had < self._heard.get(port, math.inf):
                self.grants.append(port)

    def _need(self, port: CircuitPort) -> int:
        circuit = port.entry.circuit
        ends = circuit.path[port.entry.index], port.contact.neighbour
        return min(self._asked[port], lanes_needed(circuit, ends))


def rank_by_lot(circuit: Circuit, now_s: float, seed: int) -> tuple[float, float]:
    """An order that changes in time.

    For each turn of its own a circuit goes before all with shorter turns, or after them, so that
    their lots cannot cut it short.
    """
    turn_s = _SLICES_PER_TURN * circuit.slice_s
    lot = draw(seed, "pool", circuit.id, slice_number(now_s, turn_s))
    return math.copysign(turn_s, lot - 0.5), lot


def next_lot_s(circuit: Circuit, now_s: float) -> float:
    """When a circuit's ``rank_by_lot`` next changes."""
    turn_s = _SLICES_PER_TURN * circuit.slice_s
    return (slice_number(now_s, turn_s) + 1) * turn_s

"""Link pairs from the user's own QSource in the middle of a link."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, cast

import netsquid as ns

from ....network.formats.netsquid_ports import Span
from ....physics import PairState
from ....physics.states import correlations_of
from ...clock import to_ticks
from ...world.quantum_links import QuantumLink
from ..clock import TICKS_PER_NS, PydynaaClock
from .channels import Listener, new_port_name
from .fresh_pairs import density_matrix, states_are_exact
from .memory import Site, is_live, lose
from .memory_lane import MemoryLane
from .qubit_history import Half
from .qubits import MemoryQubits

# Emission times are differences of floats, which agree only to rounding.
_SAME_NS, _SAME_SHARE = 1e-3, 1e-14


@dataclass(slots=True)
class _Emission:
    """A pair that a lane has opened for, and the qubits that have arrived, by node."""

    time_ns: float
    lane: MemoryLane
    half: Half
    arrived: dict[str, Any] = field(default_factory=dict)

    @property
    def stands(self) -> bool:
        return self.lane.emitted and self.lane.a.qubit is self.half


class _Tap:
    """Leads what a connection brings for a port of the user's to one of ours, until ``undo``."""

    def __init__(self, node: Any, port: Any, take: Callable[[Any], None]) -> None:
        self._theirs, self._peer = port, port.connected_port
        self._forwarded = {way: port.forwarded_ports.get(way) for way in ("input", "output")}
        name = new_port_name(node, "source")
        node.add_ports([name])
        self._ours = node.ports[name]
        port.disconnect()
        self._ours.connect(self._peer)
        self.listener = Listener(node, name, take)

    def undo(self) -> None:
        self._ours.disconnect()
        self._theirs.connect(self._peer)
        for way, target in self._forwarded.items():
            if target is not None and self._theirs.forwarded_ports.get(way) is None:
                getattr(self._theirs, f"forward_{way}")(target)


class MidpointSource:
    """Stores an emission's qubits if a slot is waiting, and drops them otherwise.

    Each end tells the other whether its qubit came. So one link delay after the later arrival is
    due, the pair is heralded or the slot is freed. ``arrivals`` counts the qubits that came.
    """

    def __init__(
        self, span: Span, fibre: QuantumLink, sites: Mapping[str, Site], warn: Callable[[str], None]
    ) -> None:
        self.arrivals = 0
        self._fibre = fibre
        self._clock = cast(PydynaaClock, fibre.clock)
        self._qubits = cast(MemoryQubits, fibre.qubits)
        self._lanes = cast(list[MemoryLane], fibre.lanes)
        self._warn = warn
        self._delay = to_ticks(fibre.model.delay_s)
        self._longest_arm = 0
        self._open: list[_Emission] = []
        self._latest_ns = -1.0
        for lane in self._lanes:
            lane.supplier = self
        self._taps = [
            _Tap(sites[name].node, port, partial(self._on_message, name))
            for name, port in span.ports.items()
        ]
        for tap in self._taps:
            self._clock.on_first_ring(tap.listener.start)

    @property
    def heralded(self) -> int:
        """How many of its pairs were stored at both ends."""
        return self._fibre.pairs

    def ask(self) -> None:
        """The source runs whether or not a pair is wanted."""

    def give_back(self) -> None:
        """Lead the source's qubits to the user's ports again."""
        while self._taps:
            self._taps.pop().undo()

    def _on_message(self, name: str, message: Any) -> None:
        arm_ns = float(message.meta.get("ch_delta_time") or 0)
        self._longest_arm = max(self._longest_arm, round(arm_ns * TICKS_PER_NS))
        running = self._clock.catch_up()
        for qubit in filter(is_live, message.items):
            self.arrivals += 1
            emission = self._emission(ns.sim_time() - arm_ns) if running else None
            with self._qubits.generator:
                if emission is None or name in emission.arrived:
                    lose(qubit)
                    continue
                self._qubits.receive(emission.lane.slot_at(name), qubit)
            emission.arrived[name] = qubit

    def _emission(self, time_ns: float) -> _Emission | None:
        same_ns = _SAME_NS + _SAME_SHARE * time_ns
        for emission in self._open:
            if abs(emission.time_ns - time_ns) < same_ns:
                return emission if emission.stands else None
        # The other half of an emission that was dropped is of no use either.
        if time_ns < self._latest_ns + same_ns:
            return None
        self._latest_ns = time_ns
        lane = next((lane for lane in self._lanes if lane.wants_pair), None)
        if lane is None:
            return None
        arm = max(self._longest_arm, self._delay // 2)
        wait = max(1, round(time_ns * TICKS_PER_NS) + arm + self._delay - self._clock.now)
        lane.expect_herald(wait)
        self._open.append(emission := _Emission(time_ns, lane, lane.a.qubit))
        self._clock.after(wait, self._settle, emission)
        return emission

    def _settle(self, emission: _Emission) -> None:
        self._open.remove(emission)
        if not emission.stands:
            return
        if len(emission.arrived) < 2:
            emission.lane.on_offer()
            return
        if not self.heralded:
            self._check_state(list(emission.arrived.values()))
        emission.lane.fill()
        emission.lane.herald()

    def _check_state(self, qubits: list[Any]) -> None:
        if states_are_exact() and all(map(is_live, qubits)):
            weights = PairState(correlations_of(density_matrix(qubits))).bell_weights
            if weights[best := max(weights, key=weights.__getitem__)] > 0.5 > weights["phi_plus"]:
                model = self._fibre.model
                self._warn(
                    f"The source of {model.a} - {model.b} emits {best}, but the routing takes its "
                    "pairs for phi_plus. Have it emit b00, or report its pairs through own_link."
                )

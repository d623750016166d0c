"""Path set-up and release, hop by hop."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .messages import Close, Setup, Wake
from .slots import Leg, Side

if TYPE_CHECKING:
    from .agent import NodeAgent

# After this many path delays, plus a margin, no news of a closed circuit's pairs is waited for.
_DRAIN_DELAYS = 4
_DRAIN_MARGIN_S = 1e-3


class Circuits:
    """The open circuits that start, end or pass at one node."""

    def __init__(self, node: NodeAgent) -> None:
        self.legs: dict[str, Leg] = {}
        self._node = node

    def on_setup(self, _sender: str, setup: Setup) -> None:
        """Open a circuit here, and pass the request on."""
        leg = self.legs[setup.circuit.id] = self._new_leg(setup)
        if not self._node.signalling.refuse_if_broken(leg):
            for side in leg.sides:
                side.link.sides.append(side)
            self._put_in_force(leg, setup)

    def on_wake(self, _sender: str, wake: Wake) -> None:
        """End a circuit's standby, if it is still open here, and pass the request on."""
        if leg := self.legs.get(wake.circuit.id):
            leg.circuit, leg.standby_s = wake.circuit, None
            self._put_in_force(leg, wake)

    def _put_in_force(self, leg: Leg, request: Setup | Wake) -> None:
        if leg.downstream:
            self._node.link(leg.downstream[0]).channel.send(request)
        self._node.swapping.update(leg)
        for side in leg.sides:
            side.link.reallocate()

    def on_close(self, sender: str, close: Close) -> None:
        """Let a circuit go, if it is still open here."""
        if leg := self.legs.get(close.circuit_id):
            self.close(leg, told_by=sender)

    def close(self, leg: Leg, told_by: str | None = None) -> None:
        """Stop making pairs for a circuit and tell its neighbours. Swapped pairs may finish."""
        if not leg.open:
            return
        node, circuit = self._node, leg.circuit
        leg.open = False
        del self.legs[circuit.id]
        for side in leg.sides:
            if side.channel.neighbour != told_by:
                side.channel.send(Close(circuit.id))
            if side in side.link.sides:
                side.link.sides.remove(side)
                side.link.reallocate()
        node.swapping.update(leg)
        drain_s = _DRAIN_DELAYS * circuit.delay_s + _DRAIN_MARGIN_S
        node.host.call_later(drain_s, node.swapping.purge, leg)
        if leg.index == 0 and (flow := node.flows.get(circuit.demand)):
            flow.on_closed(circuit)

    def on_link(self, neighbour: str) -> list[Leg]:
        """The open circuits that use the link to a neighbour."""
        return [side.leg for side in self._node.link(neighbour).sides]

    def _new_leg(self, setup: Setup) -> Leg:
        node = self._node
        leg = Leg(setup.circuit, node.name, setup.standby_s)
        for onward, faces_source in ((leg.upstream, True), (leg.downstream, False)):
            if onward:
                link = node.link(onward[0])
                leg.sides.append(Side(leg, link, faces_source, node.cutoff_s is not None))
        if len(leg.sides) == 2:
            leg.sides[0].other, leg.sides[1].other = leg.sides[1], leg.sides[0]
        return leg

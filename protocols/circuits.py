"""Path set-up and release, hop by hop."""

from __future__ import annotations

from collections.abc import Callable

from .host import Host
from .link.circuit_state import Leg, Side
from .link.claim_flooding import Gossip
from .link.neighbours import Neighbours
from .messages import Circuit, Close, Setup, Wake
from .swapping.swapper import Swapping

# After this many path delays, plus a margin, no news of a closed circuit's pairs is waited for.
_DRAIN_DELAYS = 4
_DRAIN_MARGIN_S = 1e-3


class Circuits:
    """The open circuits that start, end or pass at one node.

    ``refuse`` may break a new circuit, and says whether it did. ``on_closed`` hears of each
    circuit from this node that closes. ``boot`` counts the node's earlier crashes.
    """

    def __init__(
        self,
        host: Host,
        neighbours: Neighbours,
        swapping: Swapping,
        gossip: Gossip,
        refuse: Callable[[Leg], bool],
        on_closed: Callable[[Circuit], None],
        boot: int,
    ) -> None:
        self.legs: dict[str, Leg] = {}
        self.gossip = gossip
        self._host = host
        self._link = neighbours.link
        self._swapping = swapping
        self._refuse = refuse
        self._on_closed = on_closed
        self._boot = boot
        self._opened = 0

    def new_id(self, demand: int) -> str:
        """A name that no circuit has had."""
        self._opened += 1
        return f"{demand}.{self._boot}.{self._opened}"

    def on_setup(self, _sender: str, setup: Setup) -> None:
        """Open a circuit here, and pass the request on."""
        leg = self.legs[setup.circuit.id] = self._new_leg(setup)
        if not self._refuse(leg):
            for side in leg.sides:
                self._link(side.contact.neighbour).sides.append(side)
            self._put_in_force(leg, setup)

    def on_wake(self, _sender: str, wake: Wake) -> None:
        """End a circuit's standby, if it is still open here, and pass the request on."""
        if leg := self.legs.get(wake.circuit.id):
            leg.circuit, leg.standby_s = wake.circuit, None
            self._put_in_force(leg, wake)

    def _put_in_force(self, leg: Leg, request: Setup | Wake) -> None:
        if leg.downstream:
            self._link(leg.downstream[0]).channel.send(request)
        self._swapping.update(leg)
        for side in leg.sides:
            self._link(side.contact.neighbour).reallocate()

    def on_close(self, sender: str, close: Close) -> None:
        """Let a circuit go, if it is still open here."""
        if leg := self.legs.get(close.circuit_id):
            self.close(leg, told_by=sender)

    def close(self, leg: Leg, told_by: str | None = None) -> None:
        """Stop making pairs for a circuit and tell its neighbours. Swapped pairs may finish."""
        if not leg.open:
            return
        circuit = leg.circuit
        leg.open = False
        del self.legs[circuit.id]
        self.gossip.end(circuit.id)
        for side in leg.sides:
            if side.channel.neighbour != told_by:
                side.channel.send(Close(circuit.id))
            link = self._link(side.contact.neighbour)
            if side in link.sides:
                link.sides.remove(side)
                link.reallocate()
        self._swapping.update(leg)
        drain_s = _DRAIN_DELAYS * circuit.delay_s + _DRAIN_MARGIN_S
        self._host.call_later(drain_s, self._swapping.purge, leg)
        if leg.index == 0:
            self._on_closed(circuit)

    def on_link(self, neighbour: str) -> list[Leg]:
        """The open circuits that use the link to a neighbour."""
        return [side.leg for side in self._link(neighbour).sides]

    def _new_leg(self, setup: Setup) -> Leg:
        has_cutoff = self._swapping.cutoff_s is not None
        leg = Leg(setup.circuit, self._host.name, setup.standby_s)
        for onward, faces_source in ((leg.upstream, True), (leg.downstream, False)):
            if onward:
                link = self._link(onward[0])
                leg.sides.append(Side(leg, link.contact, link.channel, faces_source, has_cutoff))
        if len(leg.sides) == 2:
            leg.sides[0].other, leg.sides[1].other = leg.sides[1], leg.sides[0]
        return leg

"""A node's records of its memory slots and of the circuits that pass through it."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from enum import Enum
from typing import NamedTuple

from ...physics import PairState
from ..host import Contact
from ..messages import STOCK, Circuit, LinkOutcome, Path, Track
from ..transport import Channel


class SlotState(Enum):
    """What a slot's qubit waits for. ``MOVES`` has the ways from one state to the next."""

    EMPTY = "empty"
    STORED = "stored"
    RAW = "raw"
    EARLY = "early"
    HELD = "held"
    BUSY = "busy"
    PAIRED = "paired"
    DELIVERED = "delivered"


# Looking a member up on an enum is slow, and these are read several times a pair.
EMPTY, STORED, RAW, EARLY, HELD, BUSY, PAIRED, DELIVERED = SlotState

# The states that each can move to. The invariant checker holds every slot to this table.
MOVES = {
    # A herald brings a link pair.
    EMPTY: {HELD},
    # It is ready to be swapped, or at an end to take its track.
    HELD: {STORED, RAW, EARLY, BUSY, PAIRED, DELIVERED, EMPTY},
    # It is in its contact's stock, until a circuit takes it or it is renewed.
    STORED: {HELD, EMPTY},
    # Its link purifies it, perhaps in several rounds.
    RAW: {EARLY, EMPTY},
    # Swaps of lower rank have yet to be heard of.
    EARLY: {HELD, EMPTY},
    # A swap or a correction takes time.
    BUSY: {PAIRED, DELIVERED, EMPTY},
    # The pair is whole, and the source has yet to pass its fidelity.
    PAIRED: {DELIVERED, EMPTY},
    # The application has it.
    DELIVERED: {EMPTY},
}


class StorageAge(NamedTuple):
    """How long a qubit has been stored, and through how many of its node's attempts."""

    time_s: float = 0.0
    attempts: float = 0.0


class Slot:
    """One memory slot, or with a negative number the record of a qubit that has been measured.

    Attributes:
        port: The circuit that its qubit serves.
        owner: The circuit that its next qubit will serve.
        track: A track that arrived before the swap, or at an end the one that finished the pair.
        circuit: At an end, the circuit along the way that its finished pair took.
        far_pair: The other end's link pair.
        herald_s: When its link pair was heralded, or last purified.
        attempts: The node's count of attempts at its own last part in that.
        link_state: The estimate of a purified link pair at ``herald_s``.
        rounds: The rounds of purification that its link pair has passed.
        sent: This end's outcome of a round that the neighbour has yet to confirm.
        links: How many links its pair is known to span.
        born_s: When the oldest of them was emitted.
        measured: For a record, the qubit's age when it was measured.
    """

    __slots__ = (
        "attempts",
        "born_s",
        "circuit",
        "far_pair",
        "herald_s",
        "link_state",
        "links",
        "measured",
        "number",
        "owner",
        "pair",
        "port",
        "rounds",
        "sent",
        "state",
        "track",
    )
    port: CircuitPort
    circuit: Circuit

    def __init__(self, number: int) -> None:
        self.number = number
        self.state = EMPTY
        self.owner: CircuitPort | None = None
        self.pair = 0
        self.far_pair = 0
        self.track: Track | None = None
        self.measured: StorageAge | None = None
        self.begin(0.0, 0.0, 0.0)

    def begin(self, herald_s: float, born_s: float, attempts: float) -> None:
        """Start the history of a new link pair. Only a ``timed`` port has need of one."""
        self.herald_s = herald_s
        self.born_s = born_s
        self.attempts = attempts
        self.links = 1
        self.rounds = 0
        self.link_state: PairState | None = None
        self.sent: LinkOutcome | None = None


class CircuitEntry:
    """A circuit at one node: its port towards the source, and its port towards the target.

    ``contact_ports`` bring in the stored pairs of contacts that its path runs beneath.
    """

    def __init__(self, circuit: Circuit, name: str, standby_s: float | None) -> None:
        self.circuit = circuit
        self.name = name
        self.index = circuit.path.index(name)
        self.standby_s = standby_s
        self.open = True
        # Whether its stream has no request waiting; None until this node has been told either.
        self.resting: bool | None = None
        self.swapping = False
        self.proven = False
        # At an end, the pairs delivered and not taken back, and the qubits given up.
        self.delivered = 0
        self.lost = 0
        self.searched = False
        # Whether it stands for the stock of a contact with via.
        self.is_supplied = False
        # When it last swapped, if it may be spliced.
        self.swapped_s = -math.inf
        self.ports: list[CircuitPort] = []
        self.contact_ports: list[CircuitPort] = []

    def port_to(self, neighbour: str | None) -> CircuitPort | None:
        """Its port on the contact with a neighbour, if it has one."""
        ports = *self.ports, *self.contact_ports
        return next((port for port in ports if port.contact.neighbour == neighbour), None)

    def put(self, port: CircuitPort) -> None:
        """Add a port. The ports on one side have one queue, and one of them is to the next node."""
        beside = [other for other in self.ports if other.faces_source == port.faces_source]
        if beside:
            port.waiting = beside[0].waiting
        if port.span > 1:
            self.contact_ports.append(port)
        else:
            opposite = [other for other in self.ports if other not in beside]
            self.ports = [port, *opposite] if port.faces_source else [*opposite, port]
        for each in (*self.ports, *self.contact_ports) if len(self.ports) == 2 else ():
            each.other = self.ports[each.faces_source]

    def reroute(self, circuit: Circuit) -> list[CircuitPort]:
        """Follow a new path. Return the contact ports whose far ends it has left."""
        self.circuit, self.index = circuit, circuit.path.index(self.name)
        ports = self.contact_ports
        self.contact_ports = [port for port in ports if port.contact.neighbour in port.beyond]
        for port in (*self.ports, *self.contact_ports):
            port.follow_ranks()
        return [port for port in ports if port not in self.contact_ports]

    @property
    def serves_demand(self) -> bool:
        """Whether it makes pairs for a demand now, and so goes before any stock."""
        return self.standby_s is None and not self.resting and self.circuit.demand != STOCK

    @property
    def is_warm(self) -> bool:
        """Whether its links should hold pairs ready for it now."""
        return self.standby_s is not None and not self.resting

    @property
    def may_splice(self) -> bool:
        """Whether a failure leaves the rest of it open for a bypass."""
        return self.circuit.bypasses is not None and self.standby_s is None

    @property
    def upstream(self) -> Path:
        """The nodes from the previous one back to the source."""
        return self.circuit.path[: self.index][::-1]

    @property
    def downstream(self) -> Path:
        """The nodes from the next one on to the target."""
        return self.circuit.path[self.index + 1 :]

    @property
    def measures(self) -> bool:
        """Whether this is an end that measures its qubits at once."""
        return self.circuit.measure and not (self.upstream and self.downstream)

    @property
    def measures_at_emission(self) -> bool:
        """Whether it need not even store them for its link's purification."""
        return self.measures and not self.circuit.link_rounds


class CircuitPort:
    """An entry on one link.

    Attributes:
        other: The entry's other port; None at an end.
        attached: False once the circuit has lost this link.
        span: How many links of the path one of its pairs spans.
        hops: What a track that begins here has as its own; empty if tracks need none.
        keep: For a link's stock, what takes its pairs.
        on_offer: What to call when one of its slots is empty again.
        waiting: The qubits that are ready to be swapped, oldest first.
        links_needed: How many links a pair must span before this node may swap it.
        reports: Whether a node further this way needs to hear of each swap.
        staged: Whether a new qubit has more to go through than waiting.
        timed: Whether its qubits have deadlines or a history.
    """

    __slots__ = (
        "attached",
        "channel",
        "contact",
        "entry",
        "faces_end",
        "faces_source",
        "hops",
        "keep",
        "label",
        "links_needed",
        "measures",
        "on_offer",
        "other",
        "reports",
        "span",
        "staged",
        "timed",
        "waiting",
    )

    def __init__(
        self, entry: CircuitEntry, contact: Contact, channel: Channel, has_cutoff: bool
    ) -> None:
        circuit, there = entry.circuit, entry.circuit.path.index(contact.neighbour)
        self.entry = entry
        self.contact = contact
        self.channel = channel
        self.label = circuit.id
        self.attached = True
        self.faces_source = there < entry.index
        self.faces_end = there in (0, len(circuit.path) - 1)
        self.span = abs(there - entry.index)
        has_ways = circuit.contacts or circuit.bypasses is not None
        self.hops: Path = (contact.neighbour, entry.name) if has_ways else ()
        self.keep: Callable[[Slot], None] | None = None
        self.on_offer: Callable[[], None] | None = None
        self.other: CircuitPort | None = None
        self.waiting: deque[Slot] = deque()
        self.measures = entry.measures
        self.follow_ranks()
        self.timed = (
            has_cutoff
            or self.staged
            or circuit.shares_ages
            or bool(circuit.ranks)
            or circuit.max_rounds is not None
        )

    @property
    def beyond(self) -> Path:
        """The circuit's nodes on this side, the nearest first."""
        return self.entry.upstream if self.faces_source else self.entry.downstream

    def follow_ranks(self) -> None:
        """Work out from the swap order what this side waits for, and who waits for it."""
        entry, circuit = self.entry, self.entry.circuit
        self.links_needed, self.reports = 1, circuit.shares_ages
        if (ranks := circuit.ranks) and entry.upstream and entry.downstream:
            own = entry.index - 1
            beyond = ranks[:own][::-1] if self.faces_source else ranks[own + 1 :]
            lower = next((i for i, rank in enumerate(beyond) if rank >= ranks[own]), len(beyond))
            self.links_needed = lower + 1
            self.reports |= any(rank > ranks[own] for rank in beyond)
        self.staged = self.measures or circuit.link_rounds > 0 or self.links_needed > 1

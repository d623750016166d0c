"""A node's records of its memory slots and of the circuits that pass through it."""

from __future__ import annotations

from collections import deque
from enum import Enum
from typing import TYPE_CHECKING

from .messages import Circuit, Path, Track

if TYPE_CHECKING:
    from .sharing import SharedLink


class SlotState(Enum):
    """EMPTY goes to HELD at a herald. At an end HELD goes to DELIVERED, by way of PAIRED if the
    source vets pairs. Every state goes back to EMPTY."""

    EMPTY = "empty"
    HELD = "held"
    PAIRED = "paired"
    DELIVERED = "delivered"


# Looking a member up on an enum is slow, and these are read several times a pair.
EMPTY, HELD, PAIRED, DELIVERED = SlotState


class Slot:
    """One memory slot. ``side`` is the circuit its qubit serves, ``owner`` the one its next will.

    ``track`` is one that arrived before the swap. ``far_pair`` is the other end's link pair.
    """

    __slots__ = ("far_pair", "herald_s", "number", "owner", "pair", "side", "state", "track")
    side: Side

    def __init__(self, number: int) -> None:
        self.number = number
        self.state = EMPTY
        self.owner: Side | None = None
        self.pair = 0
        self.far_pair = 0
        self.herald_s = 0.0
        self.track: Track | None = None


class Leg:
    """A circuit at one node: its side towards the source, and its side towards the target."""

    def __init__(self, circuit: Circuit, name: str, standby_s: float | None) -> None:
        self.circuit = circuit
        self.index = circuit.path.index(name)
        self.standby_s = standby_s
        self.open = True
        self.swapping = False
        self.proven = False
        self.searched = False
        self.sides: list[Side] = []

    @property
    def upstream(self) -> Path:
        """The nodes from the previous one back to the source."""
        return self.circuit.path[: self.index][::-1]

    @property
    def downstream(self) -> Path:
        """The nodes from the next one on to the target."""
        return self.circuit.path[self.index + 1 :]


class Side:
    """A leg on one link, with its unswapped qubits, oldest first. At an end ``other`` is None."""

    __slots__ = (
        "channel",
        "faces_end",
        "faces_source",
        "label",
        "leg",
        "link",
        "other",
        "timed",
        "waiting",
    )

    def __init__(self, leg: Leg, link: SharedLink, faces_source: bool, has_cutoff: bool) -> None:
        self.leg = leg
        self.link = link
        self.channel = link.channel
        self.label = leg.circuit.id
        self.faces_source = faces_source
        self.faces_end = len(leg.upstream if faces_source else leg.downstream) == 1
        self.timed = has_cutoff or leg.standby_s is not None or leg.circuit.max_rounds is not None
        self.other: Side | None = None
        self.waiting: deque[Slot] = deque()

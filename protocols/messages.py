"""What nodes say to each other. Nothing here is changed once it is sent.

``Track`` and ``Packet`` are made several times a pair, and so do without the cost of freezing.
"""

from __future__ import annotations

from dataclasses import dataclass

Path = tuple[str, ...]
# Per swap, from the source's side: the times of its two heralds and of the swap.
History = tuple[tuple[float, float, float], ...]


@dataclass(frozen=True, slots=True)
class Circuit:
    """One use of a path by a demand. A path that is set up again gets a new ``id``.

    With ``detour``, the source has no replacement left, so the node before a failure starts a
    search that keeps clear of ``avoid``. ``max_rounds`` is set when the source vets each pair's
    fidelity, and limits its purification. ``slice_s`` is how long a turn it needs on a link
    that has too few lanes to go round.
    """

    id: str
    demand: int
    path: Path
    opened_s: float = 0.0
    delay_s: float = 0.0
    slice_s: float = 1.0
    detour: bool = False
    avoid: frozenset[str] = frozenset()
    max_rounds: int | None = None


@dataclass(frozen=True, slots=True)
class Setup:
    """Open a circuit. With ``standby_s``, hold link pairs that long and do not swap."""

    circuit: Circuit
    standby_s: float | None = None


@dataclass(frozen=True, slots=True)
class Wake:
    """Put a standby circuit to work. Unlike ``Setup``, it cannot reopen one that has closed."""

    circuit: Circuit


@dataclass(frozen=True, slots=True)
class Close:
    """Let a circuit go. It travels away from whichever node decided so."""

    circuit_id: str


@dataclass(slots=True)
class Track:
    """The swap outcomes from one end up to link pair ``pair``, on their way to the other end.

    ``origin`` is the link pair at the end where the track began.
    """

    circuit: Circuit
    pair: int
    origin: int
    flips: int
    history: History = ()


@dataclass(frozen=True, slots=True)
class Drop:
    """The sender's side of this link pair is gone, and with it the chain it belonged to."""

    pair: int


@dataclass(frozen=True, slots=True)
class Revoke:
    """To an end: the other end will never hold the partner of your link pair ``pair``."""

    pair: int


@dataclass(frozen=True, slots=True)
class EndPair:
    """An end-to-end pair, named by its link pairs at the source and at the target."""

    at_source: int
    at_target: int


@dataclass(frozen=True, slots=True)
class Accept:
    """To the target: this pair is good enough to deliver."""

    circuit: Circuit
    pair: EndPair


@dataclass(frozen=True, slots=True)
class Purify:
    """To the target: do your half, and if ``final`` deliver the pair on success."""

    circuit: Circuit
    kept: EndPair
    sacrificed: EndPair
    outcome: int
    final: bool


@dataclass(frozen=True, slots=True)
class Purified:
    """To the source: the outcomes agreed. A failure is reported by ``Revoke``."""

    pair: int


@dataclass(frozen=True, slots=True)
class Notice:
    """``node``'s memory, or its link to ``neighbour``, has failed or is restored.

    ``route`` is what is left of the way to a source. Of two notices on one matter the later
    counts; ``issued_s`` comes before ``sequence`` because a crash resets the count.
    """

    node: str
    neighbour: str | None
    failed: bool
    issued_s: float
    sequence: int
    route: Path = ()


@dataclass(frozen=True, slots=True)
class DeadLanes:
    """The lanes of this link whose slots do not work at the sender."""

    lanes: frozenset[int]


@dataclass(frozen=True, slots=True)
class Survey:
    """Walks a path that is believed broken, and returns as ``Clear`` if it gets through."""

    path: Path
    started_s: float


@dataclass(frozen=True, slots=True)
class Clear:
    """To the source: nothing on this path was broken when the survey passed."""

    path: Path
    started_s: float


@dataclass(frozen=True, slots=True)
class Search:
    """A greedy walk. ``path`` leads from the source to the receiver."""

    demand: int
    target: str
    target_position: tuple[int, ...]
    path: Path
    visited: frozenset[str]
    started_s: float


@dataclass(frozen=True, slots=True)
class Found:
    """To the source: the path that a search found, if any."""

    demand: int
    path: Path | None
    started_s: float


@dataclass(frozen=True, slots=True)
class Relay:
    """Carries a message hop by hop along what is left of ``route``."""

    route: Path
    message: Message


@dataclass(frozen=True, slots=True)
class Heartbeat:
    """Asks only to be acknowledged."""


@dataclass(frozen=True, slots=True)
class Ack:
    """Every packet numbered below ``expected`` has arrived."""

    expected: int


Message = (
    Setup
    | Wake
    | Close
    | Track
    | Drop
    | Revoke
    | Accept
    | Purify
    | Purified
    | Notice
    | DeadLanes
    | Survey
    | Clear
    | Search
    | Found
    | Relay
    | Heartbeat
    | Ack
)


@dataclass(slots=True)
class Packet:
    """A message on one channel, numbered within an ``epoch``. If ``urgent``, acknowledge it now."""

    epoch: float
    sequence: int
    urgent: bool
    message: Message

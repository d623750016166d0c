"""What nodes say to each other. Nothing here is changed once it is sent.

What is made several times a pair, such as a ``Track``, does without the cost of freezing.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, get_args

from ..physics import PairState
from ..routing.sharing.resources import Footprint
from ..routing.sharing.spoiling import EndCutoff
from ..routing.tuning.choices import Tuned

Path = tuple[str, ...]
# The demand of what serves the contacts' stock.
STOCK = -1
_DRAIN_DELAYS, _DRAIN_MARGIN_S = 4, 1e-3


@dataclass(slots=True)
class SwapRecord:
    """What the source needs to know of one swap, and of the link beyond it, to estimate a state.

    The attempts are those that the repeater made while it stored each qubit. ``onward_state`` is
    the estimate of a purified link pair at ``onward_link_s``.
    """

    onward_link_s: float
    swap_s: float
    attempts_behind: float = 0.0
    attempts_onward: float = 0.0
    onward_state: PairState | None = None


# From the source's side.
History = tuple[SwapRecord, ...]


@dataclass(slots=True)
class Estimate:
    """The state that a pair has at ``time_s`` if the hardware is as specified."""

    state: PairState
    time_s: float


@dataclass(frozen=True, slots=True)
class HalfRound:
    """When one end did its half of a purification, and the attempts that each qubit had met."""

    at_s: float
    kept_attempts: float = 0.0
    spent_attempts: float = 0.0


@dataclass(frozen=True, slots=True)
class Circuit:
    """One use of a path by a demand. A path that is set up again gets a new ``id``.

    With ``detour``, the source has no replacement left, so the node before a failure starts a
    search that keeps clear of ``avoid`` and starts from ``floor_per_s``. ``max_rounds`` is set when
    the source checks each pair's fidelity, and limits its purification. ``slice_s`` is how long a
    turn it needs on a link that has too few lanes to go round. ``link_rounds`` are the rounds of
    purification on each link, and ``ranks`` the repeaters' places in the swap order, unless all are
    equal. With ``measure`` the ends measure at once, and with ``shares_ages`` every swap tells both
    sides how old the joined pair is. Where nodes pool their positions, ``lanes`` are the most that
    it takes on each link. A short request gives ``work_s``, the time that it would take alone.

    ``path`` names real nodes. If it runs beneath contacts with ``via``, ``contacts`` is the path
    that was chosen. It takes stored pairs up to the age ``oldest_s``. With ``bypasses``, even if
    there are none, it is repaired locally, as it last was at ``spliced_s``.

    ``tuned`` is what its source chose for it, if anything. That adds the ``cutoffs_s``: one for
    when it has its fewest lanes, and one for when it has all. Either may be infinite.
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
    floor_per_s: float = 0.0
    link_rounds: int = 0
    ranks: tuple[int, ...] = ()
    measure: bool = False
    shares_ages: bool = False
    lanes: tuple[int, ...] = ()
    weight: float = 1.0
    work_s: float | None = None
    contacts: Path = ()
    oldest_s: float = math.inf
    bypasses: tuple[Path, ...] | None = None
    tuned: Tuned | None = None
    cutoffs_s: tuple[float, float] | None = None
    spliced_s: float = -math.inf

    @property
    def route(self) -> Path:
        """The path as plans and results give it."""
        return self.contacts or self.path

    @property
    def drain_s(self) -> float:
        """The time in which messages about its pairs arrive, if they ever do."""
        return _DRAIN_DELAYS * self.delay_s + _DRAIN_MARGIN_S


@dataclass(frozen=True, slots=True)
class Setup:
    """Open a circuit. With ``standby_s``, its links only keep a stock, renewed that often."""

    circuit: Circuit
    standby_s: float | None = None


@dataclass(frozen=True, slots=True)
class Wake:
    """Put a standby circuit to work. Unlike ``Setup``, it cannot reopen one that has closed."""

    circuit: Circuit


@dataclass(slots=True)
class Rest:
    """To the repeaters: a circuit's users have no request waiting, or have one again."""

    circuit_id: str
    resting: bool


@dataclass(frozen=True, slots=True)
class Close:
    """Let a circuit go, or only a ``bypassed`` stretch. It travels away from the decider."""

    circuit_id: str
    bypassed: bool = False


@dataclass(frozen=True, slots=True)
class Break:
    """To a neighbour: this link is lost to the circuit. Keep the rest for a bypass."""

    circuit_id: str


@dataclass(frozen=True, slots=True)
class Bypass:
    """To the first node of ``way``: lead the circuit along it, to where it meets the path again."""

    circuit_id: str
    way: Path


@dataclass(frozen=True, slots=True)
class Reroute:
    """To a neighbour: the circuit has a new path on the sender's side."""

    circuit: Circuit


@dataclass(frozen=True, slots=True)
class Take:
    """To the other end of a contact: its stored ``pair`` now serves this circuit."""

    circuit: Circuit
    pair: int


@dataclass(frozen=True, slots=True, eq=False)
class Claim:
    """A circuit's claim on the lanes of its path. A later ``revision`` takes its place.

    For each link it gives the ``lanes`` that work, as far as its source knows, those that it
    ``needs`` at once, and the mean time that one takes for a pair. It wants turns of ``turn_s``,
    and as a mean in time no more than ``lanes_wanted``, if that is set. Beside quicker rivals it
    can do with ``shortest_turn_s``, or with ``rest_turn_s`` if its slowest link stays lit.
    ``footprint`` adds the emitters and positions that it takes. ``owed_s`` is all the time on lanes
    that it has asked for beyond its share. A request that ``is_short`` queues with its like.
    ``patience`` is the factor by which others' attempts may slow its links. One that
    ``takes_spares`` also gets lanes that nobody can use along a whole path, unless its
    ``cutoff`` makes them harmful. One that ``likes_width`` does better on all its lanes in fewer
    turns. One that wants no lanes is withdrawn.
    """

    circuit: str
    path: Path
    lanes: tuple[int, ...]
    needs: tuple[int, ...]
    link_times_s: tuple[float, ...]
    turn_s: float
    weight: float = 1.0
    lanes_wanted: float | None = None
    issued_s: float = 0.0
    revision: int = 0
    shortest_turn_s: float | None = None
    rest_turn_s: float | None = None
    footprint: Footprint | None = field(default=None, repr=False)
    owed_s: float = 0.0
    is_short: bool = False
    patience: float = math.inf
    takes_spares: bool = True
    cutoff: EndCutoff | None = None
    likes_width: bool = False


@dataclass(frozen=True, slots=True)
class Claims:
    """To a neighbour: claims that may be new to it, and the circuits whose claims have ``ended``.

    ``latest`` is the tick at which the last change takes force, and ``earlier`` the tables of
    claims in force before it. The ``first`` since the link came into use has every claim that
    the sender knows, and asks for the same in return.
    """

    claims: tuple[Claim, ...]
    ended: tuple[str, ...]
    latest: int
    first: bool = False
    earlier: tuple[Any, ...] = field(default=(), repr=False)

    def __deepcopy__(self, _memo: object) -> Claims:
        # A channel may copy what it carries, but nodes know a claim or a table by its identity.
        return self


@dataclass(slots=True)
class Track:
    """The swap outcomes from one end up to link pair ``pair``, on their way to the other end.

    ``origin`` is the link pair at the end where the track began. If a circuit's pairs may come by
    more than one way, ``hops`` has the nodes from that end to the sender.
    """

    circuit: Circuit
    pair: int
    origin: int
    flips: int
    history: History = ()
    hops: Path = ()


@dataclass(frozen=True, slots=True)
class Joined:
    """Link pair ``pair`` is part of one that reaches ``links`` links from the receiver.

    The oldest link that the sender knows of in it was emitted at ``born_s``.
    """

    pair: int
    links: int
    born_s: float


@dataclass(frozen=True, slots=True)
class LinkOutcome:
    """To a neighbour: the sender's half of a purification of two of their link pairs."""

    kept: int
    spent: int
    outcome: int
    half: HalfRound


@dataclass(frozen=True, slots=True)
class Drop:
    """The sender's side of this link pair is gone, and with it the chain it belonged to."""

    pair: int


@dataclass(frozen=True, slots=True)
class Revoke:
    """To an end: the other end will never hold the partner of your link pair ``pair``."""

    pair: int


@dataclass(slots=True)
class EndPair:
    """An end-to-end pair, named by its link pairs at the source and at the target."""

    at_source: int
    at_target: int


@dataclass(slots=True)
class Accept:
    """To the target: this pair is good enough to deliver, unless it has fallen below ``minimum``.

    ``estimate`` leaves out the target's attempts, and the source makes at most ``attempts_per_s``.
    """

    circuit: Circuit
    pair: EndPair
    estimate: Estimate | None = None
    minimum: float = 0.0
    attempts_per_s: float = 0.0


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
    """To the source: the outcomes agreed. A failure is reported by ``Revoke``.

    ``half`` is the target's, which goes on to make at most ``attempts_per_s``.
    """

    pair: int
    half: HalfRound | None = None
    attempts_per_s: float = 0.0


@dataclass(frozen=True, slots=True)
class Notice:
    """``node``'s memory, or its link to ``neighbour``, has failed or is restored.

    ``route`` is what is left of the way to a source. Of two notices on one matter the later
    counts; ``issued_s`` comes before ``sequence`` because a crash resets the count. A link or a
    pool that works with fewer slots than it has gives their number as ``live_slots``. A link
    that heralds less often than it should gives the ``rate_share`` that is left.
    """

    node: str
    neighbour: str | None
    failed: bool
    issued_s: float
    sequence: int
    route: Path = ()
    live_slots: int | None = None
    rate_share: float = 1.0


@dataclass(frozen=True, slots=True)
class DeadLanes:
    """The lanes of this link whose slots do not work at the sender."""

    lanes: frozenset[int]


@dataclass(frozen=True, slots=True)
class Backing:
    """For each circuit that the sender's pool keeps short, the most lanes that it backs here."""

    limits: tuple[tuple[str, int], ...]


@dataclass(frozen=True, slots=True)
class Survey:
    """Walks a path that is believed broken, and returns as ``Clear`` if it gets through."""

    path: Path
    started_s: float
    demand: int = 0


@dataclass(frozen=True, slots=True)
class Clear:
    """To the source: nothing on this path was broken when the survey passed."""

    path: Path
    started_s: float
    demand: int = 0


@dataclass(frozen=True, slots=True)
class Lead:
    """A way that a search has not taken: from the end of ``path`` to a neighbour."""

    path: Path
    neighbour: str
    rate_per_s: float


@dataclass(frozen=True, slots=True)
class Gap:
    """A break in a circuit, with its nodes ``behind`` from the source on, and those ``ahead``."""

    circuit_id: str
    behind: Path
    ahead: Path


@dataclass(frozen=True, slots=True)
class Search:
    """A greedy walk. ``path`` leads from the source to the receiver.

    The source hears of repairs at the ``watched`` nodes anyway. The walk takes no ``shunned`` link,
    and none slower than ``floor_per_s`` while it has ``leads`` that are faster. One that is to
    bridge a ``gap`` ends at the first node ahead of it, and reports to the node before it.
    """

    demand: int
    target: str
    target_position: tuple[int, ...]
    path: Path
    visited: frozenset[str]
    started_s: float
    watched: frozenset[str] = frozenset()
    shunned: frozenset[tuple[str, str]] = frozenset()
    floor_per_s: float = 0.0
    leads: tuple[Lead, ...] = ()
    gap: Gap | None = None


@dataclass(frozen=True, slots=True)
class Found:
    """To the source: the path that a search found, if any. One with a floor lists its nodes too."""

    demand: int
    path: Path | None
    started_s: float
    entered: frozenset[str] = frozenset()
    gap: Gap | None = None


@dataclass(frozen=True, slots=True)
class Repaired:
    """To the source: something that a search had to pass by works again."""

    demand: int


@dataclass(frozen=True, slots=True)
class UserMessage:
    """What a user's ``protocol`` says to itself at the last node of ``path``, from the first."""

    protocol: str
    path: Path
    content: Any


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
    | Rest
    | Close
    | Break
    | Bypass
    | Reroute
    | Take
    | Claims
    | Track
    | Joined
    | LinkOutcome
    | Drop
    | Revoke
    | Accept
    | Purify
    | Purified
    | Notice
    | DeadLanes
    | Backing
    | Survey
    | Clear
    | Search
    | Found
    | Repaired
    | UserMessage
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


def unwrapped(message: Any, kind: type | None) -> Any:
    """A message out of its ``Relay`` and its ``UserMessage``, as far as it takes to find a kind."""
    if isinstance(message, Relay) and kind is not Relay:
        message = message.message
    is_own = kind is not None and kind not in get_args(Message)
    return message.content if is_own and isinstance(message, UserMessage) else message

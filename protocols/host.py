"""All that a protocol can see or do: a clock, timers, its neighbours and its own memory."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Any, Final, NamedTuple, Protocol, cast

from ..errors import InputError
from .messages import Circuit, Packet
from .settings import Purification

# A swap outcome, and the sum of several, is the correction it calls for: these bits, or 0.
FLIP_X = 1
FLIP_Z = 2


class Pending(Enum):
    """What a host answers when a swap or a correction has only begun."""

    LATER = "later"


LATER: Final = Pending.LATER


@dataclass(frozen=True, slots=True)
class Contact:
    """What a node knows of one of its links.

    ``slots`` are the node's own slot numbers; the i-th, lane i, faces the neighbour's i-th. At a
    node with a pool they only count the lanes, and ``LabHost.bind`` gives a lane its slot.
    ``delay_s`` bounds a message's one-way delay. ``herald_s`` is a qubit's age at its herald.
    On a ``lossy`` channel even swap outcomes are acknowledged at once. ``heartbeat_phase`` is
    the share of an interval by which heartbeats fall after its whole multiples, and
    ``refresh_phase`` the share of its usual time after which a warm circuit is first refreshed.
    """

    neighbour: str
    slots: range
    delay_s: float
    herald_s: float = 0.0
    lossy: bool = False
    heartbeat_phase: float = 0.0
    refresh_phase: float = 0.0


class EmitterShare(NamedTuple):
    """The link pairs a second that a circuit is due, and the seconds' worth that it is owed on top.

    The rate is infinite for one that has its emitters in turns, and goes first while it has lanes.
    ``owed_s`` is a running total, so only its growth counts. Its turns on lanes last ``turn_s``.
    """

    link_pairs_per_s: float
    owed_s: float = 0.0
    turn_s: float = 0.0


class Probe(Enum):
    """The outcome of reading back the probe qubit."""

    GOOD = "good"
    WRONG = "wrong"
    LOST = "lost"


@dataclass(frozen=True, slots=True)
class Reading:
    """One probe round: the probe's outcome, and the slots that did not respond."""

    probe: Probe
    dead_slots: frozenset[int] = frozenset()


@dataclass(slots=True)
class Delivery:
    """One end's claim to hold half of a pair. Both ends give the same ``pair``."""

    circuit: Circuit
    pair: int
    slot: int


class Host(Protocol):
    """One node's view of the world.

    The host answers through the node's ``NodeAgent``: ``on_packet``, ``on_herald``,
    ``on_reading``, ``on_swapped``, ``on_corrected`` and ``release``.
    """

    name: str

    def now(self) -> float:
        """The time in seconds. Clocks are synchronised, as heralding needs anyway."""

    def call_later(self, delay_s: float, callback: Callable[[Any], None], argument: Any) -> None:
        """Call ``callback(argument)`` after a delay. There is no cancelling: ignore stale calls."""

    def send(self, neighbour: str, packet: Packet) -> None:
        """Put a packet on the classical channel, which may lose, repeat or reorder it."""

    def emit(self, kind: str, **details: Any) -> None:
        """Report an event, with JSON-ready details."""

    def offer(self, slot: int, label: str | None) -> None:
        """Attempt link pairs in an empty slot until one is heralded; ``None`` stops.

        Attempts can succeed only while the neighbour offers the same label on that lane.
        """

    def swap(self, first: int, second: int) -> int | Pending | None:
        """Bell-measure two slots, emptying them. Return the outcome, or ``None`` on failure.

        If that takes time, return ``LATER`` and then call ``on_swapped(first, outcome)``.
        """

    def correct(self, slot: int, flips: int) -> Pending | None:
        """Apply X if ``flips`` has FLIP_X, then Z if it has FLIP_Z.

        If that takes time, return ``LATER`` and then call ``on_corrected(slot)``.
        """

    def purify(
        self, kept: int, sacrificed: int, protocol: Purification, at_source: bool, shared_seed: int
    ) -> int:
        """Do this end's half of a purification, emptying ``sacrificed``; return its outcome.

        Both ends pass the same ``shared_seed``, from which BBPSSW draws its twirl.
        """

    def discard(self, slot: int) -> None:
        """Empty a slot."""

    def await_reading(self, skip_runs_below: int) -> None:
        """Ask for one probe reading: the next if ``skip_runs_below`` is 0.

        Otherwise the host may pass over good readings and runs of wrong ones shorter than that,
        or, straight after a lost probe, over further losses. It never passes over a first loss or
        a change in the dead slots.
        """

    def deliver(self, delivery: Delivery) -> None:
        """Hand a slot to the application, which gives it back by ``NodeAgent.release``."""

    def withdraw(self, slot: int) -> None:
        """Tell the application that the other end may never deliver its half of this pair."""


class LabHost(Host, Protocol):
    """What some hardware keys and ``measure`` ask of a host. One that meets none can do without."""

    def attempts(self) -> float:
        """How many attempts this node has made on all its links, counting parts of one."""

    def call_last(self, delay_s: float, callback: Callable[[Any], None], argument: Any) -> None:
        """As ``call_later``, but after everything else that happens in that instant."""

    def describe(self, label: str, standing_by: bool, measuring: bool) -> None:
        """Tell the link layer how this node treats the pairs of a label.

        Attempts that are ``standing_by`` get only the emitters that are left over. A node that is
        ``measuring`` does so as it emits, and stores nothing.
        """

    def share_emitters(self, shares: Mapping[str, EmitterShare]) -> None:
        """Tell the link layer what each label is due. The one furthest behind goes first."""

    def note_pace(self, circuit: Circuit, pace: float) -> None:
        """For the record: others' attempts leave a circuit this share of its speed in its turns."""

    def note_wait(self, circuit: Circuit, cause: object, waiting: bool) -> None:
        """For the record: a ``cause`` has begun or ceased to keep a circuit waiting for a turn."""

    def measure(self, slot: int, record: int, at_emission: bool) -> None:
        """Measure a slot's qubit, emptying it. From now on the number ``record`` stands for it."""

    def bind(self, slot: int, neighbour: str | None, lane: int = 0) -> None:
        """Make a slot of this node's pool the end of a lane, or with ``None`` of no lane.

        The slot is not on offer. It keeps its qubit, if it has one.
        """


def lab_host(host: Host, method: str) -> LabHost:
    """A host that has one of ``LabHost``'s methods, or an error that names it."""
    if not hasattr(host, method):
        raise InputError(
            f"These settings need the host of {host.name} to have the method {method}, which "
            f"{type(host).__name__} lacks; see LabHost."
        )
    return cast(LabHost, host)

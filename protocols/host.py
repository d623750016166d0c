"""All that a protocol can see or do: a clock, timers, its neighbours and its own memory."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Any, Protocol

from .messages import Circuit, Packet
from .settings import Purification

# A swap outcome, and the sum of several, is the correction it calls for: these bits, or 0.
FLIP_X = 1
FLIP_Z = 2


@dataclass(frozen=True, slots=True)
class Contact:
    """What a node knows of one of its links.

    ``slots`` are the node's own slot numbers; the i-th, lane i, faces the neighbour's i-th.
    ``delay_s`` bounds a message's one-way delay. ``herald_s`` is a qubit's age at its herald.
    On a ``lossy`` channel even swap outcomes are acknowledged at once.
    """

    neighbour: str
    slots: range
    delay_s: float
    herald_s: float = 0.0
    lossy: bool = False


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
    ``on_reading`` and ``release``.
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

    def swap(self, first: int, second: int) -> int | None:
        """Bell-measure two slots, emptying them. Return the outcome, or ``None`` on failure."""

    def correct(self, slot: int, flips: int) -> None:
        """Apply X if ``flips`` has FLIP_X, then Z if it has FLIP_Z."""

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

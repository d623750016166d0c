"""The hardware of a node as it really is, which only the engine may see."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

from ...physics import Equipment, MemoryNoise, NodeModel
from ..clock import TICKS_PER_S
from .holdings import Holding

if TYPE_CHECKING:
    from ...protocols import NodeAgent
    from ...protocols.host import EmitterShare
    from ...protocols.messages import Packet


class Attempts:
    """The lane that a position is one end of. This base does nothing."""

    __slots__ = ()

    def on_offer(self) -> None:
        """The position's ``label`` has changed."""

    def on_fault_change(self) -> None:
        """The position's ``faults`` have changed."""

    def rebind(self, old: MemoryPosition, new: MemoryPosition) -> None:
        """Put another position at one end."""

    @property
    def age(self) -> int:
        """The ticks from a pair's emission to its herald."""
        return 0


# What a position of a pool has for a lane while it serves no link.
NO_LANE = Attempts()


class SlowGates(Protocol):
    """Gates that end later, at a time that only they know. Each calls its ``done`` once."""

    def swap(
        self, first: MemoryPosition, second: MemoryPosition, done: Callable[[int | None], None]
    ) -> None:
        """Begin a swap. It empties both positions, and gives ``None`` if it has no outcome."""

    def correct(self, position: MemoryPosition, flips: int, done: Callable[[], None]) -> bool:
        """Begin a correction; or return False, and never call ``done``, if it takes no time."""


class Boot(Protocol):
    """The way in to a node's protocols, from one boot until a crash ends ``alive``."""

    alive: bool
    herald: Callable[[int, int], None]
    receive: Callable[[str, Packet], None]
    release: Callable[[int], None]


class MemoryPosition:
    """The memory position behind a slot.

    ``label`` is what the node offers in it, ``faults`` counts the failures that hold it dead, and
    ``claim`` is the pair it was last delivered as. ``qubit`` is the backend's to use, and has been
    dephased by the node's first ``attempts``. With a negative number and no lane, a position is the
    record of a measured qubit, which no failure of the memory reaches.

    ``mate`` truly has the other half of its heralded pair, and ``holding`` is that of the contact
    whose pair it is, if any.
    """

    __slots__ = (
        *("attempts", "claim", "faults", "holding", "label"),
        *("lane", "mate", "node", "number", "qubit"),
    )

    def __init__(self, node: PhysicalNode, number: int) -> None:
        self.node = node
        self.number = number
        self.lane = NO_LANE
        self.label: str | None = None
        self.faults = 0
        self.claim = 0
        self.attempts = 0.0
        self.qubit: Any = None
        self.mate: MemoryPosition | None = None
        self.holding: Holding | None = None

    def pair_with(self, mate: MemoryPosition, holding: Holding | None) -> None:
        """The two positions now hold one pair."""
        self.mate, mate.mate = mate, self
        self.holding = mate.holding = holding
        if holding is not None:
            holding.gain()

    def part(self) -> MemoryPosition | None:
        """The qubit is used up, given up or lost. Return the mate that it had."""
        mate = self.mate
        if mate is not None:
            self.mate = mate.mate = None
            if self.holding is not None:
                self.holding.lose()
        return mate

    def unbind(self) -> None:
        """Leave the lane, as a position of a pool may."""
        self.lane.rebind(self, self.node.vacancy)


class PhysicalNode:
    """A node's memory, its faults and the agent that runs on it.

    Without ``gates``, swaps and corrections take no time. ``standing_by`` and ``measuring`` are the
    labels that the node has so described. ``spanning`` has its contacts with ``via``, by far end.
    ``model`` is its specification, and ``actual`` what it is now.
    """

    host: Boot
    agent: NodeAgent

    def __init__(self, name: str, equipment: Equipment) -> None:
        self.name = name
        self.model = self.actual = equipment.node(name)
        self.gates: SlowGates | None = None
        self.spanning: dict[PhysicalNode, Holding] = {}
        self.boots = 0
        self.crashes = 0
        self.memory_faults = 0
        self.slot_faults: list[int] = []
        self.noise: MemoryNoise = self.model.memory
        # While true, storage is a Pauli channel with the same two rates as ever.
        self.steady = not (self.noise.rest_z or self.model.attempt_dephasing)
        self.transverse_per_tick = self.noise.transverse_rate_per_s / TICKS_PER_S
        self.longitudinal_per_tick = self.noise.longitudinal_rate_per_s / TICKS_PER_S
        self.swap_shares = _swap_shares(self.model)
        self.longest_swap_s = self.model.swap_duration_s
        # Whether its swaps, and its purifications, have other errors than they should.
        self.spoils_swaps = self.spoils_purification = False
        # Each ``attempt_dephasing`` that it has had, and the count of attempts at which it began.
        self._harms, self._harm_starts = [self.model.attempt_dephasing], [0.0]
        self.dephases = bool(self.model.attempt_dephasing)
        # Each noise that the memory has had, and the tick at which it began.
        self._noises, self._noise_starts = [self.noise], [0]
        self._equipment = equipment
        self.standing_by: set[str] = set()
        self.measuring: set[str] = set()
        self.emitter_shares: Mapping[str, EmitterShare] = {}
        self.starving_lag = math.inf
        # The lead of the circuit that last got an emitter here, at which a newcomer starts.
        self.lead_served = 0.0
        # That of the last one to go first because it was starving.
        self.lead_starved = -math.inf
        self._attempts = self._attempts_per_tick = 0.0
        self._attempts_counted = 0

    @cached_property
    def slots(self) -> dict[str, range]:
        """The slot numbers that face each neighbour, or with a pool the numbers of the lanes."""
        slots, first = {}, 0
        for neighbour in self._equipment.network.contacts(self.name):
            count = self._equipment.link(self.name, neighbour).slots
            slots[neighbour] = range(first, first + count)
            first += 0 if self.model.memories_per_node else count
        return slots

    @cached_property
    def positions(self) -> list[MemoryPosition]:
        """The positions, by slot number."""
        count = self.model.memories_per_node or sum(map(len, self.slots.values()))
        return [MemoryPosition(self, number) for number in range(count)]

    @cached_property
    def vacancy(self) -> MemoryPosition:
        """Stands at this end of each lane that the pool does not back. It is never on offer."""
        return MemoryPosition(self, -1)

    def lane_ends(self, neighbour: str) -> list[MemoryPosition]:
        """What is at this end of each lane of a new link."""
        pooled = self.model.memories_per_node
        return [self.vacancy if pooled else self.positions[n] for n in self.slots[neighbour]]

    def attempts(self, now: int) -> float:
        """The attempts made so far on all links, each spread evenly over its period."""
        return self._attempts + self._attempts_per_tick * (now - self._attempts_counted)

    def set_attempt_rate(self, now: int, per_tick: float) -> None:
        """A lane has begun or ceased to attempt."""
        self._attempts, self._attempts_counted = self.attempts(now), now
        self._attempts_per_tick = per_tick

    def change(self, actual: NodeModel, noise: MemoryNoise, now: int) -> None:
        """The hardware is now this. ``noise`` is the model's own, unless that is degraded."""
        self.actual, self.noise, self.steady = actual, noise, False
        self._noises.append(noise)
        self._noise_starts.append(now)
        self.swap_shares = _swap_shares(actual)
        self.longest_swap_s = max(self.longest_swap_s, actual.swap_duration_s)
        self.spoils_swaps = self.swap_shares != _swap_shares(self.model)
        self.spoils_purification = actual.gates != self.model.gates
        if actual.attempt_dephasing != self._harms[-1]:
            self._harms.append(actual.attempt_dephasing)
            self._harm_starts.append(self.attempts(now))
            self.dephases = True

    def attempt_harm(self, since: float, until: float) -> tuple[float, bool]:
        """The coherence left between two counts of attempts, and whether any were degraded."""
        left, degraded = 1.0, False
        for harm, start in zip(reversed(self._harms), reversed(self._harm_starts), strict=True):
            attempts, until = until - max(start, since), start
            left *= math.pow(1 - harm, attempts)
            degraded |= attempts > 0 and harm != self.model.attempt_dephasing
            if start <= since:
                break
        return left, degraded

    def spells(self, since: int, now: int) -> Iterator[tuple[MemoryNoise, float]]:
        """Each noise that acted between two ticks, in order, with its duration in seconds."""
        starts = self._noise_starts
        for index in range(max(0, bisect_right(starts, since) - 1), len(starts)):
            end = starts[index + 1] if index + 1 < len(starts) else now
            if (ticks := end - max(starts[index], since)) > 0:
                yield self._noises[index], ticks / TICKS_PER_S


def _swap_shares(model: NodeModel) -> tuple[float, float]:
    """What a swap leaves of correlations.

    A misread bit acts as a flip before the measurement: once on X or Z, and twice on Y, which
    loses the second share as well.
    """
    read = 1.0 - 2 * model.readout_error
    return (1.0 - model.swap_error) * read, read

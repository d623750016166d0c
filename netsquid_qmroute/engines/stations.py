"""The hardware of a node as it really is, which only the engine may see."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ..physics import Depolarising, Equipment, MemoryNoise
from .clock import TICKS_PER_S

if TYPE_CHECKING:
    from ..protocols import NodeAgent
    from .host import EngineHost
    from .links import Lane


class Cell:
    """The memory position behind a slot.

    ``label`` is what the node offers in it, ``faults`` counts the failures that hold it dead, and
    ``claim`` is the pair it was last delivered as. ``qubit`` is the backend's to use.
    """

    __slots__ = ("claim", "faults", "label", "lane", "number", "qubit", "station")
    lane: Lane

    def __init__(self, station: Station, number: int) -> None:
        self.station = station
        self.number = number
        self.label: str | None = None
        self.faults = 0
        self.claim = 0
        self.qubit: Any = None


class Station:
    """A node's memory, its faults and the agent that runs on it."""

    host: EngineHost
    agent: NodeAgent

    def __init__(self, name: str, equipment: Equipment) -> None:
        self.name = name
        self.model = equipment.node(name)
        self.boots = 0
        self.crashes = 0
        self.memory_faults = 0
        self.slot_faults: list[int] = []
        self.degradations: list[float] = []
        self.noise: MemoryNoise = self.model.memory
        # While true, storage is a Pauli channel with the same two rates as ever.
        self.steady = not self.noise.rest_z
        self.transverse_per_tick = self.noise.transverse_rate_per_s / TICKS_PER_S
        self.longitudinal_per_tick = self.noise.longitudinal_rate_per_s / TICKS_PER_S
        self._noise_history: list[tuple[int, MemoryNoise]] = [(0, self.noise)]
        self._equipment = equipment

    @cached_property
    def slots(self) -> dict[str, range]:
        """The slot numbers that face each neighbour."""
        slots, first = {}, 0
        for neighbour in self._equipment.network.contacts(self.name):
            count = self._equipment.link(self.name, neighbour).slots
            slots[neighbour] = range(first, first + count)
            first += count
        return slots

    @cached_property
    def cells(self) -> list[Cell]:
        """The cells, by slot number."""
        return [Cell(self, number) for slots in self.slots.values() for number in slots]

    def update_noise(self, now: int) -> None:
        """Follow ``degradations``: the worst of them replaces the memory's own noise."""
        worst = max(self.degradations, default=None)
        self.noise = self.model.memory if worst is None else Depolarising(worst)
        self.steady = False
        self._noise_history.append((now, self.noise))

    def spells(self, since: int, now: int) -> Iterator[tuple[MemoryNoise, float]]:
        """Each noise that acted between two ticks, in order, with its duration in seconds."""
        history = self._noise_history
        first = len(history) - 1
        while first > 0 and history[first][0] > since:
            first -= 1
        for index in range(first, len(history)):
            start, noise = history[index]
            end = history[index + 1][0] if index + 1 < len(history) else now
            if (ticks := end - max(start, since)) > 0:
                yield noise, ticks / TICKS_PER_S

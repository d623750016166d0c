"""Swaps that take a node's ``swap_duration_s``."""

from __future__ import annotations

from collections.abc import Callable

from ..clock import to_ticks
from .backend import Backend
from .nodes import MemoryPosition, PhysicalNode


class TimedSwaps:
    """The ``SlowGates`` of a node whose swaps all take the same time, and may overlap.

    The qubits stop ageing as the swap begins, since ``swap_error`` is all its noise. They stay in
    their positions until it ends, where a failure can still destroy them.
    """

    def __init__(self, backend: Backend, duration_s: float) -> None:
        self._clock = backend.clock
        self._qubits = backend.qubits
        self._ticks = to_ticks(duration_s)

    def swap(
        self, first: MemoryPosition, second: MemoryPosition, done: Callable[[int | None], None]
    ) -> None:
        self._qubits.suspend(first)
        self._qubits.suspend(second)
        begun_with = first.qubit

        def finish(_: None) -> None:
            # After a crash the positions are empty, or hold the next boot's qubits.
            done(self._qubits.swap(first, second) if first.qubit is begun_with else None)

        self._clock.after(self._ticks, finish, None)

    def correct(self, position: MemoryPosition, flips: int, done: Callable[[], None]) -> bool:
        return False


def time_swaps(node: PhysicalNode, backend: Backend) -> None:
    """Let a node's swaps take what its hardware now says, unless it has gates of the user's."""
    if node.gates is None or isinstance(node.gates, TimedSwaps):
        duration_s = node.actual.swap_duration_s
        node.gates = TimedSwaps(backend, duration_s) if duration_s else None

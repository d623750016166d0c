"""Failure detection: judge the node's own memory by its probe readings."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

from .host import Host, Probe, Reading


class DetectionPolicy(ABC):
    """Turns one node's probe readings into a verdict."""

    @abstractmethod
    def judge(self, probe: Probe) -> bool:
        """Take the next reading and say whether the memory now counts as failed."""

    @property
    def skip_runs_below(self) -> int:
        """Runs of wrong readings shorter than this, and good ones, would change nothing now.

        Straight after a lost probe, any value above 0 says instead that further losses would
        change nothing. The default of 0 asks for every reading, which is slow on large networks.
        """
        return 0


class ConsecutiveErrors(DetectionPolicy):
    """A lost probe is a failure at once; wrong readings are when enough come in a row.

    After a loss one good reading restores the node. After wrong readings it takes
    ``good_in_a_row``, because a memory without coherence still reads well half the time.
    """

    def __init__(self, wrong_in_a_row: int = 3, good_in_a_row: int = 20) -> None:
        self._wrong_in_a_row = wrong_in_a_row
        self._good_in_a_row = good_in_a_row
        self._wrong = 0
        self._good_needed = 0
        self._distrusted = False
        self._lost = False

    def judge(self, probe: Probe) -> bool:
        self._wrong = self._wrong + 1 if probe is Probe.WRONG else 0
        self._lost = probe is Probe.LOST
        if probe is Probe.GOOD:
            self._good_needed = max(0, self._good_needed - 1)
            self._distrusted = self._distrusted and self._good_needed > 0
        elif self._distrusted or self._wrong >= self._wrong_in_a_row:
            self._distrusted = True
            self._good_needed = self._good_in_a_row
        elif self._lost:
            self._good_needed = 1
        return self._good_needed > 0

    @property
    def skip_runs_below(self) -> int:
        at_rest = self._lost or not (self._wrong or self._good_needed)
        return self._wrong_in_a_row if at_rest else 0


class Detection:
    """Feeds readings to a policy and reports each change of verdict and of dead slots."""

    def __init__(
        self,
        host: Host,
        policy: DetectionPolicy,
        on_verdict: Callable[[bool], None],
        on_dead_slots: Callable[[frozenset[int]], None],
    ) -> None:
        self.failed = False
        self.running = False
        self._host = host
        self._policy = policy
        self._on_verdict = on_verdict
        self._on_dead_slots = on_dead_slots
        self._dead_slots: frozenset[int] = frozenset()

    def start(self) -> None:
        """Begin probing."""
        self.running = True
        self._host.await_reading(self._policy.skip_runs_below)

    def stop(self) -> None:
        """Stop probing; the last verdict stands."""
        self.running = False

    def on_reading(self, reading: Reading) -> None:
        """Take a reading from the host."""
        if not self.running:
            return
        failed = self._policy.judge(reading.probe)
        if reading.dead_slots != self._dead_slots:
            self._dead_slots = reading.dead_slots
            self._host.emit("slots_changed", dead_slots=sorted(reading.dead_slots))
            self._on_dead_slots(reading.dead_slots)
        if failed != self.failed:
            self.failed = failed
            self._host.emit("failure_detected" if failed else "restored", probe=reading.probe.value)
            self._on_verdict(failed)
        self._host.await_reading(self._policy.skip_runs_below)

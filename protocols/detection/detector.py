"""Failure detection: judge the node's own memory by its probe readings."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

from ..host import Host, Probe, Reading
from ..sequential_test import Score, Tally
from ..timer_skipping import timer_skipping_of

# Runs in a row are skipped only after this many single readings, which cost little. That keeps
# the draws, and so the results, of shorter spells of distrust the same from release to release.
_SINGLE_READINGS = 5000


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


class _TallyPolicy(DetectionPolicy):
    """A lost probe is a failure at once; wrong readings are when the ``alarm`` tally says so."""

    def __init__(self, alarm: Tally, good_in_a_row: int) -> None:
        self._alarm = Score(alarm)
        self._repair = Score(Tally.in_a_row(Probe.GOOD, good_in_a_row))
        self._distrusted = False
        self._lost = False
        self._awaiting_good = False

    def judge(self, probe: Probe) -> bool:
        self._lost = probe is Probe.LOST
        self._awaiting_good = self._lost or (self._awaiting_good and probe is Probe.WRONG)
        if self._distrusted:
            self._distrusted = not self._repair.add(probe)
        elif self._lost:
            self._alarm.value = 0
        else:
            self._distrusted = self._alarm.add(probe)
        return self._distrusted or self._awaiting_good

    def deciding_score(self) -> Score | None:
        """The score on which alone the verdict hangs now, unless a probe has been lost."""
        if self._awaiting_good:
            return None
        return self._repair if self._distrusted else self._alarm


class ConsecutiveErrors(_TallyPolicy):
    """A lost probe is a failure at once; wrong readings are when enough come in a row.

    After a loss one good reading restores the node. After wrong readings it takes
    ``good_in_a_row``, because a memory without coherence still reads well half the time.
    """

    def __init__(self, wrong_in_a_row: int = 3, good_in_a_row: int = 20) -> None:
        super().__init__(Tally.in_a_row(Probe.WRONG, wrong_in_a_row), good_in_a_row)

    @property
    def skip_runs_below(self) -> int:
        at_rest = self._lost or not (self._alarm.value or self._distrusted or self._awaiting_good)
        return self._alarm.tally.threshold if at_rest else 0


class Cusum(_TallyPolicy):
    """Page's cumulative sum, which a good reading lowers but does not clear.

    A wrong reading adds ``gain`` and a good one takes off ``loss``; the memory has failed when
    the sum reaches ``threshold``. Lost probes and restoration are as in ``ConsecutiveErrors``.
    ``tune`` chooses the four numbers from a memory and a rate of false alarms.
    """

    def __init__(self, gain: int, loss: int, threshold: int, good_in_a_row: int) -> None:
        super().__init__(Tally(Probe.WRONG, gain, loss, threshold), good_in_a_row)

    @property
    def skip_runs_below(self) -> int:
        return int(self._lost)


class Detection:
    """Feeds readings to a policy and reports each change of verdict and of dead slots.

    With a ``watcher``, no reading is skipped, and it gets each.
    """

    def __init__(
        self,
        host: Host,
        policy: DetectionPolicy,
        on_verdict: Callable[[bool], None],
        on_dead_slots: Callable[[frozenset[int]], None],
        watcher: Callable[[Reading], None] | None = None,
    ) -> None:
        self.failed = self.lost_probe = False
        self.running = False
        self._host = host
        self._policy = policy
        self._watcher = watcher
        self._on_verdict = on_verdict
        self._on_dead_slots = on_dead_slots
        self._dead_slots: frozenset[int] = frozenset()
        self._since_verdict = 0

    def start(self) -> None:
        """Begin probing."""
        self.running = True
        self._await_reading()

    def stop(self) -> None:
        """Stop probing; the last verdict stands."""
        self.running = False

    def on_reading(self, reading: Reading) -> None:
        """Take a reading from the host."""
        if not self.running:
            return
        failed = self._policy.judge(reading.probe)
        self._since_verdict = self._since_verdict + 1 if failed == self.failed else 0
        if reading.dead_slots != self._dead_slots:
            self._dead_slots = reading.dead_slots
            self._host.emit("slots_changed", dead_slots=sorted(reading.dead_slots))
            self._on_dead_slots(reading.dead_slots)
        if failed != self.failed:
            self.failed, self.lost_probe = failed, reading.probe is Probe.LOST
            self._host.emit("failure_detected" if failed else "restored", probe=reading.probe.value)
            self._on_verdict(failed)
        if self._watcher:
            self._watcher(reading)
        self._await_reading()

    def _await_reading(self) -> None:
        if self._watcher:
            self._host.await_reading(0)
            return
        policy, score = self._policy, None
        # By exact type, since a user's subclass may look at every reading.
        if type(policy) is Cusum or (
            type(policy) is ConsecutiveErrors
            and self.failed
            and self._since_verdict >= _SINGLE_READINGS
        ):
            score = policy.deciding_score()
        if score is None or not timer_skipping_of(self._host).skip_readings(score):
            self._host.await_reading(policy.skip_runs_below)

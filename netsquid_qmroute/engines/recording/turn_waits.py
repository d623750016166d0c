"""How long a demand's paths have waited for their turns."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field

from ...protocols.messages import Path


@dataclass(slots=True)
class _PathWait:
    # By node, what keeps the path waiting there.
    causes: set[tuple[str, object]] = field(default_factory=set)
    since_s: float = 0.0
    earlier_s: float = 0.0
    began_s: float = 0.0


class TurnWaits:
    """A path waits while any of its links or pools has nothing for it."""

    def __init__(self) -> None:
        self.paths: defaultdict[Path, _PathWait] = defaultdict(_PathWait)
        # The share of its own speed at which a path runs between others' attempts.
        self.paces: dict[Path, float] = {}
        # When each path was last chosen or repaired, or gave a bad pair.
        self.unfit_s: dict[Path, float] = {}
        self._longest_s: dict[Path, float] = {}

    def note(self, path: Path, node: str, cause: object, waiting: bool, now_s: float) -> None:
        """Something at a node has begun or ceased to keep a path waiting."""
        wait = self.paths[path]
        if wait.causes:
            wait.earlier_s += now_s - wait.since_s
            self._longest_s[path] = self.longest_s(path, now_s)
        else:
            wait.began_s = now_s
        wait.since_s = now_s
        if waiting:
            wait.causes.add((node, cause))
        else:
            wait.causes.discard((node, cause))

    def on_crash(self, node: str, now_s: float) -> None:
        """A node that has crashed cannot say that a wait is over."""
        for path, wait in self.paths.items():
            for cause in [cause for name, cause in wait.causes if name == node]:
                self.note(path, node, cause, False, now_s)

    def waited_s(self, path: Path, now_s: float) -> float:
        """The time that a path has waited since it was last counted anew."""
        wait = self.paths.get(path)
        return wait.earlier_s + (now_s - wait.since_s) * bool(wait.causes) if wait else 0.0

    def longest_s(self, path: Path, now_s: float) -> float:
        """The longest that a path has ever waited at a stretch."""
        wait = self.paths.get(path)
        going_on_s = now_s - wait.began_s if wait and wait.causes else 0.0
        return max(self._longest_s.get(path, 0.0), going_on_s)

    def lost_to_others_s(self, path: Path, since_s: float, now_s: float) -> float:
        """How much sooner a path would have got this far by itself, once it was fit to."""
        span_s = max(0.0, now_s - max(since_s, self.unfit_s.get(path, since_s)))
        return span_s - max(0.0, span_s - self.waited_s(path, now_s)) * self.paces.get(path, 1.0)

    def resume(self, path: Path, now_s: float) -> None:
        """A path has been chosen or repaired, so its earlier waits kept it from nothing."""
        self.unfit_s[path] = now_s
        if path in self.paths:
            self._forget(path, now_s)

    def count_anew(self, now_s: float) -> None:
        """Forget the waits so far."""
        for path in list(self.paths):
            self._forget(path, now_s)

    def _forget(self, path: Path, now_s: float) -> None:
        if (wait := self.paths[path]).causes:
            wait.since_s, wait.earlier_s = now_s, 0.0
        else:
            del self.paths[path]

"""What one node has heard about failures. It may be out of date."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from .messages import Notice, Path

# A node's memory is (node, None); its link to a neighbour is (node, neighbour).
Part = tuple[str, str | None]


def parts_of(path: Path) -> Iterator[Part]:
    """Everything that a notice could name on a path."""
    yield from ((node, None) for node in path)
    for a, b in pairwise(path):
        yield from ((a, b), (b, a))


class Beliefs:
    """The latest notice on each part, and when each part was last heard to be restored."""

    def __init__(self) -> None:
        self._latest: dict[Part, tuple[float, int]] = {}
        self._failed: set[Part] = set()
        self._restored_s: dict[Part, float] = {}

    def learn(self, notice: Notice, now_s: float) -> bool:
        """Take a notice, unless a later one is known. Return whether a belief changed."""
        part, stamp = (notice.node, notice.neighbour), (notice.issued_s, notice.sequence)
        if part in self._latest and stamp <= self._latest[part]:
            return False
        self._latest[part] = stamp
        if not notice.failed:
            return self.restore(part, now_s)
        is_news = part not in self._failed
        self._failed.add(part)
        return is_news

    def restore(self, part: Part, now_s: float) -> bool:
        """Stop believing a part failed. Return whether it was."""
        if part not in self._failed:
            return False
        self._failed.remove(part)
        self._restored_s[part] = now_s
        return True

    def confirm(self, path: Path, started_s: float, now_s: float) -> None:
        """A message sent at ``started_s`` found this path whole, so older notices are void."""
        for part in parts_of(path):
            if part in self._failed and self._latest[part][0] <= started_s:
                self.restore(part, now_s)

    def forget(self) -> None:
        """Presume everything healthy."""
        self._failed.clear()

    def broken_part(self, path: Path) -> Part | None:
        """A part of the path that is believed failed, if there is one."""
        return next((part for part in parts_of(path) if part in self._failed), None)

    def restored_after(self, time_s: float) -> dict[Part, float]:
        """The parts heard to be restored later than a time, each with its time."""
        return {part: at_s for part, at_s in self._restored_s.items() if at_s > time_s}

    @property
    def failed(self) -> frozenset[Part]:
        """Every part that is believed failed."""
        return frozenset(self._failed)

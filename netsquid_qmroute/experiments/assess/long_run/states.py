"""The states of independent causes of failure, split into disjoint classes with their odds.

Only a cause that touches a path in use can change anything. So one class stands for all states in
which certain causes are down and those on the paths then in use are up. The likeliest classes are
listed, and the rest are sampled, which leaves the sum without bias.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from random import Random
from typing import NamedTuple

Causes = frozenset[int]


class FailureState(NamedTuple):
    """The causes that are ``down``, and those known to be ``up``; None if all others are."""

    probability: float
    down: Causes
    up: Causes | None


class StateSpace:
    """``touching`` gives the causes on the paths that are in use while some are down."""

    def __init__(self, down_shares: Sequence[float], touching: Callable[[Causes], Causes]) -> None:
        self._down_shares, self._touching = down_shares, touching
        # Each is a class yet to be split. Single failures come first, and then the likeliest.
        self._open: list[tuple[int, float, tuple[int, ...], Causes]] = [(0, -1.0, (), frozenset())]

    @property
    def unlisted(self) -> float:
        """The probability of the states that have not been listed."""
        return -sum(minus for _, minus, _, _ in self._open)

    def listed(self, most_down: float = math.inf) -> Iterator[FailureState]:
        """The next classes, for as long as they are wanted."""
        while self._open and self._open[0][0] <= most_down:
            _, minus, order, up = heapq.heappop(self._open)
            probability, down = -minus, frozenset(order)
            for cause in sorted(self._touching(down) - down - up):
                if branch := probability * self._down_shares[cause]:
                    more = (*order, cause)
                    heapq.heappush(self._open, (min(len(more), 2), -branch, more, up))
                probability *= 1 - self._down_shares[cause]
                up |= {cause}
            if probability:
                yield FailureState(probability, down, up)

    def draw(self, rng: Random) -> FailureState:
        """One of the unlisted states, to stand for them all."""
        ((*_, order, up),) = rng.choices(self._open, [-minus for _, minus, _, _ in self._open])
        shares = enumerate(self._down_shares)
        more = (cause for cause, share in shares if cause not in up and rng.random() < share)
        return FailureState(self.unlisted, frozenset((*order, *more)), None)

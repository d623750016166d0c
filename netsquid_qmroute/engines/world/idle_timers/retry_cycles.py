"""What a demand's latest rounds of retries have sent, and whether they repeat."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ....protocols.messages import Message
from .unreliable_wires import UnreliableWire

# Rounds are passed over only after so many have repeated, in a cycle no longer than this.
_ROUNDS_SEEN = 64
_LONGEST_CYCLE = 16
# On unreliable wires no two are alike, and so many give their mean.
_ROUNDS_SAMPLED = 400


@dataclass(slots=True)
class RetryCycle:
    """One firing of the retry timer, with the ticks after it at which its packets were sent."""

    tick: int = field(compare=False)
    delays: list[int] = field(default_factory=list)
    searched: bool = False
    last_arrival: int = field(default=0, compare=False)
    # Those on unreliable wires, by identity, so that a message tried again counts once.
    messages: dict[tuple[UnreliableWire, int], Message] = field(default_factory=dict, compare=False)


class UsualRounds(NamedTuple):
    """The ``cycle`` and ``weight`` of a ``PausedTimer``. No round sends for over ``longest`` ticks.

    A cycle has so many ``messages`` on unreliable ``wires``, each listed as often as it was used.
    """

    cycle: Sequence[Sequence[int]]
    longest: int
    weight: float = 1.0
    wires: Sequence[UnreliableWire] = ()
    messages: float = 0.0


class Rounds:
    """One demand's rounds since the last news, by their time in seconds as messages give it."""

    def __init__(self) -> None:
        self.search_under_way = False
        self.by_chance = False
        self._rounds: dict[float, RetryCycle] = {}

    def forget(self) -> None:
        """Something has changed, so earlier rounds say nothing about later ones."""
        self._rounds.clear()

    def begin(self, tick: int, time_s: float) -> None:
        """The timer fires."""
        self._rounds[time_s] = RetryCycle(tick)
        if len(self._rounds) > (_ROUNDS_SAMPLED if self.by_chance else _ROUNDS_SEEN):
            del self._rounds[next(iter(self._rounds))]

    def on_search(self, started_s: float) -> None:
        """A search begins."""
        self.search_under_way = True
        if started := self._started(started_s):
            started.searched = True

    def on_packet(self, started_s: float, tick: int, delay: int) -> None:
        """A packet of a round is sent, and will arrive ``delay`` later."""
        if started := self._started(started_s):
            started.delays.append(tick - started.tick)
            started.last_arrival = max(started.last_arrival, tick + delay)

    def on_unreliable_message(
        self, started_s: float, wire: UnreliableWire, message: Message
    ) -> None:
        """A message of a round, which must be acknowledged, is sent on an unreliable wire."""
        self.by_chance = True
        if started := self._started(started_s):
            started.messages[wire, id(message)] = message

    def cycle(self, now: int) -> UsualRounds | None:
        """The packets of the round that is due now and of those after it, if they repeat."""
        if len(self._rounds) < _ROUNDS_SEEN or self.search_under_way:
            return None
        rounds = list(self._rounds.values())
        length = _cycle_length(rounds[: _done(rounds, now)])
        if length and _may_rest_now(rounds, length):
            first = len(rounds) % length
            cycle = rounds[first : first + length]
            return UsualRounds([each.delays for each in cycle], _longest(cycle))
        return None

    def mean(self, now: int) -> UsualRounds | None:
        """What the rounds to come will send on average, once enough have passed without news."""
        if len(self._rounds) < _ROUNDS_SAMPLED or self.search_under_way:
            return None
        rounds = list(self._rounds.values())
        done = rounds[: _done(rounds, now)]
        length = _cycle_length([each.searched for each in done])
        if not done or (length and not _may_rest_now(rounds, length)):
            return None
        packets = sum(len(each.delays) for each in done) / len(done)
        wires = [wire for each in done for wire, _ in each.messages]
        firings = [(0,)] * (length or 1)
        messages = len(firings) * len(wires) / len(done)
        return UsualRounds(firings, _longest(done), packets, wires, messages)

    def _started(self, started_s: float) -> RetryCycle | None:
        """The round that began then. Work that belongs to none is no routine."""
        if started_s not in self._rounds:
            self.forget()
        return self._rounds.get(started_s)


def _done(rounds: Sequence[RetryCycle], now: int) -> int:
    """How many of the first rounds are over. A survey of a long path may still be on its way."""
    return next((i for i, each in enumerate(rounds) if each.last_arrival >= now), len(rounds))


def _longest(rounds: Sequence[RetryCycle]) -> int:
    return max(max(each.delays, default=0) for each in rounds)


def _cycle_length(items: Sequence[object]) -> int | None:
    lengths = range(1, min(_LONGEST_CYCLE, len(items) // 3) + 1)
    return next((length for length in lengths if items[length:] == items[:-length]), None)


def _may_rest_now(rounds: Sequence[RetryCycle], length: int) -> bool:
    """A rest must end, and therefore begin, where a search is due anyway.

    The source's own timer for searches has run out when it ends.
    """
    cycle = rounds[len(rounds) % length :][:length]
    return cycle[0].searched or not any(each.searched for each in cycle)

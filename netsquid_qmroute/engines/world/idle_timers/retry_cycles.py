"""What a demand's latest rounds of retries have sent, and whether they repeat."""

from __future__ import annotations

from dataclasses import dataclass, field

# Rounds are passed over only after so many have repeated, in a cycle no longer than this.
_ROUNDS_SEEN = 64
_LONGEST_CYCLE = 16


@dataclass(slots=True)
class RetryCycle:
    """One firing of the retry timer, with the ticks after it at which its packets were sent."""

    tick: int = field(compare=False)
    delays: list[int] = field(default_factory=list)
    searched: bool = False
    last_arrival: int = field(default=0, compare=False)


class Rounds:
    """One demand's rounds since the last news, by their time in seconds as messages give it."""

    def __init__(self) -> None:
        self.search_under_way = False
        self._rounds: dict[float, RetryCycle] = {}

    def forget(self) -> None:
        """Something has changed, so earlier rounds say nothing about later ones."""
        self._rounds.clear()

    def begin(self, tick: int, time_s: float) -> None:
        """The timer fires."""
        self._rounds[time_s] = RetryCycle(tick)
        if len(self._rounds) > _ROUNDS_SEEN:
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

    def cycle(self, now: int) -> list[list[int]] | None:
        """The packets of the round that is due now and of those after it, if they repeat."""
        if len(self._rounds) < _ROUNDS_SEEN or self.search_under_way:
            return None
        rounds = list(self._rounds.values())
        # A survey of a long path may still be on its way.
        done = next(
            (i for i, each in enumerate(rounds) if each.last_arrival >= now),
            len(rounds),
        )
        for length in range(1, min(_LONGEST_CYCLE, done // 3) + 1):
            if rounds[length:done] == rounds[: done - length]:
                first = len(rounds) % length
                cycle = rounds[first : first + length]
                # The source's own timer for searches has run out when a rest ends, so a rest
                # must end, and therefore begin, where a search is due anyway.
                if cycle[0].searched or not any(each.searched for each in cycle):
                    return [each.delays for each in cycle]
                break
        return None

    def _started(self, started_s: float) -> RetryCycle | None:
        """The round that began then. Work that belongs to none is no routine."""
        if started_s not in self._rounds:
            self.forget()
        return self._rounds.get(started_s)

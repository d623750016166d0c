"""Ways in which a host may spare itself work that changes nothing."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from .host import Host
from .messages import Packet
from .sequential_test import Score


class TimerSkipping:
    """A host's optional ``shortcuts`` attribute. This class takes none of them.

    A protocol learns nothing by them: it only says which of its work is routine.
    """

    def __init__(self, host: Host) -> None:
        self._host = host

    def sender(self, neighbour: str) -> Callable[[Packet], None]:
        """``Host.send`` to one neighbour."""
        return lambda packet: self._host.send(neighbour, packet)

    def skip_readings(self, score: Score) -> bool:
        """Like ``Host.await_reading``, when only this score depends on good and wrong readings.

        The host may pass over those that do not decide the tally, and bring the score up to date
        before the reading that it delivers. If it returns False, it has done nothing.
        """
        return False

    def beat_later(
        self, neighbour: str, delay_s: float, answered: bool, beat: Callable[[Any], None]
    ) -> None:
        """Like ``Host.call_later``, for a heartbeat that does nothing but send one packet.

        The host may pass over beats, and count their packets, for as long as the neighbour would
        go on being ``answered`` or not.
        """
        self._host.call_later(delay_s, beat, None)

    def resume_beats(self, neighbour: str) -> None:
        """The next beat has more to do, and must not be passed over."""

    def timer_left_s(self, neighbour: str) -> float:
        """For how long an acknowledgement of the beats passed over would still be awaited."""
        return 0.0

    def retry_later(self, demand: int, delay_s: float, retry: Callable[[Any], None]) -> None:
        """Like ``Host.call_later``, for a demand's next round of surveys and searches.

        The host may pass over rounds that would repeat earlier ones, and count their packets.
        """
        self._host.call_later(delay_s, retry, None)

    def resume_retries(self, demand: int) -> None:
        """The next round will differ, as when the demand has ended."""


def timer_skipping_of(host: Host) -> TimerSkipping:
    """The shortcuts that a host offers, which may be none."""
    return getattr(host, "shortcuts", None) or TimerSkipping(host)

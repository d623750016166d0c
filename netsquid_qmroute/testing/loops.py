"""Check that nothing is forwarded in a circle."""

from __future__ import annotations

from collections import Counter, defaultdict

from ..engines.recording.events import Event
from .violation import Invariant, InvariantError

# The demand and the time at which the search began.
_SearchName = tuple[int, float]
_WITH_PATHS = ("Search", "Setup", "Reroute", "Track")


class LoopWatch:
    """No path or pair passes a node twice, and no search crosses a link twice the same way."""

    def __init__(self) -> None:
        self._copies: Counter[_SearchName] = Counter()
        self._resets = 0
        self._resets_at_start: dict[_SearchName, int] = {}
        self._crossings: defaultdict[tuple[_SearchName, str, str], set[tuple[float, int]]]
        self._crossings = defaultdict(set)

    def __call__(self, event: Event) -> None:
        details = event.details
        if event.kind == "channel_reset":
            self._resets += 1
        elif event.kind == "search_started":
            self._copies[details["demand"], event.time_s] += 1
            self._resets_at_start.setdefault((details["demand"], event.time_s), self._resets)
        elif event.kind == "packet_sent" and details["message"]["type"] in _WITH_PATHS:
            message = details["message"]
            path = message.get("hops") or message.get("circuit", message)["path"]
            if len(set(path)) < len(path):
                raise InvariantError(Invariant.NO_LOOP, event.time_s, f"the path is {path}.")
            if message["type"] == "Search":
                self._on_crossing(event, (message["demand"], message["started_s"]))

    def _on_crossing(self, event: Event, search: _SearchName) -> None:
        receiver = event.details["receiver"]
        packets = self._crossings[search, event.node, receiver]
        packets.add((event.details["epoch"], event.details["sequence"]))
        # A reset can split a search in two, as its sender cannot tell whether it arrived.
        splits = self._resets - self._resets_at_start.get(search, 0)
        if len(packets) > self._copies[search] << min(splits, 32):
            raise InvariantError(
                Invariant.NO_LOOP, event.time_s, f"{event.node} sent a search to {receiver} again."
            )

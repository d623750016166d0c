"""How the nodes of a shared network come to know the same claims on its lanes.

Nothing is said until two demands meet on a link. From then on each node passes what is new to it
along its links that are in use, so the two ends of such a link always come to agree. News takes
force a little later, on a grid in time, so that most nodes change their timetable together.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from weakref import WeakValueDictionary

from ..host import Host
from ..messages import Claim, Claims
from ..transport import Channel

# A time on the grid may be a rounding error off it.
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class ClaimTable:
    """The claims that are in force, by circuit, and the time since which they have been."""

    claims: Mapping[str, Claim]
    since_s: float = 0.0


NO_CLAIMS = ClaimTable({})
# Nodes that know the same claims hold one object, so that its timetable is worked out only once.
_ROSTERS: WeakValueDictionary[tuple[frozenset[Claim], float], ClaimTable] = WeakValueDictionary()


class ClaimFlooding:
    """One node's knowledge of the claims. ``roster`` is the part of it that is in force.

    ``spread_s`` gives the time in which news should cross the network, and ``is_open`` says
    whether a circuit is open here. ``on_begin`` hears that claims are wanted from now on, and
    ``on_change`` of each new roster.
    """

    def __init__(
        self,
        host: Host,
        spread_s: Callable[[], float],
        is_open: Callable[[str], bool],
        on_begin: Callable[[], None],
        on_change: Callable[[], None],
    ) -> None:
        self.roster = NO_CLAIMS
        self.begun = False
        self._host = host
        self._spread_s = spread_s
        self._is_open = is_open
        self._on_begin = on_begin
        self._on_change = on_change
        self._known: dict[str, Claim] = {}
        self._ended: set[str] = set()
        # The tick of the grid at which the latest known change takes force.
        self._latest = 0
        self._coming: dict[int, list[Claim | str]] = {}
        self._listeners: dict[str, _FloodingPeer] = {}
        self._will_tell = False

    def on_link(self, channel: Channel, in_use: bool) -> None:
        """A link's circuits have changed."""
        if not in_use:
            self._listeners.pop(channel.neighbour, None)
        elif channel.neighbour not in self._listeners:
            self._listeners[channel.neighbour] = _FloodingPeer(channel, self._known.values())
            self._tell_soon()

    def announce(self, claim: Claim) -> None:
        """Make or revise the claim of a circuit from this node."""
        self._learn(claim, self._tick_for(claim.issued_s))

    def end(self, circuit: str) -> None:
        """A circuit has closed here. Every node on its path says so, since its source may not."""
        if circuit in self._known:
            self._learn(circuit, self._tick_for(self._host.now()))
        elif self.begun:
            self._ended.add(circuit)

    def on_claims(self, sender: str, news: Claims) -> None:
        """Take what a neighbour knows, and put it right where this node knows better."""
        self.begin()
        for circuit in news.ended:
            if circuit not in self._ended:
                self._learn(circuit, news.latest, sender)
        for claim in news.claims:
            circuit, known = claim.circuit, self._known.get(claim.circuit)
            if circuit in self._ended or (
                claim.path[0] == self._host.name and not self._is_open(circuit)
            ):
                self._learn(circuit, self._tick_for(self._host.now()))
            elif known is None or known.revision < claim.revision:
                self._learn(claim, self._tick_for(claim.issued_s), sender)
        if news.latest > self._latest:
            self._expect(news.latest)
        if listener := self._listeners.get(sender):
            listener.latest = max(listener.latest, news.latest)
            if news.first and not listener.first:
                # It may know that some of these have ended, from a time when it told us nothing.
                listener.untold += self._known.values()
                self._tell_soon()

    def begin(self) -> None:
        """Demands have met, so claims are wanted from now on."""
        if not self.begun:
            self.begun = True
            self._tell_soon()
            self._on_begin()

    def _tick_for(self, time_s: float) -> int:
        return math.ceil(time_s / self._spread_s() - _ROUNDING) + 1

    def _learn(self, news: Claim | str, tick: int, sender: str | None = None) -> None:
        """Take a claim, or the id of a circuit that has ended."""
        if isinstance(news, Claim):
            self._known[news.circuit] = news
        else:
            self._known.pop(news, None)
            self._ended.add(news)
        self._expect(tick).append(news)
        for neighbour, listener in self._listeners.items():
            if neighbour != sender:
                listener.untold.append(news)

    def _expect(self, tick: int) -> list[Claim | str]:
        """The news that takes force at a tick, or at the next one if that has passed."""
        self._latest = max(self._latest, tick)
        self._tell_soon()
        now_s, spread_s = self._host.now(), self._spread_s()
        tick = max(tick, math.floor(now_s / spread_s + _ROUNDING) + 1)
        if tick not in self._coming:
            self._coming[tick] = []
            self._host.call_later(tick * spread_s - now_s, self._put_in_force, tick)
        return self._coming[tick]

    def _put_in_force(self, tick: int) -> None:
        claims = dict(self.roster.claims)
        for news in self._coming.pop(tick):
            if isinstance(news, str):
                claims.pop(news, None)
            elif news.circuit in self._known or news.circuit in claims:
                claims[news.circuit] = news
        since_s = min(tick, self._latest) * self._spread_s()
        key = frozenset(claims.values()), since_s
        self.roster = _ROSTERS.setdefault(key, ClaimTable(claims, since_s)) if claims else NO_CLAIMS
        self._on_change()

    def _tell_soon(self) -> None:
        if self.begun and not self._will_tell:
            self._will_tell = True
            self._host.call_later(0.0, self._tell, None)

    def _tell(self, _: None) -> None:
        self._will_tell = False
        for listener in self._listeners.values():
            listener.tell(self._latest)


class _FloodingPeer:
    """A neighbour across a link that is in use, and what it has yet to be told."""

    def __init__(self, channel: Channel, untold: Iterable[Claim]) -> None:
        self.untold: list[Claim | str] = list(untold)
        self.latest = 0
        self.first = True
        self._channel = channel

    def tell(self, latest: int) -> None:
        if self.untold or self.first or self.latest < latest:
            claims = tuple(news for news in self.untold if isinstance(news, Claim))
            ended = tuple(news for news in self.untold if isinstance(news, str))
            self._channel.send(Claims(claims, ended, latest, self.first))
            self.untold, self.latest, self.first = [], latest, False

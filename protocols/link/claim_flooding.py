"""How the nodes of a shared network come to know the same claims, and the same past.

Nothing is said until two demands meet. From then on each node passes what is new to it along its
links that are in use, so the two ends of such a link always come to agree. News leaves on one tick
of a grid in time and takes force on the next, so that most nodes change their timetable together.
With it go the tables that it follows, from which every node takes the service had so far.
A coarser grid would save little time, and cost pairs.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import count

from ..host import Host
from ..knowledge.static_map import Atlas
from ..messages import STOCK, Circuit, Claim, Claims
from ..transport import Channel
from .timetable import Past, Timetable

# A time on the grid may be a rounding error off it.
_ROUNDING = 1e-6


class ClaimTable:
    """The claims in force since ``since_s``, by circuit, and their ``timetable``.

    It goes on from the ``earlier`` tables, of which there are several if nodes disagreed.
    """

    _serials = count()

    def __init__(
        self,
        claims: Mapping[str, Claim],
        since_s: float = 0.0,
        earlier: Iterable[ClaimTable] = (),
        seed: int = 0,
    ) -> None:
        self.claims, self.since_s, self.serial = claims, since_s, next(self._serials)
        # What the nodes that have it in force know, and how many they are.
        self.knowledge: object = None
        self.holders = 0
        # One link cannot tell what a pool has to spare, so there short requests take turns too.
        self.in_turns = frozenset(
            circuit
            for circuit, claim in claims.items()
            if not claim.is_short or (claim.footprint and any(claim.footprint.pools))
        )
        self._pasts: dict[float, Past] = {}
        pasts = [table._past_at(since_s) for table in sorted(earlier, key=ClaimTable.rank)]
        self.timetable = Timetable(claims.values(), since_s, seed, pasts)

    def rank(self) -> tuple[float, int, int]:
        """Of two tables that have a circuit, the higher knows its service better."""
        return self.since_s, len(self.claims), self.serial

    def _past_at(self, time_s: float) -> Past:
        # Kept, so that a node that hears late goes on from the same past.
        if time_s not in self._pasts:
            self._pasts[time_s] = self.timetable.past(time_s)
        return self._pasts[time_s]


NO_CLAIMS = ClaimTable({})


@dataclass(eq=False, repr=False)
class ClaimFlooding:
    """One node's knowledge of the claims. ``roster`` is the part of it that is in force.

    ``is_open`` says whether a circuit is open here. ``on_change`` hears that claims are wanted from
    now on, and of each new roster. ``carried_s`` has, by demand, what its closed circuits were
    still owed. If the links' policy ``queues_requests``, short ones that meet only each other make
    no claims.
    """

    _host: Host
    _atlas: Atlas
    _is_open: Callable[[str], bool]
    _on_change: Callable[[], None]
    queues_requests: bool

    def __post_init__(self) -> None:
        self.roster = NO_CLAIMS
        self.begun = False
        self.carried_s: dict[int, float] = {}
        self._known: dict[str, Claim] = {}
        self._ended: set[str] = set()
        # This node's own news, each with the tick on which it leaves.
        self._held: list[tuple[int, Claim | str]] = []
        # The tick at which the latest known change takes force, and the tables that it follows.
        self._latest = 0
        self._earlier: list[ClaimTable] = []
        self._next_tick: int | None = None
        self._listeners: dict[str, _FloodingPeer] = {}
        self._will_tell = False

    def begin(self) -> None:
        """Demands have met, so claims are wanted from now on."""
        if not self.begun:
            self.begun = True
            self._tell_soon()
            self._on_change()

    def on_link(self, channel: Channel, in_use: bool) -> None:
        """A link's circuits have changed."""
        if not in_use:
            self._listeners.pop(channel.neighbour, None)
        elif channel.neighbour not in self._listeners:
            if not self._listeners:
                # It has heard nothing for a while, so what it knew is stale.
                self._known, self._earlier, self._latest = {}, [], 0
                self._put_in_force()
            self._listeners[channel.neighbour] = _FloodingPeer(channel, self._known.values())
            self._tell_soon()

    def announce(self, claim: Claim) -> None:
        """Make or revise the claim of a circuit from this node."""
        self._hold(claim)

    def end(self, circuit: Circuit) -> None:
        """A circuit has closed here. Every node on its path says so, since its source may not."""
        if circuit.path[0] == self._host.name and circuit.id in self.roster.claims:
            account = self.roster.timetable.account(circuit.id, self._host.now())
            self.carried_s[circuit.demand] = account.ahead_of_queue_s if account else 0.0
        if circuit.id in self._known:
            self._hold(circuit.id)
        elif self.begun and circuit.demand != STOCK:
            self._ended.add(circuit.id)

    def on_claims(self, sender: str, news: Claims) -> None:
        """Take what a neighbour knows, and put it right where this node knows better."""
        self.begin()
        if self._next_tick is not None and self._next_tick <= self._tick():
            self._on_tick(self._next_tick)
        for circuit in news.ended:
            if circuit not in self._ended:
                self._learn(circuit, sender)
        for claim in news.claims:
            circuit, known = claim.circuit, self._known.get(claim.circuit)
            if circuit in self._ended or (
                claim.path[0] == self._host.name and not self._is_open(circuit)
            ):
                self._hold(circuit)
            elif known is None or known.revision < claim.revision:
                self._learn(claim, sender)
        self._follow(news.latest, news.earlier)
        if listener := self._listeners.get(sender):
            listener.note(news.latest, news.earlier)
            if news.first and not listener.first:
                # It may have forgotten these, or know that some have ended.
                listener.start_over(self._known.values())
                self._tell_soon()

    def _tick(self) -> int:
        return math.floor(self._host.now() / self._atlas.spread_s + _ROUNDING)

    def _hold(self, news: Claim | str) -> None:
        self._held.append((self._tick() + 1, news))
        self._expect_tick()

    def _learn(self, news: Claim | str, sender: str | None = None) -> None:
        """Take a claim, or the id of a circuit that has ended."""
        if isinstance(news, Claim):
            self._known[news.circuit] = news
        else:
            self._known.pop(news, None)
            self._ended.add(news)
        for neighbour, listener in self._listeners.items():
            if neighbour != sender:
                listener.untold.append(news)
        self._tell_soon()
        self._expect_tick()

    def _follow(self, tick: int, earlier: Iterable[ClaimTable] = ()) -> None:
        """Take the tick of a change, and the tables that other nodes had before it."""
        if tick < self._latest:
            return
        is_new, known = tick > self._latest, [] if tick > self._latest else self._earlier
        tables = list(dict.fromkeys((*known, *earlier)))
        own = self.roster
        if is_new and own.claims and not any(_knows_better(table, own) for table in tables):
            tables.append(own)
        if is_new or len(tables) > len(known):
            self._latest, self._earlier = tick, tables
            self._tell_soon()
            self._expect_tick()

    def _expect_tick(self) -> None:
        if self._next_tick is None:
            tick = self._next_tick = self._tick() + 1
            self._host.call_later(
                tick * self._atlas.spread_s - self._host.now(), self._on_tick, tick
            )

    def _on_tick(self, tick: int) -> None:
        if tick != self._next_tick:
            return
        self._next_tick, before = None, self.roster
        self._put_in_force()
        held = [news for leaves, news in self._held if leaves <= tick]
        if later := self._held[len(held) :]:
            self._expect_tick()
        self._held = later
        if held := [n for n in held if isinstance(n, str) or self._is_open(n.circuit)]:
            for news in held:
                self._learn(news)
            self._follow(tick + 1)
        if self.roster is not before:
            self._on_change()

    def _put_in_force(self) -> None:
        """Nodes that know the same hold one table, so that it is worked out only once."""
        atlas, before, roster = self._atlas, self.roster, NO_CLAIMS
        if self._known:
            serials = frozenset(table.serial for table in self._earlier)
            knowledge = frozenset(self._known.values()), self._latest, serials
            if knowledge not in atlas.claim_tables:
                since_s = self._latest * atlas.spread_s
                claims = {c: claim for c, claim in self._known.items() if claim.lanes_wanted != 0}
                table = ClaimTable(claims, since_s, self._earlier, atlas.seed)
                table.knowledge, atlas.claim_tables[knowledge] = knowledge, table
            roster = atlas.claim_tables[knowledge]
            roster.holders += 1
        self.roster = roster
        if before is not NO_CLAIMS:
            before.holders -= 1
            if not before.holders:
                del atlas.claim_tables[before.knowledge]

    def _tell_soon(self) -> None:
        if self.begun and not self._will_tell:
            self._will_tell = True
            self._host.call_later(0.0, self._tell, None)

    def _tell(self, _: None) -> None:
        self._will_tell = False
        for listener in self._listeners.values():
            listener.tell(self._latest, tuple(self._earlier))


def _knows_better(table: ClaimTable, other: ClaimTable) -> bool:
    return table is other or (
        table.rank() > other.rank() and table.claims.keys() >= other.claims.keys()
    )


class _FloodingPeer:
    """A neighbour across a link that is in use, and what it has yet to be told."""

    def __init__(self, channel: Channel, untold: Iterable[Claim]) -> None:
        self.first = True
        self._channel = channel
        self.untold: list[Claim | str] = []
        self.start_over(untold)

    def start_over(self, claims: Iterable[Claim]) -> None:
        self.untold += claims
        self._latest = 0
        self._earlier: set[int] = set()

    def note(self, latest: int, earlier: Iterable[ClaimTable]) -> bool:
        """The neighbour has this tick and these tables. Return whether that was not known."""
        if latest < self._latest:
            return False
        known = self._earlier if latest == self._latest else set()
        serials = known.union(table.serial for table in earlier)
        is_new = latest > self._latest or serials != known
        self._latest, self._earlier = latest, serials
        return is_new

    def tell(self, latest: int, earlier: tuple[ClaimTable, ...]) -> None:
        if self.note(latest, earlier) or self.untold or self.first:
            claims = tuple(news for news in self.untold if isinstance(news, Claim))
            ended = tuple(news for news in self.untold if isinstance(news, str))
            self._channel.send(Claims(claims, ended, latest, self.first, earlier), urgent=False)
            self.untold, self.first = [], False

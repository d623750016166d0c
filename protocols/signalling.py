"""Failure and restoration notices: to a node's contacts, and back along the affected paths."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace

from .circuits import Circuits
from .host import Host
from .knowledge.known_failures import KnownFailures
from .link.circuit_state import CircuitEntry
from .link.neighbours import Neighbours
from .messages import Clear, DeadLanes, Notice, Path, Survey


class Signalling:
    """Reports what this node finds broken, and passes on what others report.

    Where a method takes ``neighbour``, a name means the link to it and ``None`` means this
    node's own memory. ``on_news`` is called when the beliefs change, and ``on_notice`` with
    every notice.
    """

    def __init__(
        self,
        host: Host,
        neighbours: Neighbours,
        circuits: Circuits,
        hold_off_s: float,
        on_news: Callable[[], None],
        on_notice: Callable[[Notice], None],
    ) -> None:
        self.running = False
        self.failures = KnownFailures()
        self.slots_heard_s = -1.0
        # First-hand news only, which unlike the beliefs is never left stale.
        self.neighbours_down: set[str] = set()
        self._host = host
        self._neighbours = neighbours
        self._circuits = circuits
        self._hold_off_s = hold_off_s
        self._on_news = on_news
        self._on_notice = on_notice
        self._sequence = 0
        # For each part that is broken here, the routes to the sources that must hear of its repair.
        self._broken: dict[str | None, dict[Path, None]] = {}
        # For each restored part, until when those sources hold off, and the routes to them.
        self._on_probation: dict[str | None, tuple[float, dict[Path, None]]] = {}
        self._rate_shares: dict[str | None, float] = {}
        # For each link or pool that has lost slots or rate, the routes to the sources that know.
        self._weakened: defaultdict[str | None, dict[Path, None]] = defaultdict(dict)

    def start(self) -> None:
        """Send and relay notices, beginning with the state of this node's memory."""
        self.running = True
        if self._sequence:
            self._tell_contacts(self._notice(None))

    def stop(self) -> None:
        """Neither send nor relay notices. Broken circuits still close."""
        self.running = False

    def on_verdict(self, failed: bool) -> None:
        """This node's memory has been found failed, or restored."""
        if not failed:
            self._restore(None)
            return
        self._fail(None)
        for entry in list(self._circuits.entries.values()):
            self._break(entry, None)

    def on_link_change(self, neighbour: str) -> None:
        """Act if the link to a neighbour has become unusable, or usable again."""
        usable = self._neighbours.link(neighbour).usable
        if usable == (neighbour not in self._broken):
            return
        self._host.emit("link_restored" if usable else "link_failed", neighbour=neighbour)
        if usable:
            self._restore(neighbour)
            return
        self._fail(neighbour)
        for entry in self._circuits.on_link(neighbour):
            if entry.downstream[:1] == (neighbour,):
                self._break(entry, neighbour)
            else:
                self._circuits.on_failure(entry, neighbour)

    def on_channel_reset(self, neighbour: str) -> None:
        """Messages to and from a neighbour may be lost, so both tell their state afresh."""
        link = self._neighbours.link(neighbour)
        self.neighbours_down.discard(neighbour)
        had_dead_lanes, link.dead_there = bool(link.dead_there), frozenset()
        if link.channel.reachable and self.failures.restore((neighbour, None), self._host.now()):
            self._on_news()
        if None in self._broken and self.running:
            link.channel.send(self._notice(None))
        if link.dead_here:
            link.channel.send(DeadLanes(link.dead_here))
        self.on_link_change(neighbour)
        if had_dead_lanes:
            self._on_lanes_change(neighbour)

    def on_dead_slots(self, dead_slots: frozenset[int]) -> None:
        """Agree with each neighbour which lanes are out of use."""
        if pool := self._neighbours.pool:
            pool.on_dead_slots(dead_slots)
            if None not in self._broken:
                routes = [entry.upstream for entry in self._circuits.entries.values()]
                self._report_slots(None, dict.fromkeys((*self._weakened.pop(None, {}), *routes)))
        for neighbour, contact in self._neighbours.contacts.items():
            link = self._neighbours.link(neighbour)
            if pool:
                # As many lanes work as the pool could back.
                lanes = frozenset(range(len(contact.slots) - pool.working))
            else:
                lanes = frozenset(i for i, slot in enumerate(contact.slots) if slot in dead_slots)
            if lanes != link.dead_here:
                link.dead_here = lanes
                link.channel.send(DeadLanes(lanes))
                self._on_lanes_change(neighbour)

    def on_dead_lanes(self, sender: str, news: DeadLanes) -> None:
        """Stop using the lanes whose far slots are dead."""
        self._neighbours.link(sender).dead_there = news.lanes
        self._on_lanes_change(sender)

    def _on_lanes_change(self, neighbour: str) -> None:
        self.on_link_change(neighbour)
        self._neighbours.link(neighbour).reallocate()
        self._report_link(neighbour)

    def on_herald_rate(self, neighbour: str, share: float) -> None:
        """The link to a neighbour is found to give this share of its specified rate."""
        before, self._rate_shares[neighbour] = self._rate_shares.get(neighbour, 1.0), share
        if share != before:
            kind = "link_slowed" if share < before else "link_recovered"
            self._host.emit(kind, neighbour=neighbour, rate_share=share)
            self._report_link(neighbour)

    def _report_link(self, neighbour: str) -> None:
        if neighbour not in self._broken:
            entries = self._circuits.on_link(neighbour)
            routes = [entry.upstream for entry in entries if entry.downstream[:1] == (neighbour,)]
            self._report_slots(
                neighbour, dict.fromkeys((*self._weakened.pop(neighbour, {}), *routes))
            )

    def _report_slots(self, neighbour: str | None, routes: Iterable[Path]) -> None:
        notice = self._notice(neighbour)
        self._hear(notice)
        for route in routes:
            self._send_along(route, notice)
            if notice.live_slots is not None or notice.rate_share < 1:
                self._weakened[neighbour][route] = None

    def _report_if_weakened(self, onward: Path, upstream: Path) -> None:
        for neighbour in (None, *onward[:1]):
            if self._live_slots(neighbour) is not None or self._rate_shares.get(neighbour, 1.0) < 1:
                self._report_slots(neighbour, [upstream])

    def _live_slots(self, neighbour: str | None) -> int | None:
        """The working slots of a link, or of this node's pool, if it has lost some."""
        if neighbour is None:
            pool = self._neighbours.pool
            return pool.working if pool and pool.dead else None
        link = self._neighbours.link(neighbour)
        return link.live_lanes if link.dead_here or link.dead_there else None

    def on_notice(self, sender: str, notice: Notice) -> None:
        """Take a neighbour's notice, and pass it on towards its source."""
        if not self.running:
            return
        if sender == notice.node and notice.neighbour is None:
            if notice.failed:
                self.neighbours_down.add(sender)
            else:
                self.neighbours_down.discard(sender)
        self._send_along(notice.route, notice)
        self._hear(notice)

    def refuse_if_broken(self, entry: CircuitEntry) -> bool:
        """Break a new circuit that needs a broken part of this node. Return whether it did."""
        for neighbour in (None, *entry.downstream[:1]):
            if neighbour in self._broken:
                self._break(entry, neighbour)
                return True
        self._report_if_weakened(entry.downstream, entry.upstream)
        return False

    def on_survey(self, _sender: str, survey: Survey) -> None:
        """Pass a survey on if all is well here; otherwise note who wants news of the repair."""
        path = survey.path
        index = path.index(self._host.name)
        upstream, onward = path[:index][::-1], path[index + 1 : index + 2]
        for neighbour in (None, *onward):
            if neighbour in self._broken:
                self._broken[neighbour][upstream] = None
                return
        self._report_if_weakened(onward, upstream)
        if onward:
            self._neighbours.send(onward[0], survey)
        else:
            self._neighbours.relay(upstream, Clear(path, survey.started_s, survey.demand))

    def on_clear(self, _sender: str, clear: Clear) -> None:
        """A surveyed path is whole, though the notice saying so never came."""
        self.failures.confirm(clear.path, clear.started_s, self._host.now())
        self.failures.confirm_capacity(clear.path, clear.started_s)
        self._on_news()

    def _break(self, entry: CircuitEntry, neighbour: str | None) -> None:
        notice = self._notice(neighbour)
        self._broken[neighbour][entry.upstream] = None
        self._send_along(entry.upstream, notice)
        self._hear(notice)
        self._circuits.on_failure(entry, neighbour)

    def _fail(self, neighbour: str | None) -> None:
        until_s, routes = self._on_probation.pop(neighbour, (0.0, {}))
        self._broken[neighbour] = routes if self._host.now() < until_s else {}
        self._announce(neighbour, self._broken[neighbour])

    def _restore(self, neighbour: str | None) -> None:
        routes = self._broken.pop(neighbour)
        until_s = self._host.now() + self._hold_off_s
        self._on_probation[neighbour] = until_s, routes
        self._announce(neighbour, routes)

    def _announce(self, neighbour: str | None, routes: Iterable[Path]) -> None:
        notice = self._notice(neighbour)
        if neighbour is None:
            self._tell_contacts(notice)
        self._hear(notice)
        for route in routes:
            self._send_along(route, notice)

    def _notice(self, neighbour: str | None) -> Notice:
        self._sequence += 1
        failed = neighbour in self._broken
        slots = None if failed else self._live_slots(neighbour)
        share, now_s = self._rate_shares.get(neighbour, 1.0), self._host.now()
        return Notice(self._host.name, neighbour, failed, now_s, self._sequence, (), slots, share)

    def _tell_contacts(self, notice: Notice) -> None:
        for neighbour in self._neighbours.contacts:
            self._send_along((neighbour,), notice)

    def _send_along(self, route: Path, notice: Notice) -> None:
        if route and self.running:
            self._neighbours.send(route[0], replace(notice, route=route[1:]))

    def _hear(self, notice: Notice) -> None:
        if self.failures.learn(notice, self._host.now()):
            self._host.emit(
                "notice_received",
                about=notice.node,
                neighbour=notice.neighbour,
                failed=notice.failed,
                issued_s=notice.issued_s,
            )
            self._on_news()
        if self.failures.learn_slots(notice):
            details = {"about": notice.node, "neighbour": notice.neighbour}
            self._host.emit("slots_heard", **details, live_slots=notice.live_slots)
            self.slots_heard_s = self._host.now()
            if any(entry.circuit.lanes for entry in self._circuits.entries.values()):
                # The lanes that a circuit was dealt are out of date, and a claim brings new ones.
                self._circuits.flooding.begin()
            self._on_news()
        if self.failures.learn_rate(notice, self._host.now()):
            details = {"about": notice.node, "neighbour": notice.neighbour}
            self._host.emit("rate_heard", **details, rate_share=notice.rate_share)
            self.slots_heard_s = self._host.now()
            self._on_news()
        self._on_notice(notice)

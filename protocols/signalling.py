"""Failure and restoration notices: to a node's contacts, and back along the affected paths."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from .beliefs import Beliefs
from .messages import Clear, DeadLanes, Notice, Path, Survey
from .slots import Leg

if TYPE_CHECKING:
    from .agent import NodeAgent


class Signalling:
    """Reports what this node finds broken, and passes on what others report.

    Where a method takes ``neighbour``, a name means the link to it and ``None`` means this
    node's own memory.
    """

    def __init__(self, node: NodeAgent) -> None:
        self.running = False
        self.beliefs = Beliefs()
        # First-hand news only, which unlike the beliefs is never left stale.
        self.neighbours_down: set[str] = set()
        self._node = node
        self._sequence = 0
        # For each part that is broken here, the routes to the sources that must hear of its repair.
        self._broken: dict[str | None, dict[Path, None]] = {}
        # For each restored part, until when those sources hold off, and the routes to them.
        self._on_probation: dict[str | None, tuple[float, dict[Path, None]]] = {}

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
        node = self._node
        if not failed:
            self._restore(None)
            return
        self._fail(None)
        for leg in list(node.circuits.legs.values()):
            self._break(leg, None)
        node.swapping.drop_all()

    def on_link_change(self, neighbour: str) -> None:
        """Act if the link to a neighbour has become unusable, or usable again."""
        node = self._node
        usable = node.link(neighbour).usable
        if usable == (neighbour not in self._broken):
            return
        node.host.emit("link_restored" if usable else "link_failed", neighbour=neighbour)
        if usable:
            self._restore(neighbour)
            return
        self._fail(neighbour)
        for leg in node.circuits.on_link(neighbour):
            if leg.downstream[:1] == (neighbour,):
                self._break(leg, neighbour)
            else:
                node.circuits.close(leg)

    def on_channel_reset(self, neighbour: str) -> None:
        """Messages to and from a neighbour may be lost, so both tell their state afresh."""
        node, link = self._node, self._node.link(neighbour)
        self.neighbours_down.discard(neighbour)
        link.dead_there = frozenset()
        if link.channel.reachable and self.beliefs.restore((neighbour, None), node.host.now()):
            node.review_flows()
        if None in self._broken and self.running:
            link.channel.send(self._notice(None))
        if link.dead_here:
            link.channel.send(DeadLanes(link.dead_here))
        self.on_link_change(neighbour)

    def on_dead_slots(self, dead_slots: frozenset[int]) -> None:
        """Agree with each neighbour which lanes are out of use."""
        for neighbour, contact in self._node.contacts.items():
            link = self._node.link(neighbour)
            lanes = frozenset(i for i, slot in enumerate(contact.slots) if slot in dead_slots)
            if lanes != link.dead_here:
                link.dead_here = lanes
                link.channel.send(DeadLanes(lanes))
                self.on_link_change(neighbour)
                link.reallocate()

    def on_dead_lanes(self, sender: str, news: DeadLanes) -> None:
        """Stop using the lanes whose far slots are dead."""
        link = self._node.link(sender)
        link.dead_there = news.lanes
        self.on_link_change(sender)
        link.reallocate()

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

    def refuse_if_broken(self, leg: Leg) -> bool:
        """Break a new circuit that needs a broken part of this node. Return whether it did."""
        for neighbour in (None, *leg.downstream[:1]):
            if neighbour in self._broken:
                self._break(leg, neighbour)
                return True
        return False

    def on_survey(self, _sender: str, survey: Survey) -> None:
        """Pass a survey on if all is well here; otherwise note who wants news of the repair."""
        node, path = self._node, survey.path
        index = path.index(node.name)
        upstream, onward = path[:index][::-1], path[index + 1 : index + 2]
        for neighbour in (None, *onward):
            if neighbour in self._broken:
                self._broken[neighbour][upstream] = None
                return
        if onward:
            node.link(onward[0]).channel.send(survey)
        else:
            node.relay(upstream, Clear(path, survey.started_s))

    def on_clear(self, _sender: str, clear: Clear) -> None:
        """A surveyed path is whole, though the notice saying so never came."""
        self.beliefs.confirm(clear.path, clear.started_s, self._node.host.now())
        self._node.review_flows()

    def _break(self, leg: Leg, neighbour: str | None) -> None:
        notice = self._notice(neighbour)
        self._broken[neighbour][leg.upstream] = None
        self._send_along(leg.upstream, notice)
        self._hear(notice)
        self._node.circuits.close(leg)

    def _fail(self, neighbour: str | None) -> None:
        until_s, routes = self._on_probation.pop(neighbour, (0.0, {}))
        self._broken[neighbour] = routes if self._node.host.now() < until_s else {}
        self._announce(neighbour, self._broken[neighbour])

    def _restore(self, neighbour: str | None) -> None:
        routes = self._broken.pop(neighbour)
        until_s = self._node.host.now() + self._node.settings.routing.hold_off_s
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
        node = self._node
        failed = neighbour in self._broken
        return Notice(node.name, neighbour, failed, node.host.now(), self._sequence)

    def _tell_contacts(self, notice: Notice) -> None:
        for neighbour in self._node.contacts:
            self._send_along((neighbour,), notice)

    def _send_along(self, route: Path, notice: Notice) -> None:
        if route and self.running:
            self._node.link(route[0]).channel.send(replace(notice, route=route[1:]))

    def _hear(self, notice: Notice) -> None:
        node = self._node
        if self.beliefs.learn(notice, node.host.now()):
            node.host.emit(
                "notice_received",
                about=notice.node,
                neighbour=notice.neighbour,
                failed=notice.failed,
                issued_s=notice.issued_s,
            )
            node.review_flows()
        if notice.failed:
            node.forwarding.on_failure(notice)

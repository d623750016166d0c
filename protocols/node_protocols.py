"""The four NetSquid protocols. Each runs one of a node's state machines, and reports on it."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Collection, Iterator
from functools import wraps
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, TypeVar

from netsquid.protocols import NodeProtocol
from pydynaa import EventExpression, EventType

from ..errors import InputError
from .host import Probe

if TYPE_CHECKING:
    from ..routing.greedy.step import LocalView

_NEXT_SIGNAL = EventType("QMROUTE_NEXT_SIGNAL", "The signal before has been heard.")
_NEVER = EventType("QMROUTE_NEVER", "Never happens.")
_P = TypeVar("_P", bound="RepeaterProtocol")


class NodeMachines(Protocol):
    """A node's state machines, as its protocols see them."""

    def take(self, protocol: RepeaterProtocol) -> None:
        """Start the machine for this protocol's role."""

    def leave(self, protocol: RepeaterProtocol) -> None:
        """Stop the machine, if this protocol is the one that runs it."""

    def judge(self, probe: Probe) -> bool:
        """The verdict of the configured detection policy."""

    def next_hop(
        self, view: LocalView, target: str, position: tuple[int, ...], excluded: Collection[str]
    ) -> str | None:
        """The step of the configured forwarding policy."""


# Its name in the first release.
Seat = NodeMachines
# The machines of each attached node, by its ``id``: a NetSquid node may take no attribute of ours.
ATTACHED: dict[int, NodeMachines] = {}


def _never_ending(run: Callable[[Any], Any]) -> Callable[[Any], Iterator[Any]]:
    """A ``run`` that waits for ever afterwards, since NetSquid stops a protocol whose run ends."""

    @wraps(run)
    def run_and_wait(protocol: RepeaterProtocol) -> Iterator[Any]:
        yield from run(protocol) or ()
        # Called through super(), it must return to the subclass.
        if type(protocol).run is run_and_wait:
            yield EventExpression(source=protocol, event_type=_NEVER)

    return run_and_wait


class RepeaterProtocol(NodeProtocol):  # type: ignore[misc]
    """What the four protocols share. A protocol works from ``start`` until ``stop``.

    For each label in ``SIGNALS`` it calls the method ``on_<label>`` and then sends the signal,
    both with the same result. Signals due in one instant are sent one at a time, so a protocol that
    goes straight back to waiting, or a DataCollector, gets every one. A subclass may have a ``run``
    of its own; the protocol goes on working after that returns.
    """

    ROLE: ClassVar[str]
    SIGNALS: ClassVar[tuple[str, ...]]

    def __init__(self, node: Any, name: str | None = None) -> None:
        super().__init__(node, name or f"qmroute_{self.ROLE}_{node.name}")
        for label in self.SIGNALS:
            self.add_signal(label)
        self._qmroute_announcer: _Announcer | None = None

    def __init_subclass__(cls, **keys: Any) -> None:
        super().__init_subclass__(**keys)
        cls.run = _never_ending(cls.run)  # type: ignore[assignment, method-assign]

    def run(self) -> Iterator[Any] | None:
        """Nothing, unless a subclass has something to do besides."""
        return None

    def start(self: _P) -> _P:
        """Start working. InputError if the node is not attached, or another has this role."""
        if not self.is_running:
            self._qmroute_machines.take(self)
            super().start()
        return self

    def stop(self: _P) -> _P:
        """Stop working. What the node has learnt, and the qubits it holds, stay."""
        if machines := ATTACHED.get(id(self.node)):
            machines.leave(self)
        if self.is_running:
            super().stop()
        return self

    def reset(self: _P) -> _P:
        """Stop and start again."""
        self.stop()
        self.start()
        return self

    def announce(self, label: str, result: Any) -> None:
        """Call the hook for a signal, and send the signal."""
        getattr(self, f"on_{label}")(result)
        if self._qmroute_announcer is None:
            self._qmroute_announcer = _Announcer(self)
            self._qmroute_announcer.start()
        self._qmroute_announcer.post(label, result)

    @property
    def _qmroute_machines(self) -> NodeMachines:
        machines = ATTACHED.get(id(self.node))
        if machines is None:
            raise InputError(
                f"{type(self).__name__} does not know which memory positions and links of "
                f"{self.node.name!r} it may use. First give it to attach(..., start=False)."
            )
        return machines


class _Announcer(NodeProtocol):  # type: ignore[misc]
    """Holds each signal back until the last is heard, since a second may replace its result."""

    def __init__(self, sender: RepeaterProtocol) -> None:
        super().__init__(sender.node, f"{sender.name}_announcer")
        self._qmroute_sender = sender
        self._qmroute_queue: deque[tuple[str, Any]] = deque()

    def post(self, label: str, result: Any) -> None:
        self._qmroute_queue.append((label, result))
        if len(self._qmroute_queue) == 1:
            self._schedule_now(_NEXT_SIGNAL)

    def run(self) -> Iterator[Any]:
        sender, queue = self._qmroute_sender, self._qmroute_queue
        while True:
            yield EventExpression(source=self, event_type=_NEXT_SIGNAL)
            if sender.is_running:
                label, result = queue[0]
                heard = self.await_signal(sender=sender, signal_label=label)
                sender.send_signal(label, result=result)
                yield heard
            queue.popleft()
            if queue:
                self._schedule_now(_NEXT_SIGNAL)


class DetectionProtocol(RepeaterProtocol):
    """Memory failure detection: stores |+> in a position and reads it back, over and over.

    While it is stopped, the last verdict stands.
    """

    ROLE = "detection"
    FAILURE_DETECTED = "failure_detected"
    RESTORED = "restored"
    SLOTS_CHANGED = "slots_changed"
    SIGNALS = (FAILURE_DETECTED, RESTORED, SLOTS_CHANGED)

    def judge(self, probe: Probe) -> bool:
        """Take each reading, and say whether the memory now counts as failed."""
        return self._qmroute_machines.judge(probe)

    def on_failure_detected(self, event: Any) -> None:
        """This node has found its memory failed."""

    def on_restored(self, event: Any) -> None:
        """This node trusts its memory again."""

    def on_slots_changed(self, event: Any) -> None:
        """Some of this node's slots have died or come back."""


class SignallingProtocol(RepeaterProtocol):
    """Failure signalling: sends and relays notices of failure and restoration.

    While it is stopped the node does neither, though its broken paths still close.
    """

    ROLE = "signalling"
    NOTICE_RECEIVED = "notice_received"
    LINK_FAILED = "link_failed"
    LINK_RESTORED = "link_restored"
    SIGNALS = (NOTICE_RECEIVED, LINK_FAILED, LINK_RESTORED)

    def on_notice_received(self, event: Any) -> None:
        """This node has learnt that a memory or a link has failed or is restored."""

    def on_link_failed(self, event: Any) -> None:
        """A neighbour has fallen silent, or the link to it has no working slot."""

    def on_link_restored(self, event: Any) -> None:
        """The link to a neighbour is usable again."""


class ForwardingProtocol(RepeaterProtocol):
    """Greedy forwarding: takes searches for a detour one hop further. A source reports its routes.

    While it is stopped the node turns searches back.
    """

    ROLE = "forwarding"
    ROUTE_CHANGED = "route_changed"
    ROUTE_LOST = "route_lost"
    SIGNALS = (ROUTE_CHANGED, ROUTE_LOST)

    def next_hop(
        self, view: LocalView, target: str, position: tuple[int, ...], excluded: Collection[str]
    ) -> str | None:
        """The contact to send a search to, or ``None`` to send it back."""
        return self._qmroute_machines.next_hop(view, target, position, excluded)

    def on_route_changed(self, event: Any) -> None:
        """A demand from this node has taken a path: its first, or another."""

    def on_route_lost(self, event: Any) -> None:
        """A path that a demand from this node relied on has closed."""


class SwappingProtocol(RepeaterProtocol):
    """Entanglement swapping, and at the ends of a path the delivery of pairs.

    While it is stopped a repeater holds its qubits without swapping them.
    """

    ROLE = "swapping"
    PAIR_DELIVERED = "pair_delivered"
    SIGNALS = (PAIR_DELIVERED,)

    def on_pair_delivered(self, pair: Any) -> None:
        """This node holds one end of a ``Pair``."""


NODE_PROTOCOLS = (DetectionProtocol, SignallingProtocol, ForwardingProtocol, SwappingProtocol)

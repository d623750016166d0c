"""Test one node's state machines with no engine: the test plays the rest of the world."""

from __future__ import annotations

import heapq
from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple, TypeVar

from ..engines.recording.events import Event
from ..engines.world.nodes import PhysicalNode
from ..errors import InputError
from ..protocols import (
    Atlas,
    Contact,
    Delivery,
    NodeAgent,
    Policies,
    Probe,
    ProtocolSettings,
    Reading,
)
from ..protocols.messages import Ack, Message, Packet, UserMessage, unwrapped
from ..protocols.settings import Purification
from ..protocols.user.protocol import ProtocolChoice, checked_protocols, protocol_name
from ..routing.service import RoutingService

_M = TypeVar("_M")


class _Timer(NamedTuple):
    due_s: float
    order: int
    callback: Callable[[Any], None]
    argument: Any


class ScriptedHost:
    """A ``Host`` that records what it is asked, and whose clock moves only by ``advance``.

    Swaps and purifications take their results from ``outcomes``, and give 0 when it is empty.
    The node has made ``attempts_made`` attempts. ``bound`` has the neighbour and the lane of each
    slot of its pool that is in use.
    """

    def __init__(self, name: str = "node") -> None:
        self.name = name
        self.packets: list[tuple[str, Packet]] = []
        self.events: list[Event] = []
        self.offers: dict[int, str] = {}
        self.bound: dict[int, tuple[str, int]] = {}
        self.operations: list[tuple[Any, ...]] = []
        self.deliveries: list[Delivery] = []
        self.outcomes: deque[int | None] = deque()
        self.skip_runs_below: int | None = None
        self.attempts_made = 0.0
        self._now_s = 0.0
        self._timers: list[_Timer] = []
        self._order = count()

    def advance(self, duration_s: float = 0.0) -> None:
        """Move the clock on, running every timer that is due up to and at the new time."""
        end_s = self._now_s + duration_s
        while self._timers and self._timers[0].due_s <= end_s:
            self._now_s, _, callback, argument = heapq.heappop(self._timers)
            callback(argument)
        self._now_s = end_s

    def sent(self, kind: type[_M], to: str | None = None) -> list[_M]:
        """The messages of one class sent so far, retries included. It may be your own class."""
        messages = (packet.message for name, packet in self.packets if to in (None, name))
        inner = (unwrapped(message, kind) for message in messages)
        return [message for message in inner if isinstance(message, kind)]

    def now(self) -> float:
        return self._now_s

    def call_later(self, delay_s: float, callback: Callable[[Any], None], argument: Any) -> None:
        timer = _Timer(self._now_s + delay_s, next(self._order), callback, argument)
        heapq.heappush(self._timers, timer)

    def call_last(self, delay_s: float, callback: Callable[[Any], None], argument: Any) -> None:
        self.call_later(delay_s, lambda _: self.call_later(0.0, callback, argument), None)

    def send(self, neighbour: str, packet: Packet) -> None:
        self.packets.append((neighbour, packet))

    def emit(self, kind: str, **details: Any) -> None:
        self.events.append(Event(self._now_s, self.name, kind, details))

    def offer(self, slot: int, label: str | None) -> None:
        if label is None:
            self.offers.pop(slot, None)
        else:
            self.offers[slot] = label

    def bind(self, slot: int, neighbour: str | None, lane: int = 0) -> None:
        if neighbour is None:
            del self.bound[slot]
        else:
            self.bound[slot] = neighbour, lane

    def describe(self, label: str, standing_by: bool, measuring: bool) -> None:
        self.operations.append(("describe", label, standing_by, measuring))

    def attempts(self) -> float:
        return self.attempts_made

    def measure(self, slot: int, record: int, at_emission: bool) -> None:
        self.operations.append(("measure", slot, record))

    def swap(self, first: int, second: int) -> int | None:
        self.operations.append(("swap", first, second))
        return self.outcomes.popleft() if self.outcomes else 0

    def correct(self, slot: int, flips: int) -> None:
        self.operations.append(("correct", slot, flips))

    def purify(
        self, kept: int, sacrificed: int, protocol: Purification, at_source: bool, shared_seed: int
    ) -> int:
        self.operations.append(("purify", kept, sacrificed))
        return (self.outcomes.popleft() or 0) if self.outcomes else 0

    def discard(self, slot: int) -> None:
        self.operations.append(("discard", slot))

    def await_reading(self, skip_runs_below: int) -> None:
        self.skip_runs_below = skip_runs_below

    def deliver(self, delivery: Delivery) -> None:
        self.deliveries.append(delivery)

    def withdraw(self, slot: int) -> None:
        self.operations.append(("withdraw", slot))


class ScriptedNode(ScriptedHost):
    """One node of a network, with its protocols started as ``agent``.

    ``settings`` are a scenario's classical, detection and routing blocks. Neighbours acknowledge
    every packet at once, except those named in ``silent``. ``notes`` are those that your
    ``protocols`` have left.
    """

    def __init__(
        self,
        network: Any,
        name: str,
        hardware: Mapping[str, Any] | None = None,
        settings: Mapping[str, Any] | None = None,
        policies: Policies | None = None,
        protocols: Sequence[ProtocolChoice] = (),
    ) -> None:
        service = RoutingService(network, hardware=hardware)
        super().__init__(service.network.require(name))
        node = PhysicalNode(self.name, service.equipment)
        self.slots = node.slots
        self.silent: set[str] = set()
        self._heard: Counter[tuple[str, float]] = Counter()
        self._epochs: dict[str, float] = {}

        def contacts() -> Iterator[Contact]:
            for neighbour, slots in self.slots.items():
                link = service.equipment.link(self.name, neighbour)
                yield Contact(neighbour, slots, link.delay_s, link.herald_s)

        atlas = Atlas(service, ProtocolSettings.parse(settings or {}, "settings"))
        protocols = checked_protocols(protocols)
        self._protocol_names = list(map(protocol_name, protocols))
        self.agent = NodeAgent(self, contacts, atlas, node.model.cutoff_s, policies, 0, protocols)
        self.notes = self.agent.user.notes
        self.agent.start()
        if protocols:
            self.advance()

    def hear(self, neighbour: str, message: Any) -> None:
        """A message arrives from a neighbour, in order: one of ours, or one of your protocol's."""
        if not isinstance(message, Message):
            if len(self._protocol_names) != 1:
                raise InputError(
                    f"{message!r:.60} is no message of ours, and the node does not run exactly one "
                    "protocol of yours. Wrap it in a UserMessage, which names the protocol."
                )
            message = UserMessage(self._protocol_names[0], (neighbour, self.name), message)
        epoch = self._epochs.get(neighbour, 0.0)
        sequence = self._heard[neighbour, epoch]
        self._heard[neighbour, epoch] += 1
        self.agent.on_packet(neighbour, Packet(epoch, sequence, False, message))

    def herald(self, neighbour: str, pair: int) -> int:
        """A link pair arrives in the first slot on offer to a neighbour. Return that slot."""
        pooled = [slot for slot, (name, _) in self.bound.items() if name == neighbour]
        facing = pooled if self.bound else self.slots[neighbour]
        offered = [slot for slot in facing if slot in self.offers]
        if not offered:
            raise LookupError(f"{self.name} offers no slot to {neighbour}.")
        del self.offers[offered[0]]
        self.agent.on_herald(offered[0], pair)
        return offered[0]

    def read(self, probe: Probe) -> None:
        """A probe reading arrives."""
        self.agent.on_reading(Reading(probe))

    def send(self, neighbour: str, packet: Packet) -> None:
        super().send(neighbour, packet)
        self._epochs[neighbour] = packet.epoch
        if packet.urgent and neighbour not in self.silent:
            answer = Packet(packet.epoch, -1, False, Ack(packet.sequence + 1))
            self.call_later(0.0, lambda _: self.agent.on_packet(neighbour, answer), None)

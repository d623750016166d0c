"""Runs the user's protocols at one node, and keeps them to what the node could know."""

from __future__ import annotations

import inspect
import random
from collections.abc import Callable, Collection, Hashable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from numbers import Real
from types import MappingProxyType
from typing import Any, NoReturn

from ...errors import InputError
from ...validation import ENDLESS
from ..host import Host, Reading
from ..knowledge.static_map import Atlas
from ..link.circuit_state import CircuitEntry
from ..link.neighbours import Neighbours
from ..message_data import as_data
from ..messages import STOCK, Path, UserMessage
from ..registry import raised_in
from .protocol import (
    ProtocolChoice,
    ProtocolError,
    ProtocolTimer,
    UserProtocol,
    class_of,
    overrides,
    protocol_name,
)

# More calls than this within a microsecond are a loop in which time does not pass.
_MOST_CALLS, _INSTANT_S = 100_000, 1e-6


@dataclass(eq=False, repr=False)
class UserProtocols:
    """The user's protocols at one node, from one boot until a crash.

    ``on_note`` is called when the ``notes`` change. While ``may_rest()`` holds, the timers that
    come due are ``held`` until ``wake``.
    """

    host: Host
    _neighbours: Neighbours
    atlas: Atlas
    entries: Collection[CircuitEntry]
    _choices: Sequence[ProtocolChoice]
    boot: int
    _on_note: Callable[[], None]

    def __post_init__(self) -> None:
        self.notes: dict[Hashable, Any] = {}
        self.may_rest: Callable[[], bool] = lambda: False
        self.held: list[Callable[[], None]] = []
        self._started = False
        self._seats: dict[str, _Seat] = {}
        # The latest known route to each node that is no neighbour.
        self._ways: dict[str, Path] = {}

    def listens_to(self, hook: str) -> bool:
        """Whether any protocol has a use for readings, or for heralds."""
        return any(overrides(choice, hook) for choice in self._choices)

    def start(self) -> None:
        """Start them in this instant, once a node that has crashed has reset its channels."""
        if self._choices and not self._started:
            self._started = True
            self.host.call_later(0.0, self._begin, None)

    def wake(self) -> bool:
        """Run the timers that were held, and say whether there were any."""
        held, self.held = self.held, []
        for fire in held:
            self.host.call_later(0.0, lambda fire: fire(), fire)
        return bool(held)

    def on_reading(self, reading: Reading) -> None:
        """Pass a probe reading on."""
        for seat in self._running().values():
            seat.run(partial(seat.protocol.on_reading, reading))

    def on_herald(self, neighbour: str) -> None:
        """Pass a herald on."""
        for seat in self._running().values():
            seat.run(partial(seat.protocol.on_herald, neighbour))

    def on_message(self, _neighbour: str, message: UserMessage) -> None:
        """Hand a message to the protocol that it is for, and remember the way back."""
        self._learn(message.path[-2::-1])
        if seat := self._running().get(message.protocol):
            # What is on the wire may be sent again, or traced.
            content = deepcopy(message.content)
            seat.run(partial(seat.protocol.on_message, message.path[0], content))

    def learn_ways(self, entry: CircuitEntry) -> None:
        """Remember the way to each node of a circuit."""
        if self._choices:
            self._learn(entry.upstream)
            self._learn(entry.downstream)

    def send(self, protocol: str, to: str, content: Any) -> None:
        """As ``UserProtocol.send``."""
        here = self.host.name
        for entry in self.entries:
            self.learn_ways(entry)
        if to == here:
            message = UserMessage(protocol, (here,), deepcopy(content))
            self.host.call_later(0.0, partial(self.on_message, here), message)
        elif isinstance(to, str) and to in self._neighbours.contacts:
            self._neighbours.send(to, UserMessage(protocol, (here, to), deepcopy(content)))
        elif isinstance(to, str) and (way := self._ways.get(to)):
            self._neighbours.relay(way, UserMessage(protocol, (here, *way), deepcopy(content)))
        else:
            raise InputError(
                f"{here} knows no way to {to!r:.60}. It can send to one of its links, to a node of "
                "a path that has run through it, and back to a sender."
            )

    def note(self, protocol: str, key: Hashable, value: Any) -> None:
        """As ``UserProtocol.note``."""
        before, now = as_data(self.notes.get(key)), as_data(value)
        if value is None:
            self.notes.pop(key, None)
        else:
            self.notes[key] = deepcopy(value)
        if now != before:
            self.host.emit("note", protocol=protocol, key=as_data(key), value=now)
            self._on_note()

    def _learn(self, route: Path) -> None:
        self._ways.update((name, route[:hops]) for hops, name in enumerate(route, 1))

    def _begin(self, _: None = None) -> None:
        if self._started and not self._seats:
            self._seats = {protocol_name(c): _Seat(self, c) for c in self._choices}
            for seat in self._seats.values():
                seat.run(seat.protocol.on_start)

    def _running(self) -> dict[str, _Seat]:
        """The protocols by name. They start now if something reaches them before their time."""
        self._begin()
        return self._seats


class _Seat:
    """One protocol at one node: its ``NodeAccess``, and the guard round its code."""

    protocol: UserProtocol

    def __init__(self, runner: UserProtocols, choice: ProtocolChoice) -> None:
        self._runner, self._host, self._choice = runner, runner.host, choice
        self._name, self.node = protocol_name(choice), runner.host.name
        self._calls, self._counted_since_s = 0, self.now_s()
        equipment = runner.atlas.equipment
        contacts = equipment.network.contacts(self.node)
        self.hardware = equipment.node(self.node)
        self.links = MappingProxyType({name: equipment.link(self.node, name) for name in contacts})
        self.random = random.Random(repr((runner.atlas.seed, self._name, self.node, runner.boot)))
        self.run(self._make)

    def _make(self) -> None:
        choice = self._choice
        self.protocol = choice() if isinstance(choice, type) else deepcopy(choice)
        vars(self.protocol)["_node_access"] = self

    def __deepcopy__(self, _memo: object) -> NoReturn:
        raise InputError("A message or a note cannot hold a protocol; send its data instead.")

    def run(self, call: Callable[[], object]) -> None:
        """Run the user's code. ProtocolError says whose it is, and where and when it failed."""
        if self.now_s() > self._counted_since_s + _INSTANT_S:
            self._calls, self._counted_since_s = 0, self.now_s()
        self._calls += 1
        if self._calls > _MOST_CALLS:
            raise self._fault(
                f"it was called {_MOST_CALLS:,} times in a microsecond. A timer or a message that "
                "repeats needs a longer delay."
            )
        try:
            answer = call()
        except Exception as error:
            raise self._fault(raised_in(class_of(self._choice), error)) from error
        if inspect.isgenerator(answer) or inspect.iscoroutine(answer):
            answer.close()
            raise self._fault(f"{answer.__name__} cannot yield or await; use call_later to wait.")

    def _fault(self, problem: str) -> ProtocolError:
        when = f"at {self.now_s():.9g} s"
        return ProtocolError(
            f"Protocol {self._name!r} failed at node {self.node} {when}: {problem}"
        )

    def now_s(self) -> float:
        return self._host.now()

    def paths(self) -> tuple[Path, ...]:
        circuits = (entry.circuit for entry in self._runner.entries)
        return tuple(dict.fromkeys(c.path for c in circuits if c.demand != STOCK))

    def call_later(self, delay_s: Any, call: Callable[[], object]) -> ProtocolTimer:
        if not (isinstance(delay_s, Real) and float(delay_s) >= 0):
            raise InputError(f"A delay must be 0 s or more, not {delay_s!r:.60}.")
        timer = ProtocolTimer()
        if float(delay_s) < ENDLESS:
            self._host.call_later(float(delay_s), lambda _: self._fire(timer, call), None)
        return timer

    def _fire(self, timer: ProtocolTimer, call: Callable[[], object]) -> None:
        if timer.cancelled:
            return
        if self._runner.may_rest():
            self._runner.held.append(partial(self._fire, timer, call))
        else:
            self.run(call)

    def send(self, to: str, message: Any) -> None:
        self._runner.send(self._name, to, message)

    def note(self, key: Hashable, value: Any) -> None:
        self._runner.note(self._name, key, value)

"""The class that a user's protocol extends."""

from __future__ import annotations

import random
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, Protocol

from ...errors import InputError
from ...physics import LinkModel, NodeModel
from ..host import Reading
from ..messages import Path

HOOKS = ("on_start", "on_reading", "on_herald", "on_message")
_NEARLY_THE_SAME = 0.88


class ProtocolError(InputError):
    """A user's protocol raised an error, or asked for what its node cannot do."""


@dataclass
class ProtocolTimer:
    """A call that is to come."""

    cancelled: bool = False

    def cancel(self) -> None:
        """Let it pass."""
        self.cancelled = True


class NodeAccess(Protocol):
    """All that one protocol can reach. ``UserProtocol`` describes each part."""

    node: str
    hardware: NodeModel
    links: Mapping[str, LinkModel]
    random: random.Random

    def now_s(self) -> float: ...
    def paths(self) -> tuple[Path, ...]: ...
    def call_later(self, delay_s: float, call: Callable[[], object]) -> ProtocolTimer: ...
    def send(self, to: str, message: Any) -> None: ...
    def note(self, key: Hashable, value: Any) -> None: ...


class UserProtocol:
    """A protocol that runs at every node, beside ours. Override any of the ``on_`` methods.

    Give the class, or an instance that holds your settings, as one of ``protocols``. Each node gets
    a copy of its own, and a new one after a crash. Results and errors call it by its class's name,
    unless it has a ``name``.
    """

    def on_start(self) -> None:
        """The node has started, or restarted after a crash."""

    def on_reading(self, reading: Reading) -> None:
        """The node has read its probe, at ``now_s``."""

    def on_herald(self, neighbour: str) -> None:
        """A link pair with a neighbour has been heralded, at ``now_s``."""

    def on_message(self, sender: str, message: Any) -> None:
        """What this protocol sent from another node has arrived."""

    @property
    def node(self) -> str:
        """The node's name."""
        return self._node_access.node

    @property
    def now_s(self) -> float:
        """The time."""
        return self._node_access.now_s()

    @property
    def hardware(self) -> NodeModel:
        """The node as specified, whatever has become of it."""
        return self._node_access.hardware

    @property
    def links(self) -> Mapping[str, LinkModel]:
        """The node's links as specified, by neighbour."""
        return self._node_access.links

    @property
    def paths(self) -> tuple[Path, ...]:
        """The paths of the demands' circuits that are open at this node, each from its source."""
        return self._node_access.paths()

    @property
    def random(self) -> random.Random:
        """Random numbers of its own, which follow the run's seed."""
        return self._node_access.random

    def call_later(
        self, delay_s: float, function: Callable[..., object], *arguments: Any
    ) -> ProtocolTimer:
        """Call ``function(*arguments)`` after a delay, unless the node crashes first."""
        if not callable(function):
            raise InputError(f"call_later takes a delay and a function, not {function!r:.60}.")
        return self._node_access.call_later(delay_s, lambda: function(*arguments))

    def send(self, to: str, message: Any) -> None:
        """Send a copy of any object to this protocol at another node, over the classical channels.

        The node knows the way to its neighbours, along each path that has run through it, and back
        to each sender. A message is lost, without a word, if that way is broken.
        """
        self._node_access.send(to, message)

    def note(self, key: Hashable, value: Any) -> None:
        """Leave a note in the ``view.notes`` of this node's demands; ``None`` takes it away.

        A change has their strategies asked again, and is an event in the result.
        """
        self._node_access.note(key, value)

    @property
    def _node_access(self) -> NodeAccess:
        if "_node_access" not in vars(self):
            raise InputError("It has no node yet. Use that from on_start on, and not in __init__.")
        access: NodeAccess = vars(self)["_node_access"]
        return access


ProtocolChoice = UserProtocol | type[UserProtocol]


def class_of(choice: Any) -> type:
    """A class itself, or that of an instance."""
    return choice if isinstance(choice, type) else type(choice)


def is_protocol(choice: object) -> bool:
    """Whether it is a user's protocol: the class, or an instance."""
    return issubclass(class_of(choice), UserProtocol)


def protocol_name(choice: ProtocolChoice) -> str:
    """What results, errors and messages call it."""
    name = vars(choice).get("name", vars(class_of(choice)).get("name"))
    return name if isinstance(name, str) and name else class_of(choice).__name__


def overrides(choice: ProtocolChoice, hook: str) -> bool:
    """Whether it has a method of its own for one of the ``HOOKS``."""
    return getattr(class_of(choice), hook) is not getattr(UserProtocol, hook)


def checked_protocols(given: Any) -> tuple[ProtocolChoice, ...]:
    """The argument ``protocols`` as a tuple. InputError if one could not work."""
    is_list = isinstance(given, Iterable) and not isinstance(given, str)
    choices = tuple(given) if is_list else () if given is None else (given,)
    for choice in choices:
        if not is_protocol(choice):
            raise InputError(
                f"protocols takes subclasses of UserProtocol or instances, not {choice!r:.60}."
            )
        _require_hooks(choice)
    names = list(map(protocol_name, choices))
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f"Two protocols are called {twice!r}; keep one, or set another's name.")
    return choices


def _require_hooks(choice: ProtocolChoice) -> None:
    """A method under a wrong name would never be called, and nothing would show it."""
    name, unused = protocol_name(choice), [hook for hook in HOOKS if not overrides(choice, hook)]
    own = [method for method in dir(choice) if method.startswith("on_") and method not in HOOKS]
    for method in own:
        if meant := get_close_matches(method, unused, n=1, cutoff=_NEARLY_THE_SAME):
            raise InputError(f"Protocol {name!r} has {method}. Did you mean {meant[0]}?")
    if len(unused) == len(HOOKS):
        raise InputError(f"Protocol {name!r} would never run: it has none of {', '.join(HOOKS)}.")

"""Rules that drop or delay chosen messages, for ``simulate(..., message_rules=[...])``."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypedDict, get_args

from typing_extensions import Unpack

from ..engines.world.classical_channels import MessageRule
from ..errors import InputError, did_you_mean
from ..protocols.messages import Message, Relay

_KINDS = {kind.__name__: kind for kind in get_args(Message)}


class Choice(TypedDict, total=False):
    """Which messages a rule touches. ``times`` counts over the rule's life, retries included."""

    sender: str
    receiver: str
    after_s: float
    before_s: float
    times: int
    where: Callable[[Any], bool]


@dataclass
class _Rule:
    verdict: float | None
    kind: type | None
    sender: str | None = None
    receiver: str | None = None
    after_s: float = 0.0
    before_s: float = math.inf
    times: float = math.inf
    where: Callable[[Any], bool] | None = None

    def __call__(self, now_s: float, sender: str, receiver: str, message: Message) -> float | None:
        if isinstance(message, Relay) and self.kind is not Relay:
            message = message.message
        chosen = (
            self.times > 0
            and self.after_s <= now_s < self.before_s
            and self.kind in (None, type(message))
            and self.sender in (None, sender)
            and self.receiver in (None, receiver)
            and (self.where is None or self.where(message))
        )
        self.times -= bool(chosen)
        return self.verdict if chosen else 0.0


def drop(kind: type | str | None = None, **choice: Unpack[Choice]) -> MessageRule:
    """Lose the chosen messages: those of a class (or its name), or of any if ``kind`` is None."""
    return _Rule(None, _message_class(kind), **choice)


def delay(by_s: float, kind: type | str | None = None, **choice: Unpack[Choice]) -> MessageRule:
    """Hold the chosen messages back by ``by_s``."""
    if not 0 <= by_s < math.inf:
        raise InputError(f"A delay must be 0 s or more, not {by_s}.")
    return _Rule(by_s, _message_class(kind), **choice)


def _message_class(kind: type | str | None) -> type | None:
    if kind is None:
        return None
    name = kind if isinstance(kind, str) else kind.__name__
    if name not in _KINDS:
        hint = did_you_mean(name, _KINDS) or f" The kinds are {', '.join(_KINDS)}."
        raise InputError(f"There is no message {name!r}.{hint}")
    found: type = _KINDS[name]
    return found

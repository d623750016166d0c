"""Rules that drop or delay chosen messages, for ``simulate(..., message_rules=[...])``."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypedDict, get_args

from typing_extensions import Unpack

from ..engines.world.classical_channels import MessageRule
from ..errors import InputError, did_you_mean
from ..protocols.messages import Message, unwrapped

_KINDS = {kind.__name__: kind for kind in get_args(Message)}


class Choice(TypedDict, total=False):
    """Which messages a rule touches. ``times`` counts over the rule's life, retries included.

    A copy of a rule, such as each run of ``compare`` and ``sweep`` gets, counts from 0.
    """

    sender: str
    receiver: str
    after_s: float
    before_s: float
    times: int
    where: Callable[[Any], bool]


@dataclass
class ChosenMessages:
    """The rule that ``drop`` and ``delay`` make."""

    verdict: float | None
    kind: type | None
    sender: str | None = None
    receiver: str | None = None
    after_s: float = 0.0
    before_s: float = math.inf
    times: float = math.inf
    where: Callable[[Any], bool] | None = None
    _touched: int = field(default=0, init=False)

    def __call__(self, now_s: float, sender: str, receiver: str, message: Message) -> float | None:
        message = unwrapped(message, self.kind)
        chosen = (
            self._touched < self.times
            and self.after_s <= now_s < self.before_s
            and isinstance(message, self.kind or object)
            and self.sender in (None, sender)
            and self.receiver in (None, receiver)
            and (self.where is None or self.where(message))
        )
        self._touched += bool(chosen)
        return self.verdict if chosen else 0.0

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_touched": 0}

    def __repr__(self) -> str:
        words = [] if self.verdict is None else [repr(self.verdict)]
        words += [self.kind.__name__] if self.kind else []
        given = (
            key for key in Choice.__annotations__ if vars(self)[key] != getattr(type(self), key)
        )
        words += [f"{key}={'...' if key == 'where' else repr(vars(self)[key])}" for key in given]
        return f"{'drop' if self.verdict is None else 'delay'}({', '.join(words)})"


def drop(kind: type | str | None = None, **choice: Unpack[Choice]) -> MessageRule:
    """Lose the chosen messages: those of a class, or of any if ``kind`` is None.

    Our classes can be given by name. One that a protocol of yours sends is given as itself.
    """
    return ChosenMessages(None, _message_class(kind), **choice)


def delay(by_s: float, kind: type | str | None = None, **choice: Unpack[Choice]) -> MessageRule:
    """Hold the chosen messages back by ``by_s``."""
    if not 0 <= by_s < math.inf:
        raise InputError(f"A delay must be 0 s or more, not {by_s}.")
    return ChosenMessages(by_s, _message_class(kind), **choice)


def _message_class(kind: type | str | None) -> type | None:
    if kind is None or (isinstance(kind, type) and not _is_of_the_package(kind)):
        return kind
    name = kind.__name__ if isinstance(kind, type) else str(kind)
    if name not in _KINDS:
        hint = did_you_mean(name, _KINDS) or (
            f" The kinds are {', '.join(_KINDS)}. Give one of your own as its class."
        )
        raise InputError(f"There is no message {name!r}.{hint}")
    found: type = _KINDS[name]
    return found


def _is_of_the_package(kind: type) -> bool:
    return kind.__module__.partition(".")[0] == __name__.partition(".")[0]

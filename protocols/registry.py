"""Parts of the routing that a scenario chooses by name, and that users can write more of."""

from __future__ import annotations

import inspect
import os
import re
import traceback
from collections import defaultdict
from typing import Any, ClassVar, TypeVar

from ..errors import InputError, did_you_mean


class Choosable:
    """A part that a scenario's ``routing`` block can name under the key ``key``.

    ``name`` is how scenarios, tables and results refer to it. Left out, it is made from the
    class's name: ``MyStrategy`` becomes ``my_strategy``.
    """

    key: ClassVar[str]
    name: str

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            cls.name = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", cls.__name__).lower()

    def __repr__(self) -> str:
        # Demands are put in order by their text, which must not hold an address.
        return f"<{self.key} {self.name}>"


_C = TypeVar("_C", bound=Choosable | type[Choosable])
_BUILT_IN: defaultdict[str, dict[str, Choosable]] = defaultdict(dict)
_REGISTERED: defaultdict[str, dict[str, Choosable]] = defaultdict(dict)


def built_in(part: _C) -> _C:
    """Make one of our own parts known by its name."""
    made = _made(part)
    _BUILT_IN[made.key][made.name] = made
    return part


def register(part: _C) -> _C:
    """Let scenarios name your strategy or swap order, a class or an instance. Also a decorator.

    A later one of the same name replaces it, as happens when a notebook's cell is run again.
    """
    if not _is_part(part):
        raise InputError(f"register takes a Strategy or a SwapOrder, not {part!r:.60}.")
    made = _own(_made(part))
    _REGISTERED[made.key][made.name] = made
    return part


def names(key: str) -> tuple[str, ...]:
    """What a scenario can give for a key: our names, and then the registered ones."""
    return (*_BUILT_IN[key], *_REGISTERED[key])


def checked(key: str, choice: Any) -> str | Choosable:
    """A choice as settings hold it: ours by name, and a user's as the object itself."""
    if isinstance(choice, str):
        if choice in _BUILT_IN[key]:
            return choice
        if choice in _REGISTERED[key]:
            return _REGISTERED[key][choice]
    elif _is_part(choice) and choice.key == key:
        made = _made(choice)
        ours = _BUILT_IN[key].get(made.name)
        return made.name if type(made) is type(ours) else _own(made)
    *others, last = map(repr, names(key))
    hint = did_you_mean(choice, names(key)) if isinstance(choice, str) else ""
    raise InputError(
        f"must be {', '.join(others)} or {last}, not {choice!r:.60}."
        + (hint or " One of your own needs --plugin FILE, or from Python the object itself.")
    )


def chosen(key: str, choice: str | Choosable) -> Any:
    """The part behind a checked choice."""
    return _BUILT_IN[key][choice] if isinstance(choice, str) else choice


def name_of(choice: object) -> str:
    """How a result records a name, a part or a function."""
    if isinstance(choice, str):
        return choice
    if isinstance(choice, Choosable):
        return choice.name
    return f"function {getattr(choice, '__name__', type(choice).__name__)}"


def is_code(value: object) -> bool:
    """Whether a scenario's value is a strategy, a function or the like, and not data."""
    return callable(value) or isinstance(value, Choosable)


def raised_in(own_class: type, error: Exception) -> str:
    """What a user's class raised, with the last line of its module that the error came through."""
    place = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        if frame.f_globals.get("__name__") == own_class.__module__:
            # Code that was sent to a worker has lost its file's name, but its globals have not.
            file = frame.f_globals.get("__file__") or frame.f_code.co_filename
            place = f" ({os.path.basename(file)}, line {line})"
    return f"it raised {type(error).__name__}{place}: {error}"


def _is_part(part: Any) -> bool:
    return issubclass(part if isinstance(part, type) else type(part), Choosable)


def _made(part: Choosable | type[Choosable]) -> Choosable:
    if not isinstance(part, type):
        return part
    try:
        return part()
    except TypeError as error:
        mend = "" if inspect.isabstract(part) else " Give an instance of it instead."
        raise InputError(f"{part.__name__} cannot be made: {error}.{mend}") from None


def _own(part: Choosable) -> Choosable:
    if not isinstance(part.name, str) or not part.name or part.name in _BUILT_IN[part.key]:
        raise InputError(
            f"{type(part).__name__} needs a name of its own, as text, not {part.name!r:.60}: "
            "results would take it for another."
        )
    return part

"""A user's code, such as a strategy: how it reaches a worker, and whether it has changed."""

from __future__ import annotations

import hashlib
import inspect
import io
import pickle
import re
import sys
import sysconfig
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from copy import deepcopy
from dataclasses import fields
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from ...engines.world.classical_channels import MessageRule
from ...errors import InputError
from ...protocols import Policies
from ...protocols.registry import Choosable, name_of
from ...protocols.user.protocol import ProtocolChoice, UserProtocol
from ...testing.rules import ChosenMessages

_PACKAGE = __name__.partition(".")[0]
# What Python itself puts in a class, and which differs from one session to the next.
_BOOKKEEPING = re.compile(r"_abc_impl|__(?!init__|call__|post_init__)\w+__")


class OwnCode(NamedTuple):
    """What a run needs that a file cannot hold.

    ``routing`` replaces keys of that block, and ``strategies`` those of the demands at some places.
    """

    routing: Mapping[str, object]
    policies: Policies | None
    strategies: Sequence[tuple[int, object]] = ()
    protocols: Sequence[ProtocolChoice] = ()
    message_rules: Sequence[MessageRule] = ()

    def packed(self) -> bytes:
        """For another process. Code that is not installed goes along, as a cluster may lack it."""
        with suppress(Exception), _pickled_by_value(self):
            return bytes(cloudpickle.dumps(self))
        try:
            # A module may hold what cannot travel, and a worker may still be able to import it.
            return bytes(cloudpickle.dumps(self))
        except Exception as error:
            raise InputError(
                f"Your own code cannot be sent to a worker ({error}). Keep open files, locks and "
                "the like out of it, or use jobs=1."
            ) from None

    def digest(self) -> str:
        """Text that changes with the user's code and the values that it uses."""
        hashed = hashlib.sha256()
        for part in _parts(self, set()):
            hashed.update(_summary(part).encode(errors="backslashreplace") + b"\0")
        return hashed.hexdigest()


def fresh_copy(code: OwnCode | bytes) -> OwnCode:
    """The code as it was given, so that what an object remembers stays within one run."""
    if isinstance(code, bytes):
        unpacked: OwnCode = pickle.loads(code)
        return unpacked
    rules = _fresh_rules(code.message_rules)
    with suppress(TypeError, pickle.PicklingError):
        code = deepcopy(code)
    return code._replace(message_rules=rules)


def _fresh_rules(rules: Sequence[MessageRule]) -> Sequence[MessageRule]:
    """A rule may count in a variable outside itself, which only pickling it copies.

    Classes stay the very ones of the messages that are sent.
    """
    classes: list[type] = []

    class Packer(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, thing: object) -> int | None:
            if not isinstance(thing, type):
                return None
            classes.append(thing)
            return len(classes) - 1

    class Unpacker(pickle.Unpickler):
        def persistent_load(self, place: int) -> type:
            return classes[place]

    try:
        with _pickled_by_value(rules):
            Packer(packed := io.BytesIO()).dump(rules)
    except Exception as error:
        raise InputError(
            f"Each run needs its own message_rules, and they cannot be copied ({error}). "
            "Keep open files, locks and the like out of them."
        ) from None
    return tuple(Unpacker(io.BytesIO(packed.getvalue())).load())


@contextmanager
def _pickled_by_value(code: object) -> Iterator[None]:
    registered = cloudpickle.list_registry_pickle_by_value()
    homes = {_home(part) for part in _parts(code, set()) if _is_own(part)}
    with ExitStack() as stack:
        for name in homes - registered - {"__main__"}:
            if name in sys.modules:
                cloudpickle.register_pickle_by_value(sys.modules[name])
                stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        yield


def rule_name(rule: MessageRule) -> str:
    """How saved runs record a message rule."""
    return repr(rule) if isinstance(rule, ChosenMessages) else _policy_name(rule)


def policy_names(policies: Policies | None) -> dict[str, str]:
    """The name of each policy that replaces a built-in one."""
    chosen = {f.name: getattr(policies, f.name) for f in fields(policies)} if policies else {}
    return {role: _policy_name(policy) for role, policy in chosen.items() if policy is not None}


def _policy_name(policy: object) -> str:
    if isinstance(policy, partial):
        return _policy_name(policy.func)
    if isinstance(policy, str | Choosable) or inspect.isroutine(policy):
        return name_of(policy)
    return (policy if isinstance(policy, type) else type(policy)).__name__


def _home(thing: Any) -> str:
    return str(thing.__name__ if isinstance(thing, ModuleType) else thing.__module__)


def _is_own(thing: object) -> bool:
    """Whether it is a class, function or module of the user's, and not of an installed library."""
    if not isinstance(thing, type | FunctionType | ModuleType):
        return False
    home = _home(thing)
    if home.partition(".")[0] in (_PACKAGE, *sys.builtin_module_names):
        return False
    file = getattr(sys.modules.get(home), "__file__", None)
    if file is None or home == "__main__":
        return True
    installed = {"site-packages", "dist-packages"}.intersection(Path(file).parts)
    return not installed and not Path(file).is_relative_to(sysconfig.get_path("stdlib"))


def _parts(thing: object, seen: set[int]) -> Iterator[Any]:
    """The thing and all that it is made of, as far as the edge of the user's own code."""
    yield thing
    if isinstance(thing, type | FunctionType | list | dict) or hasattr(thing, "__dict__"):
        if id(thing) in seen:
            return
        seen.add(id(thing))
    for part in _contents(thing):
        yield from _parts(part, seen)


def _contents(thing: Any) -> list[Any]:
    if isinstance(thing, Mapping):
        return [part for entry in thing.items() for part in entry]
    if isinstance(thing, list | tuple):
        return list(thing)
    if isinstance(thing, set | frozenset):
        return sorted(thing, key=repr)
    if isinstance(thing, CodeType):
        return [thing.co_names, thing.co_consts]
    if isinstance(thing, MethodType):
        return [thing.__func__, thing.__self__]
    if isinstance(thing, staticmethod | classmethod):
        return [thing.__func__]
    if isinstance(thing, property):
        return [thing.fget]
    if isinstance(thing, partial):
        return [thing.func, thing.args, thing.keywords]
    if isinstance(thing, ChosenMessages):
        return [thing.__getstate__()]
    if isinstance(thing, type | FunctionType):
        return _definition(thing) if _is_own(thing) else []
    if _is_own(type(thing)) or isinstance(thing, Policies | Choosable | UserProtocol):
        names = [n for base in type(thing).__mro__ for n in getattr(base, "__slots__", ())]
        names += getattr(thing, "__dict__", ())
        return [type(thing), *((name, getattr(thing, name, None)) for name in sorted(names))]
    return [thing.__wrapped__] if inspect.isroutine(thing) and hasattr(thing, "__wrapped__") else []


def _definition(thing: Any) -> list[Any]:
    if isinstance(thing, type):
        members = sorted(name for name in vars(thing) if not _BOOKKEEPING.fullmatch(name))
        return [thing.__bases__, *((name, vars(thing)[name]) for name in members)]
    codes = [part for part in _parts(thing.__code__, set()) if isinstance(part, CodeType)]
    names = {name for code in codes for name in code.co_names}
    enclosed = []
    for cell in thing.__closure__ or ():
        with suppress(ValueError):
            enclosed.append(cell.cell_contents)
    given = [thing.__code__, thing.__defaults__, thing.__kwdefaults__]
    return [*given, *enclosed, *_named(thing.__globals__, names, set())]


def _named(space: Mapping[str, Any], names: set[str], seen: set[int]) -> Iterator[Any]:
    """What a function's names stand for, also within the user's other modules: ``helper.cost``."""
    seen.add(id(space))
    for name in sorted(names & space.keys()):
        yield (thing := space[name])
        if isinstance(thing, ModuleType) and _is_own(thing) and id(vars(thing)) not in seen:
            yield from _named(vars(thing), names, seen)


def _summary(part: Any) -> str:
    if isinstance(part, CodeType):
        return part.co_code.hex()
    if isinstance(part, type | FunctionType | ModuleType):
        return str(part.__name__)
    if part is None or isinstance(part, str | bytes | int | float | complex):
        return repr(part)
    return repr(part.tolist()) if hasattr(part, "tolist") else type(part).__name__

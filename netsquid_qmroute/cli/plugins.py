"""Load the user's code for the command line. No scenario has any say in what is loaded."""

from __future__ import annotations

import hashlib
import inspect
import sys
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from dataclasses import fields, replace
from importlib.machinery import SourceFileLoader
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from ..errors import InputError, QmrouteWarning, did_you_mean
from ..protocols import Policies, Strategy, registry
from ..protocols.user.protocol import ProtocolChoice, checked_protocols, class_of, is_protocol

ENTRY_POINTS = "netsquid_qmroute.plugins"


class Offer(NamedTuple):
    """What the chosen plugins bring: their policies, their strategies by name, their protocols."""

    policies: Policies | None
    strategies: list[str]
    protocols: tuple[ProtocolChoice, ...] = ()


def load_plugins(chosen: Sequence[str] | None) -> Policies | None:
    """As ``offer_of``, for a command that needs only the policies."""
    return offer_of(chosen).policies


def offer_of(chosen: Sequence[str] | None) -> Offer:
    """Register the parts of installed and chosen plugins, and return what the chosen ones bring.

    Policies and protocols change every run, so merely installing a package never turns them on.
    """
    installed = {entry.name: entry for entry in entry_points(group=ENTRY_POINTS)}
    chosen, policies = list(dict.fromkeys(chosen or ())), None
    strategies: list[str] = []
    protocols: tuple[ProtocolChoice, ...] = ()
    for name in sorted(installed.keys() - set(chosen)):
        try:
            with _loading(name):
                _register(installed[name].load())
        except InputError as error:
            warnings.warn(f"{error} It is left out.", QmrouteWarning, stacklevel=2)
    for name in chosen:
        path = Path(name).expanduser()
        if not path.is_file() and name not in installed:
            hint = did_you_mean(name, installed)
            raise InputError(f"--plugin {name}: there is no such file or entry point.{hint}")
        with _loading(name):
            plugin = _run_file(path) if path.is_file() else installed[name].load()
            registered, own = _register(plugin), _policies_in(plugin)
            added = _protocols_in(plugin)
            protocols = checked_protocols([*protocols, *(p for p in added if p not in protocols)])
        if not registered and own is None and not added:
            raise InputError(
                f"--plugin {name}: it defines no Strategy and no variable that holds Policies, "
                "and no UserProtocol."
            )
        policies = _merged(policies, own, name)
        strategies += [part.name for part in registered if part.key == Strategy.key]
    strategies = [name for name in strategies if name in registry.names(Strategy.key)]
    return Offer(policies, strategies, protocols)


@contextmanager
def _loading(name: str) -> Iterator[None]:
    try:
        # Standard output is kept for the answer, which may be JSON.
        with redirect_stdout(sys.stderr):
            yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame.lineno for frame in frames if Path(frame.filename).name == Path(name).name]
        place = f", line {own[-1]}," if own else ""
        fault = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        raise InputError(
            f"The plugin {name}{place} cannot be loaded: {fault.rstrip('.')}."
        ) from None


def _run_file(path: Path) -> ModuleType:
    """As a module under a name of its own, which can import the files beside it."""
    path = path.resolve()
    module = ModuleType(f"qmroute_plugin_{hashlib.sha256(bytes(path)).hexdigest()[:12]}")
    module.__file__, sys.modules[module.__name__] = str(path), module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    # From the source, since cached bytecode can miss an edit made within the same second.
    loader = SourceFileLoader(module.__name__, str(path))
    exec(loader.source_to_code(path.read_bytes(), str(path)), vars(module))
    return module


def _contents(plugin: object) -> list[object]:
    if not isinstance(plugin, ModuleType):
        return [plugin]
    return [thing for name, thing in vars(plugin).items() if not name.startswith("_")]


def _register(plugin: object) -> list[registry.Choosable | type[registry.Choosable]]:
    """Register a plugin's parts, and return them. An instance wins over its class."""
    contents = _contents(plugin)
    classes = [c for c in contents if isinstance(c, type) and issubclass(c, registry.Choosable)]
    own = list(filter(_is_own, classes))
    instances = [thing for thing in contents if isinstance(thing, registry.Choosable)]
    # The plugin may itself have registered one with arguments of its choice.
    ready = [c for c in own if _needs_no_arguments(c) and not _is_registered(c)]
    for own_class in ready:
        registry.register(own_class)
    for instance in instances:
        registry.register(instance)
    return [*own, *instances]


def _is_own(part: type) -> bool:
    return not part.__module__.startswith(f"{__name__.partition('.')[0]}.")


def _protocols_in(plugin: object) -> list[ProtocolChoice]:
    """Its instances, and the classes that neither an instance nor a subclass stands for."""
    found: list[Any] = list({id(p): p for p in _contents(plugin) if is_protocol(p)}.values())
    return [
        one
        for one in found
        if _is_own(class_of(one))
        and not (
            isinstance(one, type)
            and any(other is not one and issubclass(class_of(other), one) for other in found)
        )
    ]


def _is_registered(part: type[registry.Choosable]) -> bool:
    known = part.name in registry.names(part.key)
    return known and type(registry.checked(part.key, part.name)) is part


def _needs_no_arguments(part: type) -> bool:
    try:
        inspect.signature(part).bind()
    except TypeError:
        return False
    return not inspect.isabstract(part)


def _policies_in(plugin: object) -> Policies | None:
    found = {id(thing): thing for thing in _contents(plugin) if isinstance(thing, Policies)}
    if len(found) > 1:
        raise InputError("it holds several Policies; keep one, or begin the others' names with _")
    return next(iter(found.values()), None)


def _merged(earlier: Policies | None, later: Policies | None, name: str) -> Policies | None:
    if earlier is None or later is None:
        return earlier or later
    given = {f.name: getattr(later, f.name) for f in fields(later) if getattr(later, f.name)}
    if twice := [role for role in given if getattr(earlier, role)]:
        raise InputError(f"--plugin {name}: another plugin has a {twice[0]} policy too; keep one.")
    return replace(earlier, **given)

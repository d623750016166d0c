"""Ask a strategy, and refuse an answer that cannot be carried out."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from copy import copy
from numbers import Real
from typing import Any, TypeVar

from ...errors import InputError, NoRouteError
from ...network import Network
from ...routing.costs import ObjectiveError
from ..messages import Path
from ..registry import raised_in
from .strategy import Choice, Strategy, Use, Wait
from .view import View

_T = TypeVar("_T")


class StrategyError(InputError):
    """A strategy raised an error, or gave an answer that cannot be carried out."""


def ask_plan(strategy: Strategy, view: View) -> tuple[Path, ...]:
    """The paths that a strategy plans. NoRouteError if it finds none."""
    answer = _ask(strategy, view, lambda: _listed(strategy.plan(view)), (NoRouteError,))
    if not isinstance(answer, list):
        raise _fault(strategy, view, f"plan must return a list of paths, not {answer!r:.60}.")
    if not answer:
        raise NoRouteError(
            f"Strategy {strategy.name!r} planned no path from {view.source} to {view.target}."
        )
    return _checked(strategy, view, answer)


def ask_choice(strategy: Strategy, view: View) -> Choice:
    """What a strategy chooses now, with its paths as tuples."""
    choice = _ask(strategy, view, lambda: strategy.decide(view))
    if not isinstance(choice, Use | Wait):
        problem = f"decide must return Use(path), Search() or Wait(), not {choice!r:.60}."
        raise _fault(strategy, view, problem)
    wait_s: Any = choice.review_in_s
    is_number = isinstance(wait_s, Real) and not isinstance(wait_s, bool)
    if wait_s is not None and not (is_number and wait_s > 0):
        problem = f"review_in_s must be a number of seconds above 0, or None, not {wait_s!r:.60}."
        raise _fault(strategy, view, problem)
    if isinstance(choice, Use):
        choice = copy(choice)
        choice.paths = _checked(strategy, view, choice.paths)
    return choice


def ask_remarks(strategy: Strategy, view: View) -> tuple[str, ...]:
    """What a strategy has to say of its planned paths."""
    return _ask(strategy, view, lambda: tuple(map(str, strategy.remarks(view))))


def checked_path(network: Network, names: Any, source: str, target: str) -> Path:
    """``names`` as a path between two nodes. InputError says why it is none."""
    listed = _listed(names)
    if not isinstance(listed, list) or not all(isinstance(name, str) for name in listed):
        raise InputError(f"a path is a list of node names, not {names!r:.60}.")
    path = tuple(map(network.require, listed))
    if path[:1] != (source,) or path[-1:] != (target,):
        raise InputError(f"{list(path)} does not lead from {source!r} to {target!r}.")
    path = tuple(network.expand(path))
    if twice := next((name for name, visits in Counter(path).items() if visits > 1), None):
        raise InputError(f"{list(path)} visits {twice!r} twice.")
    network.links_on(path)
    return path


def _listed(items: Any) -> Any:
    ordered = isinstance(items, Iterable) and not isinstance(items, str | set | frozenset)
    return list(items) if ordered else items


def _checked(strategy: Strategy, view: View, paths: Iterable[Any]) -> tuple[Path, ...]:
    try:
        checked = (checked_path(view.network, path, view.source, view.target) for path in paths)
        return tuple(dict.fromkeys(checked))
    except InputError as error:
        raise _fault(strategy, view, f"it gave a path that is no path: {error}") from None


def _ask(
    strategy: Strategy,
    view: View,
    question: Callable[[], _T],
    passing: tuple[type[Exception], ...] = (),
) -> _T:
    try:
        return question()
    except Exception as error:
        if isinstance(error, (ObjectiveError, *passing)):
            raise
        raise _fault(strategy, view, raised_in(type(strategy), error)) from error


def _fault(strategy: Strategy, view: View, problem: str) -> StrategyError:
    return StrategyError(
        f"Strategy {strategy.name!r} failed at {view.now_s:.9g} s, for the demand from "
        f"{view.source} to {view.target}: {problem}"
    )

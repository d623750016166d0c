"""Greedy routing: one pure step on what a node knows, and the walk that repeats it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from operator import sub
from typing import TypeVar

Position = tuple[int, ...]
_Node = TypeVar("_Node", str, int)


def distance(a: Position, b: Position) -> int:
    """The L1 distance between two places in the base-graph (eq. 2)."""
    return sum(map(abs, map(sub, a, b)))


@dataclass(frozen=True, slots=True)
class NeighbourView:
    """What a node knows of one of its contacts: its position, and those of its contacts."""

    position: Position
    contacts: Mapping[str, Position]


@dataclass(frozen=True, slots=True)
class LocalView:
    """All that a node may know when it forwards."""

    name: str
    position: Position
    contacts: Mapping[str, NeighbourView]


@dataclass(frozen=True, slots=True)
class Route:
    """A greedy route. ``steps`` counts every move, those into and out of dead ends too."""

    path: tuple[str, ...]
    steps: int


def greedy_step(
    view: LocalView,
    target: str,
    target_position: Position,
    excluded: Collection[str],
    lookahead: bool = True,
) -> str | None:
    """The contact to forward to, or None if none is left and the message must go back.

    ``excluded`` holds the nodes already visited and those known to be down. Plain greedy routing
    takes the contact nearest the target. With ``lookahead`` it takes the one that is, or has a
    contact that is, nearest the target, and passes over contacts that lead nowhere.
    """
    if target in view.contacts and target not in excluded:
        return target
    # The target comes before other nodes that share its position.
    remaining = {target: -1}
    options = []
    for name, contact in view.contacts.items():
        if name in excluded:
            continue
        own = best = distance(contact.position, target_position)
        if lookahead:
            beyond = []
            for other, position in contact.contacts.items():
                if other != view.name and other not in excluded:
                    if other not in remaining:
                        remaining[other] = distance(position, target_position)
                    beyond.append(remaining[other])
            if not beyond:
                continue
            best = min(own, *beyond)
        options.append((best, own, name))
    if not options:
        return None
    *_, nearest = min(options)
    return nearest


def walk(
    step: Callable[[_Node, Collection[_Node]], _Node | None],
    source: _Node,
    target: _Node,
    avoid: Collection[_Node] = (),
) -> tuple[tuple[_Node, ...], int]:
    """Repeat ``step(node, excluded)``, going back from dead ends. Returns the path and the moves.

    No node is entered twice, so the walk arrives whenever it can; otherwise the path is empty.
    """
    path, moves = [source], 0
    excluded = {source}.union(avoid)
    while path and path[-1] != target:
        choice = step(path[-1], excluded)
        if choice is None:
            path.pop()
        else:
            path.append(choice)
            excluded.add(choice)
        moves += bool(path)
    return tuple(path), moves

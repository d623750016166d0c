"""The base-graph: every node's place on a k-dimensional lattice, and routes across it."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...errors import InputError
from ..graph import Graph, Integers
from .embedding import DIMENSIONS, MOST_LANDMARKS, embed, landmark_count
from .step import LocalView, NeighbourView, Position, Route, distance, greedy_step, walk


class BaseGraph:
    """The paper's G^k. Positions are the nodes' own if they have them, else computed.

    ``dimensions`` asks for computed positions with that many coordinates.
    """

    def __init__(self, graph: Graph, dimensions: int | None = None) -> None:
        self._graph = graph
        given = None if dimensions else _given_positions(graph)
        self.computed = given is None
        self._coordinates = embed(graph, dimensions or DIMENSIONS) if given is None else given
        self.dimensions: int = self._coordinates.shape[1]
        self.notes: tuple[str, ...] = ()
        if self.computed and (landmarks := landmark_count(graph.size)) < graph.size:
            self.notes = (
                f"The network has more than {MOST_LANDMARKS:,} nodes, so its base-graph is fitted "
                f"to the distances from {landmarks:,} landmarks.",
            )
        self._positions: dict[str, Position] = {}
        self._contacts: dict[str, NeighbourView] = {}
        self._views: dict[str, LocalView] = {}

    def position(self, name: str) -> Position:
        """A node's place on the lattice, the paper's phi."""
        if name not in self._positions:
            number = self._graph.number[self._graph.network.require(name)]
            self._positions[name] = tuple(self._coordinates[number].tolist())
        return self._positions[name]

    def distance(self, a: str, b: str) -> int:
        """The L1 distance between two nodes (eq. 2)."""
        return distance(self.position(a), self.position(b))

    @cached_property
    def spans(self) -> Integers:
        """The distance between the ends of each of the network's links, at least 1."""
        ends = self._coordinates[self._graph.a] - self._coordinates[self._graph.b]
        return np.asarray(np.maximum(np.abs(ends).sum(axis=1), 1))

    def view(self, name: str) -> LocalView:
        """What a node knows: its own place, its contacts and theirs."""
        if name not in self._views:
            network = self._graph.network
            name = network.require(name)
            contacts = {other: self._contact(other) for other in network.contacts(name)}
            self._views[name] = LocalView(name, self.position(name), contacts)
        return self._views[name]

    def route(
        self, source: str, target: str, avoid: Collection[str] = (), lookahead: bool = True
    ) -> Route | None:
        """The greedy route that keeps off ``avoid``, or None if there is no such path."""
        goal, spanning = self.position(target), self._graph.network.spanning
        cut = {frozenset(ends) for name in avoid for ends in spanning.over(name)}

        def step(node: str, excluded: Collection[str]) -> str | None:
            view = self.view(node)
            whole = {name: seen for name, seen in view.contacts.items() if {node, name} not in cut}
            return greedy_step(replace(view, contacts=whole), target, goal, excluded, lookahead)

        path, steps = walk(step, source, target, avoid)
        return Route(spanning.straighten(path), steps) if path else None

    def _contact(self, name: str) -> NeighbourView:
        if name not in self._contacts:
            others = {other: self.position(other) for other in self._graph.network.contacts(name)}
            self._contacts[name] = NeighbourView(self.position(name), others)
        return self._contacts[name]


def _given_positions(graph: Graph) -> Integers | None:
    nodes = list(graph.network.nodes.values())
    first = next((node for node in nodes if node.position), None)
    if first is None:
        return None
    for node in nodes:
        if len(node.position or ()) != len(first.position or ()):
            raise InputError(
                f"Node {first.name!r} has the base-graph position {first.position} but "
                f"{node.name!r} has {node.position or 'none'}. Give every node a position with the "
                "same number of coordinates, or give none and they are computed."
            )
    return np.array([node.position for node in nodes], dtype=np.int64)

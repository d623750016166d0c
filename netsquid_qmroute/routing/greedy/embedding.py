"""Maps a network to integer positions whose L1 distances follow its hop distances."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count, islice

import numpy as np
from numpy.typing import NDArray

from ..graph import Graph, Integers

DIMENSIONS = 16
MOST_LANDMARKS = 1_000
_UNITS_A_HOP = 64
_LAST_PULL = 0.02

# One row a dimension: sums over rows then run in one order on every processor.
_Points = NDArray[np.float32]


def landmark_count(nodes: int) -> int:
    """How many rounds the fit takes, each with its own landmark; fewer on vast networks."""
    return min(20 * nodes, MOST_LANDMARKS, max(300, 30_000_000 // max(nodes, 1)))


def embed(graph: Graph, dimensions: int) -> Integers:
    """One row of coordinates a node, by stochastic descent on the error of the L1 distances.

    In each round every node moves towards its right distance from a landmark, and then towards
    one hop from one of its contacts. The pull fades as the rounds go by. Time and memory grow
    with nodes plus links, and the result is the same on every run.
    """
    if not len(graph.heads):
        return np.zeros((graph.size, dimensions), dtype=np.int64)
    random = np.random.RandomState(0)
    landmarks = _landmarks(graph, random)
    distances = (hops for _, hops in landmarks)
    contrasts = [next(distances) - next(distances) for _ in range(dimensions)]
    jitter = 0.01 * random.rand(dimensions, graph.size)
    points = (np.array(contrasts) * (1.5 / dimensions) + jitter).astype(np.float32)

    first_arc = np.cumsum(graph.degrees) - graph.degrees
    rounds = landmark_count(graph.size)
    for done, (landmark, hops) in enumerate(islice(landmarks, rounds)):
        pull = _LAST_PULL / (_LAST_PULL + (1 - _LAST_PULL) * (done / rounds) ** 2)
        _move(points, landmark, hops, pull)
        arc = first_arc + (random.rand(graph.size) * graph.degrees).astype(np.int64)
        contact = np.where(graph.degrees > 0, graph.heads.take(arc, mode="clip"), landmark)
        _move(points, contact, np.float32(1), min(0.5, 2 * pull))
    lattice = np.rint(points.T * _UNITS_A_HOP).astype(np.int64)
    return np.ascontiguousarray(lattice - lattice.min(axis=0))


def _landmarks(graph: Graph, random: np.random.RandomState) -> Iterator[tuple[Integers, _Points]]:
    """Without end: for each node a landmark in its own component, and the hops to it."""
    component = graph.components
    shuffled = np.lexsort((random.permutation(graph.size), component))
    sizes = np.bincount(component)
    starts = np.cumsum(sizes) - sizes
    for turn in count():
        chosen = shuffled[starts + turn % sizes]
        yield chosen[component], graph.hops(chosen).astype(np.float32)


def _move(points: _Points, anchors: Integers, wanted: _Points | np.float32, pull: float) -> None:
    offsets = points - points.take(anchors, axis=1)
    error = np.abs(offsets).sum(axis=0) - wanted
    points -= np.sign(offsets) * (error * np.float32(pull / len(points)))

"""The cheapest set of node-disjoint paths, as a min-cost flow on the node-split graph."""

from __future__ import annotations

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from .graph import Floats, Graph, Path, SparseRows, to_root, typical

_HOP_NUDGE = 1e-9


@dataclass(frozen=True)
class DisjointPaths:
    """Disjoint paths. If they are fewer than asked for, every other path meets a ``cut`` node."""

    paths: tuple[Path, ...]
    cut: tuple[int, ...] = ()


class _SplitGraph:
    """Node v as an arc from its entrance v to its exit v + n; every arc has its reverse too."""

    def __init__(self, graph: Graph) -> None:
        nodes = np.arange(graph.size)
        starts = np.concatenate([graph.tails + graph.size, nodes])
        stops = np.concatenate([graph.heads, nodes + graph.size])
        tails, heads = np.concatenate([starts, stops]), np.concatenate([stops, starts])
        order = np.lexsort((heads, tails))
        self.tails, self.heads = tails[order], heads[order]
        self.rows = SparseRows(self.tails, self.heads, 2 * graph.size)
        self.keys = self.tails * 2 * graph.size + self.heads
        place = np.argsort(order)
        self.link_arcs = place[: len(graph.heads)]
        self.node_arcs = place[len(graph.heads) : len(starts)]
        self.reverse = np.roll(place, len(starts))[order]
        self.forward = order < len(starts)
        longest = graph.km.sum() or 1.0
        self.nudge = _HOP_NUDGE * (1 + graph.km / longest)


_split_graphs: WeakKeyDictionary[Graph, _SplitGraph] = WeakKeyDictionary()


def disjoint_paths(
    graph: Graph, weights: Floats, source: int, target: int, wanted: int
) -> DisjointPaths:
    """As many node-disjoint paths as exist, up to ``wanted``, of the least total weight.

    Each new path is a shortest path in the residual graph and may reroute the earlier ones, so
    the best single path never blocks a second.
    """
    from scipy.sparse.csgraph import dijkstra

    if graph not in _split_graphs:
        _split_graphs[graph] = _SplitGraph(graph)
    split, size = _split_graphs[graph], graph.size
    # Every link costs a little, which settles ties by hops and km and rules out free cycles.
    residual = np.full(len(split.heads), np.inf)
    residual[split.link_arcs] = (weights / typical(weights) + split.nudge)[graph.arc_links]
    residual[split.node_arcs] = 0.0
    residual[split.node_arcs[[source, target]]] = np.inf
    start = source + size
    carrying: set[int] = set()
    cut: tuple[int, ...] = ()
    for number in range(1, wanted + 1):
        distances, before = dijkstra(
            split.rows.matrix(residual), indices=start, return_predecessors=True
        )
        if distances[target] == np.inf:
            reached = np.isfinite(distances)
            cut = tuple(np.flatnonzero(reached[:size] & ~reached[size:]).tolist())
            break
        nodes = np.array(to_root(before, target))
        arcs = np.searchsorted(split.keys, nodes[1:] * 2 * size + nodes[:-1])
        forward = split.forward[arcs]
        carrying.update(arcs[forward].tolist())
        carrying.difference_update(split.reverse[arcs[~forward]].tolist())
        if number == wanted:
            break
        potential = np.minimum(distances, distances[target])
        residual = np.maximum(residual + potential[split.tails] - potential[split.heads], 0.0)
        # Only nodes and a direct link fill up, so that a least cut is made of nodes.
        fills = ~forward | (nodes[:-1] >= size) | (len(arcs) == 1)
        residual[arcs[fills]] = np.inf
        residual[split.reverse[arcs]] = 0.0

    used = np.array(sorted(carrying), dtype=np.int64)
    hops = np.column_stack([split.tails[used] - size, split.heads[used]])
    return DisjointPaths(follow(hops[hops[:, 0] >= 0].tolist(), source, target), cut)


def follow(arcs: list[tuple[int, int]], source: int, target: int) -> tuple[Path, ...]:
    """The paths made by arcs of which at most one leaves any node but the source."""
    onward = dict(arcs)
    paths = []
    for first in (head for tail, head in arcs if tail == source):
        path = [source, first]
        while path[-1] != target:
            path.append(onward[path[-1]])
        paths.append(tuple(path))
    return tuple(paths)

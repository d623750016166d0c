"""The network as arrays, and the one least-cost path search that every planner uses."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..network.model import Network

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Parents = NDArray[np.int32]
Path = tuple[int, ...]
Ends = tuple[int, int]

# Costs this close, relative to their size, differ only by rounding and count as a tie.
TIE = 1e-12


class Graph:
    """Nodes and links by number, in name order. Each link is also a pair of opposite arcs.

    Weights are arrays with one entry a link; an infinite weight bars the link.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self.names = tuple(network.nodes)
        self.number = {name: number for number, name in enumerate(self.names)}
        self.size = len(self.names)
        self.a = np.array([self.number[link.a] for link in network.links], dtype=np.int64)
        self.b = np.array([self.number[link.b] for link in network.links], dtype=np.int64)
        self.km: Floats = np.array([link.length_km or 0.0 for link in network.links], dtype=float)
        self.has_lengths = all(link.length_km is not None for link in network.links)
        # Whole millimetres add up exactly, so equal lengths tie in any order of summing.
        self.mm: list[int] = [round(km * 1e6) for km in self.km.tolist()]

        tails, heads = np.concatenate([self.a, self.b]), np.concatenate([self.b, self.a])
        order = np.lexsort((heads, tails))
        self.tails, self.heads = tails[order], heads[order]
        self.arc_links = np.tile(np.arange(len(self.a)), 2)[order]
        self.degrees = np.bincount(tails, minlength=self.size)
        self._rows = SparseRows(self.tails, self.heads, self.size)
        self.contacts: list[dict[int, int]] = [{} for _ in self.names]
        arcs = zip(self.tails.tolist(), self.heads.tolist(), self.arc_links.tolist(), strict=True)
        for tail, head, link in arcs:
            self.contacts[tail][head] = link
        # The links beneath each contact with ``via``, and the contacts above each link.
        self.fibres: dict[int, list[int]] = {}
        self._above: defaultdict[int, set[int]] = defaultdict(set)
        for span in map(self.numbered, network.spanning.spans.values()):
            contact = self.contacts[span[0]][span[-1]]
            for fibre in self.fibres.setdefault(contact, self.links_on(span)):
                self._above[fibre].add(contact)

    @cached_property
    def components(self) -> Integers:
        """For each node, the number of the connected part that it lies in."""
        from scipy.sparse.csgraph import connected_components

        matrix = self._rows.matrix(np.ones(len(self.heads)))
        return np.asarray(connected_components(matrix, directed=False)[1], dtype=np.int64)

    @cached_property
    def has_via(self) -> Flags:
        """For each link, whether it is a contact that is made on other links."""
        return np.array([bool(link.via) for link in self.network.links], dtype=bool)

    @cached_property
    def sites(self) -> Flags:
        """For each node, whether it is the network's own and not a repeater added on a link."""
        return np.array([node.on_link is None for node in self.network.nodes.values()], dtype=bool)

    def named(self, nodes: Iterable[int]) -> tuple[str, ...]:
        """The names of numbered nodes."""
        return tuple(self.names[node] for node in nodes)

    def numbered(self, names: Iterable[str]) -> Path:
        """The numbers of named nodes."""
        return tuple(self.number[name] for name in names)

    def link(self, a: str, b: str) -> int:
        """The number of the link between two named nodes."""
        return self.contacts[self.number[a]][self.number[b]]

    def links_on(self, path: Sequence[int]) -> list[int]:
        """The links along a path."""
        return [self.contacts[a][b] for a, b in pairwise(path)]

    def links_at(self, nodes: Iterable[int]) -> list[int]:
        """The links that touch or span any of the nodes. A link may come more than once."""
        return self.and_above([link for node in nodes for link in self.contacts[node].values()])

    def and_above(self, links: list[int]) -> list[int]:
        """Some links, and the contacts that are made on any of them."""
        if not self.fibres:
            return links
        return sorted({*links, *(contact for link in links for contact in self._above[link])})

    def summed(self, weights: Floats) -> Floats:
        """Weights in which each contact with ``via`` has the sum over its fibres."""
        summed = weights.copy()
        summed[list(self.fibres)] = [weights[fibres].sum() for fibres in self.fibres.values()]
        return summed

    def real(self, path: Path) -> Path:
        """A path with the nodes that its contacts span."""
        if not self.fibres:
            return path
        return self.numbered(self.network.spanning.unfold(self.named(path)))

    def straight(self, path: Path, weights: Floats, fold: bool = False) -> Path:
        """A path that does not double back; with ``fold``, over contacts wherever there are any."""
        if not self.fibres:
            return path

        tidy = self.network.spanning.fold if fold else self.network.spanning.straighten
        return self.numbered(tidy(self.named(path), lambda a, b: weights[self.link(a, b)] < np.inf))

    def are_disjoint(self, one: Path, other: Path) -> bool:
        """Whether two paths between the same ends share neither a real node nor a direct link."""
        return one != other and set(self.real(one)[1:-1]).isdisjoint(self.real(other))

    def cost(self, weights: Floats, path: Path) -> float:
        """The sum of the weights along a path."""
        return float(weights[self.links_on(path)].sum())

    def without(self, weights: Floats, paths: Iterable[Path]) -> Floats:
        """Weights that bar whatever a path disjoint from ``paths`` may not use."""
        barred = weights.copy()
        for path in paths:
            barred[self.links_at(self.real(path)[1:-1]) or self.links_on(path)] = np.inf
        return barred

    def distances(self, source: int, weights: Floats, limit: float = np.inf) -> Floats:
        """The least weight from the source to every node within ``limit``."""
        from scipy.sparse.csgraph import dijkstra

        matrix = self._rows.matrix(weights[self.arc_links])
        return np.asarray(dijkstra(matrix, indices=source, limit=limit))

    def trees(self, roots: Sequence[int], weights: Floats) -> tuple[Floats, Parents]:
        """For each root, the least weight to every node, and the node before it on that path."""
        from scipy.sparse.csgraph import dijkstra

        matrix = self._rows.matrix(weights[self.arc_links])
        distances, parents = dijkstra(matrix, indices=roots, return_predecessors=True)
        return distances, parents

    def hops(self, sources: Sequence[int] | Integers) -> NDArray[np.int32]:
        """The hops from the nearest source to every node, or -1 where there is no path.

        A breadth-first search, which is several times faster than ``distances``.
        """
        from scipy.sparse.csgraph import breadth_first_order

        order, parents = breadth_first_order(self._rows.rooted(sources), self.size)
        # A level of the search ends with the last child of the level before.
        children = np.bincount(parents[order[1:]], minlength=self.size + 1)
        found_by = (1 + np.cumsum(children[order])).item
        ends = [1]
        while ends[-1] < len(order):
            ends.append(found_by(ends[-1] - 1))
        hops = np.full(self.size, -1, dtype=np.int32)
        hops[order[1:]] = np.repeat(np.arange(len(ends) - 1), np.diff(ends))
        return hops

    def reachable(self, start: int, open_arcs: Flags) -> Flags:
        """The nodes that can be reached from ``start`` over the open arcs."""
        from scipy.sparse.csgraph import breadth_first_order

        matrix = self._rows.matrix(open_arcs.astype(float)).copy()
        matrix.eliminate_zeros()
        reached = np.zeros(self.size, dtype=bool)
        reached[breadth_first_order(matrix, start, return_predecessors=False)] = True
        return reached

    def cheapest_path(self, weights: Floats, source: int, target: int) -> Path | None:
        """The path of least weight; ties go to the fewest hops, then km, then names."""
        return self.trace(weights, self.distances(source, weights), source, target)

    def trace(self, weights: Floats, distances: Floats, source: int, target: int) -> Path | None:
        """``cheapest_path``, given the distances from the source."""
        if distances[target] == np.inf:
            return None
        # A memoryview hands out single floats faster than its array does.
        distance: Any = distances.data
        weight: Any = weights.data
        slack = TIE * distance[target]
        # Back from the target, hop by hop, over the links that lie on some cheapest path.
        layer = {target: (0, target)}
        onward = dict(layer)
        while source not in layer:
            found: dict[int, tuple[int, int]] = {}
            for node, (mm, _) in layer.items():
                most = distance[node] + slack
                for before, link in self.contacts[node].items():
                    if distance[before] + weight[link] <= most and before not in onward:
                        option = (mm + self.mm[link], node)
                        if before not in found or option < found[before]:
                            found[before] = option
            onward |= found
            layer = found
        path = [source]
        while path[-1] != target:
            _, node = onward[path[-1]]
            path.append(node)
        return tuple(path)


def to_root(parents: Parents, node: int) -> list[int]:
    """The nodes from one of a tree to its root."""
    nodes = [node]
    while (node := parents.item(node)) >= 0:
        nodes.append(node)
    return nodes


def typical(weights: Floats) -> float:
    """A weight of the usual size, to scale others by: the median of those above zero, else 1."""
    priced = weights[np.isfinite(weights) & (weights > 0)]
    if not len(priced):
        return 1.0
    return max(float(np.median(priced)), float(priced.max()) * TIE)


class SparseRows:
    """A fixed set of arcs, sorted by tail, that takes new weights without being sorted again."""

    def __init__(self, tails: Integers, heads: Integers, size: int) -> None:
        self._heads = heads.astype(np.int32)
        self._starts = np.searchsorted(tails, np.arange(size + 1)).astype(np.int32)
        self._shape = (size, size)

    def matrix(self, weights: Floats) -> Any:
        """The arcs with these weights; a weight of zero is still an arc."""
        from scipy.sparse import csr_matrix

        return csr_matrix((weights, self._heads, self._starts), shape=self._shape)

    def rooted(self, sources: Sequence[int] | Integers) -> Any:
        """The arcs, with one more node, the last, that has an arc to each of the sources."""
        from scipy.sparse import csr_matrix

        heads = np.concatenate([self._heads, np.asarray(sources, dtype=np.int32)])
        starts = np.append(self._starts, np.int32(len(heads)))
        size = len(self._starts)
        return csr_matrix((np.ones(len(heads)), heads, starts), shape=(size, size))

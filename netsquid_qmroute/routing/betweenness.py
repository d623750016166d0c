"""Hop-count betweenness (eq. 14): exact, or estimated from a sample of sources."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from .graph import Floats, Graph, Integers

EXACT_UP_TO_NODES = 5_000
SAMPLED_SOURCES = 256
_ARCS_A_BATCH = 4_000_000


def betweenness(graph: Graph) -> Floats:
    """For each node, its share of the shortest paths, summed over ordered pairs of other nodes."""
    if graph.size > EXACT_UP_TO_NODES:
        return sampled_betweenness(graph, SAMPLED_SOURCES)
    if len(graph.a) == graph.size - 1 and not graph.components.any():
        return _tree_betweenness(graph)
    return exact_betweenness(graph)


def _tree_betweenness(graph: Graph) -> Floats:
    """Exact, in time nodes: in a tree a node lies between any two on different branches of it."""
    hops = graph.hops([0]).tolist()
    below, on_same_branch = [1] * graph.size, [0] * graph.size
    for node in sorted(range(1, graph.size), key=hops.__getitem__, reverse=True):
        parent = min(graph.contacts[node], key=hops.__getitem__)
        below[parent] += below[node]
        on_same_branch[parent] += below[node] ** 2
        on_same_branch[node] += (graph.size - below[node]) ** 2
    return np.array([(graph.size - 1) ** 2 - pairs for pairs in on_same_branch], dtype=float)


def exact_betweenness(graph: Graph) -> Floats:
    """Brandes' algorithm, in time nodes x links."""
    import rustworkx

    copy: rustworkx.PyGraph[None, None] = rustworkx.PyGraph()
    copy.add_nodes_from([None] * graph.size)
    copy.add_edges_from_no_data(list(zip(graph.a.tolist(), graph.b.tolist(), strict=True)))
    # One thread: several would add up in an order that changes from run to run.
    scores = rustworkx.graph_betweenness_centrality(
        copy, normalized=False, parallel_threshold=graph.size + 1
    )
    exact = 2 * np.array([scores[node] for node in range(graph.size)], dtype=float)
    # Past 1e308 shortest paths the counts overflow there, which logarithms do not.
    return exact if np.isfinite(exact).all() else sampled_betweenness(graph, graph.size)


def sampled_betweenness(graph: Graph, sources: int) -> Floats:
    """An unbiased estimate from that many sources; exact if every node is one."""
    chosen = np.random.RandomState(0).permutation(graph.size)[:sources].astype(np.int64)
    batches = min(len(chosen), 1 + len(chosen) * len(graph.heads) // _ARCS_A_BATCH)
    total = sum(_dependencies(graph, batch) for batch in np.array_split(chosen, batches))
    return np.asarray(total * graph.size / len(chosen))


def _dependencies(graph: Graph, sources: Integers) -> Floats:
    """Brandes' two sweeps for a batch of sources at once, one hop distance at a time.

    A path counts for a node in proportion to how far along it the node lies. The path's reverse
    makes up the rest, and the neighbours of a sampled source are not overrated.
    """
    hops = np.array([graph.hops([source]) for source in sources.tolist()])
    row, arc = np.nonzero(hops.take(graph.heads, axis=1) + 1 == hops.take(graph.tails, axis=1))
    far, near = row * graph.size + graph.tails[arc], row * graph.size + graph.heads[arc]
    depth = hops.ravel()
    order = np.argsort(depth[far].astype(np.min_scalar_type(depth.max())), kind="stable")
    far, near = far[order], near[order]
    ends = np.searchsorted(depth[far], np.arange(1, depth.max() + 2)).tolist()
    levels = [slice(start, stop) for start, stop in pairwise(ends)]

    log_paths = np.where(depth == 0, 0.0, -np.inf)
    for level in levels:
        np.logaddexp.at(log_paths, far[level], log_paths[near[level]])
    share = np.exp(log_paths[near] - log_paths[far])
    onward = np.zeros(len(depth))
    for hop, level in reversed(list(enumerate(levels, start=1))):
        np.add.at(onward, near[level], share[level] * (1 / hop + onward[far[level]]))
    return np.asarray((2 * depth * onward).reshape(hops.shape).sum(axis=0))

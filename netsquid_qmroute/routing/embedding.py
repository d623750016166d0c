"""Maps a network to integer positions whose L1 distances follow its hop distances."""

from __future__ import annotations

import numpy as np

from .graph import Graph, Integers

DIMENSIONS = 16


def embed(graph: Graph, dimensions: int) -> Integers:
    """One row of integer coordinates a node."""
    hops = graph.distances(np.linspace(0, graph.size - 1, dimensions).astype(np.int64))
    return np.asarray(np.where(np.isfinite(hops), hops, 0).T, dtype=np.int64)

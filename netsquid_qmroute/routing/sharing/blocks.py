"""Which demands can ever meet, whatever paths they take."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np

from ...network.spanning import LinkEnds
from ...physics import Equipment
from ..graph import Graph
from ..lookup import Lookup


class Blocks:
    """The biconnected components of the fibres.

    All simple paths between two nodes cross the same blocks. So demands meet only within a block,
    or at a node that joins two and whose links compete for its emitters or positions.
    """

    def __init__(self, graph: Graph, equipment: Equipment) -> None:
        self._graph, self._equipment = graph, equipment
        self._within_reach = cache(self._blocks_and_joints)

    def groups(self, ends: Sequence[LinkEnds]) -> list[list[int]]:
        """The places of the demands between these ends, in groups that never meet."""
        if len(set(ends)) == 1:
            return [list(range(len(ends)))]
        import rustworkx

        meetings: rustworkx.PyGraph[LinkEnds, None] = rustworkx.PyGraph()
        first_user: dict[int | str, int] = {}
        for place in meetings.add_nodes_from(ends):
            for part in self._within_reach(ends[place]):
                meetings.add_edge(place, first_user.setdefault(part, place), None)
        return sorted(map(sorted, rustworkx.connected_components(meetings)))

    def _blocks_and_joints(self, ends: LinkEnds) -> set[int | str]:
        graph = self._graph
        path = graph.cheapest_path(np.ones(len(graph.a)), *Lookup(graph).ends(*ends))
        blocks = {self._block_of[link] for link in graph.links_on(graph.real(path or ()))}
        return blocks.union(*(self._limited_joints[block] for block in blocks))

    @cached_property
    def _block_of(self) -> dict[int, int]:
        """For each fibre, the number of its block."""
        import rustworkx

        graph, is_fibre = self._graph, ~self._graph.has_via
        fibres: rustworkx.PyGraph[None, None] = rustworkx.PyGraph()
        ends = zip(graph.a[is_fibre].tolist(), graph.b[is_fibre].tolist(), strict=True)
        fibres.extend_from_edge_list(list(ends))
        blocks = rustworkx.biconnected_components(fibres)
        return {graph.contacts[a][b]: block for (a, b), block in blocks.items()}

    @cached_property
    def _limited_joints(self) -> dict[int, list[str]]:
        """For each block, the limited nodes that it has in common with others."""
        joints = defaultdict(list)
        for name, contacts in zip(self._graph.names, self._graph.contacts, strict=True):
            blocks = {self._block_of[link] for link in contacts.values() if link in self._block_of}
            if len(blocks) > 1 and self._equipment.node(name).is_limited:
                for block in blocks:
                    joints[block].append(name)
        return joints

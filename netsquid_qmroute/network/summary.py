"""The facts about a network that ``qmroute inspect`` reports."""

from __future__ import annotations

import math
from collections import Counter
from typing import Any

from ..phrases import counted
from .model import Network
from .parsing.values import examples


def summarise(network: Network) -> dict[str, Any]:
    """Describe a network in JSON-ready values, in time linear in its size.

    Two nodes can have a replacement path if two paths with no other node in common join them,
    that is, if they lie in one biconnected component of three nodes or more.
    """
    import networkx as nx

    graph = nx.Graph()
    graph.add_nodes_from(network.nodes)
    graph.add_edges_from((link.a, link.b) for link in network.links if not link.via)
    sizes = sorted(map(len, nx.connected_components(graph)), reverse=True)
    blocks = list(nx.biconnected_components(graph))
    memberships = Counter(node for block in blocks for node in block)
    pairs = math.comb(len(network.nodes), 2)
    protected = sum(math.comb(len(block), 2) for block in blocks if len(block) > 2)
    unknown = [link for link in network.links if link.length_km is None]
    zero = [link for link in network.links if link.length_km == 0]
    notes = list(network.extras.notes)
    if len(sizes) > 1:
        notes.append(
            f"The network falls into {len(sizes):,} components, the largest of "
            f"{counted(sizes[0], 'node')}. No path leads from one to another."
        )
    if unknown:
        notes.append(
            f"No length is known for {counted(len(unknown), 'link')}: "
            f"{examples(list(map(str, unknown)))}. Planning works without; to simulate over "
            "them, set default_length_km in the scenario."
        )
    if zero:
        notes.append(
            f"The length is 0 km for {counted(len(zero), 'link')}: "
            f"{examples(list(map(str, zero)))}."
        )
    return {
        "name": network.name,
        "nodes": list(network.nodes),
        "links": [{"a": k.a, "b": k.b, "length_km": k.length_km} for k in network.links],
        "components": len(sizes),
        "component_sizes": sizes,
        "cut_nodes": sorted(node for node, count in memberships.items() if count > 1),
        "node_pairs": pairs,
        "pairs_with_replacement": protected,
        "replacement_share": protected / pairs if pairs else 0.0,
        "unknown_lengths": [[link.a, link.b] for link in unknown],
        "zero_lengths": [[link.a, link.b] for link in zero],
        "demands": len(network.extras.demands),
        "notes": notes,
        "warnings": list(network.extras.warnings),
    }

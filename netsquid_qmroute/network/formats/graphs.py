"""networkx graphs, in memory and as node-link JSON."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...errors import InputError
from .. import limits, values
from ..draft import Draft
from .attributes import AttributeReader
from .sndlib import are_pixels

END_KEYS = (("source", "target"), ("from", "to"), ("src", "dst"))


def read_graph(graph: Any, draft: Draft) -> None:
    """Read a networkx graph of any class. A node's name is ``str`` of the node."""
    limits.check_sizes(len(graph), graph.number_of_edges())
    reader = AttributeReader(draft)
    reader.graph(graph.graph)
    spellings = Counter(map(str, graph))
    keys = {
        node: str(node) if spellings[str(node)] == 1 else type(node).__name__ + ":" + str(node)
        for node in graph
    }
    for node, attributes in graph.nodes(data=True):
        with values.located(f"node {values.shown(node)}"):
            reader.node(keys[node], attributes, str(node))
    for a, b, attributes in graph.edges(data=True):
        with values.located(f"edge {values.shown((a, b))}"):
            reader.link(keys[a], keys[b], attributes)
    reader.close(pos_may_be_degrees=False)


def read_node_link(document: Mapping[str, Any], draft: Draft) -> None:
    """Read node-link data, with its links under ``links`` or ``edges``."""
    if document.get("links") and document.get("edges"):
        raise InputError("there are both 'links' and 'edges'; keep one list.")
    reader = AttributeReader(draft)
    graph = document.get("graph")
    graph = graph if isinstance(graph, Mapping) else {}
    reader.graph(graph)
    ids = []
    for index, entry in enumerate(values.sequence(document.get("nodes"), "nodes")):
        with values.located(f"nodes[{index}]"):
            attributes = dict(entry) if isinstance(entry, Mapping) else {"id": entry}
            ids.append(attributes.pop("id", attributes.get("name", index)))
            reader.node(_key(ids[-1], "id"), attributes)
    draft.links_declare_nodes = not ids
    # D3 and networkx 1 refer to a node by its place in the list.
    by_index = not any(isinstance(id_, int) or str(id_).isdigit() for id_ in ids)
    for place, entry in values.records(document, "links" if document.get("links") else "edges"):
        with values.located(place):
            attributes = dict(entry)
            keys = next((pair for pair in END_KEYS if pair[0] in attributes), END_KEYS[0])
            ends = []
            for key in keys:
                end = attributes.pop(key, None)
                if by_index and isinstance(end, int) and 0 <= end < len(ids):
                    end = ids[end]
                ends.append(_key(end, key))
            reader.link(ends[0], ends[1], attributes)
    if isinstance(demands := graph.get("demands"), Mapping):
        draft.add_traffic(
            (str(source), str(target))
            for source, targets in demands.items()
            for target in values.mapping(targets, f"graph.demands.{source}")
        )
    reader.close()
    # topohub has 'stats', and applies the great-circle formula to SNDlib's pixels too.
    points = [point for n in draft.nodes.values() if (point := n.coordinates or n.drawing)]
    if "stats" in graph and demands and points and are_pixels(points):
        for key, node in draft.nodes.items():
            draft.nodes[key] = replace(
                node, coordinates=None, drawing=node.coordinates or node.drawing
            )
        draft.warnings.add(
            "The positions are pixels, from which topohub worked out 'dist' as if they were "
            "degrees. These lengths mean nothing physically."
        )


def _key(value: Any, what: str) -> str:
    """JSON has no tuples, so a node such as (0, 1) comes as a list."""
    return str(tuple(value)) if isinstance(value, list | tuple) else values.name(value, what)

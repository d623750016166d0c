"""networkx graphs, in memory and as node-link JSON."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from itertools import islice
from typing import Any

from ...errors import InputError, did_you_mean
from ...quantities import suggest_key
from .. import limits
from ..parsing import values
from ..parsing.time_stamps import are_times
from .attributes import AttributeReader
from .builder import Draft
from .hardware_keys import LINK_HARDWARE, NODE_HARDWARE
from .ignored_keys import misspelt, with_inner_physics
from .inline import EXTRA_KEYS, is_demand, read_extras
from .sndlib import are_pixels
from .tables.columns import unclear_ends
from .tables.not_links import check_matrix

END_KEYS = (("source", "target"), ("from", "to"), ("src", "dst"))
_SAMPLE_NODES = 200
_PROGRAMS_KEYS = frozenset({"directed", "multigraph", "graph", "attrs"})


def read_graph(graph: Any, draft: Draft) -> None:
    """Read a networkx graph of any class. A node's name is ``str`` of the node."""
    limits.check_sizes(len(graph), graph.number_of_edges())
    reader = AttributeReader(draft)
    reader.graph(graph.graph)
    draft.is_directed = graph.is_directed()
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
    graph = document.get("graph", document.get("attrs"))
    graph = graph if isinstance(graph, Mapping) else {}
    reader.graph(graph)
    _read_top_level(document, draft)
    ids, all_named = [], True
    for index, entry in enumerate(values.sequence(document.get("nodes"), "nodes")):
        with values.located(f"nodes[{index}]"):
            attributes = _flattened(entry) if isinstance(entry, Mapping) else {"id": entry}
            all_named &= "id" not in attributes and "name" in attributes
            ids.append(attributes.pop("id", attributes.get("name", index)))
            reader.node(_key(ids[-1], "id"), attributes)
    is_typed = not document.keys() & _PROGRAMS_KEYS
    # D3 and networkx 1 refer to a node by its place in the list.
    by_index = not any(isinstance(id_, int) or str(id_).isdigit() for id_ in ids)
    section = "links" if document.get("links") else "edges"
    entries = values.sequence(document.get(section), section)
    if not ids and all(isinstance(e, list) and len(e) == len(entries) for e in entries):
        check_matrix([list(map(str, entry)) for entry in entries])
    for index, entry in enumerate(entries):
        with values.located(f"{section}[{index}]"):
            attributes = _link_attributes(entry)
            keys = next(((a, b) for a, b in END_KEYS if a in attributes), END_KEYS[0])
            ends = []
            for key in keys:
                end = attributes.pop(key, None)
                if by_index and isinstance(end, int) and 0 <= end < len(ids):
                    end = ids[end]
                ends.append(_key(end, key))
                # As in our own form, nodes that are listed by name need not be all of them.
                if ends[-1] not in draft.nodes and (
                    not ids or (is_typed and all_named and isinstance(end, str))
                ):
                    draft.add_node(ends[-1])
            reader.link(ends[0], ends[1], attributes)
    if not ids and are_times(list(islice(draft.nodes, _SAMPLE_NODES))):
        raise unclear_ends(f"{keys[0]!r} and {keys[1]!r} hold dates or times")
    if isinstance(demands := graph.get("demands"), Mapping):
        draft.add_traffic(
            (str(source), str(target))
            for source, targets in demands.items()
            for target in values.mapping(targets, f"graph.demands.{source}")
        )
    reader.close()
    if is_typed:
        _refuse_slips(draft)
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


def _read_top_level(document: Mapping[str, Any], draft: Draft) -> None:
    """The keys beside the nodes and links mean what they do in our own form."""
    draft.is_directed = document.get("directed") is True
    if isinstance(document.get("name"), str):
        draft.name = document["name"]
    extras = {key: document[key] for key in EXTRA_KEYS if key in document}
    demands = extras.get("demands")
    if not isinstance(demands, list | tuple) or not all(map(is_demand, demands)):
        extras.pop("demands", None)
    read_extras(extras, draft)
    used = {"nodes", "links", "edges", "name", *extras, *_PROGRAMS_KEYS}
    for key in document.keys() - used:
        draft.ignored["in the file"].update(with_inner_physics(key, document[key]))


def _refuse_slips(draft: Draft) -> None:
    """In what a person typed, a key that is nearly one of ours is a mistake, not other data."""
    for owner, known in (
        ("in the file", ("hardware",)),
        ("on links", ("length_km", "hardware", *LINK_HARDWARE)),
        ("on nodes", ("hardware", *NODE_HARDWARE)),
    ):
        for key in sorted(draft.ignored[owner]):
            if (meant := misspelt(key, known)) and meant != key:
                hint = suggest_key(key, None, [meant]) or did_you_mean(key, [meant])
                raise InputError(f"unknown key {values.shown(key)} {owner}.{hint}")


def _flattened(entry: Mapping[str, Any]) -> dict[str, Any]:
    """rustworkx and graphology keep an element's attributes under a key of their own."""
    attributes = dict(entry)
    for key in ("data", "attributes", "properties"):
        if isinstance(attributes.get(key), Mapping):
            inner = attributes.pop(key)
            attributes = {**inner, **attributes}
    return attributes


def _link_attributes(entry: Any) -> dict[str, Any]:
    """A link is a mapping, or a list of its ends and then its length or its attributes."""
    if not isinstance(entry, list | tuple):
        return _flattened(values.mapping(entry, "a link"))
    if len(entry) not in (2, 3):
        raise InputError(
            f"a link in a list is [source, target, length], not {values.shown(entry)}."
        )
    source, target, *rest = entry
    details = rest[0] if rest else {}
    attributes = details if isinstance(details, Mapping) else {"length": details}
    return {**attributes, "source": source, "target": target}


def _key(value: Any, what: str) -> str:
    """JSON has no tuples, so a node such as (0, 1) comes as a list."""
    return str(tuple(value)) if isinstance(value, list | tuple) else values.name(value, what)

"""GraphML, as networkx, the Topology Zoo, igraph, Gephi and yEd write it."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from ...errors import InputError
from .. import limits
from ..parsing import values
from .attributes import AttributeReader
from .builder import Draft
from .safe_xml import Element, elements


def read_graphml(content: str, draft: Draft) -> None:
    """Read the one graph in a GraphML file. Nested graphs are flattened."""
    limits.check_sizes(content.count("<node "), content.count("<edge "))
    reader = AttributeReader(draft)
    names: dict[str, str] = {}
    defaults: defaultdict[str, dict[str, str]] = defaultdict(dict)
    data: defaultdict[int, dict[str, Any]] = defaultdict(dict)  # of the elements still open
    graphs = 0
    for element in elements(content, ("key", "data"), ("node", "edge", "graph", "hyperedge")):
        tag, given = element.tag, element.attributes
        if tag == "data":
            if element.parent and element.parent.tag in ("node", "edge", "graph"):
                key = given.get("key", "")
                _take_data(element, names.get(key, key), data[id(element.parent)])
            continue
        attributes = defaults["all"] | defaults[tag] | data.pop(id(element), {})
        with values.located(f"line {element.line}"):
            if tag == "node":
                reader.node(values.name(given.get("id"), "id"), attributes)
            elif tag == "edge":
                a, b = (values.name(given.get(end), end) for end in ("source", "target"))
                reader.link(a, b, attributes)
            elif tag == "key":
                key = given.get("id", "")
                if draft.nodes:
                    raise InputError("a key is declared after the nodes; move it above the graph.")
                names[key] = given.get("attr.name", key)
                if default := element.text_of("default"):
                    defaults[given.get("for", "all")][names[key]] = default
                    limits.check_count(len(names), 1000, "keys", "the file")
            elif tag == "hyperedge":
                raise InputError("a hyperedge is not a link; write an edge for each pair.")
            elif tag == "graph" and element.parent and element.parent.parent:
                draft.notes.add("Nested graphs were flattened; each group stays as a node.")
            elif tag == "graph":
                if (graphs := graphs + 1) > 1:
                    raise InputError("a second graph; keep one in a file.")
                draft.is_directed = given.get("edgedefault") == "directed"
                reader.graph(attributes)
    reader.close()


def _take_data(data: Element, name: str, attributes: dict[str, Any]) -> None:
    if not data.children:
        attributes[name] = data.text
        return
    # yEd keeps a node's label and place in elements of its own.
    if label := data.text_of("NodeLabel"):
        attributes.setdefault("label", label)
    if geometry := data.find("Geometry"):
        attributes.update({key: geometry.attributes.get(key) for key in "xy"})

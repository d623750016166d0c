"""A network in forms that other code can use. Each loads back with ``load_network``."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any, Protocol

from .elements import Extras, Link, Node
from .parsing.yaml_json import plain

if TYPE_CHECKING:
    import networkx as nx


class Contents(Protocol):
    """What a Network holds."""

    name: str
    nodes: Mapping[str, Node]
    links: tuple[Link, ...]
    extras: Extras


def to_mapping(network: Contents) -> dict[str, Any]:
    """The JSON-ready form that a scenario holds inline. Fields at their default are left out.

    It keeps the warnings of reading, since what they are about is no longer there to be found.
    """
    nodes = (plain(_given_fields(node)) for node in network.nodes.values())
    return {
        "name": network.name,
        "nodes": [node if len(node) > 1 else node["name"] for node in nodes],
        "links": [plain(_given_fields(link)) for link in network.links],
        **_extras(network),
        **({"warnings": list(network.extras.warnings)} if network.extras.warnings else {}),
    }


def to_networkx(network: Contents) -> nx.Graph:
    """A networkx graph whose attributes are the fields of the nodes and links.

    An unknown ``length_km`` is left out, so a search weighted by it would count that link as 1.
    """
    import networkx as nx

    graph = nx.Graph(name=network.name)
    if extras := _extras(network):
        graph.graph["qmroute"] = extras
    for node in network.nodes.values():
        attributes = _given_fields(node)
        graph.add_node(attributes.pop("name"), **attributes)
    for link in network.links:
        attributes = {"level": link.level, "probability": link.probability} | _given_fields(link)
        if not link.states_probability:
            attributes["states_probability"] = False
        graph.add_edge(attributes.pop("a"), attributes.pop("b"), **attributes)
    return graph


def _given_fields(item: Node | Link) -> dict[str, Any]:
    found = {
        field.name: value
        for field in fields(item)
        if (value := getattr(item, field.name)) != field.default
    }
    if isinstance(item, Link) and found.pop("states_probability"):
        found["probability"] = item.probability
    if "hardware" in found:
        found["hardware"] = plain(found["hardware"])
    return found


def _extras(network: Contents) -> dict[str, Any]:
    extras = {"hardware": plain(network.extras.hardware), "demands": plain(network.extras.demands)}
    extras["implied_heralding"] = network.extras.implied_heralding
    extras = {key: value for key, value in extras.items() if value}
    nodes = network.nodes
    if any(
        link.length_km is None and nodes[link.a].coordinates and nodes[link.b].coordinates
        for link in network.links
    ):
        extras["lengths_from_coordinates"] = False
    return extras

"""Read the nodes and links of a NetSquid network. NetSquid itself is not imported."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

from ..errors import InputError, UnknownNodeError, did_you_mean
from .draft import Draft, examples
from .formats.inline import read_inline

# The ports that ``attach`` adds begin with this.
OWN_PORT_PREFIX = "qmroute_"

_ASK = (
    "List the links instead, as attach(network, links=[('A', 'B', length_km), ...]) or "
    "load_network({'links': [{'a': 'A', 'b': 'B', 'length_km': 10}, ...]})."
)
_QUANTUM_MODELS = ("quantum_loss_model", "quantum_noise_model")


def name_of(node: Any) -> str:
    """The name of a node that is given as itself or by its name."""
    return str(getattr(node, "name", node))


def unknown_node(name: str, known: Collection[str], owner: str) -> UnknownNodeError:
    """The error for a name that is not among the ``known`` ones."""
    hint = did_you_mean(name, known) or f" Its nodes are {examples(known)}."
    return UnknownNodeError(f"{owner} has no node {name!r}.{hint}")


def nodes_of(source: Any) -> dict[str, Any]:
    """The nodes, by name, of a NetSquid Network, a collection of nodes or a single node."""
    given = source.nodes if _is_a(source, "Network") else source
    if isinstance(given, Mapping):
        given = given.values()
    nodes: dict[str, Any] = {}
    for node in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
        if not _is_a(node, "Node"):
            raise InputError(
                f"expected a NetSquid Network or NetSquid nodes, not a {type(node).__name__}."
            )
        if nodes.setdefault(name_of(node), node) is not node:
            raise InputError(f"two nodes are named {name_of(node)!r}; rename one.")
    return nodes


def read_netsquid(source: Any, draft: Draft, links: Iterable[Any] | None = None) -> None:
    """Read a NetSquid Network, or a collection of its nodes.

    ``links`` are ``(a, b, length_km)`` or mappings with a link's keys. Without them, two nodes are
    linked if a connection with a quantum channel joins them or, where there is no quantum channel
    at all, any connection. Raises InputError if a link's ends or length would have to be guessed.
    """
    nodes = nodes_of(source)
    if _is_a(source, "Network"):
        draft.name = str(source.name)
    for name in nodes:
        draft.add_node(name)
    if links is None:
        _read_connections(nodes, draft)
        return
    read_inline({"links": [_as_mapping(link) for link in links]}, draft)
    if strangers := draft.nodes.keys() - nodes.keys():
        raise unknown_node(min(strangers), nodes, "links: the network")


def _as_mapping(link: Any) -> Mapping[str, Any]:
    if isinstance(link, Mapping):
        return {key: name_of(value) if key in ("a", "b") else value for key, value in link.items()}
    if not isinstance(link, list | tuple) or len(link) != 3:
        raise InputError(f"links: each is (a, b, length_km) or a mapping, not {link!r:.60}.")
    return {"a": name_of(link[0]), "b": name_of(link[1]), "length_km": link[2]}


def _read_connections(nodes: Mapping[str, Any], draft: Draft) -> None:
    joining = _connections(nodes)
    quantum = {
        ends: found
        for ends, connections in joining.items()
        if (found := [c for c in connections if any(_channels(c, "QuantumChannel"))])
    }
    if not joining:
        raise InputError(f"no connection joins two of the nodes. {_ASK}")
    if not quantum:
        draft.warnings.add("No connection has a quantum channel, so the classical ones are links.")
    for ends in sorted(quantum or joining):
        lengths = _lengths(quantum.get(ends, ())) or _lengths(joining[ends])
        if not lengths or not math.isclose(min(lengths), max(lengths)):
            stated = " and ".join(f"{length:g} km" for length in sorted(lengths))
            problem = f"disagree on its length: {stated}" if lengths else "do not state its length"
            raise InputError(f"the channels of link {' - '.join(ends)} {problem}. {_ASK}")
        draft.add_link(*ends, min(lengths))
    modelled = [
        " - ".join(ends)
        for ends, connections in quantum.items()
        for connection in connections
        for channel in _channels(connection, "QuantumChannel")
        if any(channel.models.get(key) is not None for key in _QUANTUM_MODELS)
    ]
    if modelled:
        draft.warnings.add(
            f"Only lengths are read: the loss and noise models of {examples(set(modelled))} are "
            "not used. Describe the links under hardware, or hand over your pairs with own_link."
        )


def _connections(nodes: Mapping[str, Any]) -> dict[tuple[str, str], list[Any]]:
    """The channels and connections between each two nodes, found by following their ports."""
    ends_of: dict[int, tuple[Any, set[str]]] = {}
    for name, node in nodes.items():
        for port_name, port in node.ports.items():
            if port.connected_port is None or port_name.startswith(OWN_PORT_PREFIX):
                continue
            component = port.connected_port.component
            ends_of.setdefault(id(component), (component, set()))[1].add(name)
    joining = defaultdict(list)
    for component, ends in ends_of.values():
        others = [port.connected_port for port in component.ports.values()]
        direct = all(port is None or _is_a(port.component, "Node") for port in others)
        if len(ends) > 2 or not direct or _is_a(component, "Node"):
            raise InputError(
                f"cannot tell which link {component.name!r} at {examples(ends)} is part of. {_ASK}"
            )
        if len(ends) == 2:
            joining[min(ends), max(ends)].append(component)
    return joining


def _channels(component: Any, kind: str) -> Iterator[Any]:
    if _is_a(component, kind):
        yield component
    for part in component.subcomponents.values():
        yield from _channels(part, kind)


def _lengths(connections: Iterable[Any]) -> set[float]:
    """The lengths of the channels that run all the way. Those round a midpoint do not."""
    lengths = set()
    for connection in connections:
        channels = list(_channels(connection, "Channel"))
        if len(channels) == 1 or _is_a(connection, "DirectConnection"):
            lengths |= {channel.properties.get("length") for channel in channels}
    return {float(length) for length in lengths if length}


def _is_a(value: object, netsquid_class: str) -> bool:
    return any(
        base.__name__ == netsquid_class and base.__module__.partition(".")[0] == "netsquid"
        for base in type(value).__mro__
    )

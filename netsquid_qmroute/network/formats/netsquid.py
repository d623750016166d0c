"""Read the nodes and links of a NetSquid network. NetSquid itself is not imported."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from ...errors import InputError, UnknownNodeError, did_you_mean
from ..parsing.values import examples
from .builder import Draft
from .inline import read_inline
from .netsquid_ports import Span, is_a, trace_wiring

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
    """The nodes, by name, of a NetSquid or netbuilder network, or of one or more nodes."""
    given = source.nodes if is_a(source, "Network") else getattr(source, "end_nodes", source)
    # NetSquid's own maps need not be Mappings.
    if hasattr(given, "items"):
        given = [node for _, node in given.items()]
    nodes: dict[str, Any] = {}
    for node in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
        if not is_a(node, "Node"):
            raise InputError(
                f"expected a NetSquid Network or NetSquid nodes, not a {type(node).__name__}. "
                "Pass the nodes as a list, or as a mapping by name."
            )
        if nodes.setdefault(name_of(node), node) is not node:
            raise InputError(f"two nodes are named {name_of(node)!r}; rename one.")
    return nodes


def read_netsquid(source: Any, draft: Draft, links: Iterable[Any] | None = None) -> None:
    """As ``read_layout``, with a warning that names the channels' models, which are not read."""
    read_layout(source, draft, links)
    modelled = {
        " - ".join(ends)
        for ends, spans in trace_wiring(nodes_of(source)).spans.items()
        for span in spans
        for channel in span.channels
        if any(channel.models.get(key) is not None for key in _QUANTUM_MODELS)
    }
    if modelled:
        draft.warnings.add(
            f"Only lengths are read: the loss and noise models of {examples(modelled)} are not "
            "used. Describe the links under hardware, or give the network to attach."
        )


def read_layout(source: Any, draft: Draft, links: Iterable[Any] | None = None) -> None:
    """Read the nodes and links of a NetSquid Network, or of a collection of its nodes.

    ``links`` are ``(a, b, length_km)`` or mappings with a link's keys. Without them, two nodes are
    linked if a connection with a quantum channel joins them or, where there is no quantum channel
    at all, any connection. Raises InputError if a link's ends or length would have to be guessed.
    """
    nodes = nodes_of(source)
    if is_a(source, "Network"):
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
    a, b, length_km = link
    return {"a": name_of(a), "b": name_of(b), "length_km": length_km}


def _read_connections(nodes: Mapping[str, Any], draft: Draft) -> None:
    wiring = trace_wiring(nodes)
    for part in wiring.unclear:
        where = f"{part.name!r} at {examples(part.ends)}"
        raise InputError(f"cannot tell which link {where} is part of. {_ASK}")
    if not wiring.spans:
        raise InputError(f"no connection joins two of the nodes. {_ASK}")
    quantum = {
        ends: found
        for ends, spans in wiring.spans.items()
        if (found := [span for span in spans if span.quantum])
    }
    if not quantum:
        draft.warnings.add("No connection has a quantum channel, so the classical ones are links.")
    for ends in sorted(quantum or wiring.spans):
        lengths = _lengths(quantum.get(ends, ())) or _lengths(wiring.spans[ends])
        if not lengths or not math.isclose(min(lengths), max(lengths)):
            stated = " and ".join(f"{length:g} km" for length in sorted(lengths))
            problem = f"disagree on its length: {stated}" if lengths else "do not state its length"
            raise InputError(f"the channels of link {' - '.join(ends)} {problem}. {_ASK}")
        draft.add_link(*ends, min(lengths))


def _lengths(spans: Iterable[Span]) -> set[float]:
    return {length for span in spans for length in span.lengths_km}

"""Follow the ports of NetSquid nodes to what lies between them. NetSquid is not imported."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

# The ports that ``attach`` adds begin with this.
OWN_PORT_PREFIX = "qmroute_"


@dataclass
class Span:
    """One connection between two nodes.

    Each of ``routes`` is a list of channels that together cover the whole distance: one channel,
    or the two arms round a midpoint. ``source`` is the QSource at such a midpoint. ``ports`` are
    the nodes' own, by node name.
    """

    channels: list[Any] = field(default_factory=list)
    routes: list[list[Any]] = field(default_factory=list)
    ports: dict[str, Any] = field(default_factory=dict)
    source: Any = None

    @property
    def quantum(self) -> bool:
        """Whether it carries qubits."""
        return any(is_a(channel, "QuantumChannel") for channel in self.channels)

    @property
    def lengths_km(self) -> set[float]:
        """The lengths that its routes state."""
        return {sum(map(length_km, route)) for route in self.routes} - {0.0}


class Unclear(NamedTuple):
    """A component that cannot be put down to one link, and the nodes that it touches."""

    name: str
    ends: list[str]


class Wiring(NamedTuple):
    """The spans between each two nodes, whose names are in order."""

    spans: dict[tuple[str, str], list[Span]]
    unclear: list[Unclear]


def is_a(value: object, netsquid_class: str) -> bool:
    """``isinstance`` for a class of NetSquid's, given by name."""
    return any(
        base.__name__ == netsquid_class and base.__module__.partition(".")[0] == "netsquid"
        for base in type(value).__mro__
    )


def length_km(channel: Any) -> float:
    """A channel's length, or 0 if it states none."""
    return float(channel.properties.get("length") or 0)


def parts_of(component: Any, kind: str) -> Iterator[Any]:
    """The component and its subcomponents, at any depth, that are of this NetSquid class."""
    if is_a(component, kind):
        yield component
    for _, part in component.subcomponents.items():
        yield from parts_of(part, kind)


def trace_wiring(nodes: Mapping[str, Any]) -> Wiring:
    """What joins these nodes.

    A source in the middle may be inside a connection, on its own between two channels, or in a
    node without a memory. Each gives one span from end to end.
    """
    touched: dict[int, tuple[Any, dict[str, Any]]] = {}
    for name, node in nodes.items():
        for port_name, port in node.ports.items() if not _is_source(node) else ():
            if port.connected_port is not None and not port_name.startswith(OWN_PORT_PREFIX):
                component = port.connected_port.component
                _, ports = touched.setdefault(id(component), (component, {}))
                ports[name] = port
    spans: dict[tuple[str, str], list[Span]] = defaultdict(list)
    unclear: list[Unclear] = []
    arms: dict[int, list[Span]] = defaultdict(list)
    for component, ports in touched.values():
        peers = (port.connected_port for _, port in component.ports.items())
        beyond = [peer.component for peer in peers if peer is not None]
        span = _span(component, ports)
        if middle := next(filter(_is_source, beyond), None):
            span.source = next(parts_of(middle, "QSource"))
            if span.quantum and span.routes:
                arms[id(middle)].append(span)
        elif len(ports) > 2 or is_a(component, "Node") or not all(is_a(c, "Node") for c in beyond):
            unclear.append(Unclear(component.name, list(ports)))
        elif len(ports) == 2:
            spans[min(ports), max(ports)].append(span)
    for halves in arms.values():
        ports = {name: port for half in halves for name, port in half.ports.items()}
        if len(halves) == len(ports) == 2:
            route = [channel for half in halves for channel in half.routes[0]]
            spans[min(ports), max(ports)].append(Span(route, [route], ports, halves[0].source))
        elif len(ports) > 2:
            unclear.append(Unclear(halves[0].source.name, list(ports)))
    return Wiring(dict(spans), unclear)


def _is_source(component: Any) -> bool:
    if is_a(component, "Node"):
        return component.qmemory is None and any(True for _ in parts_of(component, "QSource"))
    return is_a(component, "QSource")


def _span(component: Any, ports: dict[str, Any]) -> Span:
    channels = list(parts_of(component, "Channel"))
    carriers = [channel for channel in channels if is_a(channel, "QuantumChannel")] or channels
    sources = list(parts_of(component, "QSource"))
    if len(carriers) == 2 and (sources or all(map(_ends_inside, carriers))):
        return Span(channels, [carriers], ports, sources[0] if len(sources) == 1 else None)
    whole = len(carriers) == 1 or is_a(component, "DirectConnection")
    return Span(channels, [[one] for one in carriers if whole or _runs_through(one)], ports)


def _ends_inside(channel: Any) -> bool:
    return any(channel.ports[end].connected_port is not None for end in ("send", "recv"))


def _runs_through(channel: Any) -> bool:
    outlet = channel.ports["recv"].forwarded_ports.get("output")
    return outlet is not None and not _ends_inside(channel)

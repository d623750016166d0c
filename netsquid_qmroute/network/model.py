"""The overlay network: nodes and the entangled contacts between them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

from ..errors import InputError, UnknownNodeError, did_you_mean
from .convert import to_networkx


@dataclass(frozen=True, slots=True)
class Node:
    """A repeater or end node.

    ``coordinates`` are (longitude, latitude) in degrees. ``drawing`` is an (x, y) that is only
    good for pictures. ``position`` is the node's place in the base-graph, if given.
    ``hardware`` overrides the network's hardware settings for this node.
    """

    name: str
    coordinates: tuple[float, float] | None = None
    drawing: tuple[float, float] | None = None
    position: tuple[int, ...] | None = None
    hardware: Mapping[str, Any] | None = None


@dataclass(frozen=True, slots=True)
class Link:
    """An entangled contact, with ``a`` before ``b`` by name.

    A contact of ``level`` l spans 2^(l-1) hops (eq. 1), which together are ``length_km`` long.
    ``probability`` is the chance that it exists and ``throughput_per_s`` its Q of eq. 22.
    """

    a: str
    b: str
    length_km: float | None = None
    level: int = 1
    probability: float = 1.0
    throughput_per_s: float | None = None
    hardware: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        if self.b < self.a:
            a, b = self.b, self.a
            object.__setattr__(self, "a", a)
            object.__setattr__(self, "b", b)
        if self.a == self.b:
            raise InputError(f"Link {self}: a link must join two different nodes.")
        if self.length_km is not None and not 0 <= self.length_km < math.inf:
            raise InputError(f"Link {self}: length_km must be 0 or more, not {self.length_km}.")
        if self.level < 1:
            raise InputError(f"Link {self}: level must be 1 or more, not {self.level}.")
        if not 0 <= self.probability <= 1:
            raise InputError(
                f"Link {self}: probability must be between 0 and 1, not {self.probability}."
            )
        if self.throughput_per_s is not None and not self.throughput_per_s >= 0:
            raise InputError(
                f"Link {self}: throughput_per_s must be 0 or more, not {self.throughput_per_s}."
            )

    def __str__(self) -> str:
        return f"{self.a} - {self.b}"


@dataclass(frozen=True)
class Extras:
    """What came with a network besides its graph.

    ``hardware`` and ``demands`` use the scenario's keys. ``notes`` say what was taken, mended or
    ignored; ``warnings`` are the notes that may change a result.
    """

    hardware: Mapping[str, Any] = field(default_factory=dict)
    demands: tuple[Mapping[str, Any], ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


class Network:
    """An undirected simple graph, held in name order so that input order never matters.

    Ends of links that are not among ``nodes`` are added. Treat an instance as read-only.
    """

    def __init__(
        self,
        nodes: Iterable[Node | str] = (),
        links: Iterable[Link] = (),
        name: str = "",
        extras: Extras | None = None,
    ) -> None:
        self.name = name
        self.extras = extras or Extras()
        self.links: tuple[Link, ...] = tuple(sorted(links, key=lambda link: (link.a, link.b)))
        given: dict[str, Node] = {}
        for entry in nodes:
            node = Node(entry) if isinstance(entry, str) else entry
            if given.setdefault(node.name, node) is not node:
                raise InputError(f"Two nodes are named {node.name!r}; rename one.")
        names = sorted({*given, *(end for link in self.links for end in (link.a, link.b))})
        self.nodes: Mapping[str, Node] = {name: given.get(name) or Node(name) for name in names}
        self._contacts: dict[str, dict[str, Link]] = {name: {} for name in names}
        for link in self.links:
            if link.b in self._contacts[link.a]:
                raise InputError(f"Link {link} is given twice; keep one.")
            self._contacts[link.a][link.b] = self._contacts[link.b][link.a] = link

    def __repr__(self) -> str:
        return f"<Network {self.name!r}: {len(self.nodes)} nodes, {len(self.links)} links>"

    def __contains__(self, name: object) -> bool:
        return name in self.nodes

    def require(self, name: str) -> str:
        """Return ``name`` as the network spells it, or raise UnknownNodeError with a suggestion."""
        text = str(name)
        if text not in self.nodes:
            hint = did_you_mean(text, self.nodes) or " `qmroute inspect` lists the nodes."
            raise UnknownNodeError(f"The network has no node {text!r}.{hint}")
        return text

    def contacts(self, name: str) -> Mapping[str, Link]:
        """The links of a node by neighbour, in name order."""
        return self._contacts[name]

    def link(self, a: str, b: str) -> Link:
        """The link between two nodes; InputError if there is none."""
        a, b = self.require(a), self.require(b)
        if b not in self._contacts[a]:
            raise InputError(f"The network has no link between {a!r} and {b!r}.")
        return self._contacts[a][b]

    def links_on(self, path: Sequence[str]) -> list[Link]:
        """The links along a path."""
        return [self.link(a, b) for a, b in pairwise(path)]

    def with_lengths(
        self, length_scale: float = 1.0, default_length_km: float | None = None
    ) -> Network:
        """A copy with known lengths scaled and unknown ones set to the (unscaled) default."""
        if length_scale == 1 and default_length_km is None:
            return self
        links = (
            replace(
                link,
                length_km=default_length_km
                if link.length_km is None
                else link.length_km * length_scale,
            )
            for link in self.links
        )
        return Network(self.nodes.values(), links, self.name, self.extras)

    def to_networkx(self) -> Any:
        """A networkx graph whose attributes are the fields of the nodes and links."""
        return to_networkx(self)

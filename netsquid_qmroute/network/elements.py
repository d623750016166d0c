"""What a network is made of: nodes, links, the risks they share, and what came with them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..errors import InputError
from ..quantities import LARGEST

# An object of its own, so that a probability which was left out is told from a stated 1.
_UNSTATED = float("1")


@dataclass(frozen=True, slots=True)
class Node:
    """A repeater or end node.

    ``coordinates`` are (longitude, latitude) in degrees. ``drawing`` is an (x, y) that is only
    good for pictures. ``position`` is the node's place in the base-graph, if given.
    ``hardware`` overrides the network's hardware settings for this node. ``risks`` name what it
    can fail together with, such as a cryostat. ``on_link`` is set on a repeater that was added
    to split a link, and holds that link's ends.
    """

    name: str
    coordinates: tuple[float, float] | None = None
    drawing: tuple[float, float] | None = None
    position: tuple[int, ...] | None = None
    hardware: Mapping[str, Any] | None = None
    risks: tuple[str, ...] = ()
    on_link: tuple[str, str] | None = None

    def __post_init__(self) -> None:
        if self.risks != ():
            object.__setattr__(self, "risks", _in_order(self.risks))


@dataclass(frozen=True, slots=True)
class Link:
    """An entangled contact, with ``a`` before ``b`` by name.

    A contact of ``level`` l spans 2^(l-1) hops (eq. 1), which together are ``length_km`` long.
    ``probability`` is the chance that it exists and ``throughput_per_s`` its Q of eq. 22.
    A ``probability`` that is left out reads 1, and ``states_probability`` is then false.
    ``risks`` name what it can fail together with, such as a duct. ``via`` names the nodes that it
    spans, from ``a`` to ``b``, if they are nodes of the network.
    """

    a: str
    b: str
    length_km: float | None = None
    level: int = 1
    probability: float = _UNSTATED
    throughput_per_s: float | None = None
    hardware: Mapping[str, Any] | None = None
    risks: tuple[str, ...] = ()
    via: tuple[str, ...] = ()
    states_probability: bool | None = field(default=None, repr=False, compare=False, kw_only=True)

    def __post_init__(self) -> None:
        if self.states_probability is None or self.probability != 1:
            object.__setattr__(self, "states_probability", self.probability is not _UNSTATED)
        if self.risks != ():
            object.__setattr__(self, "risks", _in_order(self.risks))
        if self.via != ():
            via = (self.via,) if isinstance(self.via, str) else tuple(map(str, self.via))
            object.__setattr__(self, "via", via[::-1] if self.b < self.a else via)
        if self.b < self.a:
            a, b = self.b, self.a
            object.__setattr__(self, "a", a)
            object.__setattr__(self, "b", b)
        if self.a == self.b:
            raise InputError(f"Link {self}: a link must join two different nodes.")
        if self.length_km is not None and not 0 <= self.length_km <= LARGEST:
            wanted = f"at most {LARGEST:g}" if self.length_km > 0 else "0 or more"
            raise InputError(f"Link {self}: length_km must be {wanted}, not {self.length_km}.")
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
        if self.via:
            self._check_via()

    def _check_via(self) -> None:
        if self.level == 1:
            raise InputError(
                f"Link {self}: via names the nodes beneath a contact above level 1, but this link "
                "has level 1. Give it its level, or leave via out."
            )
        if len(self.via) != (spanned := 2 ** min(self.level - 1, 64) - 1):
            raise InputError(
                f"Link {self}: via does not fit level {self.level}, which takes {spanned} of the "
                f"nodes between the ends, not {len(self.via)}: {list(self.via[:9])}."
            )
        if len({self.a, *self.via, self.b}) < spanned + 2:
            raise InputError(f"Link {self}: via is no path, since it repeats a node or an end.")
        if self.throughput_per_s is not None:
            raise InputError(f"Link {self}: with via, give throughput_per_s to its fibres instead.")

    def __str__(self) -> str:
        return f"{self.a} - {self.b}"


@dataclass(frozen=True)
class Risk:
    """The nodes (by name) and links that fail together when a duct is cut or a cryostat warms."""

    name: str
    nodes: tuple[str, ...] = ()
    links: tuple[Link, ...] = ()


@dataclass(frozen=True)
class Extras:
    """What came with a network besides its graph.

    ``hardware`` and ``demands`` use the scenario's keys. ``notes`` say what was taken, mended or
    ignored; ``warnings`` are the notes that may change a result. With ``implied_heralding``
    the scheme comes from another simulator's type of link, so a scenario need not know of it.
    """

    hardware: Mapping[str, Any] = field(default_factory=dict)
    demands: tuple[Mapping[str, Any], ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    implied_heralding: bool = False


def _in_order(names: Iterable[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(sorted(set(map(str, names))))

"""The things that can fail: repeaters, links and shared risks."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Literal

from ...network import Link, Network
from ...network.spanning import LinkEnds
from ...routing.selection.link_state import HEALTHY, LinkStateView

Kind = Literal["repeater", "link", "risk"]


@dataclass(frozen=True)
class Part:
    """What one failure strikes: the memories of ``nodes``, and the fibres of ``links``.

    A link that repeaters split is one part, and is cut in its middle span. ``along`` names that
    link for each of those repeaters.
    """

    name: str
    kind: Kind
    nodes: tuple[str, ...] = ()
    links: tuple[LinkEnds, ...] = ()
    along: LinkEnds | None = None

    @property
    def truth(self) -> LinkStateView:
        """The state of the network, once it has failed."""
        return HEALTHY.without(self.nodes, [*self.links, *((b, a) for a, b in self.links)])

    def contacts_lost(self, network: Network) -> int:
        """The links that can hold no entanglement without it."""
        touching = (link for name in self.nodes for link in network.contacts(name).values())
        return len({*self.links, *((link.a, link.b) for link in touching)})


def parts_in(network: Network, without: Collection[str]) -> Iterator[Part]:
    """Every node but those named, every link and every risk."""
    for name, node in network.nodes.items():
        if name not in without:
            yield Part(name, "repeater", nodes=(name,), along=node.on_link)
    for (a, b), spans in whole_links(network).items():
        cut = spans[0] if len(spans) == 1 else network.middle_span(a, b)
        yield Part(f"{a} - {b}", "link", links=((cut.a, cut.b),))
    for name, risk in network.risks.items():
        yield Part(name, "risk", risk.nodes, tuple((link.a, link.b) for link in risk.links))


def whole_links(network: Network) -> dict[LinkEnds, list[Link]]:
    """The links as they were before repeaters split them, each with its spans. None has ``via``."""
    whole: dict[LinkEnds, list[Link]] = {}
    for link in (link for link in network.links if not link.via):
        ends = network.nodes[link.a].on_link or network.nodes[link.b].on_link
        whole.setdefault(ends or (link.a, link.b), []).append(link)
    return dict(sorted(whole.items()))

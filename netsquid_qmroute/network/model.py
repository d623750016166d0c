"""The overlay network: nodes and the entangled contacts between them."""

from __future__ import annotations

import math
import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any

from ..errors import InputError, QmrouteWarning, UnknownNodeError, did_you_mean
from ..quantities import LARGEST, quantity
from . import repeaters
from .convert import to_networkx
from .elements import Extras, Link, Node, Risk
from .spanning import Spanning, in_name_order

__all__ = ["Extras", "Link", "Network", "Node", "Risk"]

# A contact's stated length may be its fibres' rounded by this share.
_LENGTH_ROUNDING = 0.01


class Network:
    """An undirected simple graph, held in name order so that input order never matters.

    Ends of links that are not among ``nodes`` are added. A contact with ``via`` has the length of
    its fibres. Treat an instance as read-only.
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
        self.links = tuple(self._on_fibres(link) if link.via else link for link in self.links)

    def _on_fibres(self, link: Link) -> Link:
        """Check a contact against the fibres beneath it, and give it their length."""
        try:
            fibres = self.links_on(self._with_repeaters_named((link.a, *link.via, link.b)))
        except InputError as error:
            raise type(error)(f"Link {link}: via is no path from end to end. {error}") from None
        if above := next((fibre for fibre in fibres if fibre.level > 1), None):
            raise InputError(
                f"Link {link}: via must be a path of level-1 links, but {above} has level "
                f"{above.level}."
            )
        km = sum(math.nan if fibre.length_km is None else fibre.length_km for fibre in fibres)
        stated = link.length_km
        if stated is not None and not math.isclose(stated, km, rel_tol=_LENGTH_ROUNDING):
            theirs = "do not all have a length" if math.isnan(km) else f"add up to {km:g} km"
            raise InputError(
                f"Link {link}: length_km is {stated:g}, but the fibres of its via {theirs}. "
                "Give the fibres their lengths, and leave the contact's out."
            )
        link = replace(link, length_km=None if math.isnan(km) else km)
        self._contacts[link.a][link.b] = self._contacts[link.b][link.a] = link
        return link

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

    @cached_property
    def spanning(self) -> Spanning:
        """The contacts that name the nodes beneath them."""
        return Spanning(self.links, self._with_repeaters_named)

    @cached_property
    def risks(self) -> Mapping[str, Risk]:
        """Each shared risk with the parts that it strikes, in name order. Links are real fibres."""
        nodes, links = defaultdict(list), defaultdict(list)
        for node in self.nodes.values():
            for name in node.risks:
                nodes[name].append(node.name)
        for link in self.links:
            for name in () if link.via else self.risks_of(link):
                links[name].append(link)
        return {n: Risk(n, tuple(nodes[n]), tuple(links[n])) for n in sorted({*nodes, *links})}

    def risks_of(self, fibre: Link) -> set[str]:
        """A fibre's own risks, and those of the contacts over it."""
        above = (self.link(*ends).risks for ends in self.spanning.over(fibre.a, fibre.b))
        return set(fibre.risks).union(*above)

    def risk(self, name: str) -> Risk:
        """The shared risk of that name; InputError with a suggestion if there is none."""
        if name not in self.risks:
            hint = did_you_mean(name, self.risks) or " Name it under risks on a link or a node."
            raise InputError(f"The network has no risk {name!r}.{hint}")
        return self.risks[name]

    def with_risks(self, risks: Iterable[Risk]) -> Network:
        """A copy in which the parts of each of ``risks`` carry its name as well."""
        nodes = dict(self.nodes)
        links = {(link.a, link.b): link for link in self.links}
        for risk in risks:
            for name in map(self.require, risk.nodes):
                nodes[name] = replace(nodes[name], risks=(*nodes[name].risks, risk.name))
            for named in risk.links:
                for ends in ((span.a, span.b) for span in self.spans(named.a, named.b)):
                    links[ends] = replace(links[ends], risks=(*links[ends].risks, risk.name))
        return Network(nodes.values(), links.values(), self.name, self.extras)

    def expand(self, path: Sequence[str]) -> tuple[str, ...]:
        """A path with the repeaters filled in that were added to split its links.

        Where its contacts would double back over the nodes beneath them, it is straightened.
        """
        return self.spanning.straighten(self._with_repeaters_named(path))

    def _with_repeaters_named(self, path: Sequence[str]) -> tuple[str, ...]:
        names = [self.require(name) for name in path]
        full = names[:1]
        for a, b in pairwise(names):
            full += [*self._repeaters_between(a, b), b]
        return tuple(full)

    def _repeaters_between(self, a: str, b: str) -> list[str]:
        found: list[str] = []
        ends, behind, here = in_name_order(a, b), a, a
        while b not in self._contacts[here]:
            onward = [
                name
                for name in self._contacts[here]
                if name != behind and repeaters.splits(self.nodes[name], ends)
            ]
            if len(onward) != 1 or len(found) == len(self.nodes):
                return []
            behind, here = here, onward[0]
            found.append(here)
        return found

    def spans(self, a: str, b: str) -> list[Link]:
        """The link between two nodes or, if repeaters split it, its pieces from ``a`` to ``b``."""
        return self.links_on(self.expand((a, b)))

    def middle_span(self, a: str, b: str) -> Link:
        """Where a failure that names the link between two nodes cuts it: always a fibre."""
        spans = self.links_on(self.spanning.unfold(self.expand(sorted((a, b)))))
        return spans[len(spans) // 2]

    def with_repeaters(self, repeater_spacing_km: float | str | None) -> Network:
        """A copy in which repeaters split each link longer than the spacing into equal spans.

        The repeaters of link A - B are named ``A~B~1``, ``A~B~2`` and so on from A, and lie along
        it on a map. Each span keeps the link's hardware, risks, level and throughput. A contact
        with ``via`` stays whole, over the split fibres.
        """
        counts = repeaters.span_counts(self.links, repeater_spacing_km)
        pieces = dict(zip(((k.a, k.b) for k in self.links), counts, strict=True))
        if not (long := [link for link in self.links if pieces[link.a, link.b] > 1]):
            return self
        nodes = dict(self.nodes)
        links = [span for k in self.links for span in repeaters.split(k, pieces[k.a, k.b], nodes)]
        doubts = tuple(repeaters.doubts(long, self.extras.hardware))
        for doubt in doubts:
            warnings.warn(doubt, QmrouteWarning, stacklevel=2)
        extras = replace(self.extras, warnings=(*self.extras.warnings, *doubts))
        return Network(nodes.values(), links, self.name, extras)

    def with_lengths(
        self, length_scale: float = 1.0, default_length_km: float | str | None = None
    ) -> Network:
        """A copy with known lengths scaled and unknown ones set to the (unscaled) default."""
        if length_scale == 1 and default_length_km is None:
            return self
        if default_length_km is not None:
            default_length_km = quantity(default_length_km, "default_length_km")
        links = []
        for link in self.links:
            km = default_length_km if link.length_km is None else link.length_km * length_scale
            if link.length_km and link.length_km * length_scale > LARGEST:
                raise InputError(
                    f"length_scale {length_scale:g} makes link {link} longer than {LARGEST:g} km, "
                    "which is the limit."
                )
            links.append(replace(link, length_km=None if link.via else km))
        return Network(self.nodes.values(), links, self.name, self.extras)

    def with_only(self, links: Iterable[Link]) -> Network:
        """A copy with only these of its links, less the contacts over a fibre that is left out."""
        kept = {(link.a, link.b): link for link in links}
        for link in self.links:
            if (link.a, link.b) not in kept:
                for ends in self.spanning.over(link.a, link.b):
                    kept.pop(ends, None)
        return Network(self.nodes.values(), kept.values(), self.name, self.extras)

    def to_networkx(self) -> Any:
        """A networkx graph whose attributes are the fields of the nodes and links."""
        return to_networkx(self)

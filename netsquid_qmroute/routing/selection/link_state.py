"""The state of the network as one source sees it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from ...network.spanning import LinkEnds, Spanning, in_name_order
from ..path_utility import Names

# A node's memory is (node, None); its link to a neighbour is (node, neighbour).
Part = tuple[str, str | None]


def parts_of(path: Names) -> Iterator[Part]:
    """Everything that a notice could name on a path."""
    yield from ((node, None) for node in path)
    for a, b in pairwise(path):
        yield from ((a, b), (b, a))


def inner_parts(paths: Sequence[Names]) -> tuple[list[str], list[LinkEnds]]:
    """The repeaters and the links of some paths, which another path must keep off to be apart."""
    repeaters = [name for path in paths for name in path[1:-1]]
    return repeaters, [link for path in paths for link in pairwise(path)]


@dataclass(frozen=True)
class LinkStateView:
    """What a source holds against paths at one moment.

    ``held_off`` parts were restored too recently to leave a working path for. ``refused`` paths
    closed in the instant that they were opened. ``live_slots`` has the links that have lost some,
    with their ends in name order, and under (node, node) the pools that have. ``rate_shares``
    has the links that are slow, likewise, each with the share of its specified rate that is left.
    """

    failed: frozenset[Part] = frozenset()
    held_off: frozenset[Part] = frozenset()
    refused: frozenset[Names] = frozenset()
    live_slots: Mapping[LinkEnds, int] = field(default_factory=dict)
    rate_shares: Mapping[LinkEnds, float] = field(default_factory=dict)

    def weakened_on(self, path: Names) -> list[LinkEnds]:
        """The links of a path that have lost slots, or are slow."""
        return [*self.live_slots_on(path), *self.slow_links_on(path)]

    def slow_links_on(self, path: Names) -> dict[LinkEnds, float]:
        """The share of its rate that each slow link of a path has left."""
        shares = self.rate_shares
        links = ((ends, in_name_order(*ends)) for ends in (pairwise(path) if shares else ()))
        return {ends: shares[link] for ends, link in links if link in shares}

    def live_slots_on(self, path: Names) -> dict[LinkEnds, int]:
        """The working slots of each link of a path that has lost some, or whose end's pool has."""
        live, found = self.live_slots, {}
        for a, b in pairwise(path) if live else ():
            parts = in_name_order(a, b), (a, a), (b, b)
            if counts := [live[part] for part in parts if part in live]:
                found[a, b] = min(counts)
        return found

    def allows(self, path: Names, in_use: bool = False) -> bool:
        """Whether nothing speaks against taking a path, or against keeping one ``in_use``."""
        if in_use:
            return self.failed.isdisjoint(parts_of(path))
        return path not in self.refused and (self.failed | self.held_off).isdisjoint(parts_of(path))

    def without(self, nodes: Iterable[str], links: Iterable[LinkEnds]) -> LinkStateView:
        """The view if these nodes and links had failed as well."""
        more: list[Part] = [*((node, None) for node in nodes), *((a, b) for a, b in links)]
        return replace(self, failed=self.failed.union(more))

    def with_contacts(self, spanning: Spanning) -> LinkStateView:
        """The view in which what is held against a part is held against the contacts over it."""
        if not spanning.spans:
            return self

        def and_above(parts: frozenset[Part]) -> frozenset[Part]:
            return parts.union(*(spanning.over(*part) for part in parts))

        shares = dict(self.rate_shares)
        for link, share in self.rate_shares.items():
            shares |= {in_name_order(*ends): share for ends in spanning.over(*link)}
        failed, held_off = and_above(self.failed), and_above(self.held_off)
        return replace(self, failed=failed, held_off=held_off, rate_shares=shares)

    def to_avoid(self) -> tuple[list[str], list[LinkEnds]]:
        """The nodes, and the links, that a new path must keep clear of."""
        parts = self.failed | self.held_off
        nodes = sorted(node for node, neighbour in parts if neighbour is None)
        return nodes, sorted((node, other) for node, other in parts if other is not None)


HEALTHY = LinkStateView()

"""Contacts with ``via``, and the real nodes and fibres beneath a path over them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise

from .elements import Link

Names = tuple[str, ...]
LinkEnds = tuple[str, str]
# Whether the contact between two nodes may be used.
Usable = Callable[[str, str], bool]


def in_name_order(a: str, b: str) -> LinkEnds:
    """A link's ends as ``Link`` has them, which is one key for both directions."""
    return (a, b) if a < b else (b, a)


def links_of(path: Sequence[str]) -> frozenset[LinkEnds]:
    """A path's links, each with its ends in name order."""
    return frozenset(map(in_name_order, path, path[1:]))


class Spanning:
    """``spans`` has each such contact, in both directions, with its nodes from end to end.

    Unlike ``Link.via``, those include the repeaters that split its fibres, which ``fill`` adds.
    """

    def __init__(self, links: Iterable[Link], fill: Callable[[Names], Names] = tuple) -> None:
        self.spans: dict[LinkEnds, Names] = {}
        self._over: defaultdict[tuple[str, str | None], list[LinkEnds]] = defaultdict(list)
        for link in (link for link in links if link.via):
            span = self.spans[link.a, link.b] = fill((link.a, *link.via, link.b))
            self.spans[link.b, link.a] = span[::-1]
            for part in (*((name, None) for name in span[1:-1]), *pairwise(span)):
                self._over[part].append((link.a, link.b))

    def over(self, node: str, neighbour: str | None = None) -> list[LinkEnds]:
        """The contacts that span a node, or its fibre to a neighbour."""
        backwards = self._over.get((neighbour, node), []) if neighbour else []
        return self._over.get((node, neighbour), []) + backwards

    def unfold(self, path: Sequence[str]) -> Names:
        """The real nodes of a path. Where it would come back to one, the loop is left out."""
        if not self.spans:
            return tuple(path)
        real = list(path[:1])
        for ends in pairwise(path):
            for name in self.spans.get(ends, ends)[1:]:
                real = [*real[: real.index(name)], name] if name in real else [*real, name]
        return tuple(real)

    def straighten(self, path: Names, usable: Usable = lambda a, b: True) -> Names:
        """The path itself or, if it doubles back over its own real nodes, what is left of it."""
        if not self.spans or len(set(path)) < len(path):
            return path
        real = self.unfold(path)
        hops = sum(len(self.spans.get(ends, ends)) - 1 for ends in pairwise(path))
        return self.fold(real, usable) if 0 < len(real) <= hops else path

    def fold(self, real: Names, usable: Usable = lambda a, b: True) -> Names:
        """A path of real nodes, with each stretch that a contact spans as that contact."""
        if not self.spans:
            return real
        path, at = [real[0]], 0
        while at < len(real) - 1:
            ahead = range(len(real) - 1, at + 1, -1)
            fitting = (n for n in ahead if self.spans.get((real[at], real[n])) == real[at : n + 1])
            at = next((n for n in fitting if usable(real[at], real[n])), at + 1)
            path.append(real[at])
        return tuple(path)

"""Splitting long links evenly with repeaters."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from ..errors import InputError
from ..validation import Positive, Settings
from .elements import Link, Node
from .limits import MOST_ADDED_REPEATERS
from .parsing.values import Point, examples

# 0.3 km at a spacing of 0.1 km is three spans, though the quotient is not exactly 3.
_ROUNDING = 1e-9
_WHATEVER_THE_LENGTH = frozenset({"link_success", "attempt_period_s"})


class _Spacing(Settings):
    repeater_spacing_km: Positive | None


def span_counts(links: Sequence[Link], spacing_km: float | str | None) -> list[int]:
    """Into how many spans each link falls, so that no hop is longer than the spacing."""
    spacing = _Spacing.parse({"repeater_spacing_km": spacing_km}, "").repeater_spacing_km
    hops_km = (0.0 if k.via else math.ldexp(k.length_km or 0.0, 1 - k.level) for k in links)
    shares = (km / (spacing or math.inf) for km in hops_km)
    counts = [max(1, math.ceil(min(share, 1e18) - _ROUNDING)) for share in shares]
    if (added := sum(counts) - len(counts)) > MOST_ADDED_REPEATERS:
        raise InputError(
            f"repeater_spacing_km: {spacing:g} km would add {added:,} repeaters, and the limit is "
            f"{MOST_ADDED_REPEATERS:,}. Widen the spacing."
        )
    return counts


def split(link: Link, count: int, nodes: dict[str, Node]) -> list[Link]:
    """The ``count`` equal spans of a link. The repeaters between them are added to ``nodes``."""
    if count == 1 or link.length_km is None:
        return [link]
    start, end = nodes[link.a], nodes[link.b]
    names = [link.a]
    for number in range(1, count):
        name = f"{link.a}~{link.b}~{number}"
        while name in nodes:
            name += "~"
        nodes[name] = Node(
            name,
            coordinates=_on_globe_between(start.coordinates, end.coordinates, number / count),
            drawing=_between(start.drawing, end.drawing, number / count),
            position=_lattice_point(start.position, end.position, number / count),
            on_link=start.on_link or end.on_link or (link.a, link.b),
        )
        names.append(name)
    # The contact exists if all its spans do.
    length_km, probability = link.length_km / count, link.probability ** (1 / count)
    return [
        replace(link, a=a, b=b, length_km=length_km, probability=probability)
        for a, b in pairwise([*names, link.b])
    ]


def splits(node: Node, ends: tuple[str, str]) -> bool:
    """Whether a node was added between these two, which may be the ends of an earlier span."""
    if node.on_link is None:
        return False
    return node.on_link == ends or (
        node.name.startswith("{}~{}~".format(*ends)) and any("~" in end for end in ends)
    )


def doubts(split_links: Sequence[Link], shared: Mapping[str, object]) -> Iterator[str]:
    """Warnings about figures that were stated for a whole link and now hold for each span."""
    for key in sorted(_WHATEVER_THE_LENGTH):
        stated = [str(k) for k in split_links if {**shared, **(k.hardware or {})}.get(key)]
        if stated:
            yield (
                f"The network's {key} does not depend on length, so each span keeps that of the "
                f"whole link: {examples(stated)}. Set it to null to work it out from the length."
            )


def _between(start: Point | None, end: Point | None, share: float) -> Point | None:
    if start is None or end is None:
        return None
    (x, y), (to_x, to_y) = start, end
    return x + share * (to_x - x), y + share * (to_y - y)


def _lattice_point(
    start: tuple[int, ...] | None, end: tuple[int, ...] | None, share: float
) -> tuple[int, ...] | None:
    if start is None or end is None:
        return None
    return tuple(round(p + share * (q - p)) for p, q in zip(start, end, strict=False))


def _on_globe_between(start: Point | None, end: Point | None, share: float) -> Point | None:
    """On the straight line that a map shows, the short way round the globe."""
    if start is None or end is None:
        return None
    (longitude, latitude), (to_longitude, to_latitude) = start, end
    east = math.remainder(to_longitude - longitude, 360)
    return (
        math.remainder(longitude + share * east, 360),
        latitude + share * (to_latitude - latitude),
    )

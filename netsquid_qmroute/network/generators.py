"""The paper's multi-level overlays: on a lattice, the one of Fig. 1, and their usable contacts."""

from __future__ import annotations

import random
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import pairwise, product
from typing import Annotated

from pydantic import Field

from ..errors import InputError
from ..validation import Count, Integer, NonNegative, Probability, Settings
from .model import Link, Network, Node

FIGURE_1_MAIN_PATH = ("A", "R1", "R2", "R3", "R4", "R5", "B")
FIGURE_1_FAILING_NODE = "R3"
FIGURE_1_DETOUR = ("R2", "H1", "H2", "R5", "B")

_MOST_NODES = 1_000_000


class _Lattice(Settings):
    side: Annotated[Integer, Field(ge=2)]
    dimensions: Annotated[Count, Field(le=19)]
    long_contacts: Annotated[Integer, Field(ge=0, le=100)]
    levels: Count | None
    hop_km: NonNegative
    hop_probability: Probability | None
    seed: Integer
    via: bool


class _Thresholds(Settings):
    thresholds: dict[Count, Probability]


def lattice_overlay(
    side: int,
    dimensions: int = 2,
    *,
    long_contacts: int = 1,
    levels: int | None = None,
    hop_km: float = 10.0,
    hop_probability: float | None = 0.99,
    seed: int = 0,
    via: bool = False,
) -> Network:
    """A lattice of ``side`` nodes each way, with contacts of higher levels laid over it.

    Neighbours on the lattice have level-1 contacts. Each node also draws ``long_contacts``
    partners, 2^(l-1) hops away (eqs. 1 and 6), for levels l from 2 to ``levels`` (by default, all
    that fit). Every level is as likely, which is the inverse k-th power law of eq. 3 gathered
    into doubling distances. A contact exists if each hop under it does, with ``hop_probability``;
    with ``None``, thresholds go by the predicted ``held_share``.
    Nodes are named after their positions, such as ``"3.0"``. With ``via``, each contact is made
    by the nodes on a shortest way from the end that drew it, along one axis after the other.
    """
    arguments = {
        "side": side,
        "dimensions": dimensions,
        "long_contacts": long_contacts,
        "levels": levels,
        "hop_km": hop_km,
        "hop_probability": hop_probability,
        "seed": seed,
        "via": via,
    }
    lattice = _Lattice.parse(arguments, "lattice_overlay")
    side, dimensions = lattice.side, lattice.dimensions
    if side**dimensions > _MOST_NODES:
        raise InputError(
            f"lattice_overlay: {side}^{dimensions} nodes are more than the limit of "
            f"{_MOST_NODES:,}; take a smaller side or fewer dimensions."
        )
    fitting = (side - 1).bit_length()
    top = lattice.levels or fitting
    if top > fitting:
        raise InputError(
            f"lattice_overlay: a contact of level {top} does not fit along a side of {side} "
            f"nodes; levels must be at most {fitting}."
        )
    names = {at: ".".join(map(str, at)) for at in product(range(side), repeat=dimensions)}
    generator = random.Random(lattice.seed)
    contacts = {}
    for at, name in names.items():
        partners = [((*at[:i], at[i] + 1, *at[i + 1 :]), 1) for i in range(dimensions)]
        for _ in range(lattice.long_contacts if top > 1 else 0):
            level = generator.randint(2, top)
            partners.append((_point_at(at, 2 ** (level - 1), generator), level))
        for there, level in partners:
            # A draw that falls off the lattice is dropped, so nodes near the edge have fewer.
            if there in names:
                hops = 2 ** (level - 1)
                beneath = tuple(names[p] for p in _between(at, there)) if lattice.via else ()
                link = Link(name, names[there], lattice.hop_km * hops, level, via=beneath)
                if (chance := lattice.hop_probability) is not None:
                    link = replace(link, probability=chance**hops, states_probability=True)
                contacts[link.a, link.b] = link
    return Network(
        [
            Node(name, drawing=(at[0], at[1] if dimensions > 1 else 0), position=at)
            for at, name in names.items()
        ],
        contacts.values(),
        f"lattice {side}^{dimensions}",
    )


def figure_1(*, via: bool = False) -> Network:
    """A network that behaves as the paper's Fig. 1 describes, with hops of 10 km.

    The main path from A to B keeps off the hubs H1 and H2. When R3 fails, greedy routing from R2
    goes through both hubs and rejoins the main path at R5. With ``via``, the contacts above
    level 1 are made by real nodes, among them the added V1 to V6, on level-1 links.
    """
    along = zip(FIGURE_1_MAIN_PATH, (0, 1, 2, 4, 6, 8, 9), strict=True)
    positions = {name: (x, 0) for name, x in along} | {"H1": (3, 1), "H2": (7, 1)}
    pairs = [*pairwise(FIGURE_1_MAIN_PATH), *pairwise(FIGURE_1_DETOUR[:-1])]
    for hub, letter, outward in (("H1", "S", -1), ("H2", "T", 1)):
        x, y = positions[hub]
        around = [(x + outward, y), (x - 1, y + 1), (x, y + 1), (x + 1, y + 1)]
        for number, at in enumerate(around, start=1):
            positions[f"{letter}{number}"] = at
            pairs.append((hub, f"{letter}{number}"))
    if via:
        added = [(3, 0), (5, 0), (7, 0), (4, 1), (5, 1), (6, 1)]
        positions |= {f"V{number}": at for number, at in enumerate(added, start=1)}
    names: dict[tuple[int, ...], str] = {at: name for name, at in positions.items()}
    links = {}
    for a, b in pairs:
        # From the hub along its row, which keeps the detour off the main path's nodes.
        start, end = (b, a) if b == "H1" else (a, b)
        way = _between(positions[start], positions[end])
        hops, beneath = len(way) + 1, tuple(names[at] for at in way) if via else ()
        fibres = [Link(*ends, 10.0) for ends in pairwise((start, *beneath, end)) if beneath]
        for link in (*fibres, Link(start, end, 10.0 * hops, hops.bit_length(), via=beneath)):
            links[link.a, link.b] = link
    nodes = [Node(name, drawing=at, position=at) for name, at in positions.items()]
    return Network(nodes, links.values(), "Fig. 1")


def usable_contacts(
    network: Network,
    thresholds: Mapping[int, float],
    predicted: Callable[[Link], float] | None = None,
) -> Network:
    """The paper's set S*: the contacts at least as likely as the threshold of their level.

    A level without a threshold keeps all its contacts, and every node stays. A link that states no
    probability goes by ``predicted``, if that is given. A contact with ``via`` goes with any of
    its fibres.
    """
    least = _Thresholds.parse({"thresholds": thresholds}, "usable_contacts").thresholds

    def chance(link: Link) -> float:
        return link.probability if link.states_probability or not predicted else predicted(link)

    return network.with_only(
        k for k in network.links if not least.get(k.level) or chance(k) >= least[k.level]
    )


def _between(start: tuple[int, ...], end: tuple[int, ...]) -> list[tuple[int, ...]]:
    """The lattice points between two, on the way that takes one axis after the other."""
    way = []
    for axis, (first, last) in enumerate(zip(start, end, strict=True)):
        step = 1 if first < last else -1
        way += [(*end[:axis], x + step, *start[axis + 1 :]) for x in range(first, last, step)]
    return way[:-1]


def _point_at(origin: tuple[int, ...], hops: int, generator: random.Random) -> tuple[int, ...]:
    """A random lattice point at that L1 distance: the hops are dealt out among the axes."""
    places = hops + len(origin) - 1
    bars = [-1, *sorted(generator.sample(range(places), len(origin) - 1)), places]
    return tuple(
        start + generator.choice((-1, 1)) * (right - left - 1)
        for start, (left, right) in zip(origin, pairwise(bars), strict=True)
    )

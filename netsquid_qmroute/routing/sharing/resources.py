"""What a path takes of the network: lanes of links, and emitters and positions of nodes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from ...network.spanning import in_name_order
from ..graph import Flags, Floats, Integers

Amount = TypeVar("Amount", float, Floats)


class Resource(NamedTuple):
    """A link's lanes, with its ends in name order, or a node's emitters or pooled positions."""

    kind: Literal["lanes", "emitters", "positions"]
    nodes: tuple[str, ...]


class LaneLoad(NamedTuple):
    """What one lane along a path takes of a resource, and how much of it there is."""

    amount: float
    capacity: float


class LoadArrays(NamedTuple):
    """A footprint's uses for the solver."""

    keys: Integers
    amounts: Floats
    capacities: Floats
    emits: Flags


def lanes_of(a: str, b: str) -> Resource:
    """The lanes of the link between two nodes."""
    return Resource("lanes", in_name_order(a, b))


@dataclass(frozen=True)
class Footprint:
    """What a path takes, in closed form. Get it from ``PathUtility.footprint``.

    Shares are counted in lanes. A path that purifies holds more lanes on some links than on
    others, and counts those of the link that needs most.

    Attributes:
        slots: The lanes that work on each link.
        needs: The fewest lanes on each link with which the path can finish a pair.
        link_times_s: The mean time that one lane of each link takes for a pair.
        lanes: The lanes that it has on each link when it is alone; ``slots`` if left out.
        emitters: Those of each node, or None for no limit; none is limited if left out.
        pools: Likewise, the working positions of each node that pools them.
        cycles_s: ``link_times_s`` with the swaps, and at the ends the wait for its outcomes.
        link_rounds: The rounds of purification on each link, each of which doubles a cycle's pairs.
    """

    path: tuple[str, ...]
    slots: tuple[int, ...]
    needs: tuple[int, ...]
    link_times_s: tuple[float, ...]
    lanes: tuple[int, ...] = ()
    emitters: tuple[int | None, ...] = ()
    pools: tuple[int | None, ...] = ()
    cycles_s: tuple[float, ...] = ()
    link_rounds: int = 0

    @cached_property
    def links(self) -> tuple[Resource, ...]:
        """The lanes of each link."""
        return tuple(lanes_of(a, b) for a, b in pairwise(self.path))

    @cached_property
    def least(self) -> int:
        """The lanes that a turn takes at least."""
        return max(self.needs)

    @cached_property
    def most(self) -> float:
        """The lanes that it can use along its whole length when it is alone."""
        alone = zip(self.lanes or self.slots, self.needs, strict=True)
        by_lanes = min(self.least * lanes / need for lanes, need in alone)
        by_nodes = min(use.capacity / use.amount for use in self.uses.values())
        return max(float(self.least), min(by_lanes, by_nodes))

    @cached_property
    def attempting(self) -> tuple[float, ...]:
        """For each link, the share of the time in which a lane along the path attempts there."""
        return tuple(time_s / self._interval_s / self.least for time_s in self.link_times_s)

    @cached_property
    def uses(self) -> dict[Resource, LaneLoad]:
        """Each resource that it takes: of emitters, for the share of the time that it attempts."""
        hops = zip(self.links, self.needs, self.slots, strict=True)
        uses = {link: LaneLoad(need / self.least, slots) for link, need, slots in hops}
        for name, pool, needs in zip(self.path, self.pools, _at_nodes(self.needs), strict=False):
            if pool is not None:
                uses[Resource("positions", (name,))] = LaneLoad(needs / self.least, pool)
        busy = _at_nodes(self.attempting)
        for name, emitters, share in zip(self.path, self.emitters, busy, strict=False):
            if emitters is not None:
                uses[Resource("emitters", (name,))] = LaneLoad(share, emitters)
        return uses

    @cached_property
    def arrays(self) -> LoadArrays:
        """``uses``, with a number for each resource."""
        amounts, capacities = np.array(list(self.uses.values()), dtype=float).T
        emits = np.array([resource.kind == "emitters" for resource in self.uses])
        keys = np.array(list(map(hash, self.uses)))
        return LoadArrays(keys, amounts, capacities, emits)

    def booked_by(self, lanes: int, interleaves: bool) -> dict[Resource, float]:
        """What a turn that counts as so many lanes holds of each resource."""
        whole = tuple(math.ceil(lanes * need / self.least) for need in self.needs)
        if self.lanes:
            whole = tuple(map(min, whole, self.lanes))
        booked: dict[Resource, float] = dict(zip(self.links, whole, strict=True))
        at_nodes = dict(zip(self.path, _at_nodes(whole), strict=True))
        for resource, use in self.uses.items():
            if resource.kind == "positions":
                booked[resource] = at_nodes[resource.nodes[0]]
            elif resource.kind == "emitters":
                busy = 0.0 if interleaves else use.amount * min(lanes, self.most)
                booked[resource] = float(emitters_booked(busy, use.capacity))
        return booked

    @cached_property
    def _interval_s(self) -> float:
        """The time between heralds on its fewest lanes, if no link ever waited for another."""
        hops = zip(self.cycles_s or self.link_times_s, self.needs, strict=True)
        paces_s = [math.ldexp(cycle_s, -self.link_rounds) / need for cycle_s, need in hops]
        nodes = zip(self.emitters, _at_nodes(self.link_times_s), strict=False)
        return max(paces_s + [busy_s / count for count, busy_s in nodes if count])


def emitters_booked(busy: Amount, emitters: Amount) -> Amount:
    """What a turn books of a node's emitters, if it keeps so many busy as a mean.

    That is more than the mean, since a path loses time whenever it finds them taken. The geometric
    mean with all of them gave the most pairs in runs, but whole emitters are enough.
    """
    booked: Amount = np.minimum((busy * emitters) ** 0.5, np.ceil(busy * (1 - 1e-9)))
    return booked


def _at_nodes(by_link: tuple[float, ...]) -> list[float]:
    """For each node, the sum over its one or two links."""
    return [left + right for left, right in pairwise((0, *by_link, 0))]

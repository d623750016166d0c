"""Paths that run together: what the solver gives them, and what it leaves for a newcomer."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..graph import Floats, Graph
from ..sharing.max_min import Bid, fair_shares
from ..sharing.resources import Resource

_LEAST_MET = 1e-12
_PRICE = 0.3
# The rivals on a path's other resources are partly those that it meets on its most crowded one.
_FURTHER_HARM = 0.5


class Crowd:
    """Some bids and their fair shares. Bids that are one object are solved for as one."""

    def __init__(self, bids: Sequence[Bid], graph: Graph) -> None:
        self._graph, self._given = graph, list(map(id, bids))
        self._counts, distinct = Counter(self._given), dict(zip(self._given, bids, strict=True))
        self._distinct = list(distinct.values())
        self._bids = [
            bid if count == 1 else Bid(bid.footprint, count * bid.weight, count * bid.wanted)
            for bid, count in zip(self._distinct, self._counts.values(), strict=True)
        ]
        self._shares = fair_shares(self._bids, rough=True)
        # What is spare of each resource that has been asked about, and the weight of its takers.
        self._states: dict[Resource, tuple[float, float]] = {}

    def log_met(self) -> Floats:
        """For each bid, the logarithm of the share that it gets of what it could use."""
        met = self._shares.lanes / list(self._counts.values()) / list(map(_most, self._distinct))
        by_bid = dict(zip(self._counts, np.log(np.maximum(met, _LEAST_MET)).tolist(), strict=True))
        return np.array([by_bid[bid] for bid in self._given])

    def prospect(self, bid: Bid) -> tuple[float, float]:
        """Without solving anew: a newcomer's ``log_met``, and what it takes from the others'."""
        lanes, states = self._offer(bid)
        harms = [
            (lanes * amount - spare) / capacity * rivals / bid.weight
            for amount, capacity, spare, rivals in states
            if lanes * amount > spare
        ]
        worst = max(harms, default=0.0)
        harm = worst + _FURTHER_HARM * (sum(harms) - worst)
        return math.log(max(lanes / _most(bid), _LEAST_MET)), harm

    def join(self, bid: Bid) -> None:
        """Let the prospects of later newcomers allow for this one."""
        lanes, states = self._offer(bid)
        for resource, (amount, _, spare, rivals) in zip(bid.footprint.uses, states, strict=True):
            pull = _pull(bid) * amount
            self._states[resource] = max(0.0, spare - lanes * amount), rivals + pull
            self._add_pull(self._link_pulls, resource, pull)

    def prices(self, weight: float) -> Floats:
        """What a search should add to each link, for the rivals on it and at its ends."""
        return self._graph.summed(_PRICE * np.log1p(self._link_pulls / weight))

    def _offer(self, bid: Bid) -> tuple[float, list[tuple[float, float, float, float]]]:
        """A newcomer's lanes: on each resource what is spare, or else its part at their level."""
        lanes, states = _most(bid), []
        for resource, (amount, capacity) in bid.footprint.uses.items():
            spare, rivals = self._states.get(resource) or self._state(resource, capacity)
            lanes = min(lanes, max(spare / amount, capacity / (amount + rivals / bid.weight)))
            states.append((amount, capacity, spare, rivals))
        return lanes, states

    def _state(self, resource: Resource, capacity: float) -> tuple[float, float]:
        spare, level = self._shares.spare(resource), self._shares.level(resource)
        rivals = capacity / level if 0 < level < math.inf else self._pulls.get(resource, 0.0)
        self._states[resource] = min(spare, capacity), rivals
        return self._states[resource]

    @cached_property
    def _pulls(self) -> dict[Resource, float]:
        pulls: dict[Resource, float] = defaultdict(float)
        for bid in self._bids:
            pull = _pull(bid)
            for resource, (amount, _) in bid.footprint.uses.items():
                pulls[resource] += pull * amount
        return pulls

    @cached_property
    def _link_pulls(self) -> Floats:
        pulls = np.zeros(len(self._graph.a))
        for resource, pull in self._pulls.items():
            self._add_pull(pulls, resource, pull)
        return pulls

    def _add_pull(self, pulls: Floats, resource: Resource, pull: float) -> None:
        """A path crosses two links at a node, so each takes half of the node's."""
        graph = self._graph
        first, last = graph.number[resource.nodes[0]], graph.number[resource.nodes[-1]]
        if first == last:
            pulls[graph.links_at([first])] += pull / 2
        else:
            pulls[graph.contacts[first][last]] += pull


def _most(bid: Bid) -> float:
    return min(bid.footprint.most, bid.wanted)


def _pull(bid: Bid) -> float:
    """A bid that wants few lanes counts for that share of its weight."""
    return bid.weight * _most(bid) / bid.footprint.most

"""What a network's links can make, in terms of the resources that demands share."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from ...physics.hardware.multilevel_links import NEVER_S
from ..graph import Ends
from ..path_predictions import PLAIN_NEEDS, Forecast
from ..sharing.resources import Resource, lanes_of
from .cheapest_ways import by_best_order, by_one_swap
from .max_flow import MaxFlow

# The best order of swaps takes the cube of the nodes to find.
MOST_NODES_WITH_FAILING_SWAPS = 150
# Work is counted and not timed, so that every machine gives the same answer.
_LEAST_ROUNDS, _MOST_ROUNDS, _MOST_WORK = 20, 200, 1e8
# Failing swaps give many ways along each path, which slows each round's linear programme.
_NESTED_PROGRAMME_WORK = 1_600_000


class Capacities:
    """What a pair a second on each link takes of each resource, as a share of all of it."""

    def __init__(self, forecast: Forecast) -> None:
        from scipy.sparse import csr_matrix

        self._graph = graph = forecast.graph
        self._success = np.array([node.swap_success for node in forecast.node_models])
        self.totals: dict[Resource, float] = {}
        self._rows: dict[Resource, int] = {}
        entries = []
        for number, link in enumerate(graph.network.links):
            # A contact with via has only what its fibres make.
            if link.via or link.length_km is None:
                continue
            footprint = forecast.utility((link.a, link.b), PLAIN_NEEDS).footprint
            if (time_s := footprint.link_times_s[0]) < NEVER_S:
                for resource, (amount, total) in footprint.uses.items():
                    self.totals[resource] = total
                    row = self._rows.setdefault(resource, len(self._rows))
                    entries.append((amount * time_s / total, row, number))
        shares, rows, links = np.array(entries).reshape(-1, 3).T
        shape = len(self._rows), len(graph.a)
        self._shares = csr_matrix((shares, (rows.astype(int), links.astype(int))), shape=shape)

    @property
    def heeds_every_swap(self) -> bool:
        """If not, the network is so large that only one swap of each link pair is counted."""
        return self._success.min() == 1 or self._graph.size <= MOST_NODES_WITH_FAILING_SWAPS

    def max_flow(
        self,
        ends: Sequence[Ends],
        barred: Sequence[int],
        left: Mapping[Resource, float],
        most_rounds: int = _MOST_ROUNDS,
    ) -> MaxFlow:
        """The flow between all these ends, where some resources have only so much ``left``."""
        graph, success = self._graph, self._success
        room = np.array([min(1.0, left.get(r, total) / total) for r, total in self.totals.items()])
        is_open = (self._shares.getnnz(axis=0) > 0) & (self._shares.T @ (room <= 0) == 0)
        is_open[list(barred)] = False
        shares = self._shares.multiply(1 / np.where(room > 0, room, 1.0)[:, None])
        if success.min() < 1 and self.heeds_every_swap:
            cheapest = partial(by_best_order, graph, ends, success)
            work = graph.size**3 // 2 + _NESTED_PROGRAMME_WORK
        else:
            cheapest = partial(by_one_swap, graph, ends, success.max())
            work = 20 * len(ends) * len(graph.a)
        rounds = min(most_rounds, max(_LEAST_ROUNDS, int(_MOST_WORK / max(work, 1))))
        cuts = [[cut for end in pair for cut in self._cuts_round(end)] for pair in ends]
        return MaxFlow(shares.multiply(is_open).tocsr(), cheapest, cuts, rounds)

    def limits(self, flow: MaxFlow) -> dict[Resource, float]:
        """The resources that set a flow's bound, each with its part in it."""
        resources, limits = list(self.totals), dict[Resource, float]()
        for row, part in flow.parts.items():
            resource = self._as_set_by_users(resources[row])
            limits[resource] = limits.get(resource, 0.0) + part
        return limits

    def _as_set_by_users(self, resource: Resource) -> Resource:
        """Lanes stand for the pool that caps them, or else for the link that repeaters split."""
        if resource.kind != "lanes":
            return resource
        for pool in (Resource("positions", (name,)) for name in resource.nodes):
            if self.totals.get(pool) == self.totals[resource]:
                return pool
        a, b = (self._graph.network.nodes[name].on_link for name in resource.nodes)
        return lanes_of(*(a or b or resource.nodes))

    def _cuts_round(self, node: int) -> Iterator[list[int]]:
        """Sets of resources, of each of which every pair of this node needs one."""
        name, neighbours = self._graph.names[node], self._graph.named(self._graph.contacts[node])
        lanes = (lanes_of(name, other) for other in neighbours)
        yield [self._rows[link] for link in lanes if link in self._rows]
        for own in Resource("emitters", (name,)), Resource("positions", (name,)):
            if own in self._rows:
                yield [self._rows[own]]

"""Short ways round the repeaters and links of a path, for local repair.

Paths here are of real nodes. A way leaves its path at its first node and rejoins it at its last.
"""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...errors import NoRouteError
from ...physics.hardware.multilevel_links import NEVER_S
from ..graph import Floats, Graph
from ..path_utility import Names
from ..service import RoutingService
from .demand_plan import DemandPlan
from .link_state import HEALTHY, LinkStateView
from .selector import PathSelector


def spliced(path: Names, way: Names) -> Names | None:
    """The path with one stretch replaced by a way; None if the way does not fit it."""
    if way[0] not in path or way[-1] not in path or not set(path).isdisjoint(way[1:-1]):
        return None
    start, end = path.index(way[0]), path.index(way[-1])
    new = path[:start] + way + path[end + 1 :]
    return new if start < end and new != path else None


def stretch_off(other: Names, path: Names, last_good: int) -> Names | None:
    """The way by which another path gets round the hop after ``path[last_good]``, if it does."""
    behind, ahead = set(path[: last_good + 1]), set(path[last_good + 1 :])
    if (end := next((i for i, name in enumerate(other) if name in ahead), None)) is None:
        return None
    way = other[max(i for i in range(end) if other[i] in behind) : end + 1]
    return way if spliced(path, way) else None


def first_choice(ways: Iterable[Names], path: Names, last_good: int) -> Names | None:
    """Of the ways round a hop, the one that leaves the path last.

    Those that also avoid the next node come first, since a silent link may have lost its far end.
    """
    place = {name: index for index, name in enumerate(path)}
    fitting = (w for w in ways if spliced(path, w) and place[w[0]] <= last_good < place[w[-1]])
    return min(fitting, key=lambda w: (place[w[-1]] == last_good + 1, -place[w[0]]), default=None)


def past_cut_nodes(plan: DemandPlan, selector: PathSelector) -> DemandPlan:
    """A plan of one path, with a second that shares only what there is no way round."""
    service, ends = selector.service, (selector.source, selector.target)
    main, known = service.network.spanning.unfold(plan.paths[0]), HEALTHY
    parts = [*(([name], []) for name in main[1:-1]), *(([], [link]) for link in pairwise(main))]
    for nodes, links in parts:
        fewer = known.without(nodes, links)
        with suppress(NoRouteError):
            service.shortest_path(*ends, *fewer.to_avoid())
            known = fewer
    if known is HEALTHY or not (other := selector.best_path(known)):
        return plan
    shared = ", ".join(name for name in main[1:-1] if (name, None) not in known.failed)
    note = f"Its replacement shares {shared or 'no repeater'} with it, as local repair allows."
    return plan._replace(paths=(*plan.paths, other), compromises=(*plan.compromises, note))


class Bypasses:
    """Plans, for each hop, the way whose new links are the quickest to make a pair."""

    def __init__(self, service: RoutingService) -> None:
        self._equipment = service.equipment
        self._graph = Graph(service.network)
        self._planned: dict[object, tuple[Names, ...]] = {}

    def of(
        self, route: Names, selector: PathSelector, known: LinkStateView = HEALTHY
    ) -> tuple[Names, ...]:
        """The ways round a path of contacts that keep off what is down, and can serve."""
        spanning = self._graph.network.spanning
        path = spanning.unfold(route)
        if (path, known.failed) not in self._planned:
            ways = (self._round(path, hop, known) for hop in range(len(path) - 1))
            self._planned[path, known.failed] = tuple(dict.fromkeys(filter(None, ways)))
        return tuple(
            way
            for way in self._planned[path, known.failed]
            if selector.can_serve(self.whole(route, way), known)
        )

    def whole(self, route: Names, way: Names) -> Names:
        """The path of contacts that a way round a route gives."""
        spanning = self._graph.network.spanning
        return spanning.fold(spliced(spanning.unfold(route), way) or ())

    def _round(self, path: Names, hop: int, known: LinkStateView) -> Names | None:
        """Round the next node if that can be, and from the node before it if that can be."""
        graph, (down, cut) = self._graph, known.to_avoid()
        numbers, barred = graph.numbered(path), graph.links_at(graph.numbered(down))
        barred += [graph.link(a, b) for a, b in (*cut, path[hop : hop + 2])]
        for avoided in dict.fromkeys((numbers[1:-1][hop : hop + 1], ())):
            for start in dict.fromkeys((hop, 0)):
                weights = self._pair_times_s.copy()
                weights[graph.links_on(numbers)] = 0.0
                weights[barred + graph.links_at((*numbers[:start], *avoided))] = np.inf
                if found := graph.cheapest_path(weights, numbers[start], numbers[-1]):
                    return stretch_off(graph.named(found), path, hop)
        return None

    @cached_property
    def _pair_times_s(self) -> Floats:
        links = self._graph.network.links
        models = (None if link.via else self._equipment.link(link.a, link.b) for link in links)
        return np.array([min(m.mean_time_s / m.slots, NEVER_S) if m else np.inf for m in models])

"""The paths that the strategy uses in each state of failure, and what they deliver."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ....engines.degraded_equipment import equipment_under
from ....engines.recording.expected_waits import MEAN_WAITS
from ....engines.recording.outages import BAD_IN_A_ROW, SPOILT_IN_A_ROW
from ....physics.states import Reals
from ....protocols.messages import Path
from ....routing.selection.link_state import LinkStateView, Part, parts_of
from ....routing.sharing.rates import Traffic
from ..outset import Outset
from ..rerouting import Orders
from ..shared_rates import Routes, Wear
from .cause import Cause, News
from .states import Causes

# The rows of an array of figures, whose columns are the demands.
GOOD, KEY, UP = range(3)


class Routing(NamedTuple):
    """One demand's paths, the time spent searching for them, and the causes that touch them."""

    paths: tuple[Path, ...]
    search_s: float
    touched_by: Causes
    orders: Orders


class Outcomes:
    """Works out each route, and each set of rates, once. ``work`` grows with each new route."""

    def __init__(self, outset: Outset, causes: Sequence[Cause]) -> None:
        self._outset, self._causes = outset, causes
        self._atlas = outset.rates.atlas
        self._at: defaultdict[Part, set[int]] = defaultdict(set)
        for number, cause in enumerate(causes):
            for part in cause.parts:
                self._at[part].add(number)
        self.work = 0
        self._work_of_route = _work_of_route(outset)
        self.routes = cache(self._routes)
        self._route_after = cache(self._reroute)
        self._wear = cache(self._wear_of)
        self._delivered = cache(self._predict)

    def touching(self, down: Causes) -> Causes:
        """The causes on the paths that are in use while these are down."""
        return frozenset[int]().union(*(route.touched_by for route in self.routes(down)))

    def figures(self, down: Causes) -> Reals:
        """Each demand's good pairs and key per second, and its share of time outside outages."""
        routes = self.routes(down)
        wear = tuple(self._wear(r.touched_by & down)._replace(orders=r.orders) for r in routes)
        paths = tuple(route.paths for route in routes)
        if unseen := frozenset[Part]().union(*(self._causes[cause].unseen for cause in down)):
            allows, unfold = LinkStateView(unseen).allows, self._atlas.network.spanning.unfold
            paths = tuple(tuple(path for path in own if allows(unfold(path))) for own in paths)
        return self._delivered(paths, wear)

    def _routes(self, down: Causes) -> list[Routing]:
        return [self._route(demand, down) for demand in range(len(self._outset.sources))]

    def _route(self, demand: int, down: Causes) -> Routing:
        """A source meets failures one by one, so most states come to a route that is known."""
        heard = News()
        while True:
            route = self._route_after(demand, heard)
            met = (heard + self._causes[cause].news for cause in sorted(route.touched_by & down))
            if (more := next((news for news in met if news != heard), None)) is None:
                return route
            heard = more

    def _reroute(self, demand: int, heard: News) -> Routing:
        self.work += self._work_of_route
        source, healthy = self._outset.sources[demand], self._outset.choices[demand]
        in_use, search_s, orders = source.after(heard.view, healthy)
        unfold = self._atlas.network.spanning.unfold
        parts = (part for path in in_use for part in parts_of(unfold(path)))
        touched_by = frozenset[int]().union(*(self._at.get(part, ()) for part in parts))
        return Routing(tuple(in_use), search_s, touched_by, orders)

    def _wear_of(self, down: Causes) -> Wear:
        causes = [self._causes[cause] for cause in sorted(down)]
        slots = sum((cause.news for cause in causes), News()).view.live_slots
        faults = [fault for cause in causes for fault in cause.faults]
        equipment = equipment_under(self._atlas.equipment, faults) if faults else None
        return Wear(tuple(sorted(slots.items())), equipment)

    def _predict(self, routes: Routes, wear: tuple[Wear, ...]) -> Reals:
        rates = self._outset.rates
        good = rates.per_s(routes, "rate", wear)
        up = []
        for demand, paths, own in zip(rates.demands, routes, wear, strict=True):
            actual = rates.traffic(demand, paths, "rate", own)
            usual = rates.traffic(demand, paths, "rate", Wear(orders=own.orders))
            run = SPOILT_IN_A_ROW if own.equipment else BAD_IN_A_ROW
            share = max(map(partial(_share_up, run), actual, usual), default=0.0)
            # A demand that never starts has paths, but no part in the mean over the demands.
            up.append(share if demand.start_s < rates.duration_s else 0.0)
        return np.array([good, rates.per_s(routes, "key", wear), up])


def _work_of_route(outset: Outset) -> int:
    """Roughly what a new route takes, as a multiple of one quick prediction's search."""
    routing = outset.rates.atlas.settings.routing
    is_quick = all(one.utility.is_quick for own in outset.traffic for one in own)
    is_in_company = len(outset.demands) > 1 and any(its.companion for its in outset.admissions)
    return 1 + 2 * (not is_quick) + 5 * is_in_company + 10 * routing.tune


def _share_up(run: int, actual: Traffic, usual: Traffic) -> float:
    """The share of time outside outages: runs of so many bad pairs, and silences."""
    if not actual.alone_per_s:
        return 0.0
    good = min(1.0, actual.alone_per_s / actual.pairs_per_s)
    share = 1 - (1 - good) ** run * (1 + run * good)
    if actual.pairs_per_s < usual.lane_pairs_per_s / 2:
        due = MEAN_WAITS * actual.pairs_per_s / usual.lane_pairs_per_s
        share *= 1 - (1 + due) * math.exp(-due)
    return share

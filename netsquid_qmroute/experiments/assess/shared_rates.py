"""The good pairs that demands are predicted to get on given paths, with the lanes shared."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...engines.recording.expected_waits import LinkEnds
from ...engines.settings import Demand
from ...protocols.messages import Path
from ...routing.graph import Floats, Integers
from ...routing.max_min import FlowDemand, fair_shares
from ...routing.path_utility import Needs
from ...routing.service import RoutingService

# For each demand, the paths that it has in use.
Routes = Sequence[tuple[Path, ...]]

# With more starts and ends than this, a stretch counts the demands that run in its middle.
_MOST_STRETCHES = 50
# A demand with a rate takes this many times the lanes that it would need without turns.
_MARGIN = 1.2
_LEAST_CLAIM = 1e-12
# Fitted to runs: the share of its pairs that a flow with few turns loses in changing over, and the
# norm in which the waits for its links add up.
_CHANGE_OVER, _SLOWEST_POWER = 0.1, 3


class Stretch(NamedTuple):
    """The demands that run together for a share of the time."""

    share: float
    demands: list[int]


def stretches_of(demands: Sequence[Demand], duration_s: float) -> list[Stretch]:
    """Split the time in which some demand runs, which is what a run's rates are means over."""
    times_s = [(d.start_s, min(d.end_s or math.inf, duration_s)) for d in demands]
    bounds_s = np.unique(np.minimum(times_s, duration_s))
    if len(bounds_s) > _MOST_STRETCHES:
        bounds_s = np.quantile(bounds_s, np.linspace(0, 1, _MOST_STRETCHES), method="nearest")
    found = []
    for since_s, until_s in pairwise(bounds_s.tolist()):
        middle_s = (since_s + until_s) / 2
        running = [i for i, (start_s, end_s) in enumerate(times_s) if start_s < middle_s <= end_s]
        if running:
            found.append(Stretch(until_s - since_s, running))
    total_s = sum(stretch.share for stretch in found)
    return [Stretch(length_s / total_s, running) for length_s, running in found]


@dataclass(frozen=True)
class _PathLoad:
    """A demand on one path. Arrays follow the path's links.

    It works with no fewer lanes than ``least``, since purification holds several. ``most_per_s``
    is this path's part of what the demand asks for.
    """

    demand: int
    path: Path
    links: Integers
    lanes: Floats
    least: Floats
    weight: float
    alone_per_s: float
    most_per_s: float

    @property
    def is_modest(self) -> bool:
        return _MARGIN * self.most_per_s < self.alone_per_s

    @property
    def wanted(self) -> float:
        """The lanes that it claims on each link, as a mean in time."""
        share = _MARGIN * self.most_per_s / self.alone_per_s if self.is_modest else 1.0
        return max(share * float(self.lanes.min()), _LEAST_CLAIM)


class Rates:
    """Predicts on one service's hardware. ``slots`` stand in for the slots of the links named.

    If that hardware is an upgrade, the demands purify as they do on the one ``as_built``.
    """

    def __init__(
        self,
        service: RoutingService,
        demands: Sequence[Demand],
        needs: Sequence[Needs],
        stretches: Sequence[Stretch],
        slots: Mapping[LinkEnds, int] | None = None,
        as_built: RoutingService | None = None,
    ) -> None:
        self.service, self.demands, self.stretches = service, demands, stretches
        self.needs = needs
        self._slots, self._as_built = slots or {}, as_built or service
        self._numbers = {(k.a, k.b): number for number, k in enumerate(service.network.links)}
        self._lanes = np.array([self._slots_of(ends) for ends in self._numbers], float)
        self._flows = cache(self._flows_of)

    def good_per_s(self, routes: Routes) -> list[float]:
        """Each demand's part of the network's good pairs per second."""
        rates = [0.0] * len(routes)
        for stretch in self.stretches:
            flows = [f for index in stretch.demands for f in self._flows(index, routes[index])]
            for flow, rate in zip(flows, self._together(flows), strict=True):
                rates[flow.demand] += stretch.share * rate
        return rates

    def _together(self, flows: Sequence[_PathLoad]) -> Iterator[float]:
        """A flow takes its fair lanes on all its links at once, or else waits for its turn.

        The lanes that this leaves on a link go to the flows whose turn it is.
        """
        rivals, eager = np.zeros((2, len(self._lanes)))
        for flow in flows:
            rivals[flow.links] += 1
        # A turn counts as the most lanes that it takes on any link, shared or not.
        blocks = [float(f.least[rivals[f.links] > 1].max(initial=1)) for f in flows]
        claims = [
            FlowDemand(f.links, np.full(len(f.links), f.wanted), f.weight * block / f.least.max())
            for f, block in zip(flows, blocks, strict=True)
        ]
        shares = fair_shares(claims, self._lanes)
        fair = shares.met * [flow.wanted for flow in flows]
        turns = np.minimum(1.0, fair / blocks)
        for flow, turn in zip(flows, turns, strict=True):
            eager[flow.links] += flow.weight * turn * (not flow.is_modest)
        for flow, lanes, turn in zip(flows, fair.tolist(), turns.tolist(), strict=True):
            if flow.is_modest:
                yield min(1.0, _MARGIN * lanes / flow.wanted) * flow.most_per_s
            elif rivals[flow.links].max() == 1:
                yield min(flow.most_per_s, flow.alone_per_s)
            else:
                spare = shares.spare[flow.links] * flow.weight / eager[flow.links]
                held = np.clip(lanes / turn + spare, flow.least, flow.lanes)
                kept = 1 - _CHANGE_OVER * (1 - turn)
                yield min(flow.most_per_s, turn * kept * self._with_lanes(flow, held))

    def _with_lanes(self, flow: _PathLoad, held: Floats) -> float:
        """Between the predictions for its least lanes and for all, by its slowest links' pace."""
        if not flow.alone_per_s:
            return 0.0
        link = self.service.equipment.link
        times_s = np.array([link(a, b).mean_time_s for a, b in pairwise(flow.path)])
        lowest, pace, highest = (
            1 / float(np.linalg.norm(times_s / times_s.max() / lanes, _SLOWEST_POWER))
            for lanes in (flow.least, held, flow.lanes)
        )
        if pace >= highest:
            return flow.alone_per_s
        least_per_s = self._good_per_s(flow.demand, flow.path, flow.least)
        return least_per_s + (flow.alone_per_s - least_per_s) * (pace - lowest) / (highest - lowest)

    def _flows_of(self, index: int, paths: tuple[Path, ...]) -> list[_PathLoad]:
        demand, flows = self.demands[index], []
        links = [np.array([self._numbers[min(e), max(e)] for e in pairwise(p)]) for p in paths]
        alone = [
            self._good_per_s(index, path, self._lanes[own])
            for path, own in zip(paths, links, strict=True)
        ]
        for path, own, alone_per_s in zip(paths, links, alone, strict=True):
            most_per_s, lanes = math.inf, self._lanes[own]
            if demand.rate_per_s is not None and alone_per_s:
                part = alone_per_s / sum(alone)
                most_per_s = demand.rate_per_s * part * self._good_share(index, path)
            least = np.minimum(self._least_lanes(index, path), lanes)
            flows += [
                _PathLoad(index, path, own, lanes, least, demand.weight, alone_per_s, most_per_s)
            ]
        return flows

    def _slots_of(self, ends: LinkEnds) -> int:
        return self._slots.get(ends) or self.service.equipment.link(*ends).slots

    def _good_per_s(self, index: int, path: Path, lanes: Floats) -> float:
        """The prediction for a path that has so many lanes on each link to itself."""
        link, counts = self.service.equipment.link, zip(pairwise(path), lanes, strict=True)
        live = {ends: int(count) for ends, count in counts if count < link(*ends).slots}
        utility = self.service.utility(path, self.needs[index], live)
        # Each demand has a way round its main path to predict as well.
        in_full = utility.is_one_of_few(2 * len(self.demands)) or utility.healthy.is_quick
        return utility.per_s(rough=not in_full, capped=False)

    def _least_lanes(self, index: int, path: Path) -> Floats:
        least = np.full(len(path) - 1, 1.0 + self.needs[index].use.link_purification)
        least[[0, -1]] += self._as_built.utility(path, self.needs[index]).max_rounds or 0
        return least

    def _good_share(self, index: int, path: Path) -> float:
        """Of the pairs that count towards a demand's ``rate_per_s``, the share that is good."""
        needs = self.needs[index]
        if (needs.min_fidelity or 0) > needs.good_fidelity:
            return 1.0
        return self.service.utility(path, needs).raw(rough=True).share_above(needs.good_fidelity)

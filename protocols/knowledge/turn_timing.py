"""How long a path's turns must be, from the specification of its hardware and channels."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from operator import itemgetter

from ...physics import LinkModel
from ...routing.path_utility import PathUtility
from ...routing.sharing.rates import CHANGE_OVER
from ..settings import ClassicalSettings, ProtocolSettings
from ..transport import timeout_s

_USUAL_TURN_S = 1.25e-3
_SHORTEST_TURN_S = _USUAL_TURN_S / 4
_LONGEST_TURN_S = 1e9
# Beside a longer time than this, rounding would hide the delays of messages.
_PRECISE_S = 1e6
# Messages keep their order, so one that is late holds up those behind it.
_USUAL_JITTER = 0.7
_MOST_LOSS = 0.9
_PAIRS_TO_BE_SURE = 5
_MOST_PAIRS = 6


def longest_lateness_s(delay_s: float, classical: ClassicalSettings) -> float:
    """What jitter, reordering and loss add to one hop, as a generous mean."""
    loss = min(classical.loss, _MOST_LOSS)
    resent_s = 1.5 * timeout_s(delay_s + classical.jitter_s) * loss / (1 - loss)
    return classical.jitter_s + classical.reordering * timeout_s(delay_s) / 2 + resent_s


def _rounded(time_s: float) -> float:
    """A power of two times the usual turn, so that short ones end when long ones do."""
    turns = min(max(time_s, _SHORTEST_TURN_S), _LONGEST_TURN_S) / _USUAL_TURN_S
    return math.ldexp(_USUAL_TURN_S, round(math.log2(turns)))


@dataclass(frozen=True)
class TurnTiming:
    """The turns of one healthy path. Its swaps come in so many ``stages``."""

    utility: PathUtility
    settings: ProtocolSettings
    stages: int

    @cached_property
    def turn_s(self) -> float:
        """The turn that it wants: as long as a pair takes, so that turns are few."""
        if self.settings.routing.time_slice_s is None:
            return max(self.shortest_turn_s, _rounded(self.pair_s))
        return self.shortest_turn_s

    @cached_property
    def shortest_turn_s(self) -> float:
        """The shortest turn that is worth the change-over."""
        if (given_s := self.settings.routing.time_slice_s) is None:
            # A long path has up to two pairs in the making at once.
            at_once = min(2.0, max(1.0, math.sqrt(len(self._links)) / 2))
            longest_s = _MOST_PAIRS * self.pair_s / at_once
            # A rival's swap at either end holds the slot until it is over.
            ends = map(self.utility.equipment.node, (self.utility.path[0], self.utility.path[-1]))
            lost_s = self.change_over_s + max(node.swap_duration_s for node in ends) / 2
            return _rounded(min(lost_s / CHANGE_OVER, longest_s))
        # A turn must at least hold a pair whose attempts all succeed.
        least_s = self._pair_s([link.period_s + link.herald_s for link in self._links])
        return math.ldexp(given_s, max(0, math.ceil(math.log2(least_s / given_s))))

    @cached_property
    def rest_turn_s(self) -> float | None:
        """A turn in which the other links are all but sure to join a pair of the slowest."""
        hops = sorted(
            zip(self.utility.footprint.link_times_s, self._links, strict=True), key=itemgetter(0)
        )
        if self.settings.routing.time_slice_s or self.utility.footprint.least > 1 or not hops[1:]:
            return None
        rest_s = self._pair_s([time_s for time_s, _ in hops[:-1]])
        return _rounded(_PAIRS_TO_BE_SURE * (rest_s - hops[-1][1].delay_s))

    @cached_property
    def change_over_s(self) -> float:
        """The time that a turn loses by starting from empty slots and leaving work undone.

        That is (m^2 - v) / 2m if a pair takes a time of mean m and variance v. The wait for the
        slowest link has no memory, so it costs nothing to break off.
        """
        times_s = [min(t, _PRECISE_S) for t in self.utility.footprint.link_times_s]
        slowest_s, slowest = max(zip(times_s, self._links, strict=True), key=itemgetter(0))
        variance = slowest_s**2 * (1 - slowest.success) * (slowest.level == 1)
        mean_s = self._pair_s(times_s)
        return (mean_s - variance / mean_s) / 2

    @cached_property
    def pair_s(self) -> float:
        """Roughly the mean time for one pair from empty slots."""
        return self._pair_s(list(self.utility.footprint.link_times_s))

    @cached_property
    def usual_lateness_s(self) -> float:
        """What jitter, reordering and loss add to a hop, as a mean over the path."""
        return self._lateness_s / len(self._links) - (1 - _USUAL_JITTER) * self._classical.jitter_s

    def _pair_s(self, times_s: list[float]) -> float:
        """The time for one pair, if one lane of each link takes so long for one of its own."""
        utility, rounds = self.utility, self.utility.needs.use.link_purification
        nodes = list(map(utility.equipment.node, utility.path))
        # The slowest of n equal links takes the n-th harmonic number times their mean.
        ranked_s = sorted(times_s, reverse=True)
        links_s = sum(t * (t / ranked_s[0]) / rank for rank, t in enumerate(ranked_s, start=1))
        for node, own_s in zip(nodes, pairwise((0.0, *times_s, 0.0)), strict=False):
            links_s = max(links_s, sum(own_s) / (node.emitters or math.inf))
        swap_s = max((node.swap_duration_s for node in nodes[1:-1]), default=0.0)
        # A swap that waits for others must also hear of them.
        news_s = self._message_s * (min(self.stages, 2) + bool(rounds))
        pair_s = math.ldexp(links_s, rounds) + self.stages * swap_s + news_s
        if utility.needs.min_fidelity is None:
            return pair_s
        return math.ldexp(pair_s + self._message_s, utility.rounds or 0)

    @cached_property
    def _message_s(self) -> float:
        fibre_s = sum(link.delay_s + self._classical.delay_s for link in self._links)
        return fibre_s + self._lateness_s

    @cached_property
    def _lateness_s(self) -> float:
        delays_s = (link.delay_s + self._classical.delay_s for link in self._links)
        return sum(longest_lateness_s(delay_s, self._classical) for delay_s in delays_s)

    @cached_property
    def _links(self) -> list[LinkModel]:
        return self.utility.equipment.links_on(self.utility.path)

    @property
    def _classical(self) -> ClassicalSettings:
        return self.settings.classical

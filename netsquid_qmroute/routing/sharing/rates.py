"""Demands on their paths, and what each is due when they run together."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from ..path_utility import PathUtility
from .filling import ROUNDING
from .max_min import Bid, fair_shares
from .overlaps import Stretch
from .patience import patience_of
from .resources import Resource
from .spoiling import EndCutoff

# A turn is made long enough that changing over costs about this share of it.
CHANGE_OVER = 0.06
# A path of so few links is due its whole share, unless its turns were given too short for it.
_FEW_LINKS = 3
_LEAST_WANTED = 1e-12


@dataclass(frozen=True, eq=False)
class Traffic:
    """A demand on one path. Rates are good pairs, or secret bits under the objective "key".

    Attributes:
        asked_per_s: The most pairs that it asks of this path, good or not.
        rough: Whether rough predictions will do.
        change_over: The share of each turn that passes before the path is up to speed.
        for_key: Whether the nodes treat its pairs as meant for key; by default, as they count.
    """

    utility: PathUtility
    weight: float = 1.0
    asked_per_s: float = math.inf
    objective: object = "rate"
    rough: bool = True
    change_over: float = CHANGE_OVER
    for_key: bool | None = None

    @cached_property
    def alone_per_s(self) -> float:
        """What the path gives with everything to itself."""
        return self.utility.per_s(self.objective, self.rough, capped=False)

    @cached_property
    def pairs_per_s(self) -> float:
        """What the path gives alone, in pairs whether good or not."""
        return all_pairs_per_s(self.utility, self.rough)

    @cached_property
    def least_per_s(self) -> float:
        """What it gives on the fewest lanes that it can work with."""
        return self.utility.on_fewest_lanes.per_s(self.objective, self.rough, capped=False)

    @cached_property
    def lane_per_s(self) -> float:
        """What each lane of its share is sure to give."""
        footprint = self.utility.footprint
        return min(self.least_per_s / footprint.least, self.alone_per_s / footprint.most)

    @cached_property
    def lane_pairs_per_s(self) -> float:
        """Likewise, in pairs whether good or not."""
        footprint, fewest = self.utility.footprint, self.utility.on_fewest_lanes
        least_per_s = all_pairs_per_s(fewest, self.rough) / footprint.least
        return min(least_per_s, self.pairs_per_s / footprint.most)

    @cached_property
    def most_per_s(self) -> float:
        """What the pairs that it asks for are worth."""
        if self.asked_per_s == math.inf or not self.alone_per_s:
            return self.asked_per_s
        return self.asked_per_s * self.alone_per_s / self.pairs_per_s

    def bid(self, margin: float = 1.0) -> Bid:
        """Its claim, for ``margin`` times the lanes that its rate needs."""
        wanted = math.inf
        if self.asked_per_s < math.inf and self.lane_pairs_per_s:
            wanted = max(margin * self.asked_per_s / self.lane_pairs_per_s, _LEAST_WANTED)
        footprint = self.utility.footprint
        return Bid(footprint, self.weight, wanted, self.patience, self.likes_width, self.cutoff)

    def kept(self, time: float) -> float:
        """What changing over leaves, if it runs for this share of the time."""
        return math.exp(-self.change_over * max(0.0, 1 - time))

    @cached_property
    def patience(self) -> float:
        """The factor by which its links may be slowed before its pairs suffer."""
        return patience_of(self.utility, self._is_for_key)

    @cached_property
    def likes_width(self) -> bool:
        """Whether it purifies, and so has a lane that only waits for each set of its fewest."""
        utility, footprint = self.utility, self.utility.footprint
        if not 1 < footprint.least <= footprint.most / 2 or any(footprint.emitters):
            return False
        # Longer queues may cost more than that gains. The nodes judge by rough predictions.
        wide, narrow = (
            one.per_s("key" if self._is_for_key else "rate", True, capped=False)
            for one in (utility, utility.on_fewest_lanes)
        )
        return wide / footprint.most > narrow / footprint.least

    @cached_property
    def cutoff(self) -> EndCutoff | None:
        """The hardware's cutoff at its ends, if they have one and keep their qubits."""
        equipment, path, use = self.utility.equipment, self.utility.path, self.utility.needs.use
        age_s = min(equipment.node(end).cutoff_s or math.inf for end in (path[0], path[-1]))
        if use.measure or age_s == math.inf:
            return None
        swap_s = max((equipment.node(name).swap_duration_s for name in path[1:-1]), default=0.0)
        hops_s = [link.delay_s + use.extra_delay_s for link in equipment.links_on(path)]
        return EndCutoff(age_s, swap_s + sum(hops_s) - min(hops_s[0], hops_s[-1]))

    @property
    def _is_for_key(self) -> bool:
        return self.objective == "key" if self.for_key is None else self.for_key


def all_pairs_per_s(utility: PathUtility, rough: bool) -> float:
    """What a path gives alone, good or not."""
    return delivered.rate_per_s if (delivered := utility.delivered(rough)) else 0.0


def split(paths: Sequence[Traffic], rate_per_s: float | None) -> list[Traffic]:
    """One demand's paths, each asked for its part of the demand's rate."""
    if rate_per_s is None:
        return list(paths)
    parts = [path.pairs_per_s or _LEAST_WANTED for path in paths]
    asked = (rate_per_s * (part / sum(parts)) for part in parts)
    return [replace(path, asked_per_s=per_s) for path, per_s in zip(paths, asked, strict=True)]


def fair_per_s(traffic: Sequence[Traffic]) -> list[float]:
    """What each is due: what its fair lanes give in turns. Spare lanes may add to it."""
    bids = [one.bid() for one in traffic]
    rates = []
    for one, bid, share in zip(traffic, bids, fair_shares(bids).sure.tolist(), strict=True):
        # One with a rate takes more turns to make up for changing over.
        is_sated = share >= bid.wanted * (1 - ROUNDING)
        kept = 1.0 if is_sated else one.kept(share / bid.footprint.least)
        if len(bid.footprint.links) <= _FEW_LINKS:
            kept = min(1.0, kept * math.exp(2 * CHANGE_OVER))
        rates.append(min(one.most_per_s, share * one.lane_per_s * kept))
    return rates


def pairs_over(
    stretches: Sequence[Stretch],
    traffic: Sequence[Sequence[Traffic]],
    rates_of: Callable[[tuple[Traffic, ...]], list[float]],
) -> list[float]:
    """What each demand gets on all its paths, over the stretches in which it runs."""
    pairs = [0.0] * len(traffic)
    for length_s, running in stretches:
        owners = [place for place in running for _ in traffic[place]]
        together = tuple(one for place in running for one in traffic[place])
        for place, rate_per_s in zip(owners, rates_of(together), strict=True):
            pairs[place] += rate_per_s * length_s
    return pairs


def taken_by(traffic: Sequence[Traffic]) -> dict[Resource, float]:
    """How much of each resource they keep busy, as a mean. A lane counts while it attempts."""
    taken, bids = defaultdict[Resource, float](float), [one.bid() for one in traffic]
    for (footprint, *_), lanes in zip(bids, fair_shares(bids).lanes.tolist(), strict=True):
        attempting = dict(zip(footprint.links, footprint.attempting, strict=True))
        for resource, use in footprint.uses.items():
            taken[resource] += lanes * attempting.get(resource, use.amount)
    return dict(taken)

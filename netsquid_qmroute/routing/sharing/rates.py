"""What paths deliver when they run together, each with its fair share."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from ..path_utility import PathUtility
from .filling import ROUNDING
from .in_turn import InTurn, in_turn
from .max_min import Bid, fair_shares
from .overlaps import Stretch
from .patience import patience_of, worth_left
from .resources import Resource

# A turn is made long enough that changing over costs about this share of it.
CHANGE_OVER = 0.06
# A path of so few links is due its whole share, unless its turns were given too short for it.
_FEW_LINKS = 3
# A demand with a rate takes this many times the lanes that it would need without turns.
_MARGIN = 1.2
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
        return _pairs_per_s(self.utility, self.rough)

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
        least_per_s = _pairs_per_s(fewest, self.rough) / footprint.least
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
        return Bid(self.utility.footprint, self.weight, wanted, self.patience)

    @cached_property
    def patience(self) -> float:
        """The factor by which its links may be slowed before its pairs suffer."""
        for_key = self.objective == "key" if self.for_key is None else self.for_key
        return patience_of(self.utility, for_key)


def _pairs_per_s(utility: PathUtility, rough: bool) -> float:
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
        kept = 1.0 if is_sated else _kept(one, share / bid.footprint.least)
        if len(bid.footprint.links) <= _FEW_LINKS:
            kept = min(1.0, kept * math.exp(2 * CHANGE_OVER))
        rates.append(min(one.most_per_s, share * one.lane_per_s * kept))
    return rates


def expected_per_s(traffic: Sequence[Traffic]) -> list[float]:
    """What each is predicted to get, with the lanes that nobody can use along a whole path."""
    bids = [one.bid(_MARGIN) for one in traffic]
    crowds = Counter(resource for bid in bids for resource in bid.footprint.uses)
    shares, rates = fair_shares(bids), []
    parts = zip(traffic, bids, shares.grants(), in_turn(bids, shares), strict=True)
    for one, bid, (share, sure, _, interleaves), turn in parts:
        footprint = bid.footprint
        shared = [resource for resource in footprint.uses if crowds[resource] > 1]
        if not shared or not one.alone_per_s:
            rate_per_s = one.alone_per_s
        else:
            rate_per_s = by_lanes = turn.time * _on_lanes(one, turn)
            for resource in (resource for resource in shared if resource.kind == "emitters"):
                spare = shares.spare(resource) / crowds[resource] / footprint.uses[resource].amount
                rate_per_s = min(rate_per_s, one.alone_per_s * (share + spare) / footprint.most)
            # As a mean, it loses half of what it cannot be sure of.
            rate_per_s *= (1 + sure / share) / 2 if share else 0.0
            if interleaves and rate_per_s and 1 < bid.patience < math.inf:
                slowdown = max(1.0, by_lanes / rate_per_s)
                rate_per_s *= worth_left(one.utility, one.objective, slowdown, turn.fullness)
            elif turn.time < 1 and any(resource.kind == "emitters" for resource in shared):
                # A turn is too short for queues to fill, so its pairs are as on its fewest lanes.
                fewest_per_s = _pairs_per_s(one.utility.on_fewest_lanes, one.rough) or math.inf
                gain = one.least_per_s / fewest_per_s * one.pairs_per_s / one.alone_per_s - 1
                rate_per_s *= 1 + (1 - turn.time) * turn.fullness * gain
            rate_per_s *= _kept(one, turn.time)
        rates.append(min(one.most_per_s, rate_per_s))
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


def _kept(one: Traffic, time: float) -> float:
    """What changing over leaves, if it runs for this share of the time. All of it needs none."""
    return math.exp(-one.change_over * max(0.0, 1 - time))


def _on_lanes(one: Traffic, turn: InTurn) -> float:
    """Between the predictions for its fewest lanes and for all, if its slowest link allows that."""
    if turn.fullness == 1:
        return one.alone_per_s
    between = one.least_per_s + (one.alone_per_s - one.least_per_s) * turn.fullness
    pair_worth = one.alone_per_s / one.utility.raw(one.rough).rate_per_s
    return min(between, max(one.least_per_s, turn.most_per_s * pair_worth))

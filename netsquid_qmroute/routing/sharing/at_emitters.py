"""What is left of paths' rates where they share the emitters of nodes."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..graph import Floats
from .emitter_time import EmitterTime, busy_lanes
from .exclusions import overfull_rings
from .filling import ROUNDING
from .in_turn import InTurn
from .max_min import Bid, Grant, Shares
from .patience import worth_left
from .rates import Traffic, all_pairs_per_s

# One that asks for less than its share makes up for whatever it loses, so it is served first.
_WEIGHT_IF_SATED = 1e3


def at_emitters(
    traffic: Sequence[Traffic],
    bids: Sequence[Bid],
    shares: Shares,
    turns: Sequence[InTurn],
    by_lanes: Sequence[float],
) -> list[float]:
    """Each path's rate, given what its lanes alone would allow."""
    crowds = Counter(r for bid in bids for r in bid.footprint.uses if r.kind == "emitters")
    grants, rates = shares.grants(), list(by_lanes)
    # For each path that shares an emitter, the most that it can have of its pace alone.
    most: dict[int, float] = {}
    for place, (one, bid, grant) in enumerate(zip(traffic, bids, grants, strict=True)):
        uses = bid.footprint.uses
        if spares := [shares.spare(r) / crowds[r] / uses[r].amount for r in uses if crowds[r] > 1]:
            in_turns = (grant.lanes + min(spares)) / bid.footprint.most
            on_lanes = by_lanes[place] / one.alone_per_s if one.alone_per_s else in_turns
            most[place] = on_lanes if grant.interleaves else min(on_lanes, in_turns)
    if not most:
        return rates
    meeting = [(traffic[place], bids[place], grants[place]) for place in most]
    paces = _paces(meeting, np.array(list(most.values()))).tolist()
    for place, (one, _, grant), pace in zip(most, meeting, paces, strict=True):
        if rate_per_s := one.alone_per_s * pace:
            rate_per_s *= _pair_worth(one, grant, turns[place], by_lanes[place] / rate_per_s)
        rates[place] = rate_per_s
    return rates


def _paces(meeting: Sequence[tuple[Traffic, Bid, Grant]], most: Floats) -> Floats:
    """Emitters go by the fair shares, and what one path leaves idle is for the others."""
    traffic, bids, grants = zip(*meeting, strict=True)
    lanes = np.maximum([grant.lanes for grant in grants], ROUNDING**2)
    busy = np.array(list(map(busy_lanes, traffic)))
    interleaves = np.array([grant.interleaves for grant in grants])
    time = EmitterTime(traffic, interleaves, busy, np.minimum(most, lanes / busy))
    table, most = time.table(), most / time.slowdowns()
    is_sated = lanes >= np.array([bid.wanted for bid in bids]) * (1 - ROUNDING)
    weights = np.where(is_sated, lanes * _WEIGHT_IF_SATED, lanes)
    got = table.fill(weights, most * busy).got
    if rings := list(overfull_rings([bid.footprint for bid in bids], got)):
        got = table.with_limits(rings).fill(weights, most * busy).got
    return np.asarray(got / busy)


def _pair_worth(one: Traffic, grant: Grant, turn: InTurn, slowdown: float) -> float:
    """What its pairs are worth, against those that it makes alone."""
    if grant.interleaves and 1 < one.patience < math.inf:
        return worth_left(one.utility, one.objective, max(1.0, slowdown), turn.fullness)
    if turn.time >= 1:
        return 1.0
    # A turn is too short for queues to fill, so its pairs are as on its fewest lanes.
    fewest_per_s = all_pairs_per_s(one.utility.on_fewest_lanes, one.rough) or math.inf
    gain = one.least_per_s / fewest_per_s * one.pairs_per_s / one.alone_per_s - 1
    return 1 + (1 - turn.time) * turn.fullness * gain

"""What paths are predicted to deliver when they run together."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from .at_emitters import at_emitters
from .in_turn import InTurn, in_turn
from .max_min import fair_shares
from .rates import Traffic

# A demand with a rate takes this many times the lanes that it would need without turns.
_MARGIN = 1.2


def expected_per_s(traffic: Sequence[Traffic]) -> list[float]:
    """What each is predicted to get, with the lanes that nobody can use along a whole path."""
    bids = [one.bid(_MARGIN) for one in traffic]
    crowds = Counter(resource for bid in bids for resource in bid.footprint.uses)
    shares = fair_shares(bids)
    turns = in_turn(bids, shares)
    by_lanes = [turn.time * _on_lanes(one, turn) for one, turn in zip(traffic, turns, strict=True)]
    shared_per_s = at_emitters(traffic, bids, shares, turns, by_lanes)
    rates = []
    for one, bid, turn, rate_per_s in zip(traffic, bids, turns, shared_per_s, strict=True):
        is_alone = all(crowds[resource] == 1 for resource in bid.footprint.uses)
        rate_per_s = one.alone_per_s if is_alone else rate_per_s * one.kept(turn.time)
        rates.append(min(one.most_per_s, rate_per_s))
    return rates


def _on_lanes(one: Traffic, turn: InTurn) -> float:
    """Between the predictions for its fewest lanes and for all, if its slowest link allows that."""
    if turn.fullness == 1 or not one.alone_per_s:
        return one.alone_per_s
    between = one.least_per_s + (one.alone_per_s - one.least_per_s) * turn.fullness
    pair_worth = one.alone_per_s / one.utility.raw(one.rough).rate_per_s
    return min(between, max(one.least_per_s, turn.most_per_s * pair_worth))

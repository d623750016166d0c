"""Spreads the main paths of many demands over the network.

It seeks the greatest sum of weight times the logarithm of rate, given that links share their
lanes fairly. So a demand moves if its own gain, as a factor, outweighs the others' losses.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..graph import Floats, Path
from ..max_min import FlowDemand, Shares, fair_shares
from .path_options import Choices

_SWEEPS = 4
# Each sweep tries this many moves in full, shared among the demands.
_TRIALS, _FEWEST_TRIALS = 400, 1
# A smaller gain than this is within the error of the figures.
_LEAST_GAIN = 0.03
_LEAST_MET = 1e-12


def spread(demands: Sequence[Choices], pools: Sequence[list[Path]], lanes: Floats) -> list[Path]:
    """A main path for each demand: its favourite, or one from its pool or a search.

    A demand with an empty pool keeps its favourite.
    """
    mains = [demand.favourite for demand in demands]
    claims = [demand.claim(demand.favourite) for demand in demands]
    weights = np.array([claim.weight for claim in claims])
    trials = max(_FEWEST_TRIALS, _TRIALS // len(demands))

    def welfare(shares: Shares) -> float:
        return float(weights @ np.log(np.maximum(shares.met, _LEAST_MET)))

    shares = fair_shares(claims, lanes)
    for _ in range(_SWEEPS):
        before = list(mains)
        for place, (demand, pool) in enumerate(zip(demands, pools, strict=True)):
            if not pool or shares.met.min() == 1:
                continue
            others = fair_shares(claims[:place] + claims[place + 1 :], lanes)
            weight, main = demand.load.weight, mains[place]
            lanes_now = shares.met[place] * claims[place].needs.max()
            prices = lanes_now / weight / others.levels + 0.05 * (1 - others.spare / lanes)
            found = filter(demand.may_be_main, demand.search((), prices, main=True))
            pool += [path for path in found if path not in pool]
            hopes = {
                path: min(demand.value(path), demand.value(demand.favourite))
                + _log_crowding(demand.claim(path), others)
                for path in pool
                if path != main and demand.value(path) > -math.inf
            }
            for path in sorted(hopes, key=lambda path: -hopes[path])[:trials]:
                trial = [*claims[:place], demand.claim(path), *claims[place + 1 :]]
                outcome = fair_shares(trial, lanes)
                # What the move may take from the demand's own value, and still be worth making.
                allowance = (welfare(outcome) - welfare(shares)) / weight - _LEAST_GAIN
                if _pays(demand, mains[place], path, allowance):
                    mains[place], claims, shares = path, trial, outcome
        if mains == before:
            break
    return mains


def _pays(demand: Choices, main: Path, path: Path, allowance: float) -> bool:
    def pays() -> bool:
        best = demand.value(demand.favourite)
        return min(demand.value(main), best) - min(demand.value(path), best) < allowance

    # The prediction is dear, so it comes last; it may change the value.
    return pays() and (path == demand.favourite or (demand.checked(path) and pays()))


def _log_crowding(claim: FlowDemand, others: Shares) -> float:
    """Roughly what the others' load takes from a newcomer's value, and it from theirs."""
    spare, levels = others.spare[claim.links], others.levels[claim.links]
    offered = np.maximum(spare, claim.weight * np.minimum(levels, claim.needs.max()) / 2)
    got = np.where(offered < claim.needs, offered, claim.needs.max()).min()
    taken = np.maximum(np.minimum(got, claim.needs) - spare, 0.0)
    harm = float((taken / levels).sum()) / claim.weight
    return math.log(max(got / claim.needs.max(), _LEAST_MET)) - min(harm, 1 + harm / 2)

"""What each demand would get from a fair part of the lanes, and how evenly the demands fared."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ...physics import Equipment
from ...physics.hardware.multilevel_links import NEVER_S
from ...protocols.messages import Path
from .expected_waits import links_of

_Reals = NDArray[np.float64]

# With more starts and ends than this, demands count as present for the whole of a stretch.
_MOST_STRETCHES = 50
_ROUNDING = 1e-9


@dataclass(frozen=True)
class TimedFlowDemand:
    """One demand's wish for lanes along one path, between two times."""

    demand: int
    path: Path
    lane_rate_per_s: float
    start_s: float
    end_s: float
    weight: float = 1.0
    most_per_s: float = math.inf


@dataclass(frozen=True, order=True)
class _Stock:
    """A link's lanes, or a node's emitters."""

    nodes: tuple[str, ...]
    count: int


def fair_rates_per_s(claims: Sequence[TimedFlowDemand], equipment: Equipment) -> dict[int, float]:
    """By demand, its max-min fair number of lanes times what one lane gives, as a mean in time."""
    from scipy.sparse import csr_matrix

    loads = [_loads(claim.path, equipment) for claim in claims]
    rows = {stock: row for row, stock in enumerate(sorted(set().union(*loads)))}
    cells = [(rows[stock], column) for column, load in enumerate(loads) for stock in load]
    amounts = [amount for load in loads for amount in load.values()]
    uses = csr_matrix((amounts, tuple(np.transpose(cells))))
    stocks = np.array([stock.count for stock in rows], float)
    starts_s, ends_s, weights, lane_rates, most = np.array(
        [(c.start_s, c.end_s, c.weight, c.lane_rate_per_s, c.most_per_s) for c in claims]
    ).T
    enough = np.divide(most, lane_rates, out=np.full(len(claims), np.inf), where=lane_rates > 0)
    bounds_s = np.unique([starts_s, ends_s])
    if len(bounds_s) > _MOST_STRETCHES:
        bounds_s = np.quantile(bounds_s, np.linspace(0, 1, _MOST_STRETCHES), method="nearest")
    lane_time_s = np.zeros(len(claims))
    for since_s, until_s in pairwise(bounds_s):
        present_s = np.clip(np.minimum(ends_s, until_s) - np.maximum(starts_s, since_s), 0, None)
        lane_time_s += present_s * _fill(uses, stocks, weights * (present_s > 0), enough)
    rates = dict.fromkeys((claim.demand for claim in claims), 0.0)
    for claim, rate in zip(claims, lane_time_s * lane_rates / (ends_s - starts_s), strict=True):
        rates[claim.demand] = min(claim.most_per_s, rates[claim.demand] + float(rate))
    return rates


def jain_index(shares: Sequence[float]) -> float | None:
    """1 if all shares are equal, and 1/n if one of n has everything. None if that says nothing."""
    squares = sum(share**2 for share in shares)
    return min(1.0, sum(shares) ** 2 / len(shares) / squares) if squares and shares[1:] else None


def _loads(path: Path, equipment: Equipment) -> dict[_Stock, float]:
    """What one lane along a path takes: of emitters, for the share of the time that it attempts."""
    loads = {_Stock(ends, equipment.link(*ends).slots): 1.0 for ends in sorted(links_of(path))}
    times_s = [min(equipment.link(*ends).mean_time_s, NEVER_S) for ends in pairwise(path)]
    busy_s = {
        _Stock((name,), emitters): left_s + right_s
        for name, (left_s, right_s) in zip(path, pairwise((0.0, *times_s, 0.0)), strict=True)
        if (emitters := equipment.node(name).emitters)
    }
    pair_s = max([*times_s, *(time_s / stock.count for stock, time_s in busy_s.items())])
    return loads | {stock: time_s / pair_s for stock, time_s in busy_s.items()}


def _fill(uses: _Reals, stocks: _Reals, weights: _Reals, enough: _Reals) -> _Reals:
    """Raise each claim's lanes by its weight, until it has enough or something runs out."""
    lanes, rising = np.zeros(len(weights)), weights.copy()
    while rising.any():
        spare, wanted, going = stocks - uses @ lanes, uses @ rising, rising > 0
        step = min(
            (spare[wanted > 0] / wanted[wanted > 0]).min(),
            ((enough - lanes)[going] / rising[going]).min(),
        )
        lanes += step * rising
        full = spare - step * wanted < _ROUNDING
        rising[(uses.T @ full > 0) | (lanes >= enough * (1 - _ROUNDING))] = 0
    return lanes

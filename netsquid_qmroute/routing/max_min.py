"""How many lanes each of many paths gets, if links share theirs by weighted max-min fairness."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .graph import Floats, Integers

_ROUNDING = 1e-9


class FlowDemand(NamedTuple):
    """A demand on a path. It takes equally many lanes on all its links, up to each one's need."""

    links: Integers
    needs: Floats
    weight: float


class Shares(NamedTuple):
    """The share of its greatest need that each claim gets, and the state of each link.

    ``levels`` are the lanes for a weight of 1 on a link that holds some claim back, and infinite
    on the others. ``spare`` are the lanes that nobody takes.
    """

    met: Floats
    levels: Floats
    spare: Floats


def fair_shares(claims: Sequence[FlowDemand], lanes: Floats) -> Shares:
    """Raise all claims together, and stop each when one of its links is full."""
    size, spare = len(lanes), lanes.astype(float)
    levels = np.full(size, np.inf)
    if not claims:
        return Shares(np.ones(0), levels, spare)
    # One entry for each link of each claim.
    counts = np.array([len(claim.links) for claim in claims])
    starts, owners = np.cumsum(counts) - counts, np.repeat(np.arange(len(claims)), counts)
    links = np.concatenate([claim.links for claim in claims])
    needs = np.concatenate([claim.needs for claim in claims])
    weights = np.array([claim.weight for claim in claims])[owners]
    taken, rising = needs.copy(), np.ones(len(links), dtype=bool)
    while rising.any():
        # A link's even split only grows as its claims stop, so each claim is sure of the least.
        splits = spare[links] / np.where(rising, np.bincount(links, weights * rising)[links], 1.0)
        sure = np.minimum.reduceat(np.where(rising, splits, np.inf), starts)[owners]
        sated = rising & (needs <= sure * weights * (1 + _ROUNDING))
        held_elsewhere = rising & (sure < splits * (1 - _ROUNDING))
        full = rising & (np.bincount(links, sated | held_elsewhere)[links] == 0)
        levels[links[full]] = splits[full]
        stopping = sated | (rising & np.logical_or.reduceat(full, starts)[owners])
        taken[stopping] = np.minimum(needs, sure * weights)[stopping]
        spare = np.maximum(spare - np.bincount(links, taken * stopping, size), 0.0)
        rising &= ~stopping
    return Shares(np.minimum.reduceat(taken / needs, starts), levels, spare)

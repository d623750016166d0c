"""What demands that take less than they could get make up once a failure is over."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....engines.application import BURST_PAIRS
from ....physics.states import Reals
from ....validation import ENDLESS
from ..outset import Outset
from ..shared_rates import Rates
from .cause import Cause
from .losses import Losses
from .outcomes import GOOD, UP

# A failure that is never repaired outlasts even the wait of a request without a deadline.
_FOR_GOOD_S = ENDLESS**2


def made_up_later(outset: Outset, losses: Losses, causes: Sequence[Cause]) -> Reals:
    """By figure and demand. Requests wait until their deadline, and a rate for a few pairs."""
    made_up, lost = np.zeros_like(losses.healthy), np.maximum(losses.steady + losses.switching, 0)
    weights = np.abs(losses.by_cause).sum(axis=1)
    spells_s = np.minimum([cause.lasts_s for cause in causes], _FOR_GOOD_S)
    for place, demand in enumerate(outset.demands):
        if not (demand.asked_per_s and weights.any()):
            continue
        limit, wait_s = "rate_per_s", BURST_PAIRS / demand.asked_per_s
        if demand.asked_per_s != demand.rate_per_s:
            limit, wait_s = "arrivals_per_s", demand.deadline_s or ENDLESS
        if lost_per_s := lost[GOOD, place]:
            healthy_per_s = losses.healthy[GOOD, place]
            spare = _per_s_without(limit, outset, place) / healthy_per_s - 1
            # What was asked for in a failure's last wait_s is still wanted when it ends.
            wanted = np.average(-np.expm1(-wait_s / spells_s), weights=weights)
            share = np.clip(spare * (healthy_per_s / lost_per_s - 1), 0, wanted)
            made_up[:UP, place] = share * lost[:UP, place]
        if demand.arrivals_per_s:
            # An outage begins with the first request that meets the failure.
            arrivals = demand.arrivals_per_s * spells_s
            asked = np.average(arrivals / (1 + arrivals), weights=weights)
            made_up[UP, place] = (1 - asked) * lost[UP, place]
    made_up[:, -1] = made_up.sum(axis=1)
    return made_up


def _per_s_without(limit: str, outset: Outset, place: int) -> float:
    """What a demand would get beside the others, if it did not have this key."""
    rates, demands = outset.rates, list(outset.demands)
    demands[place] = demands[place].model_copy(update={limit: None})
    return Rates(rates.atlas, demands, rates.duration_s).per_s(outset.routes)[place]

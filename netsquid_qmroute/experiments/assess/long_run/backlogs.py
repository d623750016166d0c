"""What demands that take less than they could get make up once a failure is over."""

from __future__ import annotations

import math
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


def made_up_later(outset: Outset, losses: Losses, causes: Sequence[Cause]) -> Reals:
    """By figure and demand. Requests wait until their deadline, and a rate for a few pairs."""
    made_up, rates = np.zeros_like(losses.healthy), outset.rates
    weights = np.maximum(losses.by_cause[:, GOOD], 0.0)
    for place, demand in enumerate(outset.demands):
        healthy, lost = losses.healthy[:UP, place], (losses.steady + losses.switching)[:UP, place]
        if not (demand.asked_per_s and weights.any() and lost[GOOD] > 0):
            continue
        limit, wait_s = "rate_per_s", BURST_PAIRS / demand.asked_per_s
        if demand.asked_per_s != demand.rate_per_s:
            limit, wait_s = "arrivals_per_s", demand.deadline_s or ENDLESS
        # What was asked for in a failure's last wait_s is still wanted when it ends.
        wanted = np.average([-math.expm1(-wait_s / c.lasts_s) for c in causes], weights=weights)
        eager = demand.model_copy(update={limit: None})
        demands = [eager if other is demand else other for other in outset.demands]
        most_per_s = Rates(rates.atlas, demands, rates.duration_s).per_s(outset.routes)[place]
        spare_per_s = (most_per_s - healthy[GOOD]) * (1 - lost[GOOD] / healthy[GOOD])
        made_up[:UP, place] = np.clip(spare_per_s / lost[GOOD], 0, wanted) * np.maximum(lost, 0)
    made_up[:, -1] = made_up.sum(axis=1)
    return made_up

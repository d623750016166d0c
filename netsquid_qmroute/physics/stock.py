"""How long a contact keeps a stored pair."""

from __future__ import annotations

import math

from .hardware.equipment import Equipment

# The share of its correlations that a stored pair may lose: as a rule, and on a slow link, which
# keeps a pair for so many times as long as it takes to make one.
_USUAL_LOSS, _MOST_LOSS, _LINK_TIMES = 0.05, 0.3, 4


def max_age_s(equipment: Equipment, a: str, b: str, given_s: float | None) -> float:
    """The age at which a contact renews a pair. It follows the memories, unless it is given.

    A cutoff at either end comes first.
    """
    ends, link = (equipment.node(a), equipment.node(b)), equipment.link(a, b)
    if given_s is None:
        decay_per_s = sum(
            end.memory.transverse_rate_per_s + end.attempt_dephasing / link.period_s for end in ends
        )
        loss = min(max(_USUAL_LOSS, _LINK_TIMES * link.mean_time_s * decay_per_s), _MOST_LOSS)
        given_s = loss / decay_per_s if decay_per_s else math.inf
    return min(given_s, *(end.cutoff_s or math.inf for end in ends))

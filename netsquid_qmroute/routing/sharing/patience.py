"""How much a path's links may be slowed by others' attempts before its pairs suffer."""

from __future__ import annotations

import math
from itertools import pairwise

from ...physics import secret_key_fraction
from ..path_predictions import loss
from ..path_utility import PathUtility

# More lanes than this for each emitter would only wait.
LANES_PER_EMITTER = 8
# Fitted to runs: the qubits of a lane that wait, as a mean, since few queues are ever full.
_QUBITS_WAITING = 0.75
# The part of its margin over the least good fidelity that a path can spare.
_SPARE_MARGIN = 0.3
# This loss takes about a tenth of a secret bit from each pair.
_LOSS_PER_TENTH_OF_KEY = 0.02
# A cutoff spares nearly all pairs if it is this many times their mean wait.
_WAITS_PER_CUTOFF = 2


def patience_of(utility: PathUtility, for_key: bool) -> float:
    """A factor of 1 or more. It is infinite where pairs never wait, or emitters are not limited."""
    footprint, needs = utility.footprint, utility.needs
    if not any(footprint.emitters) or (len(footprint.links) == 1 and footprint.least == 1):
        return math.inf
    raw = utility.raw(rough=True)
    if raw.state is None or utility.rounds != 0:
        return 1.0
    bar = max(needs.good_fidelity, needs.min_fidelity or 0.0)
    spare = _SPARE_MARGIN * (loss(bar) - loss(raw.state.fidelity))
    if (for_key or needs.use.measure) and (bits := secret_key_fraction(*raw.state.error_rates)):
        spare = min(spare, _LOSS_PER_TENTH_OF_KEY * bits)
    lost, by_cutoff = _cost_of_waiting(utility)
    return max(1.0, min(by_cutoff, 1 + spare / lost if lost else math.inf))


def worth_left(utility: PathUtility, objective: object, slowdown: float, fullness: float) -> float:
    """The share of its key, or of its good pairs, that a path keeps if it interleaves."""
    state, lanes = utility.raw(rough=True).state, max(utility.lanes)
    # Alone, few emitters keep its links in step. Now its queues fill, even if it is not slowed.
    waits = (slowdown * (1 + (lanes - 1) * fullness) - utility.footprint.most) / lanes
    if state is None or (lost := _cost_of_waiting(utility)[0] * waits) <= 0:
        return 1.0
    if objective == "key":
        errors = (0.5 - (0.5 - error) * math.exp(-lost) for error in state.error_rates)
        return secret_key_fraction(*errors) / (secret_key_fraction(*state.error_rates) or 1.0)
    # What one pair loses is about the sum of two exponential waits.
    margin = 2 * (loss(utility.needs.good_fidelity) - loss(state.fidelity)) / lost
    return 1 - (1 + margin) * math.exp(-margin)


def _cost_of_waiting(utility: PathUtility) -> tuple[float, float]:
    """The loss that a doubling of every wait would add, and the factor that cutoffs allow."""
    equipment, needs, raw = utility.equipment, utility.needs, utility.raw(rough=True)
    lost, by_cutoff = 0.0, math.inf
    for ends, lanes in zip(pairwise(utility.path), utility.lanes, strict=True):
        period_s = equipment.link(*ends).period_s
        for node in (equipment.node(name).cut_at(needs.use.cutoff_s) for name in ends):
            # By Little's law, a queue that is full holds each pair for this long.
            wait_s = min(lanes, LANES_PER_EMITTER * (node.emitters or lanes)) / raw.rate_per_s
            dephasing_per_s = node.attempt_dephasing * (node.emitters or lanes) / period_s
            across_per_s = node.memory.transverse_rate_per_s + dephasing_per_s
            decay_per_s = (2 * across_per_s + node.memory.longitudinal_rate_per_s) / 3
            lost += _QUBITS_WAITING / 2 * wait_s * decay_per_s
            by_cutoff = min(by_cutoff, (node.cutoff_s or math.inf) / _WAITS_PER_CUTOFF / wait_s)
    return lost, by_cutoff

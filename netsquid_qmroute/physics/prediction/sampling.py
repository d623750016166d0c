"""How many pairs a prediction samples, and how far it can then be trusted."""

from __future__ import annotations

import math
from statistics import fmean

import numpy as np

from .chain import Chain, Deliveries
from .event_model.measurement import timed_flow
from .lossless import in_step_flow

_SEED = 1
# At least two standard errors fit within 10% in rate and 0.01 in fidelity.
_LARGEST_RATE_ERROR = 0.05
_LARGEST_FIDELITY_ERROR = 0.004
_WANTED_FIDELITY_ERROR = 0.0025
_MOST_RUNS = 8
_BATCHES = 12
# Each start must fill every slot, which takes too long beyond so many.
_MOST_SLOTS_TO_RESTART = 128


def sampled_flow(chain: Chain, rough: bool) -> Deliveries:
    """A chain's deliveries. Where their fidelities spread widely, several runs are pooled."""
    sampler = in_step_flow if chain.in_step else timed_flow
    generator = np.random.default_rng(_SEED)
    if chain.keeps_a_rhythm and not rough and chain.heralds_to_fill <= _MOST_SLOTS_TO_RESTART:
        # Chance at the start settles how long pairs queue ever after, so many short runs are taken.
        return _pooled([timed_flow(chain, generator, True, shuffled=True) for _ in range(_BATCHES)])
    first = sampler(chain, generator, rough)
    if rough or first.error > _LARGEST_RATE_ERROR:
        return first
    wanted = math.ceil((_fidelity_error(first) / _WANTED_FIDELITY_ERROR) ** 2)
    # A run that loses pairs takes ten to a hundred times as long.
    runs = min(wanted, _MOST_RUNS if chain.in_step else _MOST_RUNS // 2)
    return _pooled([first, *(sampler(chain, generator, rough) for _ in range(runs - 1))])


def _pooled(flows: list[Deliveries]) -> Deliveries:
    return Deliveries(
        fmean(flow.rate_per_s for flow in flows),
        np.concatenate([flow.states for flow in flows]),
        flows[0].error / math.sqrt(len(flows)),
    )


def doubt_about(flow: Deliveries) -> str | None:
    """Why a flow may be out by more than 10% in rate or 0.01 in fidelity, if it may."""
    if flow.error > _LARGEST_RATE_ERROR:
        size = f"has a sampling error of {flow.error:.0%}"
        return (
            "So few link pairs end in a delivery that the predicted rate "
            f"{size if flow.error < 1 else 'is only an order of magnitude'}. It may be more than "
            "10% out, and the fidelity more than 0.01. Simulate the path for better figures."
        )
    if (error := _fidelity_error(flow)) > _LARGEST_FIDELITY_ERROR:
        return (
            f"The pairs differ so widely that the predicted fidelity has a sampling error of "
            f"{error:.3f}, and may be more than 0.01 out. Simulate the path for a better figure."
        )
    return None


def _fidelity_error(flow: Deliveries) -> float:
    """The standard error of the mean, from long batches: pairs that queue together are alike."""
    weights = flow.states[:, 0, 0]
    if len(weights) < _BATCHES or not weights.any():
        return 0.0
    excess = flow.overlaps - weights * flow.overlaps.sum() / weights.sum()
    sums = [batch.sum() for batch in np.array_split(excess, _BATCHES)]
    return float(np.std(sums, ddof=1) * math.sqrt(_BATCHES) / weights.sum())

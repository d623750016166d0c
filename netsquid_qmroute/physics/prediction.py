"""What a path will deliver, worked out without running the protocols."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ..errors import InputError
from .chain import Chain, lossless_flow
from .equipment import Equipment
from .losses import lossy_flow
from .purification import purify, require_protocol
from .states import PairState, require_probability, swap

_SEED = 1
_MOST_ROUNDS = 4
# A fidelity that equals the minimum but for rounding meets it.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Prediction:
    """The steady rate and mean state of a path that has its slots to itself.

    When nothing arrives, ``fidelity`` and ``state`` are None and ``note`` says why.
    """

    rate_per_s: float
    fidelity: float | None
    state: PairState | None
    note: str | None = None


def predict(equipment: Equipment, path: Sequence[str]) -> Prediction:
    """Predict delivery along ``path``. The same input always gives the same answer."""
    return _predict(Chain.along(equipment, path))


# A sweep or a comparison asks about the same chain once for every seed.
@lru_cache(maxsize=256)
def _predict(chain: Chain) -> Prediction:
    if obstacle := _obstacle(chain):
        return Prediction(0.0, None, None, obstacle)
    if len(chain.links) == 1:
        link = chain.links[0]
        return Prediction(link.rate_per_s, link.fidelity, link.mean_state)
    cut_off = any(node.cutoff_s is not None for node in chain.nodes)
    lossy = cut_off or any(node.swap_success < 1 for node in chain.nodes[1:-1])
    flow = (lossy_flow if lossy else lossless_flow)(chain, np.random.default_rng(_SEED))
    if flow.rate_per_s == 0:
        slowest = min(chain.links, key=lambda link: link.rate_per_s)
        note = (
            "Too few pairs survive to predict a rate; raise "
            f"{'cutoff_s' if cut_off else 'swap_success'}. The slowest link, {slowest.a} - "
            f"{slowest.b}, takes {slowest.mean_time_s:.3g} s per pair and slot, and a message "
            f"takes {chain.from_source_s[-1]:.3g} s from end to end."
        )
        return Prediction(0.0, None, None, note)
    state = chain.mean_state(flow.heralds_s)
    return Prediction(flow.rate_per_s, state.fidelity, state)


def purification_rounds(
    equipment: Equipment, path: Sequence[str], min_fidelity: float, protocol: str | None
) -> int | None:
    """The fewest rounds of end-to-end purification that reach ``min_fidelity``, or None.

    There are at most 4, and fewer than either end link has slots. No protocol means no rounds.
    """
    require_probability("min_fidelity", min_fidelity)
    if protocol is not None:
        require_protocol(protocol)
    chain = Chain.along(equipment, path)
    prediction = _predict(chain)
    if (state := prediction.state) is None:
        return None
    if state.fidelity >= min_fidelity - _ROUNDING:
        return 0
    if protocol is None:
        return None
    source, target, delay_s = chain.nodes[0].memory, chain.nodes[-1].memory, chain.to_target_s[0]
    slots = min(chain.links[0].slots, chain.links[-1].slots)
    interval_s = 1 / prediction.rate_per_s
    for rounds in range(1, min(_MOST_ROUNDS, slots - 1) + 1):
        # The kept pair waits for its partner, and meanwhile its slot makes no pairs.
        interval_s *= (slots - rounds + 1) / (slots - rounds)
        # The target acts one delay after the source, which has the answer after another.
        kept = state.stored(source, interval_s, target, interval_s + delay_s)
        probability, state = purify(kept, state.stored(source, 0.0, target, delay_s), protocol)
        state = state.stored(source, 2 * delay_s, target, delay_s)
        if probability == 0:
            break
        if state.fidelity >= min_fidelity - _ROUNDING:
            return rounds
        interval_s *= 2 / probability
    return None


def estimate(
    equipment: Equipment,
    path: Sequence[str],
    link_times: Sequence[float],
    swap_times: Sequence[float],
    now_s: float,
) -> PairState:
    """The nominal state at ``now_s`` of one pair, from its herald and swap times in path order."""
    if len(path) < 2 or len(link_times) != len(path) - 1 or len(swap_times) != len(path) - 2:
        raise InputError(
            "A path needs one herald time per link and one swap time per repeater, not "
            f"{len(link_times)} and {len(swap_times)} for {len(path)} nodes."
        )
    leaves_s = pairwise((now_s, *swap_times, now_s))
    joined, *others = (
        equipment.link(a, b).mean_state.stored(
            equipment.node(a).memory, a_s - herald_s, equipment.node(b).memory, b_s - herald_s
        )
        for (a, b), herald_s, (a_s, b_s) in zip(pairwise(path), link_times, leaves_s, strict=True)
    )
    for repeater, pair in zip(path[1:-1], others, strict=True):
        joined = swap(joined, pair, equipment.node(repeater).swap_error)
    return joined


def _obstacle(chain: Chain) -> str | None:
    """Why no pair can ever arrive, if that is plain from the settings."""
    last = len(chain.links)
    for index, link in enumerate(chain.links):
        name = f"{link.a} - {link.b}"
        if link.nest.hopeless:
            swaps = f" and each swap with {link.nest.hops.swap_success:.3g}" * (link.level > 1)
            return (
                f"Link {name} ({link.length_km:g} km) never makes a pair: each attempt succeeds "
                f"with probability {link.success:.3g}{swaps}. Shorten it (length_scale) or "
                "improve the hardware."
            )
        for end in (index, index + 1):
            hears_of_swap = last > 1 and end in (0, last)
            age_s = link.herald_s + link.delay_s * hears_of_swap
            if (cutoff_s := chain.cutoffs_s[end]) <= age_s:
                return (
                    f"The cutoff of {cutoff_s:.3g} s at {chain.names[end]} drops every qubit of "
                    f"link {name}, which is at least {age_s:.3g} s old before it can be used. "
                    "Raise cutoff_s."
                )
    for name, node in zip(chain.names[1:-1], chain.nodes[1:-1], strict=True):
        if node.swap_success == 0:
            return f"Every swap at {name} fails, as its swap_success is 0."
    return None

"""What a path will deliver, worked out without running the protocols."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from ..hardware.equipment import Equipment
from ..hardware.models import lanes_at_once
from ..key_rate import secret_key_fraction
from ..path_use import PLAIN_USE, PathUse
from ..purification import MOST_ROUNDS, purify, require_protocol
from ..states import PairState, require_probability
from .chain import Chain, Deliveries
from .event_model.end_nodes import FidelityCheck, checked_flow
from .obstacles import obstacle
from .purified_link import purified_link_of
from .sampling import doubt_about, sampled_flow

_QUANTILES = 128
# A rough prediction's infidelity is good to this share, which often settles the rounds.
_ROUGH_MARGIN = 0.2
# A rough sample in which no pair passes shows only that few do.
_UNSEEN_SHARE = 0.002
# A fidelity that equals the minimum but for rounding meets it.
_ROUNDING = 1e-12
# Links that succeed this often keep their phases.
NEARLY_CERTAIN = 0.99
_BY_PHASE = (
    "These links hardly ever fail, so what their cutoffs let through depends on their phases. "
    "The rate may be far more than 10% out. Simulate the path, or raise cutoff_s."
)
_TOO_RARE_TO_CHECK = (
    "Pairs are too rare to follow through the minimum fidelity, so each is taken to be an average "
    "one. The rate may be more than 10% out."
)


@dataclass(frozen=True)
class Prediction:
    """The steady rate and mean state of a path that has its slots to itself.

    When nothing arrives, ``fidelity`` and ``state`` are None and ``note`` says why. A note
    beside a rate above 0 says why the figures may be out by more than 10% in rate or 0.01 in
    fidelity. ``rounds`` counts the rounds of end-to-end purification that an average pair needs.
    """

    rate_per_s: float
    fidelity: float | None
    state: PairState | None
    note: str | None = None
    rounds: int = 0
    _quantiles: tuple[float, ...] = field(default=(), repr=False, compare=False)

    def share_above(self, fidelity: float) -> float:
        """The share of delivered pairs that are better than ``fidelity``, to about 0.01."""
        fidelities = self._quantiles or (self.fidelity or 0.0,)
        return sum(value > fidelity for value in fidelities) / len(fidelities)

    @property
    def secret_key_rate_per_s(self) -> float:
        """Secret bits per second in asymptotic BB84 without sifting loss, as a run reports them."""
        if self.state is None:
            return 0.0
        return self.rate_per_s * secret_key_fraction(*self.state.error_rates)


def predict(
    equipment: Equipment, path: Sequence[str], use: PathUse = PLAIN_USE, *, rough: bool = False
) -> Prediction:
    """Predict delivery along ``path``. The same input always gives the same answer.

    ``rough`` takes a tenth of the samples and of the time, for choosing among many paths.
    """
    return _predict(Chain.along(equipment, path, use), rough)


# A sweep or a comparison asks about the same chain once for every seed.
@lru_cache(maxsize=1024)
def _predict(chain: Chain, rough: bool) -> Prediction:
    if cause := obstacle(chain):
        return _nothing(cause)
    if len(chain.links) == 1 and not chain.rounds:
        link = chain.links[0]
        lanes = lanes_at_once(link.slots, *chain.nodes)
        a, b = (node.memory for node in chain.nodes)
        state = link.mean_state
        if wait_s := chain.verdict_s:
            state = state.stored(a, wait_s, b, wait_s)
        return Prediction(lanes / (link.mean_time_s + wait_s), state.fidelity, state)
    found = _of_flow(sampled_flow(chain, rough), rough) or _nothing(_too_few(chain))
    return replace(found, note=_BY_PHASE) if not found.note and _goes_by_phase(chain) else found


def _goes_by_phase(chain: Chain) -> bool:
    """Whether cutoffs can bite on links that chance does not shake out of a rhythm."""
    round_s = max(link.mean_time_s for link in chain.links) + 2 * chain.to_target_s[0]
    certain = all(link.success >= NEARLY_CERTAIN for link in chain.links)
    return certain and len(chain.links) > 1 and min(chain.cutoffs_s) < round_s


def _of_flow(flow: Deliveries, rough: bool) -> Prediction | None:
    weights = flow.states[:, 0, 0]
    if flow.rate_per_s == 0 or not weights.any():
        return None
    state = PairState(flow.states.mean(axis=0) / weights.mean())
    fidelities = np.sort(flow.overlaps[weights > 0] / weights[weights > 0])
    picks = ((np.arange(_QUANTILES) + 0.5) * len(fidelities) / _QUANTILES).astype(int)
    doubt = None if rough else doubt_about(flow)
    quantiles = tuple(fidelities[picks].tolist())
    return Prediction(flow.rate_per_s, state.fidelity, state, doubt, _quantiles=quantiles)


def _nothing(cause: str) -> Prediction:
    return Prediction(0.0, None, None, cause)


def _too_few(chain: Chain) -> str:
    slowest = min(chain.links, key=lambda link: link.rate_per_s)
    mend = "cutoff_s" if any(node.cutoff_s for node in chain.nodes) else "swap_success"
    return (
        f"Too few pairs survive to predict a rate; raise {mend}. The slowest link, {slowest.a} - "
        f"{slowest.b}, takes {slowest.mean_time_s:.3g} s per pair and slot, and a message "
        f"takes {chain.from_source_s[-1]:.3g} s from end to end."
    )


def purified_link(equipment: Equipment, a: str, b: str, use: PathUse) -> Prediction:
    """One link after its rounds of link purification, in closed form: quick, but only a guide."""
    alone = replace(use, swap_order="asap", measure=False, live_slots=None, live_pools=None)
    chain = Chain.along(equipment, (a, b), alone)
    if not chain.rounds or len(chain.links) > 1 or obstacle(chain):
        return _predict(chain, True)
    link = purified_link_of(chain, 0)
    return Prediction(link.rate_per_s, link.state.fidelity, link.state)


def purification_rounds(
    equipment: Equipment,
    path: Sequence[str],
    min_fidelity: float,
    protocol: str | None,
    use: PathUse = PLAIN_USE,
) -> int | None:
    """The fewest rounds of end-to-end purification that reach ``min_fidelity``, or None.

    There are at most 4, and fewer than either end link has slots. No protocol means no rounds.
    """
    _require_aim(min_fidelity, protocol)
    chain = Chain.along(equipment, path, use_for(equipment, path, min_fidelity, protocol, use))

    def rounds_for(minimum: float, rough: bool) -> int | None:
        recipe = _recipe(chain, _predict(chain, rough), minimum, protocol)
        return None if recipe is None else len(recipe.chances)

    if (fidelity := _predict(chain, True).fidelity) is not None:
        margin = _ROUGH_MARGIN * (1 - fidelity)
        fewest = rounds_for(min_fidelity - margin, True)
        if fewest == rounds_for(min_fidelity + margin, True):
            return fewest
    return rounds_for(min_fidelity, False)


def predict_purified(
    equipment: Equipment,
    path: Sequence[str],
    min_fidelity: float,
    protocol: str | None,
    use: PathUse = PLAIN_USE,
    *,
    rough: bool = False,
) -> Prediction | None:
    """What a demand with a minimum fidelity gets, or None if an average pair cannot reach it.

    Each pair is passed, purified or dropped by its own state, as in a run.
    """
    _require_aim(min_fidelity, protocol)
    use = use_for(equipment, path, min_fidelity, protocol, use)
    return _checked(Chain.along(equipment, path, use), min_fidelity, protocol, rough)


def use_for(
    equipment: Equipment,
    path: Sequence[str],
    min_fidelity: float | None,
    protocol: str | None,
    use: PathUse,
) -> PathUse:
    """The use in which pools keep lanes for one round more than an average pair needs."""
    if min_fidelity is None or protocol is None or use.measure or use.end_rounds:
        return use
    real = equipment.network.spanning.unfold(path)
    if not any(equipment.node(name).memories_per_node for name in real):
        return use
    for rounds in range(1, MOST_ROUNDS + 1):
        use = replace(use, end_rounds=rounds)
        chain = Chain.along(equipment, path, use)
        recipe = _recipe(chain, _predict(chain, True), min_fidelity, protocol)
        if recipe is not None and len(recipe.chances) < rounds:
            break
    return use


@lru_cache(maxsize=1024)
def _checked(chain: Chain, minimum: float, protocol: str | None, rough: bool) -> Prediction | None:
    raw = _predict(chain, rough)
    if (recipe := _recipe(chain, raw, minimum, protocol)) is None:
        return None
    rounds, least = len(recipe.chances), minimum - _ROUNDING
    if not rounds and (chain.in_step or chain.measure):
        # Where all pairs pass, the verdict only holds the slots for longer.
        held = _predict(replace(chain, verdict_s=chain.to_target_s[0] * (not chain.measure)), rough)
        if held.share_above(least) == 1:
            return held
    spare_slots = chain.slots_at_ends - chain.rounds - 1
    most_rounds = min(rounds + 1, spare_slots) if protocol else 0
    flow = checked_flow(chain, FidelityCheck(least, protocol or "", most_rounds), rough)
    if flow is None or (rough and not flow.rate_per_s):
        share = math.prod(p / 2 for p in recipe.chances) if rounds else raw.share_above(least)
        share = share if flow is None else min(share, _UNSEEN_SHARE)
        state, note = recipe.state, raw.note or _TOO_RARE_TO_CHECK
        return Prediction(raw.rate_per_s * share, state.fidelity, state, note, rounds)
    none_pass = f"No pair keeps a fidelity of {minimum:g} until both ends know that it has."
    return replace(_of_flow(flow, rough) or _nothing(none_pass), rounds=rounds)


def _require_aim(min_fidelity: float, protocol: str | None) -> None:
    require_probability("min_fidelity", min_fidelity)
    if protocol is not None:
        require_protocol(protocol)


@dataclass(frozen=True)
class _Recipe:
    """Each round's chance of success, and the state after the last."""

    chances: tuple[float, ...]
    state: PairState


def _recipe(chain: Chain, raw: Prediction, minimum: float, protocol: str | None) -> _Recipe | None:
    """The fewest rounds that bring an average pair to the minimum."""
    if (state := raw.state) is None:
        return None
    if state.fidelity >= minimum - _ROUNDING:
        return _Recipe((), state)
    if protocol is None or chain.measure:
        return None
    source, target, delay_s = chain.nodes[0].memory, chain.nodes[-1].memory, chain.to_target_s[0]
    gates = chain.nodes[0].gates, chain.nodes[-1].gates
    slots = chain.slots_at_ends
    interval_s, chances = 1 / raw.rate_per_s, []
    for rounds in range(1, min(MOST_ROUNDS, slots - 1) + 1):
        # The kept pair waits for its partner, and meanwhile its slot makes no pairs.
        interval_s *= (slots - rounds + 1) / (slots - rounds)
        # The target acts one delay after the source, which has the answer after another.
        kept = state.stored(source, interval_s, target, interval_s + delay_s)
        spent = state.stored(source, 0.0, target, delay_s)
        chance, state = purify(kept, spent, protocol, *gates)
        state = state.stored(source, 2 * delay_s, target, delay_s)
        if chance == 0:
            break
        interval_s *= 2 / chance
        chances.append(chance)
        if state.fidelity >= minimum - _ROUNDING:
            return _Recipe(tuple(chances), state)
    return None

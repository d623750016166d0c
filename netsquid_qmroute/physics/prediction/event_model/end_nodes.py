"""The protocol's timing under a minimum fidelity: the source passes, purifies or drops each pair.

The ends hold their slots meanwhile, which makes later pairs wait and so changes their states.
Unlike the rest of the timing model, this part therefore follows each pair's state as it runs.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...hardware.models import lanes_at_once
from ...purification import purify
from ...states import PairState, Reals
from ..chain import Chain, Deliveries
from ..pair_state import joined_state
from .link_pair import LEFT, RIGHT, LinkPair, by_link, first_states
from .measurement import collector_paused, error_by_batches
from .swaps import TimedChain

_SEED = 1
_HERALDS_PER_LINK, _ROUGH_HERALDS_PER_LINK = 2000, 150
# A run is lengthened by up to this factor, until the rate is precise enough.
_MOST_STRETCH, _MOST_ROUGH_STRETCH = 4, 3
_WANTED_ERROR, _ROUGH_ERROR = 0.025, 0.1
_BATCHES = 10
_FEWEST_PAIRS = 30
_LINK_PAIRS_SAMPLED = 200


@dataclass(frozen=True)
class FidelityCheck:
    """What a source asks of its pairs, and the rounds of which protocol it may spend on one."""

    minimum: float
    protocol: str
    most_rounds: int


@dataclass(slots=True)
class _Held:
    """A whole pair at the ends. Its state is that of ``time_s``, after their ``attempts``."""

    state: PairState
    time_s: float
    attempts: tuple[float, float]
    cutoffs_at_s: tuple[float, float]
    rounds: int = 0


class _VettingChain(TimedChain):
    """The first link's pair stands for a whole one, and its ``far_end`` for the target's qubit."""

    def __init__(self, chain: Chain, check: FidelityCheck) -> None:
        self.whole_pairs = 0
        # The correlations of each delivery, times its chance.
        self.delivered: list[Reals] = []
        self._check = check
        self._across_s = chain.to_target_s[0]
        self._link_states = [link.mean_state for link in chain.links]
        self._held: dict[LinkPair, _Held] = {}
        self._unpaired: dict[int, LinkPair] = {}
        # An end that lets a pair go must reckon with all its other lanes attempting from then on.
        self._most_per_s = [
            lanes_at_once(chain.links[end].slots - 1, chain.nodes[end]) / chain.links[end].period_s
            for end in (0, -1)
        ]
        super().__init__(chain, np.random.default_rng(_SEED))

    def calibrate(self) -> None:
        """Also let each link's purified pairs enter with their mean state."""
        super().calibrate()
        for link, pairs in enumerate(by_link(self.chain, self.pairs)):
            if recent := pairs[-_LINK_PAIRS_SAMPLED:]:
                mean = first_states(self.chain, recent).mean(axis=0)
                self._link_states[link] = PairState(mean / mean[0, 0])

    def _finish(self, first: LinkPair, last: LinkPair) -> None:
        if self.chain.measure:
            self._take_record(first)
        else:
            super()._finish(first, last)

    def _deliver(self, first: LinkPair, _last: LinkPair) -> None:
        if self.chain.measure:
            self._free_both(first)
            self._take_record(first)
        else:
            self._at(max(self.now_s, first.source_hears_s), self._take_whole, first, LEFT)

    def _take_record(self, first: LinkPair) -> None:
        self.whole_pairs += 1
        if (state := self._state_of(first)).fidelity >= self._check.minimum:
            self.delivered.append(state.correlations)

    def _take_whole(self, first: LinkPair, _: int) -> None:
        self.whole_pairs += 1
        cutoffs_at_s = self._cutoffs_at_s(first, first.far_end)
        self._held[first] = _Held(self._state_of(first), self.now_s, self._counts(), cutoffs_at_s)
        self._check_fidelity(first, LEFT)

    def _state_of(self, first: LinkPair) -> PairState:
        pairs = [first]
        while following := pairs[-1].joined[RIGHT]:
            pairs.append(following)

        def left_s(pair: LinkPair, side: int) -> float:
            return self.now_s if pair.stored(side) else pair.left_s[side]

        def endured(pair: LinkPair, side: int) -> float:
            if pair.stored(side):
                return max(0.0, self._attempts_at(pair.link + side) - pair.attempts[side])
            return pair.attempts[side]

        return joined_state(
            self.chain.nodes,
            self._link_states,
            [pair.since_s for pair in pairs],
            [*(left_s(pair, LEFT) for pair in pairs), left_s(pairs[-1], RIGHT)],
            [(endured(p, LEFT), endured(p, RIGHT)) for p in pairs] if self._dephases else None,
        )

    def _counts(self, source_s: float = 0.0, target_s: float = 0.0) -> tuple[float, float]:
        """The attempts that each end will have made this long from now, at its mean pace."""
        return (
            self._attempts_at(0) * (1 + source_s / self.now_s),
            self._attempts_at(-1) * (1 + target_s / self.now_s),
        )

    def _worn(self, held: _Held, source_s: float, target_s: float) -> PairState:
        """A pair's state once each end has kept it for this long from now."""
        source, target = self.chain.nodes[0], self.chain.nodes[-1]
        age_s = self.now_s - held.time_s
        state = held.state.stored(source.memory, age_s + source_s, target.memory, age_s + target_s)
        if not self._dephases:
            return state
        at_source, at_target = np.subtract(self._counts(source_s, target_s), held.attempts).clip(0)
        return state.dephased(source.coherence_after(at_source), target.coherence_after(at_target))

    def _passes(self, state: PairState, source_s: float, target_s: float) -> bool:
        """Whether a pair would do even if each end attempted all it can in its last stretch."""
        if self._dephases:
            source, target = self.chain.nodes[0], self.chain.nodes[-1]
            most = np.multiply(self._most_per_s, (source_s, target_s))
            more = (most - self._counts(source_s, target_s) + self._counts()).clip(0)
            state = state.dephased(source.coherence_after(more[0]), target.coherence_after(more[1]))
        return state.fidelity >= self._check.minimum

    def _check_fidelity(self, pair: LinkPair, _: int) -> None:
        held, across_s = self._held[pair], self._across_s
        if self._passes(state := self._worn(held, across_s, across_s), across_s, 0.0):
            if in_time := self.now_s + across_s < held.cutoffs_at_s[RIGHT]:
                self.delivered.append(state.correlations)
            self._let_go(pair, across_s * (1 if in_time else 2), across_s)
        elif held.rounds >= self._check.most_rounds:
            self._let_go(pair, 0.0, across_s)
        elif older := self._unpaired.pop(held.rounds, None):
            self._purify_ends(pair, older)
        else:
            self._unpaired[held.rounds] = pair
            if (lapses_s := min(held.cutoffs_at_s)) < math.inf:
                self._at(max(self.now_s, lapses_s), self._lapse, pair, held.rounds)

    def _lapse(self, pair: LinkPair, rounds: int) -> None:
        if self._unpaired.get(rounds) is pair:
            self._let_go(self._unpaired.pop(rounds), self._across_s, self._across_s)

    def _purify_ends(self, kept: LinkPair, spent: LinkPair) -> None:
        across_s, held, other = self._across_s, self._held[kept], self._held[spent]
        self._let_go(spent, 0.0, across_s)
        at_target_s, at_source_s = self.now_s + across_s, self.now_s + 2 * across_s
        chance, state = purify(
            self._worn(held, 0.0, across_s),
            self._worn(other, 0.0, across_s),
            self._check.protocol,
            self.chain.nodes[0].gates,
            self.chain.nodes[-1].gates,
        )
        if (
            at_target_s >= min(held.cutoffs_at_s[RIGHT], other.cutoffs_at_s[RIGHT])
            or at_source_s >= held.cutoffs_at_s[LEFT]
        ):
            chance = 0.0
        # The target's half is done one delay later, so its qubit then waits one delay less.
        held = _Held(state, self.now_s, self._counts(), held.cutoffs_at_s, held.rounds + 1)
        state = self._worn(held, 2 * across_s, across_s)
        # The source never swaps, so its luck is free for this.
        succeeds = next(self._luck[0]) < chance
        if self._passes(state, 2 * across_s, across_s):
            self.delivered.append(state.correlations * chance)
            self._let_go(kept, 2 * across_s, across_s * (1 + succeeds))
        elif succeeds:
            counts = self._counts(2 * across_s, 2 * across_s)
            self._held[kept] = _Held(state, at_source_s, counts, held.cutoffs_at_s, held.rounds)
            self._at(at_source_s, self._check_fidelity, kept, LEFT)
        else:
            self._let_go(kept, 2 * across_s, across_s)

    def _let_go(self, pair: LinkPair, source_s: float, target_s: float) -> None:
        """Free a pair's slots at the two ends, this long from now."""
        del self._held[pair]
        self._at(self.now_s + source_s, self._free, pair, LEFT)
        self._at(self.now_s + target_s, self._free, pair.far_end, RIGHT)


@collector_paused()
def checked_flow(chain: Chain, check: FidelityCheck, rough: bool) -> Deliveries | None:
    """The pairs that reach the minimum; None if whole pairs are too rare to count."""
    run = _VettingChain(chain, check)
    per_link = _ROUGH_HERALDS_PER_LINK if rough else _HERALDS_PER_LINK
    heralds = max(len(chain.links) * per_link, 8 * chain.heralds_to_fill)
    run.warm_up(heralds)
    run.whole_pairs, run.delivered = 0, []
    times_s, counts = [run.now_s], [0.0]
    for _ in range(_MOST_ROUGH_STRETCH if rough else _MOST_STRETCH):
        for _ in range(_BATCHES):
            before = len(run.delivered)
            run.advance(run.heralds + heralds // _BATCHES)
            times_s.append(run.now_s)
            counts.append(counts[-1] + sum(state[0, 0] for state in run.delivered[before:]))
        error = _rate_error(np.diff(counts), np.diff(times_s))
        none_pass = run.whole_pairs >= _FEWEST_PAIRS << check.most_rounds and not run.delivered
        if none_pass or error <= (_ROUGH_ERROR if rough else _WANTED_ERROR):
            break
    if run.whole_pairs < _FEWEST_PAIRS or run.now_s <= times_s[0]:
        return None
    states = np.array(run.delivered).reshape(-1, 4, 4)
    return Deliveries(float(counts[-1]) / (run.now_s - times_s[0]), states, error)


def _rate_error(counts: Reals, spans_s: Reals) -> float:
    """The relative error by batches, since pairs that fall short come in spells."""
    if counts.sum() < _FEWEST_PAIRS or not spans_s.any():
        return 1 / math.sqrt(max(1.0, counts.sum()))
    return error_by_batches(counts, spans_s)

"""Contacts made by nested swapping over 2^depth equal hops; depth 0 is a plain link."""

from __future__ import annotations

import math
import random
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..fibre import draw_attempts, spread_attempts
from ..noise import MemoryNoise
from ..states import PairState, Reals, store_correlations, swap, swap_correlations

# A contact that needs more hop pairs than this, on average, is drawn from a sample of its like.
_MOST_HOP_PAIRS = 1024
_POPULATION_SIZE = 8192
# Nothing that takes longer is told from never, which keeps sums and squares of times finite.
NEVER_S = 1e100


@dataclass(frozen=True)
class Hops:
    """One hop's figures, and those of the stations between hops."""

    success: float
    period_s: float
    delay_s: float
    fresh: PairState
    memory: MemoryNoise
    swap_success: float
    swap_error: float
    herald_s: float
    swap_duration_s: float
    readout_error: float


@dataclass(frozen=True)
class Nest:
    """2^depth hops between two memories."""

    hops: Hops
    depth: int
    memory_a: MemoryNoise
    memory_b: MemoryNoise

    @property
    def hopeless(self) -> bool:
        """Whether the contact is never made."""
        chance = self.hops.success * self.hops.swap_success**self.depth
        return chance * NEVER_S < self.hops.period_s

    def heralded_hop(self) -> PairState:
        """The state at depth 0: both qubits have waited for the herald."""
        age_s = self.hops.herald_s
        return self.hops.fresh.stored(self.memory_a, age_s, self.memory_b, age_s)

    def halves(self) -> tuple[Nest, Nest]:
        """The two contacts that the middle station joins."""
        hops, depth = self.hops, self.depth - 1
        return (
            Nest(hops, depth, self.memory_a, hops.memory),
            Nest(hops, depth, hops.memory, self.memory_b),
        )

    @property
    def outcome_delay_s(self) -> float:
        """The time that the middle station's swap, and then its outcome, take."""
        return self.hops.swap_duration_s + math.ldexp(self.hops.delay_s, self.depth - 1)

    def sample(self, rng: random.Random) -> tuple[float, PairState]:
        """The time until both ends know of one contact, and its corrected state then."""
        hops = self.hops
        if self.depth == 0:
            return draw_attempts(hops.success, rng) * hops.period_s, self.heralded_hop()
        if self.hopeless:
            return math.inf, PairState.werner(0.25)
        if (hops.swap_success / 2) ** self.depth * _MOST_HOP_PAIRS < 1:
            durations_s, states = sample_population(self)
            index = rng.randrange(_POPULATION_SIZE)
            return float(durations_s[index]), PairState(states[index])
        elapsed_s, delay_s, halves = 0.0, self.outcome_delay_s, self.halves()
        for _ in range(int(draw_attempts(hops.swap_success, rng))):
            (left_s, left), (right_s, right) = (half.sample(rng) for half in halves)
            swap_s = max(left_s, right_s)
            elapsed_s += swap_s + delay_s
        left = left.stored(self.memory_a, swap_s - left_s + delay_s, hops.memory, swap_s - left_s)
        right = right.stored(
            hops.memory, swap_s - right_s, self.memory_b, swap_s - right_s + delay_s
        )
        return elapsed_s, swap(left, right, hops.swap_error, hops.readout_error)


class Population(NamedTuple):
    """A population of contacts: how long each took, and its correlations."""

    durations_s: Reals
    states: Reals


@lru_cache(maxsize=32)
def sample_population(nest: Nest) -> Population:
    """A fixed population of contacts that are not hopeless.

    Each depth pairs up members of the one below at random, so the work is linear in depth.
    """
    hops, size = nest.hops, _POPULATION_SIZE
    generator = np.random.default_rng(nest.depth)
    if nest.depth == 0:
        states = np.broadcast_to(nest.heralded_hop().correlations, (size, 4, 4))
        return Population(spread_attempts(hops.success, size, generator) * hops.period_s, states)
    (left_s, left), (right_s, right) = map(sample_population, nest.halves())
    partners = generator.permutation(size)
    right_s, right = right_s[partners], right[partners]
    swap_s, delay_s = np.maximum(left_s, right_s), nest.outcome_delay_s
    left_wait_s, right_wait_s = swap_s - left_s, swap_s - right_s
    states = swap_correlations(
        store_correlations(left, nest.memory_a, left_wait_s + delay_s, hops.memory, left_wait_s),
        store_correlations(right, hops.memory, right_wait_s, nest.memory_b, right_wait_s + delay_s),
        hops.swap_error,
        hops.readout_error,
    )
    round_s = swap_s + delay_s
    failures = spread_attempts(hops.swap_success, size, generator) - 1
    # The failed rounds together take a gamma-distributed time of the right mean and variance.
    spread = max(float(np.var(round_s / round_s.mean())), 1e-12)
    return Population(round_s + generator.gamma(failures / spread, spread) * round_s.mean(), states)

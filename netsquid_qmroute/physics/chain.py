"""A path as a repeater chain, and its steady flow of pairs when none is lost."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from heapq import heapify, heapreplace
from itertools import accumulate, pairwise

import numpy as np

from ..errors import InputError
from .equipment import Equipment, LinkModel, NodeModel
from .fibre import spread_attempts
from .nesting import census
from .states import PairState, Reals, store_correlations, swap_correlations

_MEASURED_PAIRS = 2500
# Round lengths make ages hit the cutoff exactly. Such a qubit is dropped, however the sums round.
_JUST_UNDER = 1 - 1e-7


@dataclass(frozen=True)
class Flow:
    """A delivery rate, and a sample of delivered pairs as herald times: [link, pair]."""

    rate_per_s: float
    heralds_s: Reals


@dataclass(frozen=True)
class Chain:
    """The models along a path. Link i joins nodes i and i + 1."""

    names: tuple[str, ...]
    nodes: tuple[NodeModel, ...]
    links: tuple[LinkModel, ...]

    @classmethod
    def along(cls, equipment: Equipment, path: Sequence[str]) -> Chain:
        """The chain on a path; InputError if it is not one."""
        if len(path) < 2 or len(set(path)) < len(path):
            raise InputError(f"A path needs two or more nodes, each once, not {list(path)}.")
        links = tuple(equipment.link(a, b) for a, b in pairwise(path))
        return cls(tuple(path), tuple(map(equipment.node, path)), links)

    @cached_property
    def from_source_s(self) -> list[float]:
        """The classical delay from the source to each node."""
        return [0.0, *accumulate(link.delay_s for link in self.links)]

    @cached_property
    def to_target_s(self) -> list[float]:
        """The classical delay from each node to the target."""
        return [self.from_source_s[-1] - delay_s for delay_s in self.from_source_s]

    @cached_property
    def cutoffs_s(self) -> list[float]:
        """The age at which each node drops a qubit; inf for never."""
        return [(node.cutoff_s or math.inf) * _JUST_UNDER for node in self.nodes]

    def heard_s(self, heralds_s: Reals) -> tuple[Reals, Reals]:
        """When the source and the target hold the outcomes of all swaps, for each pair."""
        swaps_s = np.maximum(heralds_s[:-1], heralds_s[1:]).T
        return (
            (swaps_s + self.from_source_s[1:-1]).max(axis=1),
            (swaps_s + self.to_target_s[1:-1]).max(axis=1),
        )

    def mean_state(self, heralds_s: Reals) -> PairState:
        """The mean state at delivery of pairs with these herald times."""
        delivered_s = np.maximum(*self.heard_s(heralds_s))
        leaves_s = [delivered_s, *np.maximum(heralds_s[:-1], heralds_s[1:]), delivered_s]

        def stored(i: int) -> Reals:
            return store_correlations(
                self.links[i].mean_state.correlations,
                self.nodes[i].memory,
                leaves_s[i] - heralds_s[i],
                self.nodes[i + 1].memory,
                leaves_s[i + 1] - heralds_s[i],
            )

        joined = stored(0)
        for i in range(1, len(self.links)):
            joined = swap_correlations(joined, stored(i), self.nodes[i].swap_error)
        return PairState(joined.mean(axis=0))


def draw_durations_s(link: LinkModel, count: int, generator: np.random.Generator) -> Reals:
    """``count`` times from the start of a slot's attempts to its herald."""
    if link.level == 1:
        return spread_attempts(link.success, count, generator) * link.period_s
    return np.resize(generator.permutation(census(link.nest)[0]), count)


def lossless_flow(chain: Chain, generator: np.random.Generator) -> Flow:
    """The flow on two or more links when every swap succeeds and no qubit is cut off.

    The k-th pair delivered is then made of the k-th herald of every link, so a max-plus recursion
    over pairs, with a heap of next herald times for each link, is exact.
    """
    links, block = chain.links, max(link.slots for link in chain.links)
    warm_up = block * (len(links) + 4)
    count = warm_up + max(_MEASURED_PAIRS, 8 * block)
    durations_s = [draw_durations_s(link, count + block, generator).tolist() for link in links]
    lanes = [
        times[count : count + link.slots] for times, link in zip(durations_s, links, strict=True)
    ]
    for heap in lanes:
        heapify(heap)
    first, last = lanes[0], lanes[-1]
    farthest_s = list(map(max, chain.from_source_s, chain.to_target_s))
    first_delay_s = farthest_s[1]
    inner = list(zip(lanes[1:-1], lanes[2:], durations_s[1:-1], farthest_s[2:-1], strict=True))
    heralds: list[float] = []
    record = heralds.append
    for k in range(count):
        swap_s = max(first[0], lanes[1][0])
        delivered_s = swap_s + first_delay_s
        # Conditional expressions, not max(): this loop is most of the cost of a prediction.
        for heap, next_heap, draws_s, delay_s in inner:
            previous_swap_s = swap_s
            swap_s = heap[0] if heap[0] > next_heap[0] else next_heap[0]
            if swap_s + delay_s > delivered_s:
                delivered_s = swap_s + delay_s
            free_s = swap_s if swap_s > previous_swap_s else previous_swap_s
            record(heapreplace(heap, free_s + draws_s[k]))
        record(heapreplace(last, delivered_s + durations_s[-1][k]))
        record(heapreplace(first, delivered_s + durations_s[0][k]))
    # The first link was recorded last.
    heralds_s = np.roll(np.array(heralds).reshape(count, -1)[warm_up:].T, 1, axis=0)
    times_s = np.maximum(*chain.heard_s(heralds_s))
    # Lanes can deliver in bursts; comparing whole blocks keeps a burst from biasing the rate.
    span_s = float(times_s[-block:].mean() - times_s[:block].mean())
    return Flow((len(times_s) - block) / span_s, heralds_s)

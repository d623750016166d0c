"""The steady flow on a chain whose swaps can fail or whose qubits are cut off."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count, cycle

import numpy as np

from .chain import Chain, Flow

_LEFT, _RIGHT = 0, 1
_HERALDS_PER_LINK = 3000
_FEWEST_HERALDS = 20_000
_DRAWS_PER_LINK = 4096
# Fewer partial chains than this give too noisy a survival ratio, so shorter ones are added.
_ENOUGH_CHAINS = 300
_SAMPLED_PAIRS = 1500


class _Pair:
    """A heralded pair on one link. Lists are indexed by side."""

    __slots__ = ("far_end", "heard_s", "held", "herald_s", "joined", "link", "safe")

    def __init__(self, link: int, herald_s: float) -> None:
        self.link = link
        self.herald_s = herald_s
        self.held = [True, True]
        self.joined: list[_Pair | None] = [None, None]
        # Kept up to date only on the two outermost pairs of a partial chain.
        self.far_end = self
        self.heard_s = (0.0, 0.0)
        self.safe = False


class _Run:
    """The protocol's timing alone, event by event, without states or messages."""

    def __init__(self, chain: Chain, generator: np.random.Generator) -> None:
        self.chain = chain
        self.now_s = 0.0
        self.pairs: list[_Pair] = []
        self._events: list[tuple[float, int, Callable[[_Pair, int], None], _Pair, int]] = []
        self._order = count()
        self._durations_s = list(map(cycle, chain.draw_durations_s(_DRAWS_PER_LINK, generator)))
        # Evenly spaced draws keep each repeater's share of failed swaps near the true one.
        self._luck = [
            cycle(generator.permuted(np.tile(np.arange(16.0), (256, 1)), axis=1).ravel().tolist())
            for _ in chain.nodes
        ]
        self._jitter = cycle(generator.random(_DRAWS_PER_LINK + 1).tolist())
        self._waiting: list[deque[_Pair]] = [deque() for _ in chain.nodes]
        self.cutoffs_s = [node.cutoff_s or math.inf for node in chain.nodes]
        for index, link in enumerate(chain.links):
            for _ in range(link.slots):
                self._attempt(index)

    def advance(self, heralds: int) -> None:
        """Run until ``heralds`` pairs have been heralded in all."""
        while len(self.pairs) < heralds:
            self.now_s, _, action, pair, side = heappop(self._events)
            action(pair, side)

    def _at(
        self, time_s: float, action: Callable[[_Pair, int], None], pair: _Pair, side: int
    ) -> None:
        heappush(self._events, (time_s, next(self._order), action, pair, side))

    def _attempt(self, link: int) -> None:
        pair = _Pair(link, self.now_s + next(self._durations_s[link]))
        self._at(pair.herald_s, self._herald, pair, _LEFT)

    def _expiry_s(self, pair: _Pair, side: int) -> float:
        age_s = self.chain.links[pair.link].herald_s
        return pair.herald_s + (self.cutoffs_s[pair.link + side] - age_s)

    def _herald(self, pair: _Pair, _: int) -> None:
        self.pairs.append(pair)
        for side in (_LEFT, _RIGHT):
            node = pair.link + side
            if 0 < node < len(self.chain.links):
                waiting = self._waiting[node]
                while waiting and not waiting[0].held[node - waiting[0].link]:
                    waiting.popleft()
                if waiting and waiting[0].link != pair.link:
                    other = waiting.popleft()
                    self._swap(*((other, pair) if side == _LEFT else (pair, other)))
                    continue
                waiting.append(pair)
            if self.cutoffs_s[node] < math.inf:
                self._at(self._expiry_s(pair, side), self._expire, pair, side)

    def _swap(self, left: _Pair, right: _Pair) -> None:
        chain, node = self.chain, right.link
        if next(self._luck[node]) + next(self._jitter) >= 16 * chain.nodes[node].swap_success:
            self._drop(left, _RIGHT)
            self._drop(right, _LEFT)
            return
        self._free(left, _RIGHT)
        self._free(right, _LEFT)
        left.joined[_RIGHT], right.joined[_LEFT] = right, left
        source_s = max(left.heard_s[0], right.heard_s[0], self.now_s + chain.from_source_s[node])
        target_s = max(left.heard_s[1], right.heard_s[1], self.now_s + chain.to_target_s[node])
        first, last = left.far_end, right.far_end
        first.far_end, last.far_end = last, first
        first.heard_s = last.heard_s = (source_s, target_s)
        if (
            last.link - first.link + 1 == len(chain.links)
            and source_s < self._expiry_s(first, _LEFT)
            and target_s < self._expiry_s(last, _RIGHT)
        ):
            first.safe = last.safe = True
            self._at(max(source_s, target_s), self._free, first, _LEFT)
            self._at(max(source_s, target_s), self._free, last, _RIGHT)

    def _free(self, pair: _Pair, side: int) -> None:
        pair.held[side] = False
        if not pair.held[1 - side]:
            self._attempt(pair.link)

    def _expire(self, pair: _Pair, side: int) -> None:
        if pair.held[side] and not pair.safe:
            self._drop(pair, side)

    def _drop(self, pair: _Pair, side: int) -> None:
        self._free(pair, side)
        self._send_drop(pair, 1 - side)

    def _send_drop(self, pair: _Pair, side: int) -> None:
        self._at(self.now_s + self.chain.links[pair.link].delay_s, self._hear_drop, pair, side)

    def _hear_drop(self, pair: _Pair, side: int) -> None:
        if pair.held[side]:
            self._free(pair, side)
        elif onward := pair.joined[side]:
            self._send_drop(onward, side)


def lossy_flow(chain: Chain, generator: np.random.Generator) -> Flow:
    """The flow on two or more links; its rate is 0 if deliveries are too rare to be seen.

    The rate is that of the first link's heralds, times the share of partial chains that get past
    each repeater in turn. Where few chains reach back to the source, shorter ones stand in.
    """
    links = chain.links
    slots = sum(link.slots for link in links)
    warm_up = slots * (len(links) + 4)
    measured = max(_HERALDS_PER_LINK * len(links), _FEWEST_HERALDS, 8 * slots)
    run = _Run(chain, generator)
    run.advance(warm_up + measured + 4 * slots)  # The extra heralds settle the fate of the others.
    by_link: list[list[_Pair]] = [[] for _ in links]
    for pair in run.pairs[warm_up : warm_up + measured]:
        by_link[pair.link].append(pair)
    span_s = run.pairs[warm_up + measured].herald_s - run.pairs[warm_up].herald_s
    rate_per_s = len(by_link[0]) / span_s if span_s else 0.0

    survivors: list[list[_Pair]] = []
    for pairs in by_link[:-1]:
        longest = _longest_chains(pairs)
        survivors.append([onward for pair in longest if (onward := pair.joined[_RIGHT])])
        if not survivors[-1]:
            return Flow(0.0, np.empty((len(links), 0)))
        rate_per_s *= len(survivors[-1]) / len(longest)

    rounds = -(-_SAMPLED_PAIRS // len(survivors[-1]))
    heralds_s = np.array([_stitch(pair, survivors, generator) for pair in survivors[-1] * rounds]).T
    source_s, target_s = chain.heard_s(heralds_s)
    in_time = (source_s - heralds_s[0] + links[0].herald_s < run.cutoffs_s[0]) & (
        target_s - heralds_s[-1] + links[-1].herald_s < run.cutoffs_s[-1]
    )
    return Flow(rate_per_s * float(in_time.mean()), heralds_s[:, in_time])


def _longest_chains(pairs: list[_Pair]) -> list[_Pair]:
    """The pairs whose partial chain reaches furthest towards the source, while there are enough."""
    reach = [(pair, pair) for pair in pairs]
    while True:
        further = [(pair, before) for pair, tail in reach if (before := tail.joined[_LEFT])]
        if len(further) < max(1, min(_ENOUGH_CHAINS, len(pairs) // 10)):
            return [pair for pair, _ in reach]
        reach = further


def _stitch(
    pair: _Pair, survivors: list[list[_Pair]], generator: np.random.Generator
) -> list[float]:
    """Herald times back to the source; where the chain breaks, one that went on takes over."""
    times_s = [0.0]
    while pair.link > 0:
        if before := pair.joined[_LEFT]:
            times_s.append(times_s[-1] + (before.herald_s - pair.herald_s))
            pair = before
        else:
            others = survivors[pair.link - 1]
            pair = others[int(generator.random() * len(others))]
    return times_s[::-1]

"""The steady flow on a chain whose swaps can fail or whose qubits are cut off."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from heapq import heappop, heappush
from itertools import count

import numpy as np

from .chain import Chain, Flow, draw_durations_s
from .states import Reals

_LEFT, _RIGHT = 0, 1
# The run is lengthened through these numbers of heralds until the rate is precise enough.
_RUN_LENGTHS = (6000, 20_000, 60_000)
_FEWEST_HERALDS_PER_LINK = 2000
_WANTED_ERROR = 0.035
_DRAWS_AT_A_TIME = 512
# Fewer partial chains than this give too noisy a survival ratio, so shorter ones are added.
_ENOUGH_CHAINS = 400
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
        self._durations_s = [
            _endless(partial(draw_durations_s, link, _DRAWS_AT_A_TIME, generator))
            for link in chain.links
        ]
        self._luck = [_endless(partial(_spread_luck, generator)) for _ in chain.nodes]
        self._waiting: list[deque[_Pair]] = [deque() for _ in chain.nodes]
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
        # Rounding lets simultaneous events happen in the order they were planned, as in a run.
        heappush(self._events, (round(time_s, 12), next(self._order), action, pair, side))

    def _attempt(self, link: int) -> None:
        pair = _Pair(link, self.now_s + next(self._durations_s[link]))
        self._at(pair.herald_s, self._herald, pair, _LEFT)

    def _deadline_s(self, pair: _Pair, side: int) -> float:
        age_s = self.chain.links[pair.link].herald_s
        return pair.herald_s + (self.chain.cutoffs_s[pair.link + side] - age_s)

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
            if (cutoff_s := self.chain.nodes[node].cutoff_s) is not None:
                left_s = cutoff_s - self.chain.links[pair.link].herald_s
                self._at(self.now_s + left_s, self._expire, pair, side)

    def _swap(self, left: _Pair, right: _Pair) -> None:
        chain, node = self.chain, right.link
        if next(self._luck[node]) >= chain.nodes[node].swap_success:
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
        if last.link - first.link + 1 < len(chain.links):
            return
        first.safe = source_s < self._deadline_s(first, _LEFT)
        last.safe = target_s < self._deadline_s(last, _RIGHT)
        if first.safe and last.safe:
            self._at(max(source_s, target_s), self._free, first, _LEFT)
            self._at(max(source_s, target_s), self._free, last, _RIGHT)
        # An end that hears of a pair it has dropped revokes the other end's half.
        elif first.safe:
            self._at(target_s + chain.to_target_s[0], self._free, first, _LEFT)
        elif last.safe:
            self._at(source_s + chain.to_target_s[0], self._free, last, _RIGHT)

    def _free(self, pair: _Pair, side: int) -> None:
        # A drop and a revocation may both reach one qubit; only the first frees its lane.
        was_held, pair.held[side] = pair.held[side], False
        if was_held and not pair.held[1 - side]:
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
            node = pair.link + side
            heard_s, last = self._heard_at(node, onward, side)
            if max(heard_s, self._heard_at(node, pair, 1 - side)[0]) > self.now_s + 1e-12:
                self._send_drop(onward, side)
                return
            # Both sides' outcomes have passed, so the repeater has forgotten the swap. They reach
            # the sender of the drop, which revokes the far end's half.
            heard_s = max(heard_s, pair.herald_s, onward.herald_s)
            onward_s = (self.chain.from_source_s, self.chain.to_target_s)[side][node]
            revoked_s = heard_s + 2 * self.chain.links[pair.link].delay_s + onward_s
            self._at(max(self.now_s, revoked_s), self._free, last, side)

    def _heard_at(self, node: int, pair: _Pair, side: int) -> tuple[float, _Pair]:
        """When a node has every outcome from one side (inf if unknown), and the last pair there."""
        place_s = self.chain.from_source_s
        heard_s = 0.0
        while beyond := pair.joined[side]:
            swap_s = max(pair.herald_s, beyond.herald_s)
            heard_s = max(heard_s, swap_s + abs(place_s[pair.link + side] - place_s[node]))
            pair = beyond
        return heard_s if pair.link + side in (0, len(self.chain.links)) else math.inf, pair


def _endless(draw: Callable[[], Reals]) -> Iterator[float]:
    while True:
        yield from draw().tolist()


def _spread_luck(generator: np.random.Generator) -> Reals:
    """Uniform draws, one from each equal part of [0, 1), so that few runs are lucky."""
    parts = _DRAWS_AT_A_TIME
    return (generator.permutation(parts) + generator.random(parts)) / parts


def lossy_flow(chain: Chain, generator: np.random.Generator) -> Flow:
    """The flow on two or more links; its rate is 0 if deliveries are too rare to be seen."""
    slots = sum(link.slots for link in chain.links)
    warm_up = slots * (len(chain.links) + 4)
    run = _Run(chain, generator)
    for length in _RUN_LENGTHS:
        end = warm_up + max(length, _FEWEST_HERALDS_PER_LINK * len(chain.links), 8 * slots)
        run.advance(end + 4 * slots)  # The extra heralds settle the fate of those before.
        flow, error = _measure(run, run.pairs[warm_up:end], generator)
        if error < _WANTED_ERROR:
            break
    return flow


def _measure(run: _Run, pairs: list[_Pair], generator: np.random.Generator) -> tuple[Flow, float]:
    """The flow that these consecutive heralds give, and the relative error of its rate.

    The rate is that of the first link's heralds, times the share of partial chains that get past
    each repeater in turn. Where few chains reach back to the source, shorter ones stand in.
    """
    links = run.chain.links
    nothing = Flow(0.0, np.empty((len(links), 0))), math.inf
    by_link: list[list[_Pair]] = [[] for _ in links]
    for pair in pairs:
        by_link[pair.link].append(pair)

    share, variance = 1.0, 0.0
    survivors: list[list[_Pair]] = []
    for on_link in by_link[:-1]:
        longest = _longest_chains(on_link)
        survivors.append([onward for pair in longest if (onward := pair.joined[_RIGHT])])
        if not survivors[-1]:
            return nothing
        share *= len(survivors[-1]) / len(longest)
        variance += 1 / len(survivors[-1]) - 1 / len(longest)

    finished = survivors[-1]
    sample = (finished * -(-_SAMPLED_PAIRS // len(finished)))[: 2 * _SAMPLED_PAIRS]
    heralds_s = np.array([_stitch(pair, survivors, generator) for pair in sample]).T
    source_s, target_s = run.chain.heard_s(heralds_s)
    in_time = (source_s - heralds_s[0] + links[0].herald_s < run.chain.cutoffs_s[0]) & (
        target_s - heralds_s[-1] + links[-1].herald_s < run.chain.cutoffs_s[-1]
    )
    if not (share_in_time := float(in_time.mean())):
        return nothing
    variance += (1 / share_in_time - 1) / min(len(finished), len(sample))
    first_per_s = len(by_link[0]) / (pairs[-1].herald_s - pairs[0].herald_s)
    return Flow(first_per_s * share * share_in_time, heralds_s[:, in_time]), math.sqrt(variance)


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

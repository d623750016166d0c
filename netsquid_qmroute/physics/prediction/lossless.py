"""The steady flow on a chain that loses nothing and swaps as soon as it can."""

from __future__ import annotations

from heapq import heapify, heapreplace

import numpy as np

from ..states import Reals
from .chain import Chain, Deliveries, draw_durations_s

_MEASURED_PAIRS = 2500
_ROUGH_PAIRS = 200
_MANY_LINKS = 64


def in_step_flow(chain: Chain, generator: np.random.Generator, rough: bool) -> Deliveries:
    """The flow on a chain of two or more links that is ``in_step``.

    The k-th pair delivered is made of the k-th herald of every link, so a max-plus recursion
    over pairs, with a heap of next herald times for each link, is exact.
    """
    links, block = chain.links, max(link.slots for link in chain.links)
    # A slow link, or a slow end, holds back one more link with each block of pairs.
    # Less would overstate the fidelity, since pairs queue and age only once the slots have filled.
    warm_up = block * (len(links) + 4)
    measured = max(_ROUGH_PAIRS if rough else _MEASURED_PAIRS, 8 * block)
    # With many links and few slots, a step for all links at once is quicker than their heaps.
    recursion = _heralds_by_arrays if len(links) > max(_MANY_LINKS, block) else _heralds_by_heaps
    heralds_s = recursion(chain, generator, warm_up, measured)
    swaps_s = np.maximum(heralds_s[:-1], heralds_s[1:])
    times_s = np.maximum(*chain.heard_s(swaps_s))
    # Lanes can deliver in bursts; comparing whole blocks keeps a burst from biasing the rate.
    span_s = float(times_s[-block:].mean() - times_s[:block].mean())
    source_s, target_s = (heralds_s[0], heralds_s[-1]) if chain.measure else (times_s, times_s)
    leaves_s = [source_s, *swaps_s, target_s]
    stored = (
        chain.stored(
            i,
            link.mean_state.correlations,
            (leaves_s[i] - heralds_s[i], leaves_s[i + 1] - heralds_s[i]),
        )
        for i, link in enumerate(links)
    )
    return Deliveries((len(times_s) - block) / span_s, chain.swapped(stored))


def _farthest_s(chain: Chain) -> list[float]:
    """For each node, how long after its swap the ends may let a pair go."""
    checked_s = (delay_s + chain.verdict_s for delay_s in chain.from_source_s)
    return list(map(max, checked_s, chain.to_target_s))


def _heralds_by_heaps(
    chain: Chain, generator: np.random.Generator, warm_up: int, measured: int
) -> Reals:
    """The times of the heralds after the warm-up: [link, pair]."""
    links, count = chain.links, warm_up + measured
    draws = count + max(link.slots for link in links)
    durations_s = [draw_durations_s(link, draws, generator).tolist() for link in links]
    lanes = [
        times[count : count + link.slots] for times, link in zip(durations_s, links, strict=True)
    ]
    for heap in lanes:
        heapify(heap)
    first, last = lanes[0], lanes[-1]
    farthest_s = _farthest_s(chain)
    swaps_take_s = [node.swap_duration_s for node in chain.nodes]
    inner = list(
        zip(
            lanes[1:-1],
            lanes[2:],
            durations_s[1:-1],
            farthest_s[2:-1],
            swaps_take_s[2:-1],
            strict=True,
        )
    )
    heralds: list[float] = []
    record = heralds.append
    for k in range(count):
        first_swap_s = swap_s = max(first[0], lanes[1][0]) + swaps_take_s[1]
        delivered_s = swap_s + farthest_s[1]
        # Conditional expressions, not max(): this loop is most of the cost of a prediction.
        for heap, next_heap, draws_s, delay_s, takes_s in inner:
            previous_swap_s = swap_s
            swap_s = (heap[0] if heap[0] > next_heap[0] else next_heap[0]) + takes_s
            if swap_s + delay_s > delivered_s:
                delivered_s = swap_s + delay_s
            free_s = swap_s if swap_s > previous_swap_s else previous_swap_s
            record(heapreplace(heap, free_s + draws_s[k]))
        first_free_s, last_free_s = (first_swap_s, swap_s) if chain.measure else (delivered_s,) * 2
        record(heapreplace(last, last_free_s + durations_s[-1][k]))
        record(heapreplace(first, first_free_s + durations_s[0][k]))
    # The first link was recorded last.
    return np.roll(np.array(heralds).reshape(count, -1)[warm_up:].T, 1, axis=0)


def _heralds_by_arrays(
    chain: Chain, generator: np.random.Generator, warm_up: int, measured: int
) -> Reals:
    """The same recursion. Its long warm-up keeps nothing, and borrows the measured pairs' draws."""
    links = chain.links
    durations_s = np.column_stack([draw_durations_s(link, measured, generator) for link in links])
    # A column holds a link's next heralds in order of time. Lanes that it lacks never herald.
    lanes = np.full((max(link.slots for link in links) + 1, len(links)), np.inf)
    for index, link in enumerate(links):
        lanes[: link.slots, index] = np.sort(durations_s[: link.slots, index])
    swaps_take_s = np.array([node.swap_duration_s for node in chain.nodes[1:-1]])
    farthest_s = np.array(_farthest_s(chain)[1:-1])
    heralds_s, free_s = np.empty_like(durations_s), np.empty(len(links))
    for k in (*generator.integers(measured, size=warm_up), *range(measured)):
        heralds_s[k] = lanes[0]
        swaps_s = np.maximum(lanes[0, :-1], lanes[0, 1:]) + swaps_take_s
        np.maximum(swaps_s[:-1], swaps_s[1:], out=free_s[1:-1])
        if chain.measure:
            free_s[0], free_s[-1] = swaps_s[0], swaps_s[-1]
        else:
            free_s[0] = free_s[-1] = (swaps_s + farthest_s).max()
        # The new herald takes the first one's place, and sinks to where it belongs.
        lanes[0] = -np.inf
        np.minimum(np.maximum(lanes[:-1], free_s + durations_s[k]), lanes[1:], out=lanes[:-1])
    return np.ascontiguousarray(heralds_s.T)

"""The steady flow on a chain that loses nothing and swaps as soon as it can."""

from __future__ import annotations

from heapq import heapify, heapreplace

import numpy as np

from .chain import Chain, Deliveries, draw_durations_s

_MEASURED_PAIRS = 2500
_ROUGH_PAIRS = 200


def in_step_flow(chain: Chain, generator: np.random.Generator, rough: bool) -> Deliveries:
    """The flow on a chain of two or more links that is ``in_step``.

    The k-th pair delivered is made of the k-th herald of every link, so a max-plus recursion
    over pairs, with a heap of next herald times for each link, is exact.
    """
    links, block = chain.links, max(link.slots for link in chain.links)
    warm_up = block * (len(links) + 4)
    count = warm_up + max(_ROUGH_PAIRS if rough else _MEASURED_PAIRS, 8 * block)
    durations_s = [draw_durations_s(link, count + block, generator).tolist() for link in links]
    lanes = [
        times[count : count + link.slots] for times, link in zip(durations_s, links, strict=True)
    ]
    for heap in lanes:
        heapify(heap)
    first, last = lanes[0], lanes[-1]
    checked_s = (delay_s + chain.verdict_s for delay_s in chain.from_source_s)
    farthest_s = list(map(max, checked_s, chain.to_target_s))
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
    heralds_s = np.roll(np.array(heralds).reshape(count, -1)[warm_up:].T, 1, axis=0)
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

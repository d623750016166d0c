"""The steady flow on any chain, measured on a run of the timing model."""

from __future__ import annotations

import gc
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from ...states import Reals
from ..chain import Chain, Deliveries
from .link_pair import LEFT, RIGHT, LinkPair, attempts_endured, by_link, first_states, waits_s
from .swaps import TimedChain

# The run is lengthened, in heralds, until the rate is precise enough.
_SHORTEST_RUN = 6000
_FEWEST_HERALDS_PER_LINK = 2000
_LONGEST_RUN = 120_000
_WANTED_ERROR = 0.035
_WANTED_BATCH_ERROR = 0.025
_BATCHES = 16
_ROUGH_SHARE = 10
# With fewer whole chains than this, partial ones stand in, of which there must be enough.
_FEWEST_WHOLE_CHAINS = 25
_ENOUGH_CHAINS = 400
_SAMPLED_PAIRS = 1500
_NOTHING = Deliveries(0.0, np.empty((0, 4, 4)), math.inf)


@contextmanager
def collector_paused() -> Iterator[None]:
    """A run keeps every pair, so looking for garbage among them only doubles its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@collector_paused()
def timed_flow(
    chain: Chain, generator: np.random.Generator, rough: bool, shuffled: bool = False
) -> Deliveries:
    """The flow; its rate is 0 if deliveries are too rare to be seen."""
    share = _ROUGH_SHARE if rough else 1
    slots = chain.heralds_to_fill
    heralds = max(_SHORTEST_RUN, _FEWEST_HERALDS_PER_LINK * len(chain.links)) // share
    heralds, longest = max(heralds, 8 * slots), _LONGEST_RUN // share
    run = TimedChain(chain, generator)
    if shuffled:
        run.shuffle_turns(generator)
    run.warm_up(heralds)
    start, warm_up = len(run.pairs), run.heralds
    while True:
        run.advance(warm_up + heralds)
        pairs = run.pairs[start:]
        _settle(run, pairs, slots)
        delivered = _whole_chains(chain, pairs)
        needed = heralds / max(delivered, 0.5) / (share * _WANTED_ERROR**2)
        if not rough and delivered >= _ENOUGH_CHAINS:
            needed = max(needed, heralds * (_batch_error(chain, pairs) / _WANTED_BATCH_ERROR) ** 2)
        hopeless = heralds >= longest // 2 and delivered * longest < _FEWEST_WHOLE_CHAINS * heralds
        if needed <= heralds or heralds >= longest or hopeless:
            return _measure(chain, pairs, delivered, generator)
        heralds = min(longest, 4 * heralds, int(1.1 * needed))


def _settle(run: TimedChain, pairs: list[LinkPair], slots: int) -> None:
    """Run on until the fate of these pairs is known."""
    run.advance(run.heralds + 4 * slots)
    newest = next((pair for pair in reversed(pairs) if pair.link == 0), None)
    if newest and run.chain.measure:
        # A source that measures can be ahead of a slow link by all the slots between them.
        for _ in run.chain.links:
            if newest.far_end.held[RIGHT]:
                run.advance(run.heralds + slots)


def _whole_chains(chain: Chain, pairs: list[LinkPair]) -> int:
    """How many of the first link's pairs were delivered."""
    last = len(chain.links) - 1
    return sum(
        pair.far_end.link == last and (chain.measure or (pair.safe and pair.far_end.safe))
        for pair in pairs
        if pair.link == 0
    )


def _batch_error(chain: Chain, pairs: list[LinkPair]) -> float:
    """The rate's relative error by batches, which shows the bursts that counting alone misses."""
    size = len(pairs) // _BATCHES
    batches = [pairs[index * size : (index + 1) * size] for index in range(_BATCHES)]
    counts = np.array([_whole_chains(chain, batch) for batch in batches])
    spans_s = np.diff([pairs[0].since_s, *(batch[-1].since_s for batch in batches)])
    return error_by_batches(counts, spans_s)


def error_by_batches(counts: Reals, spans_s: Reals) -> float:
    """The relative error of a rate, from each batch's count and its length of time."""
    excess = counts / counts.sum() - spans_s / spans_s.sum()
    return float(excess.std(ddof=1) * math.sqrt(len(counts)))


def _measure(
    chain: Chain, pairs: list[LinkPair], delivered: int, generator: np.random.Generator
) -> Deliveries:
    """The flow that these consecutive pairs give.

    The rate is that of the first link's pairs, times the share of partial chains that get past
    each repeater in turn. Where few chains reach back to the source, shorter ones stand in.
    """
    counted = delivered >= _FEWEST_WHOLE_CHAINS
    on_links = by_link(chain, pairs)
    if not all(on_links) or (span_s := pairs[-1].since_s - pairs[0].since_s) <= 0:
        return _NOTHING

    share = 1.0
    survivors: list[list[LinkPair]] = []
    reach: dict[LinkPair, int] = {}
    for on_link in on_links[:-1]:
        reach = {pair: _reach(pair, reach) for pair in on_link}
        longest = _longest_chains(reach, 1 if counted else min(_ENOUGH_CHAINS, len(on_link) // 10))
        survivors.append([onward for pair in longest if (onward := pair.joined[RIGHT])])
        if not survivors[-1]:
            return _NOTHING
        share *= len(survivors[-1]) / len(longest)

    finished = survivors[-1] if survivors else on_links[0]
    if not counted:
        finished = finished * -(-_SAMPLED_PAIRS // len(finished))
    picked = finished[:: -(-len(finished) // (2 * _SAMPLED_PAIRS))]
    states, in_time = _deliveries(chain, [_stitch(pair, survivors, generator) for pair in picked])
    if not in_time.any():
        return _NOTHING
    if counted:
        error = 1 / math.sqrt(delivered)
        if delivered >= _ENOUGH_CHAINS:
            error = max(error, _batch_error(chain, pairs))
        return Deliveries(delivered / span_s, states[in_time], error)
    return Deliveries(
        len(on_links[0]) / span_s * share * float(in_time.mean()), states[in_time], math.inf
    )


def _reach(pair: LinkPair, known: dict[LinkPair, int]) -> int:
    """How many links a partial chain goes back, given the same for pairs of the link before."""
    links = 0
    while before := pair.joined[LEFT]:
        pair, links = before, links + 1
        if pair in known:
            return links + known[pair]
    return links


def _longest_chains(reach: dict[LinkPair, int], enough: int) -> list[LinkPair]:
    """The pairs whose partial chain reaches furthest towards the source, while there are enough."""
    least = sorted(reach.values())[-max(1, enough)]
    return [pair for pair, links in reach.items() if links >= least]


@dataclass(frozen=True, slots=True)
class _Stitch:
    """The pairs whose left and right qubits stand for one link's; the same one in a whole chain."""

    left: LinkPair
    right: LinkPair


def _stitch(
    pair: LinkPair, survivors: list[list[LinkPair]], generator: np.random.Generator
) -> list[_Stitch]:
    """A chain back to the source; where it breaks, one that went on takes over."""
    stitches = []
    while pair.link > 0:
        left = pair
        if pair.joined[LEFT] is None:
            others = survivors[pair.link - 1]
            left = others[int(generator.random() * len(others))]
        stitches.append(_Stitch(left, pair))
        pair = left.joined[LEFT] or pair
    return [_Stitch(pair, pair), *stitches[::-1]]


def _deliveries(
    chain: Chain, chains: list[list[_Stitch]]
) -> tuple[Reals, np.typing.NDArray[np.bool_]]:
    """Each chain's state at delivery, and whether its ends heard of it before their cutoffs."""
    lefts = [[stitch.left for stitch in link] for link in zip(*chains, strict=True)]
    rights = [[stitch.right for stitch in link] for link in zip(*chains, strict=True)]
    left_s = np.array([waits_s(pairs, LEFT) for pairs in lefts])
    right_s = np.array([waits_s(pairs, RIGHT) for pairs in rights])
    at_left = np.array([attempts_endured(pairs, LEFT) for pairs in lefts])
    at_right = np.array([attempts_endured(pairs, RIGHT) for pairs in rights])
    in_time = np.full(len(chains), True)
    if len(chain.links) > 1 and not chain.measure:
        # A stitched chain never was, so its ends' waits are worked out and not looked up.
        since_s = np.vstack([np.zeros(len(chains)), np.cumsum(right_s[:-1] - left_s[1:], axis=0)])
        emitted_s = since_s - [[pair.since_s - pair.emitted_s for pair in link] for link in lefts]
        source_s, target_s = chain.heard_s(since_s[:-1] + right_s[:-1])
        ends = (0, source_s, left_s, at_left), (-1, target_s, right_s, at_right)
        for end, heard_s, waited_s, endured in ends:
            by_pair = chain.nodes[end].cutoff_on == "pair"
            from_s = emitted_s.min(axis=0) if by_pair else emitted_s[end]
            in_time &= heard_s - from_s < chain.cutoffs_s[end]
            wait_s = np.maximum(source_s, target_s) - since_s[end]
            endured[end] *= wait_s / np.maximum(waited_s[end], 1e-12)
            waited_s[end] = wait_s
    stored = (
        chain.stored(
            i, first_states(chain, pairs), (left_s[i], right_s[i]), (at_left[i], at_right[i])
        )
        for i, pairs in enumerate(lefts)
    )
    return chain.swapped(stored), in_time

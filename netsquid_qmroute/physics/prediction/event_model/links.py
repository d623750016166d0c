"""The links of the timing model: attempts, emitters, link purification and cutoffs."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from heapq import heappop, heappush
from itertools import count

import numpy as np

from ...states import Reals
from ..chain import Chain, draw_durations_s
from ..purified_link import purified_link_of
from .link_pair import LEFT, RIGHT, LinkPair, purification_chance

_DRAWS_AT_A_TIME = 512
_PURIFICATIONS_SAMPLED = 200
_LAST = 2**50
_MANY_LINKS = 32

Action = Callable[[LinkPair, int], None]


class TimedLinks(ABC):
    """The links of a chain, event by event, without states or messages.

    ``pairs`` lists those that became ready to be swapped, in order of time.
    """

    def __init__(self, chain: Chain, generator: np.random.Generator) -> None:
        self.chain = chain
        self.now_s = 0.0
        self.heralds = 0
        self.pairs: list[LinkPair] = []
        self._events: list[tuple[float, int, Action, LinkPair, int]] = []
        self._order = count()
        self._durations_s = [
            _endless(partial(draw_durations_s, link, _DRAWS_AT_A_TIME, generator))
            for link in chain.links
        ]
        self._luck = [_endless(partial(_spread_luck, generator)) for _ in chain.nodes]
        self._cutoffs_s = [node.cutoff_s for node in chain.nodes]
        if chain.measure and not chain.rounds:
            self._cutoffs_s[0] = self._cutoffs_s[-1] = None

        self._free_emitters = [node.emitters or math.inf for node in chain.nodes]
        # The extra entry stands for the link that is missing beyond either end.
        self._idle_lanes = [0] * (len(chain.links) + 1)
        # The link with the lowest turn has waited longest. Only the hopeful may be able to start.
        self._turns = list(range(-len(chain.links), 0))
        self._hopeful: set[int] = set()
        # A node's attempts so far are its offset plus its rate times the time.
        self._attempts_per_s = [0.0] * len(chain.nodes)
        self._attempts_offset = [0.0] * len(chain.nodes)
        self._takes_turns, self._dephases = chain.short_of_emitters, chain.dephases

        # By link and round: the pair that waits for a partner, the chance of success, the results.
        self._unmatched: dict[tuple[int, int], LinkPair] = {}
        self._chances = {
            (index, before): chance
            for index in range(len(chain.links) if chain.rounds else 0)
            for before, chance in enumerate(purified_link_of(chain, index).chances)
        }
        self._results: dict[tuple[int, int], list[LinkPair]] = {key: [] for key in self._chances}
        self._purification_luck = {
            key: _endless(partial(_spread_luck, generator)) for key in self._chances
        }
        # Links start as the set-up reaches them. Where attempts never fail, the start decides
        # whether the cutoffs fall into a rhythm that lets no pair through.
        for index, link in enumerate(chain.links):
            start_s = chain.from_source_s[index + 1] + max(0.0, link.herald_s - link.period_s)
            self._at(start_s, self._start_link, _NO_PAIR, index)

    def shuffle_turns(self, generator: np.random.Generator) -> None:
        """Leave it to chance, as a run does, which links get their emitters first."""
        generator.shuffle(self._turns)

    def advance(self, heralds: int) -> None:
        """Run until there have been this many heralds in all."""
        while self.heralds < heralds and self._events:
            self.now_s, _, action, pair, side = heappop(self._events)
            action(pair, side)

    def warm_up(self, measured: int) -> None:
        """Run until a slow link, or a slow end, holds back all the links of the next delivery.

        That spreads by one link in a round of its slots, and the others run ahead meanwhile.
        Links that purify are then calibrated, on a part of the heralds to be ``measured``.
        """
        links = len(self.chain.links)
        # Ends that measure do not wait for each other, so it may have the whole path to cross.
        rounds = links + (links // 2 if self.chain.measure and links > _MANY_LINKS else 4)
        self.advance(self.chain.heralds_to_fill * rounds)
        if self.chain.rounds:
            self.advance(self.heralds + measured // 4)
            self.calibrate()

    def calibrate(self) -> None:
        """Set each purification's chance of success from the waits that its pairs have had."""
        for key, results in self._results.items():
            if results:
                recent = results[-_PURIFICATIONS_SAMPLED:]
                self._chances[key] = purification_chance(self.chain, recent)

    @abstractmethod
    def _on_ready(self, pair: LinkPair) -> None:
        """Take a pair that has had all its rounds."""

    @abstractmethod
    def _drop(self, pair: LinkPair, side: int) -> None:
        """Give up one qubit, and tell whoever waits for it."""

    def _at(self, time_s: float, action: Action, pair: LinkPair, side: int) -> None:
        # Rounding lets simultaneous events happen in the order they were planned, as in a run.
        heappush(self._events, (round(time_s, 12), next(self._order), action, pair, side))

    def _last_at(self, time_s: float, action: Action, pair: LinkPair, side: int) -> None:
        """Plan an event for after the others of its instant."""
        heappush(self._events, (round(time_s, 12), _LAST + next(self._order), action, pair, side))

    def _start_link(self, _: LinkPair, link: int) -> None:
        for _lane in range(self.chain.links[link].slots):
            self._on_free_lane(link)

    def _on_free_lane(self, link: int) -> None:
        if self._takes_turns:
            self._idle_lanes[link] += 1
            self._hope(link)
        else:
            self._attempt(link)

    def _hope(self, *links: int) -> None:
        """See whether these links can start, once this instant has freed all that it will."""
        if not self._hopeful:
            self._last_at(self.now_s, self._hand_out_emitters, _NO_PAIR, LEFT)
        self._hopeful.update(links)

    def _hand_out_emitters(self, _pair: LinkPair, _side: int) -> None:
        idle, turns = self._idle_lanes, self._turns
        queue = [link for link in self._hopeful if idle[link]]
        queue.sort(key=turns.__getitem__)
        self._hopeful.clear()
        for link in queue:
            if self._can_start(link):
                turns[link] = next(self._order)
                idle[link] -= 1
                self._free_emitters[link] -= 1
                self._free_emitters[link + 1] -= 1
                self._attempt(link)
                if idle[link]:
                    queue.append(link)

    def _can_start(self, link: int) -> bool:
        """Whether both ends have an emitter, beyond one kept for a neighbour whose turn it is."""
        idle, turns, free = self._idle_lanes, self._turns, self._free_emitters
        kept_left = idle[link - 1] and turns[link - 1] < turns[link]
        kept_right = idle[link + 1] and turns[link + 1] < turns[link]
        return free[link] > kept_left and free[link + 1] > kept_right

    def _attempt(self, link: int) -> None:
        herald_s = self.now_s + next(self._durations_s[link])
        pair = LinkPair(link, herald_s, herald_s - self.chain.links[link].herald_s)
        self._at(herald_s, self._herald, pair, LEFT)
        if self._dephases:
            self._count_lanes(link, 1)

    def _count_lanes(self, link: int, change: int) -> None:
        per_s = change / self.chain.links[link].period_s
        for node in (link, link + 1):
            self._attempts_per_s[node] += per_s
            self._attempts_offset[node] -= per_s * self.now_s

    def _attempts_at(self, node: int) -> float:
        return self._attempts_offset[node] + self._attempts_per_s[node] * self.now_s

    def _herald(self, pair: LinkPair, _: int) -> None:
        self.heralds += 1
        if self._dephases:
            self._count_lanes(pair.link, -1)
        self._store(pair)
        self._go_on(pair)
        if self._takes_turns:
            self._free_emitters[pair.link] += 1
            self._free_emitters[pair.link + 1] += 1
            self._hope(pair.link - 1, pair.link, pair.link + 1)

    def _store(self, pair: LinkPair) -> None:
        for side in (LEFT, RIGHT):
            if self._dephases:
                pair.attempts[side] = self._attempts_at(pair.link + side)
            self._set_cutoff(pair, side)

    def _set_cutoff(self, pair: LinkPair, side: int) -> None:
        node = pair.link + side
        if (cutoff_s := self._cutoffs_s[node]) is not None:
            plan = self._last_at if self.chain.nodes[node].cutoff_on == "pair" else self._at
            plan(max(self.now_s, pair.oldest_s[side] + cutoff_s), self._expire, pair, side)

    def _expire(self, pair: LinkPair, side: int) -> None:
        if pair.stored(side) and not pair.safe:
            self._drop(pair, side)

    def _go_on(self, pair: LinkPair, _: int = LEFT) -> None:
        if pair.rounds == self.chain.rounds:
            if not (self.chain.measure and self._lost_at_an_end(pair)):
                self.pairs.append(pair)
                self._on_ready(pair)
        elif all(pair.held):
            older = self._unmatched.pop((pair.link, pair.rounds), None)
            if older and all(older.held):
                self._purify(pair, older)
            else:
                self._unmatched[pair.link, pair.rounds] = pair

    def _lost_at_an_end(self, pair: LinkPair) -> bool:
        """An end measures only once its link is purified, and its cutoff may come before that."""
        ends = 0, len(self.chain.links)
        return any(pair.link + side in ends and not pair.held[side] for side in (LEFT, RIGHT))

    def _purify(self, kept: LinkPair, spent: LinkPair) -> None:
        key = kept.link, kept.rounds
        result = LinkPair(kept.link, self.now_s, kept.emitted_s)
        result.rounds, result.parents = kept.rounds + 1, (kept, spent)
        self._results[key].append(result)
        for side in (LEFT, RIGHT):
            self._take_out(kept, side)
            self._free(spent, side)
        kept.held = [False, False]
        self._store(result)
        succeeds = next(self._purification_luck[key]) < self._chances[key]
        known_s = self.now_s + self.chain.links[kept.link].delay_s
        self._at(known_s, self._go_on if succeeds else self._free_both, result, LEFT)

    def _take_out(self, pair: LinkPair, side: int) -> None:
        """End a qubit's time in memory. Its slot may stay taken."""
        if pair.left_s[side] < 0:
            pair.left_s[side] = self.now_s
            if self._dephases:
                endured = self._attempts_at(pair.link + side) - pair.attempts[side]
                pair.attempts[side] = max(0.0, endured)

    def _free(self, pair: LinkPair, side: int) -> None:
        # A drop and a revocation may both reach one qubit; only the first frees its lane.
        if pair.held[side]:
            pair.held[side] = False
            self._take_out(pair, side)
            if not pair.held[1 - side]:
                self._on_free_lane(pair.link)

    def _free_both(self, pair: LinkPair, _: int = LEFT) -> None:
        self._free(pair, LEFT)
        self._free(pair, RIGHT)


_NO_PAIR = LinkPair(0, 0.0, 0.0)


def _endless(draw: Callable[[], Reals]) -> Iterator[float]:
    while True:
        yield from draw().tolist()


def _spread_luck(generator: np.random.Generator) -> Reals:
    """Uniform draws, one from each equal part of [0, 1), so that few runs are lucky."""
    parts = _DRAWS_AT_A_TIME
    return (generator.permutation(parts) + generator.random(parts)) / parts

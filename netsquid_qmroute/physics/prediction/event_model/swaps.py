"""The protocol's timing on one chain: swaps in their order, deliveries, and news of losses."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from ..chain import Chain
from .link_pair import LEFT, RIGHT, LinkPair
from .links import TimedLinks


class TimedChain(TimedLinks):
    """A chain, event by event. A segment is a run of link pairs that swaps have joined."""

    def __init__(self, chain: Chain, generator: np.random.Generator) -> None:
        self._last = len(chain.links)
        self._waiting: list[deque[LinkPair]] = [deque() for _ in chain.nodes]
        self._partners: dict[LinkPair, LinkPair] = {}
        self._spans = chain.spans
        self._ranked = any(span != (1, 1) for span in self._spans)
        self._tells_ages = any(node.cutoff_on == "pair" and node.cutoff_s for node in chain.nodes)
        super().__init__(chain, generator)

    def _on_ready(self, pair: LinkPair) -> None:
        if self._last == 1:
            pair.safe = all(pair.held)
            self._deliver(pair, pair)
            return
        for side in (LEFT, RIGHT):
            node = pair.link + side
            if not 0 < node < self._last:
                if self.chain.measure:
                    self._free(pair, side)
            elif self._spans[node][1 - side] == 1:
                pair.queued[side] = True
                self._offer(pair, side)

    def _offer(self, pair: LinkPair, side: int) -> None:
        """A repeater may now swap this qubit."""
        if not pair.stored(side):
            return
        node = pair.link + side
        waiting = self._waiting[node]
        while waiting and not waiting[0].stored(node - waiting[0].link):
            waiting.popleft()
        if not waiting or waiting[0].link == pair.link:
            waiting.append(pair)
            return
        left, right = (waiting.popleft(), pair) if side == LEFT else (pair, waiting.popleft())
        self._take_out(left, RIGHT)
        self._take_out(right, LEFT)
        if duration_s := self.chain.nodes[node].swap_duration_s:
            self._partners[left] = right
            self._at(self.now_s + duration_s, self._on_swap_done, left, RIGHT)
        else:
            self._swap(left, right)

    def _on_swap_done(self, left: LinkPair, _: int) -> None:
        self._swap(left, self._partners.pop(left))

    def _swap(self, left: LinkPair, right: LinkPair) -> None:
        chain, node = self.chain, right.link
        if next(self._luck[node]) >= chain.nodes[node].swap_success:
            self._drop(left, RIGHT)
            self._drop(right, LEFT)
            return
        self._free(left, RIGHT)
        self._free(right, LEFT)
        left.joined[RIGHT], right.joined[LEFT] = right, left
        source_s = max(
            left.source_hears_s, right.source_hears_s, self.now_s + chain.from_source_s[node]
        )
        target_s = max(
            left.target_hears_s, right.target_hears_s, self.now_s + chain.to_target_s[node]
        )
        first, last = left.far_end, right.far_end
        first.far_end, last.far_end = last, first
        first.source_hears_s = last.source_hears_s = source_s
        first.target_hears_s = last.target_hears_s = target_s
        if self._tells_ages:
            self._tell_age(left, LEFT)
            self._tell_age(right, RIGHT)
        links = last.link - first.link + 1
        if links == self._last:
            self._finish(first, last)
            return
        if self._ranked:
            for pair, side, heard_s in (
                (first, LEFT, source_s - chain.from_source_s[first.link]),
                (last, RIGHT, target_s - chain.to_target_s[last.link + 1]),
            ):
                end = pair.link + side
                if 0 < end < self._last and not pair.queued[side]:
                    pair.queued[side] = links >= self._spans[end][1 - side]
                    if pair.queued[side]:
                        self._at(max(self.now_s, heard_s), self._offer, pair, side)

    def _finish(self, first: LinkPair, last: LinkPair) -> None:
        chain = self.chain
        if chain.measure:
            return
        source_s, target_s = first.source_hears_s, first.target_hears_s
        source_cutoff_s, target_cutoff_s = self._cutoffs_at_s(first, last)
        first.safe, last.safe = source_s < source_cutoff_s, target_s < target_cutoff_s
        if first.safe and last.safe:
            self._deliver(first, last)
            return
        # An end that hears of a pair it has dropped revokes the other end's half.
        across_s = chain.to_target_s[0]
        self._at(
            max(source_s, target_s + across_s) if first.safe else source_s, self._free, first, LEFT
        )
        self._at(
            max(target_s, source_s + across_s) if last.safe else target_s, self._free, last, RIGHT
        )

    def _cutoffs_at_s(self, first: LinkPair, last: LinkPair) -> tuple[float, float]:
        """When the source, and the target, would drop a whole pair."""
        chain, source_from_s, target_from_s = self.chain, first.emitted_s, last.emitted_s
        if self._tells_ages:
            pair, oldest_s = first, first.emitted_s
            while following := pair.joined[RIGHT]:
                pair, oldest_s = following, min(oldest_s, following.emitted_s)
            if chain.nodes[0].cutoff_on == "pair":
                source_from_s = oldest_s
            if chain.nodes[-1].cutoff_on == "pair":
                target_from_s = oldest_s
        return source_from_s + chain.cutoffs_s[0], target_from_s + chain.cutoffs_s[-1]

    def _deliver(self, first: LinkPair, last: LinkPair) -> None:
        """Take a whole pair, given by its outermost links."""
        if first is last:
            self._free_both(first)
            return
        known_s = max(first.source_hears_s, first.target_hears_s)
        self._at(known_s, self._free, first, LEFT)
        self._at(known_s, self._free, last, RIGHT)

    def _tell_age(self, pair: LinkPair, side: int) -> None:
        """Tell this side of a pair how old its segment is known to be at the other side."""
        behind = pair.joined[1 - side]
        assert behind is not None
        oldest_s = min(pair.oldest_s[1 - side], behind.oldest_s[side])
        if oldest_s < pair.emitted_s:
            news = LinkPair(pair.link, self.now_s, oldest_s)
            news.far_end = pair
            self._at(self.now_s + self.chain.links[pair.link].delay_s, self._hear_age, news, side)

    def _hear_age(self, news: LinkPair, side: int) -> None:
        pair = news.far_end
        if news.emitted_s >= pair.oldest_s[side]:
            return
        pair.oldest_s[side] = news.emitted_s
        if onward := pair.joined[side]:
            self._tell_age(onward, side)
        elif self.chain.nodes[pair.link + side].cutoff_on == "pair":
            self._set_cutoff(pair, side)

    def _drop(self, pair: LinkPair, side: int) -> None:
        self._free(pair, side)
        self._send_drop(pair, 1 - side)

    def _send_drop(self, pair: LinkPair, side: int) -> None:
        self._at(self.now_s + self.chain.links[pair.link].delay_s, self._hear_drop, pair, side)

    def _hear_drop(self, pair: LinkPair, side: int) -> None:
        node = pair.link + side
        if pair.stored(side):
            self._free(pair, side)
        elif pair.held[side]:
            self._at(max(self.now_s, self._swapped_s(pair, side)), self._hear_drop, pair, side)
        elif onward := pair.joined[side]:
            heard_s, last = self._heard_at(node, onward, side)
            heard_behind_s, _ = self._heard_at(node, pair, 1 - side)
            if max(heard_s, heard_behind_s) > self.now_s + 1e-12:
                self._send_drop(onward, side)
                return
            # Both sides' outcomes have passed, so the repeater has forgotten the swap. They reach
            # the sender of the drop, which revokes the far end's half.
            heard_s = max(heard_s, self._swapped_s(pair, side))
            onward_s = (self.chain.to_target_s if side == RIGHT else self.chain.from_source_s)[node]
            revoked_s = heard_s + 2 * self.chain.links[pair.link].delay_s + onward_s
            self._at(max(self.now_s, revoked_s), self._free, last, side)

    def _swapped_s(self, pair: LinkPair, side: int) -> float:
        return pair.left_s[side] + self.chain.nodes[pair.link + side].swap_duration_s

    def _heard_at(self, node: int, pair: LinkPair, side: int) -> tuple[float, LinkPair]:
        """When a node has every outcome from one side (inf if unknown), and the last pair there."""
        place_s = self.chain.from_source_s
        heard_s = 0.0
        while beyond := pair.joined[side]:
            way_s = abs(place_s[pair.link + side] - place_s[node])
            heard_s = max(heard_s, self._swapped_s(pair, side) + way_s)
            pair = beyond
        return heard_s if pair.link + side in (0, self._last) else math.inf, pair

"""Paths that may deliver the most, found by shortest-path searches under several weights.

What a path delivers is no sum over its links: the slowest link sets the pace, and delay, lost
swaps and noise each take a share. So each of those three is traded against the slow links at
several rates of exchange, and each search offers its best path and the best detours from it.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from ...physics.hardware.multilevel_links import NEVER_S
from ..costs import Costs
from ..graph import Flags, Floats, Graph, Path, to_root, typical
from ..path_predictions import Valuation
from .surrogate import Surrogate, loss_of, swap_loss

_SLOWNESS_POWER = 4
# The intervals at which a link starts to count as slow, over that of the best bottleneck.
_TOLERATED = (0.5, 1.0, 2.0, 5.0, 100.0)
_DETOURS = 8
_SLOWEST = 300.0


class Candidates:
    """Proposes paths on one network, under one ``Valuation``."""

    def __init__(self, worth: Valuation) -> None:
        self.worth = worth
        self.guess = guess = Surrogate(worth)
        self._graph = graph = worth.forecast.graph
        limits_per_s = np.maximum(guess.column("limit_per_s"), 1 / NEVER_S)
        self.intervals_s = np.maximum(guess.column("interval_s"), 1 / limits_per_s)
        self.delays_s, self.lanes = guess.column("delay_s"), guess.column("lanes")
        nodes = worth.forecast.node_models
        lost = np.array([loss_of(node.swap_success) for node in nodes])
        spoilt = np.array([swap_loss(node) for node in nodes])
        self._lost: Floats = (lost[graph.a] + lost[graph.b]) / 2
        self._noise: Floats = (2 * guess.column("x_loss") + guess.column("z_loss")) / 3
        self._noise += (spoilt[graph.a] + spoilt[graph.b]) / 2
        self._decays_per_s = (2 * guess.column("x_decay_per_s") + guess.column("z_decay_per_s")) / 3
        least_pool = 2 * (1 + worth.needs.use.link_purification)
        pools = (
            worth.live_slots.get((name, name), node.memories_per_node)
            for name, node in zip(graph.names, nodes, strict=True)
        )
        self._no_swaps = [
            number
            for number, pool in enumerate(pools)
            if not nodes[number].swap_success or (pool is not None and pool < least_pool)
        ]

    def between(self, source: int, target: int, usable: Flags) -> list[Path]:
        """Promising paths over the usable links, the best guess first.

        A contact delivers what its fibres do, so they are searched, and it stands in afterwards.
        """
        graph, found, barred = self._graph, set(), np.where(usable, 0.0, np.inf)
        for weights in self.weightings(source, target, usable & ~graph.has_via):
            found.update(detours(graph, weights, source, target, _DETOURS))
        return self.in_order(graph.straight(path, barred, fold=True) for path in found)

    def in_order(self, paths: Iterable[Path]) -> list[Path]:
        """The distinct paths, the best guess first."""
        return sorted(set(paths), key=lambda path: (-self.guess(path).log_worth, len(path), path))

    @cached_property
    def costs(self) -> Costs:
        """Link costs for the methods that need a sum: each link's time for a pair."""
        intervals_s = self._graph.summed(np.minimum(self.intervals_s, NEVER_S))
        return Costs(self.worth.objective, intervals_s, intervals_s)

    @cached_property
    def burdens(self) -> Floats:
        """Roughly the share of a path's worth that each link takes, if it is not a slow one."""
        keyed = self.worth.objective == "key" or self.worth.needs.min_fidelity is not None
        return 0.02 + 0.8 * self._lost + self._noise * (5.0 if keyed else 0.5)

    def weightings(self, source: int, target: int, usable: Flags) -> Iterator[Floats]:
        """Link weights whose lightest paths are promising; none if no working path exists."""
        graph = self._graph
        works = usable & np.isfinite(self.intervals_s)
        works[graph.links_at(set(self._no_swaps) - {source, target})] = False
        intervals_s = np.where(works, self.intervals_s, np.inf)
        if (pace_s := _least_bottleneck(graph, intervals_s, source, target)) is None:
            return
        delay_s = graph.distances(source, np.where(works, self.delays_s, np.inf))[target]
        at_ends = graph.links_at((source, target))
        intervals_s[at_ends] += delay_s / self.lanes[at_ends]
        pace_s += delay_s / typical(self.lanes[~graph.has_via])
        noise = self._noise + self._decays_per_s * self.lanes * pace_s
        burdens = (
            self.delays_s / (delay_s or 1.0),
            self._lost + 0.05,
            0.1 * noise / typical(noise[~graph.has_via]),
        )
        for tolerated in _TOLERATED:
            ratios = np.minimum(intervals_s / (pace_s * tolerated), _SLOWEST)
            slowness = np.where(works, ratios**_SLOWNESS_POWER, np.inf)
            for burden in burdens:
                yield slowness + burden


def detours(graph: Graph, weights: Floats, source: int, target: int, count: int) -> list[Path]:
    """The lightest path, then the lightest through each link that no earlier one uses."""
    (out, back), (before, after) = graph.trees((source, target), weights)
    through = out[graph.tails] + weights[graph.arc_links] + back[graph.heads]
    # An arc into a node whose best way on leads straight back makes no path.
    through[(after[graph.heads] == graph.tails) | (before[graph.tails] == graph.heads)] = np.inf
    order = np.argsort(through, kind="stable")[: int(np.isfinite(through).sum())]
    paths: list[Path] = []
    covered: set[int] = set()
    tries = 3 * count
    for arc in order:
        if graph.arc_links.item(arc) in covered:
            continue
        path = (
            *reversed(to_root(before, graph.tails.item(arc))),
            *to_root(after, graph.heads.item(arc)),
        )
        covered.update(graph.links_on(path))
        if len(set(path)) == len(path):
            paths.append(graph.straight(path, weights))
        if len(paths) == count or not (tries := tries - 1):
            break
    return paths


def _least_bottleneck(graph: Graph, values: Floats, source: int, target: int) -> float | None:
    """The least value that the largest along some path can have, by bisection."""
    levels = np.unique(values[np.isfinite(values)])

    def connects(level: float) -> bool:
        weights = np.where(values <= level, 1.0, np.inf)
        return bool(graph.distances(source, weights)[target] < np.inf)

    least = bisect_left(levels, True, key=connects)
    return float(levels[least]) if least < len(levels) else None

"""A path as a repeater chain, with the way in which it is used."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, count, pairwise

import numpy as np

from ...errors import InputError
from ..fibre import spread_attempts
from ..hardware.equipment import Equipment
from ..hardware.models import LinkModel, NodeModel
from ..hardware.multilevel_links import sample_population
from ..noise import NO_NOISE
from ..path_use import PathUse, swap_ranks
from ..states import Reals, store_correlations, swap_correlations
from .lanes import deal_lanes, working_pools

# Round lengths make ages hit the cutoff exactly. However the sums round, that is too late under
# ``cutoff_on: qubit``, and in time under ``pair``.
_MARGINS = {"qubit": 1 - 1e-7, "pair": 1 + 1e-7}


@dataclass(frozen=True)
class Deliveries:
    """A delivery rate, its relative sampling error, and the correlations of a sample of pairs.

    The pairs are in order of time, and each one's correlations are multiplied by its weight.
    """

    rate_per_s: float
    states: Reals
    error: float = 0.0

    @cached_property
    def overlaps(self) -> Reals:
        """Each pair's fidelity, times its weight."""
        overlaps: Reals = np.einsum("nii,i->n", self.states, (0.25, 0.25, -0.25, 0.25))
        return overlaps


@dataclass(frozen=True)
class Chain:
    """The models along a path. Link i joins nodes i and i + 1.

    ``verdict_s`` is how long after the source has heard of a pair the ends must still hold it.
    Pools have their working sizes, and links the lanes that are dealt to them.
    """

    names: tuple[str, ...]
    nodes: tuple[NodeModel, ...]
    links: tuple[LinkModel, ...]
    ranks: tuple[int, ...]
    rounds: int
    protocol: str
    measure: bool
    verdict_s: float = 0.0

    @classmethod
    def along(cls, equipment: Equipment, path: Sequence[str], use: PathUse) -> Chain:
        """The chain on a path; InputError if it is not one."""
        if len(path) < 2 or len(set(path)) < len(path):
            raise InputError(f"A path needs two or more nodes, each once, not {list(path)}.")
        path = equipment.network.spanning.unfold(path)
        nodes = tuple(equipment.node(name).cut_at(use.cutoff_s) for name in path)
        links = links_along(equipment, path, use)
        if use.live_pools is not None and len(use.live_pools) != len(nodes):
            raise InputError(
                f"live_pools needs one entry for each of the {len(nodes)} nodes, "
                f"not {len(use.live_pools)}."
            )
        if any(node.memories_per_node for node in nodes):
            lanes = zip(links, deal_lanes(nodes, links, use), strict=True)
            links = tuple(replace(link, slots=count) for link, count in lanes)
            pools = zip(nodes, working_pools(nodes, use), strict=True)
            nodes = tuple(replace(node, memories_per_node=pool) for node, pool in pools)
        if use.live_slots is not None:
            if len(use.live_slots) != len(links):
                raise InputError(
                    f"live_slots needs one entry for each of the {len(links)} links, "
                    f"not {len(use.live_slots)}."
                )
            links = tuple(
                link if live is None or live >= link.slots else replace(link, slots=max(live, 0))
                for link, live in zip(links, use.live_slots, strict=True)
            )
        if use.extra_delay_s:
            links = tuple(replace(link, delay_s=link.delay_s + use.extra_delay_s) for link in links)
        ranks = swap_ranks(use.swap_order, path)
        return cls(
            tuple(path), nodes, links, ranks, use.link_purification, use.protocol, use.measure
        )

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
        """The age at which each node drops a qubit that is ready to be used; inf for never."""
        cutoffs_s = list(map(cutoff_limit_s, self.nodes))
        return [math.inf, *cutoffs_s[1:-1], math.inf] if self.measure else cutoffs_s

    @cached_property
    def spans(self) -> list[tuple[int, int]]:
        """For each node, the links that its segments to the left and right need before it swaps."""
        ranks = (math.inf, *self.ranks, math.inf)

        def reach(node: int, step: int) -> int:
            return next(links for links in count(1) if ranks[node + step * links] >= ranks[node])

        inner = [(reach(node, -1), reach(node, 1)) for node in range(1, len(self.links))]
        return [(1, 1), *inner, (1, 1)]

    @property
    def slots_at_ends(self) -> int:
        """The fewer of the two end links' slots."""
        return min(self.links[0].slots, self.links[-1].slots)

    @property
    def heralds_to_fill(self) -> int:
        """The heralds that give every slot a pair that is ready to swap."""
        return sum(link.slots for link in self.links) << self.rounds

    @property
    def short_of_emitters(self) -> bool:
        """Whether some node has more lanes than emitters."""
        slots = pairwise((0, *(link.slots for link in self.links), 0))
        lanes = zip(self.nodes, map(sum, slots), strict=True)
        return any(node.emitters is not None and node.emitters < total for node, total in lanes)

    @property
    def keeps_a_rhythm(self) -> bool:
        """Whether links take turns at emitters, and no loss changes how far each is ahead."""
        loses_none = self.is_lossless and not self.rounds
        return self.short_of_emitters and loses_none and len(self.links) > 2

    @property
    def dephases(self) -> bool:
        """Whether attempts harm stored qubits."""
        return any(node.attempt_dephasing for node in self.nodes)

    @property
    def in_step(self) -> bool:
        """Whether the k-th delivery is made of every link's k-th herald, as soon as can be."""
        return self.is_plain and not self.short_of_emitters

    @property
    def is_plain(self) -> bool:
        """Whether it loses no pair, swaps as soon as it can, and has no noise from attempts."""
        return self.is_lossless and not (self.rounds or len(set(self.ranks)) > 1 or self.dephases)

    @property
    def is_lossless(self) -> bool:
        """Whether it loses no pair to a cutoff or a swap."""
        return min(self.cutoffs_s) == math.inf and not self.has_lossy_swaps

    @property
    def has_lossy_swaps(self) -> bool:
        """Whether some swap can fail."""
        return any(node.swap_success < 1 for node in self.nodes[1:-1])

    def heard_s(self, swaps_s: Reals) -> tuple[Reals, Reals]:
        """When the ends hold all outcomes, given when each swap began: [repeater, pair]."""
        done_s = swaps_s.T + [node.swap_duration_s for node in self.nodes[1:-1]]
        return (
            (done_s + self.from_source_s[1:-1]).max(axis=1) + self.verdict_s,
            (done_s + self.to_target_s[1:-1]).max(axis=1),
        )

    def stored(
        self,
        link: int,
        states: Reals,
        waits_s: tuple[Reals, Reals],
        attempts: tuple[Reals, Reals] | None = None,
    ) -> Reals:
        """A link's pairs after these waits, and these attempts, at its two nodes."""
        left, right = self.nodes[link : link + 2]
        (left_s, right_s), (at_left, at_right) = waits_s, attempts or (None, None)
        states = store_correlations(states, left.memory, left_s, right.memory, right_s)
        if at_left is not None and at_right is not None:
            states[:, 1:3] *= np.power(1 - left.attempt_dephasing, at_left)[:, None, None]
            states[:, :, 1:3] *= np.power(1 - right.attempt_dephasing, at_right)[:, None, None]
        return states

    def swapped(self, links: Iterable[Reals]) -> Reals:
        """The end-to-end pairs that each link's pairs give."""
        # One link at a time, so that a long path's states are never all in memory.
        others = iter(links)
        joined = next(others)
        for node, pairs in zip(self.nodes[1:-1], others, strict=True):
            joined = swap_correlations(joined, pairs, node.swap_error, node.readout_error)
        return joined


def cutoff_limit_s(node: NodeModel) -> float:
    """The age at which a node's qubit is too old to be used; inf for never."""
    return (node.cutoff_s or math.inf) * _MARGINS[node.cutoff_on]


def links_along(equipment: Equipment, path: Sequence[str], use: PathUse) -> tuple[LinkModel, ...]:
    """A path's links. An end that measures at once has no noise, unless it must purify first."""
    links = equipment.links_on(path)
    if use.measure and not use.link_purification:
        links[0] = links[0].between(NO_NOISE, links[0].nest.memory_b)
        links[-1] = links[-1].between(links[-1].nest.memory_a, NO_NOISE)
    return tuple(links)


def draw_durations_s(link: LinkModel, draws: int, generator: np.random.Generator) -> Reals:
    """Draws of the time from the start of a slot's attempts to its herald."""
    if link.level == 1:
        return spread_attempts(link.success, draws, generator) * link.period_s
    return np.resize(generator.permutation(sample_population(link.nest).durations_s), draws)

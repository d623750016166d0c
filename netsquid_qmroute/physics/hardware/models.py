"""What the rest of the package knows of one node's and one link's hardware."""

from __future__ import annotations

import math
import random
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..fibre import spread_attempts
from ..noise import MemoryNoise
from ..purification import Gates
from ..states import PairState, store_correlations, swap_correlations
from .multilevel_links import Nest, Population, sample_population

_DRAWS = 256


@dataclass(frozen=True)
class NodeModel:
    """A node's memory, gates and emitters. The fields are the node keys of ``Hardware``."""

    memory: MemoryNoise
    swap_success: float
    swap_error: float
    cutoff_s: float | None
    swap_duration_s: float = 0.0
    readout_error: float = 0.0
    gate_error: float | None = None
    emitters: int | None = None
    attempt_dephasing: float = 0.0
    cutoff_on: str = "qubit"
    memories_per_node: int | None = None

    @cached_property
    def gates(self) -> Gates:
        """The faults of this node's half of a purification."""
        return Gates(self.gate_error or 0.0, self.readout_error)

    @property
    def is_limited(self) -> bool:
        """Whether its links compete for emitters or pooled positions."""
        return self.emitters is not None or self.memories_per_node is not None

    def cut_at(self, cutoff_s: float | None) -> NodeModel:
        """This node under a path's cutoff, if that is shorter than its own."""
        is_shorter = cutoff_s is not None and cutoff_s < (self.cutoff_s or math.inf)
        return replace(self, cutoff_s=cutoff_s) if is_shorter else self

    def coherence_after(self, attempts: float) -> float:
        """What this many of the node's attempts leave of a stored qubit's coherence."""
        return math.pow(1 - self.attempt_dephasing, attempts)


@dataclass(frozen=True)
class LinkModel:
    """How a link makes pairs. The first qubit of each state is the one at ``a``.

    ``success``, ``period_s`` and ``fresh`` (the state at emission) are those of one attempt on one
    hop. ``delay_s`` is the classical delay from end to end. ``herald_s`` is the age of both qubits
    at the herald; it is 0 above level 1, where ``sample`` has applied every wait.
    ``from_heralding`` says whether a heralding scheme gave the success and the state. If an end
    has a pool of memory positions, ``slots`` is only the most that the link can have.
    """

    a: str
    b: str
    length_km: float
    level: int
    slots: int
    success: float
    period_s: float
    delay_s: float
    herald_s: float
    fresh: PairState
    nest: Nest = field(repr=False)
    from_heralding: bool = False

    def sample(self, rng: random.Random) -> tuple[float, PairState]:
        """Draw the time until both ends know of a pair (inf for never), and its state then."""
        return self.nest.sample(rng)

    def between(self, memory_a: MemoryNoise, memory_b: MemoryNoise) -> LinkModel:
        """This link with other memories at its ends."""
        return replace(self, nest=replace(self.nest, memory_a=memory_a, memory_b=memory_b))

    @cached_property
    def mean_time_s(self) -> float:
        """The mean time that one slot takes for one pair."""
        if self.level == 1:
            return self.period_s / self.success if self.success else math.inf
        return math.inf if self._population is None else float(self._population.durations_s.mean())

    @property
    def rate_per_s(self) -> float:
        """Pairs per second from all slots, if each is freed at its herald."""
        return self.slots / self.mean_time_s

    @cached_property
    def mean_state(self) -> PairState:
        """The mean state at the herald."""
        if self.level == 1:
            return self.nest.heralded_hop()
        if self._population is None:
            return PairState.werner(0.25)
        return PairState(self._population.states.mean(axis=0))

    @property
    def fidelity(self) -> float:
        """The mean fidelity at the herald."""
        return self.mean_state.fidelity

    @property
    def _population(self) -> Population | None:
        return None if self.nest.hopeless else sample_population(self.nest)


@dataclass(frozen=True)
class SpannedLink(LinkModel):
    """A contact with ``via``. What it says of one attempt is that of its slowest fibre.

    Its means are a guide: one lane, swaps as soon as can be, and no cutoff or lack of emitters.
    """

    fibres: tuple[LinkModel, ...] = field(default=(), repr=False)
    nodes: tuple[NodeModel, ...] = field(default=(), repr=False)

    @classmethod
    def over(
        cls, fibres: tuple[LinkModel, ...], nodes: tuple[NodeModel, ...], level: int, slots: int
    ) -> SpannedLink:
        """The contact that these fibres and nodes make, from end to end."""
        slowest = max(fibres, key=lambda fibre: fibre.mean_time_s)
        keys = {key.name: getattr(slowest, key.name) for key in fields(LinkModel)}
        keys |= {key: sum(getattr(f, key) for f in fibres) for key in ("length_km", "delay_s")}
        keys.update(a=fibres[0].a, b=fibres[-1].b, level=level, slots=slots, herald_s=0.0)
        return cls(**keys, fibres=fibres, nodes=nodes)

    def sample(self, rng: random.Random) -> tuple[float, PairState]:
        """The means, since it is a circuit that makes the pairs."""
        return self.mean_time_s, self.mean_state

    @property
    def _population(self) -> Population | None:
        nodes, fibres, generator = self.nodes, self.fibres, np.random.default_rng(0)
        survival = math.prod(node.swap_success for node in nodes[1:-1])
        if self.nest.hopeless or not survival:
            return None
        heralds_s = [spread_attempts(f.success, _DRAWS, generator) * f.period_s for f in fibres]
        swaps_s = np.maximum(heralds_s[:-1], heralds_s[1:])
        # An outcome has from half the way to nearly all of it to go to the farther end.
        done_s = swaps_s.max(axis=0) + nodes[1].swap_duration_s + 0.75 * self.delay_s
        used_s, states = [done_s, *swaps_s, done_s], PairState.werner(1.0).correlations
        for i, (left, right) in enumerate(pairwise(nodes)):
            pairs = np.broadcast_to(fibres[i].mean_state.correlations, (_DRAWS, 4, 4))
            left_s, right_s = used_s[i] - heralds_s[i], used_s[i + 1] - heralds_s[i]
            pairs = store_correlations(pairs, left.memory, left_s, right.memory, right_s)
            errors = left.swap_error, left.readout_error
            states = swap_correlations(states, pairs, *errors) if i else pairs
        # Fitted to predictions: a failed swap costs only its own stretch.
        return Population(done_s / survival ** (len(swaps_s) ** -0.25), states)


def lanes_at_once(lanes: int, *ends: NodeModel) -> int:
    """How many of a link's lanes can attempt together, with the emitters of these ends."""
    return min(lanes, *(end.emitters or lanes for end in ends))

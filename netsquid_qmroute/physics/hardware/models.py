"""What the rest of the package knows of one node's and one link's hardware."""

from __future__ import annotations

import math
import random
from dataclasses import dataclass, field, replace
from functools import cached_property

from ..noise import MemoryNoise
from ..purification import Gates
from ..states import PairState
from .multilevel_links import Nest, sample_population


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
        return (
            math.inf
            if self.nest.hopeless
            else float(sample_population(self.nest).durations_s.mean())
        )

    @property
    def rate_per_s(self) -> float:
        """Pairs per second from all slots, if each is freed at its herald."""
        return self.slots / self.mean_time_s

    @cached_property
    def mean_state(self) -> PairState:
        """The mean state at the herald."""
        if self.level == 1:
            return self.nest.heralded_hop()
        if self.nest.hopeless:
            return PairState.werner(0.25)
        return PairState(sample_population(self.nest).states.mean(axis=0))

    @property
    def fidelity(self) -> float:
        """The mean fidelity at the herald."""
        return self.mean_state.fidelity

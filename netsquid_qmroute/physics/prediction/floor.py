"""The least that a chain delivers, in closed form: far too low for a prediction, but quick."""

from __future__ import annotations

import math
from itertools import pairwise

from ..noise import MemoryNoise
from ..states import PairState
from .chain import Chain

_NOISE_FIDELITY = 0.25
# Above it all three correlations count towards the fidelity, so that no decay can raise it.
_ENTANGLED_FIDELITY = 0.5


def least_good_per_s(chain: Chain, good_fidelity: float, most_per_s: float = math.inf) -> float:
    """A floor under the steady rate of pairs that are better than ``good_fidelity``.

    ``most_per_s`` caps the rate of all pairs. The floor is 0 unless the chain ``is_plain``.
    """
    if not chain.is_plain or not (rate_per_s := _least_rate_per_s(chain)):
        return 0.0
    return min(rate_per_s, most_per_s) * _least_share_above(chain, good_fidelity, rate_per_s)


def _least_rate_per_s(chain: Chain) -> float:
    """The rate if each lane made one pair from end to end before it began the next."""
    times_s = [link.mean_time_s for link in chain.links]
    lanes = min(link.slots for link in chain.links)
    # The mean of the longest of n exponential waits, which is more than that of n links' waits.
    heralds_s = max(times_s) * sum(1 / n for n in range(1, len(times_s) + 1))
    if emitters := _emitters_of_every_link(chain):
        lanes = int(min(lanes, emitters))
    else:
        lanes, heralds_s = min(lanes, 1), sum(times_s)
    swap_s = max(node.swap_duration_s for node in chain.nodes)
    return lanes / (heralds_s + swap_s + chain.from_source_s[-1])


def _emitters_of_every_link(chain: Chain) -> float:
    """How many attempts all links can make at once."""
    ends = [node.emitters for node in (chain.nodes[0], chain.nodes[-1]) if node.emitters]
    repeaters = [node.emitters // 2 for node in chain.nodes[1:-1] if node.emitters]
    return min(ends + repeaters, default=math.inf)


def _least_share_above(chain: Chain, fidelity: float, rate_per_s: float) -> float:
    """By Markov's inequality, from the decay that a pair can bear and the most that it averages."""
    fidelity = max(fidelity, _ENTANGLED_FIDELITY)
    fresh = PairState(chain.swapped(link.mean_state.correlations for link in chain.links))
    if fresh.fidelity <= fidelity:
        return 0.0
    bearable = math.log((fresh.fidelity - _NOISE_FIDELITY) / (fidelity - _NOISE_FIDELITY))
    # A node stores the qubits of only one link at a time, and Little's law gives their mean wait.
    stored = map(max, pairwise((0, *(link.slots for link in chain.links), 0)))
    decay_per_s = sum(
        qubits * _fastest_decay_per_s(node.memory)
        for node, qubits in zip(chain.nodes, stored, strict=True)
    )
    return max(0.0, 1 - decay_per_s / rate_per_s / bearable)


def _fastest_decay_per_s(memory: MemoryNoise) -> float:
    # A qubit that relaxes towards a pole can lose more than one that only forgets.
    return max(memory.transverse_rate_per_s, (1 + memory.rest_z) * memory.longitudinal_rate_per_s)

"""What purification on one link gives, in closed form, for an average pair."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

from ..hardware.models import LinkModel, NodeModel, lanes_at_once
from ..purification import purify
from ..states import PairState
from .chain import Chain


@dataclass(frozen=True)
class PurifiedLink:
    """The rate and the state after the last round, and each round's chance of success."""

    rate_per_s: float
    state: PairState
    chances: tuple[float, ...]


def purified_link_of(chain: Chain, index: int) -> PurifiedLink:
    """One link of a chain, if its purified pairs are taken at once. It must make pairs."""
    a, b = chain.nodes[index : index + 2]
    return _purified(chain.links[index], a, b, chain.rounds, chain.protocol)


@lru_cache(maxsize=1024)
def _purified(
    link: LinkModel, a: NodeModel, b: NodeModel, rounds: int, protocol: str
) -> PurifiedLink:
    # Half the time, each round has a pair that waits for its partner and holds a slot.
    attempting = min(link.slots - rounds / 2, lanes_at_once(link.slots, a, b))
    rate_per_s = attempting / (link.mean_time_s + link.delay_s * (1 - 0.5**rounds))
    state, chances = link.mean_state, []
    for _ in range(rounds):
        wait_s = 1 / rate_per_s
        attempts = attempting * wait_s / link.period_s
        older = state.stored(a.memory, wait_s, b.memory, wait_s).dephased(
            a.coherence_after(attempts), b.coherence_after(attempts)
        )
        chance, state = purify(state, older, protocol, a.gates, b.gates)
        state = state.stored(a.memory, link.delay_s, b.memory, link.delay_s)
        chances.append(chance)
        rate_per_s *= max(chance, 1e-12) / 2
    return PurifiedLink(rate_per_s, state, tuple(chances))

"""The most that any cutoff and swap order can get out of a path, in closed form."""

from __future__ import annotations

import math

from ...physics import PairState, purify, secret_key_fraction
from ...physics.hardware.models import lanes_at_once
from ...physics.prediction.chain import Chain
from ...physics.prediction.obstacles import lack_of_slots
from ...physics.purification import MOST_ROUNDS
from ..path_utility import Needs, PathUtility


class Ceiling:
    """A path with its rounds of link purification, if no qubit ever waited and no swap failed.

    ``per_pair`` is the most good pairs, or secret bits, that one of its raw pairs can give.
    ``pairs_per_s`` is 0 if it lacks the slots.
    """

    def __init__(self, utility: PathUtility, objective: str) -> None:
        # The utility's own chain may take predictions, to deal out the positions of pools.
        chain, states = Chain.along(utility.equipment, utility.path, utility.needs.use), []
        self.pairs_per_s = 0.0 if lack_of_slots(chain) else math.inf
        for link, a, b in zip(chain.links, chain.nodes, chain.nodes[1:], strict=False):
            state, per_s = link.mean_state, lanes_at_once(link.slots, a, b) / link.mean_time_s
            for _ in range(chain.rounds):
                chance, state = purify(state, state, chain.protocol, a.gates, b.gates)
                per_s *= chance / 2
            states.append(state.correlations)
            self.pairs_per_s = min(self.pairs_per_s, per_s)
        self.per_pair = _worth_of(PairState(chain.swapped(states)), chain, utility.needs, objective)


def _worth_of(pair: PairState, chain: Chain, needs: Needs, objective: str) -> float:
    as_it_is = float(pair.fidelity > needs.good_fidelity)
    if objective == "key":
        as_it_is = secret_key_fraction(*pair.error_rates)
    if needs.min_fidelity is None:
        return as_it_is
    most, share, ends = as_it_is * (pair.fidelity >= needs.min_fidelity), 1.0, chain.nodes
    for _ in range(MOST_ROUNDS if needs.purifies else 0):
        chance, pair = purify(pair, pair, needs.purification or "", ends[0].gates, ends[-1].gates)
        share *= chance / 2
        most = max(most, share * (pair.fidelity >= needs.min_fidelity))
    return most

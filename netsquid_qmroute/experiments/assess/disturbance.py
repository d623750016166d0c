"""What a path loses where other paths' attempts dephase the qubits that it stores."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise, starmap
from operator import mul

from ...physics import Equipment
from ...physics.hardware.models import LinkModel, NodeModel
from ...physics.noise import MemoryNoise
from ...routing.path_predictions import loss
from ...routing.path_utility import PathUtility
from ...routing.sharing.expected import expected_per_s
from ...routing.sharing.in_turn import InTurn, in_turn
from ...routing.sharing.max_min import fair_shares
from ...routing.sharing.rates import Traffic, all_pairs_per_s

# For each node, a number of lanes on its link to each neighbour.
_Lanes = Mapping[str, Mapping[str, float]]
# Rates of dephasing are rounded, so that most failures need no new prediction.
_STEPS_PER_DOUBLING = 4
_LEAST_COHERENCE = 1e-12


class Disturbance:
    """A path's own prediction counts only its own attempts. This keeps those with others' too."""

    def __init__(self) -> None:
        self._disturbed = cache(_disturbed)

    def expected_per_s(self, traffic: Sequence[Traffic]) -> list[float]:
        """What each path is predicted to get beside the others."""
        rates = expected_per_s(traffic)
        if not any(one.utility.chain.dephases for one in traffic):
            return rates
        bids = [one.bid() for one in traffic]
        turns = in_turn(bids, fair_shares(bids))
        each = zip(traffic, turns, _dephasing(traffic, turns), rates, strict=True)
        return list(starmap(self._left_of, each))

    def _left_of(
        self, one: Traffic, turn: InTurn, per_s: tuple[float, ...], rate_per_s: float
    ) -> float:
        if not rate_per_s or not any(per_s) or _stays_good(one, turn, per_s):
            return rate_per_s
        quiet, disturbed = self._disturbed(one.utility, _whole_lanes(turn), per_s)
        worth_per_s = disturbed.per_s(one.objective, rough=True, capped=False)
        if rate_per_s >= one.most_per_s:
            # It gets the pairs that it asks for, but they are worse.
            return one.asked_per_s * worth_per_s / (all_pairs_per_s(disturbed, True) or math.inf)
        pairs_per_s = _between(one, turn, lambda each: all_pairs_per_s(each, one.rough))
        before_per_s = _between(one, turn, lambda each: each.per_s(one.objective, one.rough, False))
        # Both predictions draw the same times, so their ratio is good even though they are rough.
        worth = worth_per_s / (all_pairs_per_s(quiet, True) or math.inf)
        return rate_per_s * pairs_per_s / (before_per_s or math.inf) * worth


def _dephasing(traffic: Sequence[Traffic], turns: Sequence[InTurn]) -> Iterator[tuple[float, ...]]:
    """For each path, the rate of dephasing that the others add at each of its nodes."""
    own = list(map(_attempting, traffic, turns))
    everyone = defaultdict[str, dict[str, float]](lambda: defaultdict(float))
    for attempting in own:
        for name, links in attempting.items():
            for neighbour, lanes in links.items():
                everyone[name][neighbour] += lanes
    for one, turn, attempting in zip(traffic, turns, own, strict=True):
        held = _at_nodes(one.utility.path, _whole_lanes(turn))
        yield tuple(
            _added_per_s(one.utility, name, everyone[name], attempting[name], held[name])
            for name in one.utility.path
        )


def _whole_lanes(turn: InTurn) -> tuple[int, ...]:
    return tuple(map(round, turn.lanes.tolist()))


def _between(one: Traffic, turn: InTurn, figure: Callable[[PathUtility], float]) -> float:
    """A figure in its turn, from those on its fewest lanes and on all."""
    fewest = figure(one.utility.on_fewest_lanes) if turn.fullness < 1 else 0.0
    return fewest + (figure(one.utility) - fewest) * turn.fullness


def _at_nodes(path: Sequence[str], by_link: Sequence[float]) -> _Lanes:
    lanes: dict[str, dict[str, float]] = {name: {} for name in path}
    for (a, b), count in zip(pairwise(path), by_link, strict=True):
        lanes[a][b] = lanes[b][a] = count
    return lanes


def _attempting(one: Traffic, turn: InTurn) -> _Lanes:
    """The lanes on which a path attempts, as a mean in time."""
    utility, chain = one.utility, one.utility.chain
    survival = math.prod(node.swap_success for node in chain.nodes[1:-1])
    raw_per_s = _between(one, turn, lambda each: each.raw(one.rough).rate_per_s)
    # A path that delivers nothing goes on trying.
    pace_per_s = raw_per_s / survival if raw_per_s and survival else math.inf
    heralds_per_s = math.ldexp(min(turn.most_per_s, pace_per_s), chain.rounds)
    times_s = utility.footprint.link_times_s
    return _at_nodes(utility.path, [turn.time * heralds_per_s * time_s for time_s in times_s])


def _added_per_s(
    utility: PathUtility,
    name: str,
    everyone: Mapping[str, float],
    own: Mapping[str, float],
    held: Mapping[str, float],
) -> float:
    """What others add at a node during a path's turn, on the lanes that it leaves them."""
    node = utility.equipment.node(name)
    # Where emitters are limited, the model of their sharing counts the attempts.
    if not node.attempt_dephasing or node.emitters:
        return 0.0
    lanes = attempts_per_s = 0.0
    for neighbour, total in everyone.items():
        link = utility.equipment.link(name, neighbour)
        others = min(total - own.get(neighbour, 0.0), link.slots - held.get(neighbour, 0.0))
        lanes += others
        attempts_per_s += others / link.period_s
    room = (node.memories_per_node or math.inf) - sum(held.values())
    if min(lanes, room, attempts_per_s) <= 0:
        return 0.0
    harm = -math.log(max(node.coherence_after(1), _LEAST_COHERENCE))
    per_s = harm * attempts_per_s * min(1.0, room / lanes)
    return per_s and 2 ** (round(math.log2(per_s) * _STEPS_PER_DOUBLING) / _STEPS_PER_DOUBLING)


def _stays_good(one: Traffic, turn: InTurn, per_s: Sequence[float]) -> bool:
    """Whether all its pairs can plainly bear this dephasing, which saves a prediction."""
    # A node stores one link's qubits at a time, and Little's law gives their mean wait.
    stored = map(max, pairwise((0, *_whole_lanes(turn), 0)))
    decay, needs = sum(map(mul, per_s, stored)) / turn.most_per_s, one.utility.needs
    bearable = loss(max(needs.good_fidelity, needs.min_fidelity or 0.0)) - decay
    if one.objective == "key" or bearable <= 0:
        return False
    return one.utility.raw(one.rough).share_above((1 + 3 * math.exp(-bearable)) / 4) == 1


def _disturbed(
    utility: PathUtility, lanes: tuple[int, ...], per_s: tuple[float, ...]
) -> tuple[PathUtility, PathUtility]:
    """A path on these lanes, without this dephasing at its nodes and with it."""
    quiet = utility.on_lanes(lanes)
    equipment = _DephasedEquipment(quiet.equipment, dict(zip(quiet.path, per_s, strict=True)))
    return quiet, PathUtility(equipment, quiet.path, quiet.needs, quiet.healthy)


@dataclass(frozen=True)
class _DephasedMemory(MemoryNoise):
    """A memory whose qubits lose their phase sooner."""

    memory: MemoryNoise
    per_s: float

    @property
    def rest_z(self) -> float:  # type: ignore[override]
        return self.memory.rest_z

    @property
    def transverse_rate_per_s(self) -> float:
        return self.memory.transverse_rate_per_s + self.per_s

    @property
    def longitudinal_rate_per_s(self) -> float:
        return self.memory.longitudinal_rate_per_s


class _DephasedEquipment(Equipment):
    """The links are as they were, since attempts harm a qubit only from its herald on."""

    def __init__(self, quiet: Equipment, per_s: Mapping[str, float]) -> None:
        vars(self).update(vars(quiet))
        self._quiet, self._per_s = quiet, per_s

    def node(self, name: str) -> NodeModel:
        node = self._quiet.node(name)
        return replace(node, memory=_DephasedMemory(node.memory, self._per_s.get(name, 0.0)))

    def link(self, a: str, b: str) -> LinkModel:
        return self._quiet.link(a, b)

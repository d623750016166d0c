"""Exact pair states without matrices.

Storage noise, Pauli corrections and swaps keep a pair within five numbers: the correlations
<XX>, <YY> and <ZZ>, and each qubit's <Z>. A purified or a measured state may lie outside
that family, and then the pair carries a full ``PairState``. Noise is applied when a qubit
is next used.
"""

from __future__ import annotations

import random
from math import exp

import numpy as np

from ...physics import PairState, purification_branches
from ...physics.noise import NO_NOISE
from ...physics.purification import Gates
from ...physics.states import Reals
from ...protocols.host import FLIP_X, FLIP_Z
from ...protocols.settings import Purification
from ..clock import Clock
from ..world.backend import Inspection
from ..world.nodes import MemoryPosition, PhysicalNode

Numbers = tuple[float, float, float, float, float]

_MOST_KNOWN_STATES = 256
# The ``since`` of a qubit that no longer ages: later than any tick.
_SUSPENDED = 10**40
_OUTSIDE_FAMILY = ~np.eye(4, dtype=bool)
_OUTSIDE_FAMILY[3, 0] = _OUTSIDE_FAMILY[0, 3] = False
_ROUNDING = 1e-14
# By outcome of a swap, <II>, <XX>, <YY> and <ZZ> of the Bell state that it found.
_FOUND = np.array([[1.0, 1, -1, 1], [1, 1, 1, -1], [1, -1, 1, 1], [1, -1, -1, -1]])


class Qubit:
    """One half of a pair, aged up to tick ``since``. Its partner keeps it once it is discarded."""

    __slots__ = ("discarded", "pair", "since", "z")
    discarded: bool
    pair: QubitPair
    since: int
    z: float


class QubitPair:
    """Two qubits. If ``plain``, both age and have <Z> = 0, and there is no ``full`` state.

    ``half_purified`` is the sacrificed pair, outcome and gates of the end that went first.
    """

    __slots__ = ("damaged", "first", "full", "half_purified", "plain", "second", "xx", "yy", "zz")
    damaged: bool
    first: Qubit
    full: PairState | None
    half_purified: tuple[QubitPair, int, Gates] | None
    plain: bool
    second: Qubit
    xx: float
    yy: float
    zz: float

    def partner(self, qubit: Qubit) -> Qubit:
        """The other qubit."""
        return self.second if qubit is self.first else self.first

    def state(self, first: Qubit) -> PairState:
        """The full state, with ``first`` as its first qubit."""
        if self.full is None:
            correlations = np.diag([1.0, self.xx, self.yy, self.zz])
            correlations[3, 0], correlations[0, 3] = self.first.z, self.second.z
        else:
            correlations = self.full.correlations
        return PairState.from_correlations(correlations if first is self.first else correlations.T)

    def set_state(self, first: Qubit, state: PairState) -> None:
        """Carry this full state from now on, with ``first`` as its first qubit."""
        self.first, self.second = first, self.partner(first)
        self.full = state
        self.plain = False

    def simplify(self) -> None:
        """Go back to five numbers, if they say all that the full state does."""
        if self.full is not None and _in_family(self.full):
            self.xx, self.yy, self.zz, self.first.z, self.second.z = _five_numbers(self.full)
            self.full = None


def _five_numbers(state: PairState) -> Numbers:
    at = state.correlations.item
    return at(1, 1), at(2, 2), at(3, 3), at(3, 0), at(0, 3)


def _in_family(state: PairState) -> bool:
    return bool(np.abs(state.correlations[_OUTSIDE_FAMILY]).max() < _ROUNDING)


def _join_five(far_left: Qubit, far_right: Qubit, kept: float, read: float, draw: float) -> int:
    """Swap two pairs of the family into the left one. ``draw``, from 0 to 4, picks the outcome."""
    left, right = far_left.pair, far_right.pair
    one, two = left.partner(far_left), right.partner(far_right)
    # Half the time the outcome has FLIP_Z; polarised qubits favour even parity.
    even = (draw % 2) < 1 + kept * one.z * two.z
    along = kept if even else -kept
    weight = 1 + along * one.z * two.z
    left.zz, far_left.z, far_right.z = (
        (far_left.z * far_right.z + along * left.zz * right.zz) / weight,
        (far_left.z + along * left.zz * two.z) / weight,
        (far_right.z + along * right.zz * one.z) / weight,
    )
    across = (-kept if draw >= 2 else kept) / weight
    left.xx *= across * right.xx
    left.yy *= (-across if even else across) * read * right.yy
    left.plain = not (far_left.z or far_right.z or _SUSPENDED in (far_left.since, far_right.since))
    return (0 if even else FLIP_X) | (FLIP_Z if draw >= 2 else 0)


def _join_full(far_left: Qubit, far_right: Qubit, kept: float, read: float, draw: float) -> int:
    """As ``_join_five``, for any two states."""
    left, right = far_left.pair, far_right.pair
    measured = _FOUND * (1.0, kept, kept * read, kept)
    outer, inner = left.state(far_left).correlations, right.state(far_right).correlations.T
    joined: Reals = (outer * measured[:, None, :]) @ inner
    weights = np.maximum(joined[:, 0, 0], 0.0).cumsum()
    flips = int(np.searchsorted(weights, draw / 4 * weights[-1], side="right"))
    left.set_state(far_left, PairState(joined[flips] / joined[flips, 0, 0]))
    return flips


class ExactQubits:
    """The embedded engine's ``Qubits``."""

    def __init__(self, clock: Clock, rng: random.Random) -> None:
        self._clock = clock
        self._random = rng.random
        # By identity, as hashing a state is slow. Each entry keeps its state, and so its id, alive.
        self._known: dict[int, tuple[PairState, Numbers, bool]] = {}

    def entangle(self, a: MemoryPosition, b: MemoryPosition, state: PairState, age: int) -> None:
        known = self._known.get(id(state))
        if known is None:
            if len(self._known) >= _MOST_KNOWN_STATES:
                self._known.clear()
            known = self._known[id(state)] = state, _five_numbers(state), _in_family(state)
        _, numbers, in_family = known
        # Filling these in here is quicker than constructors of their own.
        pair = QubitPair()
        first = a.qubit = pair.first = Qubit()
        second = b.qubit = pair.second = Qubit()
        pair.xx, pair.yy, pair.zz, first.z, second.z = numbers
        first.pair = second.pair = pair
        first.since = second.since = self._clock.now - age
        first.discarded = second.discarded = pair.damaged = False
        pair.plain = not (first.z or second.z)
        pair.full = pair.half_purified = None
        if not in_family:
            pair.set_state(first, state)

    def move(self, old: MemoryPosition, new: MemoryPosition) -> None:
        new.qubit, new.attempts, old.qubit = old.qubit, old.attempts, None

    def discard(self, position: MemoryPosition) -> None:
        qubit: Qubit | None = position.qubit
        if qubit is not None:
            position.qubit, qubit.discarded, pair = None, True, qubit.pair
            if pair.first.discarded and pair.second.discarded:
                # As after a swap, this spares the garbage collector a cycle.
                del pair.first, pair.second

    def destroy(self, position: MemoryPosition) -> None:
        qubit: Qubit | None = position.qubit
        if qubit is None:
            return
        pair = qubit.pair
        pair.damaged = True
        pair.xx = pair.yy = pair.zz = qubit.z = 0.0
        qubit.since = max(qubit.since, self._clock.now)
        if pair.full is not None:
            self._scale(qubit, (0.0, 0.0, 0.0))

    def suspend(self, position: MemoryPosition, ago: int = 0) -> None:
        if not ago:
            self._age(position)
        position.qubit.since = _SUSPENDED
        position.qubit.pair.plain = False

    def mark_damaged(self, position: MemoryPosition) -> None:
        position.qubit.pair.damaged = True

    def on_noise_change(self, node: PhysicalNode) -> None:
        """Nothing to do: ageing reads the node's history."""

    def swap(self, first: MemoryPosition, second: MemoryPosition) -> int:
        node = first.node
        one: Qubit = first.qubit
        two: Qubit = second.qubit
        left, right = one.pair, two.pair
        far_left = left.second if one is left.first else left.first
        far_right = right.second if two is right.first else right.first
        kept, read = node.swap_shares
        draw = self._random() * 4.0
        if node.steady and left.plain and right.plain:
            waited = one.since + two.since - 2 * self._clock.now
            across = kept * exp(node.transverse_per_tick * waited)
            along = kept * exp(node.longitudinal_per_tick * waited)
            flips = int(draw)
            if flips & FLIP_Z:
                across = -across
            left.xx *= across * right.xx
            if flips & FLIP_X:
                left.yy *= across * read * right.yy
                left.zz *= -along * right.zz
            else:
                left.yy *= -across * read * right.yy
                left.zz *= along * right.zz
        else:
            self._age(first)
            self._age(second)
            join = _join_full if left.full or right.full else _join_five
            flips = join(far_left, far_right, kept, read, draw)
            left.damaged |= node.spoils_swaps
        if right.damaged:
            left.damaged = True
        left.first, left.second = far_left, far_right
        far_right.pair = left
        # Without this cycle the spent objects go at once, and the garbage collector can rest.
        del two.pair
        first.qubit = second.qubit = None
        return flips

    def correct(self, position: MemoryPosition, flips: int) -> None:
        qubit: Qubit = position.qubit
        if not position.node.steady:
            # Decay towards |0> does not commute with a flip.
            self._age(position)
        x_sign = -1.0 if flips & FLIP_Z else 1.0
        z_sign = -1.0 if flips & FLIP_X else 1.0
        pair = qubit.pair
        pair.xx *= x_sign
        pair.yy *= x_sign * z_sign
        pair.zz *= z_sign
        qubit.z *= z_sign
        if pair.full is not None:
            self._scale(qubit, (x_sign, x_sign * z_sign, z_sign))

    def purify(
        self,
        kept: MemoryPosition,
        spent: MemoryPosition,
        protocol: Purification,
        at_source: bool,
        shared_seed: int,
    ) -> int:
        """The ends' halves commute, so the first draws its outcome and the second does the rest."""
        self._age(kept)
        self._age(spent)
        pair, other = kept.qubit.pair, spent.qubit.pair
        for qubit in (kept.qubit, spent.qubit):
            at_a = qubit if at_source else qubit.pair.partner(qubit)
            qubit.pair.set_state(at_a, qubit.pair.state(at_a))
        spent.qubit = None
        earlier, pair.half_purified = pair.half_purified, None
        own = 0 if at_source else 1
        # The first end's chances do not depend on the other's gates.
        gates = [kept.node.actual.gates] * 2
        pair.damaged |= kept.node.spoils_purification
        if earlier is not None:
            first_spent, first_outcome, gates[1 - own] = earlier
        branches = purification_branches(pair.full, other.full, protocol, *gates)
        if earlier is not None:
            branches = {k: branch for k, branch in branches.items() if k[1 - own] == first_outcome}
        draw = self._random() * sum(chance for chance, _ in branches.values())
        outcome = int(draw >= sum(c for key, (c, _) in branches.items() if key[own] == 0))
        if earlier is None:
            pair.half_purified = other, outcome, gates[own]
        else:
            pair.full = next(state for key, (_, state) in branches.items() if key[own] == outcome)
            pair.damaged = pair.damaged or other.damaged
            if first_spent is not other:
                self.destroy(kept)
            pair.simplify()
        return outcome

    def inspect(self, a: MemoryPosition, b: MemoryPosition) -> Inspection:
        one: Qubit = a.qubit
        two: Qubit = b.qubit
        pair = one.pair
        here, there = a.node, b.node
        if pair.plain and here.steady and there.steady and two.pair is pair:
            now = self._clock.now
            first, second = one.since - now, two.since - now
            across = exp(here.transverse_per_tick * first + there.transverse_per_tick * second)
            along = exp(here.longitudinal_per_tick * first + there.longitudinal_per_tick * second)
            xx, yy, zz = pair.xx * across, pair.yy * across, pair.zz * along
        else:
            self._age(a)
            self._age(b)
            if two.pair is not pair:
                # Strangers, which a protocol should never deliver, share no correlation.
                xx, yy, zz = 0.0, 0.0, one.z * two.z
            elif pair.full is not None:
                xx, yy, zz, _, _ = _five_numbers(pair.full)
            else:
                xx, yy, zz = pair.xx, pair.yy, pair.zz
        return (1 + xx - yy + zz) / 4, (1 - xx) / 2, (1 - zz) / 2, pair.damaged

    def _age(self, position: MemoryPosition) -> None:
        qubit: Qubit = position.qubit
        pair, node, now = qubit.pair, position.node, self._clock.now
        if qubit.since == _SUSPENDED:
            return
        for noise, time_s in node.spells(qubit.since, now):
            if noise is not node.model.memory:
                pair.damaged = True
            if pair.full is not None:
                pair.set_state(qubit, pair.state(qubit).stored(noise, time_s, NO_NOISE, 0.0))
                continue
            across = exp(-noise.transverse_rate_per_s * time_s)
            along = exp(-noise.longitudinal_rate_per_s * time_s)
            settled = (1 - along) * noise.rest_z
            pair.xx *= across
            pair.yy *= across
            pair.zz = along * pair.zz + settled * pair.partner(qubit).z
            qubit.z = along * qubit.z + settled
            if qubit.z:
                pair.plain = False
        qubit.since = now
        if node.dephases:
            self._dephase(position, node.attempts(now))

    def _dephase(self, position: MemoryPosition, attempts: float) -> None:
        left, degraded = position.node.attempt_harm(position.attempts, attempts)
        position.attempts = attempts
        pair = position.qubit.pair
        pair.damaged |= degraded
        pair.xx *= left
        pair.yy *= left
        if pair.full is not None:
            self._scale(position.qubit, (left, left, 1.0))

    @staticmethod
    def _scale(qubit: Qubit, factors: tuple[float, float, float]) -> None:
        """Scale one qubit's X, Y and Z in a full state."""
        scaled = np.array((1.0, *factors))[:, None] * qubit.pair.state(qubit).correlations
        qubit.pair.set_state(qubit, PairState.from_correlations(scaled))

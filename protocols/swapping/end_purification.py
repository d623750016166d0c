"""Reaching a minimum fidelity: the source checks each pair, and purifies those that fall short.

No node can see a state. The source works one out from the pair's track and the hardware's
specification, so a pair damaged by an unnoticed failure still gets through. It cannot know how
late its verdict will arrive either, so the end that delivers last checks again with real times.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from ..host import Host
from ..knowledge.static_map import Atlas
from ..link.circuit_state import BUSY, PAIRED, Slot, StorageAge
from ..link.neighbours import Neighbours
from ..messages import (
    Accept,
    Circuit,
    EndPair,
    Estimate,
    HalfRound,
    History,
    Purified,
    Purify,
    Revoke,
)
from .qubit_store import QubitStore
from .state_estimator import Estimator

# A second check of the same sums must not fail by their rounding.
_ROUNDING = 1e-12
# Each hop's delay is rounded to a picosecond, so a message within this is on time.
_ON_TIME_S = 1e-10


@dataclass(slots=True)
class _Candidate:
    """A pair at the source. Its estimate has the target's attempts up to ``counted_s``."""

    circuit: Circuit
    pair: EndPair
    estimate: Estimate
    counted_s: float
    rounds: int = 0


class _OpenRound(NamedTuple):
    """A purification of which the source has done its half, and the pair if all goes to plan."""

    kept: _Candidate
    spent: _Candidate
    half: HalfRound
    expected: _Candidate
    final: bool


class _Assumption(NamedTuple):
    """What the source cannot know: a message's delay, and how fast each end will attempt.

    The target stops after ``target_fill`` attempts, when its other lanes all hold a pair.
    """

    delay_s: float
    source_per_s: float
    target_per_s: float = 0.0
    target_fill: float = 0.0

    def target_attempts(self, time_s: float) -> float:
        return min(self.target_per_s * time_s, self.target_fill)


class EndPurification:
    """End-to-end recurrence purification: two pairs of one round make a pair of the next.

    ``minimum_of`` gives the ``min_fidelity`` of a demand from this node, while it is being served.
    """

    def __init__(
        self,
        host: Host,
        neighbours: Neighbours,
        atlas: Atlas,
        store: QubitStore,
        estimator: Estimator,
        minimum_of: Callable[[int], float | None],
    ) -> None:
        self._host = host
        self._relay = neighbours.relay
        self._jitter_s = atlas.settings.classical.jitter_s
        self._store = store
        self._estimator = estimator
        self._minimum_of = minimum_of
        self._waiting: dict[tuple[str, int], _Candidate] = {}
        self._unconfirmed: dict[int, _OpenRound] = {}
        # At the target, what the source has asked of pairs that are still being corrected.
        self._postponed: list[Callable[[], None]] = []

    def on_pair(self, slot: Slot, history: History) -> None:
        """Take a pair whose swaps and correction are done."""
        if slot.port.faces_source:
            postponed, self._postponed = self._postponed, []
            for request in postponed:
                request()
            return
        circuit, estimate = slot.circuit, self._estimator.joined(slot, history)
        last_link_s = history[-1].onward_link_s if history else slot.herald_s
        pair = EndPair(slot.pair, slot.far_pair)
        if self._waiting or self._unconfirmed:
            self._forget_dropped()
        self._check_fidelity(slot, _Candidate(circuit, pair, estimate, last_link_s))

    def _check_fidelity(self, slot: Slot, candidate: _Candidate) -> None:
        circuit = candidate.circuit
        if (minimum := self._minimum_of(circuit.demand)) is None:
            self._store.drop(slot)
            return
        foresee = partial(self._on_arrival, slot, candidate)
        if self._passes(slot, minimum, foresee(self._lucky(slot)), foresee):
            self._accept(slot, candidate, minimum)
        elif candidate.rounds >= (circuit.max_rounds or 0):
            self._reject(slot)
        else:
            key = circuit.id, candidate.rounds
            older = self._waiting.pop(key, None)
            if older and (older_slot := self._paired(older.pair.at_source)):
                self._purify(slot, candidate, older_slot, older, minimum)
            else:
                self._waiting[key] = candidate

    def _lucky(self, slot: Slot) -> _Assumption:
        """No message is late, and the target makes no attempt."""
        return _Assumption(slot.circuit.delay_s, self._estimator.most_attempts_per_s(slot))

    def _passes(
        self,
        slot: Slot,
        minimum: float,
        lucky: _Candidate,
        foresee: Callable[[_Assumption], _Candidate],
    ) -> bool:
        """Whether to deliver a pair, of which ``foresee`` gives the state at delivery.

        One that needs luck is tried only if another round would not make it a safe one.
        """
        circuit = lucky.circuit
        if lucky.estimate.state.fidelity < minimum:
            return False
        jitter_s = self._jitter_s * (len(circuit.path) - 1) / 2
        target_per_s, target_fill = self._estimator.target_attempts(circuit)
        if not circuit.max_rounds or not (jitter_s or target_per_s):
            return True
        source_per_s = self._estimator.most_attempts_per_s(slot)
        usual = _Assumption(circuit.delay_s + jitter_s, source_per_s, target_per_s, target_fill)
        pair = foresee(usual)
        if pair.estimate.state.fidelity >= minimum or pair.rounds >= circuit.max_rounds:
            return True
        purer = self._after_round(pair, pair, HalfRound(pair.estimate.time_s), usual)
        return purer.estimate.state.fidelity < minimum

    def _on_arrival(self, slot: Slot, pair: _Candidate, guess: _Assumption) -> _Candidate:
        """A pair as it will be when an ``Accept`` sent now reaches the target."""
        due_s = self._host.now() + guess.delay_s
        here = self._estimator.age(slot, pair.estimate.time_s)
        if pair.circuit.measure:
            there = StorageAge()
        else:
            wait_s = due_s - pair.estimate.time_s
            here = StorageAge(wait_s, here.attempts + guess.source_per_s * guess.delay_s)
            there = StorageAge(wait_s, guess.target_attempts(due_s - pair.counted_s))
        state = self._estimator.worn(pair.estimate.state, pair.circuit.path, here, there)
        return _Candidate(pair.circuit, pair.pair, Estimate(state, due_s), due_s, pair.rounds)

    def _after_round(
        self, kept: _Candidate, spent: _Candidate, half: HalfRound, guess: _Assumption
    ) -> _Candidate:
        """The kept pair as it will be when the source hears that this round has succeeded."""
        path, delay_s = kept.circuit.path, guess.delay_s
        there_s = half.at_s + delay_s
        attempts = (guess.target_attempts(there_s - pair.counted_s) for pair in (kept, spent))
        far_half = HalfRound(there_s, *attempts)
        state = self._estimator.purified(path, kept.estimate, spent.estimate, half, far_half).state
        here = StorageAge(delay_s, guess.source_per_s * 2 * delay_s)
        state = self._estimator.worn(
            state, path, here, StorageAge(delay_s, guess.target_per_s * delay_s)
        )
        heard_s = there_s + delay_s
        return _Candidate(
            kept.circuit, kept.pair, Estimate(state, heard_s), heard_s, kept.rounds + 1
        )

    def _accept(self, slot: Slot, pair: _Candidate, minimum: float) -> None:
        circuit, estimator, estimate = pair.circuit, self._estimator, pair.estimate
        here = estimator.age(slot, estimate.time_s)
        if any(here):
            there = StorageAge(0.0 if circuit.measure else here.time_s)
            state = estimator.worn(estimate.state, circuit.path, here, there)
            estimate = Estimate(state, self._host.now())
        attempts_per_s = estimator.most_attempts_per_s(slot)
        self._relay(circuit.path[1:], Accept(circuit, pair.pair, estimate, minimum, attempts_per_s))
        self._store.deliver(slot)

    def _reject(self, slot: Slot) -> None:
        self._host.emit("below_minimum", demand=slot.port.entry.circuit.demand)
        self._store.drop(slot)

    def _purify(
        self, slot: Slot, kept: _Candidate, spent_slot: Slot, spent: _Candidate, minimum: float
    ) -> None:
        circuit, protocol = kept.circuit, self._estimator.protocol
        half = self._estimator.half_round(slot, spent_slot)
        foresee = partial(self._after_round, kept, spent, half)
        expected = foresee(self._lucky(slot))
        final = self._passes(slot, minimum, expected, foresee)
        self._unconfirmed[slot.pair] = _OpenRound(kept, spent, half, expected, final)
        outcome = self._host.purify(slot.number, spent_slot.number, protocol, True, spent_slot.pair)
        self._store.free(spent_slot)
        self._relay(circuit.path[1:], Purify(circuit, kept.pair, spent.pair, outcome, final))

    def on_purified(self, _sender: str, news: Purified) -> None:
        """At the source, go on with a pair whose purification succeeded."""
        done, slot = self._unconfirmed.pop(news.pair, None), self._paired(news.pair)
        if not done or not slot:
            return
        on_time = self._host.now() <= done.expected.estimate.time_s + _ON_TIME_S
        as_expected = on_time and not self._estimator.ends_dephase(done.kept.circuit.path)
        pair = done.expected if as_expected else self._as_reported(done, news)
        if not done.final:
            self._check_fidelity(slot, pair)
        elif as_expected or self._still_passes(slot, pair, news):
            self._store.deliver(slot)
        else:
            self._reject(slot)

    def _as_reported(self, done: _OpenRound, news: Purified) -> _Candidate:
        kept, circuit = done.kept, done.kept.circuit
        far_half = news.half or HalfRound(done.half.at_s + circuit.delay_s)
        estimate = self._estimator.purified(
            circuit.path, kept.estimate, done.spent.estimate, done.half, far_half
        )
        return _Candidate(circuit, kept.pair, estimate, far_half.at_s, kept.rounds + 1)

    def _still_passes(self, slot: Slot, pair: _Candidate, news: Purified) -> bool:
        here = self._estimator.age(slot, pair.estimate.time_s)
        there = StorageAge(here.time_s, here.time_s * news.attempts_per_s)
        state = self._estimator.worn(pair.estimate.state, pair.circuit.path, here, there)
        return state.fidelity >= (self._minimum_of(pair.circuit.demand) or 0.0) - _ROUNDING

    def on_accept(self, sender: str, accept: Accept) -> None:
        """At the target, deliver a pair that the source has passed, unless it has since decayed."""
        if self._is_busy(accept.pair):
            self._postponed.append(partial(self.on_accept, sender, accept))
        elif (slot := self._paired(accept.pair.at_target)) is None:
            self._relay(accept.circuit.path[-2::-1], Revoke(accept.pair.at_source))
        elif self._has_decayed(slot, accept):
            self._reject(slot)
        else:
            self._store.deliver(slot)

    def _has_decayed(self, slot: Slot, accept: Accept) -> bool:
        if accept.estimate is None:
            return False
        here = self._estimator.age(slot, accept.estimate.time_s)
        allowed_s = 0.0 if accept.circuit.measure else accept.circuit.delay_s + _ON_TIME_S
        if here.time_s <= allowed_s and not here.attempts:
            return False
        wait_s = 0.0 if accept.circuit.measure else here.time_s
        there = StorageAge(wait_s, wait_s * accept.attempts_per_s)
        state = self._estimator.worn(accept.estimate.state, accept.circuit.path, there, here)
        return state.fidelity < accept.minimum - _ROUNDING

    def on_purify(self, sender: str, order: Purify) -> None:
        """At the target, do the second half of a purification and report how it went."""
        if self._is_busy(order.kept) or self._is_busy(order.sacrificed):
            self._postponed.append(partial(self.on_purify, sender, order))
            return
        to_source, estimator = order.circuit.path[-2::-1], self._estimator
        kept, spent = self._paired(order.kept.at_target), self._paired(order.sacrificed.at_target)
        if not kept or not spent:
            self._relay(to_source, Revoke(order.kept.at_source))
            if left := kept or spent:
                self._store.drop(left)
            return
        half, protocol = estimator.half_round(kept, spent), estimator.protocol
        outcome = self._host.purify(kept.number, spent.number, protocol, False, spent.far_pair)
        self._store.free(spent)
        if outcome != order.outcome:
            self._host.emit("purification_failed", demand=order.circuit.demand)
            self._store.drop(kept)
            return
        news = Purified(order.kept.at_source, half, estimator.most_attempts_per_s(kept))
        self._relay(to_source, news)
        if order.final:
            self._store.deliver(kept)

    def _is_busy(self, pair: EndPair) -> bool:
        slot = self._store.held.get(pair.at_target)
        return slot is not None and slot.state is BUSY

    def _paired(self, pair: int) -> Slot | None:
        slot = self._store.held.get(pair)
        return slot if slot and slot.state is PAIRED else None

    def _forget_dropped(self) -> None:
        held = self._store.held
        self._waiting = {k: c for k, c in self._waiting.items() if c.pair.at_source in held}
        self._unconfirmed = {pair: c for pair, c in self._unconfirmed.items() if pair in held}

"""Reaching a minimum fidelity: the source vets each pair, and purifies those that fall short.

The source cannot see a state. It works one out from the times in the pair's track and the
hardware's specification, so a pair damaged by an unnoticed failure still gets through.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..physics import PairState, purify
from .messages import Accept, Circuit, EndPair, History, Purified, Purify, Revoke
from .slots import PAIRED, Slot

if TYPE_CHECKING:
    from .agent import NodeAgent


@dataclass(frozen=True, slots=True)
class _Candidate:
    """A pair at the source, with its estimated state at ``time_s``."""

    circuit: Circuit
    pair: EndPair
    state: PairState
    time_s: float
    rounds: int
    final: bool = False


class Distillation:
    """End-to-end recurrence purification: two pairs of one round make a pair of the next."""

    def __init__(self, node: NodeAgent) -> None:
        self._node = node
        self._waiting: dict[tuple[str, int], _Candidate] = {}
        self._unconfirmed: dict[int, _Candidate] = {}

    def on_pair(self, slot: Slot, history: History) -> None:
        """At the source, take a pair whose swaps are all done."""
        circuit, now_s = slot.side.leg.circuit, self._node.host.now()
        state = self._node.atlas.estimate(circuit.path, slot.herald_s, history, now_s)
        self._forget_dropped()
        self._vet(slot, _Candidate(circuit, EndPair(slot.pair, slot.far_pair), state, now_s, 0))

    def _vet(self, slot: Slot, candidate: _Candidate) -> None:
        node, circuit = self._node, candidate.circuit
        flow = node.flows.get(circuit.demand)
        if flow is None or (minimum := flow.request.min_fidelity) is None:
            node.swapping.drop(slot)
        elif self._aged(candidate, circuit.delay_s, circuit.delay_s).fidelity >= minimum:
            node.relay(circuit.path[1:], Accept(circuit, candidate.pair))
            node.swapping.deliver(slot)
        elif candidate.rounds >= (circuit.max_rounds or 0):
            node.host.emit("below_minimum", demand=circuit.demand)
            node.swapping.drop(slot)
        else:
            key = circuit.id, candidate.rounds
            older = self._waiting.pop(key, None)
            if older and (older_slot := self._paired(older.pair.at_source)):
                self._purify(slot, candidate, older_slot, older, minimum)
            else:
                self._waiting[key] = candidate

    def _purify(
        self, slot: Slot, kept: _Candidate, spent_slot: Slot, spent: _Candidate, minimum: float
    ) -> None:
        node, circuit = self._node, kept.circuit
        delay_s, protocol = circuit.delay_s, node.settings.routing.purification or "dejmps"
        _, state = purify(self._aged(kept, 0, delay_s), self._aged(spent, 0, delay_s), protocol)
        # The source hears of success a round trip from now, a delay after the target acts.
        state = node.atlas.aged(state, circuit.path, 2 * delay_s, delay_s)
        final = state.fidelity >= minimum
        self._unconfirmed[slot.pair] = _Candidate(
            circuit, kept.pair, state, node.host.now() + 2 * delay_s, kept.rounds + 1, final
        )
        outcome = node.host.purify(slot.number, spent_slot.number, protocol, True, spent_slot.pair)
        node.swapping.free(spent_slot)
        node.relay(circuit.path[1:], Purify(circuit, kept.pair, spent.pair, outcome, final))

    def on_purified(self, _sender: str, news: Purified) -> None:
        """At the source, go on with a pair whose purification succeeded."""
        candidate, slot = self._unconfirmed.pop(news.pair, None), self._paired(news.pair)
        if candidate and slot:
            if candidate.final:
                self._node.swapping.deliver(slot)
            else:
                self._vet(slot, candidate)

    def on_accept(self, _sender: str, accept: Accept) -> None:
        """At the target, deliver a pair that the source has passed."""
        if slot := self._paired(accept.pair.at_target):
            self._node.swapping.deliver(slot)
        else:
            self._node.relay(accept.circuit.path[-2::-1], Revoke(accept.pair.at_source))

    def on_purify(self, _sender: str, order: Purify) -> None:
        """At the target, do the second half of a purification and report how it went."""
        node, to_source = self._node, order.circuit.path[-2::-1]
        kept, spent = self._paired(order.kept.at_target), self._paired(order.sacrificed.at_target)
        if not kept or not spent:
            node.relay(to_source, Revoke(order.kept.at_source))
            if left := kept or spent:
                node.swapping.drop(left)
            return
        protocol = node.settings.routing.purification or "dejmps"
        outcome = node.host.purify(kept.number, spent.number, protocol, False, spent.far_pair)
        node.swapping.free(spent)
        if outcome != order.outcome:
            node.host.emit("purification_failed", demand=order.circuit.demand)
            node.swapping.drop(kept)
            return
        node.relay(to_source, Purified(order.kept.at_source))
        if order.final:
            node.swapping.deliver(kept)

    def _paired(self, pair: int) -> Slot | None:
        slot = self._node.swapping.held.get(pair)
        return slot if slot and slot.state is PAIRED else None

    def _aged(self, candidate: _Candidate, source_s: float, target_s: float) -> PairState:
        """The estimated state after further waits, from now, at the two ends."""
        waited_s = max(0.0, self._node.host.now() - candidate.time_s)
        path = candidate.circuit.path
        return self._node.atlas.aged(
            candidate.state, path, waited_s + source_s, waited_s + target_s
        )

    def _forget_dropped(self) -> None:
        held = self._node.swapping.held
        self._waiting = {k: c for k, c in self._waiting.items() if c.pair.at_source in held}
        self._unconfirmed = {pair: c for pair, c in self._unconfirmed.items() if pair in held}

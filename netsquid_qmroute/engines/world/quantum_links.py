"""Heralded link generation: one event a pair, however many attempts it took."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator

from ...physics import LinkModel
from ...physics.fibre import attempt_sampler
from ...physics.noise import NO_NOISE
from ...protocols.detection.herald_rate import trial_pace
from ..clock import TICKS_PER_S, to_ticks
from .backend import Backend
from .emitter_turns import Turns
from .emitters import Emitters
from .herald_counter import HeraldCounter
from .holdings import Holding
from .nodes import NO_LANE, Attempts, MemoryPosition, PhysicalNode

IDLE = -1
# A pair that would take longer than this, thirty million years, is never heralded.
_NEVER = 1e15 * TICKS_PER_S


class QuantumLink:
    """A link as it really is: its lanes, and how many cuts it has.

    It has ``turns`` if an end has few emitters, or counts its attempts. A contact with ``via`` is
    ``supplied``: it never attempts, and gets the pairs that the nodes beneath it make.
    ``model`` is its specification. Once it has been degraded it has a ``counter``, and ``actual``
    may differ.
    """

    def __init__(
        self,
        model: LinkModel,
        ends: tuple[PhysicalNode, PhysicalNode],
        backend: Backend,
        rng: random.Random,
        pair_ids: Iterator[int],
        lane_type: type[Lane],
        emitters: Emitters,
        holding: Holding,
        supplied: bool,
    ) -> None:
        self.model = self.actual = model
        self.ends = ends
        # Whether its new pairs are in another state than they should be.
        self.spoils = False
        self.counter: HeraldCounter | None = None
        self.holding = holding
        self.supplied = supplied
        self.clock = backend.clock
        self.qubits = backend.qubits
        self.rng = rng
        self.draw_attempts = attempt_sampler(model.success, rng)
        self.pair_ids = pair_ids
        self.cuts = 0
        self.pairs = 0
        # The ticks that lanes have spent attempting, with those under way counted to their end.
        self.attempt_ticks = 0
        self.period = max(1, to_ticks(model.period_s))
        self.age = to_ticks(model.herald_s)
        self.emitters = emitters
        self.turns: Turns | None = None
        counts = any(end.model.emitters is not None or end.model.attempt_dephasing for end in ends)
        if counts and not supplied:
            can_pause, place = model.level == 1, -rng.random()
            self.turns = Turns(ends, self.period, model.mean_time_s, can_pause, place)
        a, b = ends
        if supplied:
            a.spanning[b] = b.spanning[a] = holding
        self.lanes = [
            lane_type(self, left, right)
            for left, right in zip(a.lane_ends(b.name), b.lane_ends(a.name), strict=True)
        ]

    def change(self, actual: LinkModel) -> None:
        """The hardware is now this. Attempts whose photons have left keep their outcome."""
        before, self.actual = self.actual, actual
        self.spoils = actual.fresh != self.model.fresh
        self.draw_attempts = attempt_sampler(actual.success, self.rng)
        old_period, self.period = self.period, max(1, to_ticks(actual.period_s))
        if self.turns is not None:
            self.turns.period = self.period
        if self.counter is None and self.model.mean_time_s < math.inf:
            self.counter = HeraldCounter(
                self.model, self._trial_pace, self.clock, self.rng, self.tell_ends
            )
        self.on_light_change()
        for lane in self.lanes if actual != before else ():
            lane.redraw(old_period)

    def on_light_change(self) -> None:
        """The link has been cut or mended, or an end has crashed or come back."""
        if self.counter is not None:
            self.counter.follow(self.actual)

    def _trial_pace(self) -> float:
        if self.cuts or any(end.crashes for end in self.ends):
            return 0.0
        return trial_pace(end.model for end in self.ends if end.agent.circuits.entries)

    def tell_ends(self, share: float) -> None:
        """The link is found to give this share of its specified rate."""
        for end, other in (self.ends, self.ends[::-1]):
            if end.host.alive:
                end.agent.signalling.on_herald_rate(other.name, share)

    def count_attempts(self) -> None:
        """From now on an end's attempts harm its stored qubits, so they must be counted."""
        if self.turns is None and not self.supplied:
            model = self.model
            self.turns = Turns(self.ends, self.period, model.mean_time_s, model.level == 1, 0.0)
            for lane in self.lanes:
                if lane.due != IDLE:
                    self.emitters.adopt(lane, self.turns, lane.lit_for or "")

    def attempting_s(self) -> float:
        """The time that the lanes have spent attempting so far, added up."""
        ahead = sum(lane.due - self.clock.now for lane in self.lanes if lane.due != IDLE)
        return (self.attempt_ticks - ahead) / TICKS_PER_S

    def supply(self, one: MemoryPosition, other: MemoryPosition) -> None:
        """Move a pair that joins the two ends into a lane that wants one, and free its slots."""
        made = (one, other) if one.node.name == self.model.a else (other, one)
        whole = one.part() is other
        lane = next((lane for lane in self.lanes if lane.wants_pair), None)
        kept = (lane.a, lane.b) if lane else ()
        for old, new in zip(made, kept, strict=False):
            self.qubits.move(old, new)
        for position in made:
            self.qubits.discard(position)
            position.node.host.release(position.number)
        # A pool that gets a position back may deal its lanes anew.
        if lane and lane.wants_pair and kept == (lane.a, lane.b):
            lane.doomed = () if whole else kept
            lane.herald()
        else:
            for position in kept:
                self.qubits.discard(position)


class Lane(Attempts):
    """Two facing positions. They attempt while both offer one label and nothing is broken."""

    __slots__ = ("a", "b", "blocked", "doomed", "due", "fibre", "lit_for", "spoilt", "state")

    def __init__(self, fibre: QuantumLink, a: MemoryPosition, b: MemoryPosition) -> None:
        self.fibre = fibre
        self.a = a
        self.b = b
        a.lane = b.lane = self
        self.due = IDLE
        self.blocked = False
        self.lit_for: str | None = None
        self.state = fibre.model.fresh
        self.spoilt = False
        # Positions that failed after their photon had left.
        self.doomed: tuple[MemoryPosition, ...] = ()

    @property
    def age(self) -> int:
        """The ticks from a pair's emission to its herald."""
        return self.fibre.age

    @property
    def wants_pair(self) -> bool:
        """Whether both ends offer their slots under one label, and can take a pair."""
        return self.a.label is not None and self.a.label == self.b.label and not self.blocked

    def rebind(self, old: MemoryPosition, new: MemoryPosition) -> None:
        """Put another position of a pool at one end. Neither may be on offer."""
        if old not in (self.a, self.b) or old.label or new.label:
            raise RuntimeError(f"{old.node.name}: a lane that is in use was given another slot.")
        self.a, self.b = (new, self.b) if old is self.a else (self.a, new)
        old.lane, new.lane = NO_LANE, self
        self.on_fault_change()

    def on_offer(self) -> None:
        """An end has changed its offer, which voids any attempt under way."""
        if self.due != IDLE:
            self._abandon()
        label = self.a.label
        if (turns := self.fibre.turns) is not None:
            agreed = label == self.b.label and not self.blocked
            self.fibre.emitters.update(self, turns, label if agreed else None)
        elif label is not None and label == self.b.label and not self.blocked:
            self.attempt(label)

    def on_fault_change(self) -> None:
        """Stop or resume. Photons on their way are still heralded, unless the link is cut."""
        fibre = self.fibre
        dead = tuple(position for position in (self.a, self.b) if position.faults)
        self.blocked = bool(dead or fibre.cuts)
        if not self.blocked:
            if self.due == IDLE:
                self.on_offer()
            return
        self.lit_for = None
        if self.due != IDLE and (fibre.cuts or self.due - fibre.age >= fibre.clock.now):
            self._abandon()
        if self.due == IDLE and fibre.turns is not None:
            fibre.emitters.update(self, fibre.turns, None)
        self.doomed += dead

    def _abandon(self) -> None:
        self.fibre.attempt_ticks -= self.due - self.fibre.clock.now
        self.due = IDLE
        if self.fibre.counter is not None:
            self.fibre.counter.on_stop(self, heralded=False)

    def attempt(self, label: str) -> None:
        """Draw the tick at which the next pair is ``due``."""
        fibre = self.fibre
        model = fibre.actual
        if model.level == 1:
            wait = fibre.draw_attempts() * fibre.period
        elif fibre.supplied:
            return
        else:
            wait_s, self.state = self._contact_for(label).sample(fibre.rng)
            wait = wait_s * TICKS_PER_S
        for_light = 0
        if label != self.lit_for:
            self.lit_for = label
            # However short the period, the first herald waits for the light.
            for_light = max(0, fibre.age - fibre.period)
            wait += for_light
        if fibre.counter is not None:
            self._attempt_counted(fibre.counter, wait, for_light)
        elif wait < _NEVER:
            ticks, clock = math.ceil(wait), fibre.clock
            self.doomed = ()
            fibre.attempt_ticks += ticks
            self.due = clock.now + ticks
            clock.after(ticks, Lane._on_due, self)

    def _attempt_counted(self, counter: HeraldCounter, wait: float, for_light: int) -> None:
        """On a link that may be repaired, even a pair that never comes is ``due``."""
        fibre = self.fibre
        ticks = math.ceil(min(wait, _NEVER))
        if fibre.actual.level == 1:
            self.state = fibre.actual.fresh
        self.spoilt, self.doomed = fibre.spoils, ()
        fibre.attempt_ticks += ticks
        self.due = fibre.clock.now + ticks
        counter.on_start(self, for_light)
        if wait < _NEVER:
            self.await_pair()

    def await_pair(self) -> None:
        """Have the pair come when it is ``due``."""
        clock = self.fibre.clock
        clock.after(self.due - clock.now, Lane._on_due, self)

    def redraw(self, old_period: int) -> None:
        """The link has changed. Go on from the next emission, with the emitters that it holds."""
        fibre, label = self.fibre, self.lit_for
        until_emission = self.due - fibre.age - fibre.clock.now
        if self.due == IDLE or until_emission <= 0 or label is None or fibre.counter is None:
            return
        self._abandon()
        if fibre.actual.level > 1:
            self.attempt(label)
            return
        first = min(until_emission % old_period or old_period, fibre.period) + fibre.age
        wait = first + (fibre.draw_attempts() - 1) * fibre.period
        self._attempt_counted(fibre.counter, wait, first - fibre.period)

    def _contact_for(self, label: str) -> LinkModel:
        """A contact's draw includes its ends' waits, which an end that measures does not have."""
        model = self.fibre.actual
        at_a, at_b = label in self.a.node.measuring, label in self.b.node.measuring
        if not at_a and not at_b:
            return model
        nest = model.nest
        return model.between(
            NO_NOISE if at_a else nest.memory_a, NO_NOISE if at_b else nest.memory_b
        )

    def _on_due(self) -> None:
        if self.due == self.fibre.clock.now:
            self.fill()
            self.herald()

    def fill(self) -> None:
        """Put the pair that is due into the two positions."""
        fibre = self.fibre
        fibre.qubits.entangle(self.a, self.b, self.state, fibre.age)
        for position in self.doomed:
            fibre.qubits.destroy(position)

    def herald(self) -> None:
        """Tell both nodes that their positions hold a pair."""
        fibre, a, b = self.fibre, self.a, self.b
        self.due = IDLE
        a.label = b.label = None
        fibre.pairs += 1
        if fibre.counter is not None:
            fibre.counter.on_stop(self, heralded=True)
            if self.spoilt:
                fibre.qubits.mark_damaged(a)
        if not self.doomed:
            a.pair_with(b, fibre.holding)
        if fibre.turns is not None:
            fibre.emitters.update(self, fibre.turns, None)
            for position in (a, b):
                position.attempts = position.node.attempts(fibre.clock.now)
        pair = next(fibre.pair_ids)
        a.node.host.herald(a.number, pair)
        b.node.host.herald(b.number, pair)

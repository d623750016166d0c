"""What a node can work out of a pair's state, from times and the hardware's specification."""

from __future__ import annotations

from ...physics import PairState, estimate, purify
from ...physics.hardware.models import lanes_at_once
from ..host import Host, lab_host
from ..knowledge.static_map import Atlas
from ..link.circuit_state import Slot, StorageAge
from ..link.neighbours import Neighbours
from ..messages import Circuit, Estimate, HalfRound, History, Path


class Estimator:
    """One node's estimates. Each is of a pair between the two ends of a ``path``, in that order."""

    def __init__(self, host: Host, neighbours: Neighbours, atlas: Atlas) -> None:
        self.protocol = atlas.settings.routing.purification or "dejmps"
        self._host = host
        self._neighbours = neighbours
        self._atlas = atlas
        self._equipment = atlas.equipment
        self.model = self._equipment.node(host.name)

    def attempts(self) -> float:
        """The attempts that this node has made so far; 0 if they do no harm."""
        if not self.model.attempt_dephasing:
            return 0.0
        return lab_host(self._host, "attempts").attempts()

    def age(self, slot: Slot, since_s: float) -> StorageAge:
        """The age that an estimate for ``since_s`` leaves out. A record's is all in the past."""
        return slot.measured or StorageAge(
            self._host.now() - since_s, self.attempts() - slot.attempts
        )

    def most_attempts_per_s(self, slot: Slot) -> float:
        """How fast this node's other lanes in use can attempt while it stores this qubit."""
        if not self.model.attempt_dephasing:
            return 0.0
        rates = [
            1 / self._equipment.link(self._host.name, other.owner.contact.neighbour).period_s
            for other in self._neighbours.slots.values()
            if other.owner is not None and other is not slot
        ]
        return sum(sorted(rates, reverse=True)[: self.model.emitters])

    def target_attempts(self, circuit: Circuit) -> tuple[float, float]:
        """How fast the target's other lanes on this path can attempt, if that does any harm.

        The second figure is the attempts that it takes, on average, to give them all a pair.
        """
        target = self._equipment.node(circuit.path[-1])
        if not target.attempt_dephasing:
            return 0.0, 0.0
        link = self._equipment.link(*circuit.path[-2:])
        lanes = circuit.lanes[-1] if circuit.lanes else link.slots
        fill_s = (lanes - 1) * link.mean_time_s * 2**circuit.link_rounds
        return lanes_at_once(lanes - 1, target) / link.period_s, fill_s / link.period_s

    def ends_dephase(self, path: Path) -> bool:
        """Whether attempts do harm at either end."""
        node = self._equipment.node
        return bool(node(path[0]).attempt_dephasing or node(path[-1]).attempt_dephasing)

    def fresh(self, slot: Slot, link: Path) -> Estimate:
        """A qubit's link pair when it was heralded, or last purified."""
        return Estimate(slot.link_state or self._equipment.link(*link).mean_state, slot.herald_s)

    def joined(self, slot: Slot, history: History) -> Estimate:
        """At the source, a qubit's finished pair as it is now, but for the two ends' attempts."""
        circuit, now_s = slot.circuit, self._host.now()
        link_times, swap_times, dephased = [slot.herald_s], [], False
        for swap in history:
            link_times.append(swap.onward_link_s)
            swap_times.append(swap.swap_s)
            dephased = dephased or bool(swap.attempts_behind or swap.attempts_onward)
        state = estimate(
            *(self._equipment, circuit.path, link_times, swap_times, now_s),
            self._atlas.use(circuit.measure),
            link_states=_link_states(slot, history) if circuit.link_rounds else None,
            attempts=_attempts_by_link(history) if dephased else None,
        )
        return Estimate(state, now_s)

    def worn(self, state: PairState, path: Path, first: StorageAge, last: StorageAge) -> PairState:
        """``state`` after this much more age at each end."""
        a, b = self._equipment.node(path[0]), self._equipment.node(path[-1])
        if first.time_s > 0 or last.time_s > 0:
            state = state.stored(a.memory, max(0.0, first.time_s), b.memory, max(0.0, last.time_s))
        if first.attempts or last.attempts:
            return state.dephased(
                a.coherence_after(first.attempts), b.coherence_after(last.attempts)
            )
        return state

    def half_round(self, kept: Slot, spent: Slot) -> HalfRound:
        """Note this end's half of a purification, from which the kept qubit's attempts count."""
        attempts = self.attempts()
        half = HalfRound(self._host.now(), attempts - kept.attempts, attempts - spent.attempts)
        kept.attempts = attempts
        return half

    def purified(
        self, path: Path, kept: Estimate, spent: Estimate, first: HalfRound, last: HalfRound
    ) -> Estimate:
        """The kept pair of a round that succeeded, as of the later of its two halves."""

        def at_gates(pair: Estimate, first_attempts: float, last_attempts: float) -> PairState:
            return self.worn(
                pair.state,
                path,
                StorageAge(first.at_s - pair.time_s, first_attempts),
                StorageAge(last.at_s - pair.time_s, last_attempts),
            )

        _, state = purify(
            at_gates(kept, first.kept_attempts, last.kept_attempts),
            at_gates(spent, first.spent_attempts, last.spent_attempts),
            self.protocol,
            self._equipment.node(path[0]).gates,
            self._equipment.node(path[-1]).gates,
        )
        time_s = max(first.at_s, last.at_s)
        waits = StorageAge(time_s - first.at_s), StorageAge(time_s - last.at_s)
        return Estimate(self.worn(state, path, *waits), time_s)


def _link_states(slot: Slot, history: History) -> list[PairState]:
    states = slot.link_state, *(swap.onward_state for swap in history)
    return [state for state in states if state is not None]


def _attempts_by_link(history: History) -> list[tuple[float, float]]:
    near = 0.0, *(swap.attempts_onward for swap in history)
    far = *(swap.attempts_behind for swap in history), 0.0
    return list(zip(near, far, strict=True))

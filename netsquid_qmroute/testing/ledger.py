"""Follow every qubit through the events, independently of the protocols' own records."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..engines.recording.events import Event
from .violation import Invariant, InvariantError


class Place(NamedTuple):
    """A slot, or the record of a measured qubit."""

    node: str
    slot: int


@dataclass(eq=False)
class _TrackedPair:
    ends: list[_TrackedQubit] = field(default_factory=list)
    owed_flips: int = 0
    swapped_at: frozenset[str] = frozenset()
    # When one of its qubits was given up.
    broken_s: float | None = None


@dataclass(eq=False)
class _TrackedQubit:
    pair: _TrackedPair
    delivered_as: int | None = None

    @property
    def partner(self) -> _TrackedQubit:
        first, second = self.pair.ends
        return second if first is self else first


class Ledger:
    """Checks the invariants on slots and on pairs."""

    def __init__(self) -> None:
        self._qubits: dict[Place, _TrackedQubit] = {}
        self._offered: set[Place] = set()
        self._unclaimed: dict[int, _TrackedQubit] = {}
        self._claims: dict[int, dict[str, _TrackedQubit]] = {}
        self._now_s = 0.0
        self.unfold: Callable[[Sequence[str]], tuple[str, ...]] = tuple

    @property
    def settled(self) -> bool:
        """Whether every slot is empty and idle."""
        return not self._qubits and not self._offered

    def __call__(self, event: Event) -> None:
        self._now_s, node, kind, details = event.time_s, event.node, event.kind, event.details
        place = Place(node, details.get("slot", -1))
        if kind == "herald":
            self._on_herald(place, details["pair"])
        elif kind == "offer" and details["circuit"] is None:
            self._offered.discard(place)
        elif kind == "offer":
            self._require_empty(place, "offered")
            self._offered.add(place)
        elif kind == "swap":
            self._on_swap([Place(node, slot) for slot in details["slots"]], details["flips"])
        elif kind == "correct":
            self._at(place).pair.owed_flips ^= details["flips"]
        elif kind in ("discard", "release"):
            self._give_up(place)
        elif kind == "measure":
            record = Place(node, details["record"])
            self._require_empty(record, "measured into")
            self._qubits[record] = self._remove(place)
        elif kind == "purify":
            self._give_up(Place(node, details["sacrificed"]))
        elif kind == "deliver":
            self._on_deliver(place, details["pair"])
        elif kind == "fault" and details["failure"] == "crash":
            self._offered = {place for place in self._offered if place.node != node}
            for place in [place for place in self._qubits if place.node == node]:
                self._give_up(place)
        elif kind == "pair_delivered":
            self._require_way(details["pair"], details["path"])

    def halves(self) -> dict[Place, float]:
        """The qubits whose partners are gone, each with the time since which that is so."""
        broken = ((place, qubit.pair.broken_s) for place, qubit in self._qubits.items())
        return {place: since_s for place, since_s in broken if since_s is not None}

    def require_settled(self, now_s: float) -> None:
        """Once every demand has stopped and drained, nothing may be left."""
        self._now_s = now_s
        for (node, _), qubit in self._qubits.items():
            if qubit.delivered_as is not None:
                raise self._breach(
                    Invariant.DELIVERED_AT_BOTH_ENDS,
                    f"only {node} delivered pair {qubit.delivered_as}, and never took it back.",
                )
        for node, slot in sorted({*self._qubits, *self._offered}):
            raise self._breach(
                Invariant.NO_SLOT_LEAKED, f"slot {slot} of {node} is in use with no demand left."
            )

    def _on_herald(self, place: Place, pair: int) -> None:
        self._require_empty(place, "heralded")
        self._offered.discard(place)
        qubit = self._unclaimed.pop(pair, None)
        if qubit is None:
            # Both halves exist from the first herald, though the first node may act at once.
            shared = _TrackedPair()
            shared.ends = [_TrackedQubit(shared), _TrackedQubit(shared)]
            qubit, self._unclaimed[pair] = shared.ends
        self._qubits[place] = qubit

    def _on_swap(self, places: list[Place], flips: int | None) -> None:
        first, second = map(self._remove, places)
        left, right = first.pair, second.pair
        if left is right:
            raise self._breach(Invariant.NO_LOOP, f"{places[0].node} swapped a pair with itself.")
        if flips is None:
            left.broken_s = right.broken_s = self._now_s
            return
        joined = _TrackedPair([first.partner, second.partner])
        joined.owed_flips = left.owed_flips ^ right.owed_flips ^ flips
        joined.swapped_at = left.swapped_at | right.swapped_at | {places[0].node}
        joined.broken_s = None if left.broken_s is right.broken_s is None else self._now_s
        for end in joined.ends:
            end.pair = joined

    def _on_deliver(self, place: Place, name: int) -> None:
        node, qubit = place.node, self._at(place)
        claims = self._claims.setdefault(name, {})
        if qubit.delivered_as is not None or node in claims:
            raise self._breach(Invariant.DELIVERED_ONCE, f"{node} delivered pair {name} again.")
        partner = qubit.partner
        if partner.delivered_as not in (None, name) or any(
            q is not partner for q in claims.values()
        ):
            raise self._breach(
                Invariant.ENDS_AGREE,
                f"the qubit that {node} calls pair {name} is not the partner of the other end's.",
            )
        if claims and qubit.pair.owed_flips:
            raise self._breach(Invariant.CORRECTED, f"pair {name} still needs a correction.")
        qubit.delivered_as, claims[node] = name, qubit

    def _require_way(self, name: int, path: list[str]) -> None:
        """A stored pair of a contact with ``via`` shows no swaps at the nodes beneath it."""
        swapped_at = next(iter(self._claims[name].values())).pair.swapped_at
        real = self.unfold(path)[1:-1]
        if not set(path[1:-1]).intersection(real) <= swapped_at <= set(real):
            raise self._breach(
                Invariant.TRUE_PATH,
                f"pair {name} is said to come by {path}, but was swapped at {sorted(swapped_at)}.",
            )

    def _give_up(self, place: Place) -> None:
        self._remove(place).pair.broken_s = self._now_s

    def _require_empty(self, place: Place, action: str) -> None:
        if place in self._qubits:
            raise self._breach(
                Invariant.SLOT_HELD_ONCE,
                f"slot {place.slot} of {place.node} was {action} while full.",
            )

    def _at(self, place: Place) -> _TrackedQubit:
        if place not in self._qubits:
            raise self._breach(
                Invariant.SLOT_HELD_ONCE, f"slot {place.slot} of {place.node} was used while empty."
            )
        return self._qubits[place]

    def _remove(self, place: Place) -> _TrackedQubit:
        qubit = self._at(place)
        del self._qubits[place]
        return qubit

    def _breach(self, invariant: Invariant, evidence: str) -> InvariantError:
        return InvariantError(invariant, self._now_s, evidence)

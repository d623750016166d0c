"""Link generation: share a link's lanes among its circuits, and keep empty slots attempting.

Both ends work the shares out from the same circuits and the same clock, so no message is needed.
When lanes are too few, demands take turns in an order that depends only on the time. The first in
that order has a lane on all its links at once, and a qubit is evicted when its turn ends, so no
demand can block another for good.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from hashlib import blake2b

from .host import Contact, Host
from .slots import EMPTY, Side, Slot
from .transport import Channel

# A timer set for the end of a slice may fire a rounding error before it.
_SLICE_ROUNDING = 1e-4


def turn_rank(demand: int, time_slice: int) -> int:
    """A demand's place in a slice. Odd slices reverse the one before, so that two share evenly."""
    rank = int.from_bytes(blake2b(f"{demand} {time_slice // 2}".encode()).digest()[:8], "big")
    return -rank if time_slice % 2 else rank


def _lanes_needed(side: Side) -> int:
    path = side.leg.circuit.path
    purifies_here = side.faces_end or side.leg.index in (0, len(path) - 1)
    return 1 + (side.leg.circuit.max_rounds or 0) if purifies_here else 1


def divide_lanes(lanes: int, ranked: Sequence[Side]) -> tuple[list[Side], bool]:
    """The owner of each lane, and whether another ranking would give other owners."""
    granted: dict[Side, int] = {}
    left = lanes
    for side in ranked:
        need = min(_lanes_needed(side), lanes)
        if 0 < need <= left:
            granted[side] = need
            left -= need
    if not granted:
        return [], False
    # In label order, so that a new ranking moves as few lanes as it can.
    steady = sorted(granted, key=lambda side: side.label)
    each, spare = divmod(left, len(granted))
    owners = [side for side in steady for _ in range(granted[side])]
    owners += steady * each + list(granted)[:spare]
    return owners, spare > 0 or len(granted) < len(ranked)


class SharedLink:
    """One node's end of a link."""

    def __init__(
        self,
        host: Host,
        contact: Contact,
        channel: Channel,
        evict: Callable[[Slot], None],
    ) -> None:
        self.contact = contact
        self.channel = channel
        self.slots = [Slot(number) for number in contact.slots]
        self.sides: list[Side] = []
        self.dead_here: frozenset[int] = frozenset()
        self.dead_there: frozenset[int] = frozenset()
        self._host = host
        self._evict = evict
        self._next_turn_s: float | None = None

    @property
    def usable(self) -> bool:
        """Whether the neighbour answers and at least one lane works."""
        return self.channel.reachable and len(self.dead_here | self.dead_there) < len(self.slots)

    def reallocate(self) -> None:
        """Give each lane to its rightful circuit, evicting another circuit's qubit."""
        self.channel.set_in_use(bool(self.sides))
        dead = self.dead_here | self.dead_there
        working = [slot for lane, slot in enumerate(self.slots) if lane not in dead]
        claims = [side for side in self.sides if side.leg.standby_s is None] or self.sides
        slice_s = max((side.leg.circuit.slice_s for side in claims), default=1.0)
        turn = math.floor(self._host.now() / slice_s + _SLICE_ROUNDING)

        def rank(side: Side) -> tuple[int, float, str]:
            circuit = side.leg.circuit
            return turn_rank(circuit.demand, turn), -circuit.opened_s, circuit.id

        owners, contested = divide_lanes(len(working), sorted(claims, key=rank))
        owner_of = dict(zip(working, owners, strict=False))
        for slot in self.slots:
            self._assign(slot, owner_of.get(slot))
        ends_s = (turn + 1) * slice_s
        if contested and ends_s != self._next_turn_s:
            self._next_turn_s = ends_s
            self._host.call_later(ends_s - self._host.now(), self._on_turn, ends_s)

    def _on_turn(self, ends_s: float) -> None:
        if ends_s == self._next_turn_s:
            self._next_turn_s = None
            self.reallocate()

    def _assign(self, slot: Slot, owner: Side | None) -> None:
        if slot.owner is owner:
            return
        slot.owner = owner
        if slot.state is EMPTY:
            self._host.offer(slot.number, owner.label if owner else None)
        elif slot.side is not owner and slot.side.leg.open:
            # A closed circuit's qubit is about to be settled, and may still be delivered.
            self._evict(slot)

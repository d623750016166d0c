"""Link generation: give a link's lanes to its circuits, and keep empty slots attempting.

Both ends ask the same policy with the same view, so they agree without a message. While their
views differ, a lane that they give to different circuits makes nothing. A qubit is evicted when
its circuit loses the lane, so no demand can block another for good.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from numbers import Real
from operator import attrgetter

from ...errors import InputError
from ...network.spanning import in_name_order
from ..host import Contact, Host
from ..messages import STOCK, Circuit
from ..registry import name_of
from ..transport import Channel
from .circuit_state import DELIVERED, EMPTY, STORED, CircuitPort, Slot
from .claim_flooding import ClaimFlooding
from .pool import PositionPool
from .sharing_policy import Division, LinkView, SharingPolicy, fair_turns
from .wait_report import WaitReport

# Asked again any sooner, a policy would see the same time for ever.
_TICK_S = 1e-12
# With more circuits than this, a link divides its lanes once for all the changes of an instant.
_CROWD = 16
_LABEL, _CIRCUIT = attrgetter("label"), attrgetter("entry.circuit")


class SharedLink:
    """One node's end of a link. Without a ``policy`` its circuits take fair turns.

    At a node with a ``pool`` it has no ``slots`` of its own, and asks the pool to back its lanes.
    Lanes that no demand has go to its ``stock``, up to ``stock_size``. ``evict`` takes each qubit
    whose lane has a new owner.
    """

    def __init__(
        self,
        host: Host,
        contact: Contact,
        channel: Channel,
        stock: CircuitPort,
        evict: Callable[[Slot], None],
        flooding: ClaimFlooding,
        policy: SharingPolicy | None,
        seed: int,
        pool: PositionPool | None = None,
    ) -> None:
        self.contact = contact
        self.channel = channel
        self.slots = [] if pool else [Slot(number) for number in contact.slots]
        self.ports: list[CircuitPort] = []
        self.stock, self.stock_size = stock, 0
        self.dead_here: frozenset[int] = frozenset()
        self.dead_there: frozenset[int] = frozenset()
        self._host = host
        self._evict = evict
        self._flooding = flooding
        self._policy = policy
        self._seed = seed
        self._ends = in_name_order(host.name, contact.neighbour)
        self._wanting: dict[str | None, CircuitPort] = {}
        self._circuits: tuple[Circuit, ...] = ()
        self._pool = pool
        self._working: Sequence[int] = range(len(contact.slots))
        self._owners: dict[int, CircuitPort] = {}
        self._until_s = math.inf
        self._will_allocate = False
        self._waits = WaitReport(host)
        # Whether one circuit has the link for good, and its lanes while it rests.
        self._is_simple = False
        self._set_aside: dict[int, CircuitPort] = {}

    @property
    def live_lanes(self) -> int:
        """How many lanes work at both ends."""
        return len(self.contact.slots) - len(self.dead_here | self.dead_there)

    @property
    def usable(self) -> bool:
        """Whether the neighbour answers and at least one lane works."""
        return self.channel.reachable and self.live_lanes > 0

    def has_lane(self, port: CircuitPort) -> bool:
        """Whether a circuit has been given a lane just now."""
        return port in self._owners.values()

    def reallocate(self) -> None:
        """The link's circuits or its working lanes have changed."""
        self._set_aside, self._is_simple = {}, False
        self.channel.set_in_use(any(not port.entry.resting for port in self.ports))
        self._flooding.on_link(self.channel, bool(self.ports))
        if len(self.ports) <= _CROWD:
            self._allocate()
        elif not self._will_allocate:
            self._will_allocate = True
            self._host.call_later(0.0, self._allocate, None)

    def on_rest(self, port: CircuitPort) -> None:
        """A circuit has begun or ceased to rest. One that is alone needs no new division."""
        owner = None if port.entry.resting else port
        if not (self._is_simple and (self._set_aside if owner else self._owners)):
            self.reallocate()
            return
        self.channel.set_in_use(owner is not None)
        self._owners, self._set_aside = self._set_aside, self._owners
        for lane in self._owners or self._set_aside:
            slot = self.slots[lane]
            if slot.state is DELIVERED:
                slot.owner = owner
            else:
                self._assign(slot, owner)

    def _allocate(self, _: None = None) -> None:
        self._will_allocate = False
        wanting = sorted((port for port in self.ports if port.entry.serves_demand), key=_LABEL)
        self._wanting = dict(zip(map(_LABEL, wanting), wanting, strict=True))
        self._circuits = tuple(map(_CIRCUIT, wanting))
        lanes, dead = range(len(self.contact.slots)), self.dead_here | self.dead_there
        self._working = [lane for lane in lanes if lane not in dead] if dead else lanes
        self.divide()

    def divide(self) -> None:
        """Give each lane to its rightful circuit, evicting another circuit's qubit."""
        if self._will_allocate:
            return
        if self._set_aside:
            self.reallocate()
            return
        division, now_s = Division(()), self._host.now()
        if self._wanting and self._working:
            lanes, roster = len(self._working), self._flooding.roster
            view = LinkView(self._ends, now_s, lanes, self._circuits, roster, self._seed)
            division = fair_turns(view) if self._policy is None else _ask(self._policy, view)
        labels = zip(self._working, division.owners, strict=False)
        owners = {n: self._wanting[label] for n, label in labels if label in self._wanting}
        if self.stock_size or len(self.ports) > len(self._wanting):
            spare = [lane for lane in self._working if lane not in owners]
            owners.update(zip(spare, self._spare_owners(len(spare)), strict=False))
        is_alone = len(self.ports) == len(self._wanting) == 1 and not (
            self.stock_size or self._pool
        )
        self._is_simple = is_alone and bool(owners) and division.until_s == math.inf
        stored = self._hand_out(owners)
        waiting = set(self._wanting.values() if self._working else ())
        self._waits.update(waiting.difference(self._owners.values()))
        if division.until_s != self._until_s:
            self._until_s = division.until_s
            if self._until_s < math.inf:
                self._host.call_later(self._until_s - now_s, self._on_turn, self._until_s)
        # Last, since a stored pair may be delivered at once, and so close other circuits.
        for slot in stored:
            if slot.state is STORED and slot.owner is not self.stock:
                self._evict(slot)

    def _spare_owners(self, lanes: int) -> list[CircuitPort]:
        """The stock, and in turn the circuits that make the stock of contacts over this link."""
        is_warm = any(port.entry.is_warm for port in self.ports)
        supplies = [port for port in self.ports if port.entry.circuit.demand == STOCK]
        supplies.sort(key=lambda port: (-port.entry.circuit.opened_s, port.label))
        own = min(lanes if is_warm else self.stock_size, lanes - bool(supplies))
        return [self.stock] * own + supplies * min(self.stock_size, lanes)

    def _on_turn(self, until_s: float) -> None:
        if until_s == self._until_s:
            self._until_s = math.inf
            self.divide()

    def _hand_out(self, owners: dict[int, CircuitPort]) -> list[Slot]:
        """Return the stored pairs whose lanes the stock has lost."""
        before, self._owners = self._owners, owners
        if self._pool is not None:
            return self._pool.ask(self.channel, owners) if before or owners else []
        lanes = sorted(
            n for n in before.keys() | owners.keys() if owners.get(n) is not before.get(n)
        )
        for lane in lanes:
            self._assign(self.slots[lane], owners.get(lane))
        return [self.slots[lane] for lane in lanes if self.slots[lane].state is STORED]

    def _assign(self, slot: Slot, owner: CircuitPort | None) -> None:
        slot.owner = owner
        if slot.state is EMPTY:
            self._host.offer(slot.number, owner.label if owner else None)
        elif slot.port is not owner and slot.state is not STORED:
            # A closed circuit's qubit is about to be settled, and may still be delivered. So may
            # one on a link that its circuit has left, until a demand wants the lane.
            is_wanted = slot.port.attached or (owner and owner.entry.serves_demand)
            if slot.port.entry.open and is_wanted:
                self._evict(slot)


def _ask(policy: SharingPolicy, view: LinkView) -> Division:
    """A user's division. InputError names the policy, the link, the time and the fault."""
    where = f"Sharing by {name_of(policy)} on {' - '.join(view.ends)} at {view.now_s:g} s"
    try:
        division = policy(view)
    except Exception as error:
        raise InputError(f"{where} raised {type(error).__name__}: {error}") from error
    if fault := _fault_in(division, view):
        raise InputError(f"{where} {fault}.")
    return division


def _fault_in(division: object, view: LinkView) -> str | None:
    if not isinstance(division, Division) or not isinstance(division.owners, list | tuple):
        return f"returned {division!r:.60}, not a Division with a list of owners"
    if len(division.owners) > view.lanes:
        return f"gave out {len(division.owners)} lanes, but the link has {view.lanes}"
    allowed = [None, *(circuit.id for circuit in view.circuits)]
    if strangers := [owner for owner in division.owners if owner not in allowed]:
        return f"gave a lane to {strangers[0]!r:.60}, which is not the id of one of its circuits"
    until_s: object = division.until_s
    if not isinstance(until_s, Real) or not float(until_s) >= view.now_s + _TICK_S:
        return f"gave an until_s of {until_s!r:.60}, which is not a later time"
    return None

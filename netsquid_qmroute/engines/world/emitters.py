"""Which lanes attempt, at nodes that have few emitters or whose attempts harm stored qubits."""

from __future__ import annotations

import math
from collections import OrderedDict, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count
from typing import Protocol

from ..clock import TICKS_PER_S, Clock
from .emitter_turns import Turns
from .nodes import PhysicalNode

# A lane gives way to another circuit's once it has had this many of that one's mean waits.
_WAITS_PER_TURN = 2
_MOST_ATTEMPTS = 1e9


class EmittingLane(Protocol):
    """A lane."""

    def attempt(self, label: str) -> None:
        """Attempt until a herald."""

    def on_offer(self) -> None:
        """Stop attempting, and ask again."""


@dataclass(eq=False)
class EmitterRequest:
    lane: EmittingLane
    link: Turns
    label: str
    arrival: int
    started: int = 0
    lit: int = 0
    borrows: bool = False

    @property
    def on_standby(self) -> bool:
        a, b = self.link.ends
        return self.label in a.standing_by or self.label in b.standing_by

    def place(self, now: int) -> tuple[float, ...]:
        """Its place in the queue. The lowest goes first."""
        lead = self.link.lead(self.label, now)
        return self.on_standby, lead, self.link.last_start, not self.borrows, self.arrival


class _WaitingLanes:
    """The requests that wait. Of a link's for one label, only the oldest can be next."""

    def __init__(self) -> None:
        self.requests: dict[EmittingLane, EmitterRequest] = {}
        # By limited node, the queues of its links. A link's two ends hold the same queues.
        self._queues: defaultdict[
            PhysicalNode, dict[tuple[Turns, str], OrderedDict[EmitterRequest, None]]
        ] = defaultdict(dict)

    def add(self, claim: EmitterRequest) -> None:
        self.requests[claim.lane] = claim
        key, ends = (claim.link, claim.label), claim.link.limited_ends
        if key not in self._queues[ends[0]]:
            queue: OrderedDict[EmitterRequest, None] = OrderedDict()
            for end in ends:
                self._queues[end][key] = queue
        self._queues[ends[0]][key][claim] = None

    def discard(self, lane: EmittingLane) -> None:
        if claim := self.requests.pop(lane, None):
            key, ends = (claim.link, claim.label), claim.link.limited_ends
            queue = self._queues[ends[0]][key]
            del queue[claim]
            if not queue:
                for end in ends:
                    del self._queues[end][key]

    def around(self, nodes: set[PhysicalNode], now: int) -> list[EmitterRequest]:
        """In turn, the requests that can be next at these nodes, and their rivals at other ends."""
        queues = self._queues
        near = {end for node in nodes for link, _ in queues[node] for end in link.limited_ends}
        oldest = {next(iter(queue)) for node in near for queue in queues[node].values()}
        return sorted(oldest, key=lambda claim: claim.place(now))


class Emitters:
    """A network's emitters. A lane holds one at each of its ends from first attempt to herald.

    Free emitters go to the circuit that is furthest behind its share, and otherwise to the link
    that has waited longest since it last started a lane. One that must wait for its other end
    keeps its turn, or its neighbours would fill every slot with pairs that age; other circuits
    borrow its emitter meanwhile. Warm replacements get what is left.
    This stands for the link layer, which agrees on turns for free.
    """

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._waiting = _WaitingLanes()
        # The nodes at which something has changed. A review would find nothing new at others.
        self._changed: set[PhysicalNode] = set()
        self._running: dict[EmittingLane, EmitterRequest] = {}
        # By node, the lanes that attempt in their own turn, and those that borrow another's.
        self._holders: defaultdict[PhysicalNode, list[EmitterRequest]] = defaultdict(list)
        self._borrowers: defaultdict[PhysicalNode, list[EmitterRequest]] = defaultdict(list)
        self._arrivals, self._starts = count(), count()
        self._review_due = False
        self._alarms: defaultdict[int, set[PhysicalNode]] = defaultdict(set)

    def update(self, lane: EmittingLane, link: Turns, label: str | None) -> None:
        """A lane has stopped, if it was attempting. With a ``label`` it wants to start."""
        self._waiting.discard(lane)
        if claim := self._running.pop(lane, None):
            for end in link.ends:
                (self._borrowers if claim.borrows else self._holders)[end].remove(claim)
            self._count_attempts(link)
            link.charge(claim.label, self._clock.now - claim.lit, self._clock.now)
            if label != claim.label:
                link.end_pair()
        if label is not None:
            claim = EmitterRequest(lane, link, label, next(self._arrivals))
            if link.limited_ends:
                self._waiting.add(claim)
            else:
                self._start(claim)
        self.review_soon(*link.limited_ends)

    def adopt(self, lane: EmittingLane, link: Turns, label: str) -> None:
        """Count the attempts of a lane that is under way, between nodes with emitters to spare."""
        claim = EmitterRequest(lane, link, label, next(self._arrivals), lit=self._clock.now)
        self._running[lane] = claim
        for end in link.ends:
            self._holders[end].append(claim)
        self._count_attempts(link)

    def review_soon(self, *nodes: PhysicalNode) -> None:
        """Share out these nodes' emitters, once every slot that this instant frees is on offer."""
        self._changed.update(nodes)
        if self._waiting.requests and not self._review_due:
            self._review_due = True
            self._clock.last(self._review, None)

    def _review(self, _: None) -> None:
        while self._start_next(queue := self._waiting.around(self._changed, self._clock.now)):
            pass
        changed, self._changed = self._changed, set()
        self._lend(queue, changed)
        self._review_due = False

    def _start_next(self, queue: list[EmitterRequest]) -> bool:
        passed: set[Turns] = set()
        reserved: dict[PhysicalNode, int] = {}
        for claim in queue:
            if claim.link in passed:
                continue
            passed.add(claim.link)
            can_start = concerned = not self._changed.isdisjoint(claim.link.ends)
            for end in claim.link.limited_ends:
                free, promised = self._free_at(end), reserved.get(end, 0)
                if concerned and not free and self._take_back(end, claim):
                    return True
                can_start &= free > promised
                reserved[end] = promised + 1
            if can_start:
                self._waiting.discard(claim.lane)
                self._changed.update(claim.link.limited_ends)
                self._start(claim)
                return True
        return False

    def _lend(self, queue: list[EmitterRequest], changed: set[PhysicalNode]) -> None:
        """Let other circuits use the emitters that are kept for a link, until it can start.

        A borrower stays in the queue, so that nobody's turn comes later for it.
        """
        ahead: set[tuple[PhysicalNode, str]] = set()
        for claim in queue:
            ends, label = claim.link.limited_ends, claim.label
            concerned = not changed.isdisjoint(ends)
            if concerned and claim.link.can_pause and not (claim.borrows or claim.on_standby):
                for end in ends:
                    if (end, label) in ahead or self._free_at(end) <= len(self._borrowers[end]):
                        break
                else:
                    claim.borrows = True
                    claim.link.begin_pair(label, next(self._starts), self._clock.now)
                    self._attempt(claim, self._borrowers)
            for end in ends:
                ahead.add((end, label))

    def _free_at(self, node: PhysicalNode) -> int:
        return (node.model.emitters or 0) - len(self._holders[node])

    def _take_back(self, node: PhysicalNode, claim: EmitterRequest) -> bool:
        """Pause a lane whose turn is over, so that a slow link cannot stop other circuits."""
        now = self._clock.now
        holders = self._holders[node]
        ticks = [_end_of_turn(holder, claim, now) for holder in holders]
        if (tick := min(ticks)) <= now:
            holder = holders[ticks.index(tick)]
            holder.link.begin_pair(holder.label, holder.link.last_start, now)
            holder.lane.on_offer()
            return True
        if tick < math.inf:
            if tick not in self._alarms:
                self._clock.after(int(tick) - now, self._on_alarm, tick)
            self._alarms[int(tick)].add(node)
        return False

    def _on_alarm(self, tick: int) -> None:
        self.review_soon(*self._alarms.pop(tick))

    def _start(self, claim: EmitterRequest) -> None:
        link = claim.link
        link.last_start, claim.started = next(self._starts), self._clock.now
        link.on_start(claim.label, claim.started)
        if claim.borrows:
            claim.borrows = False
            for end in link.ends:
                self._borrowers[end].remove(claim)
                self._holders[end].append(claim)
            return
        for end in link.limited_ends:
            if self._free_at(end) == len(borrowers := self._borrowers[end]):
                borrowers[-1].lane.on_offer()
        self._attempt(claim, self._holders)

    def _attempt(
        self, claim: EmitterRequest, among: Mapping[PhysicalNode, list[EmitterRequest]]
    ) -> None:
        self._running[claim.lane], claim.lit = claim, self._clock.now
        for end in claim.link.ends:
            among[end].append(claim)
        self._count_attempts(claim.link)
        claim.lane.attempt(claim.label)

    def _count_attempts(self, link: Turns) -> None:
        for end in link.ends:
            claims = *self._holders[end], *self._borrowers[end]
            end.set_attempt_rate(self._clock.now, sum(1 / claim.link.period for claim in claims))


def _end_of_turn(holder: EmitterRequest, waiting: EmitterRequest, now: int) -> float:
    """The tick at which one lane gives way to another. Attempts have no memory, so none is lost."""
    if holder.on_standby != waiting.on_standby:
        return 0 if holder.on_standby else math.inf
    link = holder.link
    attempts = _WAITS_PER_TURN * waiting.link.mean_wait_s * TICKS_PER_S / link.period
    if holder.label == waiting.label or not link.can_pause or attempts == math.inf:
        return math.inf
    behind = waiting.link.lead(waiting.label, now) - link.lead(holder.label, now)
    if math.isinf(behind):
        # Just one of the two goes first.
        return max(behind, 0)
    share = link.share(holder.label)
    if math.isnan(behind) or not share or not waiting.link.share(waiting.label):
        return holder.started + math.ceil(attempts) * link.period
    catching_up = min(behind * share / link.period, _MOST_ATTEMPTS)
    if catching_up < -1 and attempts < 1:
        # To wait out even one attempt would cost the other more than it costs to break it off.
        return 0
    made = (now - holder.lit) / link.period
    return holder.lit + math.ceil(max(attempts, catching_up, made)) * link.period

"""The users of pairs. They sit at both ends of a demand, outside the protocols."""

from __future__ import annotations

import random
from collections.abc import Callable, Mapping

from ..protocols import Delivery, Request
from ..protocols.messages import STOCK, Circuit, Path
from .admission.admit import Admission
from .clock import TICKS_PER_S, to_ticks
from .recording.demand_log import DemandLog
from .recording.journal import Journal
from .recording.request_queue import NEVER, RequestQueue
from .settings import Demand
from .world.backend import Backend
from .world.nodes import MemoryPosition, PhysicalNode
from .world.wiring import Cabling

# Takes the positions at the source and the target, and must pass each to ``Application.release``.
Consumer = Callable[[DemandLog, Delivery, MemoryPosition, MemoryPosition], None]

# A demand with a rate may catch up by this many pairs after a lull, and for its wait between turns.
BURST_PAIRS = 4


class Application:
    """Starts and stops demands, and takes each pair at the moment both ends have delivered it.

    The users at both ends of a stream know its queue, and each tells its own node when that fills
    or empties.
    """

    def __init__(
        self,
        nodes: Mapping[str, PhysicalNode],
        cabling: Cabling,
        backend: Backend,
        journal: Journal,
    ) -> None:
        self.logs = journal.demands
        # By pair, the position of an end that has delivered while the other has not.
        self.halves: dict[int, MemoryPosition] = {}
        self.on_stop: Callable[[], None] = lambda: None
        self._nodes = nodes
        self._cabling = cabling
        self._journal = journal
        self._clock = backend.clock
        self._qubits = backend.qubits
        self._consumers: dict[int, Consumer] = {}
        self._next_pair_s: dict[int, float] = {}

    def add(
        self,
        demand: Demand,
        admission: Admission,
        consumer: Consumer | None = None,
        arrivals: random.Random | None = None,
    ) -> DemandLog:
        """Schedule a demand. Without a consumer, its pairs are measured and released at once.

        A stream draws its requests from ``arrivals``.
        """
        recording = self._journal.recording
        log = DemandLog(len(self.logs), demand, admission, recording)
        if demand.pairs:
            start = max(self._clock.now, to_ticks(demand.start_s))
            log.queue = RequestQueue(demand, start, arrivals, recording.pairs, recording.bin_s)
        self.logs.append(log)
        if consumer is not None:
            self._consumers[log.index] = consumer
        if admission.paths:
            for time_s, action in ((demand.start_s, self._start), (demand.end_s, self.stop)):
                if time_s is not None:
                    self._clock.after(max(0, to_ticks(time_s) - self._clock.now), action, log)
        return log

    def _start(self, log: DemandLog) -> None:
        if log.ended_s is None:
            log.started_s = self._next_pair_s[log.index] = self._clock.now_s
            log.active = True
            if log.queue and log.demand.arrivals_per_s:
                self._await_request(log, log.queue)
            self._journal.outages.on_start(log, self._clock.now_s)
            self._request(log)
            if log.queue and log.demand.deadline_s is not None:
                self._watch_deadline(log)

    def _request(self, log: DemandLog) -> None:
        source = self._nodes[log.demand.source]
        if source.host.alive:
            demand, admission = log.demand, log.admission
            request = Request(
                log.index,
                admission.paths,
                min_fidelity=demand.min_fidelity,
                measure=demand.measure,
                around=admission.detours,
                weight=demand.weight,
                rate_per_s=demand.rate_per_s,
                pairs=None
                if demand.arrivals_per_s
                else demand.pairs and demand.pairs - log.delivered,
                bypass_paths=admission.bypass_paths,
                together=admission.together,
                strategy=demand.strategy,
            )
            source.agent.request(request)
        if not log.wants_pairs:
            self._rest(log)

    def _await_request(self, log: DemandLog, queue: RequestQueue) -> None:
        log.progress.idle_since_s = self._clock.now / TICKS_PER_S
        if queue.arrival < NEVER:
            self._clock.after(queue.arrival - self._clock.now, self._wake, log)

    def _rest(self, log: DemandLog, in_vain: bool = False) -> None:
        source, target = self._nodes[log.demand.source], self._nodes[log.demand.target]
        if source.host.alive and (flow := source.agent.flows.get(log.index)):
            flow.rest(in_vain)
        if target.host.alive:
            target.agent.circuits.set_idle(log.index, True)

    def _wake(self, log: DemandLog) -> None:
        if not log.active:
            return
        outages, now_s = self._journal.outages, self._clock.now / TICKS_PER_S
        source, target = self._nodes[log.demand.source], self._nodes[log.demand.target]
        outages.on_wake(log, now_s)
        if target.host.alive:
            target.agent.circuits.set_idle(log.index, False)
        if source.host.alive:
            source.agent.flows[log.index].wake()
        if log.progress.is_in_doubt:
            outages.settle_doubt(log, now_s)

    def _watch_deadline(self, log: DemandLog) -> None:
        """Deadlines pass in the order of the queue, so one timer serves them all."""
        if log.active and log.queue and log.queue.arrival < NEVER:
            if (wait := log.queue.due - self._clock.now) > 0:
                self._clock.after(wait, self._watch_deadline, log)
            else:
                # A pair that comes in this very instant is in time.
                self._clock.last(self._expire, log)

    def _expire(self, log: DemandLog) -> None:
        if log.active and (queue := log.queue) and queue.due <= self._clock.now:
            in_vain = not queue.delivered
            queue.give_up("missed")
            if not log.demand.arrivals_per_s:
                self.stop(log)
            elif queue.arrival > self._clock.now:
                self._await_request(log, queue)
                self._rest(log, in_vain)
        self._watch_deadline(log)

    def stop(self, log: DemandLog) -> None:
        """End a demand now."""
        if log.ended_s is None:
            log.ended_s = self._clock.now_s
        log.active = False
        source = self._nodes[log.demand.source]
        if source.host.alive:
            source.agent.cancel(log.index)
        self.on_stop()

    def on_boot(self, node: PhysicalNode) -> None:
        """Ask a restarted source again for what it has forgotten."""
        for log in self.logs:
            if log.active and log.demand.source == node.name:
                self._request(log)
            elif log.active and log.demand.target == node.name and not log.wants_pairs:
                node.agent.circuits.set_idle(log.index, True)

    def on_crash(self, node: PhysicalNode) -> None:
        """A crashed node's halves are gone."""
        for pair in [pair for pair, position in self.halves.items() if position.node is node]:
            del self.halves[pair]

    def on_delivery(self, position: MemoryPosition, delivery: Delivery) -> None:
        """One end has delivered its half."""
        position.claim = delivery.pair
        other = self.halves.pop(delivery.pair, None)
        if other is None:
            self.halves[delivery.pair] = position
            return
        if delivery.circuit.demand == STOCK:
            self._cabling.fibre(position.node.name, other.node.name).supply(position, other)
            return
        position.part()
        path = delivery.circuit.route
        log = self.logs[delivery.circuit.demand]
        source, target = (position, other) if position.node.name == path[0] else (other, position)
        if log.active and self._take(log, delivery, source, target) and self._consumers:
            consumer = self._consumers.get(log.index)
            if consumer is not None:
                consumer(log, delivery, source, target)
                return
        self.release(source)
        self.release(target)

    def _take(
        self, log: DemandLog, delivery: Delivery, source: MemoryPosition, target: MemoryPosition
    ) -> bool:
        journal, demand, path = self._journal, log.demand, delivery.circuit.route
        now_s = self._clock.now / TICKS_PER_S
        inspection = self._qubits.inspect(source, target)
        fidelity, _, _, damaged = inspection
        good = fidelity > log.threshold
        if wanted := log.progress.idle_since_s is None:
            if good:
                journal.outages.on_good_pair(log, self._route_now(delivery.circuit), now_s)
            else:
                journal.outages.on_bad_pair(log, path, damaged, now_s)
            wanted = demand.rate_per_s is None or self._within_rate(log, demand.rate_per_s, now_s)
        if journal.observers:
            details = {"demand": log.index, "pair": delivery.pair, "path": list(path)}
            details.update(fidelity=fidelity, damaged=damaged)
            journal.tell_observers(path[0], "pair_delivered" if wanted else "surplus", details)
        if not wanted:
            log.surplus += 1
            if flow := self._nodes[demand.source].agent.flows.get(log.index):
                flow.rate_control.surplus[delivery.circuit.id] += 1
            return False
        log.record(now_s, path, inspection, good)
        if (queue := log.queue) is not None:
            queue.delivered += 1
            queue.good += good
            if queue.delivered == demand.pairs:
                self._complete(log, queue, delivery.circuit)
        return True

    def _complete(self, log: DemandLog, queue: RequestQueue, circuit: Circuit) -> None:
        queue.complete(self._clock.now)
        if not log.demand.arrivals_per_s:
            log.active = False
            self._clock.after(0, self.stop, log)
        elif queue.arrival > self._clock.now:
            self._await_request(log, queue)
            if circuit.max_rounds is None:
                self._rest(log)
            else:
                # An end that purifies is in the midst of sorting its other pairs.
                self._clock.after(0, self._rest, log)

    def _route_now(self, circuit: Circuit) -> Path:
        """A pair from before a splice shows that the mended circuit is flowing."""
        if circuit.bypasses is None:
            return circuit.route
        entry = self._nodes[circuit.path[0]].agent.circuits.entries.get(circuit.id)
        return (entry.circuit if entry else circuit).route

    def _within_rate(self, log: DemandLog, rate_per_s: float, now_s: float) -> bool:
        due_s = self._next_pair_s[log.index]
        if now_s >= due_s:
            flow = self._nodes[log.demand.source].agent.flows.get(log.index)
            lull_s = BURST_PAIRS / rate_per_s + (flow.rate_control.catch_up_s if flow else 0.0)
            self._next_pair_s[log.index] = max(due_s, now_s - lull_s) + 1 / rate_per_s
        return now_s >= due_s

    def on_withdrawal(self, position: MemoryPosition) -> None:
        """Give back a half whose other end never came. A whole pair is the consumer's to keep."""
        if self.halves.get(position.claim) is position:
            del self.halves[position.claim]
            position.part()
            self.release(position)

    def release(self, position: MemoryPosition) -> None:
        """Empty a delivered position and give it back to its node."""
        self._qubits.discard(position)
        position.node.host.release(position.number)

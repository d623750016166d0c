"""Check that pairs flow whenever a healthy path exists.

Pairs come at random, so the test is a deadline that a working protocol all but never misses.
"""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import pairwise

from ..engines.recording.demand_log import DemandLog
from ..engines.recording.events import Event
from ..engines.simulation import Simulation
from ..engines.world.classical_channels import longest_delay_s
from ..network.spanning import in_name_order
from ..protocols.messages import Path
from ..protocols.registry import chosen
from ..routing.path_utility import PathUtility
from ..routing.selection.link_state import LinkStateView
from ..routing.selection.selector import PathSelector
from .violation import Invariant, InvariantError

_CHANGES = ("fault", "repair", "failure_detected", "restored", "link_failed", "link_restored")
_MEAN_WAITS = 40
_LATE_TRIPS = 8
_HOPELESS_LOSS = 0.5
# A memory that misreads more probes than this may stay distrusted for a long time.
_SHAKY_DECAY = 0.02
# Closer than this to the best that a path can do, too few pairs may pass to tell.
_FIDELITY_MARGIN = 0.01


class LivenessWatch:
    """Times each demand's silences, from its last pair or the last change in the network."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._atlas = simulation.atlas
        self._blocked: Counter[tuple[str, str]] = Counter()
        self._weakened: Counter[str] = Counter()
        self._declared_down: set[str] = set()
        self._changed_s = 0.0
        self._delivered_s: dict[int, float] = {}
        self._routes: dict[int, Path] = {}
        self._moved_s: dict[int, float] = {}
        self._selector = cache(self._selector_of)
        self.control_s = self._control_deadline_s()

    def __call__(self, event: Event) -> None:
        kind, details = event.kind, event.details
        if kind in ("pair_delivered", "surplus"):
            self._check(self._simulation.application.logs[details["demand"]], event.time_s)
            self._delivered_s[details["demand"]] = event.time_s
        elif kind == "route_changed":
            self._on_move(details["demand"], tuple(details["path"]), event.time_s)
        elif kind in _CHANGES:
            self.check(event.time_s)
            self._changed_s = event.time_s
            self._on_change(event)

    def check(self, now_s: float) -> None:
        """Raise if a demand has been silent for too long."""
        for log in self._simulation.application.logs:
            self._check(log, now_s)

    def awaits_pairs(self) -> bool:
        """Whether a demand that could deliver, and soon should, has not since the last change."""
        return any(
            log.wants_pairs
            and self._delivered_s.get(log.index, -1.0) <= self._changed_s
            and self._deadline_s(log) < math.inf
            and self._rest_s(log) < self.control_s
            for log in self._simulation.application.logs
        )

    def _on_move(self, index: int, path: Path, now_s: float) -> None:
        """A long silence that was within a slow path's deadline is not the next path's fault.

        That holds once in a silence, so that moving to and fro cannot hide a stall.
        """
        log = self._simulation.application.logs[index]
        since_s = self._silent_since_s(log)
        if now_s - since_s > self.control_s and self._moved_s.get(index, -1.0) < since_s:
            self._check(log, now_s)
            self._moved_s[index] = now_s
        self._routes[index] = path

    def _silent_since_s(self, log: DemandLog) -> float:
        own_s = self._delivered_s.get(log.index, 0.0), self._moved_s.get(log.index, 0.0)
        return max(self._changed_s, log.started_s or 0.0, log.progress.last_wanted_s, *own_s)

    def _on_change(self, event: Event) -> None:
        node, kind = event.node, event.kind
        if kind in ("fault", "repair"):
            change = 1 if kind == "fault" else -1
            self._weakened[node] += change
            for neighbour in event.details["contacts"]:
                self._blocked[node, neighbour] += change
        elif kind == "failure_detected":
            self._declared_down.add(node)
        elif kind == "restored":
            self._declared_down.discard(node)

    def _check(self, log: DemandLog, now_s: float) -> None:
        if not log.wants_pairs or log.started_s is None:
            return
        silent_s = now_s - self._silent_since_s(log)
        if silent_s > self.control_s and silent_s > self._deadline_s(log):
            raise InvariantError(
                Invariant.DELIVERY_RESUMES,
                now_s,
                f"{log.demand.source} to {log.demand.target} has had no pair for "
                f"{silent_s:.3g} s, though {self._path_to_deliver(log)} is healthy.",
            )

    def _deadline_s(self, log: DemandLog) -> float:
        path = self._path_to_deliver(log)
        loss = self._simulation.settings.classical.loss
        if path is None or loss > _HOPELESS_LOSS:
            return math.inf
        minimum, path = log.demand.min_fidelity, self._atlas.network.spanning.unfold(path)
        wait_s = (self._pair_time_s(log.index, path) + self._drift_s(log.index)) / (1 - loss) ** 4
        logs = self._simulation.application.logs
        if len(logs) > 1:
            paths = path, *self._routes.values()
            slice_s = max(self._atlas.slice_s(p, minimum, log.demand.measure) for p in paths)
            wait_s = max(wait_s, self._wait_in_given_turns_s(log.index, path))
            shares = sum(max(1.0, other.demand.weight / log.demand.weight) for other in logs)
            wait_s = (wait_s + slice_s) * len(logs) * shares + self._rest_s(log)
        return self.control_s + _MEAN_WAITS * wait_s

    def _drift_s(self, index: int) -> float:
        """What degraded hardware on a demand's route adds to its wait.

        A slow link must be noticed within so many of the route's own waits. Swaps that fail more
        often or take longer are never noticed.
        """
        route = self._atlas.network.spanning.unfold(self._routes.get(index, ()))
        simulation, factor, longer_s = self._simulation, 1.0, 0.0
        if not any(self._weakened[name] for name in route):
            return 0.0
        for node in map(simulation.nodes.__getitem__, route[1:-1]):
            kept = node.actual.swap_success
            factor *= max(1.0, node.model.swap_success / kept) if kept else math.inf
            longer_s += max(0.0, node.actual.swap_duration_s - node.model.swap_duration_s)
        fibres = (simulation.fibre(*ends) for ends in pairwise(route))
        is_slow = any(fibre.actual.mean_time_s > fibre.model.mean_time_s for fibre in fibres)
        if is_slow or longer_s or factor > 1:
            return factor * (self._pair_time_s(index, route) + longer_s)
        return 0.0

    def _wait_in_given_turns_s(self, index: int, path: Path) -> float:
        """Under ``time_slice_s``, a pair needs a turn in which all its links are lucky."""
        if self._simulation.settings.routing.time_slice_s is None:
            return 0.0
        atlas, utility = self._atlas, self._selector(index).utility(path)
        turn_s = atlas.timing(utility).turn_s
        chance = math.prod(
            -math.expm1(-turn_s / atlas.slowest_link_s(link, utility.tuned))
            for link in pairwise(path)
        )
        return turn_s / chance if chance else math.inf

    def _rest_s(self, log: DemandLog) -> float:
        """Beside others, a demand with a rate takes a turn only when it is owed a pair."""
        is_alone = len(self._simulation.application.logs) == 1
        return 0.0 if is_alone else 1 / (log.demand.rate_per_s or math.inf)

    def _path_to_deliver(self, log: DemandLog) -> Path | None:
        """The demand's path if it may stay there, or else a healthy one that it must move to."""
        selector, truth = self._selector(log.index), self._truth()
        routing = self._simulation.settings.routing.with_strategy(log.demand.strategy)
        strategy = chosen("strategy", routing.strategy)
        route = self._routes.get(log.index)
        own = (route,) if route else ()
        able = [
            path
            for path in (*own, *log.admission.paths)
            if truth.allows(path) and selector.utility(path, truth).can_meet
        ]
        if not strategy.finds_any_path:
            return next(iter(able), None)
        if route and route in able and selector.can_serve(route, truth):
            return route
        return selector.most_delivering(truth)

    def _truth(self) -> LinkStateView:
        """What a source would believe if it knew everything."""
        simulation, live_slots = self._simulation, {}
        for name in +self._weakened:
            node = simulation.nodes[name]
            if node.model.memories_per_node:
                live_slots[name, name] = sum(not position.faults for position in node.positions)
                continue
            for neighbour in node.slots:
                lanes = simulation.fibre(name, neighbour).lanes
                live = sum(not (lane.a.faults or lane.b.faults) for lane in lanes)
                if 0 < live < len(lanes):
                    live_slots[in_name_order(name, neighbour)] = live
        truth = LinkStateView(live_slots=live_slots).without(self._shaky(), +self._blocked)
        return truth.with_contacts(self._atlas.network.spanning)

    def _selector_of(self, index: int) -> PathSelector:
        asked = self._simulation.application.logs[index].demand
        return self._atlas.selector(asked.source, asked.target, asked.min_fidelity, asked.measure)

    def _pair_time_s(self, index: int, path: Path) -> float:
        """A generous mean time between pairs, as if one lane made them all."""
        atlas, utility = self._atlas, self._selector(index).utility(path, self._truth())
        needs = utility.healthy.needs
        minimum = needs.min_fidelity
        any_pair = replace(needs, min_fidelity=None, good_fidelity=0.0)
        rate_per_s = atlas.service.utility(path, any_pair).per_s(rough=True)
        clearly = None if minimum is None else min(1, minimum + _FIDELITY_MARGIN)
        rounds = atlas.service.utility(path, replace(needs, min_fidelity=clearly)).rounds
        if not rate_per_s or rounds is None:
            return math.inf
        lanes = max(link.slots for link in atlas.equipment.links_on(path))
        pair_s = float((lanes / rate_per_s + 2 * atlas.delay_s(path)) * 4**rounds)
        return math.inf if self._cutoff_may_bite(utility, pair_s) else pair_s

    def _cutoff_may_bite(self, utility: PathUtility, pair_s: float) -> bool:
        """Whether an end may reach its cutoff in waits that the prediction leaves out."""
        simulation, path, nodes = self._simulation, utility.path, utility.chain.nodes
        classical, minimum = simulation.settings.classical, utility.needs.min_fidelity
        late = simulation.cabling.lossy or classical.delay_s or classical.jitter_s
        if minimum is None and not (late or classical.reordering):
            return False
        longest_s = pair_s + _LATE_TRIPS * (
            self._atlas.delay_s(path) + len(path) * classical.jitter_s
        )
        return any((end.cutoff_s or math.inf) < longest_s for end in (nodes[0], nodes[-1]))

    def _shaky(self) -> set[str]:
        tunings = {name: self._atlas.probing(name) for name in self._declared_down}
        return {
            name
            for name, tuning in tunings.items()
            if tuning.memory_rate_per_s * tuning.probe_interval_s > _SHAKY_DECAY
        }

    def _control_deadline_s(self) -> float:
        """Ample time to notice, wait out every silent link and search the whole network."""
        settings = self._simulation.settings
        classical, detection = settings.classical, settings.detection
        equipment = self._simulation.equipment
        delays_s = sum(
            longest_delay_s(equipment.link(link.a, link.b).delay_s, classical)
            for link in equipment.network.links
        )
        tunings = map(self._atlas.probing, equipment.network.nodes)
        waits_s = (
            3 * settings.routing.retry_interval_s
            + 2 * detection.heartbeat_interval_s
            + 2 * max((t.good_in_a_row + 3) * t.probe_interval_s for t in tunings)
        )
        silences_s = 4 * (classical.max_retries + 4) * delays_s
        return (waits_s + silences_s) / (1 - min(classical.loss, _HOPELESS_LOSS)) ** 2

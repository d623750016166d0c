"""Check that pairs flow whenever a healthy path exists.

Pairs come at random, so the test is a deadline that a working protocol all but never misses.
"""

from __future__ import annotations

import math
from collections import Counter
from functools import cache
from itertools import pairwise

from ..engines.demand_log import DemandLog
from ..engines.events import Event
from ..engines.simulation import Simulation
from ..engines.wires import longest_delay_s
from ..physics import fibre_delay_s
from ..protocols.messages import Path
from .violation import Invariant, InvariantError

_CHANGES = ("fault", "repair", "failure_detected", "restored", "link_failed", "link_restored")
_MEAN_WAITS = 40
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
        self._pair_time_s = cache(self._predict_pair_time_s)
        self.control_s = self._control_deadline_s()

    def __call__(self, event: Event) -> None:
        kind, details = event.kind, event.details
        if kind in ("pair_delivered", "surplus"):
            self._check(self._simulation.application.logs[details["demand"]], event.time_s)
            self._delivered_s[details["demand"]] = event.time_s
        elif kind == "route_changed":
            self._routes[details["demand"]] = tuple(details["path"])
        elif kind in _CHANGES:
            self.check(event.time_s)
            self._changed_s = event.time_s
            self._on_change(event)

    def check(self, now_s: float) -> None:
        """Raise if a demand has been silent for too long."""
        for log in self._simulation.application.logs:
            self._check(log, now_s)

    def awaits_pairs(self) -> bool:
        """Whether a demand that could deliver has not done so since the last change."""
        return any(
            log.active
            and self._delivered_s.get(log.index, -1.0) <= self._changed_s
            and self._deadline_s(log) < math.inf
            for log in self._simulation.application.logs
        )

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
        if not log.active or log.started_s is None:
            return
        silent_s = now_s - max(self._changed_s, log.started_s, self._delivered_s.get(log.index, 0))
        if silent_s > self.control_s and silent_s > self._deadline_s(log):
            raise InvariantError(
                Invariant.DELIVERY_RESUMES,
                now_s,
                f"{log.demand.source} to {log.demand.target} has had no pair for "
                f"{silent_s:.3g} s, though {self._healthy_path(log)} is healthy.",
            )

    def _deadline_s(self, log: DemandLog) -> float:
        healthy = self._healthy_path(log)
        loss = self._simulation.settings.classical.loss
        if healthy is None or loss > _HOPELESS_LOSS:
            return math.inf
        # The source may be on a healthy path that is slower than the best one.
        path, minimum = self._routes.get(log.index, healthy), log.demand.min_fidelity
        if not self._is_healthy(path):
            path = healthy
        if minimum is not None and any(self._weakened[name] for name in path):
            return math.inf
        if self._cutoff_may_bite(path, minimum):
            return math.inf
        wait_s = self._pair_time_s(path, minimum) / (1 - loss) ** 4
        logs = self._simulation.application.logs
        if len(logs) > 1:
            slice_s = max(self._atlas.slice_s(p, minimum) for p in (path, *self._routes.values()))
            wait_s = (wait_s + slice_s) * len(logs) ** 2
        return self.control_s + _MEAN_WAITS * wait_s

    def _cutoff_may_bite(self, path: Path, minimum: float | None) -> bool:
        """Whether an end has a cutoff, and waits for messages longer than a prediction allows."""
        simulation = self._simulation
        classical = simulation.settings.classical
        late = simulation.lossy or classical.delay_s or classical.jitter_s or classical.reordering
        cutoffs_s = [simulation.equipment.node(end).cutoff_s for end in (path[0], path[-1])]
        return any(cutoffs_s) and bool(late or minimum is not None)

    def _predict_pair_time_s(self, path: Path, minimum: float | None) -> float:
        rate_per_s = self._atlas.service.evaluate(path).rate_per_s
        rounds = (
            0 if minimum is None else self._atlas.rounds(path, min(1, minimum + _FIDELITY_MARGIN))
        )
        if not rate_per_s or rounds is None:
            return math.inf
        lanes = max(self._simulation.equipment.link(a, b).slots for a, b in pairwise(path))
        return float((lanes / rate_per_s + 2 * self._atlas.delay_s(path)) * 4**rounds)

    def _healthy_path(self, log: DemandLog) -> Path | None:
        if self._simulation.settings.routing.strategy == "none":
            main = log.admission.paths[0]
            return main if self._is_healthy(main) else None
        source, target = log.demand.source, log.demand.target
        return self._atlas.shortest_path(source, target, self._shaky(), +self._blocked)

    def _is_healthy(self, path: Path) -> bool:
        cut = any(self._blocked[a, b] or self._blocked[b, a] for a, b in pairwise(path))
        return not cut and self._shaky().isdisjoint(path)

    def _shaky(self) -> set[str]:
        interval_s = self._simulation.settings.detection.probe_interval_s
        node = self._simulation.equipment.node
        return {
            name
            for name in self._declared_down
            if node(name).memory.transverse_rate_per_s * interval_s > _SHAKY_DECAY
        }

    def _control_deadline_s(self) -> float:
        """Ample time to notice, wait out every silent link and search the whole network."""
        settings = self._simulation.settings
        classical, detection = settings.classical, settings.detection
        links = self._simulation.equipment.network.links
        delays_s = sum(
            longest_delay_s(fibre_delay_s(link.length_km or 0), classical) for link in links
        )
        waits_s = (
            3 * settings.routing.retry_interval_s
            + 2 * detection.heartbeat_interval_s
            + 2 * (detection.good_in_a_row + detection.wrong_in_a_row) * detection.probe_interval_s
        )
        silences_s = 4 * (classical.max_retries + 4) * delays_s
        return (waits_s + silences_s) / (1 - min(classical.loss, _HOPELESS_LOSS)) ** 2

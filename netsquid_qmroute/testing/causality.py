"""Check that no node knows more than light could have told it."""

from __future__ import annotations

import math
from collections import defaultdict
from functools import cache
from itertools import pairwise

from ..engines.events import Event
from ..protocols import Atlas
from ..protocols.beliefs import Part
from .violation import Invariant, InvariantError

# Each hop's delay is rounded to a picosecond.
_ROUNDING_S = 1e-9


class CausalityWatch:
    """A notice needs a detection behind it, and a source needs news to give up a path."""

    def __init__(self, atlas: Atlas) -> None:
        self._atlas = atlas
        self._light_s = cache(self._least_delay_s)
        self._struck: set[str] = set()
        # For each part, from when to when its own node held it to be failed.
        self._known_failed: defaultdict[Part, list[list[float]]] = defaultdict(list)
        self._link_trouble_s: defaultdict[str, list[float]] = defaultdict(list)
        self._heard: defaultdict[str, set[Part]] = defaultdict(set)
        self._opened_s: dict[tuple[int, tuple[str, ...]], float] = {}

    def __call__(self, event: Event) -> None:
        node, kind, details = event.node, event.kind, event.details
        part = node, details.get("neighbour")
        if kind == "fault":
            self._struck.add(node)
        if kind in ("link_failed", "channel_reset"):
            self._link_trouble_s[node].append(event.time_s)
        if kind in ("failure_detected", "link_failed"):
            if details.get("probe") == "lost" and node not in self._struck:
                raise self._breach(event, "lost a probe before any failure")
            self._known_failed[part].append([event.time_s, math.inf])
        elif kind in ("restored", "link_restored") and self._known_failed[part]:
            self._known_failed[part][-1][1] = event.time_s
        elif kind == "notice_received":
            self._on_notice(event)
        elif kind == "route_changed":
            self._opened_s.setdefault((details["demand"], tuple(details["path"])), event.time_s)
        elif kind == "route_lost":
            self._on_route_lost(event)

    def _on_notice(self, event: Event) -> None:
        details = event.details
        part, issued_s = (details["about"], details["neighbour"]), details["issued_s"]
        if not details["failed"]:
            self._heard[event.node].discard(part)
        elif any(start <= issued_s <= end for start, end in self._known_failed[part]):
            self._heard[event.node].add(part)
        else:
            raise self._breach(event, f"heard of a failure that {part[0]} had not detected")
        if not self._could_know(event, part[0], issued_s):
            raise self._breach(event, f"heard from {part[0]} faster than light")

    def _on_route_lost(self, event: Event) -> None:
        path = event.details["path"]
        opened_s = self._opened_s.pop((event.details["demand"], tuple(path)), 0.0)
        told = any(name in path for name, _ in self._heard[event.node])
        if not told and not any(
            time_s >= opened_s and self._could_know(event, name, time_s)
            for name in path
            for time_s in self._link_trouble_s[name]
        ):
            raise self._breach(event, f"gave up {path} with no news of a failure on it")

    def _could_know(self, event: Event, origin: str, since_s: float) -> bool:
        return since_s + self._light_s(origin, event.node) <= event.time_s + _ROUNDING_S

    def _least_delay_s(self, origin: str, node: str) -> float:
        if origin == node:
            return 0.0
        path = self._atlas.shortest_path(origin, node, (), ())
        if path is None:
            return math.inf
        link = self._atlas.service.equipment.link
        return sum(link(a, b).delay_s for a, b in pairwise(path))

    @staticmethod
    def _breach(event: Event, deed: str) -> InvariantError:
        return InvariantError(Invariant.CAUSALITY, event.time_s, f"{event.node} {deed}.")

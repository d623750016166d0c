"""Check that no node knows more than light could have told it."""

from __future__ import annotations

import math
from collections import defaultdict
from functools import cache

from ..engines.recording.events import Event
from ..protocols import Atlas
from ..routing.selection.link_state import Part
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
        self._known_failed: defaultdict[Part, list[tuple[float, float]]] = defaultdict(list)
        self._link_trouble_s: defaultdict[str, list[float]] = defaultdict(list)
        # For each node, the parts that it has heard to have failed, and until when.
        self._heard: defaultdict[str, dict[Part, float]] = defaultdict(dict)
        self._opened_s: dict[tuple[int, tuple[str, ...]], float] = {}
        self._lost_s: dict[tuple[int, tuple[str, ...]], float] = {}
        self._spliced: set[tuple[int, tuple[str, ...]]] = set()
        # For each demand, when the circuit was opened whose path it lost last.
        self._last_opened_s: defaultdict[int, float] = defaultdict(float)

    def __call__(self, event: Event) -> None:
        node, kind, details = event.node, event.kind, event.details
        part = node, details.get("neighbour")
        if kind == "fault":
            self._struck.add(node)
        if kind in ("link_failed", "channel_reset", "spliced"):
            self._link_trouble_s[node].append(event.time_s)
        if kind in ("failure_detected", "link_failed"):
            if details.get("probe") == "lost" and node not in self._struck:
                raise self._breach(event, "lost a probe before any failure")
            self._known_failed[part].append((event.time_s, math.inf))
        elif kind in ("restored", "link_restored") and self._known_failed[part]:
            since_s, _ = self._known_failed[part].pop()
            self._known_failed[part].append((since_s, event.time_s))
        elif kind == "notice_received":
            self._on_notice(event)
        elif kind == "route_changed":
            route = details["demand"], tuple(details["path"])
            # A spliced circuit is older than its path.
            opened_s = self._last_opened_s[route[0]] if route in self._spliced else event.time_s
            self._opened_s.setdefault(route, opened_s)
            self._spliced.discard(route)
        elif kind == "spliced":
            self._spliced.add((details["demand"], tuple(details["path"])))
        elif kind == "route_lost":
            self._on_route_lost(event)

    def _on_notice(self, event: Event) -> None:
        details = event.details
        about, issued_s = details["about"], details["issued_s"]
        part = about, details["neighbour"]
        heard = self._heard[event.node]
        if not details["failed"]:
            if heard.get(part) == math.inf:
                heard[part] = issued_s
        elif any(start <= issued_s <= end for start, end in self._known_failed[part]):
            heard[part] = math.inf
        else:
            raise self._breach(event, f"heard of a failure that {about} had not detected")
        if not self._could_know(event, about, issued_s):
            raise self._breach(event, f"heard from {about} faster than light")

    def _on_route_lost(self, event: Event) -> None:
        path = event.details["path"]
        route = event.details["demand"], tuple(path)
        opened_s, path = self._opened_s.pop(route, 0.0), self._atlas.network.spanning.unfold(path)
        self._last_opened_s[route[0]] = opened_s
        if self._atlas.settings.routing.replacements == "warm":
            # The circuit may have stood by since the path was last lost.
            opened_s, self._lost_s[route] = self._lost_s.get(route, 0.0), event.time_s
        # The news of a repair may overtake the closing of a circuit that the failure broke.
        heard = self._heard[event.node].items()
        told = any(name in path and until_s >= opened_s for (name, _), until_s in heard)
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
        return sum(link.delay_s for link in self._atlas.equipment.links_on(path))

    @staticmethod
    def _breach(event: Event, deed: str) -> InvariantError:
        return InvariantError(Invariant.CAUSALITY, event.time_s, f"{event.node} {deed}.")

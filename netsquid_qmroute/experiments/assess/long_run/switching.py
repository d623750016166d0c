"""What a demand loses while a failure, or its repair, is noticed and the flow moves."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

from ....protocols.messages import Path
from ....routing.selection.link_state import parts_of
from ...metrics.outage_bounds import first_pair_s
from ..outset import Outset
from ..shared_rates import Wear
from .cause import Cause
from .outcomes import Routing


class Lags(NamedTuple):
    """How long a demand lacks what it is to get after a failure, and after the repair."""

    away_s: float
    back_s: float


class Start(NamedTuple):
    """A path's time to its first pair, the time's worth of pairs that it lacks, and its rate."""

    first_s: float
    lost_s: float
    alone_per_s: float


class Switching:
    """Times the moves between routes."""

    def __init__(self, outset: Outset, causes: Sequence[Cause]) -> None:
        self._rates, self._sources, self._causes = outset.rates, outset.sources, causes
        self._atlas = outset.rates.atlas
        self._unfold = self._atlas.network.spanning.unfold
        self._start = cache(self._start_of)
        self.lags = cache(self._lags)

    def _lags(
        self, demand: int, cause: Cause, before: Routing, after: Routing
    ) -> tuple[Lags, Lags]:
        """Those of its rates, and those of its outages, as it leaves ``before`` and comes back."""
        if not (hit := [p for p in before.paths if cause.parts & {*parts_of(self._unfold(p))}]):
            return Lags(0.0, 0.0), Lags(0.0, 0.0)
        signal_s = min(self._signal_s(path, cause) for path in hit)
        starts = {path: self._start(demand, path) for path in (*before.paths, *after.paths)}
        taken = [self._taken(demand, path) for path in after.paths if path not in before.paths]
        retaken = [starts[path] for path in before.paths if path not in after.paths]
        broken = [path for path in hit if cause.news.failed & {*parts_of(self._unfold(path))}]

        chosen_s = cause.noticed_s + signal_s + max(0.0, after.search_s - before.search_s)
        back_s = cause.cleared_s + signal_s + before.search_s
        if after.paths:
            back_s += self._atlas.settings.routing.hold_off_s
        elif before.search_s:
            back_s += self._atlas.settings.routing.retry_interval_s / 2
        # A path that still works is kept until the next one delivers.
        new_share = _alone_per_s(taken) / (_alone_per_s(starts[p] for p in after.paths) or 1.0)
        is_stopped = len(broken) == len(before.paths)
        lost_s = [max((s.lost_s for s in new), default=0.0) for new in (taken, retaken)]
        first_s = [min((s.first_s for s in new), default=0.0) for new in (taken, retaken)]
        lags = []
        for share, (away_s, return_s) in (bool(broken) * new_share, lost_s), (is_stopped, first_s):
            # A quick repair ends the wait for a detour, and the next failure ends either wait.
            return_s = self._cut_short(back_s + return_s, before)
            away_s += chosen_s
            away_s = min(away_s, return_s) + _within(max(0.0, away_s - return_s), cause.lasts_s)
            lags.append(Lags(share * self._cut_short(away_s, after), return_s))
        return lags[0], lags[1]

    def _cut_short(self, time_s: float, route: Routing) -> float:
        strikes_per_s = sum(self._causes[cause].strikes_per_s for cause in route.touched_by)
        return _within(time_s, 1 / strikes_per_s) if strikes_per_s else time_s

    def _signal_s(self, path: Path, cause: Cause) -> float:
        """Light from the first part of a path that a cause strikes, back to the source."""
        real = self._unfold(path)
        reached = next(n for n in range(len(real)) if cause.parts & {*parts_of(real[: n + 1])})
        is_node = (real[reached], None) in cause.parts
        return self._atlas.delay_s(real[: reached + is_node])

    def _start_of(self, demand: int, path: Path) -> Start:
        rates, real = self._rates, self._unfold(path)
        (traffic,) = rates.traffic(rates.demands[demand], (path,), "rate", Wear())
        if not traffic.alone_per_s:
            return Start(0.0, 0.0, 0.0)
        wait_s, delay_s = 1 / traffic.alone_per_s, self._atlas.delay_s(real)
        first_s = max(first_pair_s(self._atlas.equipment, real), delay_s + wait_s)
        return Start(first_s, first_s - wait_s, traffic.alone_per_s)

    def _taken(self, demand: int, path: Path) -> Start:
        """Stored pairs need only be swapped. A path that has just been repaired has none."""
        settings, (_, *replacements) = self._atlas.settings, self._sources[demand].plans
        is_warm = settings.routing.replacements == "warm" and path in replacements
        cold, ready_s = self._start(demand, path), 2 * self._atlas.delay_s(self._unfold(path))
        return Start(ready_s, 0.0, cold.alone_per_s) if is_warm or settings.overlay.stock else cold


def _alone_per_s(starts: Iterable[Start]) -> float:
    return sum(start.alone_per_s for start in starts)


def _within(time_s: float, mean_s: float) -> float:
    """The mean of the lesser of a time and an exponential one."""
    return -mean_s * math.expm1(-time_s / mean_s) if mean_s < math.inf else time_s

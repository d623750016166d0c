"""What one demand got. Apart from the optional list of pairs, it does not grow with time."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from ..physics import secret_key_fraction
from ..protocols.messages import Path
from .admission import Admission
from .settings import Demand

TIMELINE_BINS = 200
DISCARD_CAUSES = ("cutoff", "swap_failed", "purification_failed", "below_minimum")
# A demand's rate counts as met within this share, which allows for the start-up.
_RATE_TOLERANCE = 0.95


@dataclass(frozen=True)
class Recording:
    """What to record. A pair is good if undamaged and better than ``good_fidelity``."""

    pairs: bool = True
    good_fidelity: float = 0.5
    duration_s: float | None = None


@dataclass
class Outage:
    """From the failure or false alarm that stops a demand until its next good pair."""

    start_s: float
    failure: int | None
    source_told_s: float | None = None
    end_s: float | None = None
    path: list[str] | None = None
    back_on_main_s: float | None = None


@dataclass
class _Timeline:
    bin_s: float
    delivered: list[int] = field(default_factory=lambda: [0] * TIMELINE_BINS)
    good: list[int] = field(default_factory=lambda: [0] * TIMELINE_BINS)
    fidelity_sum: list[float] = field(default_factory=lambda: [0.0] * TIMELINE_BINS)


class DemandLog:
    """The counts, outages and pairs of one demand."""

    def __init__(
        self, index: int, demand: Demand, admission: Admission, recording: Recording
    ) -> None:
        self.index = index
        self.demand = demand
        self.admission = admission
        self.started_s: float | None = None
        self.ended_s: float | None = None
        self.active = False
        self.delivered = 0
        self.good = 0
        self.damaged = 0
        self.surplus = 0
        self.counts: Counter[str] = Counter()
        # The path that pairs come by, and the outage in progress.
        self.carrying: Path = ()
        self.outage: Outage | None = None
        self.outages: list[Outage] = []
        self.off_main: list[Outage] = []
        self.pairs: list[tuple[float, float, Path, bool, bool]] = []
        # Above this an undamaged pair is good.
        self.good_fidelity = recording.good_fidelity
        self._keeps_pairs = recording.pairs
        self._fidelity_sum = 0.0
        self._error_x_sum = 0.0
        self._error_z_sum = 0.0
        duration_s = recording.duration_s
        self._timeline = _Timeline(duration_s / TIMELINE_BINS) if duration_s else None

    def record(
        self, time_s: float, path: Path, inspection: tuple[float, float, float, bool], good: bool
    ) -> None:
        """Count a delivered pair."""
        fidelity, error_x, error_z, damaged = inspection
        self.delivered += 1
        self.good += good
        self.damaged += damaged
        self._fidelity_sum += fidelity
        self._error_x_sum += error_x
        self._error_z_sum += error_z
        if self._keeps_pairs:
            self.pairs.append((time_s, fidelity, path, good, damaged))
        timeline = self._timeline
        if timeline is not None and (index := int(time_s / timeline.bin_s)) < TIMELINE_BINS:
            timeline.delivered[index] += 1
            timeline.good[index] += good
            timeline.fidelity_sum[index] += fidelity

    def to_dict(self, now_s: float, why_nothing: str | None) -> dict[str, Any]:
        """The demand's entry in a result, as things stand at ``now_s``."""
        end_s = now_s if self.ended_s is None else self.ended_s
        active_s = 0.0 if self.started_s is None else end_s - self.started_s
        delivered, paths = self.delivered, self.admission.paths
        rate_per_s = delivered / active_s if active_s else 0.0
        key_fraction = delivered and secret_key_fraction(
            self._error_x_sum / delivered, self._error_z_sum / delivered
        )
        down_s = sum((end_s if o.end_s is None else o.end_s) - o.start_s for o in self.outages)
        reason = why_nothing or self._shortfall(rate_per_s)
        return {
            "source": self.demand.source,
            "target": self.demand.target,
            "status": "served" if delivered else "refused",
            "reason": reason,
            "main_path": list(paths[0]) if paths else None,
            "replacement_paths": [list(path) for path in paths[1:]],
            "compromises": list(self.admission.compromises),
            "active_s": active_s,
            "delivered": delivered,
            "good": self.good,
            "damaged": self.damaged,
            "surplus": self.surplus,
            "rate_per_s": rate_per_s,
            "good_rate_per_s": self.good / active_s if active_s else 0.0,
            "mean_fidelity": self._fidelity_sum / delivered if delivered else None,
            "secret_key_rate_per_s": rate_per_s * key_fraction,
            "availability": max(0.0, 1 - down_s / active_s) if self.good and active_s else 0.0,
            "discarded": {cause: self.counts[cause] for cause in DISCARD_CAUSES},
            "outages": [dict(vars(outage)) for outage in self.outages],
            "timeline": self._timeline_dict(now_s),
            "pairs": [
                {
                    "time_s": time_s,
                    "fidelity": fidelity,
                    "path": list(path),
                    "good": good,
                    "damaged": damaged,
                }
                for time_s, fidelity, path, good, damaged in self.pairs
            ],
        }

    def _shortfall(self, rate_per_s: float) -> str | None:
        demand = self.demand
        if not self.good:
            return (
                f"No pair was good: {self.damaged} of {self.delivered} were damaged by a failure, "
                f"and none of the rest had a fidelity above {self.good_fidelity:g}."
            )
        if demand.pairs is not None and self.delivered < demand.pairs:
            return f"Time ran out after {self.delivered} of the {demand.pairs} pairs asked for."
        if demand.rate_per_s is not None and rate_per_s < _RATE_TOLERANCE * demand.rate_per_s:
            return (
                f"It got {rate_per_s:.4g} of the {demand.rate_per_s:g} pairs per second asked for."
            )
        return None

    def _timeline_dict(self, now_s: float) -> dict[str, Any] | None:
        timeline = self._timeline
        if timeline is None:
            return None
        bins = min(TIMELINE_BINS, math.ceil(now_s / timeline.bin_s))
        counts = timeline.delivered[:bins]
        sums = timeline.fidelity_sum[:bins]
        return {
            "bin_s": timeline.bin_s,
            "delivered": counts,
            "good": timeline.good[:bins],
            "mean_fidelity": [s / n if n else None for s, n in zip(sums, counts, strict=True)],
        }

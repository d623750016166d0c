"""What one demand got. Only its outages and its optional list of pairs grow with time."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any

from ...protocols.messages import Path
from ...routing.plan import role_of
from ..admission.admit import Admission
from ..clock import to_ticks
from ..settings import Demand
from ..world.backend import Inspection
from .key_blocks import KeyBlocks
from .records import DemandRecord, Outage, PairRecord, PathRecord, Status, Timeline
from .request_queue import RequestQueue
from .turn_waits import TurnWaits

TIMELINE_BINS = 200
DISCARD_CAUSES = ("cutoff", "swap_failed", "purification_failed", "below_minimum")
# A pair that has exactly its demand's minimum may be computed as this much less.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Recording:
    """What to record. A good pair is better than ``good_fidelity``, and meets its minimum."""

    pairs: bool = True
    good_fidelity: float = 0.5
    duration_s: float | None = None

    @property
    def bin_s(self) -> float | None:
        """The length of a bin of a demand's timelines, if the run has an end."""
        return self.duration_s / TIMELINE_BINS if self.duration_s else None

    @property
    def bin_ticks(self) -> float:
        """The length of a bin of the timelines, of which a run without an end has only one."""
        return -(-to_ticks(self.duration_s) // TIMELINE_BINS) if self.duration_s else math.inf


@dataclass(slots=True)
class _PairSums:
    """Sums over some pairs: those of one path, or of one bin of time."""

    delivered: int = 0
    good: int = 0
    fidelity: float = 0.0


@dataclass(slots=True)
class Progress:
    """Where a demand's flow of pairs stands, as far as timing its outages needs it."""

    # The paths that pairs may come by, and those that the source has closed since it chose them.
    in_use: list[Path] = field(default_factory=list)
    closed: set[Path] = field(default_factory=set)
    # When the source last chose each path.
    chosen_s: dict[Path, float] = field(default_factory=dict)
    # The paths that have given a good pair.
    proven: set[Path] = field(default_factory=set)
    # The last good pair, or else the start.
    last_good_s: float = 0.0
    last_path: Path = ()
    # Since then: each path's bad pairs, those of them that a failure had damaged, and the failure
    # of a path that the source has begun to leave.
    bad: Counter[Path] = field(default_factory=Counter)
    spoilt: Counter[Path] = field(default_factory=Counter)
    leaving_for: int | None = None
    # The outage in progress, and those since the main path last delivered.
    outage: Outage | None = None
    off_main: list[Outage] = field(default_factory=list)
    # The time lost in ended outages with a cause that is known.
    down_s: float = 0.0
    # Counted anew at each good pair, when a path is chosen, and at a repair within an outage.
    waits: TurnWaits = field(default_factory=TurnWaits)
    # Since when a stream's queue is empty, and when it first and last began to want pairs.
    idle_since_s: float | None = None
    first_wanted_s: float | None = None
    last_wanted_s: float = 0.0
    # The time that it was empty: in all, since the last good pair, and last within this outage.
    idle_s: float = 0.0
    idle_since_good_s: float = 0.0
    last_idle_s: float = 0.0
    # Whether something has befallen its paths while it was empty.
    is_in_doubt: bool = False

    @property
    def carriers(self) -> list[Path]:
        """The paths in use that the flow rests on: one that has given nothing may never do so."""
        return [path for path in self.in_use if path in self.proven] or self.in_use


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
        self.cancelled = False
        self.delivered = 0
        self.good = 0
        self.damaged = 0
        self.surplus = 0
        self.counts: Counter[str] = Counter()
        self.good_fidelity = recording.good_fidelity
        # The latest path that pairs were expected by, and the first that ran side by side.
        self.carrying: Path = ()
        self.side_by_side: tuple[Path, ...] = ()
        # What its strategy chose at the start, unless a failure was in the way.
        self.started_on: tuple[Path, ...] = ()
        # The values that each path last ran with, if they are tuned.
        self.tuned: dict[Path, dict[str, Any]] = {}
        self.progress = Progress()
        self.queue: RequestQueue | None = None
        self.outages: list[Outage] = []
        # A pair above this is good.
        self.threshold = max(recording.good_fidelity, (demand.min_fidelity or 0.0) - _ROUNDING)
        self._pairs: list[PairRecord] | None = [] if recording.pairs else None
        self.keys: defaultdict[Path, KeyBlocks] = defaultdict(KeyBlocks)
        self._by_path: defaultdict[Path, _PairSums] = defaultdict(_PairSums)
        self._bin_s = recording.bin_s
        self._by_bin: defaultdict[int, _PairSums] = defaultdict(_PairSums)

    @property
    def healthy_paths(self) -> tuple[Path, ...]:
        """The paths that it runs on while nothing is down."""
        return max(self.started_on, self.side_by_side, key=len) or self.admission.paths[:1]

    def record(self, time_s: float, path: Path, inspection: Inspection, good: bool) -> None:
        """Count a delivered pair."""
        fidelity, error_x, error_z, damaged = inspection
        self.delivered += 1
        self.good += good
        self.damaged += damaged
        tally = self._by_path[path]
        tally.delivered += 1
        tally.good += good
        tally.fidelity += fidelity
        self.keys[path].add(error_x, error_z, damaged)
        if self._pairs is not None:
            self._pairs.append(PairRecord(time_s, fidelity, path, good, damaged))
        if self._bin_s:
            tally = self._by_bin[int(time_s / self._bin_s)]
            tally.delivered += 1
            tally.good += good
            tally.fidelity += fidelity

    def active_s(self, now_s: float) -> float:
        """The time from the demand's start until its end, or until now."""
        if self.started_s is None:
            return 0.0
        return (now_s if self.ended_s is None else self.ended_s) - self.started_s

    def busy_s(self, now_s: float) -> float:
        """The part of its active time in which it wanted pairs."""
        flow, active_s = self.progress, self.active_s(now_s)
        if flow.idle_since_s is not None:
            active_s = flow.idle_since_s - (self.started_s or 0.0)
        return max(0.0, active_s - flow.idle_s)

    @property
    def wants_pairs(self) -> bool:
        """Whether it is active, and no stream with an empty queue."""
        return self.active and self.progress.idle_since_s is None

    def to_record(self, now_s: float, outages: tuple[Outage, ...], starved: bool) -> DemandRecord:
        """The demand's figures as things stand, without a reason. ``starved`` is for its status."""
        active_s, delivered, paths = self.active_s(now_s), self.delivered, self.admission.planned
        start_s = self.demand.start_s if self.started_s is None else self.started_s

        def per_s(amount: float) -> float:
            return amount / active_s if active_s else 0.0

        # The ends know each pair's path, so a poor path spoils no other path's key.
        used = tuple(
            PathRecord(
                path,
                role_of(path, paths),
                tally.delivered,
                tally.good,
                tally.fidelity / tally.delivered,
                per_s(self.keys[path].bits),
                **self.tuned.get(path, {}),
            )
            for path, tally in self._by_path.items()
        )
        fidelity_sum = sum(tally.fidelity for tally in self._by_path.values())
        down_s = sum(outage.length_s(start_s + active_s) for outage in outages)
        is_unasked = self.started_s is not None and self.progress.first_wanted_s is None
        ever_up = active_s and (self.good or starved or is_unasked)
        unserved: Status = "idle" if is_unasked else "starved" if starved else "refused"
        return DemandRecord(
            source=self.demand.source,
            target=self.demand.target,
            status="served" if delivered else unserved,
            reason=None,
            main_path=paths[0] if paths else None,
            replacement_paths=paths[1:],
            compromises=self.admission.compromises,
            start_s=start_s,
            active_s=active_s,
            delivered=delivered,
            good=self.good,
            damaged=self.damaged,
            surplus=self.surplus,
            rate_per_s=per_s(delivered),
            good_rate_per_s=per_s(self.good),
            mean_fidelity=fidelity_sum / delivered if delivered else None,
            secret_key_rate_per_s=sum((path.secret_key_rate_per_s for path in used), 0.0),
            availability=max(0.0, 1 - per_s(down_s)) if ever_up else 0.0,
            arrived=0,
            completed=0,
            missed=0,
            completed_with_bad_pairs=0,
            discarded={cause: self.counts[cause] for cause in DISCARD_CAUSES},
            paths=used,
            outages=outages,
            timeline=self._timeline(now_s),
            pairs=tuple(self._pairs or ()),
        )

    def _timeline(self, now_s: float) -> Timeline | None:
        if self._bin_s is None:
            return None
        count, empty = min(TIMELINE_BINS, math.ceil(now_s / self._bin_s)), _PairSums()
        bins = [self._by_bin.get(index, empty) for index in range(count)]
        return Timeline(
            self._bin_s,
            tuple(tally.delivered for tally in bins),
            tuple(tally.good for tally in bins),
            tuple(tally.fidelity / tally.delivered if tally.delivered else None for tally in bins),
        )

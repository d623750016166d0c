"""Count pairs in bins of time that are wide enough to show a trend."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...engines.recording.demand_log import TIMELINE_BINS
from ...engines.recording.records import (
    DemandRecord,
    PairRecord,
    RequestBin,
    RequestRecord,
    Timeline,
)
from ...routing.graph import Floats

# Bins are widened until they hold this many pairs on average, or chance would drown the trend.
_PAIRS_PER_BIN = 60
_MERGES = (2, 4, 5, 10)
# When a run began, and the time that it has reached.
Span = tuple[float, float]


@dataclass(frozen=True)
class Bins:
    """The pairs of some demands, counted between ``edges_s``."""

    edges_s: Floats
    delivered: Floats
    good: Floats
    fidelity_sum: Floats

    def per_s(self, counts: Floats) -> Floats:
        """Counts as rates. The last bin of an interrupted run has a width of its own."""
        return counts / np.diff(self.edges_s)

    @property
    def mean_fidelity(self) -> Floats:
        """NaN where no pair came."""
        return self.fidelity_sum / np.where(self.delivered > 0, self.delivered, np.nan)


def binned(demands: Sequence[DemandRecord], span_s: Span, typical_pairs: float) -> Bins:
    """Add up demands, in bins that suit a line of ``typical_pairs`` pairs."""
    start_s, end_s = span_s
    timelines = [demand.timeline for demand in demands if demand.timeline]
    # The timeline's bins suit the whole duration, so they are coarse for an interrupted run.
    if timelines and any(len(demand.pairs) < demand.delivered for demand in demands):
        count, bin_s = len(timelines[0].delivered), timelines[0].bin_s
        edges_s = np.append(np.arange(count) * bin_s, end_s)
        fine = Bins(edges_s, *np.sum([_read(timeline) for timeline in timelines], axis=0))
    else:
        count, bin_s = TIMELINE_BINS, (end_s - start_s) / TIMELINE_BINS
        edges_s = np.append(start_s + np.arange(count) * bin_s, end_s)
        fine = count_pairs([pair for demand in demands for pair in demand.pairs], edges_s)
    wide_enough = (m for m in _MERGES if typical_pairs * m >= _PAIRS_PER_BIN * count)
    merge = min(next(wide_enough, _MERGES[-1]), max(1, count // 20))
    # A last bin that is much shorter than the others joins the one before it.
    starts = np.arange(max(1, round((end_s - start_s) / (bin_s * merge)))) * merge
    starts = starts[starts < count]
    totals = np.array([fine.delivered, fine.good, fine.fidelity_sum])
    return Bins(np.append(edges_s[starts], end_s), *np.add.reduceat(totals, starts, axis=1))


def count_pairs(pairs: Sequence[PairRecord], edges_s: Floats) -> Bins:
    """The pairs between each two edges."""
    times_s = np.array([pair.time_s for pair in pairs])
    weights = np.array([(1.0, pair.good, pair.fidelity) for pair in pairs]).reshape(-1, 3)
    histograms = (np.histogram(times_s, edges_s, weights=column) for column in weights.T)
    return Bins(edges_s, *(counts for counts, _ in histograms))


@dataclass(frozen=True)
class Arrivals:
    """The requests of some demands by time of arrival. Latencies are NaN where none completed."""

    bin_s: float
    middles_s: Floats
    arrived: Floats
    completed: Floats
    mean_s: Floats
    longest_s: Floats


def request_bins(demands: Sequence[DemandRecord], span_s: Span) -> Arrivals:
    """Add up demands' requests, from their rows or, if those were not kept, their timelines."""
    start_s, end_s = span_s
    if not all(demand.requests for demand in demands):
        bin_s = next(demand.timeline.bin_s for demand in demands if demand.timeline)
        tallies = [one for demand in demands for one in demand.request_timeline]
        places = [round(one.start_s / bin_s) for one in tallies]
    else:
        bin_s = (end_s - start_s) / TIMELINE_BINS
        tallies = [_tally(request) for demand in demands for request in demand.requests]
        places = [max(0, math.floor((one.start_s - start_s) / bin_s)) for one in tallies]
    count = math.floor((end_s - start_s) / bin_s) + 1
    arrived, completed, total_s, longest_s = np.zeros((4, count))
    for place, one in zip(places, tallies, strict=True):
        arrived[place] += one.arrived
        completed[place] += one.completed
        total_s[place] += one.total_latency_s
        longest_s[place] = max(longest_s[place], one.longest_latency_s)
    gaps = np.where(completed > 0, 1.0, np.nan)
    middles_s = start_s + (np.arange(count) + 0.5) * bin_s
    mean_s = gaps * total_s / np.maximum(completed, 1)
    return Arrivals(bin_s, middles_s, arrived, completed, mean_s, gaps * longest_s)


def _tally(request: RequestRecord) -> RequestBin:
    latency_s = request.latency_s or 0.0
    return RequestBin(request.arrival_s, 1, request.latency_s is not None, latency_s, latency_s)


def _read(timeline: Timeline) -> Floats:
    means = np.nan_to_num(np.array(timeline.mean_fidelity, float))
    return np.array([timeline.delivered, timeline.good, means * timeline.delivered])

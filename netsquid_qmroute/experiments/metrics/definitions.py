"""The figures by which runs are compared."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from ...engines.recording.intervals import covered_s
from ...engines.recording.latencies import mean_and_p95_s
from ...engines.recording.records import Findings
from ...engines.result import Result
from ...physics import Equipment
from .outage_bounds import floors_of


class Metric(NamedTuple):
    """One column of a table of runs. ``unit`` is empty for a count or a share."""

    name: str
    label: str
    unit: str
    definition: str


METRICS = (
    Metric(
        "good_pairs_per_s",
        "Good pairs",
        "1/s",
        "Pairs with a fidelity above good_fidelity and at least their demand's min_fidelity, from "
        "all demands, per second during which any demand was active.",
    ),
    Metric(
        "mean_fidelity",
        "Fidelity",
        "",
        "Mean over all delivered pairs, damaged ones included. Undefined if none was delivered.",
    ),
    Metric(
        "secret_key_rate_per_s",
        "Secret key (BB84)",
        "bit/s",
        "The pairs of each demand and path times the asymptotic BB84 key fraction at their mean "
        "error rates, per second during which any demand was active. A path's pairs are taken in "
        "blocks, which end as its hardware degrades or recovers, and no failure takes back key "
        "that was made before it.",
    ),
    Metric(
        "availability",
        "Availability",
        "",
        "The share of a demand's active time that lay outside outages, as a mean over the "
        "demands. A demand that got no good pair counts as 0, unless it only lacked a turn or a "
        "request.",
    ),
    Metric(
        "jain_index",
        "Fairness (Jain)",
        "",
        "Jain's index of the demands' good pairs, each over its fair share: 1 if all fare alike, "
        "and 1/n if one of n gets everything. Undefined for a single demand.",
    ),
    Metric(
        "completed_share",
        "Requests completed",
        "",
        "The share of all requests that got their pairs in time. One that is still open at the end "
        "counts as not completed. Undefined if no request arrived.",
    ),
    Metric(
        "latency_s",
        "Mean latency",
        "s",
        "Mean time from a request's arrival to its last pair, over the completed requests. Those "
        "missed or still open at the end are left out, so read it beside completed_share. "
        "Undefined if none was completed.",
    ),
    Metric(
        "latency_p95_s",
        "Latency, 95th percentile",
        "s",
        "The least latency that 95% of the completed requests kept within, to 0.5%. Those missed "
        "or still open at the end are left out. Undefined if none was completed.",
    ),
    Metric(
        "outage_s",
        "Mean outage",
        "s",
        "Mean length of the outages that failures caused. An outage that never ended counts until "
        "its demand stopped, which makes this a lower bound. Undefined if there was none.",
    ),
    Metric(
        "outage_per_failure_s",
        "Outage per failure",
        "s",
        "All the time that one failure cost one demand, in however many outages, as a mean over "
        "the failures and the demands that they stopped. Undefined if there was no such outage.",
    ),
    Metric(
        "physical_floor_s",
        "Physical floor",
        "s",
        "Light from the failure to the source, plus the mean time for one pair on the new path "
        "from a cold start. Mean over the outages that ended on a path around the failure; "
        "undefined if there was none.",
    ),
    Metric(
        "outage_over_physical_floor",
        "Outage / physical floor",
        "",
        "The total length of a run's outages that have a physical floor, over the total of those "
        "floors. Slower detection raises it.",
    ),
    Metric(
        "outage_floor_s",
        "Floor after detection",
        "s",
        "The run's own detection delay, plus light from the detecting node to the source, plus "
        "the mean time for one pair on the new path. Mean over the outages that ended on a path "
        "around a detected failure; undefined if there was none.",
    ),
    Metric(
        "outage_over_floor",
        "Outage / floor after detection",
        "",
        "The total length of a run's outages that have a floor after detection, over the total of "
        "those floors. It judges the rerouting alone: slower detection brings it nearer to 1.",
    ),
    Metric(
        "outages",
        "Outages",
        "",
        "Outages that a failure caused, over all demands.",
    ),
    Metric(
        "unfinished_outages",
        "Unfinished outages",
        "",
        "Those of the outages that had not ended when their demand or the run stopped.",
    ),
    Metric(
        "detection_delay_s",
        "Detection delay",
        "s",
        "Mean time from a failure until a node noticed it, without missed failures and those "
        "that struck a node already known to be down. Undefined if that leaves none.",
    ),
    Metric(
        "missed_failures",
        "Missed failures",
        "",
        "Failures that no node had noticed by the end of the run.",
    ),
    Metric(
        "false_alarms",
        "False alarms",
        "",
        "Times that a healthy memory was declared failed. The outages that they cause count in "
        "the availability alone.",
    ),
    Metric(
        "damaged_pairs",
        "Damaged pairs",
        "",
        "Delivered pairs that a failure had touched. A slightly damaged pair may still be good.",
    ),
    Metric(
        "contacts_lost",
        "Links lost",
        "",
        "Links that the failures took away, whether or not they held a pair, summed over all "
        "failures. The same failures give the same figure under every strategy.",
    ),
    Metric(
        "contacts_lost_on_path",
        "Links lost on path",
        "",
        "Links lost, summed over only those failures that caused an outage.",
    ),
    Metric(
        "pairs_destroyed",
        "Pairs destroyed",
        "",
        "Stored pairs that lost a qubit to a failure, summed over all failures.",
    ),
    Metric(
        "contacts_destroyed",
        "Contacts destroyed",
        "",
        "Contacts that held pairs and lost them all to a failure, summed over all failures.",
    ),
    Metric(
        "classical_messages",
        "Classical messages",
        "",
        "Packets sent, counted on each hop: swap outcomes, set-up, notices, heartbeats and "
        "acknowledgements.",
    ),
)


def measure(result: Result, equipment: Equipment | None = None) -> dict[str, float | None]:
    """Each of METRICS for one run; None where it is undefined.

    ``equipment`` saves working out the result's hardware again.
    """
    found = result.findings
    demands, failures = found.demands, found.failures
    active_s = covered_s((demand.start_s, demand.end_s) for demand in demands)
    delays_s = [
        f.detected_s - f.at_s for f in failures if f.detected_s is not None and not f.already_known
    ]
    latency_s, latency_p95_s = mean_and_p95_s(b for d in demands for b in d.latency_histogram)
    return {
        "good_pairs_per_s": _ratio(sum(d.good for d in demands), active_s),
        "mean_fidelity": _ratio(
            sum((d.mean_fidelity or 0.0) * d.delivered for d in demands),
            sum(d.delivered for d in demands),
        ),
        "secret_key_rate_per_s": _ratio(
            sum(d.secret_key_rate_per_s * d.active_s for d in demands), active_s
        ),
        "availability": _mean([d.availability for d in demands if d.start_s < found.simulated_s]),
        "jain_index": found.jain_index,
        "completed_share": _ratio(
            sum(d.completed or 0 for d in demands), sum(d.arrived or 0 for d in demands)
        ),
        "latency_s": latency_s,
        "latency_p95_s": latency_p95_s,
        **_outage_metrics(found, equipment or result.equipment, result.conditions.has_floors),
        "detection_delay_s": _mean(delays_s),
        "missed_failures": found.missed_failures,
        "false_alarms": found.false_alarms,
        "damaged_pairs": sum(d.damaged for d in demands),
        "contacts_lost": sum(f.contacts_lost for f in failures),
        "pairs_destroyed": _total([f.pairs_destroyed for f in failures]),
        "contacts_destroyed": _total([f.contacts_destroyed for f in failures]),
        "classical_messages": found.classical_messages,
    }


class _Beside(NamedTuple):
    """An outage's length, beside one of its floors."""

    length_s: float
    floor_s: float


def _outage_metrics(
    found: Findings, equipment: Equipment, has_floors: bool
) -> dict[str, float | None]:
    lengths_s, physical, after_detection = [], [], []
    lost_s: defaultdict[tuple[int, float], float] = defaultdict(float)
    culprits = set()
    unfinished = 0
    for number, demand in enumerate(found.demands):
        for outage in demand.outages:
            if outage.failure is None:
                continue
            length_s = outage.length_s(demand.end_s)
            lengths_s.append(length_s)
            unfinished += outage.end_s is None
            failure = found.failures[outage.failure]
            culprits.add(outage.failure)
            # What fails in one instant, such as the links of a duct, is one failure.
            lost_s[number, failure.at_s] += length_s
            if has_floors and (floors := floors_of(equipment, demand.source, outage, failure)):
                physical.append(_Beside(length_s, floors.physical_s))
                if floors.after_detection_s is not None:
                    after_detection.append(_Beside(length_s, floors.after_detection_s))
    return {
        "outage_s": _mean(lengths_s),
        "outage_per_failure_s": _mean(list(lost_s.values())),
        "physical_floor_s": _mean([outage.floor_s for outage in physical]),
        "outage_over_physical_floor": _over_floor(physical),
        "outage_floor_s": _mean([outage.floor_s for outage in after_detection]),
        "outage_over_floor": _over_floor(after_detection),
        "outages": len(lengths_s),
        "unfinished_outages": unfinished,
        "contacts_lost_on_path": sum(found.failures[index].contacts_lost for index in culprits),
    }


def _over_floor(outages: Sequence[_Beside]) -> float | None:
    return _ratio(sum(o.length_s for o in outages), sum(o.floor_s for o in outages))


def _total(counts: Sequence[int | None]) -> int | None:
    return None if None in counts else sum(filter(None, counts))


def _ratio(amount: float, whole: float) -> float | None:
    return amount / whole if whole else None


def _mean(values: Sequence[float]) -> float | None:
    return _ratio(sum(values), len(values))

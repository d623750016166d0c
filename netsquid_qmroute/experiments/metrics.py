"""The figures by which runs are compared."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ..physics import Equipment
from .floor import outage_floor_s

if TYPE_CHECKING:
    from .result import Result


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
        "Undamaged pairs with a fidelity above good_fidelity, from all demands, per second during "
        "which any demand was active.",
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
        "Each demand's delivered pairs times the asymptotic BB84 key fraction at their mean error "
        "rates, per second during which any demand was active.",
    ),
    Metric(
        "availability",
        "Availability",
        "",
        "The share of a demand's active time that lay outside outages, as a mean over the "
        "demands. A demand that got no good pair counts as 0.",
    ),
    Metric(
        "outage_s",
        "Outage per failure",
        "s",
        "Mean time from a failure that broke the path in use to the next good pair. An outage "
        "that never ended counts until its demand stopped, which makes this a lower bound. "
        "Undefined if no failure caused an outage.",
    ),
    Metric(
        "outage_floor_s",
        "Outage floor",
        "s",
        "Detection delay, plus light from the detecting node to the source, plus the mean time "
        "for one pair on the new path from a cold start. Mean over the outages that ended on a "
        "path around the failure; undefined if there was none.",
    ),
    Metric(
        "outage_over_floor",
        "Outage / floor",
        "",
        "The total length of a run's outages that have a floor, over the total of their floors.",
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
        "Pairs that a failure had damaged and that were delivered all the same.",
    ),
    Metric(
        "contacts_lost",
        "Contacts lost",
        "",
        "Entangled contacts that the failures took away, summed over all failures. The same "
        "failures give the same figure under every strategy.",
    ),
    Metric(
        "contacts_lost_on_path",
        "Contacts lost on path",
        "",
        "Contacts lost, summed over only those failures that caused an outage.",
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
    equipment = equipment or Equipment(result.network, result["scenario"]["hardware"])
    demands, failures = result.demands, result.failures
    starts_s = [demand["start_s"] for demand in result["scenario"]["demands"]]
    active_s = _covered_s(zip(starts_s, (d["active_s"] for d in demands), strict=True))
    served = [demand for demand in demands if demand["delivered"]]
    noticed = [f for f in failures if f["detected_s"] is not None and not f["already_known"]]
    key_bits = sum(d["secret_key_rate_per_s"] * d["active_s"] for d in demands)
    return {
        "good_pairs_per_s": _ratio(sum(d["good"] for d in demands), active_s),
        "mean_fidelity": _ratio(
            sum(d["mean_fidelity"] * d["delivered"] for d in served),
            sum(d["delivered"] for d in served),
        ),
        "secret_key_rate_per_s": _ratio(key_bits, active_s),
        "availability": _mean(
            [
                demand["availability"]
                for demand, start_s in zip(demands, starts_s, strict=True)
                if start_s < result["simulated_s"]
            ]
        ),
        **_outage_metrics(demands, starts_s, failures, equipment),
        "detection_delay_s": _mean([f["detected_s"] - f["at_s"] for f in noticed]),
        "missed_failures": result["missed_failures"],
        "false_alarms": result["false_alarms"],
        "damaged_pairs": sum(d["damaged"] for d in demands),
        "contacts_lost": sum(f["contacts_lost"] for f in failures),
        "classical_messages": result["classical_messages"],
    }


def _outage_metrics(
    demands: Sequence[dict[str, Any]],
    starts_s: Sequence[float],
    failures: Sequence[dict[str, Any]],
    equipment: Equipment,
) -> dict[str, float | None]:
    lengths_s, floors_s, culprits = [], [], set()
    unfinished, rerouting_s = 0, 0.0
    for demand, start_s in zip(demands, starts_s, strict=True):
        for outage in demand["outages"]:
            if (index := outage["failure"]) is None:
                continue
            culprits.add(index)
            unfinished += outage["end_s"] is None
            end_s = start_s + demand["active_s"] if outage["end_s"] is None else outage["end_s"]
            lengths_s.append(end_s - outage["start_s"])
            floor_s = outage_floor_s(equipment, demand["source"], outage, failures[index])
            if floor_s is not None:
                floors_s.append(floor_s)
                rerouting_s += lengths_s[-1]
    return {
        "outage_s": _mean(lengths_s),
        "outage_floor_s": _mean(floors_s),
        "outage_over_floor": _ratio(rerouting_s, sum(floors_s)),
        "outages": len(lengths_s),
        "unfinished_outages": unfinished,
        "contacts_lost_on_path": sum(failures[index]["contacts_lost"] for index in culprits),
    }


def _covered_s(spans: Iterable[tuple[float, float]]) -> float:
    """The time that lies in at least one span, each given by its start and its length."""
    total_s = reached_s = 0.0
    for start_s, length_s in sorted(span for span in spans if span[1]):
        total_s += max(0.0, length_s - max(0.0, reached_s - start_s))
        reached_s = max(reached_s, start_s + length_s)
    return total_s


def _ratio(amount: float, whole: float) -> float | None:
    return amount / whole if whole else None


def _mean(values: Sequence[float]) -> float | None:
    return _ratio(sum(values), len(values))

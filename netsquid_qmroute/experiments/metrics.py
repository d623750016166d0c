"""The figures by which runs are compared."""

from __future__ import annotations

from typing import NamedTuple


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
        "The total length of the outages that have a floor, over the total of their floors.",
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

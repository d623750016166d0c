"""Say why a demand got nothing."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .admission import describe_time, early_cutoff, slow_link
from .demand_log import DemandLog

if TYPE_CHECKING:
    from .simulation import Simulation

# A wait of this share of the time available makes an empty run likely enough to be the cause.
_LIKELY_SHARE = 0.1
_DISCARDS = {
    "below_minimum": "pairs fell short of min_fidelity",
    "purification_failed": "purifications failed",
    "cutoff": "qubits passed cutoff_s before their pair was complete",
    "swap_failed": "swaps failed (swap_success)",
}


def why_nothing(log: DemandLog, simulation: Simulation) -> str | None:
    """The causes that the run bears out, most certain first; ``None`` if pairs were delivered."""
    if log.delivered:
        return None
    if log.admission.refusal is not None:
        return log.admission.refusal
    if log.started_s is None:
        return f"The run ended before the demand's start_s of {log.demand.start_s:g}."
    atlas, path = simulation.atlas, log.carrying
    active_s = (simulation.clock.now_s if log.ended_s is None else log.ended_s) - log.started_s
    if certain := early_cutoff(path, atlas) or slow_link(path, atlas, active_s):
        return certain
    causes = [
        _outage(log, simulation),
        _classical(simulation),
        *(f"{log.counts[key]:,} {what}." for key, what in _DISCARDS.items() if log.counts[key]),
        slow_link(path, atlas, _LIKELY_SHARE * active_s),
        _sharing(log, simulation, active_s),
    ]
    return " ".join(filter(None, causes)) or (
        f"The demand ran for {describe_time(active_s)}, too short to set up a path with a delay of "
        f"{describe_time(atlas.delay_s(path))} and finish a pair. Raise duration_s."
    )


def _outage(log: DemandLog, simulation: Simulation) -> str | None:
    if not log.outages:
        return None
    failure = log.outages[0].failure
    if failure is None:
        return (
            f"Its path was given up with nothing broken ({simulation.failure_log.false_alarms} "
            "false alarms in the run); see the detection and classical settings."
        )
    record = simulation.failure_log.records[failure]
    victim = record.node if record.neighbour is None else f"{record.node} - {record.neighbour}"
    return (
        f"The {record.kind} failure of {victim} at {record.at_s:g} s broke its path, and no other "
        f"path delivered in time under strategy {simulation.settings.routing.strategy}."
    )


def _classical(simulation: Simulation) -> str | None:
    loss = simulation.settings.classical.loss
    return f"The classical channels lose {loss:.0%} of all messages." if loss else None


def _sharing(log: DemandLog, simulation: Simulation, active_s: float) -> str | None:
    others = [other for other in simulation.application.logs if other is not log]
    nodes = set(log.carrying)
    if not any(len(nodes.intersection(other.carrying)) > 1 for other in others):
        return None
    slice_s = simulation.atlas.slice_s(log.carrying, log.demand.min_fidelity)
    return (
        f"It takes turns with other demands, in slices of {describe_time(slice_s)} or more, and "
        f"ran for {describe_time(active_s)}."
    )

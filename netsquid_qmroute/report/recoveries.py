"""The outages of a run, each timed from its start and set beside its floors."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from ..engines.recording.records import DemandRecord, FailureRecord, Outage
from ..engines.result import Result
from ..engines.result.moments import Moment, Stage, moments_of, time_in_words
from ..errors import InputError
from ..experiments.metrics.outage_bounds import Floors, floors_of
from ..phrases import counted
from .wording import victim

_CAUSES = {"false_alarm": "false alarm", "bad_pairs": "bad pairs", "silence": "no pairs"}


@dataclass(frozen=True)
class Recovery:
    """One outage of one demand. Unless it ``recovered``, ``outage_s`` is a lower bound."""

    demand: int
    source: str
    outage: Outage
    failure: FailureRecord | None
    outage_s: float
    moments: Mapping[Stage, Moment]

    @property
    def start_s(self) -> float:
        """When good pairs stopped. The other times count from then."""
        return self.outage.start_s

    @property
    def recovered(self) -> bool:
        """Whether good pairs came again."""
        return self.outage.end_s is not None

    @property
    def length(self) -> str:
        """How long it lasted, in words."""
        return ("" if self.recovered else "over ") + time_in_words(self.outage_s)

    @property
    def cause(self) -> str:
        """What failed, or else what was wrong."""
        if self.failure is None:
            return _CAUSES[self.outage.cause]
        return self.failure.risk or victim(*self.failure.ends)

    def since_s(self, stage: Stage) -> float | None:
        """How long it took to reach a stage, if it did."""
        return self.moments[stage].since_s if stage in self.moments else None


def recoveries(result: Result, demand: int | None = None) -> list[Recovery]:
    """The outages of one demand or of all, in order of time."""
    found = []
    for index, entry in chosen_demands(result, demand).items():
        for outage in entry.outages:
            failure, length_s = result.findings.cause_of(outage), outage.length_s(entry.end_s)
            moments = moments_of(outage, failure, entry)
            found.append(Recovery(index, entry.source, outage, failure, length_s, moments))
    return sorted(found, key=lambda recovery: recovery.start_s)


def time_out_s(demand: DemandRecord) -> float:
    """The length of all a demand's outages."""
    return sum(outage.length_s(demand.end_s) for outage in demand.outages)


def floors(result: Result, recovery: Recovery) -> Floors | None:
    """The floors of an outage, if it ended on a path around its failure."""
    if recovery.failure is None or not result.conditions.has_floors:
        return None
    return floors_of(result.equipment, recovery.source, recovery.outage, recovery.failure)


def chosen_demands(result: Result, demand: int | None) -> dict[int, DemandRecord]:
    """By number, the demand asked for, or all of them."""
    demands = dict(enumerate(result.findings.demands))
    if demand is None:
        return demands
    if demand not in demands:
        raise InputError(
            f"demand must number one of the run's {counted(len(demands), 'demand')}, counting "
            f"from 0, not {demand!r}."
        )
    return {demand: demands[demand]}

"""The outages of a run, each timed from its start and set beside its floors."""

from __future__ import annotations

from dataclasses import dataclass

from ..engines.recording.records import DemandRecord, FailureRecord, Outage
from ..engines.result import Result
from ..errors import InputError
from ..experiments.metrics.outage_bounds import Floors, floors_of
from ..phrases import counted
from .wording import victim

_CAUSES = {"false_alarm": "false alarm", "bad_pairs": "bad pairs", "silence": "no pairs"}


@dataclass(frozen=True)
class Recovery:
    """One outage of one demand. Unless it ``recovered``, ``outage_s`` is a lower bound."""

    demand: int
    outage: Outage
    failure: FailureRecord | None
    outage_s: float

    @property
    def start_s(self) -> float:
        """When good pairs stopped. The other times count from then."""
        return self.outage.start_s

    @property
    def recovered(self) -> bool:
        """Whether good pairs came again."""
        return self.outage.end_s is not None

    @property
    def detected_s(self) -> float | None:
        """How long it took a node to notice the failure."""
        return self._since(self.failure.detected_s if self.failure else None)

    @property
    def source_told_s(self) -> float | None:
        """How long it took the source to give the path up."""
        return self._since(self.outage.source_told_s)

    @property
    def back_on_main_s(self) -> float | None:
        """How long it took the main path to deliver again."""
        return self._since(self.outage.back_on_main_s)

    @property
    def cause(self) -> str:
        """What failed, or else what was wrong."""
        if self.failure is None:
            return _CAUSES[self.outage.cause]
        return self.failure.risk or victim(*self.failure.ends)

    def _since(self, time_s: float | None) -> float | None:
        return None if time_s is None else max(0.0, time_s - self.start_s)


def recoveries(result: Result, demand: int | None = None) -> list[Recovery]:
    """The outages of one demand or of all, in order of time."""
    found = [
        Recovery(index, outage, result.findings.cause_of(outage), outage.length_s(entry.end_s))
        for index, entry in chosen_demands(result, demand).items()
        for outage in entry.outages
    ]
    return sorted(found, key=lambda recovery: recovery.start_s)


def floors(result: Result, recovery: Recovery) -> Floors | None:
    """The floors of an outage, if it ended on a path around its failure."""
    if recovery.failure is None or not result.conditions.has_floors:
        return None
    source = result.findings.demands[recovery.demand].source
    return floors_of(result.equipment, source, recovery.outage, recovery.failure)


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

"""What a result says happened: the paths taken, the outages, and one line to sum it up."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..experiments.floor import outage_floor_s
from ..phrases import counted
from ..physics import Equipment
from .wording import duration, instant, shortened

if TYPE_CHECKING:
    from ..experiments.result import Result

Record = Mapping[str, Any]

_MISHAPS = {
    "memory": "The memory of {} fails",
    "slots": "Memory slots of {} fail",
    "degraded": "The memory of {} degrades",
    "crash": "{} crashes",
    "link": "The link {} is cut",
}


@dataclass(frozen=True)
class Recovery:
    """One outage of one demand. The other times count from ``start_s``.

    Unless ``recovered``, ``outage_s`` runs to the end of the demand and is a lower bound.
    """

    demand: int
    failure: Record | None
    start_s: float
    detected_s: float | None
    source_told_s: float | None
    outage_s: float
    recovered: bool
    path: Sequence[str] | None
    back_on_main_s: float | None
    record: Record

    @property
    def cause(self) -> str:
        """What failed."""
        return "false alarm" if self.failure is None else victim(self.failure)


def recoveries(result: Result, demand: int | None = None) -> list[Recovery]:
    """The outages of one demand or of all, in order of time."""
    failures, found = result.failures, []
    for index, entry in chosen_demands(result, demand).items():
        for outage in entry["outages"]:
            failure = None if outage["failure"] is None else failures[outage["failure"]]
            start_s, end_s = outage["start_s"], outage["end_s"]
            length_s = max(0.0, (end_of(result, index) if end_s is None else end_s) - start_s)
            found.append(
                Recovery(
                    index,
                    failure,
                    start_s,
                    _since(start_s, None if failure is None else failure["detected_s"]),
                    _since(start_s, outage["source_told_s"]),
                    length_s,
                    end_s is not None,
                    outage["path"],
                    _since(start_s, outage["back_on_main_s"]),
                    outage,
                )
            )
    return sorted(found, key=lambda recovery: recovery.start_s)


def floors_s(result: Result, outages: Sequence[Recovery]) -> list[float | None]:
    """The physical floor of each outage that ended on a path around its failure."""
    floors: list[float | None] = [None] * len(outages)
    rerouted = [(i, o, o.failure) for i, o in enumerate(outages) if o.path and o.failure]
    if rerouted:
        equipment = Equipment(result.network, result["scenario"]["hardware"])
        # Path by path, since the slow part of a floor is remembered only for the last few.
        for index, outage, failure in sorted(
            rerouted, key=lambda entry: tuple(entry[1].path or ())
        ):
            source = result["demands"][outage.demand]["source"]
            floors[index] = outage_floor_s(equipment, source, outage.record, failure)
    return floors


def _since(start_s: float, time_s: float | None) -> float | None:
    return None if time_s is None else max(0.0, time_s - start_s)


def chosen_demands(result: Result, demand: int | None) -> dict[int, Record]:
    """By number, the demand asked for, or all of them."""
    demands: dict[int, Record] = dict(enumerate(result.demands))
    if demand is None:
        return demands
    if demand not in demands:
        raise InputError(
            f"demand must number one of the run's {counted(len(demands), 'demand')}, counting "
            f"from 0, not {demand!r}."
        )
    return {demand: demands[demand]}


def start_of(result: Result, demand: int) -> float:
    """When a demand began."""
    return float(result["scenario"]["demands"][demand]["start_s"])


def end_of(result: Result, demand: int) -> float:
    """When a demand was met or ended, or else the end of the run."""
    active_s: float = result["demands"][demand]["active_s"]
    return min(start_of(result, demand) + active_s, float(result["simulated_s"]))


def role_of(path: Sequence[str], demand: Record) -> str:
    """``main``, ``replacement`` or ``detour``."""
    if path == demand["main_path"]:
        return "main"
    return "replacement" if path in demand["replacement_paths"] else "detour"


def paths_of(demand: Record) -> list[tuple[str, tuple[str, ...]]]:
    """The demand's planned paths and the detours that delivered, each with its role."""
    planned = [demand["main_path"], *demand["replacement_paths"]]
    used = [entry["path"] for entry in (*demand["outages"], *demand["pairs"])]
    distinct = dict.fromkeys(tuple(path) for path in (*planned, *used) if path)
    return [(role_of(list(path), demand), path) for path in distinct]


def victim(failure: Record) -> str:
    """The name of the node or link that failed."""
    ends = (failure["node"], failure["neighbour"])
    return " \N{EN DASH} ".join(name for name in ends if name is not None)


def mishap(kind: str, name: str) -> str:
    """A failure in words."""
    return _MISHAPS.get(kind, "{} fails").format(name)


def ends_of(demand: Record, most: int = 28) -> str:
    """``Delft to Groningen``."""
    return f"{shortened(demand['source'], most)} to {shortened(demand['target'], most)}"


def title_of(result: Result) -> str:
    """The demands and the network."""
    demands, name = result.demands, result.network.name.rpartition("/")[2]
    what = ends_of(demands[0]) if len(demands) == 1 else counted(len(demands), "demand")
    return f"{what} on {shortened(name)}" if name else what


def headline(result: Result) -> str:
    """The run in a sentence or two."""
    stopped = f"Interrupted at {instant(result['simulated_s'])}. " if result["interrupted"] else ""
    return stopped + _outcome(result)


def _outcome(result: Result) -> str:
    outages, failures = recoveries(result), counted(len(result.failures), "failure")
    good = sum(demand["good"] for demand in result.demands)
    if not good:
        return "No good pair was delivered."
    starved = sum(not demand["good"] for demand in result.demands)
    if len(result.demands) == len(result.failures) == len(outages) == 1 and outages[0].failure:
        failure = outages[0].failure
        what = (
            f"{mishap(failure['kind'], shortened(victim(failure)))} at {instant(failure['at_s'])}"
        )
        if not outages[0].recovered:
            return f"{what}, and good pairs do not resume."
        return f"{what}, and good pairs stop for {duration(outages[0].outage_s)}."
    text = f"{counted(good, 'good pair')}, {failures}, {counted(len(outages), 'outage')}"
    ended = [outage.outage_s for outage in outages if outage.recovered]
    unended = len(outages) - len(ended)
    if ended:
        mean = duration(sum(ended) / len(ended)) + " on average" * (len(ended) > 1)
        mixed = f" ({len(ended):,} ended after {mean}, {unended:,} never ended)"
        text += mixed if unended else f" of {mean}"
    elif unended:
        text += " that never ended"
    return text + (f"; {counted(starved, 'demand')} got no good pair." if starved else ".")


def why_empty(demands: Sequence[Record]) -> str:
    """Why these demands got no pair."""
    reasons = dict.fromkeys(demand["reason"] for demand in demands if demand["reason"])
    return " ".join(["No pair was delivered.", *reasons])


def engine_note(engine: str, version: str) -> str:
    """What made the numbers."""
    return f"netsquid-qmroute {version}, engine: {engine}"

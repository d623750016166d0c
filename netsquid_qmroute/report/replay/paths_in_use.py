"""The paths that each demand was on, as far as a result without events can tell."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Literal, NamedTuple

from ...engines.recording.records import DemandRecord, FailureRecord
from ...engines.result import Result
from ...protocols.messages import Path
from ...protocols.strategies import Maxflow, Multipath

# From each time on, these paths.
Periods = list[tuple[float, list[Path]]]


class _Turn(NamedTuple):
    time_s: float | None
    what: Literal["cut", "mended", "stopped", "left", "flowing"]
    path: Path | None = None


def paths_in_use(result: Result, until_s: float) -> Iterator[Periods]:
    """For each demand in turn, its paths until a time."""
    conditions, unfold = result.conditions, result.network.spanning.unfold
    strategies = {n: name for name, places in conditions.own_strategies.items() for n in places}
    failures_at = defaultdict(list)
    for failure in result.findings.failures:
        if failure.at_s <= until_s:
            failures_at[failure.node].append(failure)
    for index, demand in enumerate(result.findings.demands):
        if not (demand.active_s and demand.main_path):
            yield []
            continue
        paths = [used.path for used in demand.paths] or list(demand.routes())
        turns = [turn for path in paths for turn in _cuts(path, unfold(path), failures_at)]
        turns += _outages(demand)
        together = strategies.get(index, conditions.strategy) in (Multipath.name, Maxflow.name)
        yield [
            period for period in _periods(demand, paths, turns, together) if period[0] <= until_s
        ]


def _cuts(
    path: Path, real: Path, failures_at: Mapping[str, Sequence[FailureRecord]]
) -> Iterator[_Turn]:
    for failure in (failure for node in real for failure in failures_at.get(node, ())):
        if failure.blocks(real):
            yield _Turn(failure.at_s, "cut", path)
            yield _Turn(failure.repaired_s, "mended", path)


def _outages(demand: DemandRecord) -> Iterator[_Turn]:
    yield _Turn(demand.start_s, "flowing", demand.main_path)
    for outage in demand.outages:
        yield _Turn(outage.start_s, "stopped")
        yield _Turn(outage.source_told_s, "left")
        yield _Turn(outage.end_s, "flowing", outage.path)
        yield _Turn(outage.back_on_main_s, "flowing", demand.main_path)


def _periods(
    demand: DemandRecord, paths: list[Path], turns: list[_Turn], together: bool
) -> Periods:
    """Between outages pairs flow: by the path last heard of, or else by any that is whole."""
    cuts, periods = Counter[Path | None](), Periods()
    in_use, last_heard_of, is_out = paths[:1], demand.main_path, False
    past = sorted((turn for turn in turns if turn.time_s is not None), key=_time_of)
    for time_s, at_once in groupby(past, _time_of):
        for _, what, path in at_once:
            if what in ("cut", "mended"):
                cuts[path] += 1 if what == "cut" else -1
            elif what == "flowing":
                is_out, last_heard_of = False, path
            elif what == "stopped":
                is_out = True
            elif is_out:
                in_use = []
        if not is_out and (whole := [path for path in paths if not cuts[path]]):
            in_use = whole if together else [p for p in whole if p == last_heard_of] or whole
        if time_s >= demand.start_s and not (periods and periods[-1][1] == in_use):
            periods.append((time_s, in_use))
    return periods


def _time_of(turn: _Turn) -> float:
    return turn.time_s or 0.0

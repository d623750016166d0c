"""The title of a run, and the line that sums it up."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from ..engines.recording.records import DemandRecord
from ..engines.result import Result
from ..engines.result.moments import time_in_words
from ..engines.result.summary import share_of
from ..phrases import counted
from .recoveries import recoveries, time_out_s
from .wording import instant, mishap, shortened, victim


def ends_of(demand: DemandRecord, most: int = 28) -> str:
    """``Delft to Groningen``."""
    return f"{shortened(demand.source, most)} to {shortened(demand.target, most)}"


def title_of(result: Result) -> str:
    """The demands and the network."""
    demands, name = result.findings.demands, result.network.name.rpartition("/")[2]
    what = ends_of(demands[0]) if len(demands) == 1 else counted(len(demands), "demand")
    return f"{what} on {shortened(name)}" if name else what


def headline(result: Result) -> str:
    """The run in a sentence or two."""
    stopped = f"Interrupted at {instant(result.findings.simulated_s)}. "
    return stopped * result.conditions.interrupted + _outcome(result)


def _outcome(result: Result) -> str:
    demands, failures = result.findings.demands, result.findings.failures
    outages = recoveries(result)
    good = sum(demand.good for demand in demands)
    if not good:
        return "No good pair was delivered."
    if len(demands) == len(failures) == len(outages) == 1 and (failure := outages[0].failure):
        name = shortened(victim(*failure.ends))
        what = mishap(failure.kind, name, bool(failure.neighbour), bool(failure.hardware))
        what = f"{what} at {instant(failure.at_s)}"
        if not outages[0].recovered:
            return f"{what}, and good pairs do not resume."
        return f"{what}, and good pairs stop for {outages[0].length}."
    text = (
        f"{counted(good, 'good pair')}, {counted(len(failures), 'failure')}, "
        f"{counted(len(outages), 'outage')}"
    )
    ended = [outage.outage_s for outage in outages if outage.recovered]
    unended = len(outages) - len(ended)
    if ended:
        mean = time_in_words(sum(ended) / len(ended)) + " on average" * (len(ended) > 1)
        mixed = f" ({len(ended):,} ended after {mean}, {unended:,} never ended)"
        text += mixed if unended else f" of {mean}"
    elif unended:
        text += " that never ended"
    empty = sum(not demand.good for demand in demands)
    return text + (f"; {counted(empty, 'demand')} got no good pair." if empty else ".")


def worst_off(demands: Sequence[DemandRecord]) -> Iterator[tuple[int, str]]:
    """The demands that suffered most, from outages and from sharing, and what befell each."""
    if len(demands) < 2:
        return
    numbers = range(len(demands))
    longest = max(numbers, key=lambda index: time_out_s(demands[index]))
    if out_s := time_out_s(demand := demands[longest]):
        outages = counted(len(demand.outages), "outage")
        unended = ", and had not recovered by its end" * (demand.outages[-1].end_s is None)
        yield longest, f"was out longest: {time_in_words(out_s)} in {outages}{unended}."
    shares = {index: share for index in numbers if (share := demands[index].share) is not None}
    if len(shares) > 1:
        least = min(shares, key=shares.__getitem__)
        yield least, f"has the lowest share: {share_of(demands[least])}."


def why_empty(demands: Iterable[DemandRecord]) -> str:
    """Why these demands got no pair."""
    reasons = dict.fromkeys(demand.reason for demand in demands if demand.reason)
    return " ".join(["No pair was delivered.", *reasons])

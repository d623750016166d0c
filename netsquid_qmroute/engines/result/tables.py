"""The parts of a result as pandas tables."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from ...network import Network
from ...network.spanning import LinkEnds
from ..recording.records import (
    DemandRecord,
    FailureRecord,
    Findings,
    LinkRecord,
    NodeRecord,
    Outage,
    PairRecord,
    PathRecord,
    RequestRecord,
)

if TYPE_CHECKING:
    import pandas as pd

_Row = dict[str, object]
# Columns, each with the annotation of the field that it comes from.
_Columns = dict[str, str]

_WHOSE = {"demand": "int", "source": "str", "target": "str"}
_NESTED = (
    *("discarded", "paths", "outages", "timeline", "pairs", "held_timeline"),
    *("latency_histogram", "request_timeline", "requests"),
)
# A time that never came is NaN, so that a column of them still adds and plots.
_DTYPES = {"int": int, "float": float, "bool": bool, "float | None": float, "int | None": "Int64"}


def _columns(record: Any, without: Iterable[str] = ()) -> _Columns:
    return {field.name: str(field.type) for field in fields(record) if field.name not in without}


def _row(record: object, columns: _Columns) -> _Row:
    return {name: getattr(record, name) for name in columns}


def _frame(rows: Iterable[_Row], columns: _Columns) -> pd.DataFrame:
    import pandas as pd

    table = pd.DataFrame(list(rows), columns=list(columns), dtype=object)
    return table.astype({name: _DTYPES.get(kind, object) for name, kind in columns.items()})


def _plain(records: Iterable[object], kind: type) -> pd.DataFrame:
    columns = _columns(kind, _NESTED)
    return _frame((_row(record, columns) for record in records), columns)


def _by_demand(found: Findings) -> Iterator[tuple[_Row, DemandRecord]]:
    for number, demand in enumerate(found.demands):
        yield {"demand": number, "source": demand.source, "target": demand.target}, demand


def _demands(found: Findings) -> pd.DataFrame:
    own = _columns(DemandRecord, _NESTED)
    discards = {f"discarded_{cause}": "int" for d in found.demands for cause in d.discarded}
    rows = (
        {
            **whose,
            **_row(demand, own),
            "share": demand.share,
            "outages": len(demand.outages),
            **{f"discarded_{cause}": count for cause, count in demand.discarded.items()},
        }
        for whose, demand in _by_demand(found)
    )
    return _frame(rows, {**_WHOSE, **own, "share": "float | None", "outages": "int", **discards})


def _paths(found: Findings) -> pd.DataFrame:
    own = _columns(PathRecord)
    rows = (whose | _row(path, own) for whose, d in _by_demand(found) for path in d.paths)
    return _frame(rows, _WHOSE | own)


def _outages(found: Findings) -> pd.DataFrame:
    own = _columns(Outage)
    rows = (
        {**whose, **_row(outage, own), "length_s": outage.length_s(demand.end_s)}
        for whose, demand in _by_demand(found)
        for outage in demand.outages
    )
    table = _frame(rows, {**_WHOSE, **own, "length_s": "float"})
    return table.sort_values(["start_s", "demand"], ignore_index=True)


def _pairs(found: Findings) -> pd.DataFrame:
    own = _columns(PairRecord, ["path"]) | {"path": "Path"}
    rows = (whose | _row(pair, own) for whose, d in _by_demand(found) for pair in d.pairs)
    return _frame(rows, _WHOSE | own).sort_values(["time_s", "demand"], ignore_index=True)


def _requests(found: Findings) -> pd.DataFrame:
    own = _columns(RequestRecord)
    rows = (whose | _row(one, own) for whose, d in _by_demand(found) for one in d.requests)
    return _frame(rows, _WHOSE | own).sort_values(["arrival_s", "demand"], ignore_index=True)


def held_shares(found: Findings, began_s: float) -> tuple[float, dict[LinkEnds, tuple[float, ...]]]:
    """The length of a bin, and the share of each bin from ``began_s`` in which a link held a pair.

    The recorded bins need a run from time 0 to a known end. Any other run is one bin.
    """
    if found.held_bin_s and not began_s:
        return found.held_bin_s, {
            (k.a, k.b): k.held_timeline for k in found.links if k.held_timeline
        }
    run_s = found.simulated_s - began_s
    return run_s, {(k.a, k.b): (k.held_share,) for k in found.links if k.held_share}


def holdings(found: Findings, began_s: float = 0.0) -> pd.DataFrame:
    """The table of when each link held a pair."""
    bin_s, by_link = held_shares(found, began_s)
    rows: Iterator[_Row] = (
        {"a": a, "b": b, "start_s": began_s + n * bin_s, "end_s": began_s + (n + 1) * bin_s}
        | {"held_share": share}
        for (a, b), shares in by_link.items()
        for n, share in enumerate(shares)
    )
    figures = dict.fromkeys(("start_s", "end_s", "held_share"), "float")
    table = _frame(rows, {"a": "str", "b": "str", **figures})
    return table.assign(end_s=table["end_s"].clip(upper=found.simulated_s))


def _events(found: Findings) -> pd.DataFrame:
    details = {key: "" for event in found.events for key in event.details}
    columns = {"time_s": "float", "node": "str", "kind": "str", **details, "demand": "int | None"}
    rows = (
        {key: tuple(cell) if isinstance(cell, list) else cell for key, cell in row.items()}
        for row in (event.to_dict() for event in found.events)
    )
    return _frame(rows, columns)


def unknown_use(name: str, network: Network) -> pd.DataFrame:
    """The table of ``links`` or ``nodes`` for a result that did not record their use: all NaN."""
    if name == "links":
        rows: list[_Row] = [{"a": link.a, "b": link.b} for link in network.links]
    else:
        rows = [{"node": node} for node in network.nodes]
    columns = _columns(LinkRecord if name == "links" else NodeRecord, _NESTED)
    return _frame(rows, {key: kind if kind == "str" else "float" for key, kind in columns.items()})


TABLES: dict[str, Callable[[Findings], pd.DataFrame]] = {
    "demands": _demands,
    "outages": _outages,
    "failures": lambda found: _plain(found.failures, FailureRecord),
    "events": _events,
    "links": lambda found: _plain(found.links, LinkRecord),
    "nodes": lambda found: _plain(found.nodes, NodeRecord),
    "holdings": holdings,
    "paths": _paths,
    "pairs": _pairs,
    "requests": _requests,
}

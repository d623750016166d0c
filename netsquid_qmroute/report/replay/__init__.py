"""What the page needs to replay a run: the map, the steps, and each of those in words."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...engines.recording.events import Event
from ...engines.recording.records import DemandRecord
from ...engines.result import Result
from ...engines.result.tables import held_shares
from ...phrases import printable
from ...protocols.messages import Path
from ..captions import ends_of
from ..charts.bins import Span, binned
from ..network_map.layout import layout_of
from ..recoveries import recoveries
from ..wording import duration
from .paths_in_use import paths_in_use
from .sentences import sentence
from .steps import steps_of


def replay_of(result: Result) -> dict[str, Any]:
    """Plain data for replay.js. Nodes, paths and failures go by number."""
    layout, found, outages = layout_of(result.network), result.findings, recoveries(result)
    rows, demands, span_s = layout.rows, found.demands, result.span_s
    held_bin_s, held = held_shares(found, result.conditions.began_s)
    paths: dict[Path, int] = {}
    unfold = result.network.spanning.unfold

    def numbered(path: Sequence[str]) -> int:
        return paths.setdefault(tuple(path), len(paths))

    def route(demand: int, path: Path) -> dict[str, Any]:
        return {"demand": demand, "role": demands[demand].role_of(path), "path": numbered(path)}

    def plain(event: Event) -> dict[str, Any]:
        about = event.to_dict()
        step = {"time_s": event.time_s, "kind": event.kind, "text": sentence(event, found)}
        step |= {k: rows[about[k]] for k in ("node", "neighbour", "about") if about.get(k) in rows}
        step |= {
            k: about[k] for k in ("demand", "role", "failure", "failed", "origin_s") if k in about
        }
        return step | ({"path": numbered(about["path"])} if about.get("path") else {})

    events, notes = steps_of(result, outages)
    steps = list(map(plain, events))
    until_s = events[-1].time_s if events else math.inf
    periods = None
    if not result.conditions.record_pairs:
        periods = [
            [(from_s, [route(index, path) for path in in_use]) for from_s, in_use in own]
            for index, own in enumerate(paths_in_use(result, until_s))
        ]
    known = [route(index, path) for index, entry in enumerate(demands) for path in entry.routes()]
    points = layout.points - layout.points.min(axis=0)
    return {
        "start_s": span_s[0],
        "end_s": span_s[1],
        "opening_s": outages[0].start_s if outages else sum(span_s) / 2,
        "names": [printable(name) for name in rows],
        "points": np.round(points / (points.max() or 1.0), 5).tolist(),
        "links": layout.ends.tolist(),
        "loads": [
            {"ends": [rows[link.a], rows[link.b]], "use": round(link.use, 4)}
            for link in sorted(found.links, key=lambda link: link.use)
            if link.use
        ],
        "held_bin_s": held_bin_s,
        "held": [{"ends": [rows[a], rows[b]], "shares": each} for (a, b), each in held.items()],
        "hubs": [rows[name] for name in result.conditions.hubs],
        "added": [row for name, row in rows.items() if name not in layout.sites],
        "demands": [
            {
                "name": f"{index}: {ends_of(demand)}",
                "ends": [rows[demand.source], rows[demand.target]],
                "rate": _rate([demand], span_s) if len(demands) > 1 else None,
            }
            for index, demand in enumerate(demands)
        ],
        "failures": [
            {
                "kind": failure.kind,
                "ends": [rows[name] for name in failure.ends],
                "cut_from": [rows[name] for name in failure.nodes_affected],
            }
            for failure in found.failures
            if failure.at_s <= until_s
        ],
        "routes": known,
        "periods": periods,
        "paths": [[rows[name] for name in path] for path in paths],
        "real_paths": [[rows[name] for name in unfold(path)] for path in paths],
        "steps": steps,
        "rate": _rate(demands, span_s),
        "notes": [*notes, *([f"{layout.note}."] if layout.note else [])],
    }


def _rate(demands: Sequence[DemandRecord], span_s: Span) -> dict[str, Any] | None:
    """The edges of the bins as shares of the run, and the rate and fidelity in each."""
    if not (delivered := sum(demand.delivered for demand in demands)):
        return None
    bins, (start_s, end_s) = binned(demands, span_s, delivered), span_s
    return {
        "bin": duration(bins.edges_s[1] - bins.edges_s[0]),
        "edges": np.round((bins.edges_s - start_s) / (end_s - start_s), 4).tolist(),
        "good_per_s": [float(f"{rate:.3g}") for rate in bins.per_s(bins.good)],
        "fidelity": [None if math.isnan(mean) else round(mean, 3) for mean in bins.mean_fidelity],
    }

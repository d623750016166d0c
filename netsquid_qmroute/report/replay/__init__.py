"""What the page needs to replay a run: the map, and each event in words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...engines.recording.events import Event
from ...engines.recording.records import DemandRecord, Findings, in_words
from ...engines.result import Result
from ...engines.result.tables import held_shares
from ...phrases import counted, printable
from ...protocols.messages import Path
from ..bins import Span, binned
from ..captions import ends_of
from ..layout import layout_of
from ..recoveries import recoveries
from ..wording import instant, mishap, route, victim

MOST_STEPS = 20_000
_ROLES = {"main": "the main path", "replacement": "a replacement", "detour": "a detour"}
_SENTENCES = {
    "failure_detected": "{node} finds that its memory has failed",
    "restored": "{node} finds that its memory works",
    "link_failed": "{node} gives up its link to {neighbour}",
    "link_restored": "{node} takes up its link to {neighbour} again",
    "link_slowed": "{node} finds its link to {neighbour} down to {rate_share:.1%} of its rate",
    "link_recovered": "{node} finds its link to {neighbour} back at {rate_share:.1%} of its rate",
    "rate_heard": "{node} hears that {victim} gives {rate_share:.1%} of its rate",
    "channel_reset": "{node} restarts its channel to {neighbour}",
    "search_started": "{node} searches for a detour",
    "note": "{node} notes {key!s:.40}: {value!s:.80} ({protocol})",
    "spliced": "{node} splices in a bypass",
    "route_changed": "{node} sets up {role}",
    "route_running": "Pairs reach {node} by {role}",
    "route_lost": "{node} loses {role}",
    "route_released": "{node} leaves {role}",
    "demand_started": "{node} starts on the main path",
    "demand_ended": "The demand of {node} ends",
    "noticed": "{by} detects the failure of {victim}",
    "cleared": "{victim} is back in service",
    "source_told": "{node} is told, and gives up its path",
}
# They say least, so a long replay drops them first.
_CHATTER = (
    *("notice_received", "slots_heard", "rate_heard"),
    *("channel_reset", "search_started", "search_ended", "note"),
)


def replay_of(result: Result) -> dict[str, Any]:
    """Plain data for replay.js. Nodes and paths go by number."""
    layout, found = layout_of(result.network), result.findings
    rows, demands, span_s = layout.rows, found.demands, result.span_s
    held_bin_s, held = held_shares(found, result.conditions.began_s)
    paths: dict[Path, int] = {}
    unfold = result.network.spanning.unfold

    def numbered(path: Sequence[str]) -> int:
        return paths.setdefault(tuple(path), len(paths))

    events, notes = _events(result)
    steps = []
    for event in events:
        about = event.to_dict()
        step = {"time_s": event.time_s, "kind": event.kind, "text": _sentence(event, len(demands))}
        step |= {k: rows[about[k]] for k in ("node", "neighbour", "about") if about.get(k) in rows}
        step |= {k: about[k] for k in ("demand", "role", "failure", "failed") if k in about}
        step |= {"others": list(map(numbered, about["others"]))} if "others" in about else {}
        steps.append(step | ({"path": numbered(about["path"])} if about.get("path") else {}))
    planned = [
        {"demand": index, "role": role, "path": numbered(path)}
        for index, demand in enumerate(demands)
        for path, role in demand.routes().items()
        if role != "detour"
    ]
    points = layout.points - layout.points.min(axis=0)
    return {
        "start_s": span_s[0],
        "end_s": span_s[1],
        "opening_s": next((outage.start_s for outage in recoveries(result)), sum(span_s) / 2),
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
        "planned": planned,
        "paths": [[rows[name] for name in path] for path in paths],
        "real_paths": [[rows[name] for name in unfold(path)] for path in paths],
        "steps": steps,
        "rate": _rate(demands, span_s),
        "notes": [*notes, *([f"{layout.note}."] if layout.note else [])],
    }


def _rate(demands: Sequence[DemandRecord], span_s: Span) -> dict[str, list[float]] | None:
    """The edges of the bins as shares of the run, and the rate in each."""
    if not (delivered := sum(demand.delivered for demand in demands)):
        return None
    bins, (start_s, end_s) = binned(demands, span_s, delivered), span_s
    return {
        "edges": np.round((bins.edges_s - start_s) / (end_s - start_s), 4).tolist(),
        "good_per_s": [float(f"{rate:.3g}") for rate in bins.per_s(bins.good)],
    }


def _events(result: Result) -> tuple[list[Event], list[str]]:
    found = result.findings
    events, notes = list(found.events), []
    if not result.conditions.record_pairs:
        events = list(_from_records(found))
        notes.append(
            "With record_pairs: false no events are kept. This replay is rebuilt from the "
            "failures and outages: it lacks the notices, and any change of path between outages."
        )
    for index, demand in enumerate(found.demands):
        if demand.active_s and demand.end_s < found.simulated_s - 1e-12:
            events.append(Event(demand.end_s, demand.source, "demand_ended", {"demand": index}))
    events.sort(key=lambda event: event.time_s)
    if len(events) > MOST_STEPS:
        notes.append(
            f"Of {counted(len(events), 'event')}, notices, notes and searches are left out."
        )
        events = [event for event in events if event.kind not in _CHATTER]
    if len(events) > MOST_STEPS:
        last_s = events[MOST_STEPS].time_s
        notes.append(f"The replay stops at {instant(last_s)}, after {MOST_STEPS:,} events.")
        events = [*events[:MOST_STEPS], Event(last_s, "", "cut_off", {})]
    return events, notes


def _from_records(found: Findings) -> Iterator[Event]:
    for failure in found.failures:
        who: dict[str, Any] = {"neighbour": failure.neighbour, "failure": failure.kind}
        who |= {"by": failure.detected_by, "hardware": failure.hardware}
        for kind, time_s in (
            ("fault", failure.at_s),
            ("noticed", failure.detected_s),
            ("repair", failure.repaired_s),
            ("cleared", failure.restored_s),
        ):
            if time_s is not None:
                yield Event(time_s, failure.node, kind, who)
    for index, demand in enumerate(found.demands):
        main = demand.main_path
        runs: dict[float | None, Path | None] = {}
        if demand.active_s and main:
            way = {"demand": index, "path": main, "role": "main"}
            yield Event(demand.start_s, demand.source, "demand_started", way)
        for outage in demand.outages:
            if outage.source_told_s is not None:
                yield Event(outage.source_told_s, demand.source, "source_told", {"demand": index})
            runs |= {outage.end_s: outage.path, outage.back_on_main_s: main}
        for time_s, path in runs.items():
            if time_s is not None and path is not None:
                way = {"demand": index, "path": path, "role": demand.role_of(path)}
                yield Event(time_s, demand.source, "route_running", way)


def _sentence(event: Event, demands: int) -> str:
    kind, node, details = event.kind, event.node, event.details
    if kind == "cut_off":
        return "The replay stops here"
    hurt = victim(node, details.get("neighbour"))
    if kind == "fault":
        text = mishap(details["failure"], hurt, hurt != node, bool(details.get("hardware")))
        text += f": {in_words(details['hardware'])}" if details.get("hardware") else ""
    elif kind == "repair":
        text = f"{hurt} is repaired"
    elif kind == "notice_received":
        about = victim(details["about"], details["neighbour"])
        verb = "announces" if node == details["about"] else "hears"
        text = f"{node} {verb} that {about} is {'down' if details['failed'] else 'back'}"
    elif kind == "slots_heard":
        part, live = victim(details["about"], details["neighbour"]), details["live_slots"]
        slots = "all its slots back" if live is None else counted(live, "live slot")
        text = f"{node} hears that {part} has {slots}"
    elif kind == "search_ended":
        text = f"{node} learns of a detour" if details["path"] else f"{node} finds no detour"
    elif kind == "slots_changed":
        text = f"{node} counts {counted(len(details['dead_slots']), 'dead slot')}"
    elif kind in _SENTENCES:
        words = {
            **details,
            "node": node,
            "victim": victim(details.get("about", node), details.get("neighbour")),
            "role": _ROLES.get(details.get("role", "")),
        }
        text = _SENTENCES[kind].format_map(words)
    else:
        text = f"{node}: {kind.replace('_', ' ')}"
    if "demand" in details and demands > 1:
        text += f" (demand {details['demand']})"
    if kind == "route_changed" and len(details["path"]) <= 12:
        text += f": {route(details['path'])}"
    return printable(text)

"""What the page needs to replay a run: the map, and each event in words."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ..phrases import counted, printable
from .layout import layout_of
from .series import binned
from .story import Record, end_of, mishap, paths_of, recoveries, role_of, start_of, victim
from .wording import instant, route

if TYPE_CHECKING:
    from ..experiments.result import Result

MOST_STEPS = 20_000
_ROLES = {"main": "the main path", "replacement": "a replacement", "detour": "a detour"}
_SENTENCES = {
    "failure_detected": "{node} finds that its memory has failed",
    "restored": "{node} finds that its memory works",
    "link_failed": "{node} gives up its link to {neighbour}",
    "link_restored": "{node} takes up its link to {neighbour} again",
    "channel_reset": "{node} restarts its channel to {neighbour}",
    "search_started": "{node} searches for a detour",
    "route_changed": "{node} sets up {role}",
    "route_running": "Pairs reach {node} by {role}",
    "route_lost": "{node} loses {role}",
    "demand_started": "{node} starts on the main path",
    "demand_ended": "The demand of {node} ends",
    "noticed": "{by} detects the failure of {victim}",
    "cleared": "{victim} is back in service",
    "source_told": "{node} is told, and gives up its path",
}
# They say least, so a long replay drops them first.
_CHATTER = ("notice_received", "channel_reset", "search_started", "search_ended")


def replay_of(result: Result) -> dict[str, Any]:
    """Plain data for replay.js. Nodes and paths go by number."""
    layout, demands = layout_of(result.network), result.demands
    rows = layout.rows
    paths: dict[tuple[str, ...], int] = {}

    def numbered(path: Any) -> int:
        return paths.setdefault(tuple(path), len(paths))

    events, notes = _events(result)
    steps = []
    for event in events:
        step = {key: event[key] for key in ("time_s", "kind")} | {"text": _sentence(event, result)}
        step |= {k: rows[event[k]] for k in ("node", "neighbour", "about") if event.get(k) in rows}
        step |= {k: event[k] for k in ("demand", "role", "failure", "failed") if k in event}
        steps.append(step | ({"path": numbered(event["path"])} if event.get("path") else {}))
    planned = [
        {"role": role, "path": numbered(path)}
        for demand in demands
        for role, path in paths_of(demand)
        if role != "detour"
    ]
    points = layout.points - layout.points.min(axis=0)
    return {
        "end_s": result["simulated_s"],
        "opening_s": next((o.start_s for o in recoveries(result)), result["simulated_s"] / 2),
        "names": [printable(name) for name in rows],
        "points": np.round(points / (points.max() or 1.0), 5).tolist(),
        "links": layout.ends.tolist(),
        "hubs": [rows[name] for name in result["hubs"]],
        "ends": sorted({rows[demand[key]] for demand in demands for key in ("source", "target")}),
        "planned": planned,
        "paths": [[rows[name] for name in path] for path in paths],
        "steps": steps,
        "rate": _rate(result),
        "notes": [*notes, *([f"{layout.note}."] if layout.note else [])],
    }


def _rate(result: Result) -> dict[str, Any] | None:
    if not (delivered := sum(demand["delivered"] for demand in result.demands)):
        return None
    bins = binned(result.demands, result["simulated_s"], delivered)
    return {"edges_s": bins.edges_s.tolist(), "good_per_s": bins.per_s(bins.good).tolist()}


def _events(result: Result) -> tuple[list[Record], list[str]]:
    events, notes = list(result["events"]), []
    if not result["scenario"]["record_pairs"]:
        events = [event for event in _from_records(result) if event["time_s"] is not None]
        notes.append(
            "With record_pairs: false no events are kept. This replay is rebuilt from the "
            "failures and outages: it lacks the notices, and any change of path between outages."
        )
    for index, demand in enumerate(result.demands):
        if demand["active_s"] and (end_s := end_of(result, index)) < result["simulated_s"] - 1e-12:
            ending = {"kind": "demand_ended", "node": demand["source"], "demand": index}
            events.append({"time_s": end_s, **ending})
    events.sort(key=lambda event: event["time_s"])
    if len(events) > MOST_STEPS:
        notes.append(f"Of {counted(len(events), 'event')}, the notices and searches are left out.")
        events = [event for event in events if event["kind"] not in _CHATTER]
    if len(events) > MOST_STEPS:
        last = instant(events[MOST_STEPS]["time_s"])
        notes.append(f"The replay stops at {last}, after {MOST_STEPS:,} events.")
        events = [*events[:MOST_STEPS], {"time_s": events[MOST_STEPS]["time_s"], "kind": "cut_off"}]
    return events, notes


def _from_records(result: Result) -> Iterator[Record]:
    for failure in result.failures:
        who = {key: failure[key] for key in ("node", "neighbour")}
        who |= {"failure": failure["kind"], "by": failure["detected_by"]}
        moments = {"fault": "at_s", "noticed": "detected_s", "repair": "repaired_s"}
        for kind, key in {**moments, "cleared": "restored_s"}.items():
            yield {"time_s": failure[key], "kind": kind, **who}
    for index, demand in enumerate(result.demands):
        who = {"node": demand["source"], "demand": index}
        main, outages = demand["main_path"], demand["outages"]
        runs: dict[float | None, list[str]] = {}
        if demand["active_s"] and main:
            start = {"kind": "demand_started", "path": main, "role": "main", **who}
            yield {"time_s": start_of(result, index), **start}
        for outage in outages:
            yield {"time_s": outage["source_told_s"], "kind": "source_told", **who}
            runs |= {outage["end_s"]: outage["path"], outage["back_on_main_s"]: main}
        for time_s, path in runs.items():
            way = {"path": path, "role": role_of(path, demand)}
            yield {"time_s": time_s, "kind": "route_running", **way, **who}


def _sentence(event: Record, result: Result) -> str:
    kind, node = event["kind"], event.get("node")
    if kind == "cut_off":
        return "The replay stops here"
    hurt = victim({"node": node, "neighbour": event.get("neighbour")})
    if kind == "fault":
        text = mishap(event["failure"], hurt)
    elif kind == "repair":
        text = f"{hurt} is repaired"
    elif kind == "notice_received":
        about = victim({"node": event["about"], "neighbour": event["neighbour"]})
        verb = "announces" if node == event["about"] else "hears"
        text = f"{node} {verb} that {about} is {'down' if event['failed'] else 'back'}"
    elif kind == "search_ended":
        text = f"{node} learns of a detour" if event["path"] else f"{node} finds no detour"
    elif kind == "slots_changed":
        text = f"{node} counts {counted(len(event['dead_slots']), 'dead slot')}"
    elif kind in _SENTENCES:
        words = {**event, "victim": hurt, "role": _ROLES.get(event.get("role", ""))}
        text = _SENTENCES[kind].format_map(words)
    else:
        text = f"{node}: {kind.replace('_', ' ')}"
    if "demand" in event and len(result["demands"]) > 1:
        text += f" (demand {event['demand']})"
    if kind == "route_changed" and len(event["path"]) <= 12:
        text += f": {route(event['path'])}"
    return printable(text)

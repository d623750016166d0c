"""Each step of a replay in words."""

from __future__ import annotations

from ...engines.recording.events import Event
from ...engines.recording.records import Findings, in_words
from ...engines.result.moments import time_in_words
from ...phrases import counted, printable
from ..wording import mishap, route, victim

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
    "route_running": "{node} has its half of a pair by {role}",
    "route_lost": "{node} loses {role}",
    "route_released": "{node} leaves {role}",
    "demand_started": "The demand of {node} starts",
    "demand_ended": "The demand of {node} ends",
    "repair": "{victim} is repaired",
    "cleared": "{victim} is back in service",
    "outage_stopped": "The outage begins: {moment.words}",
    "outage_told": "{node} is told",
    "outage_back": "Good pairs are {moment.words}",
    "cut_off": "The replay stops here",
}


def sentence(step: Event, found: Findings) -> str:
    """What happens in a step, and to which demand if there are several."""
    text = _what_happens(step, found)
    if "demand" in step.details and len(found.demands) > 1:
        text += f" (demand {step.details['demand']})"
    if step.kind == "route_changed":
        text += f": {route(step.details['path'])}"
    return printable(text)


def _what_happens(step: Event, found: Findings) -> str:
    kind, node, details = step.kind, step.node, step.details
    part = victim(details.get("about", node), details.get("neighbour"))
    if kind in _SENTENCES:
        role = _ROLES.get(details.get("role", ""))
        return _SENTENCES[kind].format_map({**details, "node": node, "victim": part, "role": role})
    if kind == "fault":
        failure = found.failures[details["failure"]]
        text = mishap(failure.kind, part, failure.neighbour is not None, bool(failure.hardware))
        return f"{text}: {in_words(failure.hardware)}" if failure.hardware else text
    if kind == "noticed":
        return f"{found.failures[details['failure']].detected_by} detects the failure of {part}"
    if kind == "outage_ended":
        moment = details["moment"]
        return f"The outage ends after {time_in_words(moment.since_s)}: {moment.words}"
    if kind == "notice_received":
        verb = "announces" if node == details["about"] else "hears"
        return f"{node} {verb} that {part} is {'down' if details['failed'] else 'back'}"
    if kind == "slots_heard":
        live = details["live_slots"]
        slots = "all its slots back" if live is None else counted(live, "live slot")
        return f"{node} hears that {part} has {slots}"
    if kind == "slots_changed":
        return f"{node} counts {counted(len(details['dead_slots']), 'dead slot')}"
    if kind == "search_ended":
        return f"{node} learns of a detour" if details["path"] else f"{node} finds no detour"
    return f"{node}: {kind.replace('_', ' ')}"

"""The causes of failure that a scenario has."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

from ....engines.degraded_equipment import degradation_warning
from ....engines.fault_schedule import Fault, strikes_of
from ....engines.faults import dying_slots
from ....network.spanning import LinkEnds, in_name_order
from ....protocols import Atlas
from ....protocols.detection.tuning import Tuning, tune
from ....protocols.transport import timeout_s
from ....routing.selection.link_state import Part
from ....validation import ENDLESS
from ...scenario import Scenario
from .cause import Cause, News
from .degradations import known_and_unknown

FALSE_ALARMS = "false alarms"


def causes_of(scenario: Scenario, atlas: Atlas, warn: Callable[[str], None]) -> Iterator[Cause]:
    """Those of a scenario's ``random_failures``. Only the means of their times matter."""
    for index, process in enumerate(scenario.random_failures):
        lasts_s = process.mttr_s or math.inf
        with scenario.placing(f"random_failures[{index}]"):
            strikes = strikes_of(process, scenario.service().network, scenario.end_nodes)
            oddities = [degradation_warning(atlas.equipment, fault) for fault in chain(*strikes)]
        if oddity := next(filter(None, oddities), None):
            warn(oddity)
        if not any(strikes):
            warn(f"random_failures[{index}] strikes nothing; list what may fail.")
        for faults in filter(None, strikes):
            name, kind = _name_of(faults, f"random_failures[{index}]" * process.together)
            cause = Cause(name, kind, 1 / (1 + process.mtbf_s / lasts_s), lasts_s)
            worse = tuple(fault for fault in faults if fault.damage.kind == "degraded")
            if breaks := [fault for fault in faults if fault not in worse]:
                cause = _breakdown(cause, breaks, atlas)
            yield from known_and_unknown(replace(cause, faults=worse), atlas) if worse else [cause]


def false_alarms(atlas: Atlas) -> Iterator[Cause]:
    """A node that distrusts its healthy memory is as good as failed."""
    for name in atlas.network.nodes:
        tuning = _tuning(name, atlas)
        if tuning.probe_interval_s < ENDLESS and (down_share := tuning.false_alarm_cost()):
            lasts_s = tuning.restoration_s(tuning.memory_rate_per_s)
            news = News(frozenset({(name, None)}))
            yield Cause(FALSE_ALARMS, "probes", down_share, lasts_s, news)


def _name_of(faults: Sequence[Fault], group: str) -> tuple[str, str]:
    first = faults[0]
    if first.risk:
        return first.risk, "risk"
    if len(faults) > 1:
        return group, "group"
    if first.neighbour:
        return f"{first.node} - {first.neighbour}", "link"
    return first.node, "repeater"


def _breakdown(cause: Cause, faults: Sequence[Fault], atlas: Atlas) -> Cause:
    failed: set[Part] = set()
    slots: set[tuple[LinkEnds, int]] = set()
    for fault in faults:
        if fault.neighbour:
            failed |= {(fault.node, fault.neighbour), (fault.neighbour, fault.node)}
        elif fault.damage.kind != "slots":
            failed.add((fault.node, None))
        else:
            for (a, b), left in _slots_left(fault, atlas):
                if left:
                    slots.add(((a, b), left))
                else:
                    failed |= {(a, None)} if a == b else {(a, b), (b, a)}
    noticed_s, cleared_s = min(_delays_s(fault, atlas) for fault in faults)
    if failed and noticed_s >= ENDLESS / 2:
        return replace(cause, unseen=frozenset(failed))
    news = News(frozenset(failed), frozenset(slots))
    return replace(cause, news=news, noticed_s=noticed_s, cleared_s=cleared_s)


def _slots_left(fault: Fault, atlas: Atlas) -> Iterator[tuple[LinkEnds, int]]:
    """Of each of the node's links, or under (node, node) of its pool."""
    name, equipment = fault.node, atlas.equipment
    built = {
        in_name_order(name, other): equipment.link(name, other).slots
        for other in atlas.network.contacts(name)
    }
    if pool := equipment.node(name).memories_per_node:
        built = {(name, name): pool}
    for ends, count in built.items():
        yield ends, count - len(dying_slots(fault.damage, range(count)))


def _delays_s(fault: Fault, atlas: Atlas) -> tuple[float, float]:
    """The mean times until a fault and its repair are noticed."""
    settings, name = atlas.settings, fault.node
    if fault.damage.kind in ("memory", "slots"):
        interval_s = _tuning(name, atlas).probe_interval_s
        # The probe that is in the memory when it is repaired is lost too.
        return interval_s / 2, interval_s * (1.5 if fault.damage.kind == "memory" else 0.5)
    others = [fault.neighbour] if fault.neighbour else list(atlas.network.contacts(name))
    delay_s = sum(atlas.delay_s((name, other)) for other in others) / max(1, len(others))
    beat_s = settings.detection.heartbeat_interval_s / 2
    silence_s = beat_s + (settings.classical.max_retries + 1) * timeout_s(delay_s)
    # A node that boots greets its neighbours; the ends of a mended fibre call out with each beat.
    return silence_s, delay_s + (beat_s if fault.neighbour else 0.0)


def _tuning(name: str, atlas: Atlas) -> Tuning:
    return tune(atlas.settings.detection, atlas.equipment.node(name).memory)

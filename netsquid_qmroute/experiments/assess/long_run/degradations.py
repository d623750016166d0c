"""Worse hardware, for the time in which the nodes know of it and that in which they do not."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ....engines.degraded_equipment import equipment_under
from ....engines.fault_schedule import Fault
from ....physics import Equipment
from ....protocols import Atlas
from ....protocols.detection import herald_rate
from ....protocols.detection.tuning import tune
from .cause import Cause, News

# The share of its rate at which a link's path typically gives half as much as another.
_SHARE_TO_LEAVE = 0.3


class _Verdict(NamedTuple):
    """The mean times until a fault is noticed, passes for repaired, and is known to be repaired."""

    news: News = News()
    noticed_s: float = math.inf
    forgotten_s: float = math.inf
    cleared_s: float = 0.0


def known_and_unknown(cause: Cause, atlas: Atlas) -> Iterator[Cause]:
    """Split a cause with ``faults`` in two. The second changes nothing while the first is down."""
    equipment = equipment_under(atlas.equipment, cause.faults)
    verdicts = [
        (_on_link if fault.neighbour else _on_node)(fault, equipment, atlas)
        for fault in cause.faults
    ]
    first = min(verdicts, key=lambda verdict: verdict.noticed_s, default=_Verdict())
    ends_per_s, known_share = 1 / first.forgotten_s + 1 / cause.lasts_s, 0.0
    if first.noticed_s < math.inf:
        known_share = cause.down_share / (1 + first.noticed_s * ends_per_s)
        in_time = (v for v in verdicts if v is first or v.noticed_s < cause.lasts_s)
        news = sum((verdict.news for verdict in in_time), cause.news)
        lasts_s = 1 / ends_per_s if ends_per_s else math.inf
        # Only a spell that the repair ends is followed by a wait for trust.
        cleared_s = first.cleared_s * (1 - lasts_s / first.forgotten_s if ends_per_s else 0.0)
        known = replace(cause, down_share=known_share, lasts_s=lasts_s, news=news)
        yield replace(known, cleared_s=cleared_s)
    if known_share < cause.down_share:
        yield replace(cause, down_share=(cause.down_share - known_share) / (1 - known_share))


def _on_node(fault: Fault, equipment: Equipment, atlas: Atlas) -> _Verdict:
    if not fault.degrades_memory:
        return _Verdict()
    tuning = tune(atlas.settings.detection, atlas.equipment.node(fault.node).memory)
    rate_per_s = equipment.node(fault.node).memory.transverse_rate_per_s
    return _Verdict(
        News(frozenset({(fault.node, None)})),
        tuning.detection_s(rate_per_s),
        tuning.restoration_s(rate_per_s),
        tuning.restoration_s(tuning.memory_rate_per_s),
    )


def _on_link(fault: Fault, equipment: Equipment, atlas: Atlas) -> _Verdict:
    a, b = sorted((fault.node, str(fault.neighbour)))
    link, ends = atlas.equipment.link(a, b), [atlas.equipment.node(a), atlas.equipment.node(b)]
    true_share = min(1.0, link.mean_time_s / equipment.link(a, b).mean_time_s)
    if (share := herald_rate.reported_share(true_share)) == 1:
        return _Verdict()
    heralds = herald_rate.expected_to_notice(1.0, true_share)
    if true_share < _SHARE_TO_LEAVE:
        heralds = herald_rate.expected_to_report(true_share, _SHARE_TO_LEAVE)
    lanes = min(link.slots, *(end.emitters or link.slots for end in ends))
    return _Verdict(
        News(shares=frozenset({((a, b), share)})),
        noticed_s=heralds * link.mean_time_s / lanes,
        cleared_s=herald_rate.expected_to_notice(share, 1.0) * link.mean_time_s,
    )

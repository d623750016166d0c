"""What can be down independently of all else: how often, for how long, and what it does."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from ....engines.degraded_equipment import equipment_under
from ....engines.fault_schedule import Fault, strikes_of
from ....engines.faults import dying_slots
from ....engines.recording.expected_waits import LinkEnds
from ....physics import Equipment
from ....protocols import Atlas
from ....protocols.detection.tuning import Tuning, tune
from ....protocols.transport import timeout_s
from ....routing.selection.link_state import LinkStateView, Part
from ....validation import ENDLESS
from ...scenario import Scenario

FALSE_ALARMS = "false alarms"


@dataclass(frozen=True)
class News:
    """What a source can hear of a failure: the parts that have ``failed``, and live ``slots``."""

    failed: frozenset[Part] = frozenset()
    slots: frozenset[tuple[LinkEnds, int]] = frozenset()

    def __add__(self, other: News) -> News:
        return News(self.failed | other.failed, self.slots | other.slots)

    @property
    def view(self) -> LinkStateView:
        """Every fault of slots takes the first ones, so on one link the worst alone counts."""
        return LinkStateView(self.failed, live_slots=dict(sorted(self.slots, reverse=True)))


@dataclass(frozen=True, eq=False)
class Cause:
    """Parts that fail together. They are down for a share of the time, in spells of ``lasts_s``.

    The nodes notice a spell after ``noticed_s`` and its end after ``cleared_s``. The hardware
    suffers the ``faults`` whether or not there is ``news`` of them, and no node ever notices that
    the ``unseen`` parts have failed.
    """

    name: str
    kind: str
    down_share: float
    lasts_s: float
    news: News = News()
    faults: tuple[Fault, ...] = ()
    noticed_s: float = 0.0
    cleared_s: float = 0.0
    unseen: frozenset[Part] = frozenset()

    @cached_property
    def parts(self) -> frozenset[Part]:
        """A path is touched if it has one of these."""
        weakened = ((a, None if a == b else b) for (a, b), _ in self.news.slots)
        worse = ((fault.node, fault.neighbour) for fault in self.faults)
        return self.news.failed.union(weakened, worse, self.unseen)

    @property
    def strikes_per_s(self) -> float:
        """How often it goes down, for each second that it is up."""
        up_share = 1 - self.down_share
        return self.down_share / self.lasts_s / up_share if up_share else 0.0


def causes_of(scenario: Scenario, ends: Collection[str], atlas: Atlas) -> Iterator[Cause]:
    """Those of a scenario's ``random_failures``. Only the means of their times matter."""
    for index, process in enumerate(scenario.random_failures):
        lasts_s = process.mttr_s or math.inf
        with scenario.placing(f"random_failures[{index}]"):
            strikes = strikes_of(process, scenario.service().network, ends)
        for faults in filter(None, strikes):
            name, kind = _name_of(faults, f"random_failures[{index}]" * process.together)
            cause = Cause(name, kind, 1 / (1 + process.mtbf_s / lasts_s), lasts_s)
            if process.kind == "degraded":
                yield from _degradations(cause, faults, atlas)
            else:
                yield _breakdown(cause, faults, atlas)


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
        (min(name, other), max(name, other)): equipment.link(name, other).slots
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


def _degradations(cause: Cause, faults: Sequence[Fault], atlas: Atlas) -> Iterator[Cause]:
    """The time in which the nodes know of worse hardware, and that in which they do not.

    A mild fault is noticed late, and may pass for repaired while it lasts. The two causes are
    independent, but the second changes nothing while the first is down.
    """
    worse = tuple(fault for fault in faults if fault.damage.kind == "degraded")
    if cuts := [fault for fault in faults if fault not in worse]:
        cause = _breakdown(cause, cuts, atlas)
    cause, equipment = replace(cause, faults=worse), equipment_under(atlas.equipment, worse)
    verdicts = [_verdict(fault, equipment, cause.lasts_s, atlas) for fault in worse]
    first = max(verdicts, key=lambda verdict: verdict.share, default=None)
    known_share = cause.down_share * first.share if first else 0.0
    if first and known_share:
        news = sum((v.news for v in verdicts if v.share > first.share / 2), cause.news)
        # Only a spell that the repair ends is followed by a wait for trust.
        cleared_s = first.cleared_s * (
            first.lasts_s / cause.lasts_s if first.lasts_s < math.inf else 1
        )
        yield Cause(cause.name, cause.kind, known_share, first.lasts_s, news, worse, 0.0, cleared_s)
    if known_share < cause.down_share:
        yield replace(cause, down_share=(cause.down_share - known_share) / (1 - known_share))


class _Verdict(NamedTuple):
    """The share of a degradation in which it is known, in spells of ``lasts_s``."""

    share: float
    lasts_s: float
    cleared_s: float
    news: News


def _verdict(fault: Fault, equipment: Equipment, mttr_s: float, atlas: Atlas) -> _Verdict:
    if fault.neighbour:
        return _Verdict(0.0, 0.0, 0.0, News())
    tuning, news = _tuning(fault.node, atlas), News(frozenset({(fault.node, None)}))
    rate_per_s = equipment.node(fault.node).memory.transverse_rate_per_s
    noticed_s, forgotten_s = tuning.detection_s(rate_per_s), tuning.restoration_s(rate_per_s)
    ends_per_s = 1 / forgotten_s + 1 / mttr_s
    share = 1 / (1 + noticed_s * ends_per_s) if noticed_s < math.inf else 0.0
    lasts_s = 1 / ends_per_s if ends_per_s else math.inf
    return _Verdict(share, lasts_s, tuning.restoration_s(tuning.memory_rate_per_s), news)


def _tuning(name: str, atlas: Atlas) -> Tuning:
    return tune(atlas.settings.detection, atlas.equipment.node(name).memory)

"""The hardware of a network while some of its parts are degraded."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from ..errors import InputError
from ..physics import Equipment, LinkModel, NodeModel
from ..physics.cautions import DARK_COUNTS_DROPPED
from ..physics.hardware.degradation import NODE_ERRORS, changed_link, changed_node, worst_of
from ..physics.hardware.overrides import Keys
from ..physics.hardware.settings import MemorySettings
from .fault_schedule import Fault
from .settings import DEGRADED_RATE_PER_S


def equipment_under(equipment: Equipment, faults: Iterable[Fault]) -> Equipment:
    """The equipment while these faults are in force, in whatever order they came.

    Only those of kind ``degraded`` count. InputError if one does not fit its part's hardware.
    """
    nodes: dict[str, list[Keys]] = defaultdict(list)
    links: dict[tuple[str, str], list[Keys]] = defaultdict(list)
    for fault in faults:
        if fault.damage.kind != "degraded":
            continue
        try:
            if fault.neighbour is None:
                nodes[fault.node].append(_node_changes(equipment, fault))
            else:
                ends = fault.node, fault.neighbour
                links[ends].append(_link_changes(equipment, fault, ends))
        except InputError as error:
            raise InputError(f"hardware of {fault.part}: {error}") from None
    if not nodes and not links:
        return equipment
    return equipment.with_keys(
        {name: worst_of(changes) for name, changes in nodes.items()},
        {ends: _worst_of_link(equipment, ends, changes) for ends, changes in links.items()},
    )


def _node_changes(equipment: Equipment, fault: Fault) -> Keys:
    damage = fault.damage
    given = damage.hardware.for_nodes if damage.hardware else {}
    changes = changed_node(equipment.node_settings(fault.node), given)
    if fault.degrades_memory and "memory" not in given:
        changes["memory"] = MemorySettings(rate_per_s=damage.rate_per_s or DEGRADED_RATE_PER_S)
    return changes


def _link_changes(equipment: Equipment, fault: Fault, ends: tuple[str, str]) -> Keys:
    link, hardware = equipment.network.link(*ends), fault.damage.hardware
    named_from = ends[fault.named_backwards]
    given = hardware.for_links if hardware else {}
    own = equipment.beneath(equipment.link_settings(link), given)
    return changed_link(own, given, from_far_end=named_from != own.get("a", link.a))


def _worst_of_link(equipment: Equipment, ends: tuple[str, str], changes: Sequence[Keys]) -> Keys:
    if len(changes) == 1:
        return changes[0]
    alone = [(equipment.with_keys({}, {ends: keys}).link(*ends), keys) for keys in changes]
    alone.sort(key=lambda each: (-each[0].fresh.fidelity, -each[0].success, repr(each[1])))
    worst = worst_of([keys for _, keys in alone])
    # These two keys set others aside, and so could hide a worse change.
    if worst.get("link_success") is not None:
        worst["link_success"] = min(model.success for model, _ in alone)
    if worst.get("attempt_period_s") is not None:
        worst["attempt_period_s"] = max(model.period_s for model, _ in alone)
    return worst


def degradation_warning(equipment: Equipment, fault: Fault) -> str | None:
    """A warning if a degradation drops dark counts, improves its part, or changes nothing."""
    during = equipment_under(equipment, [fault])
    if during is equipment:
        return None
    if (end := fault.neighbour) is not None:
        dropped = [each.drops_dark_counts(fault.node, end) for each in (equipment, during)]
        if dropped == [False, True]:
            return DARK_COUNTS_DROPPED
    before, after = (
        _node_flaws(each.node(fault.node))
        if fault.neighbour is None
        else _link_flaws(each.link(fault.node, fault.neighbour))
        for each in (equipment, during)
    )
    figures = list(zip(before, after, strict=True))
    gains = [
        f"{name} goes from {abs(old):.4g} to {abs(new):.4g}"
        for (name, old), (_, new) in figures
        if new < old - 1e-9 * abs(old)
    ]
    if gains:
        key = "rate_per_s replaces" if fault.damage.hardware is None else "hardware keys replace"
        return (
            f"The degradation of {fault.part} improves it: {', and '.join(gains)}. A failure's "
            f"{key} the part's own figures, so give worse ones."
        )
    if all(old == new for old, new in figures):
        return f"The degradation of {fault.part} is no worse than its own hardware."
    return None


def _node_flaws(node: NodeModel) -> Iterator[tuple[str, float]]:
    """Each figure with its name, signed so that more is worse."""
    yield "its memory's rate of dephasing (1/T2, per s)", node.memory.transverse_rate_per_s
    yield "its memory's rate of relaxation (1/T1, per s)", node.memory.longitudinal_rate_per_s
    yield "swap_success", -node.swap_success
    for key in NODE_ERRORS:
        yield key, getattr(node, key) or 0.0


def _link_flaws(link: LinkModel) -> Iterator[tuple[str, float]]:
    yield "the chance that an attempt succeeds", -link.success
    yield "the time between attempts (s)", link.period_s
    yield "the fidelity of a new pair", -link.fresh.fidelity

"""Settings that are valid, but that give a path figures which its user probably did not mean."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from .hardware.equipment import Equipment
from .path_use import PLAIN_USE, PathUse

DARK_COUNTS_DROPPED = (
    "The dark counts of the network's file are left out, because its double click gives way to "
    "an efficiency, link_success, link_fidelity or link_state of the whole link. To keep them, "
    "give heralding: {scheme: double_click} with the efficiency of one arm, and set the fidelity "
    "by heralding.visibility."
)


def cautions(
    equipment: Equipment,
    path: Sequence[str],
    use: PathUse = PLAIN_USE,
    *,
    purifies_at_ends: bool = False,
) -> Iterator[str]:
    """Warnings about a path's hardware, at most one of each kind."""
    path = equipment.network.spanning.unfold(path)
    purifiers = path if use.link_purification else (path[0], path[-1]) * purifies_at_ends
    for name in purifiers:
        node = equipment.node(name)
        if node.gate_error is None and node.swap_error:
            yield (
                f"{name} purifies with ideal gates, although its swap_error is "
                f"{node.swap_error:g}. Such noise can turn purification's gain into a loss: set "
                "hardware.gate_error, to 0 if ideal gates are meant."
            )
            break
    nodes = [equipment.node(name).cut_at(use.cutoff_s) for name in path]
    if any(node.cutoff_on == "pair" for node in nodes) and not any(n.cutoff_s for n in nodes):
        yield "cutoff_on: pair has no effect without a cutoff; set hardware.cutoff_s."
    links = equipment.links_on(path)
    for link in links:
        weights = link.fresh.bell_weights
        nearest = max(weights, key=weights.__getitem__)
        if nearest != "phi_plus" and weights[nearest] > 0.5 and not link.from_heralding:
            yield (
                f"The link_state of link {link.a} - {link.b} is nearest to {nearest}, but "
                "fidelity is measured against phi_plus. Give the state after the correction "
                "that turns it into phi_plus."
            )
            break
    for link in links:
        # Still greater speeds are a way to ask for no delay.
        if link.delay_s and 1e8 <= (speed := link.length_km / link.delay_s) <= 3.001e8:
            yield (
                f"On link {link.a} - {link.b}, speed_km_per_s is {speed:g}, hundreds of times "
                "the speed of light. If it is in m/s, write that unit after it."
            )
            break
    if any(equipment.drops_dark_counts(link.a, link.b) for link in links):
        yield DARK_COUNTS_DROPPED
    shared = equipment.hardware
    contact = next((link for link in links if link.level > 1), None)
    if contact and (shared.emitters is not None or shared.attempt_dephasing):
        yield (
            f"Link {contact.a} - {contact.b} is a contact of level {contact.level}. emitters and "
            "attempt_dephasing act at its two ends, but not at the stations beneath it; make "
            "those real nodes, named under via, to include them."
        )

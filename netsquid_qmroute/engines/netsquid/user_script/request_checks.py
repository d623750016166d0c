"""What in the user's own network or code stands in the way of a request."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise

from ....errors import InputError
from ....network.parsing.values import examples
from ....physics.hardware.settings import DEFAULT_LINK_FIDELITY
from ....protocols.node_protocols import SwappingProtocol
from ...settings import Demand
from ..delivered_pairs import PairRequest
from ..simulation import NetSquidSimulation
from .own_link import OwnLink


def require_instructions(simulation: NetSquidSimulation, demand: Demand) -> None:
    """Name an instruction that is missing. A detour may have any node with two links swap."""
    for name, gates in simulation.processors.items():
        if name == demand.target:
            missing = None if demand.measure else gates.repertoire.cannot_correct
        elif name != demand.source and len(simulation.equipment.network.contacts(name)) > 1:
            missing = gates.repertoire.cannot_swap
        else:
            continue
        if missing:
            raise InputError(missing)


def fidelity_doubts(simulation: NetSquidSimulation, demand: Demand) -> Iterator[str]:
    """The noise that a source does not know of when it judges ``min_fidelity``."""
    if demand.min_fidelity is None:
        return
    equipment = simulation.equipment
    if links := [
        " - ".join(sorted(ends))
        for ends in simulation.sources
        if math.isclose(equipment.link(*ends).fresh.fidelity, DEFAULT_LINK_FIDELITY)
    ]:
        yield (
            f"min_fidelity is judged as if the sources of {examples(links)} gave pairs of fidelity "
            f"{DEFAULT_LINK_FIDELITY:g}. Give theirs as hardware's link_fidelity."
        )
    if nodes := [
        name
        for name, gates in simulation.processors.items()
        if gates.repertoire.is_noisy and not equipment.node(name).swap_error
    ]:
        yield (
            f"min_fidelity is judged without the noise of the gates at {examples(nodes)}, so "
            "pairs may fall short of it. Describe that noise as hardware's swap_error, which is "
            "then used for estimates alone."
        )


def hindrances(
    simulation: NetSquidSimulation,
    request: PairRequest,
    own_links: Mapping[frozenset[str], OwnLink],
) -> Iterator[str]:
    """What the user's own code has done to hold a demand back."""
    log = request.log
    path = simulation.equipment.network.spanning.unfold(log.carrying)
    if request.most_held and not log.demand.measure:
        lanes = simulation.atlas.utility(log.carrying, log.demand.min_fidelity).lanes
        slots = min(lanes[0], lanes[-1])
        stops = simulation.journal.outages.so_far(log, simulation.clock.now_s)
        if log.active and (held := len(request.held)) >= slots:
            yield (
                f"{held} delivered pair(s) are not released, and no more can come through their "
                "slots. Release each pair, or request with hand_over=False."
            )
        elif request.most_held >= slots and any(stop.cause == "silence" for stop in stops):
            yield (
                "Pairs stopped with nothing broken, and at times the pairs that you held took all "
                "their slots. Such a wait counts against the rate and the availability."
            )
    if log.delivered:
        return
    if simulation.clock.was_reset:
        yield "ns.sim_reset() was called after attach, which ended the routing."
        return
    if not simulation.clock.has_rung:
        yield (
            "NetSquid has run none of the routing's events: ns.sim_run() has not been called, or "
            "ns.sim_reset() came after the last call of the routing and dropped them."
        )
        return
    if log.started_s is not None and log.progress.first_wanted_s is None:
        return
    gates = simulation.processors
    if busy := [name for name in path if name in gates and gates[name].is_kept_waiting]:
        yield f"A swap or correction waits for your programs at {', '.join(busy)}."
    for ends in pairwise(path):
        source, own = simulation.sources.get(frozenset(ends)), own_links.get(frozenset(ends))
        if source is not None and not source.heralded:
            yield (
                f"The source of {' - '.join(ends)} gave no pair while one was wanted; "
                f"{source.arrivals:,} of its qubits reached an end."
            )
        if own is not None and not own.accepted:
            yield f"No pair was handed over on {own.a} - {own.b} while one was wanted."
            if full := [end for end in ends if not simulation.sites[end].memory.unused_positions]:
                yield (
                    f"A link layer that picks from unused_positions finds none at {examples(full)}"
                    ": use link.positions(node), or leave a position out of attach(positions=...)."
                )
    swapping = {name: simulation.runners[name].protocols[SwappingProtocol.ROLE] for name in path}
    if not simulation.closed and (idle := [n for n, one in swapping.items() if not one.is_running]):
        yield f"The SwappingProtocol is not running at {', '.join(idle)}."

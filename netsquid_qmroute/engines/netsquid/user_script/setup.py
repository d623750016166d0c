"""Set a simulation up on the user's nodes."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, ClassVar, NamedTuple

import netsquid as ns
from netsquid.util.simtools import get_random_state

from ....errors import InputError, did_you_mean
from ....network import Network
from ....network.formats.netsquid import nodes_of
from ....network.formats.netsquid_ports import Span, trace_wiring
from ....network.generators import usable_contacts
from ....network.parsing.values import examples, located
from ....physics import Equipment
from ....protocols import ProtocolSettings, tune
from ....validation import Integer
from ...admission.stocked_contacts import service_on_usable
from ...clock import to_ticks
from ...recording.demand_log import Recording
from ...settings import Duration
from ...simulation import Plugins
from ..clock import NS_PER_S
from ..devices.fresh_pairs import holds_only_stabilisers, states_are_exact
from ..devices.memory import Site
from ..devices.midpoint_sources import MidpointSource
from ..devices.probes import BORROWED_SHARE
from ..devices.processors import ProcessorGates, Repertoire
from ..devices.programs import Programs
from ..protocol_runner import protocol_types
from ..simulation import NetSquidSimulation
from .attachment import Attachment
from .hardware import UserHardware
from .nodes import by_name, fit_slots, listed, network_of, require_suppliable, sites_of
from .unused_parts import Adviser

_USES = ("gates", "fibres", "sources")
# Every probe is really written and read. This is the interval for a coherence time of 10 us.
_BUSY_PROBES_S = 1e-6
# Each two slots have a swap program of their own, so a trial of the gates takes only so many.
_MOST_SLOTS_TRIED = 24
# The attachments that may still hold their nodes.
_OPEN: list[NetSquidSimulation] = []


@dataclass(frozen=True)
class Wishes:
    """The arguments of ``attach``, unchecked."""

    links: Any
    positions: Any
    memories: Any
    hardware: Any
    use: Any
    programs: Any
    options: Mapping[str, Any]
    protocols: Iterable[Any]
    start: bool


class _AttachOptions(ProtocolSettings):
    seed: Integer | None = None
    duration_s: Duration | None = None


def attach_to(source: Any, wishes: Wishes, plugins: Plugins) -> Attachment:
    """Check everything, and only then touch the nodes."""
    options = _AttachOptions.parse(wishes.options, "attach")
    kinds = protocol_types(wishes.protocols)
    routing = options.routing
    with located("attach"):
        use, nodes = _uses(wishes.use), nodes_of(source)
        _free_from_earlier_runs(nodes, ())
        network = network_of(source, nodes, wishes.links)
        if routing.level_thresholds:
            network = usable_contacts(network, routing.level_thresholds)
        _free_from_earlier_runs(nodes, network.nodes)
        wishes = replace(wishes, positions=listed(wishes.positions))
        read = partial(_read, source, nodes, network, wishes)
        sites, found, repertoires, spans = read(use)
        adviser = Adviser(use, cache(partial(_obstacle, read, use)))
        found.guard_against_sources(adviser)
        if hasattr(source, "egp"):
            found.leave_link_layer()
        planner = service_on_usable(network, found.fitted, options)
        network = planner.network
    doubts = [*network.extras.warnings, *_formalism_doubts(), *found.doubts(adviser)]
    doubts += _borrowers(sites, options.overlay.stock) + _busy_probes(planner.equipment, options)
    seed = _SeedSource.derive(doubts) if options.seed is None else options.seed
    end_s = options.duration_s and ns.sim_time() / NS_PER_S + options.duration_s
    recording = Recording(duration_s=end_s)
    simulation = NetSquidSimulation(sites, planner, options, seed, recording, plugins, kinds)
    _OPEN.append(simulation)
    if options.duration_s:
        simulation.clock.after(to_ticks(options.duration_s), NetSquidSimulation.close, simulation)
    else:
        simulation.probes.may_rest = simulation.demands_are_over
    for link in network.links:
        simulation.cabling.wire(link.a, link.b)
    for ends, span in spans.items():
        if ends[1] not in network.contacts(ends[0]):
            continue
        fibre = simulation.cabling.fibre(*ends)
        simulation.sources[frozenset(ends)] = MidpointSource(span, fibre, sites, simulation.warn)
    for name, repertoire in repertoires.items():
        gates = ProcessorGates(repertoire, simulation.clock, simulation.qubits)
        simulation.nodes[name].gates = simulation.processors[name] = gates
    for doubt in doubts:
        simulation.warn(doubt)
    if wishes.start:
        simulation.start()
    return Attachment(simulation, {*use, "gates"} if repertoires else use, plugins.policies)


class _Parts(NamedTuple):
    sites: dict[str, Site]
    found: UserHardware
    repertoires: dict[str, Repertoire]
    spans: dict[tuple[str, str], Span]


def _read(
    source: Any,
    nodes: Mapping[str, Any],
    network: Network,
    wishes: Wishes,
    use: set[str],
    most_slots: int | None = None,
) -> _Parts:
    """What the user has built, as far as it is in ``use``. Nothing of theirs is changed."""
    sites = sites_of(source, nodes, network, wishes.positions, wishes.memories)
    found = UserHardware(network, wishes.hardware, sites, trace_wiring(nodes))
    found.take_memories()
    equipment = found.equipment()
    for name, site in sites.items():
        fit_slots(equipment, name, site)
        site.slot_positions = site.slot_positions[:most_slots]
    wanted = "gates" in use or wishes.programs is not None
    repertoires = _repertoires(sites, nodes, wishes.programs) if wanted else {}
    found.take_gates(repertoires)
    return _Parts(sites, found, repertoires, found.take_links("fibres" in use, "sources" in use))


def _obstacle(read: Callable[[set[str], int], _Parts], use: set[str], way: str) -> str | None:
    """Try a further way in, and say what makes it an error, at ``attach`` or at a request."""
    try:
        _, found, repertoires, _ = read(use | {way}, _MOST_SLOTS_TRIED)
        equipment = found.equipment()
        for link in equipment.network.links:
            equipment.link(link.a, link.b)
            if way == "own_link" and not link.via:
                require_suppliable(equipment, (link.a, link.b), f"your own supply of link {link}")
        for name, repertoire in repertoires.items() if way == "gates" else ():
            may_swap = len(equipment.network.contacts(name)) > 1
            if missing := (may_swap and repertoire.cannot_swap) or repertoire.cannot_correct:
                return missing
    except InputError as error:
        return str(error)
    except Exception as error:
        # What the user has not asked for must not stop them.
        return f"reading them raises {error!r}"
    return None


def close_attachments() -> None:
    """End every attachment, as the reset of NetSquid that is to follow would."""
    while _OPEN:
        _OPEN.pop().close()


def _uses(given: Any) -> set[str]:
    names = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    for name in names:
        if name not in _USES:
            hint = did_you_mean(str(name), _USES)
            raise InputError(f"use takes {', '.join(map(repr, _USES))}, not {name!r}.{hint}")
    return set(names)


def _free_from_earlier_runs(nodes: Mapping[str, Any], needed: Iterable[str]) -> None:
    """Close the attachments that a reset has ended, and refuse a needed node of any other."""
    for earlier in list(_OPEN):
        shared = [
            name
            for name in needed
            if name in earlier.sites and earlier.sites[name].node is nodes[name]
        ]
        # One that has never run looks the same whether or not NetSquid has been reset since.
        unused = not earlier.clock.has_rung and not earlier.journal.demands
        if not earlier.clock.catch_up() or (shared and unused):
            _OPEN.remove(earlier)
            earlier.close()
        elif shared:
            raise InputError(
                f"{shared[0]!r} is attached already. One attachment serves any number of requests; "
                "for another, first call its stop()."
            )


def _repertoires(
    sites: Mapping[str, Site], nodes: Mapping[str, Any], programs: Any
) -> dict[str, Repertoire]:
    named = by_name(programs, nodes, "programs") if isinstance(programs, Mapping) else {}
    usual = Programs() if programs is None or isinstance(programs, Mapping) else programs
    repertoires = {}
    for name, site in sites.items():
        own = named.get(name, usual)
        own = own() if isinstance(own, type) and issubclass(own, Programs) else own
        if not isinstance(own, Programs):
            raise InputError(
                f"programs takes a subclass of Programs, or such by node name, not {own!r:.60}."
            )
        if hasattr(site.memory, "execute_program"):
            repertoires[name] = repertoire = Repertoire(site, own)
            if repertoire.cannot_swap and repertoire.cannot_correct:
                raise InputError(repertoire.cannot_swap)
        elif name in named:
            raise InputError(f"programs: the memory of {name!r} is no QuantumProcessor.")
    if not repertoires:
        raise InputError("no node has a QuantumProcessor, so there are no gates to use.")
    return repertoires


def _borrowers(sites: Mapping[str, Site], stock: int) -> list[str]:
    names = [name for name, site in sites.items() if site.probe_position is None]
    if not names:
        return []
    of_stock = " A full node also gives up a stored pair for each probe." if stock else ""
    return [
        f"No memory position is spare at {examples(names)}, so each probe borrows a slot between "
        f"two uses. That takes {BORROWED_SHARE:.0%} of one slot's time, and a degraded memory is "
        f"noticed later. One more position avoids both.{of_stock}"
    ]


def _busy_probes(equipment: Equipment, settings: ProtocolSettings) -> list[str]:
    intervals_s = {
        name: tune(settings.detection, equipment.node(name).memory).probe_interval_s
        for name in equipment.network.nodes
    }
    if not (names := [name for name, each_s in intervals_s.items() if each_s < _BUSY_PROBES_S]):
        return []
    return [
        f"The memory at {examples(names)} is probed up to {1e-3 / min(intervals_s.values()):,.0f} "
        "times a simulated millisecond, so the run will be very slow. Unless you set "
        "probe_interval_s, that follows the coherence time; check the memory's noise model."
    ]


def _formalism_doubts() -> list[str]:
    if states_are_exact():
        return []
    twirl = "Link pairs keep only their weights on the four Bell states. "
    return [
        "NetSquid's formalism is not DM, so noise is sampled: each pair's fidelity is one draw, "
        "mostly 0 or 1, and only the mean has its usual meaning. Good pairs, outages and "
        "availability are judged by those draws. T1 noise also drifts to a mixed state instead of "
        f"|0>. {twirl if holds_only_stabilisers() else ''}For exact states call "
        "ns.set_qstate_formalism(ns.QFormalism.DM) before building the network."
    ]


class _SeedSource:
    """Seeds that follow NetSquid's random state without drawing from it."""

    _last: ClassVar[tuple[Any, int]] = (None, 0)

    @classmethod
    def derive(cls, doubts: list[str]) -> int:
        generator = get_random_state()
        seed = int(copy.deepcopy(generator).randint(2**31))
        last_generator, last_seed = cls._last
        if generator is last_generator and seed == last_seed:
            doubts.append(
                "NetSquid's random state is as it was at the last attach, so this run makes the "
                "same random draws. For independent runs give each its own seed."
            )
        cls._last = generator, seed
        return seed

"""Check a user's nodes, and set a simulation up on them."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator, Mapping, Set
from numbers import Integral
from typing import Any, ClassVar

import netsquid as ns
from netsquid.util.simtools import get_random_state

from ...errors import InputError
from ...network import Network, load_network
from ...network.draft import Draft, examples
from ...network.from_netsquid import name_of, nodes_of, read_netsquid, unknown_node
from ...network.generators import usable_contacts
from ...network.values import located
from ...physics import Equipment, Hardware, MemoryNoise
from ...physics.hardware import MOST_SLOTS, NodeOverride
from ...protocols import ProtocolSettings
from ...protocols.node_protocols import SEAT
from ...service import RoutingService
from ...validation import Integer
from ..clock import to_ticks
from ..demand_log import Recording
from ..settings import Duration
from ..simulation import Plugins
from .clock import NS_PER_S
from .memory import Site, is_live
from .noise import noise_of, same_noise
from .seats import protocol_types
from .simulation import NetSquidSimulation
from .sites import positions_needed


class _Options(ProtocolSettings):
    seed: Integer | None = None
    duration_s: Duration | None = None


def join(
    source: Any,
    links: Any,
    positions: Any,
    memories: Any,
    hardware: Any,
    given_options: Mapping[str, Any],
    protocols: Iterable[type],
    plugins: Plugins,
) -> NetSquidSimulation:
    """A simulation on the user's nodes, not yet started. See ``attach`` for the arguments."""
    options, kinds = _Options.parse(given_options, "attach"), protocol_types(protocols)
    routing = options.routing
    with located("attach"):
        nodes = nodes_of(source)
        network = _network(source, nodes, links)
        if routing.level_thresholds:
            network = usable_contacts(network, routing.level_thresholds)
        sites = _sites(source, nodes, network, positions, memories)
        doubts = [*network.extras.warnings, *_formalism_doubts(), *_access_doubts(sites)]
        fitted = _fit_hardware(Equipment(network, hardware), hardware, sites, doubts)
        planner = RoutingService(network, routing.degree_threshold, routing.strict, hardware=fitted)
        for name, site in sites.items():
            _require_room(planner.equipment, name, site)
    seed = _SeedSource.derive(doubts) if options.seed is None else options.seed
    end_s = options.duration_s and ns.sim_time() / NS_PER_S + options.duration_s
    recording = Recording(duration_s=end_s)
    simulation = NetSquidSimulation(sites, planner, options, seed, recording, plugins, kinds)
    if options.duration_s:
        simulation.clock.after(to_ticks(options.duration_s), NetSquidSimulation.close, simulation)
    else:
        simulation.probes.may_rest = simulation.demands_are_over
    for link in network.links:
        simulation.wire(link.a, link.b)
    for doubt in doubts:
        simulation.warn(doubt)
    return simulation


def _network(source: Any, nodes: Mapping[str, Any], links: Any) -> Network:
    """The links and the nodes on them. With no links at all, every node."""
    if links is None or isinstance(links, list | tuple | Set | Iterator):
        draft = Draft()
        read_netsquid(source, draft, links)
        network = draft.finish()
        if not network.links:
            return Network(nodes)
    else:
        network = load_network(links)
    members = [node for name, node in network.nodes.items() if network.contacts(name)]
    for node in members:
        _require_node(node.name, nodes, "links")
    for link in network.links:
        if link.length_km is None:
            raise InputError(f"links: {link} has no length; give it a length_km.")
    return Network(members or nodes, network.links, network.name, network.extras)


def _require_node(name: str, nodes: Mapping[str, Any], argument: str) -> str:
    if name not in nodes:
        raise unknown_node(name, nodes, f"{argument}: the network")
    return name


def _by_name(given: Any, nodes: Mapping[str, Any], argument: str) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f"{argument} must be a mapping by node name, not {given!r:.60}.")
    return {_require_node(name_of(key), nodes, argument): value for key, value in given.items()}


def _sites(
    source: Any, nodes: Mapping[str, Any], network: Network, positions: Any, memories: Any
) -> dict[str, Site]:
    memories = _by_name(memories or {}, nodes, "memories")
    if isinstance(positions, Mapping):
        positions = _by_name(positions, nodes, "positions")
        if missing := network.nodes.keys() - positions.keys():
            raise InputError(
                f"positions has no entry for {examples(missing)}. Give each node on a link its "
                "positions, or None for all of them."
            )
    else:
        shared = list(positions) if isinstance(positions, Iterable) else positions
        positions = dict.fromkeys(network.nodes, shared)
    sites: dict[str, Site] = {}
    owners: dict[tuple[int, int], str] = {}
    for name in network.nodes:
        node = nodes[name]
        if hasattr(node, SEAT):
            raise InputError(
                f"{name!r} is attached already. One attachment serves any number of requests; for "
                "another run, call ns.sim_reset() and build fresh nodes."
            )
        memory = _usable_memory(name, memories.get(name, node.qmemory))
        own = _usable_positions(name, memory, positions[name])
        for position in own:
            if (owner := owners.setdefault((id(memory), position), name)) != name:
                raise InputError(f"{owner!r} and {name!r} share a memory; give each its own.")
        parent = (
            source if hasattr(source, "add_connection") else getattr(node, "supercomponent", None)
        )
        sites[name] = Site(node, memory, own, parent)
    for link in network.links:
        one, other = sites[link.a].network, sites[link.b].network
        if one is not other or not (one is None or hasattr(one, "add_connection")):
            raise InputError(
                f"Link {link} cannot be connected: its nodes must be in one Network, or in none."
            )
    return sites


def _usable_memory(name: str, memory: Any) -> Any:
    mend = f"Give the routing a QuantumMemory of its own: memories={{{name!r}: memory}}."
    if not hasattr(memory, "mem_positions"):
        raise InputError(f"{name!r} has no quantum memory. {mend}")
    outlet = memory.ports["qout"]
    if outlet.connected_port is not None or outlet.forwarded_ports.get("output") is not None:
        raise InputError(
            f"The qout port of the memory of {name!r} leads somewhere, and NetSquid would send "
            f"every qubit that the routing takes out through it. {mend}"
        )
    return memory


def _usable_positions(name: str, memory: Any, given: Any) -> list[int]:
    size = memory.num_positions
    if given is None:
        given = range(size)
    if not isinstance(given, Iterable):
        raise InputError(f"positions takes a list or a range, such as range(1, 9), not {given!r}.")
    positions = list(given)
    for position in positions:
        whole = isinstance(position, Integral) and not isinstance(position, bool)
        if not whole or not 0 <= position < size:
            raise InputError(
                f"positions: the memory of {name!r} has 0 to {size - 1}, not {position!r}."
            )
        if is_live(memory.peek(int(position))[0]):
            raise InputError(
                f"Memory position {position} of {name!r} holds a qubit. Move it, or leave that "
                "position out of positions."
            )
    if not positions or len(set(positions)) < len(positions):
        raise InputError(f"positions: name at least one position of {name!r}, and each only once.")
    return sorted(map(int, positions))


def _require_room(equipment: Equipment, name: str, site: Site) -> None:
    needed, given = positions_needed(equipment, name), 1 + len(site.slot_positions)
    if needed > given:
        raise InputError(
            f"{name!r} needs {needed} memory positions, one for the probe and {needed - 1} for its "
            f"{len(equipment.network.contacts(name))} link(s), but may use {given}. Give it more, "
            "or lower hardware's memories_per_link."
        )


def _fit_hardware(
    stated: Equipment, hardware: Any, sites: Mapping[str, Site], doubts: list[str]
) -> dict[str, Any]:
    """The user's hardware settings, with each node's slots and noise taken from its memory."""
    network = stated.network
    layers = [
        Hardware.parse(layer or {}, "hardware") for layer in (network.extras.hardware, hardware)
    ]
    fitted: dict[str, Any] = layers[-1].model_dump()
    overruled, unread = [], []
    for name, site in sites.items():
        own = NodeOverride.parse(network.nodes[name].hardware or {}, f"Node {name}: hardware")
        overrides = [own, *layers, *(layer.nodes[name] for layer in layers if name in layer.nodes)]
        given = {key for override in overrides for key in override.given()}
        keys = fitted.setdefault("nodes", {}).setdefault(name, {})
        if "memories_per_link" not in given:
            share = len(site.slot_positions) // max(1, len(network.contacts(name)))
            keys["memories_per_link"] = min(max(1, share), MOST_SLOTS)
        noise = _memory_noise(site)
        if noise is not None:
            keys["memory"] = noise
            if "memory" in given and not same_noise(noise, stated.node(name).memory):
                overruled.append(name)
        elif "memory" not in given:
            unread.append(name)
    if overruled:
        doubts.append(
            f"hardware's memory setting is not used at {examples(overruled)}: qubits age under the "
            "noise models of the node's own QuantumMemory, and those say otherwise."
        )
    if unread:
        doubts.append(
            f"The memory noise at {examples(unread)} is not one DepolarNoiseModel or "
            "T1T2NoiseModel that depends on time. Qubits age under it, but planning and "
            "min_fidelity assume the default memory; set hardware's memory to the nearest one."
        )
    return fitted


def _memory_noise(site: Site) -> MemoryNoise | None:
    noises = set(map(noise_of, site.noise_models()))
    return noises.pop() if len(noises) == 1 else None


def _access_doubts(sites: Mapping[str, Site]) -> list[str]:
    names = [
        name
        for name, site in sites.items()
        if any(getattr(model, "time_independent", False) for model in site.noise_models())
    ]
    if not names:
        return []
    return [
        f"The memory noise at {examples(names)} is time_independent, so NetSquid applies it at "
        "every access, and the routing accesses a qubit several times. Fidelities will be lower "
        "than one application gives; use a rate instead."
    ]


def _formalism_doubts() -> list[str]:
    if ns.get_qstate_formalism() == ns.QFormalism.DM:
        return []
    return [
        "NetSquid's formalism is not DM, so noise is sampled: each pair's fidelity is one draw, "
        "mostly 0 or 1, and only the mean has its usual meaning. T1 noise also drifts to a mixed "
        "state instead of |0>. For exact states call ns.set_qstate_formalism(ns.QFormalism.DM) "
        "before building the network."
    ]


class _SeedSource:
    """Seeds that follow NetSquid's random state without drawing from it."""

    _last: ClassVar[tuple[Any, int]] = (None, 0)

    @classmethod
    def derive(cls, doubts: list[str]) -> int:
        generator = get_random_state()
        seed = int(copy.deepcopy(generator).randint(2**31))
        if generator is cls._last[0] and seed == cls._last[1]:
            doubts.append(
                "NetSquid's random state is as it was at the last attach, so this run makes the "
                "same random draws. For independent runs give each its own seed."
            )
        cls._last = generator, seed
        return seed

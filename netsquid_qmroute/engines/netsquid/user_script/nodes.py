"""Check the user's nodes, links and memory positions. Nothing is changed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Set
from numbers import Integral
from typing import Any

from ....errors import InputError
from ....network import Network, load_network
from ....network.formats.builder import Draft
from ....network.formats.netsquid import name_of, read_layout, unknown_node
from ....network.formats.netsquid_ports import is_a
from ....network.parsing.values import examples
from ....physics import Equipment
from ..devices.memory import Site, discard_is_quiet
from ..devices.memory_lane import attempt_key
from ..devices.node_builder import slot_count


def network_of(source: Any, nodes: Mapping[str, Any], links: Any) -> Network:
    """The links and the nodes on them. With no links at all, every node."""
    if links is None or isinstance(links, list | tuple | Set | Iterator):
        draft = Draft()
        read_layout(source if is_a(source, "Network") else nodes, draft, links)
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


def by_name(given: Any, nodes: Mapping[str, Any], argument: str) -> dict[str, Any]:
    """The values of an argument whose keys are nodes or their names."""
    if not isinstance(given, Mapping):
        raise InputError(f"{argument} must be a mapping by node name, not {given!r:.60}.")
    return {_require_node(name_of(key), nodes, argument): value for key, value in given.items()}


def listed(positions: Any) -> Any:
    """The argument ``positions`` with no iterator in it, so that it can be read again."""
    if isinstance(positions, Mapping):
        return {node: listed(own) for node, own in positions.items()}
    return list(positions) if isinstance(positions, Iterator) else positions


def sites_of(
    source: Any, nodes: Mapping[str, Any], network: Network, positions: Any, memories: Any
) -> dict[str, Site]:
    """A site for each node of the network. Its positions are not yet fitted to its slots."""
    memories = by_name(memories or {}, nodes, "memories")
    if isinstance(positions, Mapping):
        positions = by_name(positions, nodes, "positions")
        if missing := network.nodes.keys() - positions.keys():
            raise InputError(
                f"positions has no entry for {examples(missing)}. Give each node on a link its "
                "positions, or None for all of them."
            )
    else:
        positions = dict.fromkeys(network.nodes, positions)
    sites: dict[str, Site] = {}
    can_discard = discard_is_quiet()
    owners: dict[tuple[int, int], str] = {}
    for name in network.nodes:
        node = nodes[name]
        memory = _usable_memory(name, memories.get(name, node.qmemory))
        own = _usable_positions(name, memory, positions[name])
        for position in own:
            if (owner := owners.setdefault((id(memory), position), name)) != name:
                raise InputError(f"{owner!r} and {name!r} share a memory; give each its own.")
        parent = (
            source if hasattr(source, "add_connection") else getattr(node, "supercomponent", None)
        )
        sites[name] = Site(node, memory, own, parent, can_discard)
        _require_vacant(name, sites[name])
    for link in network.links:
        one, other = sites[link.a].network, sites[link.b].network
        if one is not other or not (one is None or hasattr(one, "add_connection")):
            raise InputError(
                f"Link {link} cannot be connected: its nodes must be in one Network, or in none."
            )
    return sites


def _usable_memory(name: str, memory: Any) -> Any:
    if not hasattr(memory, "mem_positions"):
        raise InputError(
            f"{name!r} has no quantum memory. Give the routing a QuantumMemory of its own: "
            f"memories={{{name!r}: memory}}."
        )
    return memory


def _all_positions(memory: Any) -> list[int]:
    """All but those that the user has reserved, and an ion trap's last, which is its cavity."""
    trap = any(base.__name__ == "IonTrap" for base in type(memory).__mro__)
    places = enumerate(memory.mem_positions[: memory.num_positions - trap])
    return [at for at, place in places if not (place.in_use and place.is_empty)]


def _usable_positions(name: str, memory: Any, given: Any) -> list[int]:
    size = memory.num_positions
    if given is None:
        given = _all_positions(memory)
    if not isinstance(given, Iterable):
        raise InputError(f"positions takes a list or a range, such as range(1, 9), not {given!r}.")
    positions = list(given)
    for position in positions:
        whole = isinstance(position, Integral) and not isinstance(position, bool)
        if not whole or not 0 <= position < size:
            raise InputError(
                f"positions: the memory of {name!r} has 0 to {size - 1}, not {position!r}."
            )
    if not positions or len(set(positions)) < len(positions):
        raise InputError(f"positions: name at least one position of {name!r}, and each only once.")
    return sorted(map(int, positions))


def _require_vacant(name: str, site: Site) -> None:
    for position in site.positions:
        if site.is_busy(position) or site.occupant(position, skip_noise=True) is not None:
            raise InputError(
                f"Memory position {position} of {name!r} holds a qubit. Move it, or leave that "
                "position out of positions."
            )


def fit_slots(equipment: Equipment, name: str, site: Site) -> None:
    """Give each of a node's slots a position, or raise if there are too few."""
    needed, given = slot_count(equipment, name), len(site.positions)
    if needed > given and equipment.node(name).memories_per_node:
        raise InputError(
            f"{name!r} has a pool of {needed} memory positions, but may use {given}. Give it more, "
            "or lower hardware's memories_per_node."
        )
    if needed > given:
        raise InputError(
            f"{name!r} needs {needed} memory positions for its "
            f"{len(equipment.network.contacts(name))} link(s), but may use {given}. Give it more, "
            "lower hardware's memories_per_link, or pool them with memories_per_node."
        )
    site.fit(needed)


def require_suppliable(equipment: Equipment, ends: tuple[str, str], supplier: str) -> None:
    """Raise unless a link can take its pairs from a source or a link layer of the user's."""
    if ends in equipment.network.spanning.spans:
        raise InputError(
            f"{supplier} cannot be supplied: a contact with via gets its pairs from the links "
            "beneath it. Supply those, or take via out."
        )
    for name in ends:
        if equipment.node(name).memories_per_node:
            raise InputError(
                f"{supplier} needs memory positions that belong to that link, but those of "
                f"{name!r} are pooled. Give it at least one position for each of its "
                f"{len(equipment.network.contacts(name))} link(s), and no memories_per_node."
            )
        if key := attempt_key(equipment.node(name)):
            raise InputError(
                f"{supplier} makes attempts that we do not see, but hardware's {key} at {name!r} "
                "counts attempts. Take that key out."
            )

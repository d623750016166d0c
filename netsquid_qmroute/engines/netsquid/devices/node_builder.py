"""Build NetSquid nodes for a scenario."""

from __future__ import annotations

from netsquid.components import QuantumMemory
from netsquid.nodes import Node

from ....physics import Equipment
from .memory import Site, discard_is_quiet
from .noise import noise_model, require_faithful


def slot_count(equipment: Equipment, name: str) -> int:
    """How many slots a node has on the links that can be simulated, or in its pool."""
    if pool := equipment.node(name).memories_per_node:
        return pool
    links = equipment.network.contacts(name).items()
    known = [neighbour for neighbour, link in links if link.length_km is not None]
    return sum(equipment.link(name, neighbour).slots for neighbour in known)


def build_sites(equipment: Equipment) -> dict[str, Site]:
    """A node with a memory of its own for each node of the network. May reset NetSquid."""
    noises = {name: equipment.node(name).memory for name in equipment.network.nodes}
    for noise, name in {noise: name for name, noise in reversed(noises.items())}.items():
        require_faithful(noise, name)
    sites, can_discard = {}, discard_is_quiet()
    for name, noise in noises.items():
        size = 1 + slot_count(equipment, name)
        memory = QuantumMemory(
            f"{name}_memory", num_positions=size, memory_noise_models=[noise_model(noise)] * size
        )
        sites[name] = Site(Node(name, qmemory=memory), memory, range(size), None, can_discard)
    return sites

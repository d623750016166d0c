"""The hardware of each node and link, once every layer of settings has had its say."""

from __future__ import annotations

import math
import random
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ..errors import InputError
from ..network.model import Link, Network
from .fibre import fibre_delay_s, transmission
from .hardware import SHORTEST_PERIOD_S, Hardware, LinkOverride, NodeOverride
from .nesting import Hops, Nest, census
from .noise import MemoryNoise
from .states import PairState

_HIGHEST_LEVEL = 32


@dataclass(frozen=True)
class NodeModel:
    """A node's memory and Bell measurement."""

    memory: MemoryNoise
    swap_success: float
    swap_error: float
    cutoff_s: float | None


@dataclass(frozen=True)
class LinkModel:
    """How a link makes pairs. The first qubit of each state is the one at ``a``.

    ``success``, ``period_s`` and ``fresh`` (the state at emission) are those of one attempt on one
    hop. ``delay_s`` is the classical delay from end to end. ``herald_s`` is the age of both qubits
    at the herald; it is 0 above level 1, where ``sample`` has applied every wait.
    """

    a: str
    b: str
    length_km: float
    level: int
    slots: int
    success: float
    period_s: float
    delay_s: float
    herald_s: float
    fresh: PairState
    nest: Nest = field(repr=False)

    def sample(self, rng: random.Random) -> tuple[float, PairState]:
        """Draw the time until both ends know of a pair (inf for never), and its state then."""
        return self.nest.sample(rng)

    @cached_property
    def mean_time_s(self) -> float:
        """The mean time that one slot takes for one pair."""
        if self.level == 1:
            return self.period_s / self.success if self.success else math.inf
        return math.inf if self.nest.hopeless else float(census(self.nest)[0].mean())

    @property
    def rate_per_s(self) -> float:
        """Pairs per second from all slots, if each is freed at its herald."""
        return self.slots / self.mean_time_s

    @cached_property
    def mean_state(self) -> PairState:
        """The mean state at the herald."""
        if self.level == 1:
            return self.nest.heralded_hop()
        if self.nest.hopeless:
            return PairState.werner(0.25)
        return PairState(census(self.nest)[1].mean(axis=0))

    @property
    def fidelity(self) -> float:
        """The mean fidelity at the herald."""
        return self.mean_state.fidelity


class Equipment:
    """The models of a network's nodes and links, each worked out when first asked for.

    Later settings win: the defaults, ``network.extras.hardware``, the keys given in ``hardware``,
    ``Node.hardware`` and ``Link.hardware``, then ``hardware.nodes`` and ``hardware.links``.
    The attribute ``hardware`` has every network-wide key filled in.
    """

    def __init__(
        self, network: Network, hardware: Hardware | Mapping[str, Any] | None = None
    ) -> None:
        self.network = network
        self._node_keys: dict[str, dict[str, Any]] = {}
        self._link_keys: dict[tuple[str, str], dict[str, Any]] = {}
        self._nodes: dict[str, NodeModel] = {}
        self._links: dict[tuple[str, str], LinkModel] = {}
        self._shared: dict[str, Any] = dict(Hardware())
        for where, data in (
            ("the network's hardware", network.extras.hardware),
            ("hardware", {} if hardware is None else hardware),
        ):
            layer = Hardware.parse(data, where)
            self._shared.update(layer.given())
            self._take_overrides(layer, where)
        self._shared["nodes"] = dict(sorted(self._node_keys.items()))
        self._shared["links"] = [keys for _, keys in sorted(self._link_keys.items())]
        self.hardware = Hardware.parse(self._shared, "hardware")

    def node(self, name: str) -> NodeModel:
        """The model of a node."""
        if name not in self._nodes:
            keys = self._node_settings(self.network.require(name))
            self._nodes[name] = NodeModel(
                keys["memory"].noise, keys["swap_success"], keys["swap_error"], keys["cutoff_s"]
            )
        return self._nodes[name]

    def link(self, a: str, b: str) -> LinkModel:
        """The model of a link, facing from ``a`` to ``b``; InputError if its length is unknown."""
        if (a, b) not in self._links:
            self._links[a, b] = self._build_link(self.network.require(a), self.network.require(b))
        return self._links[a, b]

    def _take_overrides(self, layer: Hardware, where: str) -> None:
        try:
            for name, node in layer.nodes.items():
                place = f"{where}.nodes"
                self._node_keys.setdefault(self.network.require(name), {}).update(node.given())
            for index, override in enumerate(layer.links):
                place = f"{where}.links[{index}]"
                link = self.network.link(str(override.a), str(override.b))
                keys = self._link_keys.setdefault((link.a, link.b), {})
                keys.update(override.given(), a=link.a, b=link.b)
        except InputError as error:
            raise type(error)(f"{place}: {error}") from None

    def _node_settings(self, name: str) -> dict[str, Any]:
        own = self.network.nodes[name].hardware
        keys = NodeOverride.parse(own, f"Node {name}: hardware").given() if own else {}
        return {**self._shared, **keys, **self._node_keys.get(name, {})}

    def _link_settings(self, link: Link) -> dict[str, Any]:
        own = link.hardware
        keys = LinkOverride.parse(own, f"Link {link}: hardware").given() if own else {}
        if "a" in keys or "b" in keys:
            raise InputError(f"Link {link}: a link's own hardware takes no a or b; remove them.")
        slots = min(self._node_settings(end)["memories_per_link"] for end in (link.a, link.b))
        named = self._link_keys.get((link.a, link.b), {})
        return {**self._shared, "memories_per_link": slots, **keys, **named}

    def _build_link(self, a: str, b: str) -> LinkModel:
        link = self.network.link(a, b)
        if link.length_km is None:
            raise InputError(
                f"Link {link} has no known length; give it a length_km, or set default_length_km."
            )
        if link.level > _HIGHEST_LEVEL:
            raise InputError(
                f"Link {link}: level must be at most {_HIGHEST_LEVEL}, not {link.level}."
            )
        keys, depth = self._link_settings(link), link.level - 1
        hop_km = math.ldexp(link.length_km, -depth)
        round_trip_s = 2 * fibre_delay_s(hop_km)
        success, period_s = keys["link_success"], keys["attempt_period_s"]
        if success is None:
            success = keys["efficiency"] * transmission(hop_km, keys["attenuation_db_per_km"])
        if period_s is None:
            period_s = max(round_trip_s + keys["preparation_s"], SHORTEST_PERIOD_S)
        hops = Hops(
            success=success,
            period_s=period_s,
            delay_s=fibre_delay_s(hop_km),
            fresh=PairState.werner(keys["link_fidelity"]),
            memory=self.hardware.memory.noise,
            swap_success=self.hardware.swap_success,
            swap_error=self.hardware.swap_error,
        )
        return LinkModel(
            a=a,
            b=b,
            length_km=link.length_km,
            level=link.level,
            slots=keys["memories_per_link"],
            success=success,
            period_s=period_s,
            delay_s=fibre_delay_s(link.length_km),
            herald_s=0.0 if depth else round_trip_s,
            fresh=hops.fresh,
            nest=Nest(hops, depth, self.node(a).memory, self.node(b).memory),
        )

"""The hardware of each node and link, once every layer of settings has had its say."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from itertools import pairwise
from typing import Any, NamedTuple

from ...errors import InputError
from ...network.model import Link, Network
from ..fibre import fibre_delay_s, transmission
from ..states import PairState
from .heralding import Herald, Heralding
from .link_state import link_state
from .models import LinkModel, NodeModel, SpannedLink
from .multilevel_links import Hops, Nest
from .overrides import Keys, as_whole_link, is_of_whole_links, lay_over, require_no_contradiction
from .settings import (
    DEFAULT_LINK_FIDELITY,
    DEFAULT_SLOTS,
    SHORTEST_PERIOD_S,
    Hardware,
    LinkOverride,
    NodeOverride,
)

_HIGHEST_LEVEL = 32


class _LinkEntry(NamedTuple):
    """An entry of ``hardware.links``: each span with the end at which it starts, and the keys."""

    spans: list[tuple[str, Link]]
    given: Keys


class Equipment:
    """The models of a network's nodes and links, each worked out when first asked for.

    Later settings win: the defaults, ``network.extras.hardware``, the keys given in ``hardware``,
    ``Node.hardware`` and ``Link.hardware``, then ``hardware.nodes`` and ``hardware.links``.
    The attribute ``hardware`` has every network-wide key filled in, but for a ``memories_per_link``
    that nobody gave beside a pool, which it would cap.
    """

    def __init__(
        self, network: Network, hardware: Hardware | Mapping[str, Any] | None = None
    ) -> None:
        self.network = network
        self._node_keys: dict[str, Keys] = {}
        self._link_keys: dict[tuple[str, str], Keys] = {}
        self._nodes: dict[str, NodeModel] = {}
        self._links: dict[tuple[str, str], LinkModel] = {}
        self._shared: Keys = {**dict(Hardware()), "memories_per_link": None}
        self._scheme_is_aside = False
        for where, data in (
            ("the network's hardware", network.extras.hardware),
            ("hardware", {} if hardware is None else hardware),
        ):
            layer = Hardware.parse(data, where)
            beneath = self.beneath(self._shared, layer.given())
            self._scheme_is_aside = beneath is not self._shared
            self._shared = lay_over(beneath, layer.given())
            self._take_overrides(layer, where)
        _require_sound(self._shared, "hardware")
        own = (node.hardware or {} for node in network.nodes.values())
        layers = self._shared, *self._node_keys.values(), *own
        self.has_pools = any(keys.get("memories_per_node") for keys in layers)
        if not self.has_pools:
            self._shared["memories_per_link"] = self._shared["memories_per_link"] or DEFAULT_SLOTS
        for ends in (*self._link_keys, *network.spanning.spans):
            self.link_settings(network.link(*ends))
        self._shared["nodes"] = dict(sorted(self._node_keys.items()))
        self._shared["links"] = [keys for _, keys in sorted(self._link_keys.items())]
        self.hardware = Hardware.parse(self._shared, "hardware")
        self._plain_node = _node_model(self._shared)

    def beneath(self, keys: Keys, later: Keys) -> Keys:
        """``keys`` as ``later`` ones meet them. An implied scheme gives way to whole links'."""
        scheme = keys["heralding"] and keys["heralding"].scheme
        is_implied = self.network.extras.implied_heralding and scheme == "double_click"
        return as_whole_link(keys) if is_implied and is_of_whole_links(later) else keys

    def drops_dark_counts(self, a: str, b: str) -> bool:
        """Whether a link's implied scheme had dark counts, and gave way without being told to."""
        extras, link = self.network.extras, self.network.link(a, b)
        if not extras.implied_heralding or (self._scheme_is_aside and not self.hardware.heralding):
            return False
        left: Heralding | None = self.link_settings(link)["heralding"]
        if left is None or left.scheme is not None:
            return False
        shared = Hardware.parse(extras.hardware, "").given()
        own = LinkOverride.parse(link.hardware or {}, "").given()
        implied: Heralding | None = lay_over(shared, own).get("heralding")
        return bool(implied and implied.dark_count)

    def node(self, name: str) -> NodeModel:
        """The model of a node."""
        if name not in self._nodes:
            keys = self.node_settings(self.network.require(name))
            self._nodes[name] = self._plain_node if keys is self._shared else _node_model(keys)
        return self._nodes[name]

    def link(self, a: str, b: str) -> LinkModel:
        """The model of a link, facing from ``a`` to ``b``; InputError if its length is unknown."""
        if (a, b) not in self._links:
            self._links[a, b] = self._build_link(self.network.require(a), self.network.require(b))
        return self._links[a, b]

    def links_on(self, path: Sequence[str]) -> list[LinkModel]:
        """The models of the links along a path, each facing its end."""
        return [self.link(a, b) for a, b in pairwise(path)]

    def with_keys(
        self, nodes: Mapping[str, Keys], links: Mapping[tuple[str, str], Keys]
    ) -> Equipment:
        """A copy in which these keys lie over those of some nodes, and of links by sorted ends."""
        new = copy.copy(self)
        new._nodes, new._links = {}, {}
        new._node_keys, new._link_keys = dict(self._node_keys), dict(self._link_keys)
        node_entries = dict(self.hardware.nodes)
        link_entries = dict(zip(sorted(self._link_keys), self.hardware.links, strict=True))
        for name, keys in nodes.items():
            new._node_keys[name] = {**self._node_keys.get(name, {}), **keys}
            node_entries[name] = NodeOverride.parse(new._node_keys[name], "")
        for (a, b), keys in links.items():
            new._link_keys[a, b] = lay_over(self._link_keys.get((a, b), {"a": a, "b": b}), keys)
            link_entries[a, b] = LinkOverride.parse(new._link_keys[a, b], "")
        in_order = tuple(link_entries[ends] for ends in sorted(link_entries))
        new.hardware = self.hardware.model_copy(update={"nodes": node_entries, "links": in_order})
        return new

    def slowed(self, rate_shares: Mapping[tuple[str, str], float]) -> Equipment:
        """A copy in which some links succeed only a share as often. Contacts follow fibres."""
        new, spans = copy.copy(self), self.network.spanning.spans
        new._links = {ends: model for ends, model in self._links.items() if ends not in spans}
        for link, share in rate_shares.items():
            for ends in () if link in spans else (link, link[::-1]):
                model = self.link(*ends)
                success = share * model.success
                nest = replace(model.nest, hops=replace(model.nest.hops, success=success))
                new._links[ends] = replace(model, success=success, nest=nest)
        return new

    def _take_overrides(self, layer: Hardware, where: str) -> None:
        try:
            for name, node in layer.nodes.items():
                place = f"{where}.nodes"
                self._node_keys.setdefault(self.network.require(name), {}).update(node.given())
            entries = []
            for index, override in enumerate(layer.links):
                place = f"{where}.links[{index}]"
                nodes = self.network.expand((str(override.a), str(override.b)))
                spans = [(a, self.network.link(a, b)) for a, b in pairwise(nodes)]
                entries.append(_LinkEntry(spans, override.given()))
        except InputError as error:
            raise type(error)(f"{place}: {error}") from None
        # An entry for a link that repeaters split holds for each span, unless one names the span.
        for spans, given in sorted(entries, key=lambda entry: -len(entry.spans)):
            for start, link in spans:
                below = self._link_keys.get((link.a, link.b), {})
                # The ends keep the entry's order only where a key tells them apart.
                directed = given.get("heralding") is not None or given.get("link_state") is not None
                a = start if directed else below.get("a", link.a)
                ends = {"a": a, "b": link.b if a == link.a else link.a}
                self._link_keys[link.a, link.b] = lay_over(below, {**given, **ends})

    def node_settings(self, name: str) -> Keys:
        """Every key as it holds for one node."""
        own = self.network.nodes[name].hardware
        keys = NodeOverride.parse(own, f"Node {name}: hardware").given() if own else {}
        keys.update(self._node_keys.get(name, {}))
        return {**self._shared, **keys} if keys else self._shared

    def link_settings(self, link: Link) -> Keys:
        """Every key as it holds for one link, seen from its end ``a`` if that is among them."""
        own = link.hardware
        keys = LinkOverride.parse(own, f"Link {link}: hardware").given() if own else {}
        if "a" in keys or "b" in keys:
            raise InputError(f"Link {link}: a link's own hardware takes no a or b; remove them.")
        named = self._link_keys.get((link.a, link.b), {})
        if link.via and (others := {*keys, *named} - {"a", "b", "memories_per_link"}):
            raise InputError(
                f"Link {link}: with via, its pairs are made on its fibres, so it takes no hardware "
                f"but memories_per_link. Give the fibres {', '.join(sorted(others))} instead."
            )
        shared = {**self._shared, "memories_per_link": None}
        if not keys and not named:
            return shared
        keys = lay_over(shared, as_whole_link(keys) if self._scheme_is_aside else keys)
        keys = lay_over(self.beneath(keys, named), named)
        _require_sound(keys, f"Link {link}: hardware")
        return keys

    def _build_link(self, a: str, b: str) -> LinkModel:
        link = self.network.link(a, b)
        if link.length_km is None:
            raise InputError(
                f"Link {link} has no known length; give it a length_km, or set default_length_km."
            )
        if link.level > _HIGHEST_LEVEL:
            raise InputError(
                f"Link {link}: level must be at most {_HIGHEST_LEVEL}, not {link.level:g}."
            )
        keys, depth = self.link_settings(link), link.level - 1
        slots = min(_most_slots(self.node_settings(end), keys) for end in (a, b))
        if span := self.network.spanning.spans.get((a, b)):
            fibres = tuple(self.links_on(span))
            return SpannedLink.over(fibres, tuple(map(self.node, span)), link.level, slots)
        hop_km, speed = math.ldexp(link.length_km, -depth), keys["speed_km_per_s"]
        heralding: Heralding | None = keys["heralding"]
        longer_arm = 1.0 if heralding is None else max(heralding.station, 1 - heralding.station)
        herald_s, period_s = 2 * fibre_delay_s(longer_arm * hop_km, speed), keys["attempt_period_s"]
        if period_s is None:
            period_s = max(herald_s + keys["preparation_s"], SHORTEST_PERIOD_S)
        attempt = _attempt(keys, hop_km)
        hops = Hops(
            success=attempt.success,
            period_s=period_s,
            delay_s=fibre_delay_s(hop_km, speed),
            fresh=attempt.state if a == keys.get("a", link.a) else attempt.state.mirrored(),
            memory=self._plain_node.memory,
            swap_success=self.hardware.swap_success,
            swap_error=self.hardware.swap_error,
            herald_s=herald_s,
            swap_duration_s=self.hardware.swap_duration_s,
            readout_error=self.hardware.readout_error,
        )
        return LinkModel(
            a=a,
            b=b,
            length_km=link.length_km,
            level=link.level,
            slots=slots,
            success=attempt.success,
            period_s=period_s,
            delay_s=fibre_delay_s(link.length_km, speed),
            herald_s=0.0 if depth else herald_s,
            fresh=hops.fresh,
            nest=Nest(hops, depth, self.node(a).memory, self.node(b).memory),
            from_heralding=heralding is not None and heralding.scheme is not None,
        )


def hardware_of_part(hardware: Hardware | Mapping[str, Any], part: Network) -> Hardware:
    """A whole network's hardware, less its entries for the links that ``part`` leaves out."""

    def is_kept(a: str, b: str) -> bool:
        return b in part.contacts(a) or len(part.expand((a, b))) > 2

    whole = Hardware.parse(hardware, "hardware")
    links = tuple(link for link in whole.links if is_kept(str(link.a), str(link.b)))
    return whole.model_copy(update={"links": links})


def _node_model(keys: Keys) -> NodeModel:
    figures = {field.name: keys[field.name] for field in fields(NodeModel)}
    return NodeModel(**{**figures, "memory": keys["memory"].noise})


def _most_slots(node: Keys, link: Keys) -> int:
    """The slots that one end has for a link, or the most that its pool may give to it."""
    pool: int | None = node["memories_per_node"]
    slots: int = link["memories_per_link"] or node["memories_per_link"] or pool or DEFAULT_SLOTS
    return min(slots, pool or slots)


def _attempt(keys: Keys, hop_km: float) -> Herald:
    """The success and the state of one attempt on one hop."""

    def detected(share: float) -> float:
        return float(
            keys["efficiency"] * transmission(share * hop_km, keys["attenuation_db_per_km"])
        )

    heralding: Heralding | None = keys["heralding"]
    if heralding is not None and heralding.scheme is not None:
        return heralding.herald(detected(heralding.station), detected(1 - heralding.station))
    success = detected(1.0) if keys["link_success"] is None else keys["link_success"]
    if keys["link_state"] is not None:
        return Herald(success, link_state(keys["link_state"]))
    fidelity = keys["link_fidelity"]
    return Herald(
        success, PairState.werner(DEFAULT_LINK_FIDELITY if fidelity is None else fidelity)
    )


def _require_sound(keys: Keys, where: str) -> None:
    try:
        require_no_contradiction(keys)
        if keys["heralding"] is not None:
            keys["heralding"].require_complete()
    except ValueError as error:
        raise InputError(f"{where}: {error}.") from None

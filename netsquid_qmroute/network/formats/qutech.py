"""The YAML of SquidASM, netsquid-netbuilder and NetQASM. Lengths are in km and times in ns."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations, pairwise
from typing import Any

from ...errors import InputError, did_you_mean
from .. import limits
from ..model import Node
from ..parsing import values
from .builder import Draft
from .imported_hardware import Figures, hoist_hardware, mean_attenuation, share_memories, total_km

_NS_PER_S = 1e9
_LIGHT_KM_PER_S = 200_000
_SECTIONS = ("stacks", "processing_nodes", "links", "qlinks", "hubs", "repeater_chains")

_Arms = list[float | None]


def read_squidasm(document: Mapping[str, Any], draft: Draft) -> None:
    """Read SquidASM's stacks and links, and netsquid-netbuilder's hubs and repeater chains."""
    reader = _QutechReader(draft)
    readers = (reader.node, reader.node, reader.link, reader.link, reader.hub, reader.chain)
    for section, read in zip(_SECTIONS, readers, strict=True):
        for place, entry in values.records(document, section):
            with values.located(place):
                figures = Figures(entry, section, draft)
                read(figures)
                figures.close()
    # Other mappings at the top only hold anchors.
    draft.ignored["in the file"].update(
        str(key) for key, value in document.items() if isinstance(value, list) and value
    )
    draft.ignored["in the file"].difference_update(_SECTIONS)
    heralded = ["heralding" in (link.hardware or {}) for link in draft.links.values()]
    draft.implied_heralding = any(heralded)
    hoist_hardware(draft)
    if heralded and all(heralded):
        # It says that an efficiency which they share is that of one arm.
        draft.hardware.setdefault("heralding", {"scheme": "double_click"})
    reader.place_stations()
    share_memories(draft, reader.memories, "num_qubits")


def read_netqasm(document: Mapping[str, Any], draft: Draft) -> None:
    """Read a NetQASM network, whose links have a fidelity and no length."""
    memories = {}
    for place, entry in values.records(document, "nodes"):
        with values.located(place):
            node = Figures(entry, "nodes", draft)
            draft.add_node(name := node.name("name"))
            if qubits := values.sequence(node.get("qubits"), "qubits"):
                memories[name] = len(qubits)
                draft.ignored["on qubits"].update(
                    key
                    for q in qubits
                    if isinstance(q, Mapping)
                    for key in ("t1", "t2")
                    if key in q
                )
            node.close()
    for place, entry in values.records(document, "links"):
        with values.located(place):
            link = Figures(entry, "links", draft)
            hardware: dict[str, Any] = {}
            if link.get("noise_type") == "NoNoise":
                link.take(hardware, "link_fidelity", 1.0, "noise_type NoNoise")
            else:
                if (noise := link.get("noise_type")) not in (None, "Depolarise"):
                    _pass_over(draft, "in noise_type", str(noise))
                origin = (
                    "fidelity, as that of a Werner state (SquidASM makes (1 + 3 f) / 4 of a "
                    "Depolarise link's f)"
                )
                link.take(hardware, "link_fidelity", link.probability("fidelity"), origin)
            draft.add_link(link.name("node_name1"), link.name("node_name2"), hardware=hardware)
            link.close("name")
    hoist_hardware(draft)
    share_memories(draft, memories, "the list of qubits")


class _QutechReader:
    def __init__(self, draft: Draft) -> None:
        self.memories: dict[str, float] = {}
        self._draft = draft
        self._hubs: dict[str, dict[str, float | None]] = {}  # the arms of each, by node
        self._stations: dict[tuple[str, str, float | None], float] = {}  # by ends and length

    def node(self, node: Figures) -> None:
        name = node.name("name")
        if (kind := node.get("qdevice_typ")) not in (None, "generic"):
            _pass_over(self._draft, "in qdevice_typ", str(kind))
        device = Figures(node.get("qdevice_cfg"), "qdevice_cfg", self._draft, physics=True)
        if (qubits := device.amount("num_qubits")) is not None:
            self.memories[name] = qubits
        hardware: dict[str, Any] = {}
        device.take(hardware, "memory", self._memory(device), "T1 and T2 (in ns; 0 for no noise)")
        device.close()
        self._draft.add_node(name, Node(name, hardware=hardware))

    def link(self, link: Figures) -> None:
        a, b = link.name("stack1", "node1"), link.name("stack2", "node2")
        self._add(a, b, link.get("typ"), link.get("cfg"), None)

    def hub(self, hub: Figures) -> None:
        """A hub joins every pair of its nodes."""
        name = hub.name("name")
        if name in self._hubs:
            raise InputError(f"two hubs are named {values.shown(name)}; rename one.")
        arms = self._hubs[name] = {}
        for entry in values.sequence(hub.get("connections"), "connections"):
            arm = Figures(entry, "connections", self._draft)
            length_km = values.length_km(arm.get("length", "distance"), "length")
            arms[arm.name("node", "stack")] = length_km
            arm.close()
        limits.check_sizes(0, len(self._draft.links) + math.comb(len(arms), 2))
        kind, settings = hub.get("link_typ", "qlink_typ"), hub.get("link_cfg", "qlink_cfg")
        for a, b in combinations(sorted(arms), 2):
            self._add(a, b, kind, settings, [arms[a], arms[b]])
        self._draft.notes.add(
            "Hubs are not nodes: each pair of a hub's nodes has a link as long as their two arms."
        )

    def chain(self, chain: Figures) -> None:
        """Each node of a hub is joined to the chain's nearest repeater."""
        names = []
        for entry in values.sequence(chain.get("repeater_nodes"), "repeater_nodes"):
            repeater = Figures(entry, "repeater_nodes", self._draft)
            self.node(repeater)
            repeater.close()
            names.append(repeater.name("name"))
        stated = values.sequence(chain.get("lengths"), "lengths")
        lengths_km = [values.length_km(length, "each of lengths") for length in stated]
        if not names or len(lengths_km) != len(names) + 1:
            raise InputError(
                "a chain needs at least one repeater, and one more length than repeaters, but has "
                f"{len(names)} and {len(lengths_km)}."
            )
        kind, settings = chain.get("link_typ", "qlink_typ"), chain.get("link_cfg", "qlink_cfg")
        for (a, b), length_km in zip(pairwise(names), lengths_km[1:], strict=False):
            self._add(a, b, kind, settings, [None if length_km is None else length_km / 2] * 2)
        for key, end, order in (("metro_hub1", 0, 1), ("metro_hub2", -1, -1)):
            if (hub := chain.name(key)) not in self._hubs:
                hint = did_you_mean(hub[:100], self._hubs)
                raise InputError(f"there is no hub {values.shown(hub)}.{hint}")
            for node, arm_km in self._hubs[hub].items():
                self._add(node, names[end], kind, settings, [arm_km, lengths_km[end]][::order])

    def place_stations(self) -> None:
        """Last of all, so that links which differ only in this share the rest of their hardware."""
        for ends, link in self._draft.links.items():
            if (station := self._stations.get((*ends, link.length_km), 0.5)) != 0.5:
                own = link.hardware or {}
                heralding = {**own.get("heralding", {}), "station": station}
                self._draft.links[ends] = replace(link, hardware={**own, "heralding": heralding})

    def _memory(self, device: Figures) -> dict[str, Any] | None:
        t1_ns, t2_ns = device.amount("T1"), device.amount("T2")
        if t1_ns is None and t2_ns is None:
            return None
        if t1_ns == 0 and t2_ns == 0:
            return {"model": "depolarising", "rate_per_s": 0.0}
        if t1_ns == 0 and t2_ns:
            return {"model": "dephasing", "rate_per_s": _NS_PER_S / t2_ns}
        if t1_ns and t2_ns and t2_ns <= 2 * t1_ns:
            return {"model": "t1_t2", "t1_s": t1_ns / _NS_PER_S, "t2_s": t2_ns / _NS_PER_S}
        self._draft.warnings.add(
            f"Ignored T1 = {t1_ns} and T2 = {t2_ns}: a memory needs both, with T2 above 0 and at "
            "most 2 T1. The scenario's memory is used instead."
        )
        return None

    def _add(self, a: str, b: str, kind: Any, settings: Any, arms: _Arms | None) -> None:
        """Add a link; ``arms`` override the lengths in its settings."""
        link = Figures(settings, "link settings", self._draft, physics=True)
        whole, *sides = (
            values.length_km(link.get(key), key) for key in ("length", "length_A", "length_B")
        )
        if arms is None:
            halves = [None if whole is None else whole / 2] * 2
            arms = halves if None in sides else sides
        hardware: dict[str, Any] = {}
        kind = str(kind).lower().replace("_", "-")
        if kind == "perfect":
            link.take(hardware, "link_fidelity", 1.0, "the link type perfect")
            link.take(hardware, "link_success", 1.0, "the link type perfect")
        elif kind.startswith("depolari"):
            _depolarising_link(link, total_km(arms), hardware)
        elif kind in ("heralded", "heralded-double-click"):
            _double_click_link(link, arms, hardware)
            if b < a:  # A station counts from the end whose name sorts first.
                a, b, arms = b, a, arms[::-1]
            if length_km := total_km(arms):
                self._stations[a, b, length_km] = (arms[0] or 0.0) / length_km
        else:
            _pass_over(self._draft, "in the type of a link", kind)
        link.close()
        self._draft.add_link(a, b, total_km(arms), hardware=hardware)


def _pass_over(draft: Draft, owner: str, model: str) -> None:
    draft.ignored[owner].add(model)
    draft.ignored_physics.add(model)


def _depolarising_link(link: Figures, length_km: float | None, hardware: dict[str, Any]) -> None:
    link.take(hardware, "link_fidelity", link.probability("fidelity"), "fidelity")
    link.take(hardware, "link_success", link.probability("prob_success"), "prob_success")
    if (cycle_ns := link.amount("t_cycle")) is not None:
        cycle_s, origin = cycle_ns / _NS_PER_S, "t_cycle (in ns)"
    elif length_km is not None:
        cycle_s = length_km / (link.amount("speed_of_light") or _LIGHT_KM_PER_S)
        origin = "length / speed_of_light"
    else:
        return
    link.take(hardware, "attempt_period_s", max(cycle_s, 1 / _NS_PER_S), f"{origin}, at least 1 ns")


def _double_click_link(link: Figures, arms: _Arms, hardware: dict[str, Any]) -> None:
    rates = [link.amount(f"p_loss_length_{side}", "p_loss_length") for side in "AB"]
    attenuation = mean_attenuation(list(zip(arms, rates, strict=True)))
    link.take(hardware, "attenuation_db_per_km", attenuation, "p_loss_length")
    link.take(hardware, "speed_km_per_s", link.amount("speed_of_light"), "speed_of_light")
    kept = [1 - (link.probability(f"p_loss_init_{side}", "p_loss_init") or 0) for side in "AB"]
    detection = link.probability("detector_efficiency")
    # Both photons must be seen, so unlike arms count by their geometric mean.
    efficiency = math.sqrt(math.prod(kept)) * (1 if detection is None else detection)
    link.take(
        hardware, "efficiency", efficiency, "(1 - p_loss_init) detector_efficiency, for an arm"
    )
    heralding: dict[str, Any] = {"scheme": "double_click"}
    link.take(hardware, "heralding", heralding, "the link's type, which is double click")
    link.take(heralding, "visibility", link.probability("visibility"), "visibility")
    dark_count = link.probability("dark_count_probability")
    link.take(heralding, "dark_count", dark_count, "dark_count_probability")
    link.take(heralding, "resolving", link.get("num_resolving"), "num_resolving")
    emitted = [link.probability(f"emission_fidelity_{side}", "emission_fidelity") for side in "AB"]
    if emitted != [None, None]:
        # Only their product counts, so one order serves a link from either end.
        both = sorted(1.0 if fidelity is None else fidelity for fidelity in emitted)
        link.take(heralding, "emission_fidelity", both, "emission_fidelity")

"""Hardware settings from what the user has built, and a list of what is left unused."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from netsquid.components import SourceStatus

from ....errors import InputError
from ....network import Link, Network
from ....network.formats.netsquid_ports import Span, Wiring, parts_of
from ....network.parsing.values import examples
from ....physics import Equipment, Hardware, MemoryNoise
from ....physics.hardware.settings import MOST_SLOTS, LinkOverride, NodeOverride
from ..devices.memory import Site
from ..devices.noise import is_time_independent, nearest_noise, noise_of, same_noise
from ..devices.processors import Repertoire
from .fibres import (
    UnreadableModelError,
    delay_s,
    effects_on_qubits,
    has_classical_errors,
    has_jitter,
    is_clocked,
    source_rounds,
    worst_loss,
)
from .nodes import require_suppliable
from .unused_parts import Adviser

_OF_THE_GATES = ("swap_duration_s", "readout_error")
_DESCRIPTIONS = ("link_success", "attempt_period_s", "heralding")


class UserHardware:
    """Lays what is read from the user's components over their ``hardware``, giving ``fitted``."""

    def __init__(
        self, network: Network, hardware: Any, sites: Mapping[str, Site], wiring: Wiring
    ) -> None:
        self._network = network
        self._sites = sites
        self._wiring = wiring
        self._stated = Equipment(network, hardware)
        self._layers = [
            Hardware.parse(layer or {}, "hardware") for layer in (network.extras.hardware, hardware)
        ]
        self.fitted: dict[str, Any] = self._layers[-1].model_dump()
        self._doubts: list[str] = []
        self._idle_sources: list[tuple[Link, Span]] = []
        self._unused: defaultdict[str, set[str]] = defaultdict(set)

    def equipment(self) -> Equipment:
        """The models that follow from what has been taken so far."""
        return Equipment(self._network, self.fitted)

    def doubts(self, adviser: Adviser) -> list[str]:
        """The warnings. One of them lists all that is not used."""
        return [*self._doubts, *adviser.warnings(self._unused)]

    def take_memories(self) -> None:
        """Take each node's number of slots and its noise from its memory."""
        doubts: defaultdict[str, list[str]] = defaultdict(list)
        for name, site in self._sites.items():
            given, keys = self._given_at(name), self._node_keys(name)
            if not self._stated.node(name).memories_per_node:
                keys.update(self._slot_keys(name, len(site.positions), given))
            models = list({id(model): model for model in site.noise_models()}.values())
            if any(map(is_time_independent, models)):
                doubts[_AT_EVERY_ACCESS].append(name)
            if len(noises := set(map(noise_of, models))) == 1 and (noise := noises.pop()):
                keys["memory"] = noise
                if "memory" in given and not same_noise(noise, self._stated.node(name).memory):
                    doubts[_OVERRULED].append(name)
            elif "memory" not in given:
                if (noise := _worst_noise(models)) is not None:
                    keys["memory"] = noise
                doubts[_UNREAD if noise is None else _APPROXIMATED].append(name)
        self._doubts += (text.format(examples(names)) for text, names in doubts.items())

    def _slot_keys(self, name: str, positions: int, given: set[str]) -> dict[str, int]:
        """Share a node's positions among its links, or pool them if there are too few for that."""
        links = len(self._network.contacts(name))
        if positions < links and "memories_per_node" not in given:
            # The probe gets a position of its own, if that leaves the two that a swap needs.
            return {"memories_per_node": min(positions - (positions > 2), MOST_SLOTS)}
        if "memories_per_link" in given:
            return {}
        return {"memories_per_link": min(max(1, (positions - 1) // max(1, links)), MOST_SLOTS)}

    def take_gates(self, repertoires: Mapping[str, Repertoire]) -> None:
        """Take the swap's duration from each processor that is to run programs."""
        for name, site in self._sites.items():
            if name in repertoires:
                stated = self._stated.node(name)
                # A preset's figures give way; those that the user spelt out are a contradiction.
                spelt = {key for layer in self._layers_at(name) for key in layer.model_fields_set}
                if any(getattr(stated, key) for key in spelt.intersection(_OF_THE_GATES)):
                    raise InputError(
                        f"the gates of {name!r} decide how long a swap takes and how it is read "
                        "out; take swap_duration_s and readout_error out of hardware."
                    )
                self._node_keys(name)["swap_duration_s"] = repertoires[name].swap_duration_s
            elif getattr(site.memory, "get_physical_instructions", list)():
                self._unused["gates"].add(name)

    def take_links(self, fibres: bool, sources: bool) -> dict[tuple[str, str], Span]:
        """Take the links' loss and delay if asked to, and give the spans whose sources to use.

        A source that runs by itself into the routing's positions is used in any case, since it
        would overwrite their qubits.
        """
        spans, slotted, used = self._wiring.spans, self.equipment(), {}
        links = {(link.a, link.b): link for link in self._network.links}
        for ends, link in links.items():
            for kind, is_found in (("messages", has_classical_errors), ("jitter", has_jitter)):
                if is_found(spans.get(ends, ())):
                    self._unused[kind].add(str(link))
            quantum = [span for span in spans.get(ends, ()) if span.quantum]
            fed = [s for s in quantum if s.source is not None and (sources or self._overwrites(s))]
            if len(fed) > 1:
                raise InputError(f"link {link} has {len(fed)} sources, and the routing takes one.")
            if fed:
                require_suppliable(slotted, ends, f"the source of link {link}")
                used[ends] = fed[0]
                self._take_source(link, fed[0], spans[ends], slotted.link(*ends).slots)
                continue
            if fibres:
                self._take_fibre(link, quantum, spans.get(ends, []))
            self._note_link(link, quantum, spans.get(ends, []), fibres)
        if sources and not used:
            raise InputError("no link has a QSource in its middle, so there are no sources to use.")
        if fibres and spans.keys().isdisjoint(links):
            raise InputError("no link has a channel, so there are no fibres to use.")
        for ends in spans.keys() - links.keys():
            if any(span.quantum for span in spans[ends]):
                self._unused["unlisted"].add(" - ".join(ends))
        self._unused["unclear"].update(part.name for part in self._wiring.unclear)
        for name, site in self._sites.items():
            if any(True for _ in parts_of(site.node, "QSource")):
                self._unused["emitters"].add(name)
        return used

    def leave_link_layer(self) -> None:
        """Note the link layer of a netbuilder network."""
        self._unused["link layer"].add("network.egp")

    def guard_against_sources(self, adviser: Adviser) -> None:
        """Refuse a source left out of use that a Clock would drive into the routing's positions.

        Whether anything else will trigger one shows only in the run, so the sites keep the advice.
        """
        for link, span in self._idle_sources:
            advice = adviser.advice("sources")
            if is_clocked(span.source) and self._feeds_us(span):
                raise InputError(
                    f"a Clock triggers the source of link {link}, whose qubits would overwrite "
                    f"the routing's. Switch it off, or have it used: {advice}."
                )
            for name in span.ports:
                self._sites[name].source_advice = f" If it came from a link's source: {advice}."

    def _overwrites(self, span: Span) -> bool:
        waits = getattr(span.source, "status", None) in (SourceStatus.OFF, SourceStatus.EXTERNAL)
        return not waits and self._feeds_us(span)

    def _feeds_us(self, span: Span) -> bool:
        for name, port in span.ports.items():
            site, target = self._sites[name], port.forwarded_ports.get("input")
            inlets = (site.memory.ports.get(f"qin{position}") for position in site.positions)
            if target is not None and any(inlet is target for inlet in inlets):
                return True
        return False

    def _take_source(self, link: Link, span: Span, spans: list[Span], slots: int) -> None:
        """Describe a source for planning. Its pairs come as they do, whatever is read here."""
        keys, given = self._link_keys(link), self._given_on(link)
        described = any(given.get(key) is not None for key in _DESCRIPTIONS)
        is_read = False
        with suppress(UnreadableModelError):
            self._take_delay(link, spans)
            if not described:
                stated = self._stated.link(link.a, link.b)
                rounds = source_rounds(span, delay_s(spans) or stated.delay_s, slots)
                keys["link_success"], keys["attempt_period_s"] = rounds.success, rounds.period_s
                keys["heralding"] = {"station": 0.5}
                is_read = bool(rounds.period_s) and "loss or noise" not in effects_on_qubits([span])
        if not (described or is_read):
            self._unused["pace"].add(str(link))

    def _take_delay(self, link: Link, spans: list[Span]) -> None:
        if longest_s := delay_s(spans):
            if not link.length_km:
                raise UnreadableModelError(f"link {link} has a delay but no length; give it one.")
            self._link_keys(link)["speed_km_per_s"] = link.length_km / longest_s
            if any(0 < delay_s([span]) < longest_s * (1 - 1e-9) for span in spans):
                self._unused["quicker"].add(str(link))

    def _take_fibre(self, link: Link, quantum: list[Span], spans: list[Span]) -> None:
        keys, length_km, name = self._link_keys(link), link.length_km or 0.0, str(link)
        if any(not span.routes for span in quantum):
            raise UnreadableModelError(
                f"cannot tell which channels of link {link} run from end to end. Leave 'fibres' "
                "out of use, and describe the link under hardware.links."
            )
        self._take_delay(link, spans)
        if not quantum:
            return
        loss, given = worst_loss(quantum), self._given_on(link)
        if given.get("link_success") is not None:
            if "loss" in effects_on_qubits(quantum):
                self._unused["success"].add(name)
            return
        # Under a heralding scheme the efficiency is that of one of two arms.
        coupling = loss.coupling ** (0.5 if self._stated.link(link.a, link.b).from_heralding else 1)
        keys["efficiency"] = coupling * given.get("efficiency", 1.0)
        keys["attenuation_db_per_km"] = loss.attenuation_db / length_km if length_km else 0.0

    def _note_link(self, link: Link, quantum: list[Span], spans: list[Span], fibres: bool) -> None:
        lengths = {length for span in quantum for length in span.lengths_km}
        sourced = [(link, span) for span in quantum if span.source is not None]
        self._idle_sources += sourced
        effects = effects_on_qubits(quantum)
        # Such a state contradicts a link_fidelity.
        has_state = self._stated.link(link.a, link.b).from_heralding or (
            self._stated.link_settings(link)["link_state"] is not None
        )
        found = {
            "loss": not fibres and "loss" in effects,
            "delay": not fibres and self._has_other_delay(link, spans),
            "sources": bool(sourced),
            "noise": "noise" in effects and not has_state,
            "loss or noise": "loss or noise" in effects and not has_state,
            "beside a state": bool(effects - {"loss"}) and has_state,
            "length": any(not math.isclose(length, link.length_km or 0) for length in lengths),
        }
        for kind in found:
            if found[kind]:
                self._unused[kind].add(str(link))

    def _has_other_delay(self, link: Link, spans: list[Span]) -> bool:
        ours_s = self._stated.link(link.a, link.b).delay_s
        try:
            return any(not math.isclose(delay_s([span]) or ours_s, ours_s) for span in spans)
        except UnreadableModelError:
            return True

    def _node_keys(self, name: str) -> dict[str, Any]:
        keys: dict[str, Any] = self.fitted.setdefault("nodes", {}).setdefault(name, {})
        return keys

    def _link_keys(self, link: Link) -> dict[str, Any]:
        entries: list[dict[str, Any]] = list(self.fitted.get("links", ()))
        self.fitted["links"] = entries
        for entry in entries:
            if {entry["a"], entry["b"]} == {link.a, link.b}:
                return entry
        entries.append({"a": link.a, "b": link.b})
        return entries[-1]

    def _layers_at(self, name: str) -> list[Hardware | NodeOverride]:
        hardware = self._network.nodes[name].hardware or {}
        own = NodeOverride.parse(hardware, f"Node {name}: hardware")
        named = [layer.nodes[name] for layer in self._layers if name in layer.nodes]
        return [own, *self._layers, *named]

    def _given_at(self, name: str) -> set[str]:
        return {key for layer in self._layers_at(name) for key in layer.given()}

    def _given_on(self, link: Link) -> dict[str, Any]:
        own = LinkOverride.parse(link.hardware or {}, f"Link {link}: hardware")
        entries = (entry for layer in self._layers for entry in layer.links)
        named = [entry for entry in entries if {entry.a, entry.b} == {link.a, link.b}]
        layers = (*self._layers, own, *named)
        return {key: value for layer in layers for key, value in layer.given().items()}


_OVERRULED = (
    "hardware's memory setting is not used at {}: qubits age under the noise models of the node's "
    "own QuantumMemory, and those say otherwise."
)
_NOT_ONE_MODEL = (
    "The memory noise at {} is not one DepolarNoiseModel or T1T2NoiseModel that depends on time. "
    "Qubits age under it, but detection, planning and min_fidelity assume "
)
_UNREAD = _NOT_ONE_MODEL + "the default memory; set hardware's memory to the nearest one."
_APPROXIMATED = (
    _NOT_ONE_MODEL + "an exponential decay as fast as its worst position's; set hardware's memory "
    "to assume another."
)
_AT_EVERY_ACCESS = (
    "The memory noise at {} is time_independent, so NetSquid applies it at every access, and the "
    "routing accesses a qubit several times. Fidelities will be lower than one application gives; "
    "use a rate instead."
)


def _worst_noise(models: list[Any]) -> MemoryNoise | None:
    noises = [noise_of(model) or nearest_noise(model) for model in models]
    known = [noise for noise in noises if noise is not None]
    if len(known) < len(noises):
        return None
    return max(known, key=lambda noise: noise.transverse_rate_per_s)

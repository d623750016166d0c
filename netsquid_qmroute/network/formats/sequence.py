"""SeQUeNCe's topology JSON. Distances are in metres and attenuation is in dB/m."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ...errors import InputError
from ...phrases import counted
from ..model import Node
from ..parsing import values
from .builder import Draft
from .imported_hardware import Figures, hoist_hardware, mean_attenuation, share_memories, total_km

_Fibre = tuple[float | None, float | None]  # length in km, attenuation in dB/km


def read_sequence(document: Mapping[str, Any], draft: Draft) -> None:
    """Read routers and their links. The two arms of a midpoint station make one link."""
    reader = _SequenceReader(draft, values.mapping(document.get("templates"), "templates"))
    for key, read in (
        ("nodes", reader.node),
        ("qconnections", reader.connection),
        ("qchannels", reader.channel),
    ):
        for place, entry in values.records(document, key):
            with values.located(place):
                figures = Figures(entry, key, draft)
                read(figures)
                figures.close("name")
    reader.join_arms()
    Figures(document, "the file", draft).close("nodes", "qconnections", "qchannels", "templates")
    hoist_hardware(draft)
    share_memories(draft, reader.memories, "memo_size")
    draft.notes.add("Lengths come from 'distance' (in m).")


class _SequenceReader:
    def __init__(self, draft: Draft, templates: Mapping[str, Any]) -> None:
        self.memories: dict[str, float] = {}
        self._draft = draft
        self._templates = templates
        self._fidelities: dict[str, float | None] = {}
        self._stations: dict[str, dict[str, _Fibre]] = {}  # the arms of each, by router

    def node(self, node: Figures) -> None:
        name, kind = node.name("name"), str(node.get("type"))
        settings = self._templates.get(str(node.get("template")))
        template = Figures(settings, "templates", self._draft, physics=True)
        if "bsm" in kind.lower():
            template.close()
            self._stations[name] = {}
            return
        if kind == "Controller":
            self._draft.ignored["classical controllers"].add(name)
            return
        if (memories := node.amount("memo_size")) is not None:
            self.memories[name] = memories
        memory, swapping = (
            Figures(template.get(part), part, self._draft, physics=True)
            for part in ("MemoryArray", "EntanglementSwapping")
        )
        self._fidelities[name] = memory.probability("fidelity")
        hardware: dict[str, Any] = {}
        success = swapping.probability("swapping_success_prob")
        node.take(hardware, "swap_success", success, "swapping_success_prob")
        for figures in (template, memory, swapping):
            figures.close("routing")
        self._draft.add_node(name, Node(name, hardware=hardware))

    def connection(self, connection: Figures) -> None:
        self._link(connection.name("node1"), connection.name("node2"), [_fibre(connection)])

    def channel(self, channel: Figures) -> None:
        ends = channel.name("source", "node1"), channel.name("destination", "node2")
        for router, station in (ends, ends[::-1]):
            if station in self._stations:
                arms, fibre = self._stations[station], _fibre(channel)
                if arms.setdefault(router, fibre) != fibre:
                    raise InputError(
                        f"two different channels join {values.shown(router)} and "
                        f"{values.shown(station)}; keep one."
                    )
                return
        self._link(*ends, [_fibre(channel)])

    def join_arms(self) -> None:
        for station, arms in self._stations.items():
            if len(arms) != 2:
                raise InputError(
                    f"the midpoint station {values.shown(station)} has quantum channels from "
                    f"{counted(len(arms), 'router')}; it needs exactly 2."
                )
            a, b = sorted(arms)
            self._link(a, b, [arms[a], arms[b]])
        if self._stations:
            self._draft.notes.add(
                f"Joined the two arms of {counted(len(self._stations), 'midpoint station')} "
                "into links; the stations are not nodes."
            )

    def _link(self, a: str, b: str, arms: list[_Fibre]) -> None:
        hardware: dict[str, Any] = {}
        figures = Figures(None, "links", self._draft)
        attenuation = mean_attenuation(arms)
        figures.take(hardware, "attenuation_db_per_km", attenuation, "attenuation (in dB/m)")
        stated = [f for end in (a, b) if (f := self._fidelities.get(end)) is not None]
        origin = "the lower MemoryArray fidelity of a link's ends"
        figures.take(hardware, "link_fidelity", min(stated, default=None), origin)
        self._draft.add_link(a, b, total_km(km for km, _ in arms), hardware=hardware)


def _fibre(figures: Figures) -> _Fibre:
    per_metre = figures.amount("attenuation")
    length_km = values.length_km(figures.get("distance"), "distance", "m")
    return length_km, None if per_metre is None else per_metre * 1000

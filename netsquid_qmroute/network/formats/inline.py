"""Our own form: the mapping that a scenario holds inline and that we save as JSON."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from ...errors import InputError
from ...quantities import quantity, suggest_key
from ..model import Node
from ..parsing import values
from ..parsing.yaml_json import parse_document, plain
from ..spanning import in_name_order
from .builder import Draft
from .hardware_keys import LINK_HARDWARE, NODE_HARDWARE

EXTRA_KEYS = ("hardware", "demands", "lengths_from_coordinates", "warnings", "implied_heralding")
_NETWORK_KEYS = ("links", "nodes", "name", *EXTRA_KEYS)
_NODE_KEYS = (
    *("name", "coordinates", "drawing", "position", "hardware", "risks", "on_link"),
    *NODE_HARDWARE,
)
_LINK_KEYS = (
    *("a", "b", "length_km", "level", "probability", "throughput_per_s", "hardware", "risks"),
    "via",
    *LINK_HARDWARE,
)
_DEMAND_KEYS = ("source", "target", "rate_per_s", "min_fidelity")
_OTHER_WORDS = {"source": "a", "from": "a", "target": "b", "to": "b", "edges": "links"}


def read_inline(document: Mapping[str, Any], draft: Draft) -> None:
    """Read ``{links: [...], nodes: [...], name}``, refusing unknown keys."""
    _check_keys(document, _NETWORK_KEYS)
    draft.links_declare_nodes = True
    draft.may_list_both_ways = False
    if document.get("name") is not None:
        draft.name = values.name(document["name"], "name") if document["name"] != "" else ""
    for index, entry in enumerate(values.sequence(document.get("nodes"), "nodes")):
        with values.located(f"nodes[{index}]"):
            node = _node(entry if isinstance(entry, Mapping) else {"name": entry})
            draft.add_node(node.name, node)
    for place, link in values.records(document, "links"):
        with values.located(place):
            _check_keys(link, _LINK_KEYS, required=2)
            draft.add_link(
                values.name(link["a"], "a"),
                values.name(link["b"], "b"),
                values.length_km(link.get("length_km"), "length_km"),
                **contact_details(link),
            )
    read_extras(document, draft)


def read_extras(document: Mapping[str, Any], draft: Draft) -> None:
    """Read what we save with a network besides its nodes and links."""
    draft.hardware |= plain(values.mapping(document.get("hardware"), "hardware"))
    draft.lengths_from_coordinates &= document.get("lengths_from_coordinates") is not False
    draft.implied_heralding |= document.get("implied_heralding") is True
    draft.warnings.update(map(str, values.sequence(document.get("warnings"), "warnings")))
    for place, demand in values.records(document, "demands"):
        with values.located(place):
            _check_keys(demand, _DEMAND_KEYS, required=2)
            ends = {key: values.name(demand[key], key) for key in _DEMAND_KEYS[:2]}
            draft.demands.append(plain(demand) | ends)


def is_demand(entry: object) -> bool:
    """Whether an entry has a demand's keys and no others."""
    return isinstance(entry, Mapping) and {"source", "target"} <= entry.keys() <= {*_DEMAND_KEYS}


def contact_details(link: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of a Link besides its ends and length, from keys of the same names."""
    details: dict[str, Any] = {"hardware": hardware_of(link, LINK_HARDWARE)}
    if "risks" in link:
        details["risks"] = _names(link["risks"], "risks")
    if (via := link.get("via")) is not None:
        if isinstance(via, list | tuple):  # networkx's grids name their nodes by tuples.
            via = [str(tuple(name)) if isinstance(name, list | tuple) else name for name in via]
        details["via"] = _names(via, "via")
    if "states_probability" in link:
        details["states_probability"] = str(link["states_probability"]).lower() in ("true", "1")
    if link.get("level") is not None:
        details["level"] = values.integer(link["level"], "level")
    for key in ("probability", "throughput_per_s"):
        if (value := link.get(key)) is not None and str(value).lower() != "none":
            details[key] = quantity(value, key)
    return details


def node_details(node: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of a Node besides its name and places, from keys of the same names."""
    details: dict[str, Any] = {"hardware": hardware_of(node, NODE_HARDWARE)}
    if "risks" in node:
        details["risks"] = _names(node["risks"], "risks")
    if ends := _names(node.get("on_link"), "on_link"):
        if len(ends) != 2:
            raise InputError(f"on_link must be the two ends of a link, not {values.shown(ends)}.")
        details["on_link"] = in_name_order(*ends)
    return details


def _names(value: Any, what: str) -> tuple[str, ...]:
    """A format without lists holds one as text."""
    if isinstance(value, str) and value.lstrip().startswith("["):
        value = parse_document(value, what)
    return values.names(value, what)


def hardware_of(entry: Mapping[str, Any], keys: tuple[str, ...]) -> dict[str, Any] | None:
    """The settings under ``hardware``, and those of ``keys`` that stand beside it."""
    hardware = dict(values.mapping(entry.get("hardware"), "hardware"))
    for key in keys:
        if key in entry:
            if key in hardware:
                raise InputError(f"{key} is given both under hardware and beside it; keep one.")
            hardware[key] = entry[key]
    return plain(hardware) if hardware else None


def _node(entry: Mapping[str, Any]) -> Node:
    _check_keys(entry, _NODE_KEYS, required=1)
    readers = {
        "coordinates": values.point,
        "drawing": values.point,
        "position": values.base_position,
    }
    places: dict[str, Any] = {
        key: read(entry[key], key) for key, read in readers.items() if entry.get(key) is not None
    }
    if "coordinates" in places and not values.on_globe(places["coordinates"]):
        raise InputError(
            "coordinates must be [longitude, latitude] in degrees, not "
            f"{list(places['coordinates'])}. Use drawing for an x and a y."
        )
    name = values.name(entry["name"], "name")
    return Node(name, **places, **node_details(entry))


def _check_keys(entry: Mapping[str, Any], known: tuple[str, ...], required: int = 0) -> None:
    """Refuse keys that are not ``known``, and the lack of the first ``required`` ones."""
    for key in entry:
        if key not in known:
            meant = _OTHER_WORDS[key] if _OTHER_WORDS.get(key) in known else key
            hint = suggest_key(re.sub("^dist(ance)?", "length", str(meant)), entry[key], known)
            hint = hint or f" Known keys: {', '.join(known)}."
            raise InputError(f"unknown key {values.shown(key)}.{hint}")
    for key in known[:required]:
        if key not in entry:
            raise InputError(f"the key {key!r} is required.")

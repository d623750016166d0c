"""Our own form: the mapping that a scenario holds inline and that we save as JSON."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from ...errors import InputError, did_you_mean
from .. import values
from ..documents import plain
from ..draft import Draft
from ..model import Node

LINK_HARDWARE = (
    "preset",
    "memories_per_link",
    "link_fidelity",
    "link_success",
    "attempt_period_s",
    "attenuation_db_per_km",
    "efficiency",
    "preparation_s",
)
NODE_HARDWARE = ("preset", "memory", "swap_success", "swap_error", "cutoff_s", "memories_per_link")
_NETWORK_KEYS = ("links", "nodes", "name", "hardware", "demands", "lengths_from_coordinates")
_NODE_KEYS = ("name", "coordinates", "drawing", "position", "hardware", *NODE_HARDWARE)
_LINK_KEYS = (
    *("a", "b", "length_km", "level", "probability", "throughput_per_s", "hardware"),
    *LINK_HARDWARE,
)
_DEMAND_KEYS = ("source", "target", "rate_per_s", "min_fidelity")
_OTHER_WORDS = {"source": "a", "from": "a", "target": "b", "to": "b", "distance": "length_km"}


def read_inline(document: Mapping[str, Any], draft: Draft) -> None:
    """Read ``{links: [...], nodes: [...], name}``, refusing unknown keys."""
    _check_keys(document, _NETWORK_KEYS)
    draft.links_declare_nodes = True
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
    draft.hardware = plain(values.mapping(document.get("hardware"), "hardware"))
    draft.lengths_from_coordinates = document.get("lengths_from_coordinates") is not False
    for place, demand in values.records(document, "demands"):
        with values.located(place):
            _check_keys(demand, _DEMAND_KEYS, required=2)
            ends = {key: values.name(demand[key], key) for key in _DEMAND_KEYS[:2]}
            draft.demands.append(plain(demand) | ends)


def contact_details(link: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of a Link besides its ends and length, from keys of the same names."""
    details: dict[str, Any] = {"hardware": hardware_of(link, LINK_HARDWARE)}
    if link.get("level") is not None:
        details["level"] = values.integer(link["level"], "level")
    for key in ("probability", "throughput_per_s"):
        if (value := link.get(key)) is not None:
            unlimited = str(value).lower() in ("inf", ".inf", "infinity")
            details[key] = math.inf if unlimited else values.number(value, key)
    return details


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
    return Node(name, **places, hardware=hardware_of(entry, NODE_HARDWARE))


def _check_keys(entry: Mapping[str, Any], known: tuple[str, ...], required: int = 0) -> None:
    """Refuse keys that are not ``known``, and the lack of the first ``required`` ones."""
    for key in entry:
        if key not in known:
            meant = _OTHER_WORDS.get(key) if "a" in known else None
            hint = did_you_mean(meant or str(key)[:100], known)
            hint = hint or f" Known keys: {', '.join(known)}."
            raise InputError(f"unknown key {values.shown(key)}.{hint}")
    for key in known[:required]:
        if key not in entry:
            raise InputError(f"the key {key!r} is required.")

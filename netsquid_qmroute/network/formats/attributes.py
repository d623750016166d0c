"""What the free attributes of GML, GraphML, node-link JSON, tables and networkx graphs mean."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

from ...errors import InputError
from ..model import Node
from ..parsing import values
from ..parsing.values import Point, examples
from ..parsing.yaml_json import parse_document
from .builder import Draft
from .hardware_keys import LINK_HARDWARE, NODE_HARDWARE
from .ignored_keys import is_physics, with_inner_physics
from .inline import contact_details, node_details, read_extras

_CONTACT_KEYS = ("level", "probability", "throughput_per_s", "hardware", "risks", "via")
_RISK_ROLES = dict.fromkeys(("risks", "shared risks", "srlg", "srlgs"), "risks")
_NODE_ROLES = {
    **{key: key for key in ("label", "name", "x", "y", "pos", "position", "drawing")},
    **dict.fromkeys(("longitude", "lon", "long", "lng"), "longitude"),
    **dict.fromkeys(("latitude", "lat"), "latitude"),
    **{values.words(key): key for key in ("coordinates", "hardware", "on_link", *NODE_HARDWARE)},
    **_RISK_ROLES,
}
_LINK_ROLES = {
    **{values.words(key): key for key in (*_CONTACT_KEYS, *LINK_HARDWARE, "states_probability")},
    **_RISK_ROLES,
    **dict.fromkeys(("unit", "units", "length unit", "length units", "distance unit"), "unit"),
}
LIKE_LENGTH = re.compile(r"^weight$|(?<!wave)leng|distan|(?<!per)_km$", re.IGNORECASE)
_GRAPH_KEYS = ("label", "Network", "name", "qmroute", "hardware", "demands", "stats")
_DEGREES = re.compile(r"epsg:4326|wgs ?84|longlat", re.IGNORECASE)
# No fibre is this many times as long as the straight line, or longer than half the equator.
_MOST_DETOUR = 100
_LONGEST_KM = 20_000
_words = lru_cache(maxsize=1024)(values.words)


def holds_names(key: str) -> bool:
    """Whether the values under a key are names, though they may look like numbers."""
    return _words(key) in (*_RISK_ROLES, "via")


def is_link_attribute(key: str) -> bool:
    """Whether a key on a link means something to us."""
    return _words(key) in _LINK_ROLES or values.length_key(key) is not None


class AttributeReader:
    """Adds nodes and links with free attributes to a draft. Call ``close`` after the last."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self._degrees: dict[str, Point] = {}
        self._drawing: dict[str, Point] = {}
        self._unlabelled: dict[str, Point] = {}  # may be degrees or not
        self._positions: dict[str, tuple[float, ...]] = {}
        self._length_keys: set[str] = set()
        self._taken: set[str] = set()
        self._crs = ""
        self._longest_without_unit = 0.0
        self._stated: list[tuple[str, str, float]] = []

    def node(self, key: str, attributes: Mapping[Any, Any], name: str | None = None) -> None:
        """Add a node. Without a ``name``, its label or name attribute is used."""
        known = self._by_role(attributes, _NODE_ROLES, "on nodes")
        if name is None:
            labels = (known.get(role) for role in ("label", "name"))
            texts = (str(label).strip() for label in labels if isinstance(label, str | int | float))
            name = next(filter(None, texts), "")
        details = node_details(self._settings(known, NODE_HARDWARE, "on nodes"))
        self.draft.add_node(key, Node(name, **details))
        for points, first, second, both in (
            (self._degrees, "longitude", "latitude", "coordinates"),
            (self._drawing, "x", "y", "drawing"),
        ):
            if first in known and second in known:
                points[key] = (
                    values.number(known[first], first),
                    values.number(known[second], second),
                )
            elif both in known:
                points[key] = values.point(known[both], both)
        if len(pair := self._numbers(known, "pos")) in (2, 3):
            x, y, *_ = pair
            self._unlabelled[key] = x, y
        if position := self._numbers(known, "position"):
            self._positions[key] = position

    def link(self, a: str, b: str, attributes: Mapping[Any, Any]) -> None:
        """Add a link between two ids."""
        lengths, others = [], {}
        for key, value in attributes.items():
            if not (found := values.length_key(str(key))):
                others[key] = value
            elif not values.is_missing(value):
                rank, unit = found
                lengths.append((rank, key, unit))
        known = self._by_role(others, _LINK_ROLES, "on links") if others else {}
        length_km = None
        if lengths:
            _, key, unit = min(lengths)
            if "unit" in known and unit is None:
                unit = values.words(str(known["unit"]))
            elif "osmid" in attributes and unit is None:  # OSMnx gives lengths in metres.
                unit = "m"
            length_km = values.length_km(attributes[key], key, unit)
            if unit is None and length_km and not str(attributes[key])[-1].isalpha():
                self._longest_without_unit = max(self._longest_without_unit, length_km)
            self._length_keys.add(f"{key!r} (in {unit})" if unit else f"{key!r} (taken as km)")
            if len(lengths) > 1:
                self.draft.ignored["on links"].update(k for _, k, _ in lengths if k != key)
            if length_km and (
                self._unlabelled or self._positions or self._degrees or self._drawing
            ):
                self._stated.append((a, b, length_km))
        details = contact_details(self._settings(known, LINK_HARDWARE, "on links")) if known else {}
        self.draft.add_link(a, b, length_km, **details)

    def graph(self, attributes: Mapping[Any, Any]) -> None:
        """Take the network's name, and the hardware and demands that were saved with it."""
        for key in ("label", "Network", "name"):
            if isinstance(attributes.get(key), str):
                self.draft.name = attributes[key] if key == "name" else attributes[key].strip()
        self._crs = str(attributes.get("crs") or self._crs)
        for key in attributes.keys() - _GRAPH_KEYS:
            named = with_inner_physics(key, attributes[key])
            self.draft.ignored["on the graph"].update(filter(is_physics, named))
        if "hardware" in attributes:
            known = self._settings({"hardware": attributes["hardware"]}, (), "on the graph")
            read_extras(known, self.draft)
        saved = attributes.get("qmroute")
        if saved is not None:
            saved = parse_document(saved, "qmroute") if isinstance(saved, str) else saved
            read_extras(values.mapping(saved, "qmroute"), self.draft)

    def close(self, *, pos_may_be_degrees: bool = True) -> None:
        """Settle what can only be told from all the nodes and links together."""
        draft = self.draft
        self._settle_positions()
        if _DEGREES.search(self._crs):
            self._degrees, self._drawing = self._drawing | self._degrees, {}
        unlabelled = {k: p for k, p in self._unlabelled.items() if k not in self._degrees}
        if unlabelled and pos_may_be_degrees and self._look_like_degrees(unlabelled):
            self._degrees |= unlabelled
            draft.coordinates_doubt = (
                "The nodes' positions have no unit and were taken as [longitude, latitude]. "
                "If they are not, give the links a length_km."
            )
        else:
            self._drawing = unlabelled | self._drawing
        draft.place(self._drawing, degrees=False)
        draft.place(self._degrees, degrees=True)
        if self._taken:
            draft.notes.add(f"Took {examples(self._taken, 30)}.")
        if "probability" in self._taken and "level" not in self._taken:
            draft.warnings.add(
                "The links' probability is the chance that a contact exists, and does not slow a "
                "link. If it is the chance that an attempt succeeds, rename it link_success."
            )
        if self._longest_without_unit and self._lengths_look_like_metres():
            draft.warnings.add(
                "The lengths have no unit and were taken as km, but look like metres (up to "
                f"{self._longest_without_unit:,.0f}). If they are, rename them length_m."
            )
        if self._length_keys:
            draft.notes.add(f"Lengths come from {examples(self._length_keys)}.")
        elif likely := [key for key in draft.ignored["on links"] if LIKE_LENGTH.search(key)]:
            draft.warnings.add(
                f"The links' {values.shown(min(likely))} was not taken as a length. If it is "
                "one, rename it length_km, length_m or length_miles."
            )

    def _settle_positions(self) -> None:
        """Whole numbers are places in the base-graph; others are places on a map."""
        whole = all(x.is_integer() for position in self._positions.values() for x in position)
        for key, position in self._positions.items():
            if whole:
                node = self.draft.nodes[key]
                self.draft.nodes[key] = replace(node, position=tuple(map(int, position)))
            elif len(position) == 2:
                x, y = position
                self._unlabelled.setdefault(key, (x, y))
            else:
                self.draft.ignored["on nodes"].add("position")

    def _look_like_degrees(self, points: Mapping[str, Point]) -> bool:
        # Layout algorithms and geometric generators fill the unit square.
        in_unit_square = all(abs(x) <= 1 and abs(y) <= 1 for x, y in points.values())
        if in_unit_square or not all(map(values.on_globe, points.values())):
            return False
        return (self._directness(points) or 0.0) < 3

    def _lengths_look_like_metres(self) -> bool:
        if (directness := self._directness(self._degrees)) is not None:
            return 0 < directness < 1 / _MOST_DETOUR
        return bool(self._crs) or self._longest_without_unit > _LONGEST_KM

    def _directness(self, points: Mapping[str, Point]) -> float | None:
        """The median ratio of a link's great circle to its stated length."""
        ratios = sorted(
            values.great_circle_km(points[a], points[b]) / length_km
            for a, b, length_km in self._stated
            if a in points and b in points
        )
        return ratios[len(ratios) // 2] if ratios else None

    def _numbers(self, known: Mapping[str, Any], role: str) -> tuple[float, ...]:
        """Other programs use these keys as they please, so what is not numbers is ignored."""
        if (value := known.get(role)) is None:
            return ()
        try:
            return values.numbers([value] if isinstance(value, int) else value, role)
        except InputError:
            self.draft.ignored["on nodes"].add(role)
            return ()

    def _settings(self, known: dict[str, Any], keys: tuple[str, ...], owner: str) -> dict[str, Any]:
        """Read hardware settings that are text because their format has no other type for them."""
        for key in sorted(known.keys() & {"hardware", *keys}):
            if isinstance(known[key], str):
                known[key] = parse_document(known[key], key)
            # Other programs use these two keys for a count or a make.
            if key in ("hardware", "memory") and not isinstance(known[key], Mapping):
                self.draft.ignored[owner].add(key)
                del known[key]
        self._taken.update(known.keys() & {*_CONTACT_KEYS, *keys})
        return known

    def _by_role(
        self, attributes: Mapping[Any, Any], roles: Mapping[str, str], owner: str
    ) -> dict[str, Any]:
        known = {}
        for key, value in attributes.items():
            role = roles.get(_words(str(key)))
            if role is None:
                self.draft.ignored[owner].update(with_inner_physics(key, value))
            elif role in ("label", "name") or not values.is_missing(value):
                known[role] = value
        return known

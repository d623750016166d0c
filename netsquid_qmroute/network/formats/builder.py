"""A network while it is being read. Every reader fills a Draft, which does all the tidying."""

from __future__ import annotations

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

from ...errors import InputError, did_you_mean
from ...phrases import counted
from .. import limits
from ..model import Extras, Link, Network, Node
from ..parsing.values import Point, examples, great_circle_km, on_globe, shown
from .ignored_keys import physics_warning


class Draft:
    """Nodes and links by the ids that their source uses, and what there is to say about them.

    Errors name no file: the caller adds it.
    """

    def __init__(self, name: str = "") -> None:
        self.name = name
        self.nodes: dict[str, Node] = {}  # by id; a node's name is its label, or empty
        self.hardware: dict[str, Any] = {}
        self.demands: list[dict[str, Any]] = []
        self.notes: set[str] = set()
        self.warnings: set[str] = set()
        self.ignored: defaultdict[str, set[str]] = defaultdict(set)  # keys by what they were on
        self.ignored_physics: set[str] = set()  # ignored keys that are surely about physics
        self.implied_heralding = False
        self.links_declare_nodes = False
        self.is_directed = False
        self.may_list_both_ways = True
        self.lengths_from_coordinates = True
        self.coordinates_doubt = ""
        self.links: dict[tuple[str, str], Link] = {}
        self._loops: set[str] = set()
        self._merged = 0
        self._backwards: set[tuple[str, str]] = set()  # first listed from b to a
        self._both_ways: set[tuple[str, str]] = set()
        self._parallel: set[tuple[str, str]] = set()
        self._disagreeing: set[tuple[str, str]] = set()

    def add_node(self, key: str, node: Node | None = None) -> None:
        """Add the node whose id is ``key``."""
        if key in self.nodes:
            raise InputError(f"the node {shown(key)} is listed twice; give each its own id.")
        self.nodes[key] = node or Node(key)
        limits.check_sizes(len(self.nodes), 0)

    def add_link(self, a: str, b: str, length_km: float | None = None, **details: Any) -> None:
        """Add a link between two ids. Of parallel links the shortest is kept."""
        if self.links_declare_nodes:
            for end in (a, b):
                if end not in self.nodes:
                    self.add_node(end)
        if a == b:
            self._loops.add(a)
            return
        link = Link(a, b, length_km, **details)
        ends = (link.a, link.b)
        rival = self.links.setdefault(ends, link)
        limits.check_sizes(0, len(self.links) + self._merged)
        if rival is link:
            if b < a:
                self._backwards.add(ends)
            return
        is_return = (b < a) != (ends in self._backwards) and ends not in self._both_ways
        (self._both_ways if is_return else self._parallel).add(ends)
        self._merged += 1
        if rival != link:
            self._disagreeing.add(ends)
            self.links[ends] = min(rival, link, key=_preference)

    def add_traffic(self, pairs: Iterable[tuple[str, str]]) -> None:
        """Take the ends of classical traffic demands."""
        if distinct := sorted({(a, b) for a, b in pairs if a != b}):
            self.demands += ({"source": a, "target": b} for a, b in distinct)
            self.notes.add(
                f"Took the ends of {counted(len(distinct), 'demand')}. Their values are traffic "
                "volumes, not pair rates, and were ignored."
            )

    def place(self, points: Mapping[str, Point], *, degrees: bool) -> None:
        """Give nodes (longitude, latitude) points, or points that are only good for drawing."""
        off_globe = [key for key, point in points.items() if not on_globe(point)]
        if degrees and off_globe:
            self.warnings.add(
                f"The coordinates of {examples([self.nodes[k].name or k for k in off_globe])} are "
                "not a longitude and a latitude, so all coordinates are used only for drawing."
            )
        elif points and not degrees:
            self.notes.add("The nodes' x and y are not degrees; they are used only for drawing.")
        for key, point in points.items():
            node = self.nodes[key]
            if degrees and not off_globe:
                self.nodes[key] = replace(node, coordinates=point)
            else:
                self.nodes[key] = replace(node, drawing=point)

    def finish(self) -> Network:
        """The tidy network."""
        self._check_ends()
        names = self._names()
        nodes = [
            node if node.name == names[key] else replace(node, name=names[key])
            for key, node in self.nodes.items()
        ]
        links = self._finished_links(names)
        self._note_tidying(names)
        demands = tuple(
            demand | {"source": names[demand["source"]], "target": names[demand["target"]]}
            for demand in self.demands
        )
        notes = tuple(sorted(self.notes))
        doubts = tuple(sorted(self.warnings))
        extras = Extras(self.hardware, demands, notes, doubts, self.implied_heralding)
        return Network(nodes, links, self.name, extras)

    def _check_ends(self) -> None:
        if not self.nodes and not self.links:
            raise InputError("the network is empty: it has no nodes and no links.")
        demanded = [(demand["source"], demand["target"]) for demand in self.demands]
        looped = [(key, key) for key in sorted(self._loops)]
        for kind, pairs in (("link", self.links), ("link", looped), ("demand", demanded)):
            for a, b in pairs:
                if a not in self.nodes or b not in self.nodes:
                    end = b if a in self.nodes else a
                    hint = did_you_mean(end[:100], self.nodes) or " Add it to the nodes."
                    raise InputError(
                        f"the {kind} from {shown(a)} to {shown(b)} ends at {shown(end)}, which is "
                        f"not among the nodes.{hint}"
                    )

    def _names(self) -> dict[str, str]:
        """A distinct name for each id: its label if that is its alone, else label#id."""
        labels = Counter(node.name for node in self.nodes.values())
        names = {k: n.name for k, n in self.nodes.items() if n.name and labels[n.name] == 1}
        taken = set(labels)
        renamed = []
        for key in sorted(self.nodes.keys() - names.keys()):
            label = self.nodes[key].name
            name = f"{label}#{key}" if label else key
            while name in taken:
                name = f"{name}#{key}"
            taken.add(name)
            names[key] = name
            if label:
                renamed.append(name)
        if renamed:
            self.notes.add(
                f"{counted(len(renamed), 'node')} share a label with another. They stay separate, "
                f"named label#id: {examples(renamed)}."
            )
        if 0 < labels[""] < len(self.nodes):
            self.notes.add(f"Named by id, for want of a label: {counted(labels[''], 'node')}.")
        return names

    def _finished_links(self, names: Mapping[str, str]) -> list[Link]:
        links, turned, measured = [], [], 0
        ids = {name: key for key, name in names.items()}
        for (a, b), link in self.links.items():
            length_km, via = link.length_km, link.via
            if via:
                via = tuple(names.get(key, key) for key in self._spanned_ids(link, ids))
            elif length_km is None and self.lengths_from_coordinates:
                start, end = self.nodes[a].coordinates, self.nodes[b].coordinates
                if start and end:
                    length_km = great_circle_km(start, end)
                    measured += 1
            if link.via or (names[a], names[b], length_km) != (a, b, link.length_km):
                link = replace(link, a=names[a], b=names[b], length_km=length_km, via=via)
            links.append(link)
            is_turned = ((a, b) in self._backwards) == (names[a] < names[b])
            if is_turned and _has_direction(link):
                turned.append(str(link))
        if turned:
            self.warnings.add(
                "A station or a link_state counts from the end whose name sorts first, not from "
                f"the one written first: {examples(turned)}. Under hardware.links it counts from a."
            )
        if measured:
            self.notes.add(
                f"Lengths of {counted(measured, 'link')} are great-circle distances between "
                "coordinates. Real fibre is longer."
            )
            if self.coordinates_doubt:
                self.warnings.add(self.coordinates_doubt)
        if not links:
            self.warnings.add("The network has no links.")
        return links

    def _spanned_ids(self, link: Link, ids: Mapping[str, str]) -> tuple[str, ...]:
        """A via may hold ids or labels, and a graph's edge does not keep its direction."""
        by_label = tuple(ids.get(name, name) for name in link.via)
        for step in (1, -1) if self.may_list_both_ways else (1,):
            paths = {
                via
                for via in (link.via[::step], by_label[::step])
                if all((min(p), max(p)) in self.links for p in pairwise((link.a, *via, link.b)))
            }
            if len(paths) > 1:
                raise InputError(
                    f"via {list(link.via)} is one path by the nodes' ids and another by their "
                    "labels. Give the nodes labels that are not other nodes' ids."
                )
            if paths:
                return paths.pop()
        return by_label

    def _note_tidying(self, names: Mapping[str, str]) -> None:
        if self._merged:
            self.notes.add(
                f"Merged {counted(self._merged, 'parallel or reversed link')} into others."
            )
        parallel = self._parallel | self._disagreeing
        is_a_habit = self.may_list_both_ways and 2 * len(self._both_ways) > len(self.links)
        if not self.is_directed and not is_a_habit:
            parallel |= self._both_ways
        for merged, what in (
            (self._disagreeing, "differ; the shortest was kept"),
            (parallel - self._disagreeing, "count as one"),
        ):
            if pairs := [" - ".join(sorted((names[a], names[b]))) for a, b in merged]:
                self.warnings.add(
                    f"Parallel links {what}: {examples(pairs)}. A second fibre adds no pairs and "
                    "is no backup, unless it has a node of its own on the way."
                )
        if self._loops:
            self.notes.add(f"Dropped self-loops at {examples([names[k] for k in self._loops])}.")
        for owner, keys in self.ignored.items():
            if keys:
                self.notes.add(f"Ignored {owner}: {examples(keys, 30)}.")
            if owner.startswith(("on ", "in ")) and (
                warning := physics_warning(owner, keys, self.ignored_physics)
            ):
                self.warnings.add(warning)
        parts: list[Node | Link] = [*self.nodes.values(), *self.links.values()]
        risks = (risk for part in parts for risk in part.risks)
        for kind, spellings in (("nodes", names.values()), ("risks", risks)):
            if alike := _look_alikes(spellings):
                self.warnings.add(
                    f"Names that differ only in case or spacing stay separate {kind}: "
                    f"{examples(alike)}."
                )


def _has_direction(link: Link) -> bool:
    """Whether a link's hardware may tell its ends apart: an off-centre station, or a matrix."""
    if not link.hardware:
        return False
    heralding, state = link.hardware.get("heralding"), link.hardware.get("link_state")
    is_matrix = isinstance(state, list) and any(isinstance(row, list) for row in state)
    return is_matrix or (isinstance(heralding, Mapping) and heralding.get("station", 0.5) != 0.5)


def _preference(link: Link) -> tuple[Any, ...]:
    """Shortest first; the rest only makes the choice independent of the input's order."""
    return (
        link.length_km is None,
        link.length_km,
        link.level,
        -link.probability,
        -(link.throughput_per_s or 0),
        repr(link),
        not link.states_probability,
    )


def _look_alikes(names: Iterable[str]) -> list[str]:
    first: dict[str, str] = {}
    groups: defaultdict[str, set[str]] = defaultdict(set)
    for name in names:
        folded = " ".join(unicodedata.normalize("NFC", name).casefold().split())
        if first.setdefault(folded, name) != name:
            groups[folded] |= {first[folded], name}
    return [" / ".join(sorted(group)) for group in groups.values()]

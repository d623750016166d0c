"""Formats that we do not read: what they are, so that none is read as a wrong network."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from ...errors import InputError

_INSTEAD = (
    "Give one link a line under a header such as source,target,length_km, or a GraphML or GML file."
)
ADJACENCY = "an adjacency list, with each node followed by its neighbours"
_BY_START = tuple(
    (re.compile(pattern, re.IGNORECASE), name)
    for pattern, name in (
        (r"\*(?:vertices|network)\b", "Pajek"),
        (r"(?://.*\n)*(?:strict )?(?:di)?graph\b.{0,80}\s*\{", "DOT (Graphviz)"),
        (r"(?:graph|flowchart) (?:TD|TB|LR|RL|BT)\b", "Mermaid"),
        (
            r"(?:(?://|package |import ).*\n)*network \w+(?: extends \S+)?\s*\{",
            "NED (OMNeT++, QuISP)",
        ),
        (r"(?://.*\n)*package [\w.]+;", "NED (OMNeT++, QuISP)"),
        (r"(?:c(?: .*)?\n)*p (?:edge|col|sp|max|min) \d+ \d+", "DIMACS"),
        (r"(?:.*\n){0,10}(?:NODE_COORD|EDGE_WEIGHT)_SECTION", "TSPLIB"),
        (r"Topology: \( ?\d+ Nodes", "BRITE"),
        (r"nodedef>", "GDF"),
        (r"LEDA\.GRAPH", "LEDA"),
        (r"dl[\s,]+n ?= ?\d", "UCINET DL"),
        (r"\d+\n(?:[\d.e-]+\n){3}\d+[ \t]+[\d.e-]+[ \t]+[\d.e-]+\n", "Q-CAST"),
    )
)
_TRIVIAL_GRAPH = re.compile(r"(?:\d+[ \t]+[^\d\s].*\n)+#[ \t]*\n\d+[ \t]+\d+")
_IN_BRACKETS = re.compile(r"\([^()]*\),?")


def refusal(what: str) -> InputError:
    """The error for a file that is ``what``, and says what to give instead."""
    return InputError(f"this looks like {what}, which cannot be read as a network. {_INSTEAD}")


def check_text(head: str, content: str) -> None:
    """Refuse a format that shows in its first lines, given without blank ones and comments."""
    for pattern, name in _BY_START:
        if pattern.match(head):
            raise refusal(f"a file in the {name} format")
    if head.startswith("version https://git-lfs"):
        raise InputError("this only points to a file in Git LFS; `git lfs pull` fetches that.")
    if all(map(_IN_BRACKETS.fullmatch, head.split("\n"))) and "," in head:
        raise refusal("a list of tuples, as in a program")
    if _is_metis(content[:100_000]):
        raise refusal("a file in the METIS format")
    if _TRIVIAL_GRAPH.match(content[:100_000]):
        raise refusal("a file in the Trivial Graph Format")


def _is_metis(content: str) -> bool:
    """The counts of nodes and links, and then on line n the neighbours of node n."""
    counts, *rows = [line.split() for line in content.splitlines() if line[:1] != "%"] or [[]]
    links = {(str(number), other) for number, row in enumerate(rows, 1) for other in row}
    is_counted = counts == [str(len(rows)), f"{len(links) / 2:g}"]
    return is_counted and all(a != b and (b, a) in links for a, b in links) and len(rows) > 3


def check_mapping(document: Mapping[str, Any]) -> None:
    """Refuse the JSON of other programs."""
    graph = document.get("graph")
    if "links" in document or "edges" in document:
        return
    if "elements" in document and "connections" in document:
        raise refusal("a GNPy network")
    if "elements" in document:
        raise refusal("Cytoscape's JSON")
    if document.get("type") in ("FeatureCollection", "Topology"):
        raise refusal("a map in GeoJSON or TopoJSON")
    if "graphs" in document or (isinstance(graph, Mapping) and "edges" in graph):
        raise refusal("the JSON Graph Format")
    entries = [entry for entry in document.values() if entry]
    if entries and all(isinstance(entry, Mapping | list | str) for entry in entries):
        if "source" in document and "target" in document:
            raise refusal('a table kept by columns (pandas needs orient="records")')
        # In a directed graph, most neighbours still have an entry of their own.
        named = [n for e in entries for n in (e.split() if isinstance(e, str) else e)]
        if 2 * sum(isinstance(n, str | int) and str(n) in document for n in named) >= len(named):
            raise refusal(ADJACENCY)

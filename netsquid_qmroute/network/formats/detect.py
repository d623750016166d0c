"""Telling a format from its content."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

from ...errors import InputError
from .. import limits
from ..parsing import values
from ..parsing.decoding import numbered_lines
from ..parsing.yaml_json import parse_document
from . import unsupported
from .builder import Draft
from .gml import read_gml
from .graphml import read_graphml
from .inline import read_inline
from .node_link import END_KEYS, read_node_link
from .qutech import read_netqasm, read_squidasm
from .safe_xml import elements
from .sequence import read_sequence
from .sndlib import read_sndlib_text, read_sndlib_xml
from .tables.reader import read_table

_GML = re.compile(r'(?:\w+\s+(?:"[^"]*"|[^\s"]+)\s+){0,10}graph\s*\[', re.IGNORECASE)
_SNDLIB = re.compile(r"\?SNDlib|(?:META|NODES)\s*\(", re.IGNORECASE)
_YAML_KEY = re.compile(r"""["']?[\w .-]+["']?\s?:(?:\s|$)""")
_JSON = re.compile(r'\{|\[\s*(?:[\[\]{"\d]|$)')
_DOCUMENT_SUFFIXES = (".yaml", ".yml", ".json")
_FORMATS = (
    "The formats are GML, GraphML, SNDlib, node-link JSON, SeQUeNCe, SquidASM, "
    "netsquid-netbuilder, NetQASM, CSV, edge lists, and a mapping with 'links'."
)


def read_content(content: str, where: str, draft: Draft) -> None:
    """Read a file's text in whichever format it has."""
    suffix = Path(where).suffix.lower()
    with values.located(where):
        read = _text_reader(content, suffix)
    if read is None:
        document = parse_document(content, where)
    with values.located(where):
        if read is not None:
            read(content, draft)
        elif isinstance(document, Mapping):
            read_mapping(document, draft)
        elif isinstance(document, list) and document and isinstance(document[0], Mapping):
            read_mapping({"links": document}, draft)
        elif isinstance(document, list) and document and isinstance(document[0], list):
            raise InputError(
                "a list of lists may be a matrix or a list of links. If each entry is [source, "
                'target, length in km], write {"links": [...]} around it.'
            )
        else:
            raise InputError(f"this is not a network. {_FORMATS}")
    if read is read_table and suffix in (*_DOCUMENT_SUFFIXES, ".gml", ".graphml", ".xml"):
        draft.warnings.add(f"Despite its {suffix}, the file was read as a list of links.")


def read_mapping(document: Mapping[str, Any], draft: Draft) -> None:
    """Read a mapping in whichever format it has."""
    links = document.get("links") or document.get("edges")
    nodes = document.get("nodes")
    limits.check_sizes(*(len(x) if isinstance(x, list) else 0 for x in (nodes, links)))
    link = links[0] if isinstance(links, list | tuple) and links else None
    link_keys = link if isinstance(link, Mapping) else {}
    names_ends = any(a in link_keys and b in link_keys for a, b in END_KEYS)
    unsupported.check_mapping(document)
    if "stacks" in document or "processing_nodes" in document:
        read_squidasm(document, draft)
    elif "qconnections" in document or "qchannels" in document:
        read_sequence(document, draft)
    elif "node_name1" in link_keys:
        read_netqasm(document, draft)
    elif "adjacency" in document:
        raise InputError("this is networkx's adjacency form; write it with node_link_data.")
    elif "multigraph" in document or isinstance(link, list | tuple) or names_ends:
        read_node_link(document, draft)
    elif "network" in document and "demands" in document:
        raise InputError("this is a scenario, not a network. Give what its 'network' key names.")
    else:
        read_inline(document, draft)


def _text_reader(content: str, suffix: str) -> Callable[[str, Draft], None] | None:
    """The reader for a format that is not YAML or JSON, or None."""
    stripped = (line.strip()[:1000] for _, line in numbered_lines(content))
    lines = list(islice((line for line in stripped if line and not line.startswith("#")), 30))
    head = "\n".join(lines)
    if head.startswith("<"):
        return _read_xml
    if _SNDLIB.match(head):
        return read_sndlib_text
    if _GML.match(head):
        return read_gml
    unsupported.check_text(head, content)
    if _JSON.match(head) or head.startswith(("%YAML", "!")):
        return None
    # A table's title can look like a key, but its rows do not.
    like_yaml = [bool(_YAML_KEY.match(line)) or line.startswith(("- ", "---")) for line in lines]
    if suffix in _DOCUMENT_SUFFIXES and (any(like_yaml) or "\n{" in head or "\n[" in head):
        return None
    if like_yaml[:1] == [True] and (2 * sum(like_yaml) > len(lines) or lines[0].endswith("[")):
        return None
    return read_table


def _read_xml(content: str, draft: Draft) -> None:
    root = next(elements(content, (), ())).tag
    if root == "graphml":
        read_graphml(content, draft)
    elif root == "network":
        read_sndlib_xml(content, draft)
    else:
        raise InputError(f"XML that starts with {values.shown(root)} is not a network. {_FORMATS}")

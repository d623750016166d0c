"""Writing a network as GraphML or JSON."""

from __future__ import annotations

import json
import os
import re
import unicodedata
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..safe_writing import replacing
from .convert import to_mapping
from .model import Network

_GRAPHML_TYPES = {
    "graph": {"name": "string", "qmroute": "string"},
    "node": {
        **dict.fromkeys(("longitude", "latitude", "x", "y"), "double"),
        **dict.fromkeys(("position", "hardware", "risks", "on_link"), "string"),
    },
    "edge": {
        **dict.fromkeys(("length_km", "probability", "throughput_per_s"), "double"),
        "level": "int",
        **dict.fromkeys(("hardware", "risks", "via"), "string"),
    },
}
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ESCAPES = str.maketrans({character: f"&#{ord(character)};" for character in '&<>"\t\n\r'})


def save_network(network: Network, path: str | os.PathLike[str]) -> None:
    """Write ``.graphml`` or ``.json``. An existing file is replaced only by a complete one."""
    target = Path(path).expanduser()
    writer = {".graphml": _graphml, ".json": _json}.get(target.suffix.lower())
    if writer is None:
        raise InputError(f"{target}: a network is saved as .graphml or .json; use one of these.")
    document = to_mapping(network)
    document.pop("warnings", None)
    with replacing(target) as file:
        file.writelines(writer(document))


def _json(document: dict[str, Any]) -> Iterator[str]:
    """One node or link a line."""

    def encode(value: Any) -> str:
        text = json.dumps(value, ensure_ascii=False)
        return text if _reads_back(text) else json.dumps(value)

    for index, (key, value) in enumerate(document.items()):
        yield f'{"," if index else "{"}\n "{key}": '
        if isinstance(value, list) and value:
            yield from (f"{',' if n else '['}\n  {encode(entry)}" for n, entry in enumerate(value))
            yield "\n ]"
        else:
            yield encode(value)
    yield "\n}\n"


def _graphml(document: dict[str, Any]) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    for owner, types in _GRAPHML_TYPES.items():
        for key, kind in types.items():
            yield f' <key id="{owner}_{key}" for="{owner}" attr.name="{key}" attr.type="{kind}"/>\n'
    nodes, links = document.pop("nodes"), document.pop("links")
    about = {"name": document.pop("name")} | ({"qmroute": document} if document else {})
    yield f' <graph edgedefault="undirected">{_data("graph", about)}\n'
    for entry in nodes:
        node = entry if isinstance(entry, dict) else {"name": entry}
        for key, parts in (("coordinates", ("longitude", "latitude")), ("drawing", ("x", "y"))):
            node.update(zip(parts, node.pop(key, ()), strict=False))
        yield f'  <node id="{_escaped(node.pop("name"))}">{_data("node", node)}</node>\n'
    for link in links:
        ends = f'source="{_escaped(link.pop("a"))}" target="{_escaped(link.pop("b"))}"'
        yield f"  <edge {ends}>{_data('edge', link)}</edge>\n"
    yield " </graph>\n</graphml>\n"


def _data(owner: str, attributes: Mapping[str, Any]) -> str:
    texts = {k: v if isinstance(v, str) else json.dumps(v) for k, v in attributes.items()}
    return "".join(f'<data key="{owner}_{k}">{_escaped(text)}</data>' for k, text in texts.items())


def _escaped(text: str) -> str:
    if _NOT_XML.search(text):
        raise InputError(f"GraphML cannot hold the characters in {text!r}; save as .json.")
    text = text.translate(_ESCAPES)
    return text if _reads_back(f">{text}") else text.encode("ascii", "xmlcharrefreplace").decode()


def _reads_back(text: str) -> bool:
    """Reading composes accents with their letters, unless they are escaped."""
    return unicodedata.is_normalized("NFC", text)

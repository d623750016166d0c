"""GML. networkx refuses the repeated labels and parallel edges that real files are full of."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator
from typing import Any

from ...errors import InputError
from .. import limits
from ..parsing import values
from ..parsing.decoding import line_at
from ..parsing.yaml_json import bare_value
from .attributes import AttributeReader
from .builder import Draft

# A comment, the end of a list, a key with its value, or something that does not belong.
_TOKEN = re.compile(
    r'#[^\n]*|(\])|([^\s\[\]"#]{1,200})(?:\s*(\[)|\s*"([^"]*)"|\s+([^\s\[\]"#]+))|(\S)'
)
_ENTITY = re.compile(r"&#?\w{1,32};")
_LIST_MARK = "_networkx_list_start"


def read_gml(content: str, draft: Draft) -> None:
    """Read the one graph in a GML file."""
    limits.check_sizes(content.count("node ["), content.count("edge ["))
    reader = AttributeReader(draft)
    graphs = 0
    for kind, record, offset in _records(content):
        try:
            graphics = record.pop("graphics", None)
            if kind == "node":
                if isinstance(graphics, dict):
                    record = {key: graphics[key] for key in "xy" if key in graphics} | record
                reader.node(values.name(record.pop("id", record.get("label")), "id"), record)
            elif kind == "edge":
                a, b = (values.name(record.pop(end, None), end) for end in ("source", "target"))
                reader.link(a, b, record)
            elif (graphs := graphs + 1) > 1:
                raise InputError("a second graph; keep one in a file.")
            else:
                draft.is_directed = record.get("directed") == "1"
                reader.graph(record)
        except InputError as error:
            raise InputError(f"line {line_at(content, offset)}: {error}") from None
    reader.close()


def _records(content: str) -> Iterator[tuple[str, dict[str, Any], int]]:
    """Each node, edge and graph with its offset, as soon as it is complete."""
    record: dict[str, Any] = {}
    outer: list[tuple[str, dict[str, Any], int]] = []
    for token in _TOKEN.finditer(content):
        closing, key, opening, quoted, bare, stray = token.groups()
        if bare is not None:
            # In a node or an edge, values stay text so that names keep their spelling.
            _put(record, key, bare_value(bare) if len(outer) > 2 else bare)
        elif quoted is not None:
            _put(record, key, _ENTITY.sub(_character, quoted) if "&" in quoted else quoted)
        elif opening:
            outer.append((key, record, token.start()))
            record = {}
            if len(outer) > limits.MOST_DEPTH:
                limits.check_depth(len(outer), f"line {line_at(content, token.start())}")
        elif closing and outer:
            key, parent, offset = outer.pop()
            kind = key.lower()
            if (kind, len(outer)) in (("graph", 0), ("node", 1), ("edge", 1)):
                yield kind, record, offset
            elif kind in ("node", "edge"):
                raise InputError(
                    f"line {line_at(content, offset)}: this {kind} is not directly inside the "
                    "graph; look above it for a missing or extra ']'."
                )
            else:
                _put(parent, key, record)
            record = parent
        elif closing or stray:
            rest = content[token.start() : token.start() + 40].partition("\n")[0]
            raise InputError(
                f"line {line_at(content, token.start())}: GML needs a key and a value here, not "
                f"{rest!r}. Put text that has spaces in double quotes, and close every quote."
            )
    if outer:
        key, _, offset = outer[-1]
        raise InputError(
            f"line {line_at(content, offset)}: the '[' of {key!r} is never closed. "
            "Is the file cut short?"
        )


def _put(record: dict[str, Any], key: str, value: Any) -> None:
    """A key that is repeated makes a list."""
    if key not in record:
        record[key] = [] if value == _LIST_MARK else value
    elif isinstance(record[key], list):
        record[key].append(value)
    else:
        record[key] = [record[key], value]


def _character(entity: re.Match[str]) -> str:
    return html.unescape(entity[0])

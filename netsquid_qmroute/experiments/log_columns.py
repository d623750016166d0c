"""What the columns of a log of outages mean, by their headings."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..errors import InputError
from ..network.formats.tables.columns import end_headings
from ..network.parsing.values import shown, words
from ..physics.hardware.degradation import DegradedHardware
from ..quantities import TIME, dimension_of

TIMES = ("start", "end", "duration")
# ``part`` holds a node or a link, and ``a`` and ``b`` hold a link's ends.
VICTIMS = ("node", "link", "part", "a", "b")

_OF = r"(?:(?:failure|outage|fault) )?"
_WHEN = r"(?: ?(?:at|on|time|date|stamp|utc|iso|unix|epoch))*"
_WHICH = r"(?:(?:failed|affected) )?(?:{})(?: ?(?:name|id))?"
_HEADINGS = {
    "duration": rf"{_OF}(?:duration|dur|down ?time|lasted|time to repair|ttr)|outage|repair",
    "start": rf"{_OF}(?:start(?:ed)?|begin|began|onset|failed|at|t ?start){_WHEN}|failure time",
    "end": rf"{_OF}(?:end(?:ed)?|stop(?:ped)?|until|repaired|restored|recovered|t ?end){_WHEN}",
    "node": _WHICH.format("node|repeater"),
    "link": _WHICH.format("link|fibre|fiber|edge"),
    "kind": rf"{_OF}(?:kind|type)",
    "slots": "slots",
    "hardware": "hardware(?: keys)?",
}
# These count only in a table that has no clearer heading for the same.
_VAGUE_STARTS = (rf"(?:time|date|t|when|unix|epoch){_WHEN}", rf"(?:from|down){_WHEN}")
_VAGUE_END = rf"(?:to|up){_WHEN}"
_PART = _WHICH.format("node (?:or |per )?link|part|element|component|device|site|target|what")
_BLOCKS = {
    "memory": ("t1_s", "t2_s", "model", "rate_per_s"),
    "heralding": ("visibility", "dark_count", "emission_fidelity"),
}
_MOST_COLUMNS = 200
_BRACKETED = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")
_NOT_OF_THE_UNIT = re.compile(r"(?i)\b(?:in|unix|epoch|utc)\b|^1(?=/)")


class Column(NamedTuple):
    """``unit`` is the heading's, which a number without one has."""

    place: int
    heading: str
    unit: str = ""


def _hardware_headings() -> dict[str, str]:
    """Each hardware key without its unit, as a pattern."""
    keys = {key: "" for key in DegradedHardware.model_fields if key not in _BLOCKS}
    keys |= {f"{block}.{key}": block for block, inner in _BLOCKS.items() for key in inner}
    patterns = {}
    for key, block in keys.items():
        dimension = dimension_of(key)
        stem = words(key.removesuffix(dimension.suffix) if dimension else key)
        if block and not stem.endswith(("model", "rate")):
            stem = stem.replace(f"{block} ", f"(?:{block} )?")
        patterns[f"hardware.{key}"] = f"(?:hardware )?{stem.replace('link f', '(?:link )?f')}"
    return patterns


def columns_of(header: Sequence[str]) -> dict[str, Column] | None:
    """The known columns by their roles, of which a hardware key's is ``hardware.`` and its path.

    None unless the cells head a log, with a start and what failed.
    """
    if len(header) > _MOST_COLUMNS:
        return None
    found = _matches(header, _HEADINGS | _hardware_headings())

    def fall_back(role: str, pattern: str, *clearer: str) -> None:
        if dict(found).keys().isdisjoint((role, *clearer)):
            found.extend(_matches(_without(header, found), {role: pattern}))

    for pattern in _VAGUE_STARTS:
        fall_back("start", pattern)
    # A node's column is a link's first end, if the next is headed neighbour.
    free = _without(header, [entry for entry in found if entry[0] != "node"])
    if ends := next((each.columns for each in end_headings(free) if not each.name_a_figure), None):
        found = [(role, column) for role, column in found if column.place not in ends]
        found += [(role, Column(i, header[i])) for role, i in zip("ab", ends, strict=True)]
    fall_back("end", _VAGUE_END, "duration")
    fall_back("part", _PART, *VICTIMS)
    for place, cell in enumerate(_without(header, found)):
        # What is plainly meant as a key is taken or refused by name, and never passed over.
        if re.fullmatch(r"(?:hardware|memory|heralding)\.[\w.]+", cell):
            found.append((f"hardware.{cell.removeprefix('hardware.')}", Column(place, cell)))
        elif cell == "rate_per_s":
            found.append((cell, Column(place, cell)))
    columns = dict(found)
    if "start" not in columns or columns.keys().isdisjoint(VICTIMS):
        return None
    for role, column in found:
        if column != columns[role]:
            both = f"{shown(column.heading)} and {shown(columns[role].heading)}"
            raise InputError(f"the columns {both} both give the {role}; keep one, or join them.")
    return columns


def _without(header: Sequence[str], found: Sequence[tuple[str, Column]]) -> list[str]:
    taken = {column.place for _, column in found}
    return ["" if place in taken else cell for place, cell in enumerate(header)]


def _matches(header: Sequence[str], patterns: dict[str, str]) -> list[tuple[str, Column]]:
    readings = ((place, cell, _reading(cell, patterns)) for place, cell in enumerate(header))
    return [(read[0], Column(place, cell, read[1])) for place, cell, read in readings if read]


def _reading(heading: str, patterns: dict[str, str]) -> tuple[str, str] | None:
    """A heading's role and its unit, as in ``Start (ms)``, ``start_ms`` or ``Start / ms``."""
    name, unit = heading[:100], ""
    if bracketed := _BRACKETED.fullmatch(name):
        name, unit = bracketed[1], _NOT_OF_THE_UNIT.sub("", bracketed[2]).strip()
        unit = "ms" if unit.lower() == "ms" else unit  # A heading's case says nothing.
    parts = words(re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", name).replace("/", " per ")).split()
    for cut in range(len(parts), 0, -1):
        stem, rest = " ".join(parts[:cut]), " ".join(parts[cut:]).removeprefix("in ")
        for role in (role for role, pattern in patterns.items() if re.fullmatch(pattern, stem)):
            dimension = TIME if role in TIMES else dimension_of(role)
            if not rest:
                return role, unit
            for spelling in (rest, rest.removeprefix("per ")):
                if dimension and dimension.size_of(spelling):
                    return role, spelling
    return None

"""SNDlib's native text and XML. They give coordinates and traffic, but no lengths."""

from __future__ import annotations

import re
from collections.abc import Collection

from ...errors import InputError
from .. import limits
from ..parsing import values
from ..parsing.decoding import numbered_lines
from ..parsing.values import Point
from .builder import Draft
from .safe_xml import elements

_SECTIONS = ("META", "NODES", "LINKS", "DEMANDS", "ADMISSIBLE_PATHS")
_WORD = re.compile(r"[()]|[^\s()]+")


def are_pixels(points: Collection[Point]) -> bool:
    """Whether unmarked SNDlib coordinates are pixels.

    In all 26 networks of the library, pixels are whole numbers and degrees are not. The range
    alone does not tell: the pixels of india35 could be degrees.
    """
    return all(x.is_integer() and y.is_integer() for x, y in points)


def read_sndlib_text(content: str, draft: Draft) -> None:
    """Read the native format."""
    limits.check_sizes(_entries(content, "NODES"), _entries(content, "LINKS"))
    points: dict[str, Point] = {}
    traffic = []
    section, depth = "", 0
    for line_number, line in numbered_lines(content):
        words = _WORD.findall(line.partition("#")[0])
        if not words or line.lstrip().startswith("?"):
            continue
        with values.located(f"line {line_number}"):
            starts_section = words[0].upper() in _SECTIONS and words[1:] in (["("], ["(", ")"])
            if starts_section and not depth:
                section = words[0].upper()
            elif not depth and (words[1:] != ["("] or not words[0].isupper()):
                raise InputError(f"expected a section such as 'NODES (', not {values.shown(line)}.")
            elif not depth:
                section = ""
                draft.ignored["sections"].add(words[0])
            elif starts_section:
                raise InputError(f"the section {section} above is not closed with ')'.")
            elif words == [")"]:
                pass
            elif section == "NODES":
                draft.add_node(words[0])
                if len(words) > 1:
                    points[words[0]] = _point(words)
            elif section == "LINKS":
                draft.add_link(*_ends(words))
            elif section == "DEMANDS":
                traffic.append(_ends(words))
            elif section:
                draft.ignored["sections"].add(section)
        depth = max(0, depth + words.count("(") - words.count(")"))
    if depth:
        raise InputError(f"the section {section} is never closed. Is the file cut short?")
    _finish(draft, points, None, traffic)


def read_sndlib_xml(content: str, draft: Draft) -> None:
    """Read the XML format."""
    limits.check_sizes(content.count("<node "), content.count("<link "))
    points: dict[str, Point] = {}
    traffic = []
    marked = None
    for element in elements(content, ("node", "link", "demand"), ("nodes",)):
        with values.located(f"line {element.line}"):
            if element.tag == "nodes":
                marked = element.attributes.get("coordinatesType")
            elif element.tag == "node":
                name = values.name(element.attributes.get("id"), "id")
                draft.add_node(name)
                if element.find("coordinates"):
                    x, y = (values.number(element.text_of(axis), axis) for axis in "xy")
                    points[name] = (x, y)
            elif element.tag in ("link", "demand"):
                a, b = (values.name(element.text_of(end), end) for end in ("source", "target"))
                if element.tag == "link":
                    draft.add_link(a, b)
                else:
                    traffic.append((a, b))
    _finish(draft, points, marked, traffic)


def _entries(content: str, section: str) -> int:
    """A quick count of a section's indented entries, to refuse too many before reading any."""
    start = content.find(f"\n{section} (")
    end = content.find("\n)", start)
    return content.count("\n ", start, end) if 0 <= start < end else 0


def _point(words: list[str]) -> Point:
    if len(words) != 5 or (words[1], words[4]) != ("(", ")"):
        raise InputError("a node is written as 'name ( longitude latitude )'.")
    return values.number(words[2], "the longitude"), values.number(words[3], "the latitude")


def _ends(words: list[str]) -> tuple[str, str]:
    if len(words) < 5 or (words[1], words[4]) != ("(", ")") or words.count("(") > 2:
        raise InputError("a link or demand is written as 'id ( source target ) ...', one a line.")
    return words[2], words[3]


def _finish(
    draft: Draft, points: dict[str, Point], marked: str | None, traffic: list[tuple[str, str]]
) -> None:
    in_range = all(map(values.on_globe, points.values()))
    if marked is None and points and in_range and are_pixels(points.values()):
        marked = "pixel"
        draft.warnings.add(
            "All coordinates are whole numbers, as SNDlib's pixels are, so the lengths are "
            "unknown. If they are degrees, write one with a fraction, such as 52.001."
        )
    draft.place(points, degrees=in_range if marked is None else marked.lower() == "geographical")
    draft.add_traffic(traffic)
    draft.ignored["on links"].update(("capacities", "costs"))

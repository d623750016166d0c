"""XML, read safely and a record at a time."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from ...errors import InputError
from .. import limits

_CHUNK = 2**18
_LONGEST_TAG_BYTES = 8 * 2**20


@dataclass(slots=True)
class Element:
    """An element. Tags are without their namespace prefix."""

    tag: str
    attributes: dict[str, str]
    line: int
    parent: Element | None
    kept: bool
    pieces: list[str] = field(default_factory=list)
    children: list[Element] = field(default_factory=list)

    @property
    def text(self) -> str:
        """The text directly inside."""
        return "".join(self.pieces)

    def find(self, tag: str) -> Element | None:
        """The first element with this tag, at any depth inside."""
        for child in self.children:
            if found := (child if child.tag == tag else child.find(tag)):
                return found
        return None

    def text_of(self, tag: str) -> str | None:
        """The trimmed text of ``find(tag)``."""
        found = self.find(tag)
        return found.text.strip() if found else None


def elements(content: str, whole: Collection[str], bare: Collection[str]) -> Iterator[Element]:
    """The root as it starts, then the chosen elements as they end.

    Those tagged as in ``whole`` come with what is inside them, and those in ``bare`` without.
    """
    parser = expat.ParserCreate()
    parser.buffer_text = True
    # Expat 2.6 would put off parsing, and so hide how long an unfinished tag has grown.
    if set_deferral := getattr(parser, "SetReparseDeferralEnabled", None):
        set_deferral(False)
    stack: list[Element] = []
    ready: list[Element] = []

    def start(name: str, attributes: dict[str, str]) -> None:
        tag, parent = name.rpartition(":")[2], stack[-1] if stack else None
        kept = tag in whole or (parent is not None and parent.kept and tag not in bare)
        stack.append(Element(tag, attributes, parser.CurrentLineNumber, parent, kept))
        if parent is None:
            ready.append(stack[0])
        elif len(stack) > limits.MOST_DEPTH:
            limits.check_depth(len(stack), f"line {parser.CurrentLineNumber}")

    def end(_name: str) -> None:
        element = stack.pop()
        if element.tag in whole or element.tag in bare:
            ready.append(element)
        elif element.kept:
            stack[-1].children.append(element)

    def text(piece: str) -> None:
        if stack[-1].kept:
            stack[-1].pieces.append(piece)

    def doctype(_name: str, system: str | None, _public: str | None, has_subset: bool) -> None:
        if system or has_subset:
            raise InputError(
                f"line {parser.CurrentLineNumber}: XML entities and external definitions are not "
                "allowed, since an entity can exhaust memory or read other files. Remove the "
                "<!DOCTYPE ...> declaration."
            )

    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = text
    parser.StartDoctypeDeclHandler = doctype
    first = content.index("<")
    fed_bytes = parsed_bytes = 0
    for offset in range(first, len(content), _CHUNK):
        chunk = content[offset : offset + _CHUNK]
        try:
            fed_bytes += len(chunk.encode())
            parser.Parse(chunk, offset + _CHUNK >= len(content))
        except UnicodeError:
            raise InputError("the file holds characters that XML does not allow.") from None
        except expat.ExpatError as error:
            cut = " Is the file cut short?" if parser.ErrorByteIndex > fed_bytes - 100 else ""
            raise InputError(
                f"line {error.lineno + content.count(chr(10), 0, first)}: this is not well-formed "
                f"XML: {expat.ErrorString(error.code)}.{cut}"
            ) from None
        # Expat scans an unfinished tag again for every chunk. Where its deferral cannot be
        # switched off, the index is -1 at times.
        parsed_bytes = max(parsed_bytes, parser.CurrentByteIndex)
        place = f"line {parser.CurrentLineNumber}"
        limits.check_count(fed_bytes - parsed_bytes, _LONGEST_TAG_BYTES, "bytes in one tag", place)
        yield from ready
        ready.clear()

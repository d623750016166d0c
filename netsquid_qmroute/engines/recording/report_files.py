"""Tell a report's files from the user's own, and remove them before they can outlive their run."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from itertools import count
from pathlib import Path

PAGE = "report.html"
FIGURES = "figures"
FIGURE_KINDS = ("png", "pdf")
# Written into the demo's picture, so that only one of ours is ever replaced or removed.
DEMO_SIGNATURE = "qmroute demo"

_PNG_HEADER_BYTES = 1024
_ORIGIN = re.compile(rb'<p class="quiet">netsquid-qmroute (\S+), engine: ')
_RELEASES_WITH_UNSIGNED_FIGURES = (b"0.1.", b"0.2.")


def signature(name: str) -> str:
    """What a figure's file holds as its maker. A copy under another name is the user's."""
    return f"netsquid-qmroute, figure {name}."


def demo_picture(folder: Path) -> Path:
    """The demo's picture in a folder, written or not: the first name that is not the user's."""
    paths = (folder / f"qmroute-demo{f'-{n}' if n > 1 else ''}.png" for n in count(1))
    return next(path for path in paths if not os.path.lexists(path) or _is_of_the_demo(path))


def remove_report(folder: Path) -> None:
    """Remove the page and the figures that we wrote in a folder, and nothing else."""
    page = _content(folder / PAGE)
    origin = _ORIGIN.search(page)
    unsigned = set()
    if origin and origin[1].startswith(_RELEASES_WITH_UNSIGNED_FIGURES):
        unsigned = {name.decode() for name in re.findall(rb"figures/(\w+)\.pdf</", page)}
        unsigned |= {"overview", "map", "recoveries"} if b'<svg id="map"' in page else set()
    for kind in FIGURE_KINDS:
        for file in list((folder / FIGURES).glob(f"*.{kind}")):
            if file.stem in unsigned or os.fsencode(signature(file.stem)) in _content(file):
                file.unlink()
    if origin:
        (folder / PAGE).unlink()
        with suppress(OSError):
            (folder / FIGURES).rmdir()


def _is_of_the_demo(path: Path) -> bool:
    return DEMO_SIGNATURE.encode() in _content(path)[:_PNG_HEADER_BYTES]


def _content(path: Path) -> bytes:
    with suppress(OSError):
        if path.is_file():
            return path.read_bytes()
    return b""

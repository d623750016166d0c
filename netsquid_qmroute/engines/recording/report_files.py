"""Tell a report's files from the user's own, and remove them before they can outlive their run."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from pathlib import Path

PAGE = "report.html"
FIGURES = "figures"
FIGURE_KINDS = ("png", "pdf")

_ORIGIN = re.compile(rb'<p class="quiet">netsquid-qmroute (\S+), engine: ')
_RELEASES_WITH_UNSIGNED_FIGURES = (b"0.1.", b"0.2.")


def signature(name: str) -> str:
    """What a figure's file holds as its maker. A copy under another name is the user's."""
    return f"netsquid-qmroute, figure {name}."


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


def _content(path: Path) -> bytes:
    with suppress(OSError):
        if path.is_file():
            return path.read_bytes()
    return b""

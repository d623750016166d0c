"""Tell a report's files from the user's own, and remove them before they can outlive their run."""

from __future__ import annotations

import hashlib
import os
import re
from contextlib import suppress
from itertools import count
from pathlib import Path

PAGE = "report.html"
FIGURES = "figures"
FIGURE_KINDS = ("png", "pdf")
DEMO_SECOND_RESULT = Path("rate", "result.json")

# Written into the demo's picture, so that only one of ours is ever replaced or removed.
_DEMO_SIGNATURE = "qmroute demo"
_PNG_HEADER_BYTES = 1024
_ORIGIN = re.compile(rb'<p class="quiet">netsquid-qmroute (\S+), engine: ')
_RELEASES_WITH_UNSIGNED_FIGURES = (b"0.1.", b"0.2.")


def signature(name: str) -> str:
    """What a figure's file holds as its maker. A copy under another name is the user's."""
    return f"netsquid-qmroute, figure {name}."


def demo_picture(folder: Path) -> Path:
    """The demo's picture in a folder, written or not: the first name that is not the user's."""
    paths = (folder / f"qmroute-demo{f'-{n}' if n > 1 else ''}.png" for n in count(1))
    return next(p for p in paths if not os.path.lexists(p) or _is_signed(p, _DEMO_SIGNATURE))


def demo_signature(folder: Path | None) -> str:
    """What the demo's picture holds as its maker. It names the second result saved in a folder."""
    if folder is None:
        return _DEMO_SIGNATURE
    digest = hashlib.sha256(_content(folder / DEMO_SECOND_RESULT)).hexdigest()
    return f"{_DEMO_SIGNATURE}, beside {digest}"


def remove_demo(folder: Path) -> None:
    """Remove the demo's picture, and its second run if that is still as the demo saved it."""
    picture, result = demo_picture(folder), folder / DEMO_SECOND_RESULT
    if _is_signed(picture, demo_signature(folder)) and not result.parent.is_symlink():
        remove_report(result.parent)
        result.unlink(missing_ok=True)
        with suppress(OSError):
            result.parent.rmdir()
    picture.unlink(missing_ok=True)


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


def _is_signed(picture: Path, maker: str) -> bool:
    return maker.encode() in _content(picture)[:_PNG_HEADER_BYTES]


def _content(path: Path) -> bytes:
    with suppress(OSError):
        if path.is_file():
            return path.read_bytes()
    return b""

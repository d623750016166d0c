"""Write a page with its figures."""

from __future__ import annotations

import base64
import io
import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.text import Text

from ..engines.saving.report_files import FIGURE_KINDS, FIGURES, signature
from ..errors import QmrouteWarning
from . import style, wording
from .page import cleared_folder, replace_file, write_page


@dataclass(frozen=True)
class Picture:
    """A figure as the page shows it: the stem of its files, and itself as a data address."""

    name: str
    address: str


class Folder:
    """The folder of one report."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.undrawable: set[str] = set()

    def save(self, name: str, figure: Figure) -> None:
        """Write figures/NAME.png and .pdf."""
        for kind in FIGURE_KINDS:
            replace_file(self.path / FIGURES / f"{name}.{kind}", _rendered(figure, name, kind))
            # Once laid out is enough.
            figure.set_layout_engine(None)
        for text in figure.findobj(Text):
            self.undrawable |= style.undrawable(text.get_text())

    def show(self, name: str, figure: Figure) -> Picture:
        """Save a figure that the page shows too."""
        self.save(name, figure)
        encoded = base64.b64encode(_rendered(figure, name, "svg")).decode()
        return Picture(name, f"data:image/svg+xml;base64,{encoded}")

    def write_page(self, template: str, scenario: Mapping[str, Any], **contents: Any) -> Path:
        """Fill a template and write report.html."""
        return write_page(self.path, template, scenario, **contents)


@contextmanager
def report_folder(out_dir: str | os.PathLike[str]) -> Iterator[Folder]:
    """Clear the folder of any earlier report, and hold the house style while figures are drawn."""
    with cleared_folder(out_dir) as path, style.house_style(), warnings.catch_warnings():
        (path / FIGURES).mkdir(exist_ok=True)
        # One warning, below, stands for matplotlib's one for each character and file.
        warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
        yield (folder := Folder(path))
    if folder.undrawable:
        characters = wording.shortened("".join(sorted(folder.undrawable)))
        warnings.warn(
            f"No font known to matplotlib has {characters}, so the PDF and PNG figures show boxes "
            "there; report.html is not affected. Install a font that has them, such as Noto, "
            f"and delete the font list in {matplotlib.get_cachedir()}.",
            QmrouteWarning,
            stacklevel=4,
        )


def _rendered(figure: Figure, name: str, kind: str) -> bytes:
    # Without dates, the same result gives the same files.
    metadata: dict[str, dict[str, str | None]] = {
        "png": {"Software": signature(name)},
        "pdf": {"Creator": signature(name), "CreationDate": None},
        "svg": {"Date": None},
    }
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, metadata=metadata[kind])
    return buffer.getvalue()

"""Write a page and its figures."""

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

import jinja2
import matplotlib
import yaml
from markupsafe import Markup
from matplotlib.figure import Figure
from matplotlib.text import Text

from ..errors import InputError, QmrouteWarning
from ..phrases import counted, printable
from ..safe_writing import replacing
from . import style, wording

MOST_TABLE_ROWS = 1000
_MOST_LISTED_LINKS = 3000
# Without dates, the same result gives the same files.
_UNDATED = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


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
        for kind in ("png", "pdf"):
            _replace(self.path / "figures" / f"{name}.{kind}", _rendered(figure, kind))
            # Once laid out is enough.
            figure.set_layout_engine(None)
        for text in figure.findobj(Text):
            self.undrawable |= style.undrawable(text.get_text())

    def show(self, name: str, figure: Figure) -> Picture:
        """Save a figure that the page shows too."""
        self.save(name, figure)
        encoded = base64.b64encode(_rendered(figure, "svg")).decode()
        return Picture(name, f"data:image/svg+xml;base64,{encoded}")

    def write_page(self, template: str, scenario: Mapping[str, Any], **contents: Any) -> Path:
        """Fill a template and write report.html."""
        dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
        options: dict[str, Any] = {"sort_keys": False, "default_flow_style": None}
        text = yaml.dump(_abridged(scenario), Dumper=dumper, allow_unicode=True, **options)
        page = _environment().get_template(template).render(scenario=text.splitlines(), **contents)
        return _replace(self.path / "report.html", page.encode())


@contextmanager
def report_folder(out_dir: str | os.PathLike[str]) -> Iterator[Folder]:
    """Make the folder, and hold the house style while its figures are drawn."""
    folder = Folder(Path(out_dir).expanduser())
    try:
        (folder.path / "figures").mkdir(parents=True, exist_ok=True)
        with style.house_style(), warnings.catch_warnings():
            # One warning, below, stands for matplotlib's one for each character and file.
            warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
            yield folder
    except OSError as error:
        raise InputError(
            f"{folder.path}: the report cannot be written there: {error.strerror or error}. "
            "Name a folder that you can write to."
        ) from None
    if folder.undrawable:
        characters = wording.shortened("".join(sorted(folder.undrawable)))
        warnings.warn(
            f"No font known to matplotlib has {characters}, so the PDF and PNG figures show boxes "
            "there; report.html is not affected. Install a font that has them, such as Noto, "
            f"and delete the font list in {matplotlib.get_cachedir()}.",
            QmrouteWarning,
            stacklevel=4,
        )


def _abridged(scenario: Mapping[str, Any]) -> dict[str, Any]:
    network = scenario.get("network")
    if isinstance(network, Mapping) and len(network.get("links", ())) > _MOST_LISTED_LINKS:
        return {**scenario, "network": f"({len(network['links']):,} links, too many to list here)"}
    return dict(scenario)


def _rendered(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, metadata=_UNDATED[kind])
    return buffer.getvalue()


def _replace(path: Path, content: bytes) -> Path:
    # A link in the folder may lead to a file that is no part of a report.
    if path.is_symlink():
        path.unlink()
    with replacing(path) as file:
        file.buffer.write(content)
    return path


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: value if isinstance(value, Markup) else printable(value),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for show in (counted, wording.duration, wording.instant, wording.number, wording.route):
        environment.filters[show.__name__] = show
    environment.globals.update(most_rows=MOST_TABLE_ROWS, missing=wording.MISSING, style=style)
    return environment

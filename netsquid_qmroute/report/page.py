"""Fill a template, and write the page of a report."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import yaml
from markupsafe import Markup

from ..engines.saving.report_files import PAGE, remove_report
from ..errors import InputError
from ..phrases import counted, printable
from ..safe_writing import replacing
from . import palette, wording

MOST_TABLE_ROWS = 1000
_MOST_LISTED_LINKS = 3000


@contextmanager
def cleared_folder(out_dir: str | os.PathLike[str]) -> Iterator[Path]:
    """The folder, made if need be and rid of any earlier report. InputError if writing fails."""
    folder = Path(out_dir).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        remove_report(folder)
        yield folder
    except OSError as error:
        raise InputError(
            f"{folder}: the report cannot be written there: {error.strerror or error}. "
            "Name a folder that you can write to."
        ) from None


def write_page(
    folder: Path, template: str, scenario: Mapping[str, Any], /, **contents: Any
) -> Path:
    """Fill a template and write report.html."""
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    options: dict[str, Any] = {"sort_keys": False, "default_flow_style": None}
    text = yaml.dump(_abridged(scenario), Dumper=dumper, allow_unicode=True, **options)
    page = _environment().get_template(template).render(scenario=text.splitlines(), **contents)
    return replace_file(folder / PAGE, page.encode())


def replace_file(path: Path, content: bytes) -> Path:
    """Write one file of a report, whole or not at all."""
    # A link in the folder may lead to a file that is no part of a report.
    if path.is_symlink():
        path.unlink()
    with replacing(path) as file:
        file.buffer.write(content)
    return path


def _abridged(scenario: Mapping[str, Any]) -> dict[str, Any]:
    network = scenario.get("network")
    if isinstance(network, Mapping) and len(network.get("links", ())) > _MOST_LISTED_LINKS:
        return {**scenario, "network": f"({len(network['links']):,} links, too many to list here)"}
    return dict(scenario)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: value if isinstance(value, Markup) else printable(value),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for show in (counted, wording.instant, wording.number, wording.route):
        environment.filters[show.__name__] = show
    environment.globals.update(most_rows=MOST_TABLE_ROWS, missing=wording.MISSING, style=palette)
    return environment

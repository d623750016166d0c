"""Saved files: written whole or not at all, stamped with their format, and never over others'."""

from __future__ import annotations

import json
import os
import tempfile
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, Literal

from ...errors import InputError
from ...safe_writing import PathName as PathName
from ...safe_writing import replacing
from ...version import __version__
from .report_files import FIGURES, PAGE, remove_demo, remove_report

FORMAT = 1

Kind = Literal["result", "comparison", "sweep", "sweep run", "requirement", "assessment"]

# The file by which an output folder is known, and what else is written beside it.
MAIN_FILE: dict[Kind, str] = {
    "result": "result.json",
    "comparison": "comparison.json",
    "sweep": "sweep.json",
    "requirement": "requirement.json",
    "assessment": "assessment.json",
}
_REPORT = (PAGE, FIGURES)
_TABLES = ("results.csv", "summary.csv")
_COMPANIONS: dict[Kind, tuple[str, ...]] = {
    "result": _REPORT,
    "comparison": (*_REPORT, *_TABLES, "differences.csv"),
    "requirement": (*_REPORT, *_TABLES),
    "assessment": (*_REPORT, "results.csv"),
    "sweep": (*_REPORT, *_TABLES, "runs", "results-so-far.csv"),
}


def stamp(kind: Kind) -> dict[str, Any]:
    """The keys that every saved file begins with."""
    return {"format": FORMAT, "kind": kind, "version": __version__}


def to_json(document: Any) -> str:
    """Strict JSON, with null for a number that is not finite, in ASCII so that it travels well."""
    try:
        return json.dumps(document, allow_nan=False)
    except ValueError:
        return json.dumps(json.loads(json.dumps(document), parse_constant=lambda _: None))


def write_json(path: PathName, document: Mapping[str, Any]) -> None:
    """Save a document atomically."""
    with replacing(path) as file:
        file.write(to_json(document) + "\n")


def begin_output(folder: Path, kind: Kind, document: Mapping[str, Any]) -> None:
    """Save the main file of a claimed folder, and remove what belonged to the one it replaces.

    If the file cannot be written, the earlier output stays whole.
    """
    folder.mkdir(exist_ok=True)  # A demo's first run removes the last demo's second folder.
    with replacing(folder / MAIN_FILE[kind]) as file:
        file.write(to_json(document) + "\n")
        file.flush()
        remove_report(folder)
        if kind == "result":
            remove_demo(folder)
        for table in (name for name in _COMPANIONS[kind] if name.endswith(".csv")):
            (folder / table).unlink(missing_ok=True)


def read_saved(path: PathName, kind: Kind, keys: Collection[str] = ()) -> dict[str, Any]:
    """Read a saved file. InputError unless it is of this kind and format and has these keys."""
    try:
        with open(os.path.expanduser(path), "rb") as file:
            document = json.load(file)
    except OSError as error:
        raise InputError(f"{path}: the file cannot be read: {error.strerror}.") from None
    except (ValueError, RecursionError):
        raise InputError(
            f"{path}: this is not a saved {kind}: it is not JSON, or it is cut short."
        ) from None
    if not isinstance(document, dict) or "format" not in document:
        raise InputError(f"{path}: this is not a saved {kind}: it has no format key.")
    if type(document["format"]) is not int or document["format"] != FORMAT:
        raise InputError(
            f"{path}: the file has format {document['format']!r:.40}, and this release "
            f"({__version__}) reads format {FORMAT}. If a later release wrote it, upgrade "
            "netsquid-qmroute."
        )
    if (found := document.get("kind")) != kind:
        reader = "load_result" if found == "result" else "load_runs"
        hint = f" It is a {found}, which {reader} opens." if found in tuple(MAIN_FILE) else ""
        raise InputError(f"{path}: this is not a saved {kind}.{hint}")
    if missing := [key for key in keys if key not in document]:
        raise InputError(f"{path}: this saved {kind} is damaged: it lacks {', '.join(missing)}.")
    return document


def claim_folder(path: PathName, kind: Kind) -> Path:
    """Make an output folder; InputError if writing there would fail or replace others' files.

    Earlier output of the same kind may be replaced.
    """
    if not os.fspath(path):
        raise InputError("The output folder's name is empty; give a name, or '.' for this folder.")
    folder = Path(os.path.expanduser(path))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        taken = [name for name in (MAIN_FILE[kind], *_COMPANIONS[kind]) if _used(folder / name)]
    except OSError as error:
        reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(
            f"{path}: this cannot be the output folder: {reason}. Choose another."
        ) from None
    held = [other for other, name in MAIN_FILE.items() if _is_saved(folder / name, other)]
    if others := [other for other in held if other != kind]:
        raise InputError(f"{path}: this folder holds a {others[0]}; choose another for the {kind}.")
    if taken and not held:
        raise InputError(
            f"{path}: saving the {kind} here would overwrite {', '.join(taken)}, which this "
            f"release does not know as part of an earlier {kind}. Choose another folder."
        )
    return folder


def _used(path: Path) -> bool:
    return any(path.iterdir()) if path.is_dir() and not path.suffix else os.path.lexists(path)


def _is_saved(path: Path, kind: Kind) -> bool:
    try:
        return path.is_file() and bool(read_saved(path, kind))
    except InputError:
        return False

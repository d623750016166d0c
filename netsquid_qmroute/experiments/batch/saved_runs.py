"""A sweep's folder, and opening saved sweeps and comparisons again."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...engines.saving.saved_files import (
    MAIN_FILE,
    Kind,
    PathName,
    claim_folder,
    read_saved,
    stamp,
    write_json,
)
from ...errors import InputError, QmrouteWarning
from ..metrics.run_tables import label_runs, runs_table, table_of_records, write_csv, write_tables
from .grid import Grid, Run
from .worker import Outcome

if TYPE_CHECKING:
    import pandas as pd

# What makes two sweeps the same, and how to name a difference.
_IDENTITY = {
    "version": "another release of netsquid-qmroute",
    "engine": "another engine",
    "vary": "other keys or values",
    "seeds": "other seeds",
    "fingerprint": "another scenario or network, or other code of yours",
}
_KINDS_WITH_RUNS: tuple[Kind, ...] = ("comparison", "sweep", "requirement")
_SWEEP_KEYS = (*_IDENTITY, "scenario", "size")
_RUN_KEYS = ("number", "fingerprint", "metrics", "warnings", "reason", "error", "retry")


class SweepFolder:
    """sweep.json, which says what the sweep is, and a file in runs/ for each finished run."""

    def __init__(self, path: Path, about: Mapping[str, Any]) -> None:
        self._path = path
        self._about = about

    @classmethod
    def begin(cls, out: PathName, grid: Grid, fingerprint: str, engine: str) -> SweepFolder:
        """Start a folder, or go on with one that holds this same sweep."""
        path = claim_folder(out, "sweep")
        about = {
            **grid.about("sweep", engine),
            "vary": [[key, values] for key, values in grid.vary.items()],
            "seeds": list(grid.seeds),
            "size": grid.size,
            "fingerprint": fingerprint,
            "networks": grid.networks,
        }
        main = path / MAIN_FILE["sweep"]
        if main.exists():
            saved = read_saved(main, "sweep", _SWEEP_KEYS)
            for key, difference in _IDENTITY.items():
                if saved[key] != about[key]:
                    raise InputError(
                        f"{out}: this folder holds a different sweep, with {difference}, and is "
                        "left as it is. Choose another folder."
                    )
        else:
            write_json(main, about)
        (path / "runs").mkdir(exist_ok=True)
        return cls(path, about)

    def save(self, run: Run, scenario: Mapping[str, Any], outcome: Outcome) -> None:
        """Keep a finished run."""
        about = {key: self._about[key] for key in ("engine", "fingerprint")}
        document = {**stamp("sweep run"), **about, "number": run.number, "values": run.values}
        write_json(self._run_file(run.number), {**document, **outcome, "scenario": scenario})

    def finished(self) -> bytearray:
        """By number, 1 for each run that need not be done again."""
        flags = bytearray(self._about["size"])
        for number, saved in self._saved_runs():
            flags[number] = not saved["retry"]
        return flags

    def table(self) -> pd.DataFrame:
        """The runs so far."""
        about = self._about
        runs = runs_table(dict(about["vary"]), about["seeds"], self._saved_runs())
        return label_runs(runs, about, interrupted=len(runs) < about["size"])

    def export(self) -> pd.DataFrame:
        """Write the CSV files and return the runs. Only a complete sweep has a results.csv."""
        runs, so_far = self.table(), self._path / "results-so-far.csv"
        if runs.attrs["interrupted"]:
            write_csv(runs, so_far)
        else:
            write_tables(runs, self._path)
            so_far.unlink(missing_ok=True)
        return runs

    def _run_file(self, number: int) -> str:
        return os.path.join(self._path, "runs", f"{number:06}.json")

    def _saved_runs(self) -> Iterator[tuple[int, dict[str, Any]]]:
        """A file that is missing, damaged or from another sweep is a run still to be done."""
        fingerprint = self._about["fingerprint"]
        for number in range(self._about["size"]):
            with suppress(InputError):
                saved = read_saved(self._run_file(number), "sweep run", _RUN_KEYS)
                if (saved["number"], saved["fingerprint"]) == (number, fingerprint):
                    yield number, saved


def load_runs(path: PathName) -> pd.DataFrame:
    """The runs of ``compare``, ``sweep`` or ``require``, from their folder or its JSON file.

    ``table.attrs`` has the ``scenario``, ``engine`` and ``version``. It warns if runs are missing.
    """
    file = Path(os.path.expanduser(path))
    if file.is_dir():
        candidates = [file / MAIN_FILE[kind] for kind in _KINDS_WITH_RUNS]
        if (found := next(filter(Path.exists, candidates), None)) is None:
            raise InputError(
                f"{path}: this folder has no {' and no '.join(c.name for c in candidates)}."
            )
        file = found
    try:
        if file.name == MAIN_FILE["sweep"]:
            about = read_saved(file, "sweep", _SWEEP_KEYS)
            runs = SweepFolder(file.parent, about).table()
        else:
            keys = ("version", "engine", "scenario", "interrupted", "runs")
            kind: Kind = "requirement" if file.name == MAIN_FILE["requirement"] else "comparison"
            about = read_saved(file, kind, keys)
            table = table_of_records(
                about["runs"], about.get("keys", [about.get("key", "strategy")])
            )
            runs = label_runs(table, about, about["interrupted"])
    except InputError:
        raise
    except (TypeError, ValueError, LookupError, AttributeError) as error:
        raise InputError(f"{path}: what is saved here is damaged ({error}).") from None
    if runs.attrs["interrupted"]:
        message = f"{path}: this {about['kind']} is unfinished; it has {len(runs):,} run(s) so far."
        warnings.warn(message, QmrouteWarning, stacklevel=2)
    return runs

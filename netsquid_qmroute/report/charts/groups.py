"""Read a summary of runs: its groups, and each metric's mean and interval."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ...errors import InputError
from ...experiments.metrics import Metric
from ...experiments.metrics.cells import heading, shown_unit
from ...experiments.metrics.confidence import DEMAND, metric_named
from ...experiments.metrics.value_labels import block_labels, value_text
from ...phrases import printable
from ...routing.graph import Floats
from ..style import spans_decades
from ..wording import shortened

if TYPE_CHECKING:
    import pandas as pd

OUTAGE = "outage_s"
_FLOORS = ("outage_floor_s", "physical_floor_s")


@dataclass(frozen=True)
class Estimates:
    """A metric in each row of a summary, in the unit that it is shown in, of ``size``."""

    metric: Metric
    mean: Floats
    low: Floats
    high: Floats
    # By their labels, the floors that an outage has; other metrics have none.
    floors: Mapping[str, Floats]
    size: float
    # Lengths that are not the network's own must be named wherever a rate is.
    length_scale: float
    are_differences: bool

    @property
    def axis_label(self) -> str:
        """The metric's label and unit."""
        label = heading(self.metric)
        scaled = self.metric.unit.endswith("/s") and self.length_scale != 1
        return f"{label}\nat length_scale {self.length_scale:g}" if scaled else label

    @property
    def marked(self) -> Floats:
        """The means and the floors, in one array."""
        return np.concatenate([self.mean, *self.floors.values()])

    @property
    def logarithmic(self) -> bool:
        """Whether the small means would vanish beside the large on a linear axis."""
        return not self.are_differences and spans_decades(self.marked)


def estimates(summary: pd.DataFrame, name: str) -> Estimates:
    """One metric of a summary, with the floor if it is the outage. Raises InputError."""
    metric = metric_named(name)
    if f"{name}_low" not in summary:
        raise InputError(f"This table has no interval of {name}; pass summarise_runs(runs).")
    mean, low, high = (column(summary, name + suffix) for suffix in ("", "_low", "_high"))
    size, _ = shown_unit(metric)
    floors = {
        metric_named(key).label.lower(): column(summary, key) / size
        for key in _FLOORS
        if name == OUTAGE and not np.isnan(column(summary, key)).all()
    }
    scale = summary.attrs.get("length_scale", 1)
    figures = mean / size, low / size, high / size
    return Estimates(metric, *figures, floors, size, scale, "against" in summary)


def column(table: pd.DataFrame, name: str) -> Floats:
    """A column as floats: NaN where undefined, and throughout if the table lacks it."""
    if name not in table:
        return np.full(len(table), np.nan)
    return np.asarray(table[name].to_numpy(dtype=float, na_value=np.nan))


def grouping_keys(summary: pd.DataFrame) -> list[str]:
    """The columns that tell a summary's rows apart: those before ``runs``."""
    columns = list(summary.columns)
    if "runs" not in columns:
        raise InputError("This table is not a summary; pass summarise_runs(runs).")
    return columns[: columns.index("runs")]


def groups_of(table: pd.DataFrame, keys: Sequence[str]) -> list[tuple[str, ...]]:
    """Each row's values of these keys, as text."""
    columns = [_texts(table[key].tolist()) for key in keys]
    return list(zip(*columns, strict=True)) if keys else [()] * len(table)


def _texts(values: Sequence[Any]) -> list[str]:
    labels = block_labels(values)
    return [value_text(labels.get(value, value)) for value in values]


def difference_names(gaps: pd.DataFrame) -> tuple[str, list[str]]:
    """A heading for ``paired_differences``, and for each row what is taken from what."""
    keys = list(gaps.columns[: gaps.columns.get_loc("against")])
    own = list(map(", ".join, groups_of(gaps, keys))) if keys[1:] else gaps[keys[0]].tolist()
    # Labels say how blocks differ, so both sides get theirs together.
    both = _texts([*own, *gaps["against"].tolist()])
    names, against = both[: len(own)], both[len(own) :]
    if len(set(against)) == 1:
        title = f"Each minus {against[0]}"
    else:
        title = "Difference"
        names = [f"{a} \N{MINUS SIGN} {b}" for a, b in zip(names, against, strict=True)]
    if DEMAND in gaps:
        names = [f"{printable(d)}: {name}" for d, name in zip(gaps[DEMAND], names, strict=True)]
    return title, names


def rows_by_group(table: pd.DataFrame, keys: Sequence[str]) -> dict[tuple[str, ...], list[int]]:
    """The numbers of the rows that share each set of values, in order of appearance."""
    rows: dict[tuple[str, ...], list[int]] = {}
    for row, group in enumerate(groups_of(table, keys)):
        rows.setdefault(group, []).append(row)
    return rows


def is_numeric(values: Iterable[Any]) -> bool:
    """Whether all values have a place on a number line."""
    return all(type(value) in (int, float) and math.isfinite(value) for value in values)


def wrapped(values: Sequence[str], width: int = 24) -> str:
    """A group's values for an axis or a legend, on a few lines."""
    return textwrap.fill(shortened(", ".join(values), 4 * width), width)


def typeset(text: str) -> str:
    """A figure of ours, with the signs that the terminal spells out."""
    return text.replace("+-", "±").replace(">=", "≥").replace("<=", "≤")

"""Means and differences as a reader sees them, in the terminal and on a page alike."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ...display import Table, number
from .confidence import KEPT_SHARES, KEY_RATE, OF_REQUESTS, RATE, metric_named, worth_showing
from .definitions import METRICS, Metric
from .run_tables import records
from .value_labels import value_text

if TYPE_CHECKING:
    import pandas as pd

# A row of ``summarise_runs`` or of ``paired_differences``, with None for what is undefined.
Row = Mapping[str, Any]

# Figures that differ by less than this differ by rounding alone.
_ROUNDING = 1e-9
_OF_A_SWEEP = (
    *(RATE, "mean_fidelity", KEY_RATE),
    *("availability", "outage_s", "false_alarms", *OF_REQUESTS),
)
_WHY_UNDEFINED = {
    "mean_fidelity": "no pair",
    "kept_share": "no pair",
    "kept_key_share": "no key",
    **dict.fromkeys(OF_REQUESTS, "no request"),
    "outage_s": "no outage",
    "outage_per_failure_s": "no outage",
    "outage_floor_s": "no reroute",
    "outage_over_floor": "no reroute",
    "physical_floor_s": "no reroute",
    "outage_over_physical_floor": "no reroute",
    "detection_delay_s": "no detection",
    "jain_index": "no sharing",
    "pairs_destroyed": "unknown",
    "contacts_destroyed": "unknown",
}


class Cell(NamedTuple):
    """A figure, or why there is none, and what qualifies it. ``value`` is in the metric's unit."""

    text: str
    remark: str = ""
    value: float | None = None
    beyond_chance: bool = False

    def __str__(self) -> str:
        return " ".join(filter(None, [self.text, self.remark, "*" * self.beyond_chance]))


class Sheet(NamedTuple):
    """Some metrics in the rows of a summary, or of paired differences, that ``keys`` tell apart."""

    keys: Sequence[str]
    rows: Sequence[Row]
    metrics: Sequence[Metric]

    @classmethod
    def of(cls, table: pd.DataFrame, keys: Sequence[str], metrics: Sequence[Metric]) -> Sheet:
        """That of a whole table."""
        return cls(keys, records(table), metrics)

    @property
    def are_differences(self) -> bool:
        """If so, it has no count of runs."""
        return self._has("against")

    def headings(self) -> list[str]:
        """Those of ``cells``."""
        runs, meets = ["Runs"] * (not self.are_differences), ["meets"] * self._has("meets")
        return [*runs, *map(heading, self.metrics), *meets]

    def names(self, row: Row) -> list[str]:
        """A row's values of the keys."""
        return [value_text(row[key]) for key in self.keys]

    def cells(self, row: Row) -> list[Cell]:
        """A row's figures."""
        if self.are_differences:
            return [gap_cell(row, metric) for metric in self.metrics]
        cells = [Cell(str(row["runs"]), value=row["runs"])]
        cells += [mean_cell(row, metric) for metric in self.metrics]
        if "meets" in row:
            cells.append(Cell("yes" if row["meets"] else "no", value=int(row["meets"])))
        return cells

    def table(self) -> Table:
        """All of it as text."""
        lines = ((*self.names(row), *map(str, self.cells(row))) for row in self.rows)
        return [(*self.keys, *self.headings()), *lines]

    def _has(self, column: str) -> bool:
        return any(column in row for row in self.rows[:1])


def sweep_metrics(runs: pd.DataFrame, names: Sequence[str] = ()) -> list[Metric]:
    """The metrics of these names, or else the main ones of a sweep. Raises InputError."""
    usual = [metric for metric in METRICS if metric.name in _OF_A_SWEEP]
    return list(map(metric_named, names)) or worth_showing(usual, runs)


def shown_unit(metric: Metric) -> tuple[float, str]:
    """The unit that a metric is shown in: its size and its symbol. All times share one."""
    return (1e-3, "ms") if metric.unit == "s" else (1.0, metric.unit)


def heading(metric: Metric) -> str:
    """A metric's label and unit."""
    label, (_, unit) = metric.label, shown_unit(metric)
    if not unit:
        return label
    return f"{label[:-1]}, {unit})" if label.endswith(")") else f"{label} ({unit})"


def mean_cell(row: Row, metric: Metric) -> Cell:
    """A mean with its interval."""
    name = metric.name
    if not row["runs"]:
        return Cell("failed")
    if row[name] is None:
        if name in OF_REQUESTS and row["completed_share"] is not None:
            return Cell("none completed")
        return Cell(_WHY_UNDEFINED.get(name, "never active"))
    text = number(row[name] / shown_unit(metric)[0])
    if name in ("outage_s", "outage_per_failure_s") and row.get("unfinished_outages"):
        text = f">= {text}"
    count = row[f"{name}_runs"]
    remark = _interval(row, metric) + f" (n={count})" * (count != row["runs"])
    return Cell(text, remark.strip(), row[name])


def gap_cell(row: Row, metric: Metric) -> Cell:
    """A difference with its interval."""
    gap, low, high = (row[metric.name + end] for end in ("", "_low", "_high"))
    if gap is None:
        return Cell("undefined")
    text = f"{'+' * (gap > 0)}{number(gap / shown_unit(metric)[0])}"
    beyond_chance = high is not None and (low > _ROUNDING or high < -_ROUNDING)
    return Cell(text, _interval(row, metric), gap, beyond_chance)


def legend(sheets: Iterable[Sheet]) -> Iterator[str]:
    """What the marks in these sheets mean."""
    sheets = list(sheets)
    text = " ".join(str(c) for sheet in sheets for row in sheet.rows for c in sheet.cells(row))
    means = [sheet for sheet in sheets if not sheet.are_differences]
    shown = [(row, m.name) for sheet in means for row in sheet.rows for m in sheet.metrics]
    kept = [row[name] or 0 for row, name in shown if name in KEPT_SHARES]
    if "+-" in text:
        yield "+- is the 95% interval of the mean over the seeds (Student's t)."
    if "*" in text:
        yield "* marks a difference whose interval leaves out 0. Chance alone marks 1 in 20."
    if "[" in text:
        passing = " So is a share kept that passes 1 by chance, though not in a difference."
        yield "[low, high] is a 95% interval that was cut off at 0 or 1." + passing * (1 in kept)
    if any(share > 1 for share in kept):
        yield "A share kept above 1: the failures led to a faster path, or the pairs are few."
    if any(name == KEY_RATE and row[name] == 0 and row.get(RATE) for row, name in shown):
        yield "Good pairs but no secret key: they have too many errors for BB84."
    if any(row["runs"] == 1 for row, _ in shown):
        yield "One run gives no interval; raise --seeds."
    if "(n=" in text:
        yield "(n=) is the number of runs in which the figure is defined, if not in all."
    if ">=" in text:
        yield ">= marks a lower bound: an outage had not ended when its demand or the run did."
        if len(means) < len(sheets):
            yield "A difference of mean outages counts those only so far, and so is uncertain."


def _interval(row: Row, metric: Metric) -> str:
    """A margin, or both ends where the interval was cut off at 0 or 1."""
    name, (size, _) = metric.name, shown_unit(metric)
    if row[f"{name}_high"] is None:
        return ""
    mean, low, high = (row[name + end] / size for end in ("", "_low", "_high"))
    if math.isclose(high - mean, mean - low, rel_tol=1e-6, abs_tol=_ROUNDING * abs(mean)):
        return f"+- {_margin(high - mean, mean)}"
    return f"[{number(low)}, {number(high)}]"


def _margin(margin: float, mean: float) -> str:
    """Two digits with no exponent, or 0 where the runs differ by rounding alone."""
    if margin <= _ROUNDING * abs(mean):
        return "0"
    return f"{margin:,.{max(0, 1 - math.floor(math.log10(margin)))}f}"

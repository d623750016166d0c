"""What ``require`` found, as figures and in words."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from ...display import Block, as_html, as_text, number
from ...phrases import counted
from ..metrics.cells import Sheet, legend
from ..metrics.confidence import metric_named
from ..metrics.run_tables import (
    cautions,
    empty_demands,
    runs_document,
    setting_notes,
    summarise_runs,
)
from .bisection import Goal, Threshold, Trial, is_monotonic

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Requirement:
    """The value of ``key`` that a goal needs.

    ``thresholds`` holds every crossing that was found, the nearest to the scenario's own value
    first; only a metric that is not monotonic has several. ``runs`` is a table like a sweep's.
    """

    key: str
    goal: Goal
    thresholds: tuple[Threshold, ...]
    trials: tuple[Trial, ...] = field(repr=False)
    runs: pd.DataFrame = field(repr=False, compare=False)

    @property
    def threshold(self) -> float | None:
        """The first threshold's value. None if the goal is met everywhere or nowhere."""
        return self.thresholds[0].value if self.thresholds else None

    @property
    def status(self) -> str:
        """One of "found", "always met" and "out of reach", within the values that were tried."""
        if self.thresholds:
            return "found"
        return "always met" if self.goal.met_by(self.trials[0].mean) else "out of reach"

    @property
    def monotonic(self) -> bool:
        """False if the metric was seen both to rise and to fall by more than its intervals."""
        return is_monotonic(self.trials)

    def table(self) -> pd.DataFrame:
        """A row for each value tried: as ``summarise_runs``, and whether it ``meets`` the goal."""
        summary = summarise_runs(self.runs)
        return summary.assign(meets=summary[self.goal.metric].map(self.goal.met_by))

    def answer(self) -> list[str]:
        """The verdict, and what qualifies it, in sentences."""
        return [*self._verdict(), *self._remarks()]

    def to_dict(self) -> dict[str, Any]:
        """Everything, ready for JSON. ``side``, ``low`` and ``high`` are the first threshold's."""
        thresholds = list(map(asdict, self.thresholds))
        first = thresholds[0] if thresholds else {}
        return {
            **runs_document("requirement", self.runs),
            "warnings": cautions_at_answer(self),
            "key": self.key,
            "goal": asdict(self.goal),
            "status": self.status,
            "threshold": self.threshold,
            **{name: first.get(name) for name in ("side", "low", "high")},
            "thresholds": thresholds,
            "monotonic": self.monotonic,
            "answer": self.answer(),
        }

    def __str__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        return as_html([*self._blocks(), *cautions_at_answer(self)])

    def _blocks(self) -> list[Block]:
        sheet, seeds = trial_sheet(self), counted(self.runs["seed"].nunique(), "seed")
        return [
            *self.answer(),
            "",
            f"Each value had {seeds}, on the {self.runs.attrs['engine']} engine.",
            *setting_notes(self.runs),
            sheet.table(),
            *legend([sheet]),
        ]

    def _verdict(self) -> Iterator[str]:
        tried = f"from {_value(self.trials[0].value)} to {_value(self.trials[-1].value)}"
        if self.status == "always met":
            yield f"{self.goal} is met at every {self.key} that was tried, {tried}."
        elif self.status == "out of reach":
            yield f"{self.goal} is out of reach with {self.key} {tried}. {self._nearest()}"
        else:
            by_value = sorted(self.thresholds, key=lambda threshold: threshold.value)
            words = [_threshold(threshold) for threshold in by_value]
            joints = ["", *(" and " if t.side == "at most" else ", or " for t in by_value[1:])]
            needs = "".join(map(str.__add__, joints, words))
            yield f"For {self.goal}, {self.key} must be {needs}."

    def _nearest(self) -> str:
        if (best := _nearest_trial(self)) is None:
            return "The metric is undefined in every run."
        return f"The nearest is {number(best.mean)}, at {_value(best.value)}."

    def _remarks(self) -> Iterator[str]:
        if not self.monotonic:
            yield (
                f"{self.goal.metric} is not monotonic in {self.key}: it both rises and falls, so "
                "the goal may also be met, or missed, between the values tried and beyond them."
            )
        undefined = sum(math.isnan(trial.mean) for trial in self.trials)
        if 0 < undefined < len(self.trials):
            yield (
                f"The metric is undefined at {counted(undefined, 'value')}, where the goal counts "
                "as missed."
            )
        if self.runs["seed"].nunique() == 1:
            yield "One seed gives no interval; use more seeds."
        elif any(found.low is None or found.high is None for found in self.thresholds):
            yield "The runs scatter too much to bound it; use more seeds or a longer duration_s."
        elif not self.thresholds and any(t.low < self.goal.value < t.high for t in self.trials):
            yield "The goal lies within some of the intervals, so more seeds could change this."


def trial_sheet(found: Requirement) -> Sheet:
    """The goal's metric at each value tried, and whether it meets the goal."""
    return Sheet.of(found.table(), [found.key], [metric_named(found.goal.metric)])


def cautions_at_answer(found: Requirement) -> list[str]:
    """The search strays into absurd values, so only those that its answer rests on count."""
    values = [point.value for point in found.thresholds or [_nearest_trial(found)] if point]
    runs = found.runs[found.runs[found.key].isin(values)] if values else found.runs
    return [*cautions(runs, summarise_runs(runs)), *empty_demands(runs)]


def _nearest_trial(found: Requirement) -> Trial | None:
    defined = (trial for trial in found.trials if not math.isnan(trial.mean))
    return min(defined, key=lambda trial: abs(trial.mean - found.goal.value), default=None)


def _threshold(found: Threshold) -> str:
    text = f"{found.side} {_value(found.value)}"
    if found.low is None and found.high is None:
        return text
    known = [end for end in (found.low, found.value, found.high) if end is not None]
    spread = max(known) - min(known)
    decimals = 1 - math.floor(math.log10(spread)) if spread else 0
    low, high = (
        "unknown" if end is None else _value(round(end, max(0, decimals)))
        for end in (found.low, found.high)
    )
    return f"{text} (95% interval: {low} to {high})"


def _value(value: float) -> str:
    return f"{value:.10g}"

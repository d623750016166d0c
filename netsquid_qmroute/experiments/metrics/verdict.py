"""Which variant of a comparison wins, if any does."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from .cells import Cell, gap_cell, shown_unit
from .confidence import KEPT, KEY_RATE, RATE, margin_95, metric_named, seeds_by_variant
from .definitions import Metric
from .run_tables import has_unlike_main_paths, variant_keys, whole_runs
from .value_labels import value_text, with_labels

if TYPE_CHECKING:
    import pandas as pd

_LONGEST_LIST = 50


def verdicts(runs: pd.DataFrame, summary: pd.DataFrame) -> list[str]:
    """A sentence for each metric that decides.

    A winner is ahead of every other variant by more than chance, seed by seed.
    """
    runs, summary, keys = whole_runs(runs), whole_runs(summary), variant_keys(runs)
    if not keys or len(summary) < 2:
        return []
    by_seed = seeds_by_variant(with_labels(runs, keys), keys)
    variants = {_name(keys, values): rows for values, rows in by_seed.items()}
    is_doubtful = "few_failures" in summary and summary["few_failures"].any()
    found = [_verdict(metric, variants, is_doubtful) for metric in _deciding(runs)]
    return list(filter(None, found)) or ["There are too few runs to name a winner."]


def _deciding(runs: pd.DataFrame) -> list[Metric]:
    """What the scenario asks for, and how it fares under failures. More of each is better."""
    objective = runs.attrs.get("scenario", {}).get("routing", {}).get("objective")
    rate = KEY_RATE if objective == "key" else RATE
    names = [rate, "completed_share"]
    if has_unlike_main_paths(runs):
        names.append(KEPT[rate][1].name)
    if runs["outages"].any():
        names.append("availability")
    return [metric_named(name) for name in names if name in runs]


def _verdict(metric: Metric, variants: Mapping[str, pd.DataFrame], is_doubtful: bool) -> str:
    figures = {name: rows[metric.name] for name, rows in variants.items()}
    judged = [name for name, seeds in figures.items() if seeds.count() > 1]
    if len(judged) < 2:
        return ""
    best, *others = sorted(judged, key=lambda name: -figures[name].mean())
    leads = {name: _lead(figures[best] - figures[name], metric) for name in others}
    # Where runs failed, the seeds that two variants share can favour the lower mean.
    close = [name for name, gap in leads.items() if not gap.beyond_chance or (gap.value or 0) < 0]
    what, lead = metric.label.lower().partition(" (")[0], leads[others[0]]
    amount = f"{lead.text.lstrip('+')} {lead.remark} {shown_unit(metric)[1].lstrip('1')}".strip()
    if close:
        text = f"No clear winner in {what}: {best} is not clearly ahead of {_listed(close)}"
        if behind := [name for name in others if name not in close]:
            text += f", but it leads {_listed(behind, 'and')}"
    elif is_doubtful:
        text = f"No clear winner in {what}: {best} leads, but on too few failures to be sure"
    else:
        text = f"In {what}, {best} wins: it leads {others[0]} by {amount}"
    unjudged = [name for name in figures if name not in judged]
    return f"{text} (too few runs to judge {_listed(unjudged)})." if unjudged else f"{text}."


def _lead(gaps: pd.Series, metric: Metric) -> Cell:
    if gaps.count() < 2:
        return Cell("undefined")
    mean, margin = float(gaps.mean()), float(margin_95(gaps.std(), gaps.count()))
    ends = {"": mean, "_low": mean - margin, "_high": mean + margin}
    return gap_cell({metric.name + end: value for end, value in ends.items()}, metric)


def _name(keys: Sequence[str], values: Sequence[Any]) -> str:
    name = ", ".join(map(value_text, values))
    if "," in name:
        return f"({name})"
    return name if isinstance(values[0], str) and name[:1].isalpha() else f"{keys[0]}={name}"


def _listed(names: Sequence[str], word: str = "or") -> str:
    text = f" {word} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
    return f"{len(names):,} others" if names[1:] and len(text) > _LONGEST_LIST else text

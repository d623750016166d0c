"""A metric along a key, with its goal and the threshold that ``require`` found."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...experiments.require.requirement import Requirement
from .. import style
from . import groups
from .intervals import draw_sweep


def plot_requirement(requirement: Requirement, ax: Axes | None = None) -> Axes:
    """Plot the metric at each value tried, the goal, and each threshold with its 95% interval."""
    goal, summary = requirement.goal, requirement.table()
    ax, means = style.axes_or_new(ax, 6.0, 3.2), groups.estimates(summary, goal.metric)
    entries = draw_sweep(ax, summary, means, np.arange(len(summary)), requirement.key, [])
    level = goal.value / means.size
    if level > 0 or ax.get_yscale() == "linear":
        bottom, top = ax.get_ylim()
        room = 0.04 * abs(level - bottom)
        ax.axhline(level, color=style.INK, linestyle="--", linewidth=1, gid="goal")
        ax.set_ylim(min(bottom, level - room if level > room else level), max(top, level + room))
        label = groups.typeset(f"goal: {goal.comparison} {level:.10g}")
        entries.append((Line2D([], [], color=style.INK, linestyle="--"), label))
    first, last, colour = requirement.trials[0].value, requirement.trials[-1].value, style.SERIES[1]
    for found in requirement.thresholds:
        low = first if found.low is None else found.low
        ax.axvspan(low, last if found.high is None else found.high, color=colour, alpha=0.25, lw=0)
        ax.axvline(found.value, color=colour, linewidth=1.4, gid="threshold")
        entries.append((Patch(color=colour, alpha=0.6), f"{found.side} {found.value:.10g}"))
    if entries:
        style.legend_above(ax, entries)
    return ax

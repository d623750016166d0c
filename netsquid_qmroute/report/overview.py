"""A run, or runs on one network, in one picture."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..engines.result import Result
from . import style
from .captions import headline, title_of
from .charts.series import plot_fidelity, plot_rate
from .network_map.maps import plot_map
from .wording import engine_note


def run_figure(result: Result) -> Figure:
    """The map with the paths and failures, beside delivered pairs and fidelity over time."""
    with style.house_style():
        figure = style.NotebookFigure(figsize=(11, 5.8), dpi=150)
        # Fixed places, because a layout engine would draw everything twice.
        plot_map(result, figure.add_axes((0.045, 0.085, 0.41, 0.745)))
        rate = plot_rate(result, figure.add_axes((0.535, 0.505, 0.44, 0.295)))
        fidelity = plot_fidelity(result, figure.add_axes((0.535, 0.115, 0.44, 0.295)))
        fidelity.set_xlabel(rate.get_xlabel())
        rate.set_xlabel("")
        if (legend := fidelity.get_legend()) and _keys(fidelity)[:1] == _keys(rate)[:1]:
            legend.remove()
        figure.align_ylabels([rate, fidelity])
        title, summary = title_of(result), headline(result)
        figure.text(0.02, 0.94, title, fontsize=15, fontweight="bold", **style.literal(title))
        size = min(11.0, 1350 / len(summary))
        figure.text(0.02, 0.895, summary, fontsize=size, **style.literal(summary))
        origin = engine_note(result.conditions.engine, result.conditions.version)
        figure.text(0.98, 0.015, origin, ha="right", fontsize=7, color=style.MUTED)
    return figure


def side_by_side_figure(titled: Mapping[str, Result]) -> Figure:
    """A column for each run: its map, and its rate and fidelity on the scales of the others."""
    first, width = next(iter(titled.values())), 1 / len(titled)
    with style.house_style():
        figure = style.NotebookFigure(figsize=(6 * len(titled), 9.6), dpi=150)
        rates, fidelities = [], []
        # Fixed places, because a layout engine would draw everything twice.
        for index, (title, result) in enumerate(titled.items()):
            left, across = (index + 0.13) * width, 0.82 * width
            figure.text(left, 0.925, title, fontsize=13, fontweight="bold", **style.literal(title))
            summary = textwrap.fill(headline(result), 78)
            figure.text(left, 0.917, summary, fontsize=9, va="top", **style.literal(summary))
            plot_map(result, figure.add_axes((left, 0.465, across, 0.4)))
            rates.append(plot_rate(result, figure.add_axes((left, 0.225, across, 0.17))))
            fidelities.append(plot_fidelity(result, figure.add_axes((left, 0.06, across, 0.11))))
            fidelities[-1].set_xlabel(rates[-1].get_xlabel())
            rates[-1].set_xlabel("")
            figure.align_ylabels([rates[-1], fidelities[-1]])
        for row in (rates, fidelities):
            lows, highs = zip(*(ax.get_ylim() for ax in row), strict=True)
            for ax in row:
                ax.set_ylim(min(lows), max(highs))
        title = title_of(first)
        figure.text(
            0.13 * width, 0.965, title, fontsize=16, fontweight="bold", **style.literal(title)
        )
        origin = engine_note(first.conditions.engine, first.conditions.version)
        figure.text(0.98, 0.965, origin, ha="right", fontsize=7, color=style.MUTED)
    return figure


def _keys(ax: Axes) -> list[str]:
    """Two plots with a line for each demand begin their legends alike, and need only one."""
    legend = ax.get_legend()
    return [text.get_text() for text in legend.get_texts()] if legend else []

"""A run in one picture."""

from __future__ import annotations

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..engines.result import Result
from . import style
from .captions import headline, title_of
from .maps import plot_map
from .series import plot_fidelity, plot_rate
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


def _keys(ax: Axes) -> list[str]:
    """Two plots with a line for each demand begin their legends alike, and need only one."""
    legend = ax.get_legend()
    return [text.get_text() for text in legend.get_texts()] if legend else []

"""A run in one picture."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from . import style
from .maps import plot_map
from .series import plot_fidelity, plot_rate
from .story import engine_note, headline, title_of

if TYPE_CHECKING:
    from ..experiments.result import Result


def run_figure(result: Result) -> Figure:
    """The map with the paths and failures, beside delivered pairs and fidelity over time."""
    with style.house_style():
        figure = Figure(figsize=(11, 5.8), dpi=150)
        # Fixed places, because a layout engine would draw everything twice.
        plot_map(result, figure.add_axes((0.045, 0.085, 0.41, 0.745)))
        rate = plot_rate(result, figure.add_axes((0.535, 0.505, 0.44, 0.295)))
        fidelity = plot_fidelity(result, figure.add_axes((0.535, 0.115, 0.44, 0.295)))
        fidelity.set_xlabel(rate.get_xlabel())
        rate.set_xlabel("")
        figure.align_ylabels([rate, fidelity])
        title, summary = title_of(result), headline(result)
        figure.text(0.02, 0.94, title, fontsize=15, fontweight="bold", **style.literal(title))
        size = min(11.0, 1350 / len(summary))
        figure.text(0.02, 0.895, summary, fontsize=size, **style.literal(summary))
        origin = engine_note(result["engine"], result["version"])
        figure.text(0.98, 0.015, origin, ha="right", fontsize=7, color=style.MUTED)
    return figure

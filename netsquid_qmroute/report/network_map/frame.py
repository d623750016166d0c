"""The ground of a map: its extent, its meridians and parallels, and its note."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator

from .. import style
from .layout import Layout, Points


def draw_frame(ax: Axes, layout: Layout) -> None:
    """Make the axes a map that holds this layout."""
    ax.set_facecolor(style.PANEL)
    ax.spines[:].set_visible(False)
    if len(layout.points):
        _take_in(ax, layout.points, 0.05)
    ax.margins(0.04)
    ax.set_aspect("equal", adjustable="datalim")
    if layout.x_per_degree is None:
        ax.set(xticks=[], yticks=[])
    else:
        for axis, scale, letters in ((ax.xaxis, layout.x_per_degree, "EW"), (ax.yaxis, 1.0, "NS")):
            graticule = _Graticule(scale, letters)
            axis.set_major_locator(graticule)
            axis.set_major_formatter(FuncFormatter(graticule.name))
        ax.xaxis.tick_top()
        ax.tick_params(length=0, labelsize=7, labelcolor=style.MUTED)
        ax.grid(color="white", linewidth=1.0)
        ax.set_axisbelow(True)
    if layout.note:
        placing: dict[str, Any] = {"transform": ax.transAxes, "va": "bottom", "in_layout": False}
        ax.text(0.012, 0.01, layout.note, fontsize="x-small", color=style.MUTED, **placing)


def zoom_in(ax: Axes, layout: Layout, points: Points) -> None:
    """Once all is drawn, show only the surroundings of these points, if they lie close together."""
    if len(points) and 0 < np.ptp(points, axis=0).max() < np.ptp(layout.points, axis=0).max() / 2:
        ax.ignore_existing_data_limits = True
        _take_in(ax, points, 0.15)
        ax.autoscale_view()


def _take_in(ax: Axes, points: Points, margin_share: float) -> None:
    low, high = points.min(axis=0), points.max(axis=0)
    margin = margin_share * ((high - low).max() or 1.0)
    ax.update_datalim([low - margin, high + margin])


class _Graticule(Locator):
    """Round meridians or parallels, on an axis with ``scale`` units to the degree."""

    def __init__(self, scale: float, letters: str) -> None:
        self._scale, self._letters = scale, letters

    def __call__(self) -> list[float]:
        assert self.axis is not None
        low, high = np.divide(self.axis.get_view_interval(), self._scale)
        # Steps that divide 360, since a longitude may be drawn a whole turn on.
        steps = [1, 2, 5, 10] if high - low < 100 else [3, 6]
        degrees = MaxNLocator(5 if high - low < 300 else 8, steps=steps).tick_values(low, high)
        return [d * self._scale for d in degrees if self._letters == "EW" or abs(d) <= 90]

    def name(self, value: float, _position: int | None = None) -> str:
        degrees = round((float(value) / self._scale + 180) % 360 - 180, 6)
        return f"{abs(degrees):g}°{self._letters[degrees < 0] if degrees % 180 else ''}"

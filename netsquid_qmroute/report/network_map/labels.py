"""Node names on a map, kept clear of each other and of the paths."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase

from ..style import literal
from ..wording import shortened
from .layout import Points

# The sides of a node where its name may go, the best first.
_SIDES = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)], float)
_SAMPLES = np.linspace(0, 1, 25)[:, None, None]


@dataclass(frozen=True)
class Label:
    """A name at a point, ``gap`` points away. Unless ``needed``, it shows only where it fits."""

    name: str
    point: tuple[float, float]
    colour: str
    gap: float
    needed: bool


class Labels(Artist):
    """Places names at each drawing, since only then is the size of the map known.

    Earlier labels get the better places. ``segments`` and ``nodes`` are what to keep off.
    """

    zorder = 0

    def __init__(self, ax: Axes, labels: Sequence[Label], segments: Points, nodes: Points) -> None:
        super().__init__()
        self.set_in_layout(False)
        self._ax, self._labels, self._nodes = ax, labels, nodes
        self._on_paths = (segments[:, 0] * _SAMPLES + segments[:, 1] * (1 - _SAMPLES)).reshape(
            -1, 2
        )
        self._texts = [
            ax.annotate(
                shortened(label.name),
                label.point,
                (0, 0),
                textcoords="offset points",
                ha="center",
                va="center",
                color=label.colour,
                fontsize="medium" if label.needed else "small",
                fontweight="bold" if label.needed else "normal",
                bbox={
                    "boxstyle": "round,pad=0.12",
                    "fc": ax.get_facecolor(),
                    "lw": 0,
                    "alpha": 0.8,
                },
                zorder=9,
                in_layout=False,
                **literal(label.name),
            )
            for label in labels
        ]

    def draw(self, renderer: RendererBase) -> None:
        """Move each name to its least crowded side. The axes then draw them."""
        to_pixels, frame = self._ax.transData.transform, self._ax.bbox
        pixels = float(np.asarray(renderer.points_to_pixels(1.0)))
        on_paths, nodes = to_pixels(self._on_paths), to_pixels(self._nodes)
        named = to_pixels([label.point for label in self._labels] or np.empty((0, 2)))
        taken, taken_halves = np.empty((0, 2)), np.empty((0, 2))
        for label, text, anchor in zip(self._labels, self._texts, named, strict=True):
            text.set_visible(True)
            half = np.array(text.get_window_extent(renderer).size) / 2 + pixels
            offsets = _SIDES * (half + label.gap * pixels / np.abs(_SIDES).sum(axis=1)[:, None])
            centres = anchor + offsets
            outside = ((centres - half < frame.min) | (centres + half > frame.max)).any(axis=1)
            clashes = outside + _hits(centres, taken, half + taken_halves)
            clashes = clashes + _hits(centres, named, half + 1.5 * pixels)
            crowding = 3 * _hits(centres, on_paths, half) + 2 * _hits(centres, nodes, half)
            best = int(np.argmin(1000 * clashes + crowding))
            text.xyann = tuple(offsets[best] / pixels)
            text.set_visible(label.needed or not clashes[best])
            if text.get_visible():
                taken = np.vstack([taken, centres[best]])
                taken_halves = np.vstack([taken_halves, half])


def _hits(centres: Points, others: Points, reach: Points) -> Points:
    """For each centre, how many of the others lie within reach of it both ways."""
    return np.asarray((np.abs(centres[:, None] - others) < reach).all(axis=2).sum(axis=1))

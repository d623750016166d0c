"""The map of a network, with the paths of a plan or a run."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator

from ..network import Network, load_network
from . import style
from .labels import Label, Labels
from .layout import Layout, Points, layout_of
from .story import Record, chosen_demands, paths_of, victim

if TYPE_CHECKING:
    from ..experiments.result import Result
    from ..routing.plan import Plan

# Wider lines lie beneath, so paths that share a link all show.
_PATH_STYLES: dict[str, dict[str, Any]] = {
    "main": {"linewidth": 3.4, "linestyle": "-", "zorder": 3.0},
    "replacement": {"linewidth": 2.8, "linestyle": (0, (2.4, 0.9)), "zorder": 3.1},
    "detour": {"linewidth": 2.2, "linestyle": (0, (1, 0.9)), "zorder": 3.2},
}
_MOST_LABELS = 40
_MOST_BOLD_LABELS = 4
# Among more failures than this, those that stopped no pairs are drawn faintly.
_MOST_BOLD_FAILURES = 6
_MOST_NODES_ALL_NAMED = 30


@dataclass(frozen=True)
class _Overlay:
    hubs: Sequence[str] = ()
    paths: Sequence[tuple[str, Sequence[str]]] = ()
    ends: Sequence[str] = ()
    failures: Sequence[Record] = ()
    harmless: Sequence[Record] = ()


def plot_network(network: Any, ax: Axes | None = None, *, hubs: Iterable[str] = ()) -> Axes:
    """Draw a network, or anything that ``load_network`` takes, and mark the ``hubs``."""
    network = load_network(network)
    return _draw(network, _Overlay([network.require(name) for name in hubs]), ax)


def plot_plan(
    plan: Plan, network: Any, ax: Axes | None = None, *, hubs: Iterable[str] = ()
) -> Axes:
    """Draw a plan's main path and replacements on the network that it was made for."""
    network = load_network(network)
    for path in plan.paths:
        network.links_on(path)
    paths = [("main", plan.main), *(("replacement", path) for path in plan.replacements)]
    marked = [network.require(name) for name in hubs]
    return _draw(network, _Overlay(marked, paths, (plan.main[0], plan.main[-1])), ax)


def plot_map(result: Result, ax: Axes | None = None, *, demand: int | None = None) -> Axes:
    """Draw a run's hubs, failures and paths: those of one ``demand``, or of all."""
    demands = chosen_demands(result, demand).values()
    paths = [path for entry in demands for path in paths_of(entry)]
    ends = [entry[key] for entry in demands for key in ("source", "target")]
    failures, harmless = result.failures, []
    if len(set(map(victim, failures))) > _MOST_BOLD_FAILURES:
        causes = {outage["failure"] for entry in demands for outage in entry["outages"]}
        harmless = [failure for index, failure in enumerate(failures) if index not in causes]
        failures = [failure for index, failure in enumerate(failures) if index in causes]
    return _draw(result.network, _Overlay(result["hubs"], paths, ends, failures, harmless), ax)


def _draw(network: Network, overlay: _Overlay, ax: Axes | None) -> Axes:
    ax, layout = style.axes_or_new(ax, 6.5, 6.0), layout_of(network)
    _frame(ax, layout)
    # Marks shrink as the nodes crowd: to about a third at 1,000.
    size = float(np.clip((50 / max(1, len(layout.points))) ** 0.35, 0.12, 1.3))
    _draw_background(ax, layout, size)
    entries = _draw_paths(ax, layout, overlay, size)
    entries += _draw_marks(ax, layout, overlay, size)
    segments = _segments(layout, (link for _, path in overlay.paths for link in pairwise(path)))
    ax.add_artist(Labels(ax, _labels(layout, overlay), segments[:2000], layout.points[:2000]))
    if entries:
        placing = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 0.3}
        columns = 4 if len(entries) > 5 or overlay.harmless else 5
        style.add_legend(ax, entries, ncols=columns, handletextpad=0.5, handlelength=1.6, **placing)
    return ax


def _frame(ax: Axes, layout: Layout) -> None:
    ax.set_facecolor(style.PANEL)
    ax.spines[:].set_visible(False)
    if len(layout.points):
        low, high = layout.points.min(axis=0), layout.points.max(axis=0)
        margin = 0.05 * ((high - low).max() or 1.0)
        ax.update_datalim([low - margin, high + margin])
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


def _draw_background(ax: Axes, layout: Layout, size: float) -> None:
    many = len(layout.ends) > style.MOST_VECTOR_MARKS
    # One line with gaps draws far quicker than a line for each link.
    for start in range(0, len(layout.ends), 1000):
        segments = layout.points[layout.ends[start : start + 1000]]
        gapped = np.pad(segments, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
        ax.plot(*gapped.T, color=style.FAINT, linewidth=0.8 * size, zorder=1, rasterized=many)
    look: dict[str, Any] = {"color": style.NODE, "mew": 0, "markersize": 4 * size, "zorder": 2}
    ax.plot(*layout.points.T, "o", rasterized=many, **look)


def _draw_paths(ax: Axes, layout: Layout, overlay: _Overlay, size: float) -> list[style.Entry]:
    entries: list[style.Entry] = []
    thinning = max(0.45, min(1.0, size**0.3, 2 / math.sqrt(len(overlay.paths) or 1)))
    planned: set[tuple[str, ...]] = set()
    for role, look in _PATH_STYLES.items():
        paths = [path for its_role, path in overlay.paths if its_role == role]
        own = {tuple(sorted(link)) for path in paths for link in pairwise(path)}
        # A detour shows only where it leaves the planned paths.
        links = sorted(own - planned if role == "detour" else own)
        planned |= own
        if links:
            look = {**look, "color": style.ROLE_COLOURS[role]}
            look["linewidth"] *= thinning
            ax.add_collection(LineCollection(list(_segments(layout, links)), gid=role, **look))
            entries.append((Line2D([], [], solid_capstyle="butt", **look), style.ROLE_LABELS[role]))
    return entries


def _draw_marks(ax: Axes, layout: Layout, overlay: _Overlay, size: float) -> list[style.Entry]:
    entries: list[style.Entry] = []

    def mark(label: str, points: Points, marker: str, width: float, **look: Any) -> None:
        if len(points):
            # The more marks of a kind, the smaller each.
            shrunk = width * max(0.3, min(1.0, (8 / len(points)) ** 0.25))
            look = {"mec": "white", "mew": 0.8, "marker": marker, "linestyle": "", **look}
            many = len(points) > style.MOST_VECTOR_MARKS
            thin = {**look, "mew": look["mew"] * shrunk / width}
            ax.plot(*points.T, markersize=shrunk, gid=label, rasterized=many, **thin)
            if label:
                entries.append((Line2D([], [], markersize=min(width, 8), **look), label))

    on_paths = _points(layout, (name for _, path in overlay.paths for name in path))
    mark("", on_paths, "o", 5.5 * size**0.4, mfc="white", mec=style.INK, mew=1.0, zorder=4)
    mark("end node", _points(layout, overlay.ends), "o", 10.5, mfc=style.INK, zorder=6)
    mark("hub", _points(layout, overlay.hubs), "D", 8 * size**0.5, mfc=style.MUTED, zorder=5)
    mark("failed", _points(layout, _failed(overlay.failures)), "X", 14, mfc=style.FAILURE, zorder=7)
    mark("cut link", _cuts(layout, overlay.failures), "x", 8, mec=style.FAILURE, mew=2.0, zorder=7)
    faint = np.vstack([_points(layout, _failed(overlay.harmless)), _cuts(layout, overlay.harmless)])
    mark("failed, no outage", faint, "x", 7, mec=style.FAILURE, mew=1.2, alpha=0.55, zorder=4.5)
    return entries


def _labels(layout: Layout, overlay: _Overlay) -> list[Label]:
    failed, ends = _failed(overlay.failures), list(dict.fromkeys(overlay.ends))
    bold = {name for group in (failed, ends) if len(group) <= _MOST_BOLD_LABELS for name in group}
    on_paths = [name for _, path in overlay.paths for name in path]
    if len(set(on_paths)) > _MOST_LABELS:
        on_paths = []
    groups = [
        (ends, style.INK, 7.0),
        (failed if len(failed) <= _MOST_LABELS // 2 else [], style.FAILURE, 8.0),
        (on_paths, style.INK, 5.0),
        (overlay.hubs if len(overlay.hubs) <= _MOST_LABELS // 2 else [], style.MUTED, 5.0),
        (layout.rows if len(layout.rows) <= _MOST_NODES_ALL_NAMED else [], style.MUTED, 4.0),
    ]
    if not overlay.paths and len(layout.rows) <= 2 * _MOST_LABELS:
        groups.append((layout.rows, style.MUTED, 3.0))
    labels: dict[str, Label] = {}
    for names, colour, gap in groups:
        for name in names:
            if name not in labels:
                x, y = layout.points[layout.rows[name]]
                labels[name] = Label(name, (x, y), colour, gap, name in bold)
    return list(labels.values())[: 2 * _MOST_LABELS]


def _failed(failures: Sequence[Record]) -> list[str]:
    return sorted({failure["node"] for failure in failures if failure["neighbour"] is None})


def _cuts(layout: Layout, failures: Sequence[Record]) -> Points:
    links = {(f["node"], f["neighbour"]) for f in failures if f["neighbour"] is not None}
    return np.asarray(_segments(layout, sorted(links)).mean(axis=1))


def _points(layout: Layout, names: Iterable[str]) -> Points:
    return layout.points[sorted({layout.rows[name] for name in names})]


def _segments(layout: Layout, links: Iterable[Sequence[str]]) -> Points:
    rows = [layout.rows[name] for link in links for name in link]
    return layout.points[rows].reshape(-1, 2, 2)

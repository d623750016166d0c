"""The map of a network, with the paths of a plan or a run."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.lines import Line2D

from ...engines.recording.records import FailureRecord
from ...engines.result import Result
from ...errors import InputError
from ...network import Network, load_network
from ...network.spanning import LinkEnds, links_of
from ...routing.plan import Plan
from .. import style
from ..recoveries import chosen_demands
from .frame import draw_frame
from .labels import Label, Labels
from .layout import Layout, Points, layout_of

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
    failures: Sequence[FailureRecord] = ()
    harmless: Sequence[FailureRecord] = ()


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
    paths = [(role, path) for entry in demands for path, role in entry.routes().items()]
    ends = [end for entry in demands for end in (entry.source, entry.target)]
    failures, harmless = list(result.findings.failures), []
    if len({failure.ends for failure in failures}) > _MOST_BOLD_FAILURES:
        causes = {outage.failure for entry in demands for outage in entry.outages}
        harmless = [failure for index, failure in enumerate(failures) if index not in causes]
        failures = [failure for index, failure in enumerate(failures) if index in causes]
    overlay = _Overlay(result.conditions.hubs, paths, ends, failures, harmless)
    return _draw(result.network, overlay, ax)


def plot_load(result: Result, ax: Axes | None = None) -> Axes:
    """Draw a run's network with each link coloured by its use. InputError if none was recorded."""
    if not result.findings.nodes:
        raise InputError(
            f"Release {result.conditions.version} saved this result, and did not record the use "
            "of links. Run its scenario again."
        )
    ax = _draw(result.network, _Overlay(result.conditions.hubs), ax)
    layout = layout_of(result.network)
    # The busiest go on top.
    used = sorted((link for link in result.findings.links if link.use), key=lambda link: link.use)
    uses = 100 * np.array([link.use for link in used])
    lines = LineCollection(
        list(segments_of(layout, ((link.a, link.b) for link in used))),
        array=uses,
        cmap=LinearSegmentedColormap.from_list("load", style.LOAD_COLOURS),
        linewidths=list((1.5 + uses / 30) * mark_size(layout) ** 0.5),
        capstyle="round",
        zorder=1.5,
        gid="load",
    )
    lines.set_clim(0, 100)
    ax.add_collection(lines)
    ax.figure.colorbar(lines, ax=ax, shrink=0.6, label="Use: lane time spent attempting (%)")
    return ax


def mark_size(layout: Layout) -> float:
    """Marks shrink as the sites crowd: to about a third at 1,000."""
    return float(np.clip((50 / max(1, len(layout.sites))) ** 0.35, 0.12, 1.3))


def _draw(network: Network, overlay: _Overlay, ax: Axes | None) -> Axes:
    ax, layout = style.axes_or_new(ax, 6.5, 6.0), layout_of(network)
    draw_frame(ax, layout)
    size = mark_size(layout)
    draw_background(ax, layout, size)
    entries = _draw_paths(ax, layout, overlay, size)
    entries += _draw_marks(ax, layout, overlay, size)
    segments = segments_of(layout, (link for _, path in overlay.paths for link in pairwise(path)))
    ax.add_artist(Labels(ax, _labels(layout, overlay), segments[:2000], layout.points[:2000]))
    if entries:
        placing = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 0.3}
        columns = 4 if len(entries) > 5 or overlay.harmless else 5
        style.add_legend(ax, entries, ncols=columns, handletextpad=0.5, handlelength=1.6, **placing)
    return ax


def draw_background(ax: Axes, layout: Layout, size: float) -> None:
    """Every link and node, in grey."""
    many = len(layout.ends) > style.MOST_VECTOR_MARKS
    # One line with gaps draws far quicker than a line for each link.
    for start in range(0, len(layout.ends), 1000):
        segments = layout.points[layout.ends[start : start + 1000]]
        gapped = np.pad(segments, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
        ax.plot(*gapped.T, color=style.FAINT, linewidth=0.8 * size, zorder=1, rasterized=many)
    look: dict[str, Any] = {"color": style.NODE, "mew": 0, "zorder": 2, "rasterized": many}
    ax.plot(*points_of(layout, layout.sites).T, "o", markersize=4 * size, **look)
    if added := layout.rows.keys() - layout.sites:
        ax.plot(*points_of(layout, added).T, "o", markersize=2 * size, gid="repeaters", **look)


def _draw_paths(ax: Axes, layout: Layout, overlay: _Overlay, size: float) -> list[style.Entry]:
    entries: list[style.Entry] = []
    thinning = max(0.45, min(1.0, size**0.3, 2 / math.sqrt(len(overlay.paths) or 1)))
    planned: set[LinkEnds] = set()
    for role, look in _PATH_STYLES.items():
        paths = [path for its_role, path in overlay.paths if its_role == role]
        own = {link for path in paths for link in links_of(path)}
        # A detour shows only where it leaves the planned paths.
        links = sorted(own - planned if role == "detour" else own)
        planned |= own
        if links:
            look = {**look, "color": style.ROLE_COLOURS[role]}
            look["linewidth"] *= thinning
            ax.add_collection(LineCollection(list(segments_of(layout, links)), gid=role, **look))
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

    on_paths = {name for _, path in overlay.paths for name in path}
    for names, width in ((on_paths & layout.sites, 5.5), (on_paths - layout.sites, 3.2)):
        stops = points_of(layout, names)
        mark(
            "", stops, "o", width * size**0.4, mfc="white", mec=style.INK, mew=width / 5.5, zorder=4
        )
    mark("end node", points_of(layout, overlay.ends), "o", 10.5, mfc=style.INK, zorder=6)
    mark("hub", points_of(layout, overlay.hubs), "D", 8 * size**0.5, mfc=style.MUTED, zorder=5)
    mark(
        "failed", points_of(layout, _failed(overlay.failures)), "X", 14, mfc=style.FAILURE, zorder=7
    )
    for kind, label, marker in (("link", "cut link", "x"), ("degraded", "degraded link", "s")):
        points = _cuts(layout, [failure for failure in overlay.failures if failure.kind == kind])
        mark(label, points, marker, 8, mec=style.FAILURE, mfc="none", mew=2.0, zorder=7)
    faint = np.vstack(
        [points_of(layout, _failed(overlay.harmless)), _cuts(layout, overlay.harmless)]
    )
    mark("failed, no outage", faint, "x", 7, mec=style.FAILURE, mew=1.2, alpha=0.55, zorder=4.5)
    return entries


def _labels(layout: Layout, overlay: _Overlay) -> list[Label]:
    failed, ends = _failed(overlay.failures), list(dict.fromkeys(overlay.ends))
    bold = {name for group in (failed, ends) if len(group) <= _MOST_BOLD_LABELS for name in group}
    on_paths = [name for _, path in overlay.paths for name in path if name in layout.sites]
    sites = sorted(layout.sites)
    if len(set(on_paths)) > _MOST_LABELS:
        on_paths = []
    groups = [
        (ends, style.INK, 7.0),
        (failed if len(failed) <= _MOST_LABELS // 2 else [], style.FAILURE, 8.0),
        (on_paths, style.INK, 5.0),
        (overlay.hubs if len(overlay.hubs) <= _MOST_LABELS // 2 else [], style.MUTED, 5.0),
        (sites if len(sites) <= _MOST_NODES_ALL_NAMED else [], style.MUTED, 4.0),
    ]
    if not overlay.paths and len(sites) <= 2 * _MOST_LABELS:
        groups.append((sites, style.MUTED, 3.0))
    labels: dict[str, Label] = {}
    for names, colour, gap in groups:
        for name in names:
            if name not in labels:
                x, y = layout.points[layout.rows[name]]
                labels[name] = Label(name, (x, y), colour, gap, name in bold)
    return list(labels.values())[: 2 * _MOST_LABELS]


def _failed(failures: Sequence[FailureRecord]) -> list[str]:
    return sorted({failure.node for failure in failures if failure.neighbour is None})


def _cuts(layout: Layout, failures: Sequence[FailureRecord]) -> Points:
    links = {(f.node, f.neighbour) for f in failures if f.neighbour is not None}
    return np.asarray(segments_of(layout, sorted(links)).mean(axis=1))


def points_of(layout: Layout, names: Iterable[str]) -> Points:
    """The places of some nodes, each once and in name order."""
    return layout.points[sorted({layout.rows[name] for name in names})]


def segments_of(layout: Layout, links: Iterable[Sequence[str]]) -> Points:
    """The two end points of each link."""
    rows = [layout.rows[name] for link in links for name in link]
    return layout.points[rows].reshape(-1, 2, 2)

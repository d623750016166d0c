"""The map and the page of what ``assess`` found."""

from __future__ import annotations

import os
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle

from ..experiments.assess.assessment import Assessment, Loss
from ..experiments.assess.parts import whole_links
from ..network.spanning import LinkEnds, links_of
from ..phrases import counted
from ..version import __version__
from . import style
from .files import report_folder
from .network_map.frame import draw_frame, zoom_in
from .network_map.labels import Label, Labels
from .network_map.layout import Layout, layout_of
from .network_map.maps import draw_background, mark_size, points_of, segments_of
from .wording import engine_note, number, shortened

_MOST_BARS = 12
_MOST_BOLD_LABELS, _MOST_LABELS = 3, 40
_MOST_RISKS, _MOST_UPGRADES = 3, 3
_RISK_COLOURS = (style.SERIES[0], style.SERIES[3], style.MUTED)
_UPGRADE_COLOUR = "#a6e0c8"


def plot_assessment(assessment: Assessment, ax: Axes | None = None) -> Axes:
    """Draw the network with each repeater and link coloured by what its failure would cost.

    The worst shared risks are shaded, and so are the best links for more memories. Where the
    demands use a small part of the network, the map shows that part.
    """
    ax, layout = style.axes_or_new(ax, 7.0, 6.0), layout_of(assessment.network)
    draw_frame(ax, layout)
    size = mark_size(layout)
    draw_background(ax, layout, size)
    # The worst go on top.
    harmful = [loss for loss in reversed(assessment.losses) if loss.ranked_per_s > 0]
    colours = LinearSegmentedColormap.from_list("loss", style.LOAD_COLOURS)
    scale = ScalarMappable(Normalize(0, harmful[-1].ranked_per_s if harmful else 1), colours)
    by_kind = {
        kind: [loss for loss in harmful if loss.part.kind == kind]
        for kind in ("link", "repeater", "risk")
    }
    links = _draw_links(ax, layout, assessment, by_kind["link"], scale, size)
    _draw_repeaters(ax, layout, by_kind["repeater"], _ends(assessment), scale, size)
    entries = _draw_marks(ax, layout, assessment, size)
    entries += _draw_risks(ax, layout, assessment, by_kind["risk"][::-1][:_MOST_RISKS])
    reached = _reached(assessment)
    zoom_in(ax, layout, points_of(layout, reached))
    labels = _labels(layout, assessment, by_kind["repeater"][::-1], reached)
    ax.add_artist(Labels(ax, labels, segments_of(layout, links[-2000:]), layout.points[:2000]))
    placing = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 0.3}
    style.add_legend(ax, entries, ncols=min(3, len(entries)), handletextpad=0.5, **placing)
    if harmful:
        ticks = style.plain_numbers()
        ax.figure.colorbar(scale, ax=ax, shrink=0.6, label=_loss_label(assessment), format=ticks)
    return ax


def write_assessment_report(assessment: Assessment, out_dir: str | os.PathLike[str]) -> Path:
    """Write ``report.html`` and ``figures/`` for what ``assess`` found; return the page's path."""
    checked, (verdict, *remarks) = assessment.confirmation, assessment.answer()
    origin = f"netsquid-qmroute {__version__}, predicted"
    if checked:
        origin = f"{engine_note(checked.engine, __version__)} for the simulated figures"
    with report_folder(out_dir) as folder:
        the_map, bars = style.new_figure(6.6, 6.0), style.new_figure(4.4, 6.0)
        plot_assessment(assessment, the_map.add_subplot())
        _draw_bars(bars.add_subplot(), assessment)
        return folder.write_page(
            "assessment.html",
            assessment.scenario,
            title="Which failure hurts most?",
            headline=verdict,
            origin=origin,
            remarks=remarks,
            assessment=assessment,
            losses=assessment.loss_rows(assessment.losses),
            the_map=folder.show("map", the_map),
            bars=folder.show("losses", bars),
        )


def _loss_label(assessment: Assessment) -> str:
    return f"{assessment.ranking.unit.capitalize()}s/s lost after rerouting"


def _ends(assessment: Assessment) -> list[str]:
    return [name for demand in assessment.demands for name in (demand.source, demand.target)]


def _reached(assessment: Assessment) -> set[str]:
    """The nodes that the demands use, before any failure or after one."""
    routes = [demand.paths for demand in assessment.demands]
    routes += [paths for loss in assessment.losses for paths in loss.rerouted.values()]
    unfold = assessment.network.spanning.unfold
    used = {name for paths in set(routes) for path in paths for name in unfold(path)}
    return used.union(_ends(assessment))


def _spans(assessment: Assessment, losses: Sequence[Loss]) -> list[list[LinkEnds]]:
    """For each loss, the whole length of the links that it cuts."""
    pieces = ([(k.a, k.b) for k in spans] for spans in whole_links(assessment.network).values())
    whole = {ends: spans for spans in pieces for ends in spans}
    return [[span for ends in loss.part.links for span in whole[ends]] for loss in losses]


def _draw_links(
    ax: Axes,
    layout: Layout,
    assessment: Assessment,
    losses: Sequence[Loss],
    scale: ScalarMappable,
    size: float,
) -> list[LinkEnds]:
    spans = _spans(assessment, losses)
    links = [ends for pieces in spans for ends in pieces]
    lost = np.repeat([loss.ranked_per_s for loss in losses], np.array(list(map(len, spans)), int))
    widths = (1.6 + 3.4 * np.asarray(scale.norm(lost))) * size**0.5
    look: dict[str, Any] = {"capstyle": "round", "zorder": 1.5, "gid": "links"}
    lines = LineCollection(list(segments_of(layout, links)), linewidths=list(widths), **look)
    lines.set(array=lost, cmap=scale.cmap, norm=scale.norm)
    ax.add_collection(lines)
    return links


def _draw_repeaters(
    ax: Axes,
    layout: Layout,
    losses: Sequence[Loss],
    ends: Sequence[str],
    scale: ScalarMappable,
    size: float,
) -> None:
    lost = np.array([loss.ranked_per_s for loss in losses])
    points = layout.points[[layout.rows[loss.part.name] for loss in losses]]
    shrunk = np.array([0.25 if loss.part.along else 1.0 for loss in losses])
    areas = (35 + 130 * np.asarray(scale.norm(lost))) * shrunk * size
    look: dict[str, Any] = {"edgecolors": "white", "linewidths": 0.7, "gid": "losses"}
    look |= {"cmap": scale.cmap, "norm": scale.norm, "zorder": 4}
    marks = ax.scatter(points[:, 0], points[:, 1], areas, lost, **look)
    shapes = (MarkerStyle("s" if loss.part.name in ends else "o") for loss in losses)
    marks.set_paths([shape.get_path().transformed(shape.get_transform()) for shape in shapes])


def _draw_marks(ax: Axes, layout: Layout, assessment: Assessment, size: float) -> list[style.Entry]:
    """All of these lie under the losses, so that they hide no colour."""
    look: dict[str, Any] = {"linestyle": "", "marker": "s", "mfc": "white", "mec": style.MUTED}
    ends = points_of(layout, set(_ends(assessment)))
    ax.plot(*ends.T, markersize=4.5 * size**0.5, mew=0.9, zorder=3, gid="ends", **look)
    entries: list[style.Entry] = [(Line2D([], [], markersize=5.5, **look), "end node")]
    used = (path for demand in assessment.demands for path in demand.paths)
    segments = segments_of(layout, sorted({link for path in used for link in links_of(path)}))
    line: dict[str, Any] = {"color": style.MUTED, "linewidth": 1.5 * size**0.5, "zorder": 1.3}
    ax.add_collection(LineCollection(list(segments), gid="in use", **line))
    entries.append((Line2D([], [], **line), "in use, but no loss"))
    if best := assessment.upgrades[:_MOST_UPGRADES]:
        paths = (assessment.network.expand((upgrade.a, upgrade.b)) for upgrade in best)
        spans = list(segments_of(layout, [span for path in paths for span in pairwise(path)]))
        glow: dict[str, Any] = {"color": _UPGRADE_COLOUR, "zorder": 0.9}
        ax.add_collection(
            LineCollection(
                spans, linewidths=17 * size**0.5, capstyle="round", gid="upgrades", **glow
            )
        )
        entries.append(
            (Line2D([], [], linewidth=7, solid_capstyle="butt", **glow), "add memories here")
        )
    return entries


def _draw_risks(
    ax: Axes, layout: Layout, assessment: Assessment, losses: Sequence[Loss]
) -> list[style.Entry]:
    entries: list[style.Entry] = []
    for loss, spans, colour in zip(losses, _spans(assessment, losses), _RISK_COLOURS, strict=False):
        look: dict[str, Any] = {"color": colour, "alpha": 0.3, "zorder": 1.2, "gid": "risk"}
        segments = list(segments_of(layout, spans))
        ax.add_collection(LineCollection(segments, linewidths=12, capstyle="round", **look))
        ax.plot(*points_of(layout, loss.part.nodes).T, "o", markersize=21, mew=0, **look)
        label = f"risk {shortened(loss.part.name, 20)}: {number(loss.ranked_per_s)}"
        entries.append((Line2D([], [], linewidth=7, solid_capstyle="butt", **look), label))
    return entries


def _labels(
    layout: Layout, assessment: Assessment, repeaters: Sequence[Loss], reached: set[str]
) -> list[Label]:
    worst = [loss.part.name for loss in repeaters if not loss.part.along]
    others = sorted(
        name for name in layout.sites if len(layout.sites) <= _MOST_LABELS or name in reached
    )
    labels: dict[str, Label] = {}
    for name in (*worst[:_MOST_BARS], *_ends(assessment), *worst, *others):
        x, y = layout.points[layout.rows[name]]
        colour = style.INK if name in worst else style.MUTED
        gap = 7.0 if name in worst else 4.0
        labels.setdefault(name, Label(name, (x, y), colour, gap, name in worst[:_MOST_BOLD_LABELS]))
    return list(labels.values())[:_MOST_LABELS]


def _draw_bars(ax: Axes, assessment: Assessment) -> None:
    losses, checked = assessment.leading(_MOST_BARS), assessment.ranking.checked
    style.tidy(ax, "x")
    if not losses:
        style.explain(ax, assessment.answer()[0])
        return
    lost = [loss.ranked_per_s for loss in losses]
    bars = ax.barh(range(len(losses)), lost, height=0.6, color=style.SERIES[0])
    names = [f"{loss.part.kind} {shortened(loss.part.name)}" for loss in losses]
    for row, loss in enumerate(losses):
        if loss.cut_off:
            names[row] += f"\ncuts off {counted(len(loss.cut_off), 'demand')}"
        if seen := checked and checked.lost.get(loss.part):
            margin = None if seen.high is None else seen.high - seen.per_s
            ax.errorbar(seen.per_s, row, xerr=margin, fmt="o", color=style.INK, mfc="white")
    if checked:
        dot = Line2D([], [], marker="o", color=style.INK, mfc="white")
        style.legend_above(ax, [(bars[0], "predicted"), (dot, "simulated, with its 95% interval")])
    ax.set_yticks(range(len(losses)), names, **style.literal(*names))
    ax.set_ylim(max(len(losses), _MOST_BARS / 2) - 0.4, -0.6)
    ax.set_xlabel(_loss_label(assessment).replace(" after", "\nafter"))
    ax.locator_params(axis="x", nbins=4)
    ax.xaxis.set_major_formatter(style.plain_numbers())

"""The report of one run."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..engines.result import Result
from ..engines.result.moments import time_in_words
from ..engines.result.summary import (
    FEW_DEMANDS,
    attachment_note,
    figures_of,
    release_note,
    requests_in_words,
    share_of,
)
from ..phrases import scale_note
from .captions import headline, title_of, worst_off
from .page import cleared_folder, write_page
from .recoveries import floors, recoveries, time_out_s
from .replay import replay_of
from .wording import engine_note, victim

if TYPE_CHECKING:
    from .files import Folder, Picture


def write_run_report(
    result: Result, out_dir: str | os.PathLike[str], *, figures: bool = True
) -> Path:
    """Write ``report.html`` and ``figures/`` into a folder, and return the page's path.

    Without ``figures`` it writes the page alone, which is much quicker.
    """
    contents = _contents(result)
    if not figures:
        with cleared_folder(out_dir) as path:
            return write_page(path, "run.html", result.settings, pictures={}, **contents)
    from .files import report_folder

    with report_folder(out_dir) as folder:
        pictures = _draw_figures(result, folder, contents)
        return folder.write_page("run.html", result.settings, pictures=pictures, **contents)


def _contents(result: Result) -> dict[str, Any]:
    conditions, found, outages = result.conditions, result.findings, recoveries(result)
    return {
        "title": title_of(result),
        "headline": headline(result),
        "origin": engine_note(conditions.engine, conditions.version),
        "network": result.network,
        "conditions": conditions,
        "found": found,
        "scale_note": scale_note(conditions.length_scale),
        "release_note": release_note(conditions.version),
        "attachment_note": attachment_note(conditions.attached),
        "few": len(found.demands) <= FEW_DEMANDS,
        "outages": outages,
        "floors": [floors(result, outage) for outage in outages],
        "replay": replay_of(result),
        "worst_off": worst_off(found.demands),
        **{
            helper.__name__: helper
            for helper in (
                figures_of,
                requests_in_words,
                share_of,
                time_in_words,
                time_out_s,
                victim,
            )
        },
    }


def _draw_figures(result: Result, folder: Folder, contents: dict[str, Any]) -> dict[str, Picture]:
    """Save every figure, and return those that the page shows."""
    from . import overview, style
    from .charts import series, timelines
    from .network_map import maps

    def alone(plot: Any, width: float, height: float) -> Any:
        return plot(result, style.new_figure(width, height).add_subplot()).figure

    found, outages = result.findings, contents["outages"]
    several = len(found.demands) > 1
    folder.save("overview", overview.run_figure(result))
    folder.save("map", alone(maps.plot_map, 6.0, 6.0))
    if several and found.nodes:
        folder.save("load", alone(maps.plot_load, 6.8, 6.0))
    bars = style.new_figure(8.0, timelines.recoveries_height(len(outages)))
    timelines.draw_recoveries(bars.add_subplot(), outages, contents["floors"], several)
    shown = {
        "rate": alone(series.plot_rate, 6.0, 2.9),
        "fidelity": alone(series.plot_fidelity, 6.0, 2.9),
        "recoveries": bars,
    }
    if any(demand.arrived for demand in found.demands):
        shown["latency"] = alone(series.plot_latency, 8.0, 3.2)
    return {name: folder.show(name, figure) for name, figure in shown.items()}

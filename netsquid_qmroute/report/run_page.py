"""The report of one run."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..engines.result import Result
from ..engines.result.summary import FEW_DEMANDS, attachment_note, release_note, requests_in_words
from ..phrases import scale_note
from . import style
from .captions import headline, title_of
from .files import report_folder
from .maps import plot_load, plot_map
from .overview import run_figure
from .recoveries import floors, recoveries
from .replay import replay_of
from .series import plot_fidelity, plot_latency, plot_rate
from .timelines import draw_recoveries, recoveries_height
from .wording import engine_note, victim


def write_run_report(result: Result, out_dir: str | os.PathLike[str]) -> Path:
    """Write ``report.html`` and ``figures/`` into a folder, and return the page's path."""

    def alone(plot: Callable[[Result, Axes], Axes], width: float, height: float) -> Figure:
        figure = style.new_figure(width, height)
        plot(result, figure.add_subplot())
        return figure

    outages = recoveries(result)
    least = [floors(result, outage) for outage in outages]
    conditions, found = result.conditions, result.findings
    several = len(found.demands) > 1
    has_requests = any(demand.arrived for demand in found.demands)
    with report_folder(out_dir) as folder:
        folder.save("overview", run_figure(result))
        folder.save("map", alone(plot_map, 6.0, 6.0))
        timelines = style.new_figure(8.0, recoveries_height(len(outages)))
        draw_recoveries(timelines.add_subplot(), outages, least, several)
        if several and found.nodes:
            folder.save("load", alone(plot_load, 6.8, 6.0))
        return folder.write_page(
            "run.html",
            result.settings,
            title=title_of(result),
            headline=headline(result),
            origin=engine_note(conditions.engine, conditions.version),
            network=result.network,
            conditions=conditions,
            found=found,
            scale_note=scale_note(conditions.length_scale),
            release_note=release_note(conditions.version),
            attachment_note=attachment_note(conditions.attached),
            few=len(found.demands) <= FEW_DEMANDS,
            outages=outages,
            floors=least,
            victim=victim,
            replay=replay_of(result),
            rate=folder.show("rate", alone(plot_rate, 6.0, 2.9)),
            fidelity=folder.show("fidelity", alone(plot_fidelity, 6.0, 2.9)),
            latency=has_requests and folder.show("latency", alone(plot_latency, 8.0, 3.2)),
            requests_in_words=requests_in_words,
            timelines=folder.show("recoveries", timelines),
        )

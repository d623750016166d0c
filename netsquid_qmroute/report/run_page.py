"""The report of one run."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from . import story, style
from .files import report_folder
from .maps import plot_map
from .overview import run_figure
from .replay import replay_of
from .series import plot_fidelity, plot_rate
from .timelines import draw_recoveries, recoveries_height

if TYPE_CHECKING:
    from ..experiments.result import Result


def write_run_report(result: Result, out_dir: str | os.PathLike[str]) -> Path:
    """Write ``report.html`` and ``figures/`` into a folder, and return the page's path."""

    def alone(plot: Callable[[Result, Axes], Axes], width: float, height: float) -> Figure:
        figure = style.new_figure(width, height)
        plot(result, figure.add_subplot())
        return figure

    outages = story.recoveries(result)
    floors_s = story.floors_s(result, outages)
    with report_folder(out_dir) as folder:
        folder.save("overview", run_figure(result))
        folder.save("map", alone(plot_map, 6.0, 6.0))
        timelines = style.new_figure(8.0, recoveries_height(len(outages)))
        draw_recoveries(timelines.add_subplot(), outages, floors_s, len(result.demands) > 1)
        return folder.write_page(
            "run.html",
            result["scenario"],
            title=story.title_of(result),
            headline=story.headline(result),
            origin=story.engine_note(result["engine"], result["version"]),
            result=result,
            outages=outages,
            floors_s=floors_s,
            victim=story.victim,
            replay=replay_of(result),
            rate=folder.show("rate", alone(plot_rate, 6.0, 2.9)),
            fidelity=folder.show("fidelity", alone(plot_fidelity, 6.0, 2.9)),
            timelines=folder.show("recoveries", timelines),
        )

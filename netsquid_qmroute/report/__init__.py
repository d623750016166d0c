"""Figures, and the HTML pages of runs, comparisons and sweeps. See docs/reports.md."""

from .maps import plot_map, plot_network, plot_plan
from .overview import run_figure
from .run_page import write_run_report
from .series import plot_fidelity, plot_rate
from .timelines import plot_recoveries

__all__ = [
    "plot_fidelity",
    "plot_map",
    "plot_network",
    "plot_plan",
    "plot_rate",
    "plot_recoveries",
    "run_figure",
    "write_run_report",
]

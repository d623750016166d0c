"""Figures, and the HTML pages of runs, comparisons and sweeps. See docs/reports.md."""

from .assessment import plot_assessment, write_assessment_report
from .intervals import plot_comparison, plot_sweep
from .maps import plot_load, plot_map, plot_network, plot_plan
from .overview import run_figure
from .run_page import write_run_report
from .series import plot_fidelity, plot_latency, plot_rate
from .summary_page import write_comparison_report, write_requirement_report, write_sweep_report
from .thresholds import plot_requirement
from .timelines import plot_recoveries

__all__ = [
    "plot_assessment",
    "plot_comparison",
    "plot_fidelity",
    "plot_latency",
    "plot_load",
    "plot_map",
    "plot_network",
    "plot_plan",
    "plot_rate",
    "plot_recoveries",
    "plot_requirement",
    "plot_sweep",
    "run_figure",
    "write_assessment_report",
    "write_comparison_report",
    "write_requirement_report",
    "write_run_report",
    "write_sweep_report",
]

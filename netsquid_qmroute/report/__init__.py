"""Figures, and the HTML pages of runs, comparisons and sweeps. See docs/reports.md.

Names load on first use, so that a page without figures never imports matplotlib.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .assessment import plot_assessment as plot_assessment
    from .assessment import write_assessment_report as write_assessment_report
    from .charts.intervals import plot_comparison as plot_comparison
    from .charts.intervals import plot_sweep as plot_sweep
    from .charts.series import plot_fidelity as plot_fidelity
    from .charts.series import plot_latency as plot_latency
    from .charts.series import plot_rate as plot_rate
    from .charts.thresholds import plot_requirement as plot_requirement
    from .charts.timelines import plot_recoveries as plot_recoveries
    from .network_map.maps import plot_load as plot_load
    from .network_map.maps import plot_map as plot_map
    from .network_map.maps import plot_network as plot_network
    from .network_map.maps import plot_plan as plot_plan
    from .overview import run_figure as run_figure
    from .run_page import write_run_report as write_run_report
    from .summary_page import write_comparison_report as write_comparison_report
    from .summary_page import write_requirement_report as write_requirement_report
    from .summary_page import write_sweep_report as write_sweep_report

_NAMES = {
    "assessment": ("plot_assessment", "write_assessment_report"),
    "charts.intervals": ("plot_comparison", "plot_sweep"),
    "charts.series": ("plot_fidelity", "plot_latency", "plot_rate"),
    "charts.thresholds": ("plot_requirement",),
    "charts.timelines": ("plot_recoveries",),
    "network_map.maps": ("plot_load", "plot_map", "plot_network", "plot_plan"),
    "overview": ("run_figure",),
    "run_page": ("write_run_report",),
    "summary_page": ("write_comparison_report", "write_requirement_report", "write_sweep_report"),
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)
    if name.isidentifier() and find_spec(f".{name}", __name__):
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})

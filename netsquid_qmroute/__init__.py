"""Keep entanglement flowing when a repeater's quantum memory fails.

Public names load on first use, so that importing the package costs next to nothing.
"""

import os
import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._moved import MovedModules, moved_from
from .errors import InputError, NoRouteError, QmrouteError, QmrouteWarning, UnknownNodeError
from .version import __version__

if TYPE_CHECKING:
    from . import report as report
    from .engines.netsquid import Programs as Programs
    from .engines.netsquid import attach as attach
    from .engines.result import Result as Result
    from .engines.result import load_result as load_result
    from .experiments.assess import Assessment as Assessment
    from .experiments.assess import assess as assess
    from .experiments.batch.saved_runs import load_runs as load_runs
    from .experiments.compare import compare as compare
    from .experiments.metrics.run_tables import RunsInterrupted as RunsInterrupted
    from .experiments.metrics.run_tables import paired_differences as paired_differences
    from .experiments.metrics.run_tables import summarise_runs as summarise_runs
    from .experiments.require.command import require as require
    from .experiments.require.requirement import Requirement as Requirement
    from .experiments.run import Interrupted as Interrupted
    from .experiments.run import simulate as simulate
    from .experiments.scenario import Scenario as Scenario
    from .experiments.scenario import load_scenario as load_scenario
    from .experiments.sweep import sweep as sweep
    from .network import Link as Link
    from .network import Network as Network
    from .network import Node as Node
    from .network import Risk as Risk
    from .network import load_network as load_network
    from .network import save_network as save_network
    from .physics import Hardware as Hardware
    from .protocols import Policies as Policies
    from .protocols import Probe as Probe
    from .protocols import ProtocolError as ProtocolError
    from .protocols import Search as Search
    from .protocols import Strategy as Strategy
    from .protocols import StrategyError as StrategyError
    from .protocols import SwapOrder as SwapOrder
    from .protocols import Use as Use
    from .protocols import UserProtocol as UserProtocol
    from .protocols import View as View
    from .protocols import Wait as Wait
    from .protocols import register as register
    from .routing import Allocation as Allocation
    from .routing import Needs as Needs
    from .routing import Plan as Plan
    from .routing.service import RoutingService as RoutingService
    from .spacing import best_repeater_spacing as best_repeater_spacing

_NAMES = {
    "engines.netsquid": ("Programs", "attach"),
    "engines.result": ("Result", "load_result"),
    "experiments.assess": ("assess", "Assessment"),
    "experiments.compare": ("compare",),
    "experiments.require": ("require",),
    "experiments.require.requirement": ("Requirement",),
    "experiments.run": ("Interrupted", "simulate"),
    "experiments.scenario": ("Scenario", "load_scenario"),
    "experiments.batch.saved_runs": ("load_runs",),
    "experiments.sweep": ("sweep",),
    "experiments.metrics.run_tables": ("RunsInterrupted", "paired_differences", "summarise_runs"),
    "network": ("Link", "Network", "Node", "Risk", "load_network", "save_network"),
    "physics": ("Hardware",),
    "protocols": (
        "Policies",
        "Probe",
        "ProtocolError",
        "Search",
        "Strategy",
        "StrategyError",
        "SwapOrder",
        "Use",
        "UserProtocol",
        "View",
        "Wait",
        "register",
    ),
    "routing": ("Allocation", "Plan", "Needs"),
    "routing.service": ("RoutingService",),
    "spacing": ("best_repeater_spacing",),
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names}
_PACKAGES = ("protocols", "report", "testing")

sys.meta_path.insert(0, MovedModules())

# Where git cannot make symbolic links, the link to protocols/ in a checkout is a plain file.
if os.path.isfile(os.path.join(__path__[0], "protocols")):
    __path__.append(os.path.dirname(__path__[0]))

__all__ = [
    "InputError",
    "NoRouteError",
    "QmrouteError",
    "QmrouteWarning",
    "UnknownNodeError",
    "__version__",
]
__all__ += _HOMES


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return import_module(f".{name}", __name__)
    if name not in _HOMES:
        return moved_from(__name__)(name)
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES, *_PACKAGES})

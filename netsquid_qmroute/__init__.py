"""Keep entanglement flowing when a repeater's quantum memory fails.

Public names load on first use, so that importing the package costs next to nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import InputError, NoRouteError, QmrouteError, QmrouteWarning, UnknownNodeError
from .version import __version__

if TYPE_CHECKING:
    from .engines.netsquid import attach as attach
    from .experiments.compare import compare as compare
    from .experiments.result import Result as Result
    from .experiments.result import load_result as load_result
    from .experiments.run import Interrupted as Interrupted
    from .experiments.run import simulate as simulate
    from .experiments.scenario import Scenario as Scenario
    from .experiments.scenario import load_scenario as load_scenario
    from .experiments.storage import load_runs as load_runs
    from .experiments.sweep import sweep as sweep
    from .experiments.tables import RunsInterrupted as RunsInterrupted
    from .experiments.tables import summarise_runs as summarise_runs
    from .network import Link as Link
    from .network import Network as Network
    from .network import Node as Node
    from .network import load_network as load_network
    from .network import save_network as save_network
    from .physics import Hardware as Hardware
    from .routing import Allocation as Allocation
    from .routing import Plan as Plan
    from .service import RoutingService as RoutingService

_HOMES = {
    "attach": "engines.netsquid",
    "compare": "experiments.compare",
    "Result": "experiments.result",
    "load_result": "experiments.result",
    "Interrupted": "experiments.run",
    "simulate": "experiments.run",
    "Scenario": "experiments.scenario",
    "load_scenario": "experiments.scenario",
    "load_runs": "experiments.storage",
    "sweep": "experiments.sweep",
    "RunsInterrupted": "experiments.tables",
    "summarise_runs": "experiments.tables",
    "Link": "network",
    "Network": "network",
    "Node": "network",
    "load_network": "network",
    "save_network": "network",
    "Hardware": "physics",
    "Allocation": "routing",
    "Plan": "routing",
    "RoutingService": "service",
}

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
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})

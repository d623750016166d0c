"""Keep entanglement flowing when a repeater's quantum memory fails.

Public names load on first use, so that importing the package costs next to nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import InputError, NoRouteError, QmrouteError, QmrouteWarning, UnknownNodeError
from .version import __version__

if TYPE_CHECKING:
    from .network import Link, Network, Node

_HOMES = {
    "Link": "network",
    "Network": "network",
    "Node": "network",
    "load_network": "network",
    "save_network": "network",
    "Hardware": "physics",
    "RoutingService": "service",
    "Result": "experiments.result",
    "Scenario": "experiments.scenario",
    "load_scenario": "experiments.scenario",
    "simulate": "experiments.run",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})

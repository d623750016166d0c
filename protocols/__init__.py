"""Node-local state machines that know no engine, and the ``Host`` that they run on.

The NetSquid protocols that drive them are here too. Only asking for one imports NetSquid, so
``import *`` leaves them out.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .agent import NodeAgent, Policies
from .atlas import Atlas
from .availability import NetSquidUnavailableError, require_netsquid
from .detection import ConsecutiveErrors, DetectionPolicy
from .forwarding import ForwardingPolicy
from .host import Contact, Delivery, Host, Probe, Reading
from .recovery import Request
from .settings import ProtocolSettings

if TYPE_CHECKING:
    from .node_protocols import DetectionProtocol as DetectionProtocol
    from .node_protocols import ForwardingProtocol as ForwardingProtocol
    from .node_protocols import SignallingProtocol as SignallingProtocol
    from .node_protocols import SwappingProtocol as SwappingProtocol

__all__ = [
    "Atlas",
    "ConsecutiveErrors",
    "Contact",
    "Delivery",
    "DetectionPolicy",
    "ForwardingPolicy",
    "Host",
    "NetSquidUnavailableError",
    "NodeAgent",
    "Policies",
    "Probe",
    "ProtocolSettings",
    "Reading",
    "Request",
]

_ON_NETSQUID = ("DetectionProtocol", "ForwardingProtocol", "SignallingProtocol", "SwappingProtocol")


def __getattr__(name: str) -> Any:
    if name not in _ON_NETSQUID:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    require_netsquid()
    return getattr(import_module(".node_protocols", __name__), name)

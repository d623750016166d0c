"""Node-local state machines that know no engine, and the ``Host`` that they run on.

The NetSquid protocols that drive them are here too. Only asking for one imports NetSquid, so
``import *`` leaves them out.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .._moved import moved_from
from .agent import NodeAgent
from .detection.detector import ConsecutiveErrors, Cusum, DetectionPolicy
from .detection.tuning import Tuning, tune
from .forwarding.search_step import ForwardingPolicy
from .host import Contact, Delivery, Host, LabHost, Probe, Reading
from .knowledge.static_map import Atlas
from .link.sharing_policy import Division, LinkView, SharingPolicy, fair_turns
from .netsquid_import import NetSquidUnavailableError, require_netsquid
from .policies import Policies
from .recovery.request import Request
from .registry import register
from .settings import DetectionSettings, ProtocolSettings
from .strategies import Search, Strategy, Use, View, Wait
from .strategies.asking import StrategyError
from .swap_orders import SwapOrder, SwapOrderError
from .user.protocol import ProtocolError, UserProtocol

if TYPE_CHECKING:
    from .node_protocols import DetectionProtocol as DetectionProtocol
    from .node_protocols import ForwardingProtocol as ForwardingProtocol
    from .node_protocols import SignallingProtocol as SignallingProtocol
    from .node_protocols import SwappingProtocol as SwappingProtocol

__all__ = [
    "Atlas",
    "ConsecutiveErrors",
    "Contact",
    "Cusum",
    "Delivery",
    "DetectionPolicy",
    "DetectionSettings",
    "Division",
    "ForwardingPolicy",
    "Host",
    "LabHost",
    "LinkView",
    "NetSquidUnavailableError",
    "NodeAgent",
    "Policies",
    "Probe",
    "ProtocolError",
    "ProtocolSettings",
    "Reading",
    "Request",
    "Search",
    "SharingPolicy",
    "Strategy",
    "StrategyError",
    "SwapOrder",
    "SwapOrderError",
    "Tuning",
    "Use",
    "UserProtocol",
    "View",
    "Wait",
    "fair_turns",
    "register",
    "tune",
]

_ON_NETSQUID = ("DetectionProtocol", "ForwardingProtocol", "SignallingProtocol", "SwappingProtocol")


def __getattr__(name: str) -> Any:
    if name not in _ON_NETSQUID:
        return moved_from(__name__)(name)
    require_netsquid()
    return getattr(import_module(".node_protocols", __name__), name)

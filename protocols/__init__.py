"""Node-local state machines that know no engine, and the ``Host`` that they run on."""

from .agent import NodeAgent, Policies
from .atlas import Atlas
from .detection import ConsecutiveErrors, DetectionPolicy
from .forwarding import ForwardingPolicy
from .host import Contact, Delivery, Host, Probe, Reading
from .recovery import Request
from .settings import ProtocolSettings

__all__ = [
    "Atlas",
    "ConsecutiveErrors",
    "Contact",
    "Delivery",
    "DetectionPolicy",
    "ForwardingPolicy",
    "Host",
    "NodeAgent",
    "Policies",
    "Probe",
    "ProtocolSettings",
    "Reading",
    "Request",
]

"""A kit for testing protocols: a scripted host, message rules, a trace and an invariant checker."""

from ..engines.recording.events import Event
from ..protocols import DetectionPolicy, ForwardingPolicy, Policies, Probe
from .invariants import InvariantChecker
from .rules import delay, drop
from .scripted import ScriptedHost, ScriptedNode
from .trace import JsonLinesTrace, read_trace
from .violation import Invariant, InvariantError

__all__ = [
    "DetectionPolicy",
    "Event",
    "ForwardingPolicy",
    "Invariant",
    "InvariantChecker",
    "InvariantError",
    "JsonLinesTrace",
    "Policies",
    "Probe",
    "ScriptedHost",
    "ScriptedNode",
    "delay",
    "drop",
    "read_trace",
]

"""The greedy search for a detour, hop by hop."""

from .forwarder import Forwarding
from .search_step import ForwardingPolicy

__all__ = ["Forwarding", "ForwardingPolicy"]

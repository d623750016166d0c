"""The greedy search for a detour, hop by hop."""

from .forwarder import Forwarding, ForwardingPolicy

__all__ = ["Forwarding", "ForwardingPolicy"]

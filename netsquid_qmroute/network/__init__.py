"""The overlay network, and reading, writing and generating one."""

from .model import Extras, Link, Network, Node

__all__ = ["Extras", "Link", "Network", "Node"]

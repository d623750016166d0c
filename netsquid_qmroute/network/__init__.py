"""The overlay network, and reading, writing and generating one."""

from .._moved import moved_from
from .loading import load_network
from .model import Extras, Link, Network, Node, Risk
from .saving import save_network

__all__ = ["Extras", "Link", "Network", "Node", "Risk", "load_network", "save_network"]

__getattr__ = moved_from(__name__)

"""From a scenario's hardware keys to a model of each node and link."""

from .settings import Hardware, LinkOverride, NodeOverride

__all__ = ["Hardware", "LinkOverride", "NodeOverride"]

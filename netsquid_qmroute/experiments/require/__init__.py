"""``require``: the value that a key needs for a metric to reach a goal."""

from .command import require

__all__ = ["require"]

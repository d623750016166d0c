"""The figures by which runs are compared, their tables and their confidence intervals."""

from .definitions import METRICS, Metric, measure

__all__ = ["METRICS", "Metric", "measure"]

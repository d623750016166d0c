"""One run's result: its file, its tables and its summary in words."""

from .result import Result, load_result

__all__ = ["Result", "load_result"]

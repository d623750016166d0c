"""Scenarios, runs, comparisons and sweeps."""

from .._moved import moved_from

__getattr__ = moved_from(__name__)

"""The embedded engine: a heap of events, and exact two-qubit states. It needs no NetSquid."""

from .backend import EmbeddedBackend

__all__ = ["EmbeddedBackend"]

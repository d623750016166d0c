"""Has my memory failed? The rules that judge probe readings, and their tuning to a memory."""

from .detector import ConsecutiveErrors, Cusum, DetectionPolicy

__all__ = ["ConsecutiveErrors", "Cusum", "DetectionPolicy"]

"""Stretches of time that may overlap."""

from collections.abc import Iterable

# A start and an end, in seconds.
Span = tuple[float, float]


def covered_s(spans: Iterable[Span]) -> float:
    """The time that lies in at least one span. One that ends before it starts is empty."""
    total_s = reached_s = 0.0
    for start_s, end_s in sorted(spans):
        if end_s > (fresh_s := max(start_s, reached_s)):
            total_s += end_s - fresh_s
            reached_s = end_s
    return total_s

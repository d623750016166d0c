"""The paper's base-graph: the nodes' positions in it, and greedy steps towards a position."""

from .step import Contact, LocalView, Route, distance, greedy_step, walk

__all__ = ["Contact", "LocalView", "Route", "distance", "greedy_step", "walk"]

"""The paper's base-graph: the nodes' positions in it, and greedy steps towards a position."""

from .step import LocalView, NeighbourView, Route, distance, greedy_step, walk

Contact = NeighbourView  # Its released name.

__all__ = ["Contact", "LocalView", "NeighbourView", "Route", "distance", "greedy_step", "walk"]

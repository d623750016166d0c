"""Costs, the base-graph, greedy routing and the planners behind ``RoutingService``."""

from .allocation import Allocation, Refusal
from .base_graph import BaseGraph
from .greedy import LocalView, Route, greedy_step
from .plan import PathSummary, Plan
from .request import METHODS, OBJECTIVES, Demand

__all__ = [
    "METHODS",
    "OBJECTIVES",
    "Allocation",
    "BaseGraph",
    "Demand",
    "LocalView",
    "PathSummary",
    "Plan",
    "Refusal",
    "Route",
    "greedy_step",
]

"""Costs, the base-graph, greedy routing and the planners behind ``RoutingService``."""

from .._moved import moved_from
from .admission.allocation import Allocation, Refusal
from .balancing.balanced_plans import BalancedPlans
from .balancing.path_options import Load
from .bound.upper_bound import UpperBound
from .by_rate.advice import Advice
from .greedy.base_graph import BaseGraph
from .greedy.step import LocalView, Route, greedy_step
from .path_utility import Needs
from .plan import PathSummary, Plan
from .planners.options import METHODS, OBJECTIVES, Demand
from .tuning.choices import Tune, Tuned

__all__ = [
    "METHODS",
    "OBJECTIVES",
    "Advice",
    "Allocation",
    "BalancedPlans",
    "BaseGraph",
    "Demand",
    "Load",
    "LocalView",
    "Needs",
    "PathSummary",
    "Plan",
    "Refusal",
    "Route",
    "Tune",
    "Tuned",
    "UpperBound",
    "greedy_step",
]

__getattr__ = moved_from(__name__)

"""Costs, the base-graph, greedy routing and the planners behind ``RoutingService``."""

"""Planners for one demand that go by link costs: Algorithm 1, its baselines and our own."""

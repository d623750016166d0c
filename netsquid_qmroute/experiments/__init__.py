"""Scenarios, runs, results, comparisons and sweeps."""

"""The repeater chain that the simulation benchmarks share."""

from itertools import pairwise

HARDWARE = {
    "memories_per_link": 4,
    "link_success": 0.315479,
    "attempt_period_s": 2e-4,
    "link_fidelity": 0.99,
    "memory": {"model": "depolarising", "rate_per_s": 1.0},
}


def links_along(names, length_km=10):
    return [{"a": a, "b": b, "length_km": length_km} for a, b in pairwise(names)]


def chain_scenario(nodes, copies=1, **keys):
    """Separate chains of 10 km links, each with a demand from end to end."""
    chains = [[f"c{copy}n{index}" for index in range(nodes)] for copy in range(copies)]
    return {
        "network": {"links": [link for names in chains for link in links_along(names)]},
        "hardware": HARDWARE,
        "demands": [{"source": names[0], "target": names[-1]} for names in chains],
        **keys,
    }

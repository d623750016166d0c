"""Small networks and scenarios that many tests share."""

from itertools import pairwise

# 2 slots, success 0.3 per 0.2 ms.
QUICK = {"memories_per_link": 2, "link_success": 0.3, "attempt_period_s": 2e-4}
PERFECT_MEMORY = {"model": "depolarising", "rate_per_s": 0.0}
NOISELESS = {"link_fidelity": 1.0, "memory": PERFECT_MEMORY}


def paths(*routes, km=10.0):
    """A network of the links along each route. A string is a route of one-letter names."""
    ends = {tuple(sorted(link)) for route in routes for link in pairwise(route)}
    return {"links": [{"a": a, "b": b, "length_km": km} for a, b in sorted(ends)]}


def chain(*lengths_km):
    """A line of nodes A, B, C and so on."""
    names = [chr(ord("A") + index) for index in range(len(lengths_km) + 1)]
    links = zip(pairwise(names), lengths_km, strict=True)
    return {"links": [{"a": a, "b": b, "length_km": km} for (a, b), km in links]}


def scenario(network, *demands, hardware=None, **keys):
    """A scenario on QUICK hardware. A demand is a mapping, or two one-letter names such as "ST"."""
    return {
        "network": network,
        "duration_s": 0.1,
        "hardware": {**QUICK, **(hardware or {})},
        "demands": [
            {"source": demand[0], "target": demand[1]} if isinstance(demand, str) else demand
            for demand in demands
        ],
        **keys,
    }


def two_paths(**keys):
    """S to T by a, b, c (the main path) or by x, y, z."""
    return scenario(paths("SabcT", "SxyzT"), "ST", **keys)

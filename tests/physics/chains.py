"""Lines of nodes for the physics tests."""

from itertools import pairwise

from netsquid_qmroute.network import Link, Network
from netsquid_qmroute.physics import Equipment

PERFECT_MEMORY = {"model": "depolarising", "rate_per_s": 0}


def line(lengths_km, level=1, **hardware):
    """The equipment and the path of a line with these links."""
    path = [f"n{i}" for i in range(len(lengths_km) + 1)]
    links = [Link(a, b, km, level) for (a, b), km in zip(pairwise(path), lengths_km, strict=True)]
    return Equipment(Network(links=links), hardware), path

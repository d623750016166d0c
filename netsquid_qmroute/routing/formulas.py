"""The paper's closed forms, as printed. The planners need none of them; they are for study."""

from __future__ import annotations

import math
from collections.abc import Iterable

from ..errors import InputError


def hop_distance(level: int) -> int:
    """Eqs. 1 and 6: the hops that a contact of this level spans."""
    if level < 1:
        raise InputError(f"A level must be 1 or more, not {level}.")
    return 1 << (level - 1)


def normalising_term(distances: Iterable[float]) -> float:
    """Eq. 4: H_n, the sum of the distances from a node to its contacts."""
    return math.fsum(distances)


def contact_probability(distance: float, k: int, h_n: float, c: float) -> float:
    """Eq. 3: the probability p of a contact at this distance, in k dimensions."""
    _require_positive(distance=distance, k=k, h_n=h_n)
    return distance**-k / h_n + c


def contact_constant(distance: float, k: int, h_n: float, probability: float) -> float:
    """Eq. 5: the c that makes eq. 3 equal to the contact's own probability."""
    return probability - contact_probability(distance, k, h_n, 0.0)


def contact_distance(p: float, k: int, h_n: float, c: float) -> float:
    """Eqs. 8 and 9, the inverse of eq. 3. With the scaled cost s for p (eq. 10) it is eq. 11."""
    _require_positive(k=k, h_n=h_n)
    if not p > c:
        raise InputError(f"Eqs. 9 and 11 give no distance unless p is above c: p = {p}, c = {c}.")
    return math.pow(h_n * (p - c), -1 / k)


def scaled_cost(
    cost: float, stretch: float, distance: float, k: int, h_n: float, c: float
) -> float:
    """Our s(zeta): the one for which eq. 11 gives d' = d (1 + lambda zeta), lambda the stretch."""
    return contact_probability(distance * (1 + stretch * cost), k, h_n, c)


def greedy_steps(nodes: int) -> float:
    """Eq. 7: (log n)^2. Here and below, logarithms are to base 10, as in Fig. 3."""
    _require_positive(nodes=nodes)
    return math.log10(nodes) ** 2


def paper_operations(nodes: int, concurrence_limit: int) -> float:
    """Eq. 27 and Fig. 3(a)."""
    return concurrence_limit**2 * greedy_steps(nodes)


def kpi_operations(nodes: int, concurrence_limit: int) -> float:
    """Fig. 3(b), for KPI and KPA."""
    return concurrence_limit * nodes**2


def ksp_operations(nodes: int, z: int) -> float:
    """Fig. 3(c)."""
    _require_positive(nodes=nodes)
    return z * nodes * math.log10(nodes)


def _require_positive(**values: float) -> None:
    for name, value in values.items():
        if not value > 0:
            raise InputError(f"{name} must be above 0, not {value}.")

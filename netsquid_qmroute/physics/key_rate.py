"""How much secret key delivered pairs are worth."""

import math

from .states import require_probability


def secret_key_fraction(error_x: float, error_z: float) -> float:
    """Secret bits per sifted pair in asymptotic BB84: 1 - h(error_x) - h(error_z), or 0."""
    require_probability("error_x", error_x)
    require_probability("error_z", error_z)
    return max(0.0, 1 - _binary_entropy(error_x) - _binary_entropy(error_z))


def _binary_entropy(probability: float) -> float:
    return -sum(p * math.log2(p) for p in (probability, 1 - probability) if p > 0)

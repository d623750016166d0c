"""Hubs, and what a link costs on a main path and on a replacement (eqs. 12, 13, 15 and 24)."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real

import numpy as np

from ..errors import InputError
from ..network.model import Link
from .betweenness import EXACT_UP_TO_NODES, SAMPLED_SOURCES, betweenness
from .graph import Floats, Graph


@dataclass(frozen=True, eq=False)
class Costs:
    """The paper's delta (eq. 24) for every link. ``notes`` say what in it is approximate."""

    objective: str
    main: Floats
    replacement: Floats
    notes: tuple[str, ...] = ()

    def of_path(self, index: int) -> Floats:
        """The link costs of a plan's path, of which number 0 is the main path."""
        return self.replacement if index else self.main

    def barring(self, links: list[int]) -> Costs:
        """The same costs with some links out of use."""
        main, replacement = self.main.copy(), self.replacement.copy()
        main[links] = replacement[links] = np.inf
        return Costs(self.objective, main, replacement, self.notes)


def default_degree_threshold(graph: Graph) -> float:
    """The mean number of contacts plus two standard deviations."""
    # The repeaters that were added along links would drag the mean towards 2.
    degrees = graph.degrees[graph.sites]
    if not (size := len(degrees)):
        return 0.0
    # In whole numbers, so that a node exactly at the threshold is never a hub by rounding.
    total, squares = int(degrees.sum()), int((degrees**2).sum())
    return (total + 2 * math.sqrt(size * squares - total**2)) / size


def paper_costs(graph: Graph) -> Costs:
    """Gamma (eq. 12) for the main path and tau (eq. 15) for replacements."""
    beta = _normalised(betweenness(graph))
    gamma = (beta[graph.a] + beta[graph.b]) / 2
    notes: tuple[str, ...] = ()
    if graph.size > EXACT_UP_TO_NODES:
        notes = (
            f"The network has more than {EXACT_UP_TO_NODES:,} nodes, so costs rest on betweenness "
            f"sampled from {SAMPLED_SOURCES} sources.",
        )
    return Costs("paper", gamma, _normalised(gamma), notes)


def km_costs(graph: Graph) -> Costs:
    """Each link costs its length."""
    for link in graph.network.links:
        if link.length_km is None:
            raise InputError(
                f"The objective 'km' needs every length, and link {link} has none. Give it a "
                "length_km, or set a default_length_km."
            )
    return Costs("km", graph.km, graph.km)


class ObjectiveError(InputError):
    """A user's objective raised an error, or gave what is no cost."""


def custom_costs(graph: Graph, cost: Callable[[Link], float]) -> Costs:
    """Each link costs what the user's function says; infinity keeps it out of the plan."""
    values = []
    for link in graph.network.links:
        value: object = cost(link)
        if not isinstance(value, Real) or not float(value) >= 0:
            raise ObjectiveError(
                f"The objective gave {value!r} for link {link}; a cost must be a number, 0 or more."
            )
        values.append(float(value))
    weights = np.array(values, dtype=float)
    return Costs("custom", weights, weights)


def _normalised(values: Floats) -> Floats:
    largest = values.max(initial=0.0)
    return values / largest if largest > 0 else values

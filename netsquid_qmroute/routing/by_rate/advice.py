"""Whether the objective "rate" would serve a demand much better than the path that it has."""

from __future__ import annotations

from dataclasses import dataclass

from ...phrases import rate_in_words
from ..graph import Path
from ..path_utility import Names
from .planner import DeliveryProblem

_SURELY_ENOUGH = 0.7


@dataclass(frozen=True)
class Advice:
    """The predicted good pairs per second of a path, and of the main path under "rate"."""

    path_per_s: float
    best_per_s: float
    best_path: Names

    @property
    def better_exists(self) -> bool:
        """Whether the path gives under half of what the best one does."""
        return self.path_per_s < self.best_per_s / 2

    @property
    def hopeless(self) -> bool:
        """Whether no path was found to give a good pair."""
        return not (self.best_per_s or self.path_per_s)

    @property
    def sentence(self) -> str | None:
        """One line with both figures and the key to set, if a better path exists."""
        if not self.better_exists:
            return None
        return (
            f"The main path from {self.best_path[0]} to {self.best_path[-1]} is predicted to give "
            f"{rate_in_words(self.path_per_s)} good pairs/s, and `objective: rate` would give "
            f"{rate_in_words(self.best_per_s)}."
        )


def advise(problem: DeliveryProblem, path: Path) -> Advice:
    """Compare a path with the best one, in full only where the rough figures leave a doubt."""
    worth, best = problem.candidates.worth, problem.best_path() or path
    rough = worth.of(path, rough=True) > _SURELY_ENOUGH * problem.worth(best)
    return Advice(worth.of(path, rough), worth.of(best, rough), problem.graph.named(best))

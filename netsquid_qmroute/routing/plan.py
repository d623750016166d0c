"""A plan: the main path, its replacements, and what each is predicted to deliver."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, Literal

from ..display import Block, as_html, as_text
from ..phrases import rate_in_words, route
from .path_predictions import Forecast
from .path_utility import UNITS, Names, Needs
from .tuning.choices import Tuned

Role = Literal["main", "replacement", "detour"]
_NO_LENGTHS = "It needs every link's length_km; give them, or a default length."
_HEADINGS = ("path", "hops", "km", "pairs/s", "fidelity", "contacts at risk", "route")


@dataclass(frozen=True)
class PathSummary:
    """One path in figures; those that need unknown lengths are None, and ``note`` says why.

    ``contacts_at_risk`` is the most contacts that the failure of one of its repeaters destroys.
    ``tuned`` has the values that the figures are for, if the service was asked to choose them.
    """

    path: Names
    hops: int
    length_km: float | None
    rate_per_s: float | None
    fidelity: float | None
    contacts_at_risk: int
    hubs: Names
    note: str | None
    secret_key_rate_per_s: float | None = None
    tuned: Tuned | None = None

    def to_dict(self) -> dict[str, Any]:
        """The summary as plain JSON values."""
        return {**asdict(self), "path": list(self.path), "hubs": list(self.hubs)}


@dataclass(frozen=True)
class Plan:
    """Paths between two nodes, the main path first, each with its cost under the objective.

    Under "rate" and "key" a path costs minus its good pairs, or secret bits, per second.
    ``compromises`` say what the planner gave up or approximated. ``operations`` (contacts
    examined) and ``concurrences`` come from Algorithm 1 and its baselines. ``gap`` comes from
    the exact model: 0 if the plan is proven best, or else as the compromises explain.
    """

    paths: tuple[Names, ...]
    costs: tuple[float, ...]
    z: int
    method: str
    objective: str
    compromises: tuple[str, ...]
    operations: int | None
    concurrences: int | None
    gap: float | None
    _summarise: Callable[[Names], PathSummary] = field(repr=False, compare=False)
    _shortest_path: Callable[[str, str], Names] = field(repr=False, compare=False)

    @property
    def main(self) -> Names:
        """The path in use while nothing has failed."""
        return self.paths[0]

    @property
    def replacements(self) -> tuple[Names, ...]:
        """The paths to fall back on, in order."""
        return self.paths[1:]

    @property
    def total_cost(self) -> float:
        """The cost of all paths (eq. 26)."""
        return sum(self.costs)

    @property
    def replacement_cost(self) -> float:
        """The cost of the replacements (eq. 25)."""
        return sum(self.costs[1:], 0.0)

    @cached_property
    def summaries(self) -> tuple[PathSummary, ...]:
        """Each path in figures, predicted on first use."""
        return tuple(map(self._summarise, self.paths))

    @cached_property
    def shortest(self) -> PathSummary:
        """The plain shortest path, to compare with."""
        return self._summarise(self._shortest_path(self.main[0], self.main[-1]))

    def to_dict(self) -> dict[str, Any]:
        """The plan as plain JSON values."""
        return {
            "source": self.main[0],
            "target": self.main[-1],
            "z": self.z,
            "method": self.method,
            "objective": self.objective,
            "paths": [list(path) for path in self.paths],
            "main": list(self.main),
            "replacements": [list(path) for path in self.replacements],
            "costs": list(self.costs),
            "total_cost": self.total_cost,
            "replacement_cost": self.replacement_cost,
            "compromises": list(self.compromises),
            "operations": self.operations,
            "concurrences": self.concurrences,
            "gap": self.gap,
            "summaries": [summary.to_dict() for summary in self.summaries],
            "shortest": self.shortest.to_dict(),
        }

    def __str__(self) -> str:
        return as_text(self._blocks(), indent="", right=range(1, len(_HEADINGS) - 1))

    def _repr_html_(self) -> str:
        return as_html(self._blocks())

    def _blocks(self) -> list[Block]:
        outcome = f"total cost {self.total_cost:.6g}"
        if unit := UNITS.get(self.objective):
            outcome = f"{rate_in_words(0.0 - self.costs[0])} {unit} on the main path"
        title = (
            f"{self.main[0]} to {self.main[-1]}: method {self.method}, "
            f"objective {self.objective}, {outcome}"
        )
        roles = ["main", *(f"replacement {i}" for i in range(1, len(self.paths))), "shortest"]
        summaries = [*self.summaries, self.shortest]
        rows: list[Names] = [
            (
                role,
                str(summary.hops),
                _figure(summary.length_km, ",.1f"),
                "unknown" if summary.rate_per_s is None else rate_in_words(summary.rate_per_s),
                _figure(summary.fidelity, ".3f"),
                str(summary.contacts_at_risk),
                route(summary.path),
            )
            for role, summary in zip(roles, summaries, strict=True)
        ]
        roles_by_note: dict[str, list[str]] = {}
        for role, summary in zip(roles, summaries, strict=True):
            if summary.note:
                roles_by_note.setdefault(summary.note, []).append(role)
        notes = [f"Prediction ({', '.join(on)}): {note}" for note, on in roles_by_note.items()]
        tuned = [
            f"Tuned ({role}): {summary.tuned}."
            for role, summary in zip(roles, summaries, strict=True)
            if summary.tuned
        ]
        return [title, [_HEADINGS, *rows], *tuned, *self.compromises, *notes]


def role_of(path: Names, planned: Sequence[Names]) -> Role:
    """What a path is to a demand with these planned paths, the main one first."""
    return "main" if path in planned[:1] else "replacement" if path in planned else "detour"


def _figure(value: float | None, style: str) -> str:
    return "unknown" if value is None else format(value, style)


def summarise(forecast: Forecast, hubs: Names, needs: Needs, path: Names) -> PathSummary:
    """The figures of a path."""
    network = forecast.graph.network
    repeaters = network.spanning.unfold(path)[1:-1]
    lengths_km = [link.length_km for link in network.links_on(path)]
    known_km = [km for km in lengths_km if km is not None]
    utility = forecast.utility(path, needs) if known_km == lengths_km else None
    prediction = utility.raw() if utility else None
    return PathSummary(
        path=path,
        hops=len(lengths_km),
        length_km=math.fsum(known_km) if prediction else None,
        rate_per_s=prediction.rate_per_s if prediction else None,
        fidelity=prediction.fidelity if prediction else None,
        contacts_at_risk=max((len(network.contacts(name)) for name in repeaters), default=0),
        hubs=tuple(name for name in repeaters if name in hubs),
        note=prediction.note if prediction else _NO_LENGTHS,
        secret_key_rate_per_s=prediction.secret_key_rate_per_s if prediction else None,
        tuned=utility.tuned if utility else None,
    )

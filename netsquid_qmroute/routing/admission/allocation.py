"""The answer to many demands at once: their plans, the refusals, and the load on each link."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...phrases import printable_lines, route
from ..plan import Plan
from ..planners.options import Demand


@dataclass(frozen=True)
class Refusal:
    """A demand, by its place in the list, that gets no paths.

    ``link`` names the ends of the link that blocks it, or is None if throughput is not the cause.
    """

    demand: int
    link: tuple[str, str] | None
    reason: str


@dataclass(frozen=True)
class Allocation:
    """``plans`` follow the order of ``demands``, with None for each that is refused.

    ``loads_per_s`` holds the links in use. ``gap`` is 0 if the exact model proved this answer
    best, and None if there is no bound; the compromises say which aim any other gap is in.
    """

    demands: tuple[Demand, ...]
    plans: tuple[Plan | None, ...]
    refusals: tuple[Refusal, ...]
    loads_per_s: Mapping[tuple[str, str], float]
    method: str
    gap: float | None
    compromises: tuple[str, ...]

    @property
    def total_cost(self) -> float:
        """The cost of all admitted demands (eq. 16)."""
        return sum((plan.total_cost for plan in self.plans if plan), 0.0)

    def to_dict(self) -> dict[str, Any]:
        """The allocation as plain JSON values."""
        return {
            "method": self.method,
            "total_cost": self.total_cost,
            "gap": self.gap,
            "compromises": list(self.compromises),
            "demands": [demand.model_dump() for demand in self.demands],
            "plans": [plan.to_dict() if plan else None for plan in self.plans],
            "refusals": [
                {"demand": r.demand, "link": list(r.link) if r.link else None, "reason": r.reason}
                for r in self.refusals
            ],
            "loads": [
                {"a": a, "b": b, "load_per_s": load} for (a, b), load in self.loads_per_s.items()
            ],
        }

    def __str__(self) -> str:
        admitted = len(self.plans) - len(self.refusals)
        gap = "" if self.gap is None else f", gap {self.gap:.2%}"
        lines = [
            f"{admitted} of {len(self.plans)} demands admitted: method {self.method}, "
            f"total cost {self.total_cost:.6g}{gap}"
        ]
        reasons = {refusal.demand: refusal.reason for refusal in self.refusals}
        for index, (demand, plan) in enumerate(zip(self.demands, self.plans, strict=True)):
            lines.append(f"{demand.source} to {demand.target}, {demand.rate_per_s:g} pairs/s")
            if plan:
                lines += [f"  {route(path)}" for path in plan.paths]
                lines += [f"  {sentence}" for sentence in plan.compromises]
            else:
                lines.append(f"  Refused. {reasons[index]}")
        return printable_lines([*lines, *self.compromises])

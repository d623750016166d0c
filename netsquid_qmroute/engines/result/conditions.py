"""How a run was made, as far as its figures must be read with it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..recording.records import read_record


@dataclass(frozen=True)
class Conditions:
    """The few settings that go with every figure. Reading them needs no file and no user's code."""

    version: str
    engine: str
    interrupted: bool
    strategy: str
    objective: str
    seed: int
    duration_s: float
    length_scale: float
    good_fidelity: float
    record_pairs: bool
    has_random_failures: bool
    hubs: tuple[str, ...] = ()
    swap_order: str = "asap"
    policies: Mapping[str, str] = field(default_factory=dict)
    tune: bool = False

    @property
    def routing(self) -> str:
        """The strategy, with each other replaceable part that is not the usual one."""
        parts = {"strategy": self.strategy}
        parts |= {} if self.objective == "paper" else {"objective": self.objective}
        parts |= {} if self.swap_order == "asap" else {"swap order": self.swap_order}
        parts |= {"tune": "on"} if self.tune else {}
        parts |= {f"{role} policy": name for role, name in self.policies.items()}
        return ", ".join(map(" ".join, parts.items()))

    @classmethod
    def from_dict(cls, result: Mapping[str, Any]) -> Conditions:
        """Pick them from a result's mapping."""
        scenario = result["scenario"]
        derived = {
            "strategy": scenario["routing"]["strategy"],
            "objective": scenario["routing"]["objective"] or "paper",
            "swap_order": scenario["routing"].get("swap_order") or "asap",
            "tune": scenario["routing"].get("tune", False),
            "has_random_failures": bool(scenario["random_failures"]),
        }
        return read_record(cls, {**scenario, **result, **derived})

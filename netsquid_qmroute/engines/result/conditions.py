"""How a run was made, as far as its figures must be read with it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..recording.records import read_record


@dataclass(frozen=True)
class Attached:
    """When the routing joined a user's script, and what it used of theirs besides memories.

    The pairs of the ``supplied_links`` came from their sources or their link layer.
    """

    began_s: float
    use: tuple[str, ...]
    supplied_links: tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Conditions:
    """The few settings that go with every figure. Reading them needs no file and no user's code."""

    version: str
    engine: str
    interrupted: bool
    strategy: str
    objective: str
    seed: int
    duration_s: float | None
    length_scale: float
    good_fidelity: float
    record_pairs: bool
    has_random_failures: bool
    hubs: tuple[str, ...] = ()
    swap_order: str = "asap"
    policies: Mapping[str, str] = field(default_factory=dict)
    tune: bool = False
    attached: Attached | None = None
    protocols: tuple[str, ...] = ()
    # By the name of each other strategy, the demands that have it as their own.
    own_strategies: Mapping[str, tuple[int, ...]] = field(default_factory=dict)

    @property
    def began_s(self) -> float:
        """When the run began. A script may attach long after NetSquid's time 0."""
        return self.attached.began_s if self.attached else 0.0

    @property
    def has_floors(self) -> bool:
        """Whether our model of links, from which an outage's floors follow, is what ran."""
        return not (
            self.attached and (self.attached.supplied_links or "fibres" in self.attached.use)
        )

    @property
    def routing(self) -> str:
        """The strategy, with each other replaceable part that is not the usual one."""
        own = ", ".join(
            f"{name} for {len(places):,} demands"
            if places[1:]
            else f"{name} for demand {places[0]}"
            for name, places in self.own_strategies.items()
        )
        parts = {"strategy": f"{self.strategy} ({own})" if own else self.strategy}
        parts |= {} if self.objective == "paper" else {"objective": self.objective}
        parts |= {} if self.swap_order == "asap" else {"swap order": self.swap_order}
        parts |= {"tune": "on"} if self.tune else {}
        parts |= {f"{role} policy": name for role, name in self.policies.items()}
        protocols = (f"protocol {name}" for name in self.protocols)
        return ", ".join((*map(" ".join, parts.items()), *protocols))

    @classmethod
    def from_dict(cls, result: Mapping[str, Any]) -> Conditions:
        """Pick them from a result's mapping."""
        scenario = settings_of(result)
        own_strategies: dict[str, list[int]] = {}
        for index, demand in enumerate(scenario.get("demands", ())):
            if demand.get("strategy") not in (None, scenario["routing"]["strategy"]):
                own_strategies.setdefault(demand["strategy"], []).append(index)
        derived = {
            "own_strategies": own_strategies,
            "strategy": scenario["routing"]["strategy"],
            "objective": scenario["routing"]["objective"] or "paper",
            "swap_order": scenario["routing"].get("swap_order") or "asap",
            "tune": scenario["routing"].get("tune", False),
            "has_random_failures": bool(scenario.get("random_failures")),
            "length_scale": scenario.get("length_scale", 1.0),
        }
        return read_record(cls, {**scenario, **result, **derived})


def settings_of(result: Mapping[str, Any]) -> dict[str, Any]:
    """A result's scenario or, since a script has none, the settings of ``attach``."""
    attached = result.get("attached")
    settings: dict[str, Any] = attached["settings"] if attached else result["scenario"]
    return settings

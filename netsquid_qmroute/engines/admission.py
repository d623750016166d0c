"""Before a demand starts: choose its paths, or refuse it, and warn of what will go badly."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from ..errors import NoRouteError
from ..phrases import counted
from ..physics import LinkModel
from ..protocols import Atlas
from ..protocols.messages import Path
from ..service import RoutingService
from .settings import Demand

_TIME_UNITS = (("years", 31_557_600.0), ("days", 86_400.0), ("hours", 3600.0), ("s", 1.0))


@dataclass(frozen=True)
class Admission:
    """A demand's main path and replacements, or the reason that it has none."""

    paths: tuple[Path, ...] = ()
    compromises: tuple[str, ...] = ()
    refusal: str | None = None
    unroutable: bool = False


def admit(demand: Demand, planner: RoutingService, atlas: Atlas) -> Admission:
    """Plan a demand as the strategy says. InputError if a path has a link of unknown length."""
    try:
        admission = _plan(demand, planner, atlas, atlas.settings.routing.objective)
    except NoRouteError as error:
        return Admission(refusal=str(error), unroutable=True)
    minimum = demand.min_fidelity
    if minimum is None:
        return admission
    notes: tuple[str, ...] = ()
    if atlas.rounds(admission.paths[0], minimum) is None and _plans_ahead(atlas):
        admission = _plan(demand, planner, atlas, "fidelity")
        notes = (f"Planned for fidelity, since the usual main path cannot reach {minimum:g}.",)
    paths = tuple(path for path in admission.paths if atlas.rounds(path, minimum) is not None)
    if not paths:
        return Admission(refusal=_out_of_reach(admission.paths[0], minimum, atlas))
    if len(paths) < len(admission.paths):
        left_out = len(admission.paths) - len(paths)
        notes += (f"Left out {counted(left_out, 'planned path')} that cannot reach {minimum:g}.",)
    return Admission(paths, admission.compromises + notes)


def _plans_ahead(atlas: Atlas) -> bool:
    return atlas.settings.routing.strategy in ("adaptive", "greedy")


def _plan(demand: Demand, planner: RoutingService, atlas: Atlas, objective: str) -> Admission:
    routing, ends = atlas.settings.routing, (demand.source, demand.target)
    if _plans_ahead(atlas):
        plan = planner.plan(*ends, routing.z, routing.method, objective=objective)
        paths = tuple(map(tuple, plan.paths))
        # Greedy keeps the same main path, so that the two differ only in how they recover.
        admission = Admission(
            paths if routing.strategy == "adaptive" else paths[:1], tuple(plan.compromises)
        )
    else:
        shortest = atlas.shortest_path(*ends, (), ()) or planner.shortest_path(*ends)
        admission = Admission((tuple(shortest),))
    for path in admission.paths:
        for a, b in pairwise(path):
            planner.equipment.link(a, b)
    return admission


def _out_of_reach(path: Path, minimum: float, atlas: Atlas) -> str:
    prediction = atlas.service.evaluate(path)
    if prediction.fidelity is None:
        return f"min_fidelity {minimum:g} is out of reach: {prediction.note}"
    mend = (
        "purification is off"
        if atlas.settings.routing.purification is None
        else "purification does not close the gap (r rounds need r + 1 slots at each end)"
    )
    return (
        f"min_fidelity {minimum:g} is out of reach: the path {' - '.join(path)} is predicted to "
        f"give {prediction.fidelity:.4f}, and {mend}."
    )


def describe_time(time_s: float) -> str:
    """A time in the unit that suits it."""
    if time_s == math.inf:
        return "for ever"
    unit, size = next(((u, s) for u, s in _TIME_UNITS if time_s >= s), ("ms", 1e-3))
    return f"{time_s / size:.3g} {unit}"


def slow_link(path: Path, atlas: Atlas, available_s: float) -> str | None:
    """Name the path's slowest link, if one pair on it takes longer than ``available_s``."""
    link = min(_links(path, atlas), key=lambda link: link.rate_per_s)
    wait_s = link.mean_time_s / link.slots
    if wait_s <= available_s:
        return None
    return (
        f"Link {link.a} - {link.b} is {link.length_km:,.5g} km long and an attempt succeeds with "
        f"probability {link.success:.2g}: the expected wait for one pair is "
        f"{describe_time(wait_s)}. Shrink the network with length_scale (0.1, say), improve the "
        "hardware or raise duration_s."
    )


def early_cutoff(path: Path, atlas: Atlas) -> str | None:
    """Name a link whose qubits are past their cutoff before they are heralded."""
    for link in _links(path, atlas):
        for name in (link.a, link.b):
            cutoff_s = atlas.service.equipment.node(name).cutoff_s
            if cutoff_s is not None and cutoff_s <= link.herald_s:
                return (
                    f"On link {link.a} - {link.b} ({link.length_km:,.5g} km) a qubit is "
                    f"{describe_time(link.herald_s)} old when it is heralded, past the cutoff of "
                    f"{describe_time(cutoff_s)} at {name}, so every pair is discarded. Raise "
                    "cutoff_s or shorten the link."
                )
    return None


def hasty_link(path: Path, atlas: Atlas) -> str | None:
    """Name a link whose period is too short for a slot to hear its herald first."""
    for link in _links(path, atlas):
        if link.period_s < link.herald_s * (1 - 1e-9):
            return (
                f"On link {link.a} - {link.b}, attempt_period_s ({describe_time(link.period_s)}) "
                f"is shorter than the round trip ({describe_time(link.herald_s)}). The rate "
                "follows the period, as if attempts were multiplexed; qubits still age for the "
                "round trip."
            )
    return None


def _links(path: Path, atlas: Atlas) -> Iterator[LinkModel]:
    return (atlas.service.equipment.link(a, b) for a, b in pairwise(path))

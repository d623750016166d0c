"""Turn a scenario's failures into a list of faults, the same whatever the routing does."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from ..errors import InputError
from ..network import Network
from .randomness import stream
from .settings import Damage, Failure, RandomFailures

MOST_FAULTS = 1_000_000

# A node is (node, None); a link is its two ends.
Victim = tuple[str, str | None]


@dataclass(frozen=True, eq=False)
class Fault:
    """One failure of one node, or of its link to ``neighbour``."""

    node: str
    neighbour: str | None
    damage: Damage
    at_s: float
    repair_s: float | None


def scheduled_faults(failure: Failure, network: Network) -> list[Fault]:
    """The faults of one scheduled failure."""
    names = failure.nodes or (() if failure.node is None else (failure.node,))
    victims = _victims(network, names, [failure.link] if failure.link else [])
    return [Fault(*victim, failure, failure.at_s, failure.repair_s) for victim in victims]


def random_faults(
    process: RandomFailures,
    network: Network,
    ends: Collection[str],
    duration_s: float,
    stream_name: tuple[int, int],
) -> Iterator[Fault]:
    """The faults of one random process. Each victim draws from a stream of its own."""
    if process.kind == "link":
        every_link = [(link.a, link.b) for link in network.links]
        victims = _victims(network, (), every_link if process.links is None else process.links)
    else:
        repeaters = [name for name in network.nodes if name not in ends]
        victims = _victims(network, repeaters if process.nodes is None else process.nodes, ())
    cycles = duration_s / (process.mtbf_s + (process.mttr_s or math.inf))
    if len(victims) * cycles > MOST_FAULTS:
        raise InputError(
            f"this would make about {len(victims) * cycles:.2g} failures, and the limit is "
            f"{MOST_FAULTS:,}. Raise mtbf_s, name fewer nodes or shorten duration_s."
        )
    shape = process.shape or 1.0
    per_mean = 1 / math.gamma(1 + 1 / shape)
    for group in [victims] if process.together else [[victim] for victim in victims]:
        rng = stream(*stream_name, "failures", *group)
        time_s = rng.weibullvariate(process.mtbf_s * per_mean, shape)
        while time_s < duration_s:
            repair_s = process.mttr_s and rng.weibullvariate(process.mttr_s * per_mean, shape)
            yield from (Fault(*victim, process, time_s, repair_s) for victim in group)
            if repair_s is None:
                break
            time_s += repair_s + rng.weibullvariate(process.mtbf_s * per_mean, shape)


def _victims(
    network: Network, nodes: Sequence[str], links: Sequence[tuple[str, str]]
) -> list[Victim]:
    cut = {(link.a, link.b) for link in (network.link(a, b) for a, b in links)}
    return [*((name, None) for name in sorted(set(map(network.require, nodes)))), *sorted(cut)]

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
    """One failure of one node, or of its link to ``neighbour``. ``entry`` is the scenario's."""

    node: str
    neighbour: str | None
    damage: Damage
    at_s: float
    repair_s: float | None
    risk: str | None = None
    entry: Damage | None = None


def scheduled_faults(failure: Failure, network: Network) -> list[Fault]:
    """The faults of one scheduled failure."""
    if failure.risk is not None:
        victims = _at_risk(network, failure.risk, failure)
        return _strike(victims, failure, failure.at_s, failure.repair_s, failure.risk)
    names = failure.nodes or (() if failure.node is None else (failure.node,))
    victims = _victims(network, names, [failure.link] if failure.link else [])
    return _strike(victims, failure, failure.at_s, failure.repair_s)


def random_faults(
    process: RandomFailures,
    network: Network,
    ends: Collection[str],
    duration_s: float,
    stream_name: tuple[int, int],
) -> Iterator[Fault]:
    """The faults of one random process. Each victim draws from a stream of its own."""
    groups: list[tuple[list[Victim], str | None]] = []
    if process.risks is not None:
        groups = [(_at_risk(network, risk, process), risk) for risk in sorted(set(process.risks))]
        victims = sorted({victim for group, _ in groups for victim in group}, key=str)
    elif process.kind == "link":
        every_link = [(link.a, link.b) for link in network.links if not link.via]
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
    groups = groups or [([victim], None) for victim in victims]
    for group, risk in [(victims, None)] if process.together else groups:
        rng = stream(*stream_name, "failures", *([risk] if risk else group))
        time_s = rng.weibullvariate(process.mtbf_s * per_mean, shape)
        while time_s < duration_s:
            repair_s = process.mttr_s and rng.weibullvariate(process.mttr_s * per_mean, shape)
            yield from _strike(group, process, time_s, repair_s, risk)
            if repair_s is None:
                break
            time_s += repair_s + rng.weibullvariate(process.mtbf_s * per_mean, shape)


def _strike(
    victims: list[Victim],
    damage: Damage,
    at_s: float,
    repair_s: float | None,
    risk: str | None = None,
) -> list[Fault]:
    cut = damage if damage.kind == "link" else Damage(kind="link")
    return [
        Fault(node, neighbour, damage if neighbour is None else cut, at_s, repair_s, risk, damage)
        for node, neighbour in victims
    ]


def _at_risk(network: Network, name: str, damage: Damage) -> list[Victim]:
    risk = network.risk(name)
    if damage.kind == "link" and risk.nodes:
        raise InputError(f"risk {name!r} holds nodes, which kind: link cannot strike.")
    return _victims(network, risk.nodes, [(link.a, link.b) for link in risk.links])


def _victims(
    network: Network, nodes: Sequence[str], links: Sequence[tuple[str, str]]
) -> list[Victim]:
    cut = {(link.a, link.b) for link in (network.middle_span(a, b) for a, b in links)}
    return [*((name, None) for name in sorted(set(map(network.require, nodes)))), *sorted(cut)]

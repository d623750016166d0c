"""Turn a scenario's failures into a list of faults, the same whatever the routing does."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from ..errors import InputError
from ..network import Network
from ..network.spanning import in_name_order
from .randomness import stream
from .settings import Damage, Failure, RandomFailures

MOST_FAULTS = 1_000_000

# A node is (node, None); a link is its two ends.
Victim = tuple[str, str | None]


@dataclass(frozen=True, eq=False)
class Fault:
    """One failure of one node, or of its link to ``neighbour``. ``entry`` is the scenario's.

    A link that is ``named_backwards`` has its hardware keys written from ``neighbour``.
    """

    node: str
    neighbour: str | None
    damage: Damage
    at_s: float
    repair_s: float | None
    risk: str | None = None
    entry: Damage | None = None
    named_backwards: bool = False

    @property
    def degrades_memory(self) -> bool:
        """Whether it gives a node's memory another noise."""
        damage, hardware = self.damage, self.damage.hardware
        is_named = hardware is None or damage.rate_per_s or "memory" in hardware.for_nodes
        return damage.kind == "degraded" and self.neighbour is None and bool(is_named)

    @property
    def hardware(self) -> dict[str, Any] | None:
        """Those of its hardware keys that are its part's, as JSON holds them."""
        if (given := self.damage.hardware) is None:
            return None
        own = given.for_nodes if self.neighbour is None else given.for_links
        return given.model_dump(mode="json", include=set(own)) or None

    @property
    def part(self) -> str:
        """What it strikes, in words."""
        if self.neighbour is None:
            return f"node {self.node}"
        return f"link {self.node} - {self.neighbour}"


class _Group(NamedTuple):
    """Parts that fail together. Its ``name`` is that of its random stream."""

    victims: list[Victim]
    name: Sequence[Victim | str]
    risk: str | None = None


def scheduled_faults(failure: Failure, network: Network) -> list[Fault]:
    """The faults of one scheduled failure."""
    if failure.risk is not None:
        victims = _at_risk(network, failure.risk, failure)
    elif failure.link is not None:
        victims = _fibres_struck(network, failure.link, failure)
    else:
        victims = _nodes(network, failure.nodes or (str(failure.node),))
    return _strike(victims, failure, failure.at_s, failure.repair_s, failure.risk)


def strikes_of(
    process: RandomFailures, network: Network, ends: Collection[str]
) -> list[list[Fault]]:
    """For each group that fails independently, the faults of one strike at time 0."""
    groups = _groups(process, network, ends)
    return [_strike(group.victims, process, 0.0, process.mttr_s, group.risk) for group in groups]


def random_faults(
    process: RandomFailures,
    network: Network,
    ends: Collection[str],
    duration_s: float,
    stream_name: tuple[int, int],
) -> Iterator[Fault]:
    """The faults of one random process. Each victim draws from a stream of its own."""
    groups = _groups(process, network, ends)
    victims = {victim for group in groups for victim in group.victims}
    cycles = duration_s / (process.mtbf_s + (process.mttr_s or math.inf))
    if len(victims) * cycles > MOST_FAULTS:
        raise InputError(
            f"this would make about {len(victims) * cycles:.2g} failures, and the limit is "
            f"{MOST_FAULTS:,}. Raise mtbf_s, name fewer nodes or shorten duration_s."
        )
    shape = process.shape or 1.0
    per_mean = 1 / math.gamma(1 + 1 / shape)
    for group in groups:
        rng = stream(*stream_name, "failures", *group.name)
        time_s = rng.weibullvariate(process.mtbf_s * per_mean, shape)
        while time_s < duration_s:
            repair_s = process.mttr_s and rng.weibullvariate(process.mttr_s * per_mean, shape)
            yield from _strike(group.victims, process, time_s, repair_s, group.risk)
            if repair_s is None:
                break
            time_s += repair_s + rng.weibullvariate(process.mtbf_s * per_mean, shape)


def _groups(process: RandomFailures, network: Network, ends: Collection[str]) -> list[_Group]:
    if process.risks is not None:
        risks = sorted(set(process.risks))
        groups = [_Group(_at_risk(network, risk, process), [risk], risk) for risk in risks]
        victims = sorted({victim for group in groups for victim in group.victims}, key=str)
        return [_Group(victims, victims)] if process.together else groups
    nodes, links = process.nodes, process.links
    if nodes is None and links is None:
        if process.kind == "link" or process.degrades_links:
            links = tuple((link.a, link.b) for link in network.links if not link.via)
        if links is None or process.degrades_nodes:
            nodes = tuple(name for name in network.nodes if name not in ends)
    fibres = {tuple(_fibres_struck(network, link, process)) for link in links or ()}
    parts = [[node] for node in _nodes(network, nodes or ())] + sorted(map(list, fibres))
    if process.together:
        parts = [list(dict.fromkeys(victim for part in parts for victim in part))]
    return [_Group(part, part) for part in parts]


def _strike(
    victims: list[Victim],
    damage: Damage,
    at_s: float,
    repair_s: float | None,
    risk: str | None = None,
) -> list[Fault]:
    of_links = Damage(kind="link") if _cuts_links(damage) and damage.kind != "link" else damage
    return [
        Fault(a, None, damage, at_s, repair_s, risk, damage)
        if b is None
        else Fault(*in_name_order(a, b), of_links, at_s, repair_s, risk, damage, b < a)
        for a, b in victims
    ]


def _cuts_links(damage: Damage) -> bool:
    by_risk = getattr(damage, "risk", None) or getattr(damage, "risks", None)
    return damage.kind != "degraded" or (bool(by_risk) and damage.hardware is None)


def _at_risk(network: Network, name: str, damage: Damage) -> list[Victim]:
    risk = network.risk(name)
    if damage.kind == "link" and risk.nodes:
        raise InputError(f"risk {name!r} holds nodes, which kind: link cannot strike.")
    nodes, links = _nodes(network, risk.nodes), [(link.a, link.b) for link in risk.links]
    if damage.hardware is None:
        return [*nodes, *links]
    damage.require_keys_of(nodes=bool(nodes), links=bool(links))
    return [*(nodes if damage.degrades_nodes else ()), *(links if damage.degrades_links else ())]


def _nodes(network: Network, names: Sequence[str]) -> list[Victim]:
    return [(name, None) for name in sorted(set(map(network.require, names)))]


def _fibres_struck(network: Network, ends: tuple[str, str], damage: Damage) -> list[Victim]:
    """A cut is at one place, whereas hardware keys hold for every fibre between the ends."""
    if damage.hardware is None:
        middle = network.middle_span(*ends)
        return [(middle.a, middle.b)]
    nodes = network.spanning.unfold(network.expand(ends))
    network.links_on(nodes)
    return list(pairwise(nodes))

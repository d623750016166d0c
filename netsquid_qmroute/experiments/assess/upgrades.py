"""Where one more memory would do most."""

from __future__ import annotations

from dataclasses import dataclass

from ...network.spanning import links_of
from ...physics.hardware.settings import LinkOverride
from ...protocols import Atlas
from ...routing.service import RoutingService
from .parts import whole_links
from .shared_rates import Rates, Routes, Wear

MOST_NAMED = 5
# A smaller share of the total is within the error of the predictions.
_LEAST_GAIN = 0.002


@dataclass(frozen=True)
class Upgrade:
    """Raising ``memories_per_link`` by one on the link from ``a`` to ``b``.

    ``memories`` is how many that takes: two for each span. ``gain_per_s`` is in good pairs.
    """

    a: str
    b: str
    memories_per_link: int
    memories: int
    gain_per_s: float

    @property
    def link(self) -> str:
        """The link's name, as in the table of parts."""
        return f"{self.a} - {self.b}"


def best_upgrades(rates: Rates, routes: Routes) -> list[Upgrade]:
    """The links that gain most for each memory added, if the demands keep to these routes.

    A link with a pooled end has no memories of its own to add to, and is left out.
    """
    atlas, network, equipment = rates.atlas, rates.atlas.network, rates.atlas.equipment
    unfold = network.spanning.unfold
    used = {ends for paths in routes for path in paths for ends in links_of(unfold(path))}
    used -= {ends for ends in used if any(equipment.node(end).memories_per_node for end in ends)}
    slots = {ends: equipment.link(*ends).slots for ends in sorted(used)}
    # A prediction can only leave slots out, so one service has a spare slot on every link.
    spares = [LinkOverride(a=a, b=b, memories_per_link=n + 1) for (a, b), n in slots.items()]
    hardware = equipment.hardware.model_copy(update={"links": (*equipment.hardware.links, *spares)})
    service = RoutingService(network, hardware=hardware)
    roomier = Atlas(service, atlas.settings, good_fidelity=atlas.good_fidelity)
    roomier_rates = Rates(roomier, rates.demands, rates.duration_s)

    def total_per_s(raised: set[tuple[str, str]]) -> float:
        wear = Wear(tuple((ends, count) for ends, count in slots.items() if ends not in raised))
        return sum(roomier_rates.per_s(routes, wear=[wear] * len(routes)))

    now_per_s, found = total_per_s(set()), []
    for (a, b), spans in whole_links(network).items():
        if raised := used.intersection((span.a, span.b) for span in spans):
            gain_per_s = total_per_s(raised) - now_per_s
            if gain_per_s > _LEAST_GAIN * now_per_s:
                count = min(slots[ends] for ends in raised) + 1
                found.append(Upgrade(a, b, count, 2 * len(raised), gain_per_s))
    return sorted(found, key=lambda upgrade: -upgrade.gain_per_s / upgrade.memories)[:MOST_NAMED]

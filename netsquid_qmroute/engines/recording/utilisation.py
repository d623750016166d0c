"""How much each link and node was used."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Generic, TypeVar

from ...network.spanning import LinkEnds, links_of
from ...physics import Equipment
from ...protocols.messages import Path
from ..clock import TICKS_PER_S
from ..world.quantum_links import QuantumLink
from .records import DemandRecord, LinkRecord, NodeRecord

_Part = TypeVar("_Part")


class _Crossings(Generic[_Part]):
    """By link or by node, the good pairs whose path crossed it and the demands that used it."""

    def __init__(
        self, demands: Sequence[DemandRecord], parts_of: Callable[[Path], Iterable[_Part]]
    ) -> None:
        self.good: Counter[_Part] = Counter()
        self.demands: Counter[_Part] = Counter()
        for demand in demands:
            paths = [used.path for used in demand.paths]
            if demand.active_s and demand.main_path:
                paths.append(demand.main_path)
            self.demands.update({part for path in paths for part in parts_of(path)})
            for used in demand.paths:
                self.good.update(dict.fromkeys(parts_of(used.path), used.good))


def link_records(
    equipment: Equipment,
    fibres: Mapping[LinkEnds, QuantumLink],
    demands: Sequence[DemandRecord],
    run_s: float,
) -> tuple[LinkRecord, ...]:
    """A record for every link that can be simulated, after a run of ``run_s``."""
    unfold, records = equipment.network.spanning.unfold, []
    traffic = _Crossings(demands, lambda path: links_of(path) | links_of(unfold(path)))
    for link in equipment.network.links:
        ends = link.a, link.b
        fibre = fibres.get(ends)
        use = held = 0.0
        if fibre and run_s:
            use = fibre.attempting_s() / (len(fibre.lanes) * run_s)
            held = min(1.0, fibre.holding.ticks_by(fibre.clock.now) / TICKS_PER_S / run_s)
        pairs, by_bin = (fibre.pairs, fibre.holding.shares()) if fibre else (0, ())
        counts = pairs, traffic.good[ends], traffic.demands[ends]
        records.append(LinkRecord(*ends, use, *counts, held, by_bin))
    return tuple(records)


def node_records(
    equipment: Equipment, links: Sequence[LinkRecord], demands: Sequence[DemandRecord]
) -> tuple[NodeRecord, ...]:
    """A record for every node. Its use is the mean over its slots, or the positions of its pool."""
    traffic = _Crossings(demands, equipment.network.spanning.unfold)
    own: defaultdict[str, list[LinkRecord]] = defaultdict(list)
    for link in links:
        own[link.a].append(link)
        own[link.b].append(link)

    def use(name: str, links: Sequence[LinkRecord]) -> float:
        if not any(link.use for link in links):
            return 0.0
        slots = [equipment.link(link.a, link.b).slots for link in links]
        attempting = sum(link.use * count for link, count in zip(links, slots, strict=True))
        return attempting / (equipment.node(name).memories_per_node or sum(slots))

    return tuple(
        NodeRecord(
            name,
            use(name, own[name]),
            sum(link.link_pairs for link in own[name]),
            traffic.good[name],
            traffic.demands[name],
        )
        for name in equipment.network.nodes
    )

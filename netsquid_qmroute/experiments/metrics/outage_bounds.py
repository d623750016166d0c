"""The floors of an outage: how short light and the links would have let it be."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate
from typing import Any

import numpy as np

from ...engines.recording.records import FailureRecord, Outage, read_record
from ...network import Network
from ...physics import Equipment, LinkModel, PathUse
from ...physics.fibre import fibre_delay_s, spread_attempts
from ...physics.hardware.multilevel_links import sample_population
from ...physics.prediction.chain import Chain
from ...physics.states import Reals

# Enough for an error of about 0.2% in the mean.
_DRAWS = 2**14


@dataclass(frozen=True)
class Floors:
    """The least that an outage could have lasted, on average.

    ``physical_s`` is light from the failure to the source, and one pair on the new path.
    ``after_detection_s`` takes the run's own detection as given, and is None if there was none.
    """

    physical_s: float
    after_detection_s: float | None


def floors_of(
    equipment: Equipment, source: str, outage: Outage, failure: FailureRecord
) -> Floors | None:
    """The floors of an outage that ended on a path around its failure; otherwise None."""
    real = equipment.network.spanning.unfold(outage.path or ())
    if outage.end_s is None or not real or failure.touches(real):
        return None
    distances_km, pair_s = _distances_km(equipment.network, source), first_pair_s(equipment, real)

    def floor_s(known_s: float, knowers: Sequence[str]) -> float:
        light_s = fibre_delay_s(min(distances_km[name] for name in knowers))
        return max(0.0, known_s + light_s - outage.start_s) + pair_s

    physical_s = floor_s(failure.at_s, failure.ends)
    detected_s, witness = failure.detected_s, failure.detected_by
    if detected_s is None or witness is None or outage.end_s < detected_s:
        return Floors(physical_s, None)
    return Floors(physical_s, floor_s(detected_s, [witness]))


def outage_floor_s(
    equipment: Equipment, source: str, outage: Mapping[str, Any], failure: Mapping[str, Any]
) -> float | None:
    """The floor after detection of an outage and its failure, given as a result's mappings."""
    records = read_record(Outage, outage), read_record(FailureRecord, failure)
    floors = floors_of(equipment, source, *records)
    return floors.after_detection_s if floors else None


@lru_cache(maxsize=1024)
def first_pair_s(equipment: Equipment, path: Sequence[str]) -> float:
    """The mean time from the source's decision until both ends know of a first pair.

    Each link starts on its lanes when light from the source reaches its nearer end. Each swap
    happens once both its links have a pair, succeeds, and is reported to both ends by light.
    """
    links = Chain.along(equipment, path, PathUse()).links
    reach_s = list(accumulate((link.delay_s for link in links), initial=0.0))
    report_s = [0.0, *(max(at_s, reach_s[-1] - at_s) for at_s in reach_s[1:-1]), 0.0]
    generator, known_s = np.random.default_rng(0), np.zeros(_DRAWS)
    for index, link in enumerate(links):
        herald_s = reach_s[index] + _first_herald_s(link, generator)
        known_s = np.maximum(known_s, herald_s + max(report_s[index : index + 2]))
    return float(known_s.mean())


def _first_herald_s(link: LinkModel, generator: np.random.Generator) -> Reals:
    """Draws of the time that the quickest of a link's slots takes."""
    if link.level > 1:
        evenly = (generator.permutation(_DRAWS) + 0.5) / _DRAWS
        durations_s = sample_population(link.nest).durations_s
        times_s: Reals = np.quantile(durations_s, 1 - evenly ** (1 / link.slots))
        return times_s
    any_slot = 1.0 if link.success == 1 else -math.expm1(link.slots * math.log1p(-link.success))
    # However short the period, the first herald waits for the round trip.
    lag_s = max(0.0, link.herald_s - link.period_s)
    return spread_attempts(any_slot, _DRAWS, generator) * link.period_s + lag_s


@lru_cache(maxsize=64)
def _distances_km(network: Network, source: str) -> dict[str, float]:
    import networkx as nx

    graph = nx.Graph()
    graph.add_weighted_edges_from(
        (link.a, link.b, link.length_km) for link in network.links if link.length_km is not None
    )
    return dict(nx.single_source_dijkstra_path_length(graph, source))

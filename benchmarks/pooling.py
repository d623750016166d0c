"""Measures what pooling a node's memory gains, and prints the table of docs/evidence.md.

Each node has the same memory either way: 4 slots for each of its links, or a pool of as many. Run
with ``python benchmarks/pooling.py [--pairs N] [--seeds N]``. Every draw is seeded.
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Sequence
from statistics import fmean, geometric_mean

from delivery_evidence import HARDWARE, NETWORKS, SETTLING_S, scenario_on
from planning import random_pairs
from routing_evidence import print_table

import netsquid_qmroute as qm

COUNTED_PAIRS = 1000
DEMANDS = 10
SHARED_S = 0.4


def pooled(scenario: qm.Scenario) -> qm.Scenario:
    network, slots = scenario.service().network, HARDWARE["memories_per_link"]
    nodes = {
        name: {"memories_per_node": slots * len(network.contacts(name))} for name in network.nodes
    }
    return scenario.with_values({"hardware.memories_per_link": None, "hardware.nodes": nodes})


def rates_per_s(
    scenario: qm.Scenario, pairs: Sequence[Sequence[str]], count_s: float, seed: int
) -> list[float]:
    """The good pairs per second of each demand, once the paths are set up."""
    values = {
        "demands": [{"source": source, "target": target} for source, target in pairs],
        "routing": {"objective": "rate"},
        "duration_s": SETTLING_S + count_s,
        "seed": seed,
    }
    demands = qm.simulate(scenario.with_values(values)).findings.demands
    return [sum(p.good and p.time_s >= SETTLING_S for p in one.pairs) / count_s for one in demands]


def alone_per_s(scenario: qm.Scenario, ends: Sequence[str], seed: int) -> tuple[float, float]:
    """The simulated and the predicted rate of one demand."""
    service = scenario.service()
    predicted = service.worth(service.plan(*ends, objective="rate").main)
    return rates_per_s(scenario, [ends], COUNTED_PAIRS / predicted, seed)[0], predicted


def column(fixed: qm.Scenario, pairs: int, seeds: int) -> dict[str, str]:
    pools, network = pooled(fixed), fixed.service().network
    gains, agreements = [], []
    for seed, ends in enumerate(random_pairs(network, pairs)):
        simulated, predicted = alone_per_s(pools, ends, seed)
        gains.append(simulated / alone_per_s(fixed, ends, seed)[0])
        agreements.append(simulated / predicted)
    totals, each, drawn = [], [], random_pairs(network, DEMANDS * seeds)
    for seed in range(seeds):
        demands = drawn[seed::seeds]
        before, after = (rates_per_s(one, demands, SHARED_S, seed) for one in (fixed, pools))
        totals.append(sum(after) / sum(before))
        # One pair more on each side keeps a demand that gets none from deciding the mean.
        each += [
            (a + 1 / SHARED_S) / (b + 1 / SHARED_S) for a, b in zip(after, before, strict=True)
        ]
    return {
        "One demand": _spread(gains),
        "Ten demands, in total": _spread(totals),
        "Ten demands, geometric mean": f"{geometric_mean(each):.2f}",
        "One demand's run over its prediction": _spread(agreements),
    }


def _spread(values: Sequence[float]) -> str:
    return f"{fmean(values):.2f} ({min(values):.2f} to {max(values):.2f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=25, help="lone demands on each network")
    parser.add_argument("--seeds", type=int, default=4, help="sets of ten demands on each")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", qm.QmrouteWarning)
    columns = [
        column(scenario_on(*network), arguments.pairs, arguments.seeds)
        for network in NETWORKS.values()
    ]
    print_table(("", *NETWORKS), ((row, *(c[row] for c in columns)) for row in columns[0]))


if __name__ == "__main__":
    main()

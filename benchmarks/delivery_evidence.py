"""Measures routing by delivery in simulation, and prints the tables of docs/evidence.md.

Run with ``python benchmarks/delivery_evidence.py [--pairs N] [PART ...]``. Every draw is seeded, so
only the times, which are CPU times, vary.
"""

from __future__ import annotations

import argparse
import math
import random
import time
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice
from statistics import fmean, stdev
from typing import Any

import networkx as nx
from planning import random_pairs
from routing_evidence import print_table

import netsquid_qmroute as qm
from netsquid_qmroute.experiments.initial_paths import planned_paths
from netsquid_qmroute.protocols.messages import Message, Relay, Search

Path = tuple[str, ...]
NETWORKS = {
    "Surfnet": ("topozoo/Surfnet", 1.0),
    "germany50 x 0.4": ("sndlib/germany50", 0.4),
    "Renater2010 x 0.25": ("topozoo/Renater2010", 0.25),
}
HARDWARE = {"memories_per_link": 4, "link_fidelity": 0.995, "memory": {"rate_per_s": 0.1}}
STRATEGIES = ("adaptive", "recompute", "greedy")
# A rate is counted for as long as the best path takes to deliver this many pairs.
COUNTED_PAIRS = 400
SETTLING_S = 0.02
SIDE_BY_SIDE = ("adaptive", "multipath", "maxflow")
TEN_FOR_S = 0.25


class Trial:
    """One pair of nodes on one network."""

    def __init__(self, base: qm.Scenario, ends: Sequence[str], seed: int) -> None:
        self.source, self.target = ends
        self.service = base.service()
        self._base, self._seed = base, seed
        self._graph = self.service.network.to_networkx()
        self._best: dict[str | None, Path] = {}
        self._best_per_s: dict[str | None, float] = {}

    def plan(self, objective: str) -> tuple[Path, ...]:
        return self.service.plan(self.source, self.target, objective=objective).paths

    def victim(self, path: Path) -> str | None:
        """A random repeater of the path that there is a way round."""
        repeaters = random.Random(self._seed).sample(path[1:-1], len(path) - 2)
        ends = self.source, self.target
        return next((name for name in repeaters if nx.has_path(self._without(name), *ends)), None)

    def best(self, down: str | None = None) -> Path:
        """The best path that the planner or a search by networkx finds. Hubs do not count."""
        if down not in self._best:
            ours = self.service.best_path(self.source, self.target, avoid=[down] if down else [])
            paths = sorted({ours, *self._short_paths(down)})
            self._best[down] = max(paths, key=lambda path: self.service.worth(path, rough=True))
        return self._best[down]

    def best_per_s(self, down: str | None = None) -> float:
        if down not in self._best_per_s:
            self._best_per_s[down] = self.alone_per_s(self.best(down))
        return self._best_per_s[down]

    def alone_per_s(self, path: Path) -> float:
        count_s = self._count_s(path)
        result = self._run({"strategy": "none"}, SETTLING_S + count_s, paths=[path])
        return _rate_per_s(result, SETTLING_S, count_s)

    def rates_per_s(
        self, routing: dict[str, str], down: str, **demand: Any
    ) -> tuple[float, float, qm.Result]:
        """The good pairs per second before a memory fails and after, and the run."""
        before_s, after_s = self._count_s(self.best()), self._count_s(self.best(down))
        at_s = SETTLING_S + before_s
        result = self._run(routing, at_s + SETTLING_S + after_s, down, at_s, **demand)
        before = _rate_per_s(result, SETTLING_S, before_s)
        return before, _rate_per_s(result, at_s + SETTLING_S, after_s), result

    def steps(self, objective: str, main: Path, down: str) -> int:
        """The links that the searches after one failure cross, forwards and back."""
        crossed = []

        def count(_time_s: float, _sender: str, _receiver: str, message: Message) -> float:
            carried = message.message if isinstance(message, Relay) else message
            crossed.append(isinstance(carried, Search))
            return 0.0

        routing = {"strategy": "greedy", "objective": objective}
        self._run(routing, 0.005 + SETTLING_S, down, 0.005, [count], paths=[main])
        return sum(crossed)

    def _short_paths(self, down: str | None) -> Iterator[Path]:
        """The shortest few by km and by km cubed, under each of several caps on a link's length."""
        graph, ends = self._without(down), (self.source, self.target)
        tree = nx.minimum_spanning_tree(graph, "length_km")
        links = self.service.network.links_on(nx.shortest_path(tree, *ends))
        least_km = max(link.length_km or 0.0 for link in links)
        for cap_km in (least_km, least_km + 3, least_km + 8, least_km + 15, math.inf):
            for power in (1, 3):
                capped = nx.Graph()
                capped.add_weighted_edges_from(
                    (a, b, km**power) for a, b, km in graph.edges(data="length_km") if km <= cap_km
                )
                yield from map(tuple, islice(nx.shortest_simple_paths(capped, *ends, "weight"), 4))

    def _without(self, down: str | None) -> Any:
        return nx.restricted_view(self._graph, [down] if down else [], [])

    def _count_s(self, path: Path) -> float:
        return COUNTED_PAIRS / self.service.worth(path, rough=True)

    def _run(
        self,
        routing: dict[str, str],
        duration_s: float,
        down: str | None = None,
        at_s: float = 0.0,
        rules: Sequence[Any] = (),
        **demand: Any,
    ) -> qm.Result:
        values = {
            "routing": routing,
            "duration_s": duration_s,
            "demands": [{"source": self.source, "target": self.target, **demand}],
            "failures": [{"node": down, "at_s": at_s}] if down else [],
            "seed": self._seed,
        }
        return qm.simulate(self._base.with_values(values), message_rules=rules)


def _rate_per_s(result: qm.Result, start_s: float, count_s: float, demand: int = 0) -> float:
    pairs = result.findings.demands[demand].pairs
    return sum(pair.good and start_s <= pair.time_s < start_s + count_s for pair in pairs) / count_s


def scenario_on(name: str, scale: float) -> qm.Scenario:
    source, target, *_ = qm.load_network(f"topohub:{name}").nodes
    keys = {"network": f"topohub:{name}", "length_scale": scale, "hardware": HARDWARE}
    return qm.Scenario.parse({**keys, "demands": [{"source": source, "target": target}]}, name)


def figures_of(trial: Trial) -> dict[str, float] | None:
    """One pair's entry in each row; None if a main path has no repeater that can be spared."""
    plan = trial.plan("rate")
    down, down_on_paper = trial.victim(plan[0]), trial.victim(trial.plan("paper")[0])
    if down is None or down_on_paper is None:
        return None
    healthy, surviving = trial.best_per_s(), trial.best_per_s(down)
    rows = {"The best surviving path, over the best healthy one": surviving / healthy}
    for strategy in STRATEGIES:
        before, after, _ = trial.rates_per_s({"strategy": strategy, "objective": "rate"}, down)
        rows["`rate`, no failure"] = before / healthy
        rows[f"`rate`, `{strategy}`, after a failure"] = after / surviving
        if strategy == "adaptive":
            rows["`rate`, `adaptive`, after a failure, over the best healthy path"] = (
                after / healthy
            )
    _, after, _ = trial.rates_per_s({"strategy": "greedy"}, down, paths=plan[:1])
    rows["Plain greedy search, after the same failure"] = after / surviving
    rows["Steps of the search under `rate`"] = trial.steps("rate", plan[0], down)
    rows["Steps of the plain search"] = trial.steps("paper", plan[0], down)
    before, after, _ = trial.rates_per_s({}, down_on_paper)
    rows["`paper`, no failure"] = before / healthy
    rows["`paper`, `adaptive`, after a failure"] = after / trial.best_per_s(down_on_paper)
    rows["`paper`, `adaptive`, after a failure, over the best healthy path"] = after / healthy
    if len(plan) > 1:
        before, _, result = trial.rates_per_s({"strategy": "multipath", "objective": "rate"}, down)
        rows["`multipath`, over the sum of its paths"] = before / sum(map(trial.alone_per_s, plan))
        rows["`multipath`, outages"] = len(result.findings.demands[0].outages)
    return rows


def rates(pairs: int) -> None:
    """Simulated rates over the best path's: the mean over pairs, and its 95% interval."""
    columns = []
    for name, scale in NETWORKS.values():
        base, column = scenario_on(name, scale), defaultdict(list)
        drawn = enumerate(random_pairs(base.service().network, 20 * pairs), 1)
        found = filter(None, (figures_of(Trial(base, ends, seed)) for seed, ends in drawn))
        for figures in islice(found, pairs):
            for row, value in figures.items():
                column[row].append(value)
        columns.append(column)
    rows = sorted({row for column in columns for row in column})
    print_table(("", *NETWORKS), ((row, *(_mean(c[row]) for c in columns)) for row in rows))


def _mean(values: Sequence[float]) -> str:
    margin = 1.96 * stdev(values) / math.sqrt(len(values)) if len(values) > 1 else math.nan
    return f"{fmean(values or [math.nan]):.2f} ± {margin:.2f}"


def bound(pairs: int) -> None:
    """Simulated rates after a failure under `rate`, over the bound without the failed node."""
    columns = []
    for name, scale in NETWORKS.values():
        base, column = scenario_on(name, scale), defaultdict(list)
        drawn = random_pairs(base.service().network, 20 * pairs)
        trials = (Trial(base, ends, seed) for seed, ends in enumerate(drawn, 1))
        alone = filter(None, map(_shares_of_one, trials))
        tens = (_shares_of_ten(base, drawn[at : at + 10], at) for at in range(0, len(drawn), 10))
        for figures in (*islice(alone, pairs), *islice(tens, math.ceil(pairs / 3))):
            for row, value in figures.items():
                column[row].append(value)
        columns.append(column)
    rows = ((row, *(_mean(column[row]) for column in columns)) for row in columns[0])
    print_table(("", *NETWORKS), rows)


def _shares_of_one(trial: Trial) -> dict[str, float] | None:
    if (down := trial.victim(trial.plan("rate")[0])) is None:
        return None
    most_per_s = trial.service.upper_bound([(trial.source, trial.target)], [down]).rate_per_s
    routings = {name: {"strategy": name, "objective": "rate"} for name in SIDE_BY_SIDE}
    after = {name: trial.rates_per_s(routing, down)[1] for name, routing in routings.items()}
    rows = {f"One demand, `{name}`": per_s / most_per_s for name, per_s in after.items()}
    return rows | {"One demand, `maxflow` over `adaptive`": after["maxflow"] / after["adaptive"]}


def _shares_of_ten(base: qm.Scenario, ends: list[list[str]], seed: int) -> dict[str, float]:
    """A random repeater of their best paths fails, which is no demand's end."""
    service, demands = base.service(), [{"source": a, "target": b} for a, b in ends]
    repeaters = {name for pair in ends for name in service.best_path(*pair)}.difference(*ends)
    down = random.Random(seed).choice(sorted(repeaters))
    failure = {"node": down, "at_s": SETTLING_S}
    values = {"demands": demands, "failures": [failure], "seed": seed + 1}
    after = {}
    for name in SIDE_BY_SIDE:
        keys = {"routing": {"strategy": name, "objective": "rate"}, "duration_s": 0.05 + TEN_FOR_S}
        result = qm.simulate(base.with_values(values | keys))
        after[name] = sum(_rate_per_s(result, 0.05, TEN_FOR_S, demand) for demand in range(10))
    most_per_s = service.upper_bound(ends, [down]).rate_per_s
    rows = {f"Ten demands, `{name}`": per_s / most_per_s for name, per_s in after.items()}
    return rows | {"Ten demands, `maxflow` over `adaptive`": after["maxflow"] / after["adaptive"]}


def together(_pairs: int) -> None:
    """Good pairs per second of many open demands, planned one by one and together."""

    def side_by_side(repeaters: str) -> dict[str, Any]:
        links = [{"a": end, "b": name, "length_km": 10} for name in repeaters for end in "ST"]
        return {"network": {"links": links}, "demands": [{"source": "S", "target": "T"}] * 4}

    surfnet = qm.load_network("topohub:topozoo/Surfnet").with_lengths(0.5, None)
    demands = [{"source": source, "target": target} for source, target in random_pairs(surfnet, 50)]
    cases = {
        "4 demands, one path of two 10 km links": side_by_side("a"),
        "4 demands, two such paths": side_by_side("ab"),
        "50 demands on Surfnet x 0.5": {"network": surfnet, "demands": demands},
    }

    def total(scenario: dict[str, Any], routing: dict[str, Any]) -> str:
        result = qm.simulate({**scenario, "routing": routing, "duration_s": 0.2})
        return f"{sum(demand.good_rate_per_s for demand in result.findings.demands):,.0f}"

    routings = {
        "`paper`": {},
        "`rate`, `balance: false`": {"objective": "rate", "balance": False},
        "`rate`": {"objective": "rate"},
    }
    rows = ((name, *(total(case, r) for r in routings.values())) for name, case in cases.items())
    print_table(("", *routings), rows)


def times(pairs: int) -> None:
    """Seconds for one two-path plan on a fresh service, and for many demands together."""
    # A process's first plan imports SciPy, which is no part of planning.
    qm.RoutingService("topohub:topozoo/Surfnet").plan("Delft", "Leiden", objective="rate")
    rows = []
    for name, scale, count in (
        ("sndlib/germany50", 0.4, pairs),
        ("backbone/world", 1.0, 5),
    ):
        network = qm.load_network(f"topohub:{name}").with_lengths(scale, None)
        for objective in ("rate", "key"):
            spent_s = []
            for ends in random_pairs(network, count):
                start = time.process_time()
                qm.RoutingService(network, hardware=HARDWARE).plan(*ends, objective=objective)
                spent_s.append(time.process_time() - start)
            label = f"`{objective}` on `{name}` x {scale:g}"
            rows.append((label, f"{fmean(spent_s):.2f}", f"{max(spent_s):.2f}"))
    germany = NETWORKS["germany50 x 0.4"]
    for objective in ("rate", "key"):
        spent_s = []
        for source, target in random_pairs(scenario_on(*germany).service().network, pairs):
            keys = {"routing": {"strategy": "maxflow", "objective": objective}}
            demands = [{"source": source, "target": target}]
            scenario = scenario_on(*germany).with_values(keys | {"demands": demands})
            start = time.process_time()
            planned_paths(scenario)
            spent_s.append(time.process_time() - start)
        label = f"`maxflow` under `{objective}` on germany50 x 0.4"
        rows.append((label, f"{fmean(spent_s):.2f}", f"{max(spent_s):.2f}"))
    network = qm.load_network("topohub:topozoo/Surfnet").with_lengths(0.5, None)
    for count in (10, 50, 200):
        loads = [qm.routing.Load(*ends) for ends in random_pairs(network, count)]
        start = time.process_time()
        qm.RoutingService(network).plan_together(loads)
        label = f"{count} demands together on Surfnet x 0.5"
        rows.append((label, f"{time.process_time() - start:.1f}", ""))
    print_table(("Plan", "Mean, s", "Longest, s"), rows)


def main() -> None:
    parts = {part.__name__: part for part in (rates, bound, together, times)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=25, help="pairs of nodes on each network")
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown part {min(unknown)}; the parts are {', '.join(parts)}")
    warnings.simplefilter("ignore", qm.QmrouteWarning)
    for name in arguments.parts or parts:
        print(parts[name].__doc__, end="\n\n")
        parts[name](arguments.pairs)


if __name__ == "__main__":
    main()

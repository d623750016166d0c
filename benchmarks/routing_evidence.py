"""Measures the routing methods, prints the tables of docs/evidence.md and draws its figures.

Run with ``python benchmarks/routing_evidence.py [--out DIR] [PART ...]``. All parts together take
about ten minutes. Every draw is seeded, so only the times, which are CPU times, vary.
"""

from __future__ import annotations

import argparse
import random
import time
import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from importlib.resources import files
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from planning import random_pairs

from netsquid_qmroute import QmrouteWarning, RoutingService, load_network
from netsquid_qmroute.network.generators import lattice_overlay
from netsquid_qmroute.routing import METHODS, Plan, formulas
from netsquid_qmroute.routing.graph import Graph

BACKBONES = (
    "topozoo/Surfnet",
    "topozoo/Geant2012",
    "topozoo/Uninett2010",
    "topozoo/TataNld",
    "sndlib/germany50",
    "sndlib/cost266",
    "gabriel/200/0",
)
COLOURS = dict(zip(METHODS, ("C2", "C3", "C0", "C9", "C1", "C7"), strict=True))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (headings, ["---"] * len(headings), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)


def panels(count: int) -> tuple[Figure, Any]:
    figure = Figure(figsize=(max(6.5, 4.6 * count), 3.9), dpi=110, layout="constrained")
    return figure, figure.subplots(1, count)


def operations(out: Path) -> None:
    """Fig. 3 from its formulas, beside the contacts that each method really examines."""
    printed = {
        "paper": formulas.paper_operations,
        "kpi": formulas.kpi_operations,
        "kpa": formulas.kpi_operations,
        "ksp": formulas.ksp_operations,
    }
    sides = (3, 4, 5, 7, 10, 20, 32, 70)
    counts: dict[str, dict[int, list[int]]] = defaultdict(dict)
    for side in sides:
        service = RoutingService(lattice_overlay(side))
        for method in printed:
            pairs = random_pairs(service.network, 100)
            counts[method][side] = [service.plan(*p, 2, method).operations or 0 for p in pairs]
    figure, (left, right) = panels(2)
    nodes = [side**2 for side in sides]
    for method, formula in printed.items():
        style = {"label": method, "color": COLOURS[method], "ls": "--" if method == "kpa" else "-"}
        left.loglog(nodes, [formula(n, 10) for n in nodes], **style)
        right.loglog(nodes, [fmean(counts[method][side]) for side in sides], marker="o", **style)
    left.set(title="The formulas of Fig. 3, limit and z of 10", xlabel="nodes", ylabel="operations")
    right.set(
        title="Counted: mean of 100 two-path plans", xlabel="nodes", ylabel="contacts examined"
    )
    right.sharey(left)
    right.set_ylim(10, 5e8)
    right.legend()
    figure.savefig(out / "routing-operations.png")
    print_table(
        ("Method", "Fig. 3, 100 nodes", "Counted, 100 nodes", "Most", "Counted, 4,900 nodes"),
        (
            (
                f"`{method}`",
                *(
                    f"{value:,.0f}"
                    for value in (formula(100, 10), fmean(at[10]), max(at[10]), fmean(at[70]))
                ),
            )
            for (method, formula), at in zip(printed.items(), counts.values(), strict=True)
        ),
    )


def walks(service: RoutingService, pairs: int) -> dict[str, list[int]]:
    """For random pairs: the least hops, and the greedy steps with and without look-ahead."""
    graph, steps = Graph(service.network), defaultdict(list)
    for source, target in random_pairs(service.network, pairs):
        hops = int(graph.hops([graph.number[source]])[graph.number[target]])
        if hops > 0:
            steps["shortest"].append(hops)
            for label, lookahead in (("look-ahead", True), ("plain", False)):
                steps[label].append(service.greedy_route(source, target, lookahead=lookahead).steps)
    return steps


def lattices(out: Path) -> None:
    """Greedy steps against eq. 7."""
    sides = (10, 18, 32, 56, 100, 178, 317)
    nodes = [side**2 for side in sides]
    measured = [walks(RoutingService(lattice_overlay(side)), 200) for side in sides]
    labels = ("plain", "look-ahead", "shortest")
    means = {label: [fmean(steps[label]) for steps in measured] for label in labels}
    bound = [formulas.greedy_steps(n) for n in nodes]
    figure, axes = panels(1)
    for label in labels:
        axes.semilogx(nodes, means[label], marker="o", label=label)
    axes.semilogx(nodes, bound, "k--", label=r"$(\log_{10} n)^2$")
    axes.set(title="Greedy routing on lattice overlays", xlabel="nodes, n", ylabel="mean steps")
    axes.set_ylim(bottom=0)
    axes.legend()
    figure.savefig(out / "routing-greedy-steps.png")
    print_table(
        ("Nodes", "(log n)²", "Plain", "Look-ahead", "Shortest path"),
        (
            (f"{n:,}", *(f"{value:.1f}" for value in values))
            for n, *values in list(zip(nodes, bound, *means.values(), strict=True))[::2]
        ),
    )


def stretch(_: Path) -> None:
    """Greedy steps over the least hops, on every real network of topohub."""
    data = Path(str(files("topohub"))) / "data"
    groups = {
        "`topozoo`": data.glob("topozoo/*.json"),
        "`sndlib`": data.glob("sndlib/*.json"),
        "`backbone`": data.glob("backbone/*.json"),
        "`gabriel`, up to 300 nodes": (
            path for path in data.glob("gabriel/*/0.json") if int(path.parent.name) <= 300
        ),
        "`caida`": data.glob("caida/*/*.json"),
    }
    rows = []
    for group, paths in groups.items():
        means = defaultdict(list)
        for path in sorted(paths):
            name = path.relative_to(data).with_suffix("").as_posix()
            steps = walks(RoutingService(f"topohub:{name}"), 200)
            for label in ("look-ahead", "plain"):
                means[label].append(np.divide(steps[label], steps["shortest"]).mean())
        cells = (f"{pick(values):.3f}" for values in means.values() for pick in (fmean, max))
        rows.append((group, len(means["plain"]), *cells))
    print_table(
        ("Group", "Networks", "Look-ahead", "Worst network", "Plain", "Worst network"), rows
    )


def trials(name: str, z: int) -> list[dict[str, tuple[Plan, float]]]:
    """Each method's plan and time, for random pairs that have z paths with a hub-free main one."""
    service = RoutingService(load_network(f"topohub:{name}"))
    pairs, results = random_pairs(service.network, 100), []
    for method in METHODS:
        service.plan(*pairs[0], z, method)
    for pair in pairs:
        result = {}
        for method in reversed(METHODS):
            start = time.process_time()
            result[method] = service.plan(*pair, z, method), time.process_time() - start
            if result["exact"][0].compromises:
                break
        else:
            results.append(result)
    return results


def scores(results: list[dict[str, tuple[Plan, float]]], method: str) -> tuple[float, float, float]:
    """The share of plans found, their mean cost over the optimum, and the mean milliseconds."""
    found = [result for result in results if not result[method][0].compromises]
    excess = (r[method][0].total_cost / r["exact"][0].total_cost - 1 for r in found)
    return len(found) / len(results), fmean(excess), 1e3 * fmean(r[method][1] for r in results)


def methods(out: Path) -> None:
    """Each method against the exact optimum."""
    results = {z: {name: trials(name, z) for name in BACKBONES} for z in (2, 3)}
    rows = []
    for z, by_network in results.items():
        for method in METHODS:
            found, excess, ms = scores([r for rs in by_network.values() for r in rs], method)
            each = [scores(rs, method) for rs in by_network.values()] if z == 2 else []
            worst = (
                [f"{min(s[0] for s in each):.0%}", f"{max(s[1] for s in each):.2%}"]
                if each
                else ["", ""]
            )
            rows.append(
                (z, f"`{method}`", f"{found:.1%}", worst[0], f"{excess:.2%}", worst[1], f"{ms:.1f}")
            )
        print(f"z = {z}: {sum(map(len, by_network.values()))} feasible pairs")
    print_table(
        ("z", "Method", "Found", "Worst network", "Extra cost", "Worst network", "ms"), rows
    )

    figure, axes = panels(3)
    places = np.arange(len(BACKBONES))
    for shift, method in enumerate(METHODS):
        values = np.array([scores(rs, method) for rs in results[2].values()]) * (100, 100, 1)
        for panel, column in zip(axes, values.T, strict=True):
            panel.bar(
                places + 0.14 * (shift - 2.5), column, 0.14, label=method, color=COLOURS[method]
            )
    titles = ("Feasible two-path plans found, %", "Cost over the optimum, %", "Time a plan, ms")
    labels = [name.split("/")[1].replace("200", "Gabriel 200") for name in BACKBONES]
    for panel, title in zip(axes, titles, strict=True):
        panel.set_title(title)
        panel.set_xticks(places, labels, rotation=35, ha="right")
    axes[1].legend(ncols=2)
    axes[2].set_yscale("log")
    figure.savefig(out / "routing-methods.png")


def hubs(_: Path) -> None:
    """What keeping off hubs buys and costs on Surfnet, with the default hardware."""
    service = RoutingService("topohub:topozoo/Surfnet")
    plans = [service.plan(*pair) for pair in random_pairs(service.network, 200)]
    plans = [plan for plan in plans if not plan.compromises]
    roles = {
        "Main": [plan.summaries[0] for plan in plans],
        "Replacement": [plan.summaries[1] for plan in plans],
        "Shortest in km": [plan.shortest for plan in plans],
    }
    columns = {"hops": ".1f", "length_km": ".0f", "contacts_at_risk": ".1f", "fidelity": ".3f"}
    print(f"{len(plans)} feasible pairs")
    print_table(
        ("Path", "Hops", "km", "Contacts at risk", "Fidelity"),
        (
            (
                role,
                *(format(fmean(getattr(s, key) for s in paths), f) for key, f in columns.items()),
            )
            for role, paths in roles.items()
        ),
    )


def sharing(_: Path) -> None:
    """The heuristic for many demands against the exact model, on ever more crowded links."""
    service = RoutingService(
        "topohub:sndlib/germany50", hardware={"link_success": 0.3, "attempt_period_s": 1e-3}
    )
    rows = []
    for count in (10, 20, 40):
        generator = random.Random(count)
        demands = [
            (*p, generator.choice((100, 200, 400))) for p in random_pairs(service.network, count)
        ]
        for method in ("auto", "exact"):
            start = time.process_time()
            allocation = service.plan_all(demands, method=method)
            seconds = time.process_time() - start
            gap = "" if allocation.gap is None else f"{allocation.gap:.1%}"
            if method == "exact" and allocation.compromises:
                print(*allocation.compromises)
            admitted = count - len(allocation.refusals)
            rows.append(
                (
                    count,
                    f"`{method}`",
                    admitted,
                    f"{allocation.total_cost:.2f}",
                    gap,
                    f"{seconds:.2f}",
                )
            )
    print_table(("Demands", "Method", "Admitted", "Cost", "Gap", "Seconds"), rows)


def main() -> None:
    parts = {
        part.__name__: part for part in (methods, operations, lattices, stretch, hubs, sharing)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path(__file__).parents[1] / "docs" / "images")
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown part {min(unknown)}; the parts are {', '.join(parts)}")
    # Some of topohub's networks have names that differ only in case.
    warnings.simplefilter("ignore", QmrouteWarning)
    arguments.out.mkdir(parents=True, exist_ok=True)
    for name in arguments.parts or parts:
        print(parts[name].__doc__, end="\n\n")
        parts[name](arguments.out)


if __name__ == "__main__":
    main()

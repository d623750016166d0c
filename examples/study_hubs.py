"""Does keeping off hubs save entanglement? docs/evidence.md has the method and findings.

Four planners serve demands whose main path would cross a hub but need not, on an overlay whose
contacts store pairs. Each meets the same failures, and is set against the one that ignores hubs.
"""

import argparse
import math
import random
import re
from itertools import combinations, islice, product
from pathlib import Path
from statistics import median

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import stdtrit

import netsquid_qmroute as qm
from netsquid_qmroute.experiments.metrics import measure
from netsquid_qmroute.network.generators import lattice_overlay

HARDWARE = {"memories_per_link": 4, "memory": {"model": "depolarising", "rate_per_s": 0.1}}
STOCK = 2
DURATION_S, MTBF_S, MTTR_S = 2.0, 2.0, 0.1
HUB_FRAILTY = 10
# Rebuilding is timed only after repairs that leave the run this long to show it.
WATCH_S = 0.2
RESAMPLES = 2000

NETWORKS = {
    "lattice": lambda: lattice_overlay(8, long_contacts=2, levels=3, hop_km=40.0, via=True),
    "surfnet": lambda: qm.load_network("topohub:topozoo/Surfnet"),
}
BASELINE = "ignore hubs"
PLANNERS = {
    BASELINE: {"objective": "km", "degree_threshold": 1e9},
    "around hubs": {"objective": "km"},
    "paper": {"objective": "paper"},
    "rate": {"objective": "rate"},
}
FAILURES = ("uniform", "frail hubs")
DECIMALS = {"Late, %": 0, "Good pairs per s": 0, "Fidelity": 3}
DRAWN = {
    "Contacts per failure": "Contacts destroyed by a main-path failure",
    "Contacts per s": "Contacts destroyed on the main path, per s",
    "Contacts per s, anywhere": "Contacts destroyed anywhere, per s",
    "Re-established, ms": "Median time to re-establish, ms",
    "Good pairs per s": "Good pairs per s",
    "Availability, %": "Availability, points",
}
STYLES = {
    "around hubs": ("#0072B2", "o", -0.2),
    "paper": ("#D55E00", "s", 0.0),
    "rate": ("#009E73", "^", 0.2),
}


def pairs_across_hubs(network, hubs, count):
    """Random pairs of ends whose main path has a hub if hubs are ignored, but need have none."""
    careless = qm.RoutingService(network, degree_threshold=PLANNERS[BASELINE]["degree_threshold"])
    without_hubs = network.to_networkx()
    without_hubs.remove_nodes_from(hubs)
    pairs = list(combinations([node for node in network.nodes if node not in hubs], 2))
    random.Random(1).shuffle(pairs)

    def has_choice(ends):
        main = network.spanning.unfold(careless.plan(*ends, objective="km").main)
        return not set(hubs).isdisjoint(main) and nx.has_path(without_hubs, *ends)

    chosen = list(islice(filter(has_choice, pairs), count))
    if len(chosen) < count:
        raise SystemExit(f"{network.name} has only {len(chosen)} such pairs; ask for fewer.")
    print(
        f"{network.name}: {len(network.nodes)} nodes, hubs {', '.join(hubs)}; "
        f"{count} of {pairs.index(chosen[-1]) + 1} random pairs cross a hub that they could avoid."
    )
    return chosen


def failure_models(network, hubs, pairs):
    """The ``random_failures`` of each of FAILURES. They spare the ends of a lone demand."""
    spared = pairs[0] if len(pairs) == 1 else ()
    uniform = {"mtbf_s": MTBF_S, "mttr_s": MTTR_S}
    ordinary = [node for node in network.nodes if node not in (*spared, *hubs)]
    frail = {**uniform, "mtbf_s": MTBF_S / HUB_FRAILTY, "nodes": hubs}
    models = [{**uniform, "nodes": [*ordinary, *hubs]}], [{**uniform, "nodes": ordinary}, frail]
    return dict(zip(FAILURES, models, strict=True))


def rebuilding_s(failure, end_s):
    """From the repair until every destroyed contact has held a pair; endless if one never did."""
    repaired_s, rebuilt_s = failure["repaired_s"], failure["reestablished_s"]
    if not failure["contacts_destroyed"] or repaired_s is None or repaired_s > end_s - WATCH_S:
        return math.nan
    return math.inf if rebuilt_s is None else rebuilt_s - repaired_s


def read(result, hubs):
    """A run's figures, and a row for each of its failures."""
    unfold, end_s = result.network.spanning.unfold, result["simulated_s"]
    repeaters = [unfold(demand["main_path"])[1:-1] for demand in result.demands]
    losses = [
        {
            "node": failure["node"],
            "is_hub": failure["node"] in hubs,
            "on_main": any(failure["node"] in path for path in repeaters),
            "contacts": failure["contacts_destroyed"],
            "pairs": failure["pairs_destroyed"],
            "rebuilding_s": rebuilding_s(failure, end_s),
        }
        for failure in result.failures
    ]
    figures = {
        "simulated_s": end_s,
        "repeaters": np.mean([len(path) for path in repeaters]),
        "across_hubs": np.mean([not set(hubs).isdisjoint(path) for path in repeaters]),
    }
    return figures | measure(result), losses


def simulate_draws(network, count, demands, duration_s):
    """Tables of the runs and of their failures. Each draw of demands has a seed of its own."""
    hubs = qm.RoutingService(network).hubs
    pairs = pairs_across_hubs(network, hubs, count * demands)
    runs, losses = [], []
    for seed in range(1, count + 1):
        drawn = pairs[(seed - 1) * demands : seed * demands]
        models = failure_models(network, hubs, drawn)
        for failures, planner in product(FAILURES, PLANNERS):
            scenario = {
                "network": network,
                "duration_s": duration_s,
                "seed": seed,
                "hardware": HARDWARE,
                "overlay": {"stock": STOCK},
                "routing": {**PLANNERS[planner], "repair": "local"},
                "demands": [{"source": source, "target": target} for source, target in drawn],
                "random_failures": models[failures],
            }
            figures, rows = read(qm.simulate(scenario), hubs)
            label = {"failures": failures, "planner": planner, "seed": seed}
            runs.append(label | figures)
            losses += [label | row for row in rows]
    if not losses:
        raise SystemExit("Nothing failed in so short a time; raise --duration-s.")
    return pd.DataFrame(runs), pd.DataFrame(losses)


def estimates(runs, losses, seeds):
    """Each figure of one planner under one kind of failure, for each row of ``seeds``.

    A figure for each failure pools the failures of the row's draws, so none is undefined for a
    draw that had no failure.
    """
    runs, on_main = runs.set_index("seed"), losses[losses["on_main"]]

    def total(values, of=runs.index):
        by_seed = pd.Series(np.asarray(values, float)).groupby(np.asarray(of)).sum()
        return by_seed.reindex(range(seeds.max() + 1), fill_value=0).to_numpy()[seeds].sum(axis=1)

    def mean(values, of=runs.index):
        with np.errstate(invalid="ignore"):
            return total(values, of) / total(values.notna(), of)

    timed = on_main.dropna(subset="rebuilding_s")
    times_s = {seed: list(own) for seed, own in timed.groupby("seed")["rebuilding_s"]}
    pooled_s = ([time_s for seed in row for time_s in times_s.get(seed, ())] for row in seeds)
    simulated_s = total(runs["simulated_s"])
    return {
        "Repeaters": mean(runs["repeaters"]),
        "Contacts per failure": mean(on_main["contacts"], on_main["seed"]),
        "Pairs per failure": mean(on_main["pairs"], on_main["seed"]),
        "Contacts per s": total(on_main["contacts"], on_main["seed"]) / simulated_s,
        "Contacts per s, anywhere": total(losses["contacts"], losses["seed"]) / simulated_s,
        "Re-established, ms": 1e3 * np.array([median(row or [math.nan]) for row in pooled_s]),
        "Late, %": 100 * mean(timed["rebuilding_s"] > WATCH_S, timed["seed"]),
        "Good pairs per s": mean(runs["good_pairs_per_s"]),
        "Fidelity": mean(runs["mean_fidelity"]),
        "Availability, %": 100 * mean(runs["availability"]),
    }


def summarise(runs, losses):
    """The baseline's figures, and each other planner's change from them, with 95% margins.

    The margins come from resampling whole draws, the same ones for every planner.
    """
    seeds = runs["seed"].unique()
    samples = np.vstack([seeds, np.random.default_rng(1).choice(seeds, (RESAMPLES, len(seeds)))])
    # Resampling n draws understates their variance by (n - 1) / n.
    width = stdtrit(len(seeds) - 1, 0.975) * math.sqrt(len(seeds) / (len(seeds) - 1))
    rows = []
    for failures in FAILURES:
        own = {}
        for planner in PLANNERS:
            chosen = f"failures == '{failures}' and planner == '{planner}'"
            own[planner] = estimates(runs.query(chosen), losses.query(chosen), samples)
            for figure, values in own[planner].items():
                with np.errstate(invalid="ignore"):
                    shown = values if planner == BASELINE else values - own[BASELINE][figure]
                    rows.append((failures, planner, figure, shown[0], width * shown[1:].std()))
    return pd.DataFrame(rows, columns=["failures", "planner", "figure", "value", "margin"])


def markdown(summary):
    """A table for each kind of failure, with a column for each planner."""
    lines = []
    for failures, table in summary.groupby("failures", sort=False):
        rows = [[f"Failures: {failures}", *PLANNERS], ["---"] * (len(PLANNERS) + 1)]
        for figure, own in table.groupby("figure", sort=False):
            style, signs = f".{DECIMALS.get(figure, 1)}f", ["-", *"+" * (len(PLANNERS) - 1)]
            cells = zip(own["value"], signs, own["margin"], strict=True)
            rows.append([figure, *(f"{v:{sign}{style}}±{m:{style}}" for v, sign, m in cells)])
        lines += ["", *(f"| {' | '.join(row)} |" for row in rows)]
    return re.sub(r"\+?nan±nan", "none", "\n".join(lines)).replace("±nan", "±?")


def describe_losses(losses):
    """What the failures of hubs and of other nodes destroyed, when all fail as often."""
    alike = losses[(losses["failures"] == "uniform") & (losses["planner"] == BASELINE)]
    return "\n".join(
        f"{len(own)} failures of {'hubs' if is_hub else 'other nodes'} destroyed "
        f"{own['contacts'].mean():.1f} contacts and {own['pairs'].mean():.1f} pairs on average."
        for is_hub, own in alike.groupby("is_hub")
    )


def draw(summary):
    """Each planner's change from the baseline, with its 95% interval."""
    figure = Figure(figsize=(10, 5), layout="constrained")
    grid = figure.subplots(2, len(DRAWN) // 2, sharex=True)
    for axes, (name, title) in zip(grid.flat, DRAWN.items(), strict=True):
        axes.axhline(0, color="0.6", linewidth=0.8)
        for planner, (colour, marker, shift) in STYLES.items():
            own = summary[(summary["figure"] == name) & (summary["planner"] == planner)]
            places = np.arange(len(FAILURES)) + shift
            margins = own["margin"].fillna(0)
            axes.errorbar(places, own["value"], margins, fmt=marker, c=colour, label=planner)
        axes.set(xticks=range(len(FAILURES)), xticklabels=FAILURES, xlim=(-0.5, 1.5))
        axes.set_title(title, size=10)
        axes.spines[["top", "right"]].set_visible(False)
    figure.supylabel(f"Change from '{BASELINE}'")
    figure.get_layout_engine().set(rect=(0, 0, 1, 0.92))
    figure.legend(*grid[0][0].get_legend_handles_labels(), loc="upper center", ncols=3)
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", "--pairs", type=int, default=2, help="draws of demands")
    parser.add_argument("--demands", type=int, default=1, help="demands that run at once")
    parser.add_argument("--duration-s", type=float, default=DURATION_S, help="length of a run")
    parser.add_argument("--network", choices=NETWORKS, default="lattice")
    parser.add_argument("--out", type=Path, help="a folder for the picture, runs and failures")
    options = parser.parse_args()
    if options.draws < 2:
        parser.error("an interval needs --draws of 2 or more")
    if options.demands < 1:
        parser.error("--demands must be 1 or more")
    if options.out:
        options.out.mkdir(parents=True, exist_ok=True)
    network = NETWORKS[options.network]()
    runs, losses = simulate_draws(network, options.draws, options.demands, options.duration_s)
    summary = summarise(runs, losses)
    print(describe_losses(losses), markdown(summary), sep="\n")
    if options.out:
        runs.to_csv(options.out / "study-hubs.csv", index=False)
        losses.to_csv(options.out / "study-hubs-failures.csv", index=False)
        draw(summary).savefig(options.out / "study-hubs.png", dpi=100)


if __name__ == "__main__":
    main()

"""How 10, 50 and 200 demands share Surfnet, against their fair rates and what assess predicts."""

import argparse
import random
import warnings

import netsquid_qmroute as qm

NETWORK = "topohub:topozoo/Surfnet"
LENGTH_SCALE = 0.5
# A share of fewer pairs than this says more about chance than about fairness.
LEAST_PAIRS = 30
# Demands, and emitters at each node.
CASES = [(10, None), (50, None), (200, None), (10, 1), (50, 1)]


def scenario(count, emitters, objective):
    names, draw = list(qm.load_network(NETWORK).nodes), random.Random(1)
    ends = [draw.sample(names, 2) for _ in range(count)]
    return {
        "network": NETWORK,
        "length_scale": LENGTH_SCALE,
        "record_pairs": False,
        "hardware": {"emitters": emitters},
        "routing": {"objective": objective},
        "demands": [{"source": source, "target": target} for source, target in ends],
    }


def span(figures, form):
    return " to ".join(dict.fromkeys(format(end, form) for end in (min(figures), max(figures))))


def row(count, emitters, seeds, objective):
    asked = scenario(count, emitters, objective)
    runs = [qm.simulate(asked, seed=seed).demands for seed in seeds]
    worst = [
        min(d["good"] / d["fair_rate_per_s"] for d in run if d["fair_rate_per_s"] >= LEAST_PAIRS)
        for run in runs
    ]
    cells = [
        count,
        emitters or "No limit",
        span([sum(d["good"] for d in run) for run in runs], ","),
        f"{qm.assess(asked).healthy_per_s:,.0f}",
        f"{sum(d['fair_rate_per_s'] for d in runs[0]):,.0f}",
        span(worst, ".2f"),
    ]
    return f"| {' | '.join(map(str, cells))} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--demands", type=int, nargs="+", help="with no limit on emitters")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--objective", default="paper")
    options = parser.parse_args()
    warnings.simplefilter("ignore", qm.QmrouteWarning)
    print(
        "| Demands | Emitters | Good pairs/s | `assess` | Fair rates, added up "
        "| Worst demand, of its fair rate |\n" + "| --- " * 6 + "|"
    )
    for count, emitters in [(n, None) for n in options.demands or ()] or CASES:
        print(row(count, emitters, options.seeds, options.objective), flush=True)

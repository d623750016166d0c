"""What ``routing.tune`` delivers on near-term chains, beside the best of a full grid by hand.

Every figure is simulated. Each point of the grid gets a short run, the best few get longer ones,
and the winner is measured anew with another seed, as the tuned and the default values are.
"""

import sys
from itertools import pairwise, product

import netsquid_qmroute as qm

# The links' pairs in a run: to sift the grid, to choose among its best few, and to measure.
SHORT, LONGER, LONGEST = 1_000, 6_000, 25_000
FINALISTS = 5
# Cutoffs, in the times that one lane of the slowest link takes for a pair.
CUTOFFS = [None, *(2 ** (step / 2) for step in range(-6, 5))]
UNEVEN = (15, 30, 10, 40, 20, 25)


def chain(lengths_km, t2_s, objective="key", demand=None, **hardware):
    names = [f"n{index}" for index in range(len(lengths_km) + 1)]
    links = zip(pairwise(names), lengths_km, strict=True)
    noise = {"efficiency": 0.1, "swap_error": 0.005, "gate_error": 0.005}
    return {
        "network": {"links": [{"a": a, "b": b, "length_km": km} for (a, b), km in links]},
        "hardware": {**noise, "memory": {"model": "t1_t2", "t1_s": 100, "t2_s": t2_s}, **hardware},
        "routing": {"objective": objective},
        "demands": [{"source": names[0], "target": names[-1], **(demand or {"measure": True})}],
        "record_pairs": False,
    }


STORED = {"measure": False}
CHAINS = {
    "Uneven links": chain(UNEVEN, 0.2),
    "Noisy links": chain([20] * 8, 2, link_fidelity=0.975, swap_error=0.002, gate_error=0.002),
    "Noisy and uneven": chain((10, 35, 15, 25), 0.5, link_fidelity=0.95, memories_per_link=8),
    "Half of the swaps fail": chain([20] * 4, 0.2, swap_success=0.5),
    "One emitter": chain((20, 30, 15, 25), 0.1, emitters=1),
    "One slot, ends that store": chain((25, 35, 20), 0.06, demand=STORED, memories_per_link=1),
    "Good pairs, short memory": chain((15, 40, 20, 30), 0.01, "rate", STORED),
    "`min_fidelity: 0.88`": chain((15, 35, 20, 25), 0.2, "rate", {"min_fidelity": 0.88}),
}


def per_s(scenario, values, link_pairs, seed):
    """The objective's rate in a run that is long enough for about so many link pairs."""
    links = links_of(scenario)
    duration_s = link_pairs / len(links) / min(link.rate_per_s for link in links)
    result = qm.simulate(scenario.with_values({**values, "duration_s": duration_s, "seed": seed}))
    for_key = scenario.routing.objective == "key"
    return result.demands[0]["secret_key_rate_per_s" if for_key else "good_rate_per_s"]


def links_of(scenario):
    equipment = scenario.service().equipment
    return [equipment.link(link.a, link.b) for link in equipment.network.links]


def best_of_grid(scenario):
    links = links_of(scenario)
    pair_s, slots = max(link.mean_time_s for link in links), min(link.slots for link in links)
    grid = [
        {
            # A chain has one path, and this objective spares the planner's predictions.
            "routing.objective": "km",
            "hardware.cutoff_s": cutoff and cutoff * pair_s,
            "routing.swap_order": order,
            "routing.link_purification": rounds,
        }
        for cutoff, order, rounds in product(CUTOFFS, ("asap", "nested"), range(min(3, slots)))
    ]
    grid.sort(key=lambda values: -per_s(scenario, values, SHORT, 1))
    return max(grid[:FINALISTS], key=lambda values: per_s(scenario, values, LONGER, 2))


if __name__ == "__main__":
    print("| Chain | Defaults | Best of the grid | Tuned | Share |\n" + "| --- " * 5 + "|")
    for name in sys.argv[1:] or CHAINS:
        scenario = qm.load_scenario(CHAINS[name])
        settings = {}, best_of_grid(scenario), {"routing.tune": True}
        usual, best, tuned = (per_s(scenario, values, LONGEST, 3) for values in settings)
        print(
            f"| {name} | {usual:.3g} | {best:.3g} | {tuned:.3g} | {tuned / best:.2f} |", flush=True
        )
